"""Each movement's pattern: its signal above rest on every electrode. Unlike a model, one can be turned."""

from collections.abc import Mapping, Sequence

import numpy as np

from footlift.decoding.model_info import Match, Memory
from footlift.emg.filters import Matrix
from footlift.emg.ring import turning
from footlift.learning.turn import TRIED_DEG

Patterns = Mapping[str, Matrix]  # In µV.
_SILENCE_UV = 0.01


def patterns_of(memory: Memory, movements: Sequence[str], channels: Sequence[int], count: int) -> Patterns:
    """Of the `count` electrodes, those that are not among the `channels` follow their neighbours."""
    above_uv = np.sqrt((np.square(memory.firm) - np.median(memory.rest, axis=0) ** 2).clip(0))
    return dict(zip(movements, above_uv @ turning(count, channels, range(1, count + 1), 0), strict=True))


def turned(pattern_uv: Matrix, turn_deg: float) -> Matrix:
    every = range(1, pattern_uv.shape[-1] + 1)
    return np.asarray(pattern_uv @ turning(len(every), every, every, turn_deg))


def best_match(old: Patterns, new: Patterns) -> Match:
    """By the movements that both have. One is enough."""
    old_uv, new_uv = (np.array([each[name] for name in new if name in old]) for each in (old, new))
    tried = [turned(old_uv, deg) for deg in TRIED_DEG.tolist()]
    likeness = [np.sum(_shape(each) * _shape(new_uv)) / len(new_uv) for each in tried]
    gain = new_uv.mean() / max(old_uv.mean(), _SILENCE_UV)
    best = int(np.argmax(likeness))
    return Match(int(TRIED_DEG[best]), round(float(likeness[best]), 3), round(float(gain), 3), len(new_uv))


def _shape(rows_uv: Matrix) -> Matrix:
    """Each row less its mean and its size, so that the product of two is their correlation."""
    centred = rows_uv - rows_uv.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(_SILENCE_UV))
