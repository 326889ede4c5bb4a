"""Loss and lateness, judged from a stream's time stamps, since it has no sample counter.

Each chunk says when the stream's first sample would have been taken, had none been lost: its origin.
A loss makes every later origin later. So does falling behind, if the sender stamps chunks as it sends them.
"""

import math
from collections import deque

MAX_AGE_S = 0.1
LEAST_GAP_S = 0.003  # Shorter gaps count once they add up.
LASTS_S = 0.07  # A gap that stands this long is a loss.
_CRYSTAL_PER_S = 0.002  # How fast a crystal that is off can move the origin.
_LEAD_PER_S = 0.0005  # How fast stamps that are counted at the nominal rate may run ahead of the clock.
_EXACT_WITHIN_S = 30e-6
_MOST_JITTER_S = 0.03
_JITTER_FADES_OVER_S = 10.0


class Stamps:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._samples = 0
        self._origin_s = math.inf  # The earliest of late.
        self._recent: deque[tuple[float, float]] = deque()  # Arrivals and their origins.
        self._as_sent = False  # The stamps have wavered, so they are not the amplifier's own.
        self._jitter_s = self._lead_s = self._behind_s = 0.0
        self.lost_s = 0.0  # In all.
        self.in_doubt = False
        self.age_s = 0.0  # Of the newest sample, as it arrived. It is negative if stamped ahead.

    def add(self, samples: int, stamp_s: float, now_s: float) -> None:
        """A chunk, the stamp of its last sample, and when it arrived by the sender's clock."""
        self._samples += samples
        elapsed_s, age_s = samples / self._rate_hz, now_s - stamp_s + self._lead_s
        if abs(age_s) <= MAX_AGE_S:  # Any other stamp may be wrong, and teaches nothing.
            self._lead_s += min(max(-age_s, 0), _LEAD_PER_S * elapsed_s)
            self._judge_loss(stamp_s - self._samples / self._rate_hz, now_s, elapsed_s)
        self.age_s = age_s + self._behind_s

    def _judge_loss(self, origin_s: float, now_s: float, elapsed_s: float) -> None:
        recent, drift_s = self._recent, _CRYSTAL_PER_S * elapsed_s
        if recent:
            self._as_sent |= origin_s < recent[-1][1] - drift_s - _EXACT_WITHIN_S
            self._behind_s = max(self._behind_s - max(self._origin_s - origin_s, 0), 0)
        recent.append((now_s, origin_s))
        while len(recent) > 1 and recent[1][0] <= now_s - LASTS_S:
            recent.popleft()
        origins_s = [each for _, each in recent]
        faded_s = self._jitter_s * math.exp(-elapsed_s / _JITTER_FADES_OVER_S)
        self._jitter_s = min(max(faded_s, max(origins_s) - origin_s), _MOST_JITTER_S)
        self._origin_s = min(self._origin_s + drift_s, origin_s)
        if (gap_s := min(origins_s) - self._origin_s) > max(LEAST_GAP_S, self._jitter_s):
            self.lost_s += gap_s
            self._origin_s += gap_s
            # Such stamps cannot tell a loss from a backlog, so it counts as both until it is caught up.
            self._behind_s += gap_s if self._as_sent else 0.0
        self.in_doubt = origin_s - self._origin_s > (2 * _MOST_JITTER_S if self._as_sent else LEAST_GAP_S)
