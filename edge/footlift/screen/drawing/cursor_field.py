"""The square in which the cursors move. The reference is a ring, and the decoded cursor a disc."""

from footlift import palette
from footlift.movements import MOVEMENTS, position
from footlift.protocol.events import Status
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Disc, Plate, Ring, Scene, Text
from footlift.settings.patient import Settings, drawn
from footlift.texts import _
from footlift.therapy.cues import Zone
from footlift.therapy.tasks import REST_BELOW

MARGIN = 60
CURSOR_RADIUS = 19
LANE = 76  # The width of a target box.
_LABELS = dict(zip(MOVEMENTS, (_("Lift"), _("Point"), _("In"), _("Out")), strict=True))


class _Field:
    def __init__(self, box: Box, settings: Settings) -> None:
        self.centre = box.centre
        self.reach = box.height / 2 - MARGIN
        self._settings = settings

    def at(self, x: float, y: float) -> tuple[float, float]:
        across, up = drawn(self._settings, x, y)
        return self.centre[0] + across * self.reach, self.centre[1] - up * self.reach

    def span(self, movement: str, low: float, high: float, width: float, beyond: float = 0) -> Box:
        """A stretch of the movement's axis, longer by `beyond` at each end."""
        (x0, y0), (x1, y1) = self.at(*position(movement, low)), self.at(*position(movement, high))
        length = (high - low) * self.reach + 2 * beyond
        upright = self._settings.of(movement).direction in ("up", "down")
        return Box.around((x0 + x1) / 2, (y0 + y1) / 2, *((width, length) if upright else (length, width)))


def draw(scene: Scene, box: Box, settings: Settings, status: Status) -> None:
    field = _Field(box, settings)
    scene.add(Plate(box, palette.CARD), Ring(field.centre, field.reach, palette.CONTROL, 2))
    if status.task and status.task.target:
        _target(scene, field, status.task.movement, status.task.target)
    decoded = status.model.movements if status.model else ()
    for movement in MOVEMENTS:
        scene.add(
            Plate(field.span(movement, 0, 1, 2), palette.RULE if movement in decoded else palette.CONTROL, 0)
        )
    for movement in decoded:
        label = Box.around(*field.at(*position(movement, 1 + 39 / field.reach)), 42, 22)
        scene.add(Text(label, _LABELS[movement], 16, palette.MUTED, "bold", "center"))
    _thresholds(scene, box, field, settings, status)
    if status.task and status.task.duration_s:
        reference = field.at(*position(status.task.movement, status.task.level))
        scene.add(Ring(reference, CURSOR_RADIUS + 6, palette.INK, 4))
    flowing = status.state == "stimulating"
    scene.add(Disc(field.at(*status.cursor), CURSOR_RADIUS, palette.LIVE if flowing else palette.ACCENT))
    if flowing:
        scene.add(Disc(field.at(*status.cursor), 6, palette.GROUND))


def _target(scene: Scene, field: _Field, movement: str, box: Zone) -> None:
    """Draw the target as it is scored: round the centre for rest, and else a stretch of one axis."""
    if box == (0, REST_BELOW):
        radius = REST_BELOW * field.reach
        scene.add(Disc(field.centre, radius, palette.GOOD_SHADE), Ring(field.centre, radius, palette.GOOD, 2))
    else:
        scene.add(Plate(field.span(movement, *box, LANE), palette.GOOD_SHADE, 6, palette.GOOD))


def _thresholds(scene: Scene, box: Box, field: _Field, settings: Settings, status: Status) -> None:
    colour = palette.LIVE if status.armed else palette.FAINT
    for movement in status.stimulated:
        threshold = settings.of(movement).threshold
        scene.add(Plate(field.span(movement, threshold, threshold, 56, beyond=2), colour, 2))
    if status.stimulated:
        sample, words = Box(box.x + 12, box.bottom - 24, 110, 18).cut_left(16, 5)
        scene.add(
            Plate(sample.inset(0, 7), colour, 2),
            Text(words, _("Threshold"), theme.SMALLEST, palette.MUTED),
        )
