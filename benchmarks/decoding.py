"""Each kind of model on the public recordings: trained on a person's calibration, scored on their others.

With --leave-one-out, the graded decoder's settings are instead chosen without the person who is scored.
"""

import argparse
import itertools
import os
from pathlib import Path

import numpy as np

from benchmarks import bursts, lost
from footlift.decoding.model import Model
from footlift.learning.graded import GradedSettings
from footlift.learning.train import train
from footlift.loop.evaluation import evaluate
from footlift.loop.replay import replay
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import Recipe

COLUMNS = ("hold_error", "in_zone", "direction", "rest_active", "onset_ms", "gate_closed")
ROWS = ("graded/test", "leg/test", "bracelet/test", "bracelet/later", "steps/test", "stim/test")
# Row, figure, the aim, and the size of a difference that matters; negative where lower is better.
AIMS = (
    ("graded/test", "unwanted_per_min", 0.2, -0.15),
    ("graded/test", "wrong_muscle", 0.05, -0.01),
    ("graded/test", "answered", 0.87, 0.02),
    ("leg/test", "unwanted", 1, -1),
    ("leg/test", "answered", 0.95, 0.05),
    ("leg/test", "direction", 0.95, 0.02),
    ("leg/test", "rest_active", 0.03, -0.02),
)
CANDIDATES = {
    "direction_shrinkage": (0.3, 0.8),
    "pattern_jitter": (0.3, 0.6),
    "margin_share": (0.2, 0.3, 0.4),
    "stop_percentile": (30, 40, 50),
}


def models(folder, recipe, rows):
    """Each row, person, model and recording. A graded model learns from the light efforts too."""
    for calibration in sorted(folder.glob("*/*-calibration.edf")):
        person, group = calibration.name.partition("-")[0], calibration.parent.name
        own = [row for row in rows if row.startswith(group)]
        light = calibration.with_name(f"{person}-light.edf")
        paths = [calibration, light] if light.exists() and recipe.kind == "graded" else [calibration]
        if own:
            model = Model(train([Recording(path) for path in paths], recipe).content, calibration)
        for row in own:
            yield (
                row,
                person,
                model,
                Recording(calibration.with_name(f"{person}-{row.partition('/')[2]}.edf")),
            )


def score(folder, recipe, rows=ROWS, cursor_rows=ROWS[:4]):
    """By row and person: the cursor's figures, and the bursts."""
    return {
        (row, person): (
            evaluate(replay(recording, model), recording.cues, model.info.movements)
            if row in cursor_rows
            else None,
            bursts.felt(recording, model),
        )
        for row, person, model, recording in models(folder, recipe, rows)
    }


def figures(scores, row):
    """The cursor's are means over people, and the bursts' are pooled."""
    cursors, runs = zip(*(each for (name, _), each in scores.items() if name == row), strict=True)
    means = {column: np.mean([each[column] for each in cursors]) for column in COLUMNS if cursors[0]}
    return means | bursts.pooled(runs)


def show(title, scores):
    for row in dict.fromkeys(row for row, _ in scores):
        found = figures(scores, row)
        cursor = [f"{found.get(column, np.nan):.{0 if column == 'onset_ms' else 3}f}" for column in COLUMNS]
        print(f"| {title} | {row} | {bursts.cells(found)} | {' | '.join(cursor)} |", flush=True)


def margins(scores):
    """By how much each figure meets its aim, the worst first."""
    found = {row: figures(scores, row) for row in ROWS[:2]}
    return sorted((found[row][column] - aim) / scale for row, column, aim, scale in AIMS)


def leave_one_out(folder):
    choices = [
        dict(zip(CANDIDATES, values, strict=True)) for values in itertools.product(*CANDIDATES.values())
    ]
    recipes = [Recipe("graded", graded=GradedSettings(**each)) for each in choices]
    tried = [score(folder, recipe, ROWS[:2], ROWS[1:2]) for recipe in recipes]
    unseen = {}
    for person in tried[0]:
        others = [margins({key: each for key, each in scores.items() if key != person}) for scores in tried]
        best = others.index(max(others))
        unseen[person] = tried[best][person]
        print(*person, choices[best])
    return unseen


def trade_off(folder):
    """Of the graded decoder on graded/, over the start delay."""
    trained = list(models(folder, Recipe("graded"), ROWS[:1]))
    for dwell_s in (0, 0.05, 0.1, 0.125, 0.2, 0.3):
        runs = [bursts.felt(recording, model, dwell_s=dwell_s) for _, _, model, recording in trained]
        print(f"| graded | dwell_s={dwell_s} | {bursts.cells(bursts.pooled(runs))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["graded", "lda", "catboost"])
    parser.add_argument("--leave-one-out", action="store_true")
    parser.add_argument("--trade-off", action="store_true")
    parser.add_argument("--trials", type=int, default=15, help="of lost electrodes, in each row")
    options = parser.parse_args()
    recordings = Path(os.environ["FOOTLIFT_RECORDINGS"])
    print(f"| Model | Recordings | {' | '.join(bursts.COLUMNS + COLUMNS)} |")
    if options.leave_one_out:
        show("graded, person left out", leave_one_out(recordings))
    elif options.trade_off:
        trade_off(recordings)
    else:
        for kind in options.kinds:
            show(kind, score(recordings, Recipe(kind)))
        if options.trials:
            lost.show(
                recordings, options.kinds, options.trials, models(recordings, Recipe("graded"), ROWS[:1])
            )
