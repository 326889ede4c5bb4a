"""Paints scenes on a Kivy canvas. A shape that was in the last scene keeps its instructions."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from kivy import graphics
from kivy.graphics.texture import Texture

from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import (
    Align,
    Area,
    Disc,
    Face,
    Fan,
    Plate,
    Ring,
    Scene,
    Shape,
    Stroke,
    Text,
)
from footlift.screen.hardware import text_fitting

_ACROSS = {"left": 0.0, "center": 0.5, "right": 1.0}
_UP = {"bottom": 0.0, "middle": 0.5, "top": 1.0}


class Painter:
    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self._size_px = (theme.WIDTH, theme.HEIGHT)
        self._scale = 1.0
        self._shapes: list[Shape] = []
        self._groups: list[Any] = []

    def fit(self, width_px: int, height_px: int) -> Box:
        """The window in points."""
        if (width_px, height_px) != self._size_px:
            self._size_px, self._shapes = (width_px, height_px), []
            self._scale = min(width_px / theme.WIDTH, height_px / theme.HEIGHT)
        return Box(0, 0, width_px / self._scale, height_px / self._scale)

    def point_at(self, x_px: float, y_px: float) -> tuple[float, float]:
        return x_px / self._scale, (self._size_px[1] - y_px) / self._scale

    def paint(self, scene: Scene) -> None:
        if scene.shapes == self._shapes:
            return
        kept = dict(zip(self._shapes, self._groups, strict=False))
        self._shapes = scene.shapes
        self._groups = [kept.pop(shape, None) or self._group(shape) for shape in scene.shapes]
        self._canvas.clear()
        for group in self._groups:
            self._canvas.add(group)

    def _group(self, shape: Shape) -> Any:
        group = graphics.InstructionGroup()
        for instruction in self._instructions(shape):
            group.add(instruction)
        return group

    def _instructions(self, shape: Shape) -> Iterator[Any]:
        if isinstance(shape, Plate):
            yield from self._plate(shape)
            return
        yield graphics.Color(*shape.colour)
        match shape:
            case Text(words=words) if words.strip():
                yield self._text(shape)
            case Disc(centre, radius):
                yield graphics.SmoothEllipse(**self._placed(Box.around(*centre, 2 * radius, 2 * radius)))
            case Ring(share=share) if share > 0:
                yield self._ring(shape)
            case Stroke(points, _, width) if points:
                yield self._stroke(self._pixels(points), width)
            case Area():
                yield self._area(shape)
            case Fan(points):
                pixels = self._pixels(points)
                yield _mesh(list(zip(pixels[::2], pixels[1::2], strict=True)), "triangle_fan")
                yield self._stroke(pixels + pixels[:2], 1.1)  # A mesh has jagged edges.

    def _plate(self, plate: Plate) -> Iterator[Any]:
        layers = [(plate.fill, 0.0)] if plate.edge is None else [(plate.edge, 0.0), (plate.fill, 2.0)]
        for colour, inset in layers if plate.box.width else ():
            yield graphics.Color(*colour)
            placed = self._placed(plate.box.inset(inset))
            radius_px = min(round(max(plate.radius - inset, 0) * self._scale), min(placed["size"]) // 2)
            yield graphics.BorderImage(texture=_corners(radius_px), border=[radius_px] * 4, **placed)

    def _ring(self, ring: Ring) -> Any:
        # A whole ring runs a little past its start, which hides the seam.
        degrees = 360 * ring.share if ring.share < 1 else 366
        circle = (*self._pixels(ring.centre), ring.radius * self._scale, 0, degrees, int(degrees / 6) + 2)
        return graphics.SmoothLine(circle=circle, **self._feathered(ring.width))

    def _stroke(self, pixels: list[float], width: float) -> Any:
        if width <= 1:  # Far cheaper, for the thousands of points in the traces.
            return graphics.Line(points=pixels)
        return graphics.SmoothLine(points=pixels, **self._feathered(width))

    def _feathered(self, width: float) -> dict[str, float]:
        return {"width": width * self._scale / 2 + 0.3, "overdraw_width": 1.5}

    def _text(self, text: Text) -> Any:
        texture = _texture(text_fitting.set_text(text, self._scale), text.face, text.align)
        placed = self._placed(text.box)
        (x, y), (width, height) = placed["pos"], placed["size"]
        x += (width - texture.width) * _ACROSS[text.align]
        y += (height - texture.height) * _UP[text.anchor]
        return graphics.Rectangle(texture=texture, pos=(round(x), round(y)), size=texture.size)

    def _area(self, area: Area) -> Any:
        pixels, base_px = self._pixels(area.points), self._pixels((0, area.base_y))[1]
        corners = zip(pixels[::2], pixels[1::2], strict=True)
        return _mesh([corner for x, y in corners for corner in ((x, base_px), (x, y))], "triangle_strip")

    def _pixels(self, points: tuple[float, ...]) -> list[float]:
        """Convert to Kivy's pixels, whose origin is at the bottom left."""
        pixels = [value * self._scale for value in points]
        pixels[1::2] = [self._size_px[1] - y for y in pixels[1::2]]
        return pixels

    def _placed(self, box: Box) -> dict[str, tuple[int, int]]:
        left, bottom, right, top = map(round, self._pixels((box.x, box.bottom, box.right, box.y)))
        return {"pos": (left, bottom), "size": (right - left, top - bottom)}


def _mesh(corners_px: list[tuple[float, float]], mode: str) -> Any:
    vertices = [value for x, y in corners_px for value in (x, y, 0, 0)]
    return graphics.Mesh(vertices=vertices, indices=list(range(len(corners_px))), mode=mode)


@functools.cache
def _corners(radius_px: int) -> Any:
    """A white rounded square to stretch. In software this is twice as fast as Kivy's rounded rectangle."""
    side_px = 2 * radius_px + 2
    beyond_px = (np.abs(np.arange(side_px) - (side_px - 1) / 2) - 1).clip(0)
    pixels = np.full((side_px, side_px, 4), 255, np.uint8)
    if radius_px:
        pixels[..., 3] = 255 * (radius_px + 0.5 - np.hypot(beyond_px, beyond_px[:, None])).clip(0, 1)
    texture = Texture.create((side_px, side_px))
    texture.min_filter = texture.mag_filter = "nearest"
    texture.blit_buffer(pixels.tobytes(), colorfmt="rgba")
    return texture


@functools.lru_cache(256)
def _texture(setting: text_fitting.Setting, face: Face, align: Align) -> Any:
    """The text as a white texture, for its colour to tint."""
    label = text_fitting.label(face, setting.size_px, text="\n".join(setting.lines), halign=align)
    label.refresh()
    label.texture.bind()  # Kivy would draw the letters later, by when the label is gone.
    return label.texture
