"""The safety rules on a whole unit, judged at the wires, with a clock that the test moves."""

import numpy as np
import pytest

from footlift.emg.source import Arrival
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.protocol import messages
from footlift.protocol.messages import ChangeSettings, Origin
from footlift.settings.config import UnitConfig, Wiring
from footlift.sim.patient import Seen
from footlift.store.audit import read_audit
from tests.support.bench import DEVICES, Bench
from tests.support.benches import (
    burst_starts_s,
    exercise,
    into_burst,
    is_off,
    model_bytes,
    ready,
    store_model,
)
from tests.support.signals import LIFT, PUSH, RELAX, steady


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path) as found:
        yield found


@pytest.fixture
def bursting(bench):
    exercise(bench)
    into_burst(bench)
    return bench


def stays_quiet(bench, duration_s=3):
    before = len(bench.pulses)
    bench.attempt(duration_s, LIFT)
    return len(bench.pulses) == before and is_off(bench) and not bench.status.armed


def test_configuring_and_arming_give_no_pulse(bench):
    bench.attempt(1, LIFT)
    bench.arm()
    bench.attempt(2, LIFT)
    assert (bench.status.armed, bench.pulses) == (True, [])


def test_arming_names_each_thing_that_is_missing(tmp_path):
    with Bench(tmp_path) as bench:
        model_id = store_model(bench.folder, model_bytes("graded")).id
        bench.wires.set_emergency_stop(pressed=True)
        mends = {
            "No patient": lambda: bench.ask(messages.SelectPatient("P1")),
            "No model": lambda: bench.ask(messages.ActivateModel(model_id)),
            "comfort maximum": lambda: bench.ask(ChangeSettings({"dorsiflexion.max_ma": 20})),
            "No signal": lambda: bench.attempt(0.5),
            "fit check": lambda: bench.run_task(messages.StartTask("fit-check")),
            "emergency stop": lambda: bench.wires.set_emergency_stop(pressed=False),
            "display": lambda: [
                bench.ask(messages.ShowTestLevel()),
                bench.ask(messages.ConfirmDisplay(True)),
            ],
        }
        for words, mend in mends.items():
            with pytest.raises(FootliftError, match=words):
                bench.ask(messages.Arm())
            mend()
            bench.wait(0.01)
        bench.ask(messages.Arm())
        assert (bench.status.stimulated, bench.pulses) == (("dorsiflexion",), [])


def test_only_movements_that_fit_are_stimulated_and_the_override_cannot_undo_that(bench):
    bench.patient._patterns[1] = bench.patient._patterns[3]  # Pushing down now looks like turning out.
    bench.run_task(messages.StartTask("fit-check"))
    assert bench.status.fits == {
        "dorsiflexion": True,
        "plantarflexion": False,
        "inversion": True,
        "eversion": False,
    }
    exercise(bench)
    for counts in steady(PUSH, 2):
        bench.frame(counts)
    assert (bench.status.stimulated, bench.pulses) == (("dorsiflexion",), [])


def test_the_display_check_shows_a_level_with_no_channel_and_a_mismatch_is_a_fault(bench):
    bench.ask(messages.ShowTestLevel())
    assert (bench.wires.display_ma, bench.wires.channel) == (12.0, 0)
    bench.ask(messages.ConfirmDisplay(False))
    assert (bench.status.fault_code, is_off(bench), bench.pulses) == ("DISPLAY_MISMATCH", True, [])


@pytest.mark.parametrize("origin", Origin)
def test_any_interface_stops_and_stop_is_no_toggle(bursting, origin):
    for _ in range(2):
        bursting.ask(messages.Stop(), origin)
        assert stays_quiet(bursting, 1)


@pytest.mark.parametrize(
    "command",
    [
        messages.Arm(True),
        messages.ClearFault(),
        messages.ShowTestLevel(),
        messages.ConfirmDisplay(True),
        messages.StartComfort("dorsiflexion"),
        messages.StartTask("free"),
    ],
)
def test_the_web_cannot_make_stimulation_possible(bench, command):
    with pytest.raises(FootliftError, match="at the unit"):
        bench.ask(command, Origin.WEB)


