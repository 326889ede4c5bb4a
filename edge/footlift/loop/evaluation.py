"""Scoring a cursor against the annotations of the recording that it was decoded from."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from footlift.emg.frame import FRAME_S
from footlift.loop.core import Outcome
from footlift.movements import CLASSES, REST, position
from footlift.store.recordings.cues import Cue, indices
from footlift.therapy import fit
from footlift.therapy.measures import Values, along

IN_ZONE_WITHIN = 0.2
POINTS_BEYOND = 0.05
ACTIVE_BEYOND = 0.1
ONSET_FROM_LEVEL = 0.6


def evaluate(outcomes: Iterable[Outcome], cues: Sequence[Cue], movements: Sequence[str]) -> dict[str, Any]:
    """`movements` are the model's. A figure for which the cues give no frames is None."""
    rows = np.fromiter(itertools.chain.from_iterable(map(_row, outcomes)), float).reshape(-1, 4)
    cursor, decoded, gated = rows[:, :2], rows[:, 2].astype(int), rows[:, 3]
    shares = fit.decoded_shares(cues, decoded)
    known = [cue for cue in cues if cue.movement in movements and len(indices(cue.second_half(), len(rows)))]
    rests = [cursor[indices(cue.second_half(), len(rows))] for cue in cues if cue.movement == REST]
    held = [(cue, cursor[indices(cue.second_half(), len(rows))]) for cue in known]
    errors = [np.linalg.norm(path - position(cue.movement, cue.level), axis=1) for cue, path in held]
    pointed = [
        along(path, cue.movement) >= np.abs(path).max(axis=1).clip(POINTS_BEYOND) for cue, path in held
    ]
    onsets_s = [_onset_s(cue, cursor) for cue in known if cue.level >= ONSET_FROM_LEVEL]
    return {
        "fits": fit.verdicts(movements, shares),
        "misfits": fit.misfits(movements, shares),
        "warnings": fit.warnings(movements, shares),
        "accuracy": {name: answers[name] for name, answers in shares.items() if name in (REST, *movements)},
        "hold_error": _mean(errors),
        "in_zone": _mean([error <= IN_ZONE_WITHIN for error in errors]),
        "direction": _mean(pointed),
        "rest_active": _mean([along(path, REST) > ACTIVE_BEYOND for path in rests]),
        "onset_ms": float(np.median(onsets_s) * 1000) if onsets_s else None,
        "gate_closed": _mean([gated[indices(cue.frames(), len(rows))] for cue in cues]),
    }


def _row(outcome: Outcome) -> tuple[float, float, int, bool]:
    movement, blocked = outcome.decision.movement, outcome.decision.blocked
    decoded = CLASSES.index(movement) if movement and not blocked else -1
    return (*outcome.cursor, decoded, bool(movement and blocked))


def _onset_s(cue: Cue, cursor: Values) -> float:
    frames = indices(cue.frames(), len(cursor))
    reached = frames[along(cursor[frames], cue.movement) >= cue.level / 2]
    return float((reached[0] + 1) * FRAME_S - cue.start_s) if len(reached) else cue.duration_s


def _mean(parts: Sequence[Any]) -> float | None:
    return float(np.concatenate(parts).mean()) if sum(map(len, parts)) else None
