"""Telling noise from a muscle, whose signal the electrodes over it share more than the others do.

Loose electrodes each hiss alone. A noise from outside reaches them all, each with a strength of its own.
Every function is given filtered samples, by the electrodes that are in use.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.emg.filters import Matrix
from footlift.emg.frame import FRAME_SAMPLES

LOUDEST = 8  # About the electrodes of one muscle.
# Of `by_quiet`. Below the first, the quiet electrodes may hear the same muscle.
COMMON_FROM, MUCH_COMMON_FROM, DOUBTFUL_FROM = 1.2, 1.5, 2.0
MUCH_COMMON_UNDER = 0.5  # Of `own`.
# Of the model's `least_shared`. Real muscle that reaches the whole limb can fall short of all but the first.
LEAST_OVER_GAPS, LEAST, LEAST_IN_DOUBT, USUAL = 0.07, 0.13, 0.3, 0.45
OWN_MARGIN = 0.7  # Of the calibration's least `own`. A real arm's went that low after a refit.
WINDOW_SAMPLES = LONG_WINDOW_FRAMES * FRAME_SAMPLES


class Strength(Enum):
    """Of the signal, against the rest."""

    CLEAR = auto()
    FAINT = auto()
    LIKE_REST = auto()  # It is faint, and the rest's own noise could explain what it shares.


class Loudest(NamedTuple):
    """What the loudest electrodes carry, and how the quieter half compares."""

    shared: float  # 0 where each has a signal of its own.
    shared_alone: float  # The same, without a noise that all have.
    by_quiet: float  # How many times as much the quiet electrodes share.
    own: float  # The part of their power that is not the quiet electrodes' signal.


def loudest_of(samples_uv: Matrix) -> Loudest | None:
    """None with too few electrodes to have both loud and quiet ones."""
    half = samples_uv.shape[1] // 2
    if half < LOUDEST or not samples_uv.size:
        return None
    ranked_uv = samples_uv[:, np.square(samples_uv).sum(axis=0).argsort()]
    quiet_uv, loud_uv = ranked_uv[:, :half], ranked_uv[:, -LOUDEST:]
    common_uv = quiet_uv.mean(axis=1, keepdims=True)
    own_uv = loud_uv - common_uv * common_uv.T.dot(loud_uv) / _energy(common_uv)
    shared, own = _shared(loud_uv), _energy(own_uv) / _energy(loud_uv)
    by_quiet = _shared(quiet_uv[:, -LOUDEST:]) / shared
    # A fit to each electrode takes some muscle off too, so a little is only subtracted.
    left_uv = own_uv if _is_much_common(by_quiet, own) else loud_uv - common_uv
    alone = min(shared, _shared(left_uv)) if by_quiet > COMMON_FROM else shared
    return Loudest(shared - 1, alone - 1, by_quiet, own)


class Sharing(NamedTuple):
    """One person's limits, from their calibration."""

    least_shared: float
    least_own: float

    def is_noise(self, samples_uv: Matrix, strength: Strength, in_gap: bool) -> bool:
        """In the few samples of a gap real muscle can share little by chance, so it takes a doubt too."""
        if not (self.least_shared and (loudest := loudest_of(samples_uv))):
            return False
        in_doubt = {
            Strength.CLEAR: loudest.by_quiet > DOUBTFUL_FROM,
            Strength.FAINT: loudest.by_quiet > MUCH_COMMON_FROM or loudest.shared < USUAL * self.least_shared,
            Strength.LIKE_REST: True,
        }[strength]
        share = loudest.shared_alone / self.least_shared
        is_unshared = share < LEAST_IN_DOUBT if in_doubt else share < LEAST and not in_gap
        return is_unshared or self._is_common(loudest, len(samples_uv))

    def gaps_are_noise(self, samples_uv: Matrix) -> bool:
        """A gap in doubt is read again until it passes, so the last few that passed are judged together."""
        if not (self.least_shared and (loudest := loudest_of(samples_uv))):
            return False
        # A pulse's tail is common too, so the common signal must be a strong one.
        can_tell = len(samples_uv) == WINDOW_SAMPLES and _is_much_common(loudest.by_quiet, loudest.own)
        is_unshared = can_tell and loudest.shared_alone < LEAST_OVER_GAPS * self.least_shared
        return is_unshared or self._is_common(loudest, len(samples_uv))

    def _is_common(self, loudest: Loudest, sample_count: int) -> bool:
        """Fewer samples than a window's stray further by chance."""
        return bool(loudest.own < OWN_MARGIN * self.least_own * (sample_count / WINDOW_SAMPLES) ** 0.25)


def _is_much_common(by_quiet: float, own: float) -> bool:
    return by_quiet > MUCH_COMMON_FROM or own < MUCH_COMMON_UNDER


def _shared(samples_uv: Matrix) -> float:
    """From 1, where each channel has its own signal, to their number."""
    return _energy(samples_uv.sum(axis=1)) / _energy(samples_uv)


def _energy(samples_uv: Matrix) -> float:
    return max(float(np.vdot(samples_uv, samples_uv)), 1e-9)
