"""No current rises unseen: what counts as measured, what arming shows, and who is in the bed."""

import pytest

from footlift.appliance.backup import back_up
from footlift.appliance.restore import restore
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.messages import ChangeSettings, Origin
from footlift.settings.config import UnitConfig, Wiring
from tests.support.bench import DIAL, Bench
from tests.support.benches import begin_comfort, hold, measure, passed, ready, returning

LIFT_MA = "dorsiflexion.max_ma"
ONE_MUSCLE = {"plantarflexion.max_ma": 0}


def arm_by_touch(bench, seen=""):
    for command in (
        messages.ShowTestLevel(),
        messages.ConfirmDisplay(True),
        messages.Arm(True, *[seen] * bool(seen)),
    ):
        bench.ask(command, Origin.SCREEN)


def treated(root, side="left", **settings):
    """A visit in which the maximum is measured, and the unit is armed once."""
    with ready(root, side=side, **ONE_MUSCLE | settings) as bench:
        measure(bench, "dorsiflexion")
        bench.attempt(1)
        bench.arm()


def shown_before_arming(bench):
    """What the touchscreen has to show, and without which it is refused."""
    with pytest.raises(FootliftError, match="Read the list"):
        arm_by_touch(bench)
    review = bench.status.review
    arm_by_touch(bench, review.token)
    bench.ask(messages.Stop())
    return list(review.stronger.values())


def test_a_return_visit_with_nothing_changed_has_nothing_to_read(tmp_path):
    treated(tmp_path)
    with returning(tmp_path) as bench:
        arm_by_touch(bench)
        assert (bench.status.armed, bench.status.unmeasured) == (True, {})


def test_a_maximum_is_measured_up_to_the_rate_at_which_it_was_felt(tmp_path):
    treated(tmp_path, preset="sustained-slow")
    with returning(tmp_path) as bench:
        found = []
        for changes in ({"preset": "hold"}, {"frequency_hz": 10}, {"frequency_hz": 15}):
            bench.ask(ChangeSettings(changes))
            found.append(bench.status.unmeasured)
        assert found == [{LIFT_MA: "felt at 15 Hz"}, {}, {}]


def test_a_step_of_the_rate_while_armed_marks_it_at_once_and_is_shown_at_the_next_arming(tmp_path):
    treated(tmp_path)
    with returning(tmp_path) as bench:
        arm_by_touch(bench)
        bench.ask(ChangeSettings({"frequency_hz": 30}), Origin.SCREEN)
        assert (bench.status.armed, bench.status.unmeasured) == (True, {LIFT_MA: "felt at 25 Hz"})
        bench.ask(messages.Stop())
        assert shown_before_arming(bench) == ["Rate: 30 Hz, was 25 Hz"]


@pytest.mark.parametrize(("width_us", "unmeasured"), [(1000, {LIFT_MA: "felt at 300 µs"}), (200, {})])
def test_and_up_to_the_pulse_width(tmp_path, width_us, unmeasured):
    treated(tmp_path)
    with returning(tmp_path, UnitConfig(wiring=Wiring(pulse_width_us=width_us))) as bench:
        assert bench.status.unmeasured == unmeasured
        if unmeasured:
            assert shown_before_arming(bench) == ["Pulse width: 1000 µs, was 300 µs"]


def test_what_a_leg_inherits_is_not_measured_and_the_touchscreen_needs_a_leg(tmp_path):
    treated(tmp_path, side="unset")
    with returning(tmp_path) as bench:
        with pytest.raises(FootliftError, match="the leg first"):
            arm_by_touch(bench)
        with pytest.raises(FootliftError, match="the leg first"):
            bench.ask(messages.StartComfort("dorsiflexion"), Origin.SCREEN)
        bench.ask(ChangeSettings({"side": "right"}), Origin.SCREEN)
        assert bench.status.unmeasured == {LIFT_MA: "felt with no leg chosen"}
        assert "1 mA, not measured: felt with no leg" in bench.status.review.lines[0]
        assert "Rate: 25 Hz" in shown_before_arming(bench)


def test_a_restore_does_not_pass_an_arming_with_no_leg_off_as_this_legs(tmp_path):
    treated(root := tmp_path / "unit", side="unset")
    (root / "run").mkdir()
    back_up(DataFolder(root), tmp_path / "backup.zip")
    with returning(root) as bench:
        bench.ask(ChangeSettings({"side": "right"}))
    restore(tmp_path / "backup.zip", DataFolder(root))
    with returning(root) as bench:
        assert "Rate: 25 Hz" in shown_before_arming(bench)


def test_a_typed_maximum_is_shown_at_each_arming_and_a_stale_list_does_not_count(tmp_path):
    with ready(tmp_path, side="left") as bench:
        measure(bench, "plantarflexion")
        assert [(key, how[:8]) for key, how in bench.status.unmeasured.items()] == [(LIFT_MA, "typed on")]
        bench.attempt(1)
        assert [bool(shown_before_arming(bench)) for _ in range(2)] == [True, False]
        seen = bench.status.review.token
        bench.ask(ChangeSettings({LIFT_MA: 60}), Origin.WEB)
        with pytest.raises(FootliftError, match="Read the list"):
            arm_by_touch(bench, seen)


def test_measuring_the_value_that_was_typed_makes_it_a_measured_one(tmp_path):
    with ready(tmp_path, **ONE_MUSCLE | {LIFT_MA: 1}) as bench:
        measure(bench, "dorsiflexion")
        assert (bench.status.settings[LIFT_MA], bench.status.unmeasured) == (1, {})
        bench.ask(ChangeSettings({"dorsiflexion.channel": 3, LIFT_MA: 1}))
        assert bench.status.unmeasured == {LIFT_MA: "felt on channel 1"}


