"""A bracelet that turns on an armed unit, too quickly for the signal to be bad for seconds."""

from types import SimpleNamespace as Fake

import numpy as np
import pytest

from footlift.control.output.turn_watch import TurnWatch
from footlift.emg.artefacts import SpikeFinder
from footlift.emg.frame import CHANNELS, FRAME_S, FRAME_SAMPLES, UV_PER_COUNT, frames_in
from footlift.emg.layout import MUOVI
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.protocol import messages
from footlift.sim.artefact import tug_uv
from footlift.sim.lost_contact import KINDS, LostContact
from footlift.sim.patient import Patient, muscle_patterns
from footlift.sim.traits import HARD
from footlift.store.recordings.reader import Recording
from tests.support.benches import begin_comfort, exercise, into_burst, ready
from tests.support.closed_loop import UNDISTURBED, calibrated
from tests.support.signals import LIFT, PUSH, RELAX

MOST_PULSES = 7


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, preset="proportional", side="left") as found:
        found.attempt(0.6, RELAX)
        check(found)
        exercise(found)
        found.attempt(0.8, RELAX)
        yield found


def check(bench):
    bench.run_task(messages.StartTask("fit-check"))
    bench.attempt(1, RELAX)


def jolt(bench):
    bench.patient.artefacts.add_waveform(10 * tug_uv(np.random.default_rng(3)))


def efforts(bench, *cues):
    """The pulses that they bring."""
    before = len(bench.pulses)
    for seen in cues:
        bench.attempt(1.5, RELAX)
        bench.attempt(1.5, seen)
    bench.attempt(1.5, RELAX)
    return bench.pulses[before:]


def was_noticed(bench):
    status = bench.status
    return not status.armed and Fault.BRACELET_TURNED.words in status.notice and bench.visit.passed is None


@pytest.mark.parametrize("turn_deg", [45, 90, 180])
@pytest.mark.parametrize("kind", KINDS)
def test_a_turn_within_a_burst_ends_it_and_the_pass(bench, turn_deg, kind):
    into_burst(bench, pulses=8)
    jolt(bench)
    bench.patient.turn_bracelet(turn_deg)
    bench.patient.lost_contacts = {
        each: LostContact(kind, np.random.default_rng(each)) for each in (9, 10, 25)
    }
    later = efforts(bench, LIFT)
    assert was_noticed(bench) and len(later) <= MOST_PULSES and {each.channel for each in later} == {1}


def test_a_turn_with_no_jolt_shows_against_the_first_bursts(bench):
    efforts(bench, LIFT, PUSH)
    bench.patient.turn_bracelet(180)
    assert len(efforts(bench, LIFT)) <= MOST_PULSES and was_noticed(bench)


@pytest.mark.parametrize("max_ma", [8, 30, 80])
@pytest.mark.parametrize("turn_deg", [160, 180])
def test_a_turn_before_any_burst_shows_against_the_fit_check(bench, turn_deg, max_ma):
    bench.ask(messages.Stop())
    bench.ask(messages.ChangeSettings({"plantarflexion.max_ma": max_ma}))
    exercise(bench)
    bench.patient.turn_bracelet(turn_deg)
    assert len(efforts(bench, LIFT)) <= MOST_PULSES and was_noticed(bench)


@pytest.mark.slow
@pytest.mark.parametrize("turn_deg", [45, 180])
def test_a_turn_shows_on_a_leg_whose_signals_spread_widely(tmp_path, turn_deg):
    patient = Patient(traits=UNDISTURBED)
    with ready(tmp_path, content=calibrated(HARD), patient=patient, preset="proportional") as bench:
        bench.attempt(1, RELAX)
        exercise(bench)
        efforts(bench, PUSH)
        into_burst(bench, pulses=8)
        patient.turn_bracelet(turn_deg)
        assert len(efforts(bench, LIFT)) <= MOST_PULSES and was_noticed(bench)


def test_tugs_a_small_turn_and_four_lost_electrodes_leave_it_armed(bench):
    jolt(bench)
    efforts(bench, PUSH)
    into_burst(bench, pulses=8)
    jolt(bench)
    bench.patient.turn_bracelet(20)
    bench.patient.dead_electrodes = (1, 2, 17, 18)
    assert {each.channel for each in efforts(bench, LIFT, PUSH)} == {1, 2} and bench.status.armed


def pulses_show(bench, turn_deg):
    """The stimulation electrodes are moved, and the bracelet is not."""
    patterns = muscle_patterns(0.15, turn_deg)
    bench.patient.stimulate = lambda it: bench.patient.artefacts.add(patterns[it.channel - 1], it.current_ma)


