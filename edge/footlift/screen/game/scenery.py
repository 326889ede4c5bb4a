"""Dusk over the sea. It is dark and slow, so that only the bird and its targets catch the eye."""

import functools
import random

import numpy as np

from footlift.palette import Colour, mixed, rgb
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Area, Disc, Plate, Scene, Shape, Stroke

ZENITH, DUSK = rgb(0x070C22), rgb(0x5A3558)
SHALLOWS, DEEP = rgb(0x12365A), rgb(0x050D1C)
MOON, GLINT = rgb(0xB9B4C4), rgb(0x3C6690)
BAND = 9  # Of a gradient.
# Each ridge's colour, height, speed in points a second, and the length of its longest wave.
_RIDGES = ((rgb(0x352A4E), 62, 5, 410), (rgb(0x1A1C38), 34, 14, 290))
_STARS, _GLINTS = 26, 12


def draw(scene: Scene, box: Box, horizon_y: float, clock_s: float) -> None:
    scene.add(*_still(box, horizon_y))
    across = np.linspace(box.x, box.right, 81)
    for colour, height, speed, length in _RIDGES:
        angle = (across + clock_s * speed) * 2 * np.pi / length
        rise = 0.5 + 0.27 * np.sin(angle) + 0.16 * np.sin(2.3 * angle + 1) + 0.07 * np.sin(5.1 * angle)
        tops = horizon_y - rise * min(height, (horizon_y - box.y) / 3)
        scene.add(Area(tuple(np.column_stack([across, tops]).ravel().tolist()), horizon_y, colour))
    for place in range(_GLINTS):
        depth = (place + 0.5) / _GLINTS
        y, width = horizon_y + depth**1.5 * min(box.bottom - horizon_y, 80), 24 + 50 * depth
        x = box.right - (place * 347 + clock_s * (30 + 50 * depth)) % (box.width + width)
        scene.add(Stroke((x, y, x + width, y), mixed(GLINT, SHALLOWS, depth * 0.7)))
    scene.add(Stroke((box.x, horizon_y, box.right, horizon_y), GLINT))


@functools.lru_cache(4)
def _still(box: Box, horizon_y: float) -> tuple[Shape, ...]:
    sky, sea = box.cut_top(horizon_y - box.y, 0)
    chance = random.Random(4)
    stars = [
        Box(
            chance.uniform(sky.x, sky.right - 2),
            horizon_y - chance.uniform(0.45, 1) * (sky.height - 90),
            2,
            2,
        )
        for _ in range(_STARS)
    ]
    return (
        *_gradient(sky, ZENITH, DUSK, 2.2),
        *_gradient(sea, SHALLOWS, DEEP, 0.8),
        *(Plate(star, mixed(DUSK, MOON, chance.uniform(0.1, 0.7)), 0) for star in stars),
        Disc((sky.x + 0.8 * sky.width, horizon_y - min(46, sky.height / 5)), min(30, sky.height / 8), MOON),
    )


def _gradient(box: Box, top: Colour, bottom: Colour, bend: float) -> list[Plate]:
    rows = box.rows(max(round(box.height / BAND), 2), 0)
    return [
        Plate(row, mixed(top, bottom, (place / (len(rows) - 1)) ** bend), 0) for place, row in enumerate(rows)
    ]
