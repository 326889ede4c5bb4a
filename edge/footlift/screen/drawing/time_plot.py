"""Cursor, reference and current over time: the live history and the result's plot."""

from collections import deque
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from footlift import palette
from footlift.movements import position
from footlift.protocol.events import Status
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Area, Scene, Stroke, Text
from footlift.texts import _

Values = NDArray[np.float64]
MOST_POINTS = 500
HISTORY_S = 12
HISTORY_POINTS = 150
SHOWN_ON_S = 0.34


class TimePlot(NamedTuple):
    """The cursors are given along whichever axis they are further out on."""

    cursor: Values
    reference: Values
    current_ma: Values


def time_plot_of(rows: Values) -> TimePlot:
    """From rows of x, y, reference x, reference y and current."""
    rows = rows[:: len(rows) // MOST_POINTS + 1]
    cursor, reference = (np.where(abs(x) > abs(y), x, y) for x, y in (rows.T[:2], rows.T[2:4]))
    return TimePlot(cursor, reference, rows[:, 4].copy())


class History:
    """The last seconds of the running task."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque(maxlen=HISTORY_POINTS)
        self._flowing: Status | None = None
        self._step = 0
        self._remaining_s = 0.0
        self.cue_s = 0.0  # How long the present cue had to run when it began.
        self.course = time_plot_of(np.zeros((0, 5)))

    def steadied(self, status: Status) -> Status:
        """Short bursts are shown for longer, so that nothing flashes more than three times a second."""
        last, task = self._flowing, status.task
        if not (last and last.task and task and task.stimulate and status.armed):
            return status
        lasts = 0 <= task.elapsed_s - last.task.elapsed_s < SHOWN_ON_S
        return (
            replace(status, state=last.state, current_ma=last.current_ma, burst_movement=last.burst_movement)
            if lasts
            else status
        )

    def follow(self, status: Status) -> None:
        task = status.task
        self._flowing = status if status.current_ma or not task else self._flowing
        remaining_s = task.remaining_s if task else 0.0
        if remaining_s > self._remaining_s:
            self.cue_s = remaining_s
        self._remaining_s = remaining_s
        step = int(task.elapsed_s / HISTORY_S * HISTORY_POINTS) if task else 0
        if step == self._step:
            return
        if step < self._step:
            self._rows.clear()
        elif task:
            row = (*status.cursor, *position(task.movement, task.level), status.current_ma)
            self._rows.extend([row] * min(step - self._step, HISTORY_POINTS))
        self._step = step
        self.course = time_plot_of(np.array(self._rows).reshape(-1, 5))


def curve(box: Box, heights: Values, places: int) -> tuple[float, ...]:
    """Points that end at the box's right edge, for heights from -1 to 1 of which `places` fill it."""
    across = box.right - np.arange(len(heights))[::-1] * box.width / max(places - 1, 1)
    down = box.centre[1] - heights.clip(-1, 1) * box.height / 2
    return tuple(np.column_stack([across, down]).ravel().tolist())


def plot(scene: Scene, box: Box, course: TimePlot, full_ma: float, places: int = 0) -> None:
    """The current is drawn on the cursor's side of the line, with `full_ma` as far out as a full effort."""
    middle_y, places = box.centre[1], places or len(course.cursor)
    scene.add(Stroke((box.x, middle_y, box.right, middle_y), palette.RULE))
    if len(course.cursor) < 2:
        return
    current = np.sign(course.cursor) * course.current_ma / (full_ma or 1)
    reference = curve(box, course.reference, places) if course.reference.any() else ()
    scene.add(
        Area(curve(box, current, places), middle_y, palette.mixed(palette.CARD, palette.LIVE, 0.55)),
        Stroke(reference, palette.INK, 1.2),
        Stroke(curve(box, course.cursor, places), palette.ACCENT, 2.4),
    )


def legend(scene: Scene, box: Box, cued: bool) -> None:
    keys = [(_("Decoded"), palette.ACCENT, 3.0), (_("Current"), palette.LIVE, 9.0)] + [
        (_("Reference"), palette.INK, 1.4)
    ] * cued
    for cell, (name, colour, width) in zip(box.columns(3, 0), keys, strict=False):
        sample, words = cell.cut_left(16, 5)
        y = sample.centre[1]
        scene.add(
            Area((sample.x, y - width / 2, sample.right, y - width / 2), y + width / 2, colour),
            Text(words, name, theme.SMALLEST, palette.MUTED),
        )