def comfort(bench, held_s=2.0, keep=False):
    """With the signal flowing."""
    begin_comfort(bench, "dorsiflexion")
    bench.unit.comfort.level_ma = bench.unit.comfort.felt_ma = 45
    for _ in range(frames_in(held_s) // 3):
        bench.ask(messages.HoldComfort(bench.clock.now_s()))
        bench.attempt(3 * FRAME_S, RELAX)
    bench.ask(messages.ReleaseComfort())
    bench.ask(messages.StepComfort(False))
    bench.ask(messages.KeepComfort() if keep else messages.Stop())
    bench.attempt(1, RELAX)


def test_pulses_that_show_off_their_muscle_are_refused_until_a_maximum_is_kept_there(bench):
    pulses_show(bench, 180)
    for _ in range(2):
        assert len(efforts(bench, LIFT)) <= MOST_PULSES and was_noticed(bench)
        with pytest.raises(FootliftError, match="fit check"):
            bench.ask(messages.Arm(without_fit_check=True))
        check(bench)
        comfort(bench)
        assert "older than a move" in bench.visit.review().unmeasured["dorsiflexion.max_ma"]
        exercise(bench)
    bench.ask(messages.Stop())
    comfort(bench, keep=True)
    exercise(bench)
    assert len(efforts(bench, LIFT)) > 15 and bench.status.armed


@pytest.mark.parametrize("changes", [{"burst_s": 0.1}, {"preset": "hold", "frequency_hz": 10}])
def test_a_turn_shows_in_the_shortest_trains_too(bench, changes):
    bench.ask(messages.Stop())
    bench.ask(messages.ChangeSettings(changes))
    exercise(bench)
    bench.patient.turn_bracelet(180)
    assert len(efforts(bench, LIFT)) <= MOST_PULSES and was_noticed(bench)


def test_an_electrode_that_floats_under_comforts_held_button_leaves_the_pass(bench):
    bench.ask(messages.Stop())
    bench.patient.lost_contacts[3] = LostContact("floating", np.random.default_rng(3))
    comfort(bench, held_s=12)
    assert bench.visit.passed and not bench.status.notice


def test_a_bracelet_that_is_off_in_comfort_ends_the_pass_and_says_so_afterwards(bench):
    bench.ask(messages.Stop())
    begin_comfort(bench, "dorsiflexion")
    bench.patient.dead_electrodes = range(1, 33)
    bench.attempt(4, RELAX)
    assert (bench.visit.passed, bench.status.notice) == (None, None)
    bench.ask(messages.Stop())
    assert "bad for seconds" in bench.status.notice


@pytest.mark.parametrize("reason", ["comfort", "check", "model", "channel"])
def test_where_they_show_is_learnt_again(bench, reason):
    pulses_show(bench, -25)
    efforts(bench, LIFT)
    bench.ask(messages.Stop())
    pulses_show(bench, 25)
    if reason == "comfort":
        comfort(bench)
    elif reason == "check":
        check(bench)
    elif reason == "model":
        bench.ask(messages.ActivateModel(bench.status.model.id))
    else:
        bench.ask(messages.ChangeSettings({"plantarflexion.channel": 3}))
    bench.attempt(1, RELAX)
    exercise(bench)
    assert len(efforts(bench, LIFT)) > 15 and bench.status.armed


@pytest.mark.parametrize("scale", [0.25, 1, 4])
def test_real_artefacts_show_no_turn_until_their_electrodes_are_turned(real_data, scale):
    samples_uv = scale * np.tile(Recording(real_data / "fes/artefacts.edf").samples_uv(0, 9990), 2)
    frames = (samples_uv / UV_PER_COUNT).clip(-32768, 32767).reshape(-1, FRAME_SAMPLES, CHANNELS)
    echo = Fake(finder=SpikeFinder(), pulsing_period_s=0.03)
    watch, found_s = (
        TurnWatch(Fake(model=None, model_and_placing=(1, 1), muscles_uv={}, selection=1), echo),
        [],
    )
    watch.pulsed(1, "dorsiflexion", in_comfort=False)
    for number, frame in enumerate([*frames, *np.roll(frames, 8, axis=2)]):
        echo.finder.add(frame.astype(np.int16), number * FRAME_S, 0.03)
        watch.step(MUOVI)
        if watch.turned:
            found_s.append((number - len(frames)) * FRAME_S)
    assert 0 < found_s[0] < 0.6
