"""What only an amplifier's raw samples show: that it clips, or sends the same buffer again and again."""

import numpy as np
from numpy.typing import NDArray

from footlift.emg.filters import Matrix

RAILS_OVER_S = 0.25
RAIL_SHARE = 0.032
REPEATS_WITHIN_S = 0.5
REPEAT_SAMPLES = 24
REPEAT_VALUES = 5  # Different ones among them, or a rail or coarse steps would repeat by chance.


class Inspection:
    def __init__(self, channels: int, rate_hz: float) -> None:
        self._recent = np.full((channels, round(RAILS_OVER_S * rate_hz)), np.nan)
        self._mixture = np.sqrt(np.arange(2, channels + 2))
        self._mixed, self._mixed_bytes = b"", 8 * round(REPEATS_WITHIN_S * rate_hz + REPEAT_SAMPLES)

    def clipped(self, samples: Matrix) -> NDArray[np.bool_]:
        """A stream does not state its range. But only at a rail do samples pile up on their extreme value."""
        recent = self._recent = np.hstack([self._recent, samples.T])[:, len(samples) :]
        clipped = np.zeros(samples.shape, bool)
        for extremes in (np.fmax.reduce(recent, axis=1), np.fmin.reduce(recent, axis=1)):
            hits = (recent == extremes[:, None]).sum(axis=1)
            for channel in np.flatnonzero(hits >= RAIL_SHARE * recent.shape[1]):
                counts = np.unique(abs(recent[channel] - extremes[channel]), return_counts=True)[1]
                if len(counts) > 4 and counts[0] > counts[1] + counts[2]:  # Coarse steps pile up too.
                    clipped[:, channel] |= samples[:, channel] == extremes[channel]
        return clipped

    def repeats(self, samples: Matrix) -> bool:
        """Whether the newest samples have come before, bit for bit."""
        mixed = (samples * self._mixture).sum(axis=1).tobytes()
        self._mixed = (self._mixed + mixed)[-self._mixed_bytes :]
        newest = self._mixed[-8 * REPEAT_SAMPLES :]
        return newest in self._mixed[:-8] and len(np.unique(np.frombuffer(newest))) >= REPEAT_VALUES
