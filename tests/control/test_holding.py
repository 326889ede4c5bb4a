"""A steady hold on a whole unit, judged at the pins."""

import itertools

import numpy as np
import pytest

from benchmarks import holding
from footlift.decoding.model import Model
from footlift.emg.frame import UV_PER_COUNT
from footlift.loop.replay import replay
from footlift.protocol import messages
from footlift.settings.config import UnitConfig, Wiring
from footlift.sim.patient import Seen
from footlift.sim.traits import EASY
from footlift.store.recordings.reader import Recording
from footlift.therapy.results import score_recording
from tests.support.benches import is_off, model_bytes, ready
from tests.support.holding import LIFT, hold_for, relax
from tests.support.wifi import Wifi

HOLD = {"preset": "hold", "dorsiflexion.max_ma": 50}
FULL = Seen(LIFT, 1.0)


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, **HOLD) as found:
        yield found


def gaps_s(pulses):
    return [
        later[0] - earlier[0] for earlier, later in itertools.pairwise(pulses) if later[0] - earlier[0] > 0.05
    ]


def test_the_foot_stays_up_and_the_pulser_gets_its_breaks(bench):
    angles_deg, holds = hold_for(bench, holding.begin(bench), 10)
    assert (holds.all(), angles_deg.min() / angles_deg.max() >= 0.65, bench.status.fault) == (
        True,
        True,
        None,
    )
    assert np.median(gaps_s(bench.pulses)) < 0.1 < 0.125 <= max(gaps_s(bench.pulses[20:])) < 0.14
    assert (bench.status.decoded, bench.status.state, bench.status.hold_warning) == (
        LIFT,
        "stimulating",
        None,
    )


def test_relaxing_at_any_moment_ends_it_in_time_with_a_ramp(bench):
    wifi = holding.begin(bench)
    for moment_s in np.arange(0, 0.4, 0.045):
        wifi.attempt(1.5 + moment_s, FULL)
        assert relax(bench, wifi, 1.5) <= 0.7
        last_ma = [pulse.current_ma for pulse in bench.pulses[-5:]]
        assert last_ma == sorted(set(last_ma), reverse=True)


def test_the_current_follows_the_effort_in_limited_steps(bench):
    wifi, found_ma = holding.begin(bench), []
    for level in (0.4, 0.8):
        hold_for(bench, wifi, 2, level)
        found_ma.append(bench.status.current_ma)
    assert found_ma[1] > 1.6 * found_ma[0]
    assert np.diff(np.maximum.accumulate([pulse.current_ma for pulse in bench.pulses[3:]])).max() <= 7.6


@pytest.mark.parametrize("end", ["stop", "stall", "emergency stop"])
def test_nothing_ramps_after_a_stop_a_stall_or_a_fault(bench, end):
    wifi = holding.begin(bench)
    for _ in range(1000):
        wifi.attempt(0.009, FULL)
        if len(bench.pulses) > 40:
            break
    ended_s = bench.clock.now_s()
    {
        "stop": lambda: bench.ask(messages.Stop()),
        "stall": lambda: wifi.stall(0.3),
        "emergency stop": lambda: bench.wires.set_emergency_stop(pressed=True),
    }[end]()
    wifi.attempt(0.4, FULL)
    assert (bench.pulses[-1].monotonic_s < ended_s + (0.08 if end == "stall" else 0.001), is_off(bench)) == (
        True,
        True,
    )


def ends_with_a_ramp(bench):
    last_ma = [pulse.current_ma for pulse in bench.pulses[-4:]]
    return last_ma == sorted(set(last_ma), reverse=True)


def test_the_ramp_ends_inside_the_longest_effort(tmp_path):
    with ready(tmp_path, max_effort_s=5, **HOLD) as bench:
        holding.begin(bench).attempt(8, FULL)
        assert 4.7 < bench.pulses[-1].monotonic_s - bench.pulses[0].monotonic_s <= 5
        assert (ends_with_a_ramp(bench), bench.status.must_relax) == (True, True)


def test_the_ramp_ends_inside_the_days_limit(bench):
    bench.visit.add_dose(LIFT, bench.visit.left_s(LIFT) - 2)
    holding.begin(bench).attempt(5, FULL)
    assert (70 <= len(bench.pulses) <= 80, ends_with_a_ramp(bench), bench.status.armed) == (True, True, False)
    assert "today's stimulation" in bench.status.notice


