"""Reading a graded model's answer: for each movement its odds against rest, its direction and its effort."""

import math
import operator
from typing import Annotated

from msgspec import Meta, Struct

SCORES_PER_MOVEMENT = 3


class Grading(Struct, frozen=True):
    """A movement starts above one level of odds and lasts until a lower one, so that it does not flicker."""

    start_log_odds: float
    stop_log_odds: float
    least_effort: Annotated[float, Meta(ge=0, le=1)]  # Anything weaker is rest.
    # By how much each direction's score must lead each other's to be clear. Version 1 had none.
    margins: tuple[tuple[float, ...], ...] = ()


class Grader:
    def __init__(self, grading: Grading) -> None:
        self._grading = grading
        self.forget()

    def forget(self) -> None:
        """Need the starting odds again: after a burst the person must show a movement afresh."""
        self._needed_log_odds = self._grading.start_log_odds

    def assume_moving(self) -> None:
        self._needed_log_odds = self._grading.stop_log_odds

    def step(self, answer: list[float]) -> tuple[int, float]:
        """The class, rest being 0, and the share of its calibrated effort."""
        count = len(answer) // SCORES_PER_MOVEMENT
        if max(answer[:count]) <= self._needed_log_odds:
            self.forget()
            return 0, 0.0
        self._needed_log_odds = self._grading.stop_log_odds
        directions = answer[count : 2 * count]
        movement = directions.index(max(directions))
        effort = answer[2 * count + movement]
        return (movement + 1, effort) if effort > self._grading.least_effort else (0, 0.0)

    def is_clear(self, answer: list[float], label: int) -> bool:
        """Whether this movement leads every other by its margin."""
        count = len(answer) // SCORES_PER_MOVEMENT
        directions, own = answer[count : 2 * count], label - 1
        margins = self._grading.margins[own] if self._grading.margins else ()
        return directions[own] >= max(map(operator.add, directions, margins), default=-math.inf)
