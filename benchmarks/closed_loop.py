"""LDA beside the graded decoder, on both simulated patients in closed loop, with stimulation artefacts."""

import tempfile
from pathlib import Path

from benchmarks import bursts
from footlift.protocol.messages import StartTask
from footlift.sim.patient import Patient
from footlift.sim.traits import EASY, HARD
from footlift.store.recordings.reader import Recording
from footlift.therapy.measures import MEASURES
from footlift.therapy.results import score_recording
from tests.support.benches import ready
from tests.support.closed_loop import MAXIMA, armed, calibrated, efforts

SEEDS = (1, 2, 3)
EFFORTS = 32


def scratch(folder):
    return Path(tempfile.mkdtemp(dir=folder))


def tests(folder, traits, kind):
    content, patient = calibrated(traits, kind), Patient(traits=traits)
    settings = {"preset": "proportional", "window_ms": "model", **MAXIMA}
    with ready(scratch(folder), content=content, patient=patient, **settings) as bench:
        armed(bench)
        for task in ("target", "proportional"):
            scores = score_recording(Recording(bench.run_task(StartTask(task))))["overall"]
            print(" ", task, {MEASURES[key].label: MEASURES[key].show(each) for key, each in scores.items()})


if __name__ == "__main__":
    print(f"| Patient | Model | {' | '.join(bursts.COLUMNS)} |")
    with tempfile.TemporaryDirectory() as folder:
        for name, traits in (("hard", HARD), ("easy", EASY)):
            for kind in ("graded", "lda"):
                runs = [
                    efforts(scratch(folder), traits, calibrated(traits, kind, seed=seed), EFFORTS, seed + 10)
                    for seed in SEEDS
                ]
                print(f"| {name} | {kind} | {bursts.cells(bursts.pooled(runs))} |", flush=True)
                tests(folder, traits, kind)
