"""The output's state machine, by the orders that it sends."""

import re

import pytest
from msgspec.structs import replace

from footlift.control.output.state_machine import Output, OutputState
from footlift.faults import Fault
from footlift.stimulation import messages
from footlift.stimulation.messages import Arm, Clear, Disarm, Heartbeat, Latch, Lease, Release, ShowLevel
from tests.support.fakes import FakeClock

OFF, LEVEL, COMFORT, ARMED = OutputState
TRAIN = messages.Train(1, 4, 9, 3, 25, 10)
PULSE = messages.Pulse(0, 9, TRAIN)
ENTER = {
    OFF: lambda output: None,
    LEVEL: lambda output: output.show_level(12),
    COMFORT: lambda output: output.begin_comfort("eversion"),
    ARMED: lambda output: output.arm(("eversion",), {4: 9}, 11),
}


class Rig:
    def __init__(self, state=OFF, by_dial=False, at_s=0.0):
        self.clock, self.sent, self._read = FakeClock(at_s), [], 0
        self.output = Output(self.sent.append, self.clock, by_dial)
        ENTER[state](self.output)

    def told(self):
        """Since the last call."""
        first, self._read = self._read, len(self.sent)
        return [envelope.order for envelope in self.sent[first:]]

    def hear(self, **fields):
        """From a pulser that has handled every order."""
        handled_ns = self.sent[-1].sent_ns if self.sent else 0
        report = messages.Report(1000, handled_ns, False, None, "", True, "digest", 0, None)
        return self.output.heard(replace(report, **fields))


@pytest.mark.parametrize(
    ("state", "orders", "movements", "level_ma", "uses"),
    [
        (OFF, [], (), 0, 0),
        (LEVEL, [ShowLevel(12)], (), 12, 0),
        (COMFORT, [], ("eversion",), 0, 0),
        (ARMED, [Arm({4: 9})], ("eversion",), 11, 1),
    ],
)
def test_each_state_and_its_way_back_to_off(state, orders, movements, level_ma, uses):
    rig = Rig(state)
    output = rig.output
    assert (output.state, rig.told(), output.movements) == (state, orders, movements)
    assert (output.level_ma, output.uses, output.fault, output.fault_detail) == (level_ma, uses, None, "")
    assert (output.armed, output.live) == (state is ARMED, state in (COMFORT, ARMED))
    for _ in range(2):
        output.off()
        assert (output.state, output.movements, rig.told()) == (OFF, (), [Disarm()])


def test_a_dial_is_not_driven_and_a_comfort_calibration_turns_it():
    assert Rig(LEVEL, by_dial=True).told() == []
    assert Rig(COMFORT, by_dial=True).output.uses == 1


@pytest.mark.parametrize("following", [LEVEL, COMFORT, ARMED])
def test_a_level_is_taken_down_first_and_nothing_follows_a_live_state_or_a_fault(following):
    rig = Rig(LEVEL)
    ENTER[following](rig.output)
    assert (rig.output.state, rig.told()[1]) == (following, Disarm())
    (faulty := Rig()).output.trip(Fault.EMERGENCY_STOP, "")
    for rig in (Rig(COMFORT), Rig(ARMED), faulty):
        before, _ = rig.output.state, rig.told()
        with pytest.raises(RuntimeError, match=re.escape(f"from {rig.output.fault or before} to")):
            ENTER[following](rig.output)
        assert (rig.output.state, rig.told()) == (before, [])


@pytest.mark.parametrize("state", OutputState)
def test_a_burst_is_leased_only_while_armed(state):
    (rig := Rig(state)).told()
    rig.output.lease_burst(TRAIN, 2.0)
    rig.output.end_train()
    assert rig.told() == ([Lease(TRAIN, 2.08), Release()] if state is ARMED else [])


@pytest.mark.parametrize("state", [OFF, LEVEL, ARMED])
def test_a_comfort_train_is_dropped_in_any_other_state(state):
    (rig := Rig(state)).told()
    rig.output.lease_comfort(TRAIN, 2.0)
    assert rig.told() == []


def test_the_pulser_is_armed_for_each_comfort_train_alone():
    rig = Rig(COMFORT)
    for _ in range(2):
        rig.output.lease_comfort(TRAIN, 2.0)
        rig.output.lease_comfort(TRAIN, 3.0)
        rig.output.end_train()
        assert rig.told() == [Arm({4: 9}), Lease(TRAIN, 2.08), Lease(TRAIN, 3.08), Disarm()]
    assert rig.output.state is COMFORT


@pytest.mark.parametrize(
    ("state", "at_s", "after"),
    [
        (LEVEL, 51, LEVEL),
        (LEVEL, 170.0, LEVEL),
        (LEVEL, 170.01, OFF),
        (ARMED, 999, ARMED),
        (COMFORT, 999, COMFORT),
    ],
)
def test_a_level_is_shown_for_two_minutes(state, at_s, after):
    rig = Rig(state, at_s=50.0)
    rig.clock.at_s = at_s
    rig.output.tick()
    assert rig.output.state is after


@pytest.mark.parametrize(("at_s", "told"), [(0.024, []), (0.025, [Heartbeat()]), (1, [Heartbeat()])])
def test_a_heartbeat_is_sent_after_25_ms_without_an_order(at_s, told):
    (rig := Rig()).clock.at_s = at_s
    rig.output.tick()
    rig.output.tick()
    assert rig.told() == told


