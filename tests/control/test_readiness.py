"""The unit never looks ready when it is not: a bad signal, a poor or late link, a lost electrode."""

import numpy as np
import pytest

from footlift.emg.frame import UV_PER_COUNT
from footlift.errors import FootliftError
from footlift.learning.train import Recipe, train
from footlift.loop.replay import replay
from footlift.protocol import messages
from footlift.sim.artefact import Artefacts
from footlift.store.recordings.reader import Recording
from tests.support.benches import burst_starts_s, exercise, into_burst, is_off, passed, ready
from tests.support.signals import LIFT, RELAX, steady
from tests.support.wifi import Wifi

NOISE = np.random.default_rng(0).normal(0, 9000, (200, 18, 32)).astype(np.int16)


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, preset="proportional") as found:
        passed(found)
        yield found


def spoil(bench, duration_s, scale=1):
    for frame in range(round(duration_s / 0.009)):
        bench.frame(NOISE[frame % 200] * scale)


def linked(bench, **link):
    wifi = Wifi(bench, **link)
    wifi.attempt(2, RELAX)
    exercise(bench)
    return wifi


@pytest.mark.parametrize("scale", [0, 1], ids=["flat", "floating"])
@pytest.mark.parametrize("armed", [True, False])
def test_a_bracelet_that_is_off_disarms_and_ends_the_pass(bench, scale, armed):
    if armed:
        exercise(bench)
    spoil(bench, 4, scale)
    status = bench.status
    assert (status.armed, status.fits, bench.pulses) == (False, None, [])
    assert "bracelet may be off" in status.notice


def test_a_signal_that_is_bad_again_and_again_disarms_too(bench):
    exercise(bench)
    for _ in range(10):
        spoil(bench, 0.05)
        bench.attempt(0.4, RELAX)
    assert "signal was bad" in bench.status.notice


def test_a_knock_of_a_second_keeps_the_arming_and_the_pass(bench):
    exercise(bench)
    for moment_s in (0.0, 0.2, 0.45, 0.6):
        into_burst(bench)
        bench.attempt(moment_s, LIFT)
        spoil(bench, 1)
        bench.attempt(4, RELAX)
    assert (bench.status.armed, bench.status.fits["dorsiflexion"]) == (True, True)


def test_a_bracelet_that_comes_off_in_the_fit_check_passes_nothing(bench):
    bench.ask(messages.StartTask("fit-check"))
    bench.attempt(10)
    spoil(bench, 3.5)
    bench.attempt(15)
    assert True not in bench.status.fits.values()
    assert "passes nothing" in bench.status.notice


@pytest.mark.parametrize("bunch_s", [0.081, 0.099, 0.2])
def test_a_link_in_bunches_disarms_names_itself_and_will_not_arm(bench, bunch_s):
    wifi = linked(bench)
    wifi.bunch_s = bunch_s
    wifi.attempt(5, LIFT)
    status = bench.status
    assert (status.armed, status.probe, status.fits["dorsiflexion"]) == (False, "late", True)
    assert "Wi-Fi" in status.notice and status.link.steady_share < 0.1
    with pytest.raises(FootliftError, match="Wi-Fi"):
        bench.arm()


def test_a_link_that_is_in_bunches_from_the_start_never_arms(bench):
    bench.unit.probe_left()
    wifi = Wifi(bench, bunch_s=0.099)
    for _ in range(60):
        wifi.attempt(0.063, RELAX)
        with pytest.raises(FootliftError, match=r"Wi-Fi|No signal"):
            bench.arm()


def test_small_bunches_and_a_single_stall_stay_armed(bench):
    wifi = linked(bench, bunch_s=0.05)
    for moment_s in (2, 2.2, 2.4, 2.6):
        wifi.attempt(moment_s, LIFT)
        wifi.stall(0.3)
    before = len(bench.pulses)
    wifi.attempt(3, LIFT)
    assert (bench.status.armed, len(bench.pulses) - before > 34) == (True, True)


def test_lost_samples_that_keep_every_burst_from_starting_disarm(bench):
    exercise(bench)
    for number, counts in enumerate(steady(LIFT, 5)):
        bench.frame(counts, lost_samples=0 if number % 20 else 18)
    assert (bench.pulses, "Wi-Fi" in bench.status.notice) == ([], True)


def test_a_pulser_that_misses_most_pulses_disarms(bench):
    exercise(bench)
    bench.pulser._pulse = lambda *_: None  # As if each of its turns came too late.
    bench.attempt(6, LIFT)
    assert (bench.status.armed, "could not be given" in bench.status.notice) == (False, True)


@pytest.mark.parametrize("delay_s", [0, 0.06, 0.14])
@pytest.mark.parametrize("frequency_hz", [10, 35, 50])
def test_the_delay_is_measured_and_blanked(tmp_path, delay_s, frequency_hz):
    with ready(tmp_path, preset="proportional", wait_s=0.1, frequency_hz=frequency_hz) as bench:
        wifi = linked(bench, delay_s=delay_s)
        wifi.attempt(4, LIFT)
        assert bench.status.link.delay_ms == pytest.approx(1000 * delay_s, abs=12)
        relaxed_s = bench.clock.now_s() + 0.25 + delay_s
        wifi.attempt(3, RELAX)
        assert (bench.status.armed, bench.status.signal_problem) == (True, None)
        assert max(burst_starts_s(bench.pulses, frequency_hz)) < relaxed_s + 0.35


