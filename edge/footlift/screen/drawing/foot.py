"""The leg from the side, with the foot at the angle that its sensor gives."""

import cmath
import math

from footlift import palette
from footlift.protocol.events import Status
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Fan, Plate, Scene, Stroke, Text
from footlift.texts import _, figure

_WIDTH, _HEIGHT, _CAPTION = 120, 116, 30  # Of the drawing, before it is scaled to its box.
_ANKLE = 28 + 52j
_SHIN = (-9, -12 - 26j, -15 - 48j, 12 - 48j, 9)
_FOOT = (0, -9 - 6j, -16 + 12j, -10 + 19j, 66 + 19j, 72 + 15j, 66 + 10j, 30 + 2j, 9 - 9j)
_SOLE = (19j, 84 + 19j)


def figure_of(corners: tuple[complex, ...], at: complex, heading: complex) -> tuple[float, ...]:
    placed = (at + corner * heading for corner in corners)
    return tuple(part for point in placed for part in (point.real, point.imag))


def draw(scene: Scene, box: Box, status: Status) -> None:
    """Nothing without an alignment. A faint line is the sole at rest, and a green one at neutral."""
    if not (status.foot and status.foot.aligned):
        return
    scale = min(box.width / _WIDTH, box.height / (_HEIGHT + _CAPTION))
    ankle = complex(box.centre[0] - scale * _WIDTH / 2, box.y) + scale * _ANKLE
    neutral_deg, up_deg = status.foot.neutral_deg, status.foot_deg

    def at(corners: tuple[complex, ...], from_rest_deg: float) -> tuple[float, ...]:
        drawn_deg = min(max(from_rest_deg - (neutral_deg or 0), -35), 35)
        return figure_of(corners, ankle, cmath.rect(scale, -math.radians(drawn_deg)))

    colour = palette.FAINT if up_deg is None else palette.ACCENT
    scene.add(Plate(box, palette.CARD, edge=palette.RULE), Stroke(at(_SOLE, 0), palette.FAINT))
    if neutral_deg is not None:
        scene.add(Stroke(at(_SOLE, neutral_deg), palette.GOOD))
    scene.add(Fan(figure_of(_SHIN, ankle, scale), colour))
    if up_deg is not None:
        scene.add(Fan(at(_FOOT, up_deg), colour))
    caption = box.inset(4, 2).cut_bottom(max(scale * _CAPTION, 20), 0)[0]
    scene.add(Text(caption, _degrees(status), max(round(20 * scale), 15), face="bold", align="center"))


def _degrees(status: Status) -> str:
    up_deg, in_deg = status.foot_deg, status.foot_in_deg or 0.0
    if up_deg is None:
        return _("no angle")
    if abs(in_deg) > max(abs(up_deg), 3):
        return _("{deg}° in", deg=round(in_deg)) if in_deg > 0 else _("{deg}° out", deg=round(-in_deg))
    return figure(f"{round(up_deg)}°")