def test_what_the_page_raised_is_shown_after_a_restart(tmp_path):
    treated(tmp_path, intensity=0.4, frequency_hz=15)
    with returning(tmp_path) as bench:
        bench.ask(ChangeSettings({"intensity": 1, "frequency_hz": 50}), Origin.WEB)
    with returning(tmp_path) as bench:
        assert shown_before_arming(bench) == ["Intensity: 100%, was 40%", "Rate: 50 Hz, was 15 Hz"]


def test_so_is_what_it_put_back_after_it_was_eased_while_armed(tmp_path):
    treated(tmp_path)
    with returning(tmp_path) as bench:
        arm_by_touch(bench)
        for command in (
            ChangeSettings({"intensity": 0.4}),
            messages.Stop(),
            ChangeSettings({"intensity": 1}),
        ):
            bench.ask(command, Origin.WEB)
        assert shown_before_arming(bench) == ["Intensity: 100%, was 40%"]


@pytest.mark.parametrize("armed_since", [True, False])
def test_what_a_restore_raises_is_listed_and_shown(tmp_path, armed_since):
    treated(root := tmp_path / "unit", preset="hold")
    (root / "run").mkdir()
    back_up(DataFolder(root), tmp_path / "backup.zip")
    with returning(root) as bench:
        bench.ask(ChangeSettings({"mode": "bursts", "frequency_hz": 15, "intensity": 0.4}))
        if armed_since:
            bench.arm()
    listed = " ".join(restore(tmp_path / "backup.zip", DataFolder(root)).held_back)
    with returning(root) as bench:
        shown = shown_before_arming(bench)
    assert shown == ["Intensity: 100%, was 40%", "Rate: 40 Hz, was 15 Hz", "Mode: hold, was bursts"]
    assert all(line in listed for line in shown)


def test_after_4_idle_hours_the_touchscreen_must_be_told_who_it_is_and_the_shell_goes_on(tmp_path):
    treated(tmp_path)
    with returning(tmp_path) as bench:
        bench.clock.sleep_until(bench.clock.now_s() + 4 * 3600)
        bench.wait(0.01)
        bench.run_task(messages.StartTask("fit-check"))
        with pytest.raises(FootliftError, match="Choose the patient and the leg"):
            arm_by_touch(bench)
        bench.arm()
        bench.ask(messages.Stop())
        bench.ask(ChangeSettings({"side": "left"}), Origin.WEB)
        assert bench.status.who_in_doubt
        bench.ask(ChangeSettings({"side": "left"}), Origin.SCREEN)
        arm_by_touch(bench)


def test_so_it_must_if_the_page_chose_them(tmp_path):
    treated(tmp_path)
    with Bench(tmp_path) as bench:
        bench.ask(messages.SelectPatient("P1"), Origin.WEB)
        bench.attempt(1)
        passed(bench)
        with pytest.raises(FootliftError, match="Choose the patient and the leg"):
            arm_by_touch(bench)


def test_a_new_calibration_would_fit_anyone_so_it_must_be_told_again(tmp_path):
    treated(tmp_path)
    with returning(tmp_path) as bench:
        bench.ask(messages.StartTask("calibrate"), Origin.SCREEN)
        bench.ask(messages.Stop())
        with pytest.raises(FootliftError, match="Choose the patient and the leg"):
            arm_by_touch(bench)
        bench.ask(messages.DeselectPatient(), Origin.SCREEN)
        with pytest.raises(FootliftError, match="No patient is selected"):
            bench.arm()
        assert (bench.status.model, bench.status.settings[LIFT_MA]) == (None, 0)


def test_a_comfort_calibration_that_is_left_open_ends_10_minutes_after_its_last_pulse(tmp_path):
    with ready(tmp_path, side="left") as bench:
        begin_comfort(bench, "dorsiflexion")
        bench.wait(30)
        hold(bench, 0.4)
        pulses = len(bench.pulses)
        bench.wait(599)
        assert bench.status.comfort
        bench.wait(2)
        with pytest.raises(FootliftError, match="not running"):
            hold(bench, 0.4)
        assert ("left live" in bench.status.notice, len(bench.pulses)) == (True, pulses)


def test_a_dial_is_another_stimulator_either_way(tmp_path):
    treated(tmp_path)
    for config in (DIAL, UnitConfig()):
        with returning(tmp_path, config) as bench:
            assert bench.status.unmeasured == {LIFT_MA: "felt with another stimulator"}
            assert [line for line in shown_before_arming(bench) if "by the dial" in line]
            measure(bench, "dorsiflexion")


def test_a_dial_that_may_be_turned_further_is_shown(tmp_path):
    with ready(tmp_path, config=DIAL, side="left") as bench:
        bench.attempt(1)
        shown_before_arming(bench)
        bench.ask(ChangeSettings(ONE_MUSCLE), Origin.WEB)
        assert shown_before_arming(bench) == ["Dial: up to 30 mA, was up to 20 mA"]


def test_a_longer_programme_is_shown(tmp_path):
    treated(tmp_path)
    with returning(tmp_path) as bench:
        bench.ask(ChangeSettings({"programme.work_s": 60, "programme.rest_s": 20}), Origin.WEB)
        assert shown_before_arming(bench) == ["Programme work: 60 s, was 5 s"]
