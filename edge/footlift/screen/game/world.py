"""The bird, and the lanes of lights that come towards it. Height is effort, and the water is rest."""

import cmath
import math

from footlift import palette
from footlift.palette import Colour, mixed
from footlift.protocol.events import Lane, ProgrammeStatus
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.foot import figure_of
from footlift.screen.drawing.scene import Disc, Fan, Plate, Ring, Scene, Stroke, Text
from footlift.screen.game import scenery
from footlift.screen.game.flight import Flight, lights_s, side
from footlift.settings.patient import DIRECTIONS, Settings
from footlift.therapy.repetition import POINTS_FOR_RELAXING

BIRD_X = 230
POINTS_PER_S = 64
MARGIN = 30  # Beyond the water, on a side that no movement takes.
FADES_OVER_S = 0.6
WING_BEAT_HZ = 0.9
LIGHT = palette.rgb(0xFFF3C4)
# As complex numbers, so that one product turns them. The bird looks to the right.
# fmt: off
_BODY = (0, 36 - 4j, 27 - 7j, 24 - 11j, 19 - 12j, 14 - 10j, 9 - 6j, -8 - 5j, -20 - 2j, -40 - 6j, -30 + 1j,
         -40 + 5j, -18 + 5j, -4 + 10j, 10 + 8j, 20 + 1j, 26 - 3j, 36 - 4j)
# fmt: on
_ARROW = (13, -9 + 12j, -9 - 12j)


class World:
    def __init__(self, box: Box, flight: Flight, programme: ProgrammeStatus, settings: Settings) -> None:
        """`box` is as far as the bird can go."""
        self._box, self._flight, self._programme, self._settings = box, flight, programme, settings
        sides = {side(settings, movement) for movement in programme.movements}
        self._reach = box.height / 2 if len(sides) > 1 else box.height - MARGIN
        self._horizon_y = box.y + (self._reach if 1 in sides else MARGIN)

    def draw(self, scene: Scene, backdrop: Box, flowing: bool) -> None:
        flight = self._flight
        scenery.draw(scene, backdrop, self._horizon_y, flight.clock_s)
        for lane in self._programme.lanes:
            self._lane(scene, lane)
        y = self._y(flight.height)
        trail = [value for at_s, height in flight.trail for value in (self._x(at_s), self._y(height))]
        scene.add(Stroke((*trail[:-2], BIRD_X, y), palette.ACCENT, 2))
        if (since_s := flight.clock_s - flight.relaxed_s) < 2:
            self._calm(scene, since_s)
        self._bird(scene, complex(BIRD_X, y), palette.LIVE if flowing else palette.INK)

    def _x(self, at_s: float) -> float:
        return BIRD_X + (at_s - self._flight.clock_s) * POINTS_PER_S

    def _y(self, height: float) -> float:
        return min(max(self._horizon_y - height * self._reach, self._box.y), self._box.bottom)

    def _lane(self, scene: Scene, lane: Lane) -> None:
        flight, way = self._flight, side(self._settings, lane.movement)
        left, right = max(self._x(lane.start_s), self._box.x), min(self._x(lane.stop_s), self._box.right)
        if right - left < 6:
            return
        top, bottom = sorted(self._y(way * level) for level in lane.target)
        box = Box(left, top, right - left, max(bottom - top, 12))
        glow = round(flight.glow, 2) if left <= BIRD_X <= right else 0.0
        fill = mixed(palette.GOOD_SHADE, palette.GOOD, 0.35 * glow)
        scene.add(Plate(box, fill, 14, mixed(palette.GOOD, palette.INK, glow)))
        across, up = DIRECTIONS[self._settings.of(lane.movement).direction]
        y = box.centre[1]
        if (arrow_x := self._x(lane.start_s) + 21) < right - 14:
            scene.add(_figure(_ARROW, complex(arrow_x, y), complex(across, -up), palette.INK))
        for at_s in lights_s(lane):
            centre, since_s = (self._x(at_s), y), flight.clock_s - at_s
            if not self._box.x - 8 < centre[0] < self._box.right + 8:
                continue
            if at_s not in flight.caught_s:
                scene.add(Disc(centre, 7, LIGHT) if since_s < 0 else Disc(centre, 3, palette.FAINT))
            elif since_s < FADES_OVER_S:
                gone = since_s / FADES_OVER_S
                scene.add(Ring(centre, 8 + 20 * gone, mixed(LIGHT, fill, gone), 3))

    def _calm(self, scene: Scene, since_s: float) -> None:
        """The reward for relaxing: a ring on the water, and its points."""
        colour = mixed(palette.ACCENT, scenery.SHALLOWS, since_s / 2)
        words = Box.around(BIRD_X + 100, max(self._horizon_y - 30 - 12 * since_s, self._box.y + 16), 96, 44)
        scene.add(
            Ring((BIRD_X, self._horizon_y), 24 + 14 * since_s, colour, 3),
            Text(words, f"+{POINTS_FOR_RELAXING}", theme.TITLE + 8, palette.INK, "bold", "center"),
        )

    def _bird(self, scene: Scene, at: complex, colour: Colour) -> None:
        flight = self._flight
        heading = cmath.rect(1, -0.7 * math.tanh(flight.climb_per_s))
        # It beats its wings in the air, and folds them on and under the water.
        spread = min(max(flight.height * 4, 0), 1)
        beat = math.sin(2 * math.pi * WING_BEAT_HZ * flight.clock_s)
        for lag, shade in ((12, mixed(colour, scenery.ZENITH, 0.45)), (0, colour)):
            tip = complex(lag - 40 + 20 * spread, -13 - spread * (12 + 22 * beat))
            wrist = complex(lag / 2 + 2 + 10 * spread, -13 - spread * (6 + 11 * beat))
            wing = (wrist - 8 + 3j, 12 - 3j, wrist, tip, wrist - 14 + 5j, -10 - 1j, 12 - 3j)
            scene.add(_figure(wing, at, heading, shade))
        scene.add(_figure(_BODY, at, heading, colour))


def _figure(corners: tuple[complex, ...], at: complex, heading: complex, colour: Colour) -> Fan:
    return Fan(figure_of(corners, at, heading), colour)
