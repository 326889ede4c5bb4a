"""A cued span of a recording, and the annotation that names it."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.movements import CLASSES, REST

_TEXT = re.compile(r"([a-z]+)\s*(?:(\d+(?:[.,]\d+)?)\s*%)?")


class Cue(NamedTuple):
    start_s: float
    duration_s: float
    movement: str
    level: float = 1.0  # Of the strongest effort.

    @property
    def text(self) -> str:
        plain = self.level == 1 or self.movement == REST
        return self.movement if plain else f"{self.movement} {self.level * 100:.4g}%"

    def frames(self, skip_frames: int = 0) -> range:
        """The frames that lie wholly inside the span, less the first few."""
        first = max(int(np.ceil(self.start_s / FRAME_S - 0.01)), 0)
        return range(first + skip_frames, int((self.start_s + self.duration_s) / FRAME_S + 0.01))

    def second_half(self) -> range:
        """Where the person has reacted and the cursor has caught up."""
        return self.frames(len(self.frames()) // 2)


def parse_cue(start_s: float, duration_s: float, text: str, source: object) -> Cue:
    found = _TEXT.fullmatch(text.strip().lower())
    level = float(found[2].replace(",", ".")) / 100 if found and found[2] else 1.0
    if not found or found[1] not in CLASSES or not (0 < level <= 1 or found[1] == REST):
        raise FootliftError(
            f"{source} has the unknown annotation {text[:40]!r} at {start_s:g} s. "
            f"Use {', '.join(CLASSES)}, with an optional level such as 'dorsiflexion 40%'."
        )
    if not duration_s > 0:
        raise FootliftError(f"{source}: {text!r} at {start_s:g} s has no duration. Give each cue one.")
    return Cue(start_s, duration_s, found[1], 1.0 if found[1] == REST else level)


def indices(frames: range, frame_count: int) -> NDArray[np.intp]:
    """The indices of those frames that a recording holds."""
    return np.arange(frames.start, min(frames.stop, frame_count))
