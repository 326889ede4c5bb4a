"""What a lost electrode would have read, worked out from the others as they went together at calibration."""

import functools
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from footlift.emg.filters import Matrix

RIDGE = 0.01  # Of each channel's variance. Neighbours are so alike that their weights would be chance.
_SILENCE_UV = 0.01

Logs = tuple[Annotated[float, Meta(ge=-1e3, le=1e3)], ...]  # By channel.


class StandIns(Struct, frozen=True, cache_hash=True):
    """Of the logarithm of each channel's RMS in µV."""

    mean: Logs
    covariance: tuple[Logs, ...]

    def fill(self, rms_uv: NDArray[np.floating], missing: tuple[int, ...]) -> None:
        """Overwrite the places that are `missing`. What they held is never read."""
        known, weights, biases = _regression(self, missing)
        rms_uv[list(missing)] = np.exp(np.log(rms_uv[known] + _SILENCE_UV) @ weights + biases)


def learn_stand_ins(rms_uv: Matrix) -> StandIns:
    logs = np.log(rms_uv + _SILENCE_UV)
    covariance = np.atleast_2d(np.cov(logs, rowvar=False)).round(5)
    return StandIns(tuple(logs.mean(axis=0).round(5).tolist()), tuple(map(tuple, covariance.tolist())))


@functools.lru_cache(64)
def _regression(learnt: StandIns, missing: tuple[int, ...]) -> tuple[NDArray[np.intp], Matrix, Matrix]:
    mean, covariance = np.array(learnt.mean), np.array(learnt.covariance)
    known = np.delete(np.arange(len(mean)), missing)
    among, across = covariance[known][:, known], covariance[known][:, missing]
    weights = np.linalg.lstsq(among + RIDGE * np.diag(among.diagonal()), across)[0]
    return known, np.asarray(weights, float), mean[list(missing)] - mean[known] @ weights
