"""Loss and lateness, judged from a stream's time stamps, since it has no sample counter.

Each chunk says when the stream's first sample would have been taken, had none been lost: its origin.
A loss makes every later origin later. A sender that stamps as it sends does that too, but only for a moment.
"""

import math
from collections import deque

MAX_AGE_S = 0.1
LEAST_GAP_S = 0.003  # Shorter gaps count once they add up.
LASTS_S = 0.1  # A gap that stands this long is a loss.
# How fast a slow crystal can make the origin, or the samples' age, creep later.
_ORIGIN_PER_S = 0.002
_AGE_PER_S = 0.0005
_EXACT_WITHIN_S = 0.0003  # Stamps with less jitter come from the amplifier's own clock.
_MOST_JITTER_S = 0.03
_JITTER_FADES_OVER_S = 10.0


class Stamps:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._samples = 0
        self._origin_s = math.inf  # The earliest of late.
        self._recent: deque[tuple[float, float]] = deque()  # Arrivals and their origins.
        self._jitter_s = 0.0
        self._least_age_s = 0.0
        self.lost_s = 0.0  # In all.
        self.in_doubt = False
        self.age_s = 0.0  # Of the newest sample, as it arrived.

    def add(self, samples: int, stamp_s: float, now_s: float) -> None:
        """A chunk, the stamp of its last sample, and when it arrived by the sender's clock."""
        self._samples += samples
        elapsed_s = samples / self._rate_hz
        self._judge_loss(stamp_s - self._samples / self._rate_hz, now_s, elapsed_s)
        # Stamps that are counted from the nominal rate drift from the clock. A late stream gets no allowance.
        creep_s = _AGE_PER_S * elapsed_s if self.age_s < MAX_AGE_S else 0.0
        self._least_age_s = min(self._least_age_s + creep_s, now_s - stamp_s)
        self.age_s = now_s - stamp_s - self._least_age_s

    def _judge_loss(self, origin_s: float, now_s: float, elapsed_s: float) -> None:
        recent = self._recent
        recent.append((now_s, origin_s))
        while len(recent) > 1 and recent[1][0] <= now_s - LASTS_S:
            recent.popleft()
        origins_s = [each for _, each in recent]
        faded_s = self._jitter_s * math.exp(-elapsed_s / _JITTER_FADES_OVER_S)
        self._jitter_s = min(max(faded_s, max(origins_s) - origin_s), _MOST_JITTER_S)
        self._origin_s = min(self._origin_s + _ORIGIN_PER_S * elapsed_s, origin_s)
        if (gap_s := min(origins_s) - self._origin_s) > max(LEAST_GAP_S, self._jitter_s):
            self.lost_s += gap_s
            self._origin_s += gap_s
        suspect_s = LEAST_GAP_S if self._jitter_s < _EXACT_WITHIN_S else 2 * _MOST_JITTER_S
        self.in_doubt = origin_s - self._origin_s > suspect_s
