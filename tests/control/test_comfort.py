import contextlib

import pytest

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.settings.config import UnitConfig, Wiring
from footlift.store.patients.notes import Tried, load_notebook
from footlift.store.patients.patient import load_patient
from tests.support.benches import begin_comfort, hold, is_off, passed, ready


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path) as found:
        found.ask(messages.ShowTestLevel())
        found.ask(messages.ConfirmDisplay(True))
        found.ask(messages.StartComfort("plantarflexion"))
        yield found


def test_the_current_rises_a_milliamp_at_a_time_and_the_kept_level_is_stored(bench):
    bench.wait(1)
    assert bench.pulses == []
    hold(bench, 4.6)
    levels = [0.0, *(pulse.current_ma for pulse in bench.pulses)]
    assert max(now - max(levels[:place]) for place, now in enumerate(levels) if place) <= 1.05
    assert ({pulse.channel for pulse in bench.pulses}, max(levels)) == ({2}, 5)
    bench.ask(messages.StepComfort(up=False))
    bench.ask(messages.KeepComfort())
    assert load_patient(bench.folder, "P1").settings["plantarflexion.max_ma"] == 4


def test_a_button_that_falls_silent_ends_the_pulses(bench):
    hold(bench, 0.1)
    held_s = bench.clock.now_s()
    bench.wait(0.1)
    assert is_off(bench)
    for _ in range(40):
        bench.ask(messages.HoldComfort(held_s))  # A backlog of old presses.
        bench.wait(0.025)
    assert bench.pulses[-1].monotonic_s < held_s + 0.08


def test_a_level_that_was_not_felt_cannot_be_passed_or_kept(bench):
    for command in (messages.StepComfort(up=True), messages.KeepComfort()):
        with pytest.raises(FootliftError, match="not been felt"):
            bench.ask(command)


def test_stop_ends_it_even_with_the_button_held(bench):
    hold(bench, 0.1)
    bench.ask(messages.Stop())
    with pytest.raises(FootliftError, match="not running"):
        hold(bench, 0.1)
    assert is_off(bench)
    assert bench.status.settings["plantarflexion.max_ma"] == 20


def test_a_slow_soft_start_still_reaches_the_level_that_is_kept(tmp_path):
    with ready(tmp_path, frequency_hz=10, onset_pulses=10) as bench:
        begin_comfort(bench, "dorsiflexion")
        hold(bench, 6)
        assert max(pulse.current_ma for pulse in bench.pulses) >= bench.status.comfort.felt_ma >= 3


def test_in_dial_mode_the_dial_must_be_confirmed_again_afterwards(tmp_path):
    with ready(tmp_path, config=UnitConfig(wiring=Wiring(amplitude="dial"))) as bench:
        begin_comfort(bench, "dorsiflexion")
        bench.ask(messages.EndTask())
        with pytest.raises(FootliftError, match="Confirm"):
            bench.ask(messages.Arm(without_fit_check=True))
        with pytest.raises(FootliftError, match="no effect"):
            bench.ask(messages.ChangeSettings({"intensity": 0.5}))


def test_a_stuck_button_adds_at_most_10_ma(bench):
    hold(bench, 15)
    assert bench.status.comfort.level_ma == 11
    bench.ask(messages.ReleaseComfort())
    hold(bench, 2.6)
    assert bench.status.comfort.level_ma == 13


@pytest.mark.parametrize("lapse_s", [0.1, 0.95, 1.05])
def test_a_stutter_in_the_held_button_is_the_same_press(bench, lapse_s):
    for _ in range(4):
        hold(bench, 4.9)
        bench.wait(lapse_s)
    assert max(pulse.current_ma for pulse in bench.pulses) == pytest.approx(11, abs=0.05)


def test_a_press_ends_after_15_s_and_the_next_needs_a_release(bench):
    began_s = bench.clock.now_s()
    for _ in range(3):  # A dead panel, under a screen that stutters.
        hold(bench, 8)
        bench.wait(1.2)
    assert 14 < bench.pulses[-1].monotonic_s - began_s <= 15
    assert bench.status.comfort.must_release
    bench.ask(messages.ReleaseComfort())
    hold(bench, 0.2)
    assert bench.pulses[-1].monotonic_s - began_s > 27


def test_a_new_measurement_replaces_the_threshold_too(tmp_path):
    with ready(tmp_path, **{"dorsiflexion.min_ma": 2}) as bench:
        begin_comfort(bench, "dorsiflexion")
        hold(bench, 4.6)
        bench.ask(messages.StepComfort(up=False))
        bench.ask(messages.KeepComfort())
        assert [bench.status.settings[f"dorsiflexion.{name}_ma"] for name in ("min", "max")] == [0, 4]


def test_the_level_rises_once_a_second_at_most_however_it_is_asked_to(bench):
    for _ in range(200):
        hold(bench, 0.025)
        with contextlib.suppress(FootliftError):
            bench.ask(messages.StepComfort(up=True))
    assert bench.status.comfort.level_ma == 6


def test_a_level_whose_pulses_were_not_given_was_not_felt(bench):
    bench.pulser._pulse = lambda *_: None
    hold(bench, 4)
    assert (bench.status.comfort.level_ma, bench.status.comfort.felt_ma) == (1, 0)


def test_its_own_artefacts_are_not_taken_for_a_bad_signal(tmp_path):
    with ready(tmp_path) as bench:
        passed(bench)
        begin_comfort(bench, "dorsiflexion")
        for _ in range(300):
            bench.ask(messages.HoldComfort(bench.clock.now_s()))
            bench.attempt(0.027)
            assert bench.status.signal_problem is None
        assert (bench.status.comfort.felt_ma > 5, bench.status.fits["dorsiflexion"]) == (True, True)


def test_the_current_of_a_search_is_noted_for_the_visit(bench):
    hold(bench, 4.6)
    bench.ask(messages.Stop())
    bench.settle()
    (visit,) = load_notebook(bench.folder, "P1").visits
    given_s = len(bench.pulses) / bench.status.settings["frequency_hz"]
    assert visit.comfort == (Tried("plantarflexion", pytest.approx(given_s, abs=0.1), 5),)
