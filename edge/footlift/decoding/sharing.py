"""Telling noise from a muscle, whose signal the electrodes over it share more than the others do.

Loose electrodes each hiss alone. A noise from outside reaches them all, each with a strength of its own.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.emg.filters import Matrix
from footlift.emg.frame import FRAME_SAMPLES

LOUDEST = 8  # About the electrodes of one muscle.
# Of `by_quiet`. Below the first, the quiet electrodes may hear the same muscle.
COMMON_FROM, MUCH_COMMON_FROM, DOUBTFUL_FROM = 1.2, 1.5, 2.0
# Of `share`. Real muscle that reaches the whole limb can fall short of all but the first.
LEAST_OVER_GAPS, LEAST, LEAST_IN_DOUBT, USUAL = 0.07, 0.13, 0.3, 0.45
LEAST_OWN = 0.5  # Of `own`. It is lowered for a person whose calibration had much that was common.
POOLED_SAMPLES = LONG_WINDOW_FRAMES * FRAME_SAMPLES

Places = NDArray[np.intp]


class Strength(Enum):
    """Of the signal, against the rest."""

    CLEAR = auto()
    FAINT = auto()
    LIKE_REST = auto()  # It is faint, and the rest's own noise could explain what it shares.


class _Loudest(NamedTuple):
    plain_share: float  # What they share, in `least_shared` above electrodes that share nothing.
    share: float  # The same, without a noise that all have.
    by_quiet: float  # How many times as much the quiet electrodes share.
    own: float  # The part of their power that is not the quiet electrodes' signal.
    much_common: bool


class Sharing:
    """It is given the filtered samples of a model's channels, and the places of those that are `used`."""

    def __init__(self, least_shared: float, usual_common: float, channel_count: int) -> None:
        self._least_shared = least_shared
        self._least_own = LEAST_OWN * (1 - usual_common**2)
        self._gaps_uv = np.zeros((0, channel_count))

    def is_noise(self, samples_uv: Matrix, used: Places, strength: Strength, in_gap: bool) -> bool:
        """In the few samples of a gap real muscle can share little by chance, so it takes a doubt too."""
        if not (loudest := self._loudest(samples_uv[:, used])):
            return False
        in_doubt = {
            Strength.CLEAR: loudest.by_quiet > DOUBTFUL_FROM,
            Strength.FAINT: loudest.by_quiet > MUCH_COMMON_FROM or loudest.plain_share < USUAL,
            Strength.LIKE_REST: True,
        }[strength]
        is_unshared = loudest.share < LEAST_IN_DOUBT if in_doubt else loudest.share < LEAST and not in_gap
        return is_unshared or loudest.own < self._least_own

    def gaps_are_noise(self, samples_uv: Matrix, used: Places) -> bool:
        """A gap in doubt is read again until it passes, so the last few that passed are judged together."""
        self._gaps_uv = pooled_uv = np.concatenate([self._gaps_uv, samples_uv])[-POOLED_SAMPLES:]
        if len(pooled_uv) < POOLED_SAMPLES or not (loudest := self._loudest(pooled_uv[:, used])):
            return False
        # A pulse's tail is common too, so the common signal must be a strong one.
        if is_noise := loudest.much_common and loudest.share < LEAST_OVER_GAPS:
            self._gaps_uv = pooled_uv[:0]
        return is_noise

    def _loudest(self, samples_uv: Matrix) -> _Loudest | None:
        half = samples_uv.shape[1] // 2
        if not (self._least_shared and half >= LOUDEST and samples_uv.size):
            return None
        ranked_uv = samples_uv[:, np.square(samples_uv).sum(axis=0).argsort()]
        quiet_uv, loud_uv = ranked_uv[:, :half], ranked_uv[:, -LOUDEST:]
        common_uv = quiet_uv.mean(axis=1, keepdims=True)
        own_uv = loud_uv - common_uv * common_uv.T.dot(loud_uv) / _energy(common_uv)
        shared, own = _shared(loud_uv), _energy(own_uv) / _energy(loud_uv)
        by_quiet = _shared(quiet_uv[:, -LOUDEST:]) / shared
        much_common = by_quiet > MUCH_COMMON_FROM or own < LEAST_OWN
        # A fit to each electrode takes some muscle off too, so a little is only subtracted.
        left_uv = own_uv if much_common else loud_uv - common_uv
        without_noise = min(shared, _shared(left_uv)) if by_quiet > COMMON_FROM else shared
        plain_share, share = ((each - 1) / self._least_shared for each in (shared, without_noise))
        return _Loudest(plain_share, share, by_quiet, own, much_common)


def _shared(samples_uv: Matrix) -> float:
    """From 1, where each channel has its own signal, to their number."""
    return _energy(samples_uv.sum(axis=1)) / _energy(samples_uv)


def _energy(samples_uv: Matrix) -> float:
    return max(float(np.vdot(samples_uv, samples_uv)), 1e-9)
