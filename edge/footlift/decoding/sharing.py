"""Telling loose electrodes that hiss from a muscle, whose signal is shared by the electrodes over it."""

import numpy as np

from footlift.emg.filters import Matrix

LOUDEST = 8  # About the electrodes of one muscle.
FAINT_RATIO = 4.0  # To the RMS of the calibration's rest.
# How much more the quiet electrodes share than the loudest. Below the first, they may hear the same muscle.
COMMON_FROM, DOUBTFUL_FROM = 1.2, 2.0
# Of `least_shared`. Real muscle that reaches the whole limb can fall short of the second.
LEAST_SHARE, LEAST_SHARE_IN_DOUBT = 0.13, 0.3


def loudest_are_unshared(samples_uv: Matrix, least_shared: float, rest_uv: float, in_gap: bool) -> bool:
    """Whether each has a signal of its own, beside any noise that all the electrodes have in common."""
    half = samples_uv.shape[1] // 2
    if not (least_shared and half >= LOUDEST and samples_uv.size):
        return False
    powers_uv2 = np.square(samples_uv).mean(axis=0)
    ranked_uv = samples_uv[:, powers_uv2.argsort()]
    quiet_uv, loud_uv = ranked_uv[:, :half], ranked_uv[:, -LOUDEST:]
    shared, by_quiet = _shared(loud_uv), _shared(quiet_uv[:, -LOUDEST:])
    in_doubt = by_quiet > DOUBTFUL_FROM * shared
    if in_gap and not in_doubt:
        return False  # In so few samples, real muscle can fail by chance.
    in_doubt = in_doubt or powers_uv2.mean() < (FAINT_RATIO * rest_uv) ** 2
    if by_quiet > COMMON_FROM * shared:
        shared = min(shared, _shared(loud_uv - quiet_uv.mean(axis=1, keepdims=True)))
    return shared < 1 + (LEAST_SHARE_IN_DOUBT if in_doubt else LEAST_SHARE) * least_shared


def _shared(samples_uv: Matrix) -> float:
    """From 1, where each channel has its own signal, to their number."""
    return float(np.square(samples_uv.sum(axis=1)).sum() / np.square(samples_uv).sum().clip(1e-9))
