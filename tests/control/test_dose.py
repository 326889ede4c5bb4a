"""Every dose has an end: one effort, and each muscle's day."""

import pytest

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.messages import ChangeSettings, Origin
from footlift.store.audit import read_audit
from footlift.store.patients.patient import load_patient
from tests.support.bench import Bench, SteppedClock
from tests.support.benches import begin_comfort, exercise, into_burst, is_off, ready
from tests.support.signals import LIFT, PUSH, RELAX, steady

HOUR_S = 3600


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, preset="proportional", max_effort_s=5) as found:
        exercise(found)
        yield found


def pulses_in(bench, duration_s, seen):
    before = len(bench.pulses)
    bench.attempt(duration_s, seen)
    return len(bench.pulses) - before


def span_s(bench):
    return bench.pulses[-1].monotonic_s - bench.pulses[0].monotonic_s


def test_a_spasm_is_cut_off_after_30_s_and_the_unit_stays_armed(tmp_path):
    with ready(tmp_path, burst_s=5) as bench:
        exercise(bench)
        bench.attempt(36, LIFT)
        assert 29.4 < span_s(bench) <= 30
        assert (bench.status.armed, bench.status.must_relax, is_off(bench)) == (True, True, True)


def test_a_change_of_movement_a_new_task_and_a_new_arming_are_the_same_effort(bench):
    bench.attempt(2, LIFT)
    bench.attempt(1.5, PUSH)
    bench.ask(messages.StartTask("free"))
    bench.attempt(1, PUSH)
    bench.ask(messages.Stop())
    exercise(bench)
    bench.attempt(4, LIFT)
    assert ({pulse.channel for pulse in bench.pulses}, span_s(bench) <= 5) == ({1, 2}, True)


def test_an_effort_that_was_cut_off_needs_2_s_of_rest(bench):
    bench.attempt(7, LIFT)
    assert pulses_in(bench, 1.9, RELAX) + pulses_in(bench, 2, LIFT) == 0
    bench.attempt(2.6, RELAX)
    assert not bench.status.must_relax
    assert pulses_in(bench, 2, LIFT) > 17


def test_a_closed_gate_is_not_rest(bench):
    bench.attempt(7, LIFT)
    for counts in 0 * steady(RELAX, 2.3):
        bench.frame(counts)
    assert (pulses_in(bench, 2, LIFT), bench.status.armed) == (0, True)


def test_efforts_with_rest_between_them_are_never_cut_off(bench):
    for _ in range(3):
        assert pulses_in(bench, 3.5, LIFT) > 60
        bench.attempt(1.6, RELAX)
        assert not bench.status.must_relax


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["graded", "lda"])
@pytest.mark.parametrize("preset", ["proportional", "sustained", "sustained-slow"])
def test_at_the_defaults_a_patient_who_follows_the_cues_is_never_cut_off(tmp_path, kind, preset):
    with ready(tmp_path, kind, preset=preset) as bench:
        bench.arm()
        bench.ask(messages.StartTask("proportional"))
        for _ in range(700):
            bench.attempt(0.1)
            assert not bench.exercise.effort.cut_off
        assert (bench.status.armed, len(bench.pulses) > 100) == (True, True)


def use_up(bench, movement, left_s):
    bench.visit.add_dose(movement, bench.visit.left_s(movement) - left_s)


def test_the_days_limit_warns_then_disarms_and_leaves_the_other_muscle(bench):
    assert bench.status.dose_warning is None
    use_up(bench, "dorsiflexion", 1)
    assert bench.status.dose_warning == "Dorsiflexion has 0:01 of stimulation left today."
    bench.attempt(4, LIFT)
    assert (len(bench.pulses), bench.status.armed) == (pytest.approx(35.5, abs=0.5), False)
    assert "today's stimulation" in bench.status.notice
    with pytest.raises(FootliftError, match="today's stimulation"):
        begin_comfort(bench, "dorsiflexion")
    bench.attempt(2.5, RELAX)
    exercise(bench)
    assert (pulses_in(bench, 2, LIFT), pulses_in(bench, 2, PUSH) > 17) == (0, True)
    bench.ask(messages.Stop())
    use_up(bench, "plantarflexion", 0)
    with pytest.raises(FootliftError, match="Go on tomorrow"):
        bench.arm()


