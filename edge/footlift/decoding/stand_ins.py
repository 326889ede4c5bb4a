"""What a lost electrode would have read, worked out from the others as they went together at calibration."""

import functools
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from footlift.emg.filters import EMG, Matrix

RIDGE = 0.01  # Of each channel's variance. Neighbours are so alike that their weights would be chance.
SHARED_MARGIN = 3.0
LEAST_SHARED, MOST_SHARED = 1.5, 3.0  # Under the first, noise would reach it by chance.
_SILENCE_UV = 0.01

Logs = tuple[Annotated[float, Meta(ge=-1e3, le=1e3)], ...]  # By channel.


class StandIns(Struct, frozen=True, cache_hash=True):
    """`mean` and `covariance` are of the logarithm of each channel's RMS in µV."""

    mean: Logs
    covariance: tuple[Logs, ...]
    # How far the channels share any movement's signal, for `Background.is_unshared`. 0 if they hardly do.
    least_shared: Annotated[float, Meta(ge=0, le=MOST_SHARED)] = 0.0
    least_own: Annotated[float, Meta(ge=0, le=1)] = 0.0  # Of any movement. See `sharing.Loudest`.

    def fill(self, rms_uv: NDArray[np.floating], missing: tuple[int, ...]) -> None:
        """Overwrite the places that are `missing`. What they held is never read."""
        known, weights, biases = _regression(self, missing)
        rms_uv[list(missing)] = np.exp(np.log(rms_uv[known] + _SILENCE_UV) @ weights + biases)


def learn_stand_ins(rms_uv: Matrix, moving_powers_uv2: Matrix, moving_own: Matrix) -> StandIns:
    """The last two are of the movements' windows: the powers of `Features`, and `own` of `Loudest`."""
    emg_uv2 = moving_powers_uv2[:, EMG]
    shared = rms_uv.shape[1] * emg_uv2[:, -1] / emg_uv2[:, :-1].mean(axis=1).clip(_SILENCE_UV**2)
    least = min(float(np.percentile(shared, 25)) / SHARED_MARGIN, MOST_SHARED)
    logs = np.log(rms_uv + _SILENCE_UV)
    covariance = np.atleast_2d(np.cov(logs, rowvar=False)).round(5)
    mean = tuple(logs.mean(axis=0).round(5).tolist())
    least_shared, least_own = least * (least >= LEAST_SHARED), float(np.percentile(moving_own, 1))
    return StandIns(mean, tuple(map(tuple, covariance.tolist())), round(least_shared, 2), round(least_own, 2))


@functools.lru_cache(64)
def _regression(learnt: StandIns, missing: tuple[int, ...]) -> tuple[NDArray[np.intp], Matrix, Matrix]:
    mean, covariance = np.array(learnt.mean), np.array(learnt.covariance)
    known = np.delete(np.arange(len(mean)), missing)
    among, across = covariance[known][:, known], covariance[known][:, missing]
    weights = np.linalg.lstsq(among + RIDGE * np.diag(among.diagonal()), across)[0]
    return known, np.asarray(weights, float), mean[list(missing)] - mean[known] @ weights
