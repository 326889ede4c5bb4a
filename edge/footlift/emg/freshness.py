"""Whether a frame arrived on time, judged by the probe's own sample count against the host's clock."""

import math

from footlift.emg.frame import SAMPLE_RATE_HZ

TOLERANCE_S = 0.06
SETTLING_S = 0.5
GIVE_UP_S = 1.0
# The expected arrival follows the link. It creeps later no faster than a crystal could drift, with a
# wide margin, so that a growing backlog is not taken for drift.
_LATER_PER_S = 0.002
_EARLIER_PER_S = 0.02
# A stream that is behind where it once was may be a backlog that drains slowly, so it must hold stiller.
_BEHIND_SETTLING_S = 1.0
_BEHIND_TOLERANCE_S = 0.01


class Freshness:
    def __init__(self, now_s: float) -> None:
        self._samples = 0
        self._arrived_s = now_s
        self._settled_s: float | None = None
        self._origin_s = now_s  # When the first sample would have arrived over the link at its best.
        self._fresh_s = now_s
        self._trusted_origin_s = math.inf  # The origin at the last fresh frame.

    def judge(self, samples: int, arrived_s: float) -> bool:
        """`samples` is how far this frame advances the probe's counter."""
        self._samples += samples
        origin_s = arrived_s - self._samples / SAMPLE_RATE_HZ
        elapsed_s, self._arrived_s = arrived_s - self._arrived_s, arrived_s
        behind = origin_s > self._trusted_origin_s + TOLERANCE_S
        settling_s, early_s = (
            (_BEHIND_SETTLING_S, _BEHIND_TOLERANCE_S) if behind else (SETTLING_S, TOLERANCE_S)
        )
        # After a second with nothing fresh the unit has disarmed, and the timing can be learnt anew.
        if self._settled_s is None or arrived_s - self._fresh_s > GIVE_UP_S:
            self._origin_s = origin_s
            self._settled_s = self._fresh_s = arrived_s + settling_s
        if arrived_s < self._settled_s:
            if origin_s < self._origin_s - early_s:  # A backlog, or data that comes too fast.
                self._settled_s = self._fresh_s = arrived_s + settling_s
                self._origin_s = origin_s
            return False
        late_s = origin_s - self._origin_s
        self._origin_s += min(max(late_s, -_EARLIER_PER_S * elapsed_s), _LATER_PER_S * elapsed_s)
        if abs(late_s) > TOLERANCE_S:
            return False
        self._fresh_s, self._trusted_origin_s = arrived_s, self._origin_s
        return True
