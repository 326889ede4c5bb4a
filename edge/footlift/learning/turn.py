"""How far the bracelet has turned: the turn back that makes most sense of a check to the old model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from footlift.decoding.model import Model
from footlift.emg.filters import Matrix
from footlift.emg.layout import Layout
from footlift.emg.ring import turning

TRIED_DEG = np.arange(0, 360, 3)
NEAR_DEG = 60
PEAK_FROM = 0.8  # Of the best score. The peak's middle is steadier than its tip.
RIVAL_BELOW = 0.65
RECOGNISED_SHARE = 0.7


class Turn(NamedTuple):
    degrees: int | None  # None if no one turn explains the check.
    # By movement, the share of its windows that the old model gets right once turned back.
    recognised: dict[str, float]


def find_turn(old: Model, layout: Layout, channels: Sequence[int], moves: dict[str, Matrix]) -> Turn:
    """It asks the model alone, so it serves every kind and release. `moves` are RMS on the `channels`."""
    if not layout.ring:
        return Turn(None, {})
    count = len(old.info.all_classes) - 1
    columns = {name: old.info.all_classes.index(name) - 1 for name in moves}

    def scores(rms_uv: Matrix, turn_deg: float) -> Matrix:
        answers = old.answers(rms_uv @ turning(len(layout.labels), channels, old.info.channels, -turn_deg))
        return answers[:, count : 2 * count] if old.info.grading else np.log(answers[:, 1:] + 1e-300)

    medians = np.array([np.median(each, axis=0) for each in moves.values()])
    tried = [scores(medians, deg) for deg in TRIED_DEG.tolist()]
    leads = np.array([np.trace(each[:, [*columns.values()]]) - each.mean() * len(moves) for each in tried])
    near = np.abs((TRIED_DEG - TRIED_DEG[leads.argmax()] + 180) % 360 - 180) <= NEAR_DEG
    weights = (leads - PEAK_FROM * leads.max()).clip(0) * near
    degrees = round(np.degrees(np.angle(weights @ np.exp(1j * np.radians(TRIED_DEG))))) % 360
    recognised = {
        name: float(np.mean(scores(each, degrees).argmax(axis=1) == columns[name]))
        for name, each in moves.items()
    }
    alone = len(moves) > 1 and leads[~near].max() < RIVAL_BELOW * leads.max()
    clear = alone and np.mean([*recognised.values()]) >= RECOGNISED_SHARE
    return Turn(degrees if clear else None, recognised)