@pytest.mark.parametrize(
    ("command", "origin"),
    [
        (messages.SelectPatient("P2"), Origin.SCREEN),
        (messages.ActivateModel("0" * 12), Origin.SCREEN),
        (ChangeSettings({"dorsiflexion.max_ma": 31}), Origin.SCREEN),
        (ChangeSettings({"dorsiflexion.channel": 3}), Origin.SCREEN),
        (ChangeSettings({"dorsiflexion.sensitivity": 0.9}), Origin.SCREEN),
        (ChangeSettings({"burst_s": 3}), Origin.SCREEN),
        (ChangeSettings({"dorsiflexion.threshold": 0.45}), Origin.WEB),
    ],
)
def test_what_cannot_change_while_armed(bursting, command, origin):
    before = bursting.status
    with pytest.raises(FootliftError, match="armed"):
        bursting.ask(command, origin)
    assert (bursting.status.settings, bursting.status.patient) == (before.settings, "P1")


def test_a_change_leaves_the_running_train_alone_and_shapes_the_next(bursting):
    current_ma = bursting.pulses[-1].current_ma
    bursting.ask(ChangeSettings({"intensity": 0.2, "frequency_hz": 30, "burst_s": 0.8}), Origin.SCREEN)
    bursting.attempt(2.6, LIFT)
    first, second = np.array(bursting.pulses[:30]), np.array(bursting.pulses[30:])
    np.testing.assert_allclose(np.diff(first[:, 0]), 1 / 25, atol=1e-4)
    np.testing.assert_allclose(np.diff(second[:, 0]), 1 / 30, atol=1e-4)
    assert (set(first[2:, 2]), len(second)) == ({current_ma}, 24)
    assert second[:, 2].max() <= 6


def test_a_reversal_finishes_the_train_before_the_channel_switches(bursting):
    bursting.attempt(2.5, PUSH)
    assert [pulse.channel for pulse in bursting.pulses[:31]] == [1] * 30 + [2]
    assert max(pulse.current_ma for pulse in bursting.pulses[30:]) <= 20
    switches_s = [b[0] for a, b in zip(bursting.outputs, bursting.outputs[1:], strict=False) if a[1] != b[1]]
    assert min(abs(at_s - pulse[0]) for at_s in switches_s for pulse in bursting.pulses) > 0.001


def test_a_stall_ends_the_burst_and_its_backlog_is_recorded_but_not_acted_on(bursting):
    stalled_s, frames = bursting.clock.now_s(), bursting.exercise.task.frames
    bursting.wait(0.3)
    assert is_off(bursting)
    for counts in steady(LIFT, 0.6):
        bursting.frame(counts, fresh=False)
    assert bursting.pulses[-1].monotonic_s < stalled_s + 0.09
    assert (bursting.exercise.task.frames, bursting.status.armed) == (frames + 67, True)
    into_burst(bursting)


def test_a_second_of_silence_disarms(bursting):
    bursting.wait(1.01)
    assert "probe" in bursting.status.notice
    assert stays_quiet(bursting)


@pytest.mark.parametrize(("frozen", "code"), [("control", "CONTROL_LOST"), ("pulser", "PULSER_LOST")])
def test_a_frozen_process_is_a_fault(bursting, frozen, code):
    frozen_s = bursting.clock.now_s()
    bursting.wait(0.19, **{frozen: False})
    assert bursting.control.output.fault or is_off(bursting)
    assert stays_quiet(bursting)
    assert bursting.status.fault_code == code
    assert bursting.pulses[-1].monotonic_s < frozen_s + 0.09


@pytest.mark.parametrize("armed", [True, False])
def test_a_pulser_that_is_not_in_the_state_that_it_was_ordered_into_is_a_fault(bench, armed):
    if armed:
        bench.arm()
    bench.pulser._maxima_ma = None if armed else {1: 30}
    bench.wait(0.02)
    assert (bench.status.fault_code, bench.status.armed, bench.pulser.report().armed) == (
        "PULSER_DISAGREES",
        False,
        False,
    )


def test_a_fault_keeps_its_first_cause_until_a_person_clears_it(bursting):
    bursting.wires.set_emergency_stop(pressed=True)
    bursting.wait(0.02)
    bursting.wires.set_emergency_stop(pressed=False)
    bursting.wait(0.5, pulser=False)
    assert stays_quiet(bursting)
    assert bursting.status.fault_code == "EMERGENCY_STOP"
    with pytest.raises(FootliftError, match="Clear the fault"):
        bursting.arm()
    bursting.ask(messages.ClearFault())
    assert stays_quiet(bursting)
    bursting.arm()
    into_burst(bursting)