def test_the_dose_is_on_the_disk_while_the_burst_still_runs(tmp_path):
    with ready(tmp_path, burst_s=5) as bench:
        exercise(bench)
        into_burst(bench, pulses=100)
        bench.settle()
        assert 3 <= load_patient(bench.folder, "P1").day.stimulated_s["dorsiflexion"] <= 4


def after_restart(root, **clock_state):
    """A new `control` on the same folder. The first began at 9:00, when it had been up for 1000 s."""
    clock = SteppedClock()
    clock.sleep_until(clock_state.pop("uptime_s", 1100))
    clock.booted_s += clock_state.pop("date_jump_s", 0)
    vars(clock).update(clock_state)
    bench = Bench(root, clock=clock)
    bench.ask(messages.SelectPatient("P1"))
    return bench


@pytest.fixture
def dosed(tmp_path):
    with ready(tmp_path) as bench:
        exercise(bench)
        into_burst(bench, pulses=10)
    return tmp_path


@pytest.mark.parametrize(
    ("clock", "kept"),
    [
        ({}, True),
        ({"date_jump_s": 400 * 24 * HOUR_S}, True),
        ({"date_jump_s": -400 * 24 * HOUR_S}, True),
        ({"uptime_s": 14 * HOUR_S}, True),
        ({"uptime_s": 15.1 * HOUR_S, "date_jump_s": -400 * 24 * HOUR_S}, False),
        ({"boot": "next", "uptime_s": 60, "date_jump_s": 3 * HOUR_S}, True),
        ({"boot": "next", "uptime_s": 60, "date_jump_s": 23 * HOUR_S}, False),
        ({"boot": "next", "date_jump_s": 72 * HOUR_S, "synchronised": True}, True),
        ({"boot": "next", "uptime_s": 15 * HOUR_S, "date_jump_s": -400 * 24 * HOUR_S}, False),
    ],
)
def test_the_dose_outlasts_a_restart_and_a_jump_of_the_date_but_not_the_night(dosed, clock, kept):
    with after_restart(dosed, **clock) as bench:
        assert bench.status.stimulated_s == ({"dorsiflexion": pytest.approx(0.4)} if kept else {})


def test_while_armed_the_dose_is_saved_for_each_0_8_s_of_it_and_not_after_each_burst(tmp_path, monkeypatch):
    with ready(tmp_path, preset="proportional") as bench:
        exercise(bench)
        bench.wait(0.01)  # The arming itself is saved at once.
        saved_s = []
        monkeypatch.setattr(bench.control.disk.jobs, "run", lambda *_: saved_s.append(bench.clock.now_s()))
        bench.attempt(10, LIFT)
        monkeypatch.undo()
        assert len(saved_s) == int(bench.status.stimulated_s["dorsiflexion"] / 0.8) > 3


def test_a_person_can_end_a_day_only_if_the_power_has_been_off_since(dosed):
    with after_restart(dosed) as bench, pytest.raises(FootliftError, match="by itself"):
        bench.ask(messages.EndDay())
    with after_restart(dosed, boot="next") as bench:
        with pytest.raises(FootliftError, match="at the unit"):
            bench.ask(messages.EndDay(), Origin.WEB)
        bench.ask(messages.EndDay(), Origin.SCREEN)
        assert bench.status.stimulated_s == {}
    assert [each["origin"] for each in read_audit(bench.folder.audit) if each["event"] == "new day"] == [
        "screen"
    ]


@pytest.mark.parametrize("key", ["max_effort_s", "daily_limit_min"])
def test_the_limits_are_raised_only_at_the_unit_while_disarmed_and_that_is_audited(tmp_path, key):
    with ready(tmp_path) as bench:
        bench.ask(ChangeSettings({key: 10}), Origin.WEB)
        with pytest.raises(FootliftError, match="only at the unit"):
            bench.ask(ChangeSettings({key: 11}), Origin.WEB)
        for off in (0, 61):
            with pytest.raises(FootliftError, match="cannot be"):
                bench.ask(ChangeSettings({key: off}))
        bench.arm()
        with pytest.raises(FootliftError, match="disarmed"):
            bench.ask(ChangeSettings({key: 11}), Origin.SCREEN)
        bench.ask(messages.Stop())
        bench.ask(ChangeSettings({key: 11}), Origin.SCREEN)
    last = [entry for entry in read_audit(bench.folder.audit) if entry["event"] == "setting"][-1]
    assert (last["origin"], last["old"], last["new"]) == ("screen", {key: 10}, {key: 11})
