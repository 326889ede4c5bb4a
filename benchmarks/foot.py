"""The foot's sensor: its error at any mounting and in real walking, and the rules that it disarms by."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from footlift.emg.frame import FRAME_S
from footlift.protocol import messages
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import EASY, HARD
from footlift.store.recordings.reader import Recording
from footlift.therapy.results import score_recording
from tests.foot.test_angles import walking_error_deg, worst_error_deg
from tests.support.benches import exercise, ready
from tests.support.closed_loop import MAXIMA, armed, calibrated

UP, DOWN = "dorsiflexion", "plantarflexion"
SPASM_DEG, LONGEST_SPASM_S = 25, 0.6  # The simulated ankle takes 0.3 s more to come back.


def ordinary(root, preset, efforts, seed, own_deg=3):
    """The notices with which the unit disarmed. Steps, ramps, reversals and spasms come in turn."""
    random, notices = np.random.default_rng(seed), []
    patient = Patient(seed, traits=EASY)
    patient.ankle.own_range_deg = own_deg
    with ready(root, patient=patient, preset=preset, side="right", **MAXIMA) as bench:
        bench.strap_on(seed)
        bench.align()
        exercise(bench)
        for effort in range(efforts):
            (one, other), level = random.permutation([UP, DOWN]), random.uniform(0.3, 1)
            pulled = Seen(one, level, hand_deg=SPASM_DEG * (1 if other == UP else -1))
            parts = (
                [(random.uniform(1, 4), Seen(one, level))],
                [(0.2, Seen(one, each)) for each in np.hanning(22)[1:-1]],
                [(2, Seen(one, 1.0)), (2, Seen(other, level))],
                [(random.uniform(0.5, 2), Seen(one, level)), (random.uniform(0.2, LONGEST_SPASM_S), pulled)],
            )[effort % 4]
            for duration_s, seen in [*parts, (1, parts[-1][1] if effort % 4 < 3 else Seen(one, level))]:
                bench.attempt(duration_s, seen)
            bench.attempt(random.uniform(0.6, 3), Seen())
            if not bench.status.armed:
                notices.append((effort, str(bench.status.notice)))
                bench.attempt(2, Seen())
                bench.arm()
    return notices


def sustained(root, seed):
    """By score: what the unit found, and what the hard patient's simulated ankle did.

    A tug on the cable just as an electrode comes loose is taken for a slipped bracelet, which ends the test.
    """
    patient = Patient(seed, traits=replace(HARD, spasms_per_min=0, tugs_per_min=0))
    with ready(root, content=calibrated(HARD), patient=patient, preset="hold", **MAXIMA) as bench:
        bench.strap_on(seed)
        bench.align()
        armed(bench)
        bench.ask(messages.StartTask("sustained"))
        angles_deg = []
        while bench.exercise.task:
            bench.attempt(FRAME_S)
            angles_deg.append(patient.ankle.angle_deg)
        recording = Recording(bench.next_recording(None))
    holds = [cue.frames()[389:-389] for cue in recording.cues if cue.movement == UP]  # The middle 3 s.
    true_deg = np.reshape([np.take(angles_deg, frames).mean() for frames in holds], (2, 3)).mean(axis=1)
    found = score_recording(recording)["overall"]
    return {
        key: (found[key], true) for key, true in zip(("foot_without", "foot_with"), true_deg, strict=True)
    }


if __name__ == "__main__":
    print(f"Still, at 200 mountings: {worst_error_deg(range(200)):.2f}° at worst")
    walks = np.array([walking_error_deg(Path(os.environ["FOOTLIFT_RECORDINGS"]), seed) for seed in range(20)])
    print(
        f"Walking, at 20: {np.median(walks[:, 0]):.1f}° RMS at the median, {walks[:, 0].max():.1f}° at worst;"
    )
    print(f"  an angle for {walks[:, 1].min():.1%} of the frames at worst")
    with tempfile.TemporaryDirectory() as folder:
        print("Sustained:", sustained(Path(folder, "sustained"), 0))
        for name in ("proportional", "sustained", "hold"):
            print(
                f"Of 200 ordinary efforts with {name}, these disarmed:",
                [ordinary(Path(folder, f"{name}{deg}"), name, 100, deg, own_deg=deg) for deg in (3, 12)],
            )