@pytest.mark.slow
def test_the_ramp_ends_inside_the_task(tmp_path):
    with ready(tmp_path, ramp_hz=0.5, **HOLD) as bench:
        bench.arm()
        bench.ask(messages.StartTask("proportional", (LIFT,)))
        bench.attempt(bench.status.task.duration_s - 3)
        bench.attempt(4, FULL)
        assert (bench.status.task, ends_with_a_ramp(bench)) == (None, True)


def test_a_dial_has_no_ramp(tmp_path):
    with ready(tmp_path, config=UnitConfig(wiring=Wiring(amplitude="dial")), **HOLD) as bench:
        wifi = holding.begin(bench)
        wifi.attempt(2, FULL)
        relax(bench, wifi)
        assert (len(bench.pulses) > 40, len(bench.pulses) % 12) == (True, 0)


@pytest.mark.parametrize("link", [{"bunch_s": 0.05}, {"delay_s": 0.14}])
def test_an_uneven_or_late_link_breaks_no_limit_and_sustains_nothing(bench, link):
    wifi = Wifi(bench, **link)
    wifi.attempt(1.5, Seen())
    holding.exercise(bench)
    wifi.attempt(12, FULL)
    assert ("link is late" in (bench.status.hold_warning or "")) == ("delay_s" in link)
    assert (relax(bench, wifi) <= 0.7, bench.status.armed) == (True, True)


def test_where_no_artefact_is_seen_the_gaps_are_cautious_and_it_says_why(bench):
    bench.patient.stimulate = lambda _: None
    holding.begin(bench).attempt(3, FULL)
    assert (min(gaps_s(bench.pulses)) > 0.2, "No artefact" in bench.status.hold_warning) == (True, True)


@pytest.mark.parametrize("scale", [0, 300], ids=["flat", "floating"])
def test_a_bad_signal_in_a_gap_is_not_taken_for_effort(bench, scale):
    wifi, random = holding.begin(bench), np.random.default_rng(0)
    wifi.attempt(2, FULL)
    wifi.source, lost_s = lambda _: random.normal(0, scale, (18, 32)).astype(np.int16), bench.clock.now_s()
    wifi.attempt(2, FULL)
    assert bench.pulses[-1].monotonic_s - lost_s <= 0.7


def humming(bench, wifi, size_uv, electrodes, hz=50, third=0.03):
    """On those over the muscle, as when the bracelet lifts there."""
    effort = np.concatenate([bench.patient.next_frame(FULL) for _ in range(60)])[-500:]
    over = np.isin(np.arange(32), np.argsort(-np.diff(effort.astype(float), axis=0).std(axis=0))[:electrodes])
    source, frames = wifi.source, itertools.count()

    def with_hum(seen):
        angle = 2 * np.pi * hz * (18 * next(frames) + np.arange(18)) / 2000
        hum = np.outer(np.sin(angle) + third * np.sin(3 * angle), over) * size_uv / UV_PER_COUNT
        return (source(seen) + hum).clip(-32768, 32767).astype(np.int16)

    return with_hum


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 7])
def test_hum_of_the_other_mains_frequency_keeps_no_hold_going_whatever_its_phase(tmp_path, real_data, seed):
    _, content, make = next(each for each in holding.people(real_data) if each[0] == "bracelet/s1")
    assert Model(content, "").info.mains_hz == 60
    with holding.unit(tmp_path, content, make(seed, 1.0)) as bench:
        wifi = holding.begin(bench)
        with_hum = humming(bench, wifi, 300, 8, 50, 0.05)
        wifi.attempt(2 + 0.045 * seed, FULL)
        wifi.source = with_hum
        assert len(bench.pulses) > 20 and relax(bench, wifi) <= 0.7


@pytest.mark.slow
@pytest.mark.parametrize("person", ["hard", "bracelet/s1", "leg/s2"])
def test_hum_or_shaking_that_begins_in_a_hold_does_not_keep_it_going(tmp_path, real_data, person):
    _, content, make = next(each for each in holding.people(real_data) if each[0] == person)
    own_hz = Model(content, person).info.mains_hz
    mains = (
        (1000, 1),
        (1000, 8),
        (300, 8, 50, 0.05),
        (300, 8, 60, 0.05),
        (100, 8, own_hz, 0.2),
        (2000, 2, 49.8, 0),
    )
    for hum in (*mains, (1000, 2, 25, 0)):
        with holding.unit(tmp_path, content, make(0, 1.0)) as bench:
            wifi = holding.begin(bench)
            with_hum = humming(bench, wifi, *hum)
            wifi.attempt(2, FULL)
            wifi.source = with_hum
            assert (hum, len(bench.pulses) > 20, relax(bench, wifi) <= 0.7) == (hum, True, True)


