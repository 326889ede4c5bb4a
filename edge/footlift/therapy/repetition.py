"""One repetition of a programme, scored a frame at a time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from footlift.emg.frame import FRAME_S, frames_in
from footlift.store.recordings.cues import Cue
from footlift.texts import _

Row = dict[str, Any]
REACHED_AFTER_FRAMES = frames_in(0.3)
MOVING_FROM = 0.15  # Of the cursor. Below it is rest.
RELAXED_AFTER_S = 1.0  # At rest without a break; or half of a shorter phase.
LEAST_RELAXING_S = 1.5  # A shorter phase may be over before the cursor can have fallen.
REACTION_S = 1.0  # Left out of the time in the target; or a third of a shorter phase.
POINTS_PER_S = 10
POINTS_FOR_RELAXING = 20
TIRED_BY = 0.15  # Of the target.
TIRING = _("The effort fell over a set. Try a longer rest, or a lower target.")


class Seen(NamedTuple):
    """Where the cursor points in a frame."""

    movement: str
    level: float
    refused: bool  # By the signal gate, so it is neither effort nor rest.
    fresh: bool  # Not frozen by a burst. The next fresh frame stands for those that were.


class Repetition:
    def __init__(self, number: int, set_number: int, movement: str, level: float, band: float) -> None:
        self.number, self.set_number = number, set_number
        self.movement, self.level = movement, level
        self.target = max(level - band / 2, MOVING_FROM), min(level + band / 2, 1.0)
        self.reached = self.skipped = self.worked_through = self._interrupted = False
        self.relaxed: bool | None = None  # Not known until it has happened, or the time for it is over.
        self._worked = self._since_cue = self._unseen = self._high = 0  # In frames, as are the next two rows.
        self._judged = self._on_target = self._read = 0
        self._resting = self._quiet = 0
        self.cues: list[Cue] = []  # Its work, which a pause parts.
        self._effort_sum = 0.0
        self._start_s: float | None = None
        self._relax_s: float | None = None

    @property
    def done(self) -> bool:
        return self.reached or (self.worked_through and self._start_s is not None)

    @property
    def points(self) -> int:
        """None without an effort, or doing nothing would score for relaxing."""
        won = math.floor(self._on_target * FRAME_S * POINTS_PER_S) + POINTS_FOR_RELAXING * bool(self.relaxed)
        return won if self.reached else 0

    def cue_again(self) -> None:
        """After a pause the person must react anew."""
        self._since_cue = self._unseen = 0
        self._interrupted = True

    def work(self, seen: Seen, frames_left: int) -> bool:
        """Whether the cursor is on target."""
        effort = seen.level if seen.movement == self.movement and not seen.refused else 0.0
        if effort >= MOVING_FROM and self._start_s is None:
            self._start_s = self._worked * FRAME_S
        self._worked += 1
        self._since_cue += 1
        self._unseen += 1
        self.worked_through = frames_left == 0
        on_target = self.target[0] <= effort <= self.target[1]
        if seen.fresh:
            self._high = self._high + self._unseen if effort >= self.target[0] else 0
            self.reached |= self._high >= REACHED_AFTER_FRAMES
            reaction = min(frames_in(REACTION_S), (self._since_cue + frames_left) // 3)
            frames, self._unseen = max(min(self._unseen, self._since_cue - reaction), 0), 0
            self._judged += frames
            self._on_target += frames * on_target
            self._read += frames * (not seen.refused)
            self._effort_sum += frames * effort
        return on_target

    def relax(self, seen: Seen, frames_left: int) -> bool:
        """Whether the cursor is at rest."""
        self._resting += 1
        quiet = seen.level < MOVING_FROM and not seen.refused
        self._quiet = self._quiet + 1 if quiet else 0
        length = self._resting + frames_left
        if self.done and not self.relaxed:
            if self._quiet >= min(frames_in(RELAXED_AFTER_S), length / 2):
                self.relaxed, self._relax_s = True, (self._resting - self._quiet) * FRAME_S
            elif frames_left == 0 and length >= frames_in(LEAST_RELAXING_S):
                self.relaxed = False
        return quiet

    def row(self) -> Row:
        place = {"number": self.number, "set": self.set_number}
        known = place | {"movement": self.movement, "level": self.level}
        if not (self.reached or self.worked_through):
            return known | {"done": False}
        return known | {
            "done": self.done,
            "reached": self.reached or (False if self._judged else None),  # One burst can hide all the work.
            "start_s": self._start_s,
            "in_target": self._on_target / self._judged if self._judged else None,
            "effort": self._effort_sum / self._read if self._read and not self._interrupted else None,
            "relaxed": self.relaxed,
            "relax_s": self._relax_s,
            "points": self.points,
        }


def tiring(rows: Sequence[Row]) -> bool:
    """Whether any movement's effort fell over these repetitions of one set.

    The first third is compared with the last, level by level. Effort above the target counts as
    the target, so that learning not to overshoot is no fall.
    """
    shares: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.get("effort") is not None:
            shares[row["movement"]][row["level"]].append(min(row["effort"] / row["level"], 1))
    for by_level in shares.values():
        thirds = [(each, max(len(each) // 3, 1)) for each in by_level.values() if len(each) > 1]
        if thirds and np.mean([np.mean(each[:n]) - np.mean(each[-n:]) for each, n in thirds]) > TIRED_BY:
            return True
    return False