def test_those_25_ms_count_from_the_last_order_however_long_the_uptime():
    (rig := Rig(ARMED, at_s=7e6)).told()
    for since_s, told in ((0.024, []), (0.026, [Heartbeat()])):
        rig.clock.at_s = 7e6 + since_s
        rig.output.tick()
        assert rig.told() == told


def test_orders_and_trains_are_numbered_by_the_clock_and_never_twice():
    rig = Rig(at_s=2.0)
    rig.output.mark_recording(True)
    rig.output.mark_recording(False)
    assert rig.told() == [messages.MarkRecording(True), messages.MarkRecording(False)]
    numbers = [*(envelope.sent_ns for envelope in rig.sent), rig.output.next_train_number()]
    assert numbers == [2_000_000_000, 2_000_000_001, 2_000_000_002]


def test_the_first_cause_is_kept_and_cut_to_fit_the_pulsers_message():
    (rig := Rig(ARMED)).told()
    rig.output.trip(Fault.STORAGE_FAILED, "x" * 150)
    rig.output.trip(Fault.EMERGENCY_STOP, "later")
    assert (rig.output.fault, rig.output.fault_detail) == (Fault.STORAGE_FAILED, "x" * 150)
    assert (rig.told(), rig.output.uses) == ([Disarm(), Latch("STORAGE_FAILED", "x" * 100), Disarm()], 3)
    rig.output.clear()
    assert (rig.output.fault, rig.output.fault_detail, rig.output.state) == (None, "", OFF)
    assert rig.told() == [Clear()]


def test_a_fault_that_does_not_latch_only_disarms_and_leaves_nothing_to_clear():
    (rig := Rig(ARMED)).told()
    rig.output.trip(Fault.PROBE_LOST, "")
    rig.output.clear()
    assert (rig.output.fault, rig.output.state, rig.told()) == (None, OFF, [Disarm()])


def test_pulses_are_counted_from_one_report_of_a_pulser_to_its_next():
    rig, found = Rig(), []
    for pid, pulses in ((1000, 5), (1000, 7), (1000, 7), (999, 9), (1001, 12), (1001, 13), (1001, 0)):
        found.append(rig.hear(pid=int(str(pid)), pulses=pulses, last_pulse=PULSE))
    assert (found, rig.output.pulses) == ([[], [PULSE] * 2, [], [], [], [PULSE], []], 3)


def test_the_emergency_stop_counts_as_open_until_a_pulser_says_otherwise():
    rig = Rig()
    found = [rig.output.emergency_stop_closed]
    for closed in (True, False):
        rig.hear(emergency_stop_closed=closed)
        found.append(rig.output.emergency_stop_closed)
    assert found == [False, True, False]


def test_a_pulser_that_was_heard_is_lost_after_150_ms_or_when_it_leaves():
    rig = Rig()
    assert not rig.output.pulser_is_lost(9)
    rig.hear()
    assert [rig.output.pulser_is_lost(at_s) for at_s in (0.1, 0.15, 0.151)] == [False, False, True]
    rig.clock.at_s = 5
    rig.hear()
    assert not rig.output.pulser_is_lost(5.1)
    rig.output.pulser_left()
    assert rig.output.pulser_is_lost(0)


@pytest.mark.parametrize("lost", [True, False])
def test_clearing_forgets_a_pulser_that_is_lost(lost):
    (rig := Rig()).hear()
    rig.output.trip(Fault.PULSER_LOST, "")
    rig.clock.at_s += lost
    rig.output.clear()
    assert (rig.output.report is None) == lost


@pytest.mark.parametrize("state", OutputState)
@pytest.mark.parametrize("armed", [True, False])
def test_the_pulser_must_be_armed_just_when_it_was_told_to_be(state, armed):
    rig = Rig(state)
    assert (rig.output.pulser_disagrees(), rig.output.pulser_fault()) == (False, None)
    rig.hear(armed=armed)
    assert (rig.output.pulser_disagrees(), rig.output.pulser_fault()) == (armed != (state is ARMED), None)


@pytest.mark.parametrize(("late_ns", "counts"), [(-1, False), (0, True), (1, True)])
def test_a_report_from_before_the_last_change_says_nothing(late_ns, counts):
    rig = Rig(ARMED, at_s=2.0)
    rig.output.lease_burst(TRAIN, 2.0)
    rig.hear(handled_ns=2_000_000_000 + late_ns, fault="EMERGENCY_STOP", fault_detail="why")
    found = rig.output.pulser_disagrees(), rig.output.pulser_fault()
    assert found == ((True, (Fault.EMERGENCY_STOP, "why")) if counts else (False, None))


def test_the_battery_is_the_last_reports():
    rig = Rig()
    assert rig.output.battery_percent is None
    rig.hear(battery_percent=40)
    assert rig.output.battery_percent == 40


def test_it_is_idle_since_the_state_was_entered_or_the_last_pulse():
    rig = Rig(at_s=-20.0)
    rig.hear(last_pulse=replace(PULSE, at_s=-30.0))
    assert rig.output.idle_s(-20.0) == 10
    rig = Rig(ARMED, at_s=-20.0)
    assert rig.output.idle_s(50.0) == 70
    for pulse_s, idle_s in ((-21.0, 70), (7.0, 43)):
        rig.hear(last_pulse=replace(PULSE, at_s=pulse_s))
        assert rig.output.idle_s(50.0) == idle_s
