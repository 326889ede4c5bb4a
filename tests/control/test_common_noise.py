"""A noise in the muscle's band that reaches every electrode, and is as strong as a faint effort."""

import numpy as np
import pytest

from benchmarks import holding
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import HARD
from tests.support.benches import exercise, ready
from tests.support.closed_loop import UNDISTURBED, calibrated
from tests.support.signals import LIFT, RELAX, band_noise
from tests.support.wifi import Wifi

OVER_THE_MUSCLE = [0, 1, 2, 16, 17, 18]


def noise_counts(seed, common_uv, spread, hiss_uv):
    random = np.random.default_rng(seed)
    noise = band_noise(random, 700 * FRAME_SAMPLES, 7)
    samples_uv = common_uv * noise[:, :1] * random.lognormal(0, spread, CHANNELS)
    samples_uv[:, OVER_THE_MUSCLE] += hiss_uv * noise[:, 1:]
    return iter(samples_uv.reshape(-1, FRAME_SAMPLES, CHANNELS) / UV_PER_COUNT)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise", [(15, 0.5, 0), (15, 0.2, 20), (8, 0, 6), (8, 0.2, 6), (8, 0.5, 10)])
def test_it_is_found_within_a_few_gaps_of_a_hold_and_starts_no_other(tmp_path, seed, noise):
    patient, added = Patient(seed, traits=UNDISTURBED), noise_counts(seed, *noise)
    with ready(tmp_path, content=calibrated(HARD), patient=patient, preset="hold") as bench:
        bench.attempt(1, RELAX)
        exercise(bench)
        wifi = Wifi(bench)
        wifi.attempt(1, RELAX)
        wifi.attempt(2, LIFT)
        wifi.source = lambda seen: (
            (patient.next_frame(seen) + next(added)).clip(-32768, 32767).astype(np.int16)
        )
        relaxed_s = bench.clock.now_s()
        wifi.attempt(6, RELAX)
        assert -0.3 < bench.pulses[-1].monotonic_s - relaxed_s < 2.5


@pytest.mark.slow
def test_a_faint_real_effort_that_reaches_the_whole_limb_is_not_taken_for_it(tmp_path, real_data):
    _, content, make = next(each for each in holding.people(real_data) if each[0] == "bracelet/s1")
    delays_s = []
    for seed in range(8):
        with holding.unit(tmp_path, content, make(seed, 1.0)) as bench:
            wifi = holding.begin(bench)
            wifi.attempt(0.37 * seed, RELAX)
            began_s = bench.clock.now_s()
            wifi.attempt(2.5, Seen("dorsiflexion", 0.5))
            delays_s.append(bench.pulses[0].monotonic_s - began_s)
    assert np.median(delays_s) < 0.4 and max(delays_s) < 1.1
