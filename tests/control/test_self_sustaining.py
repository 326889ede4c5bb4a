"""Stimulation never sustains itself: at the highest current and shortest wait, relaxing ends it."""

import numpy as np
import pytest

from footlift.emg.frame import FRAME_S, UV_PER_COUNT
from footlift.learning.train import train
from footlift.sim.artefact import Artefacts
from footlift.sim.patient import REACTION_S
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import Recipe
from tests.support.benches import burst_starts_s, exercise, into_burst, ready
from tests.support.signals import LIFT, RELAX

HARSHEST = {"preset": "proportional", "window_ms": "model", "dorsiflexion.max_ma": 100, "wait_s": 0.1}


def late_bursts(bench, relaxed_s):
    window_s = bench.visit.model.info.window_frames * FRAME_S
    return [
        at_s - relaxed_s for at_s in burst_starts_s(bench.pulses, 35) if at_s > relaxed_s + window_s + 0.1
    ]


@pytest.mark.parametrize("kind", ["lda", "graded"])
def test_with_the_simulated_patient_relaxing_at_any_moment_of_the_cycle(tmp_path, kind):
    with ready(tmp_path, kind, smoothing=8, **HARSHEST) as bench:  # So that LDA reaches full current too.
        exercise(bench)
        for moment_s in np.arange(0, 0.72, 0.045):
            into_burst(bench)
            bench.attempt(2.2 + moment_s, LIFT)
            assert max(pulse.current_ma for pulse in bench.pulses[-10:]) > 80
            relaxed_s = bench.clock.now_s() + REACTION_S
            bench.attempt(2, RELAX)
            assert late_bursts(bench, relaxed_s) == []


@pytest.mark.parametrize("kind", ["lda", "graded"])
@pytest.mark.parametrize("scale", [1, 0.02], ids=["as recorded", "too small for the blanking rule"])
def test_with_real_artefacts_on_real_rest(tmp_path, real_data, kind, scale):
    recording = Recording(real_data / "bracelet/s1-calibration.edf")
    frames = np.array(list(recording.frames()))
    rest, lift = (
        frames[next(cue for cue in recording.cues if cue.movement == name).frames()]
        for name in ("rest", "dorsiflexion")
    )
    stimulated_uv = np.tile(Recording(real_data / "fes/artefacts.edf").samples_uv(4026, 4086), 2) * scale
    with ready(tmp_path, content=train([recording], Recipe(kind)).content, **HARSHEST) as bench:
        artefacts = Artefacts()
        bench.patient.stimulate = lambda _: artefacts.add_waveform(stimulated_uv)

        def play(part):
            for counts in part:
                bench.frame((counts + artefacts.next_frame_uv() / UV_PER_COUNT).astype(np.int16))

        play(rest)
        exercise(bench)
        for length in range(200, 280, 10):
            before = len(bench.pulses)
            play(lift[:length])
            relaxed_s = bench.clock.now_s()
            play(rest)
            assert len(bench.pulses) > before + 20
            assert late_bursts(bench, relaxed_s) == []