@pytest.mark.parametrize("delay_s", [0.17, 0.3, 0.6, 0.85, 1.3])
@pytest.mark.parametrize("preset", ["proportional", "sustained"])
def test_a_link_that_is_steadily_late_disarms(tmp_path, delay_s, preset):
    with ready(tmp_path, preset=preset) as bench:
        wifi = Wifi(bench, delay_s=delay_s)
        wifi.attempt(3, RELAX)
        exercise(bench)
        for _ in range(2):
            wifi.attempt(3, LIFT)
            wifi.attempt(4, RELAX)
        assert (bench.status.armed, is_off(bench)) == (False, True)
        assert "150 ms" in bench.status.notice
        with pytest.raises(FootliftError, match="150 ms"):
            bench.arm()


def test_only_a_new_connection_lifts_a_late_link(bench):
    wifi = linked(bench, delay_s=0.3)
    wifi.attempt(5, LIFT)
    wifi.attempt(2, RELAX)
    bench.wait(1.5)
    bench.attempt(6, RELAX)
    with pytest.raises(FootliftError, match="150 ms"):
        bench.arm()
    bench.unit.probe_left()
    bench.attempt(1, RELAX)
    bench.arm()


def test_a_late_link_that_also_stalls_disarms(bench):
    wifi = linked(bench, delay_s=0.3)
    for _ in range(10):
        wifi.attempt(1.3, LIFT)
        wifi.stall(0.09)
    assert "150 ms" in bench.status.notice


@pytest.mark.parametrize("artefacts", [True, False])
@pytest.mark.parametrize("frequency_hz", [35, 50])
def test_real_muscle_is_not_taken_for_a_late_link_or_a_lost_electrode(
    tmp_path, real_data, artefacts, frequency_hz
):
    content = train([Recording(real_data / "bracelet/s1-calibration.edf")], Recipe()).content
    with ready(tmp_path, content=content, preset="proportional", frequency_hz=frequency_hz) as bench:
        for frame, counts in enumerate(Recording(real_data / "bracelet/s1-later.edf").frames()):
            added = bench.patient.artefacts.next_frame_uv() * artefacts / UV_PER_COUNT
            bench.frame((counts + added).clip(-32768, 32767).astype(np.int16))
            if frame == 300:
                exercise(bench)
        assert (bench.status.notice, len(bench.pulses) > 200) == (None, True)


def test_a_recording_on_a_late_link_replays_to_its_bursts(bench):
    wifi = linked(bench, delay_s=0.13)
    bench.ask(messages.ChangeSettings({"wait_s": 0.1}))
    wifi.attempt(4, LIFT)
    bench.ask(messages.Stop())
    recording = Recording(bench.next_recording(None))
    replayed = [each.burst.current_ma if each.burst else 0 for each in replay(recording, bench.visit.model)]
    np.testing.assert_allclose(replayed, recording.tracks()["current_ma"], atol=0.01)
    assert max(replayed) > 20


def test_artefacts_that_stop_coming_disarm(bench):
    exercise(bench)
    bench.attempt(4, LIFT)
    bench.patient.stimulate = lambda _: None
    before = len(bench.pulses)
    bench.attempt(4, LIFT)
    assert "electrode may be off" in bench.status.notice
    assert (bench.status.armed, len(bench.pulses) - before < 35) == (False, True)


def test_no_artefact_is_no_fault_where_none_was_seen_or_only_at_a_higher_current(bench):
    stimulate, bench.patient.stimulate = bench.patient.stimulate, lambda _: None
    exercise(bench)
    bench.attempt(4, LIFT)
    bench.patient.stimulate = lambda pulse: pulse.current_ma > 20 and stimulate(pulse)
    bench.attempt(4, LIFT)
    assert bench.status.link.delay_ms is not None
    bench.ask(messages.ChangeSettings({"intensity": 0.5}))
    bench.attempt(4, LIFT)
    assert bench.status.armed


def test_a_new_placing_forgets_the_artefacts_that_were_seen(bench):
    exercise(bench)
    bench.attempt(4, LIFT)
    bench.patient.stimulate = lambda _: None
    spoil(bench, 4, 0)
    bench.attempt(1, RELAX)
    exercise(bench)
    bench.attempt(4, LIFT)
    assert bench.status.armed


@pytest.mark.parametrize("frequency_hz", [15, 25, 35])
@pytest.mark.parametrize("scale", [1, 0.3])
@pytest.mark.parametrize("start", [4026, 5034])  # Each is where an artefact begins.
def test_real_artefacts_give_the_delay(tmp_path, real_data, frequency_hz, scale, start):
    shape_uv = np.tile(Recording(real_data / "fes/artefacts.edf").samples_uv(start, start + 60), 2) * scale
    with ready(tmp_path, preset="proportional", frequency_hz=frequency_hz) as bench:
        artefacts, wifi = Artefacts(), linked(bench, delay_s=0.1)
        bench.patient.stimulate = lambda _: artefacts.add_waveform(shape_uv)
        wifi.source = lambda seen: (
            (bench.patient.next_frame(seen) + artefacts.next_frame_uv() / UV_PER_COUNT)
            .clip(-32768, 32767)
            .astype(np.int16)
        )
        wifi.attempt(5, LIFT)
        assert (bench.status.armed, bench.status.link.delay_ms) == (True, pytest.approx(105, abs=20))