def test_a_silent_screen_disarms_within_500_ms(bench):
    bench.ask(messages.Heartbeat(1), Origin.SCREEN)
    exercise(bench)
    bench.attempt(0.4, RELAX)
    assert bench.status.armed
    bench.attempt(0.09, RELAX)
    assert "touchscreen" in bench.status.notice
    assert stays_quiet(bench)


def test_a_page_that_was_there_at_the_arming_must_stay(bench):
    bench.ask(messages.Heartbeat(1), Origin.WEB)
    exercise(bench)
    into_burst(bench)
    bench.watched.presence.left(Origin.WEB)
    bench.attempt(0.02)
    assert (bench.status.armed, bench.status.notice) == (False, DEVICES.explain(Fault.WEB_LOST))
    assert stays_quiet(bench)
    bench.arm()  # Therapy does not wait for a page that is not coming back.
    into_burst(bench)


def test_a_page_that_is_silent_for_30_s_disarms(bench):
    bench.ask(messages.Heartbeat(1), Origin.WEB)
    exercise(bench)
    bench.ask(messages.Heartbeat(1), Origin.WEB)
    bench.attempt(29.9, Seen())
    assert bench.status.armed
    bench.attempt(0.2, Seen())
    assert (bench.status.armed, bench.status.notice) == (False, DEVICES.explain(Fault.WEB_LOST))
    bench.arm()
    into_burst(bench)


def test_dial_mode_is_on_off_and_says_so(tmp_path):
    with ready(tmp_path, config=UnitConfig(wiring=Wiring(amplitude="dial"))) as bench:
        assert bench.status.display_question == "Does the DS8R's dial stand at 20 mA or less?"
        exercise(bench)
        into_burst(bench)
        assert (bench.status.by_dial, bench.wires.dac_word) == (True, -1)


def test_the_recording_pin_is_high_from_the_first_frame_to_the_last(tmp_path):
    with ready(tmp_path, config=UnitConfig(wiring=Wiring(recording_pin=26))) as bench:
        levels = []
        for act in (messages.StartTask("free"), None, messages.Stop()):
            bench.ask(act) if act else bench.attempt(0.009)
            levels.append(bench.wires.pins.pin(26).state)
        assert levels == [0, 1, 0]


def test_the_audit_trail_has_each_act_with_its_origin(tmp_path):
    with ready(tmp_path) as bench:
        exercise(bench)
        bench.ask(messages.Stop(), Origin.WEB)
        bench.wait(0.3, pulser=False)
    entries = read_audit(bench.folder.audit)
    acts = ["patient", "model", "setting", "display", "arm", "task"]
    expected = [(act, "shell") for act in acts] + [("stop", "web"), ("fault", "unit"), ("stop", "shell")]
    assert [(entry["event"], entry["origin"]) for entry in entries] == expected
    assert entries[4]["without_fit_check"] is True


def test_bursts_come_only_in_the_stimulated_half_of_the_sustained_test(bench):
    bench.arm()
    started_s = bench.clock.now_s()
    bench.run_task(messages.StartTask("sustained"))
    holds = {int((at_s - started_s - 5) // 10) for at_s in burst_starts_s(bench.pulses, 25)}
    assert {6, 8, 10} <= holds <= set(range(6, 12))


def test_bunched_frames_cannot_shorten_the_break_between_the_longest_bursts(tmp_path):
    longest = {"burst_s": 5, "wait_s": 0.1, "frequency_hz": 10, "controller_speed": 1, "window_ms": "120"}
    with ready(tmp_path, **longest) as bench:
        exercise(bench)
        into_burst(bench)
        while bench.exercise.outcome.burst:
            bench.attempt(0.009, LIFT)
        for counts in steady(LIFT, 0.15):
            bench.unit.frame_arrived(Arrival(counts, 0, bench.clock.now_s(), True))
        bench.attempt(1, LIFT)
        assert (bench.status.fault, len(bench.pulses) > 55) == (None, True)


def test_the_pulser_keeps_a_fault_of_controls_so_that_a_restart_does_not_clear_it(bench):
    bench.ask(messages.ShowTestLevel())
    bench.ask(messages.ConfirmDisplay(False))
    assert bench.pulser.report().fault == "DISPLAY_MISMATCH"


def test_while_armed_smoothing_steps_from_the_models_own_value(tmp_path):
    with ready(tmp_path, "lda") as bench:
        bench.arm()
        with pytest.raises(FootliftError, match="from 50"):
            bench.ask(ChangeSettings({"smoothing": 2}))
        bench.ask(ChangeSettings({"smoothing": 48}))
