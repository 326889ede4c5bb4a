"""What a model keeps of its calibration, and how that is carried over to a new placing of the bracelet."""

from collections.abc import Mapping

import numpy as np

from footlift.decoding.model_info import Memory, Row
from footlift.emg.filters import EMG, Matrix
from footlift.learning.dataset import Labelled, Windows
from footlift.therapy.fit import FIRM_EFFORT
from footlift.therapy.tasks import LIGHT_LEVEL

REST_WINDOWS = 64
LIGHT_WINDOWS = 24
_SILENCE_UV2 = 1e-4


def memory_of(windows: Labelled) -> Memory:
    rms_uv, light = windows.rms_uv, windows.levels < FIRM_EFFORT
    moves = [windows.labels == label for label in range(1, windows.labels.max() + 1)]
    firm = np.array(
        [np.median(rms_uv[own & ~light if (own & ~light).any() else own], axis=0) for own in moves]
    )
    return Memory(
        rest=_some(rms_uv[windows.labels == 0], REST_WINDOWS),
        firm=_some(firm, len(firm)),
        light=tuple(_some(rms_uv[own & light], LIGHT_WINDOWS) for own in moves),
    )


def _some(rms_uv: Matrix, count: int) -> tuple[Row, ...]:
    chosen = rms_uv[np.linspace(0, len(rms_uv) - 1, min(count, len(rms_uv)), dtype=int)]
    return tuple(map(tuple, chosen.round(2).tolist()))


def with_remembered(windows: Windows, label: int, above_rest_uv: Matrix) -> Windows:
    """With made-up windows of a movement that the check lacks. They waver as its first movement does."""
    rest_uv2 = np.median(windows.rms_uv[windows.labels == 0], axis=0) ** 2
    made = windows.only(windows.labels == 1)
    wavering = made.rms_uv**2 / np.median(made.rms_uv**2, axis=0).clip(_SILENCE_UV2)
    made.powers_uv2[:, EMG, :-1] = wavering * (rest_uv2 + above_rest_uv**2)
    made.labels[:], made.levels[:], made.places[:] = label, 1, -1
    return windows.joined(made)


def enriched(windows: Labelled, memory: Memory, turning: Matrix, places: Mapping[int, int]) -> Labelled:
    """A short check lacks light efforts, and has little rest.

    Only ratios are carried over, since each electrode's contact is new: how rest varied about its median,
    and how a light effort compared with a firm one. `places` maps a label to its row in the memory.
    """
    now = memory_of(windows)
    rest_uv2, old_rest_uv2 = np.median(now.rest, axis=0) ** 2, (np.array(memory.rest) @ turning) ** 2
    usual_uv2 = np.median(old_rest_uv2, axis=0).clip(_SILENCE_UV2)
    repeats = max(int(np.sum(windows.labels == 0)) // len(old_rest_uv2), 1)
    added = [(np.tile(old_rest_uv2 / usual_uv2 * rest_uv2, (repeats, 1)), 0, 1.0)]
    for label, place in places.items():
        if light := memory.light[place]:
            old_firm_uv2 = ((memory.firm[place] @ turning) ** 2 - usual_uv2).clip(usual_uv2)
            shares = (((np.array(light) @ turning) ** 2 - usual_uv2) / old_firm_uv2).clip(0, 1)
            firm_uv2 = (np.square(now.firm[label - 1]) - rest_uv2).clip(0)
            added.append((rest_uv2 + shares * firm_uv2, label, LIGHT_LEVEL))
    return Labelled(
        np.concatenate([windows.rms_uv, *(np.sqrt(rows) for rows, _, _ in added)]),
        np.concatenate([windows.labels, *(np.full(len(rows), label) for rows, label, _ in added)]),
        np.concatenate([windows.levels, *(np.full(len(rows), level) for rows, _, level in added)]),
    )
