"""The unit's own pulses come back as artefacts. They show the link's delay, and where current flowed."""

import math
from collections import defaultdict, deque

import numpy as np
from numpy.typing import NDArray

from footlift.emg.artefacts import (
    MIN_RUN,
    ON_BEAT_WITHIN_S,
    STANDS_OUT,
    Spike,
    SpikeFinder,
    on_beat,
    usual_height,
)
from footlift.emg.frame import FRAME_S
from footlift.stimulation.messages import Pulse

MAX_DELAY_S = 0.15
UNMEASURED_DELAY_S = 0.1  # The step blanks for 100 ms more, which covers the longest delay and a tail.
LISTENS_S = 3.0
TOWERS = 10.0  # Over the signal that follows.
EDGES_WITHIN_S = 0.03
AGREE_WITHIN_S = 0.06
SUSPECTED_FOR_TRAINS = 2
SAME_CURRENT = 0.9  # Proportional bursts seldom repeat a current exactly.
OVERDUE_S = 2 * MAX_DELAY_S
MAX_UNANSWERED = 5
SEEN_SHARE = 0.6  # Of a train's pulses. Those of the soft start may be too weak to show.


class Echo:
    def __init__(self) -> None:
        self.finder = SpikeFinder()
        self._trains: deque[list[Pulse]] = deque(maxlen=8)
        self._delays_s: deque[float] = deque(maxlen=3)
        self._heights: dict[int, dict[float, float]] = defaultdict(dict)  # By channel, then current.
        self._unanswered: list[tuple[Pulse, float]] = []  # Each with the height that it should show.
        self._stalled_s = -math.inf
        self._suspected_s = 0.0  # A long delay that has been seen only once.
        self._trains_since_suspected = 0
        self.missing = False  # As of the last frame.
        self.pulsing_period_s: float | None = None  # If that frame may hold pulses, at the longest delay.
        self.too_late = False  # At any time on this connection.

    @property
    def delay_s(self) -> float | None:
        return self._delays_s[-1] if self._delays_s else None

    def forget_link(self) -> None:
        """The probe has connected anew. Silence alone says nothing of the delay."""
        self._delays_s.clear()
        self._suspected_s, self.too_late = 0.0, False

    def forget_heights(self) -> None:
        self._heights.clear()
        self._unanswered.clear()

    def pulsed(self, pulse: Pulse, current_known: bool = True) -> None:
        if not current_known:
            self.forget_heights()
        if not self._trains or self._trains[-1][-1].train != pulse.train:
            self._trains.append([])
            self._trains_since_suspected += 1
            if self._trains_since_suspected > SUSPECTED_FOR_TRAINS:
                self._suspected_s = 0.0
        self._trains[-1].append(pulse)
        shown = self._heights[pulse.train.channel].items()
        if height := max(
            (height for ma, height in shown if SAME_CURRENT * ma <= pulse.current_ma), default=0.0
        ):
            self._unanswered.append((pulse, height))

    def is_due(self, now_s: float, unmeasured_s: float = UNMEASURED_DELAY_S) -> bool:
        """Whether a frame that arrives now may hold one of our pulses."""
        if not self._trains:
            return False
        last = self._trains[-1][-1]
        if now_s < last.at_s + 2 * FRAME_S + max(*self._delays_s or [unmeasured_s], self._suspected_s):
            return True
        finder, period_s = self.finder, 1 / last.train.frequency_hz
        awaited = (
            len(finder.run) < len(self._trains[-1]) and finder.since_spike_s < period_s + ON_BEAT_WITHIN_S
        )
        return awaited and bool(on_beat(finder.run, period_s))

    def listen(
        self, counts: NDArray[np.int16], arrived_s: float, stale: bool, lost: tuple[int, ...] = ()
    ) -> None:
        self.missing, self.pulsing_period_s = False, None
        if not self._trains:
            return
        last, finder = self._trains[-1][-1], self.finder
        if arrived_s > last.at_s + LISTENS_S:
            self._trains.clear()
            self._unanswered.clear()
            self.finder = SpikeFinder()
            return
        period_s = 1 / last.train.frequency_hz
        if stale:  # A stall says nothing of the steady delay, and may have lost the artefacts.
            self._stalled_s = arrived_s
            self._unanswered.clear()
        if lost:  # Their noise would pass for artefacts, and hide a stimulation electrode that has come off.
            counts = counts.copy()
            counts[:, np.subtract(lost, 1)] = 0
        if artefacts := finder.add(counts, arrived_s, period_s):
            self._measure(artefacts)
        if arrived_s < last.at_s + MAX_DELAY_S:
            self.pulsing_period_s = period_s
        if self._unanswered:
            self._answer(arrived_s, beating=bool(on_beat(finder.run[-MIN_RUN:], period_s)))

    def _measure(self, artefacts: list[Spike]) -> None:
        if self._stalled_s >= artefacts[-1].arrived_s:
            return
        earlier = [train for train in self._trains if train[-1].at_s < artefacts[-1].arrived_s + 2 * FRAME_S]
        alike = [train for train in earlier if SEEN_SHARE <= len(artefacts) / len(train) <= 1 / SEEN_SHARE]
        if not alike:
            return
        height, delay_s = usual_height(artefacts), _delay_by_beat_s(artefacts, alike[-1])
        if delay_s is None and height > TOWERS * self.finder.peak:
            delay_s = _delay_by_edges_s(artefacts, alike[-1])
        if delay_s is not None and delay_s > -2 * FRAME_S:
            self._believe(max(delay_s, 0.0), alike[-1][-1], height)

    def _believe(self, delay_s: float, pulse: Pulse, height: float) -> None:
        """Believe a delay once two trains agree on it. Muscle can keep the beat by chance, but not twice."""
        if delay_s > MAX_DELAY_S and not (
            self._suspected_s and abs(delay_s - self._suspected_s) < AGREE_WITHIN_S
        ):
            self._suspected_s, self._trains_since_suspected = delay_s, 0
            return
        self._delays_s.append(delay_s)
        self.too_late |= delay_s > MAX_DELAY_S
        self._heights[pulse.train.channel][pulse.current_ma] = height

    def _answer(self, now_s: float, beating: bool) -> None:
        # Any signal of about the artefacts' height counts as one, so a knock that hides them is no fault.
        if beating or STANDS_OUT * self.finder.peak > min(height for _, height in self._unanswered):
            self._unanswered.clear()
        elif sum(now_s > pulse.at_s + OVERDUE_S for pulse, _ in self._unanswered) >= MAX_UNANSWERED:
            self._unanswered.clear()
            self.missing = True


def _delay_by_beat_s(artefacts: list[Spike], train: list[Pulse]) -> float | None:
    """The delay, measured at the end of a train, where no soft start can hide a pulse."""
    pairs = list(zip(reversed(artefacts), reversed(train), strict=False))
    lags_s = sorted(spike.signal_s - pulse.at_s for spike, pulse in pairs)
    in_step = sum(abs(lag_s - lags_s[len(lags_s) // 2]) < ON_BEAT_WITHIN_S for lag_s in lags_s)
    if len(artefacts) > len(train) + 1 or in_step < SEEN_SHARE * len(train):
        return None
    return min(spike.arrived_s - pulse.at_s for spike, pulse in pairs[:MIN_RUN])  # Without jitter.


def _delay_by_edges_s(artefacts: list[Spike], train: list[Pulse]) -> float | None:
    """The delay, from a run's first and last spike. Large artefacts run together and lose the beat."""
    longer_s = artefacts[-1].signal_s - artefacts[0].signal_s - (train[-1].at_s - train[0].at_s)
    if abs(longer_s) > EDGES_WITHIN_S:
        return None
    return min(artefacts[0].arrived_s - train[0].at_s, artefacts[-1].arrived_s - train[-1].at_s)
