"""What is on the screen at one moment: shapes to paint, and targets to touch."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from footlift import palette
from footlift.palette import Colour
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.language import worded
from footlift.settings.preferences import Language

Action = Callable[[], object]
Align = Literal["left", "center", "right"]
Face = Literal["regular", "bold", "symbols"]


class Plate(Struct, frozen=True):
    box: Box
    fill: Colour
    radius: float = theme.RADIUS
    edge: Colour | None = None


class Text(Struct, frozen=True):
    """Plain text, never markup. It is wrapped to its box, and set smaller if it must be."""

    box: Box
    words: str
    size: float = theme.BODY
    colour: Colour = palette.INK
    face: Face = "regular"
    align: Align = "left"
    anchor: Literal["top", "middle", "bottom"] = "middle"


class Disc(Struct, frozen=True):
    centre: tuple[float, float]
    radius: float
    colour: Colour


class Ring(Struct, frozen=True):
    centre: tuple[float, float]
    radius: float
    colour: Colour
    width: float
    share: float = 1.0  # Clockwise from the top.


class Stroke(Struct, frozen=True):
    points: tuple[float, ...]  # x, y, x, y...
    colour: Colour
    width: float = 1.0


class Area(Struct, frozen=True):
    """Filled between a curve and a level line."""

    points: tuple[float, ...]
    base_y: float
    colour: Colour


class Fan(Struct, frozen=True):
    """A filled polygon, all of which can be seen from its first point."""

    points: tuple[float, ...]
    colour: Colour


Shape = Plate | Text | Disc | Ring | Stroke | Area | Fan


class Target(NamedTuple):
    name: str
    box: Box
    tapped: Action | None = None  # When the finger lifts from it.
    held: Callable[[float], object] | None = None  # Each turn while a finger is on it, with the seconds.
    released: Action | None = None  # However the hold ends.
    urgent: bool = False  # It is `tapped` at touch-down, whatever other fingers are doing.

    @property
    def key(self) -> tuple[str, Box]:
        """What makes it the same target in the next scene."""
        return self.name, self.box


class Press(NamedTuple):
    key: tuple[str, Box]
    held_s: float


class Scene:
    def __init__(self, whole: Box, press: Press | None = None, language: Language = "en") -> None:
        self.whole = whole
        self.view = ""  # Changes when the controls are replaced by others.
        self.shapes: list[Shape] = []
        self.targets: list[Target] = []
        self._press = press
        self._language = language

    def add(self, *shapes: Shape) -> None:
        for shape in shapes:
            if isinstance(shape, Text):
                shape = replace(shape, words=self.worded(shape.words))
            self.shapes.append(shape)

    def worded(self, text: str) -> str:
        return worded(text, self._language)

    def sentences(self, text: str) -> tuple[str, str]:
        """The first as it will be shown, and the others."""
        first, stop, rest = self.worded(text).partition(". ")
        return first + stop.strip(), rest

    def held_s(self, name: str, box: Box) -> float | None:
        """How long a finger has been on this target, if one is."""
        return self._press.held_s if self._press and self._press.key == (name, box) else None

    def cover(self, box: Box) -> None:
        """Make room for something on top, so that nothing half hidden can be read or touched."""
        self.targets = [target for target in self.targets if not target.box.overlaps(box)]
        self.shapes = [s for s in self.shapes if not (isinstance(s, Text) and s.box.overlaps(box))]