@pytest.mark.parametrize("preset", ["hold", "proportional"])
@pytest.mark.parametrize("effort", [Seen(), FULL], ids=["at rest", "in an effort"])
@pytest.mark.parametrize(
    "tones",
    [[(30, 8, 150, 0)], [(100, 8, 137, 0)], [(30, 8, 150, 0), (30, 8, 180, 0)]],
    ids=["harmonic", "tone", "pair"],
)
def test_a_tone_over_the_muscle_neither_starts_nor_prolongs_stimulation(tmp_path, preset, effort, tones):
    with ready(tmp_path, **HOLD | {"preset": preset}) as bench:
        wifi = holding.begin(bench)
        clean = wifi.source
        for tone in tones:
            wifi.source = humming(bench, wifi, *tone)
        with_tone, wifi.source = wifi.source, clean
        wifi.attempt(3, effort)
        # The patient takes 0.25 s to relax, and a burst that has begun runs its time.
        wifi.source, still_from_s = with_tone, bench.clock.now_s() + (1.15 if effort == FULL else 0)
        wifi.attempt(7, Seen())
        assert [pulse for pulse in bench.pulses if pulse.monotonic_s > still_from_s] == []
        assert (bench.status.armed, "signal was bad" in bench.status.notice) == (False, True)


@pytest.mark.parametrize("bunch_s", [0.01, 0.02, 0.05])
@pytest.mark.parametrize("hz", [40, 50])
def test_frames_in_bunches_neither_lose_the_ramp_nor_break_a_limit(tmp_path, bunch_s, hz):
    with ready(tmp_path, frequency_hz=hz, max_effort_s=5, **HOLD) as bench:
        wifi = Wifi(bench, bunch_s=bunch_s)
        wifi.attempt(1, Seen())
        holding.exercise(bench)
        for effort_s in (2, 6):  # The second runs into the longest effort.
            wifi.attempt(1.5, Seen())
            wifi.attempt(effort_s, FULL)
            wifi.attempt(1, Seen())
            last_ma = [pulse.current_ma for pulse in bench.pulses[-3:]]
            assert (bench.status.fault, last_ma) == (None, sorted(set(last_ma), reverse=True))


def test_at_the_lowest_rate_an_electrode_that_comes_off_still_disarms(tmp_path):
    with ready(tmp_path, frequency_hz=10, **HOLD) as bench:
        wifi = holding.begin(bench)
        wifi.attempt(4, FULL)
        bench.patient.stimulate = lambda _: None
        wifi.attempt(2.5, FULL)
        assert "electrode may be off" in bench.status.notice


def test_a_hold_replays_exactly_and_counts_as_one_burst(bench):
    wifi = holding.begin(bench, delay_s=0.03)
    wifi.attempt(6, FULL)
    relax(bench, wifi)
    bench.ask(messages.Stop())
    recording = Recording(bench.next_recording(None))
    tracks, replayed = recording.tracks(), list(replay(recording, bench.visit.model))
    assert [each.state for each in replayed] == tracks["state"].round().tolist()
    np.testing.assert_allclose([each.cursor[1] for each in replayed], tracks["y"], atol=1e-4)
    np.testing.assert_allclose(
        [each.burst.current_ma if each.burst else 0 for each in replayed], tracks["current_ma"], atol=0.01
    )
    assert score_recording(recording)["overall"]["bursts"] == 1


def test_other_presets_switch_it_off_and_show_what_was_decoded_through_a_burst(bench):
    bench.ask(messages.ChangeSettings({"preset": "proportional"}))
    wifi, shown = holding.begin(bench), set()
    wifi.attempt(1, FULL)
    for _ in range(100):
        wifi.attempt(0.009, FULL)
        shown.add(bench.status.decoded)
    assert (shown, min(gaps_s(bench.pulses)) > 0.3) == ({LIFT}, True)


def test_the_simulated_muscle_tires(bench):
    holding.begin(bench).attempt(10, FULL)
    assert 0.9 < bench.patient.ankle.freshness[LIFT] < 0.97


@pytest.mark.slow
def test_it_never_sustains_itself_on_the_simulated_patient(tmp_path):
    def make(seed, scale):
        return holding.simulated(seed, scale, EASY)

    assert max(holding.sustaining(tmp_path, model_bytes("graded"), make, 25, np.random.default_rng(0))) <= 0.7


@pytest.mark.slow
def test_it_never_sustains_itself_on_faint_muscle_under_real_artefacts(tmp_path, real_data):
    _, content, make = next(each for each in holding.people(real_data) if each[0] == "leg/s3")
    assert max(holding.sustaining(tmp_path, content, make, 25, np.random.default_rng(5))) <= 1
