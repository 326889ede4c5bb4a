"""Each edge of the pulser, with a stimulator that only takes notes. `test_pulser.py` has the real wires."""

import math
import os

import pytest
from msgspec.structs import replace

from footlift.faults import Fault
from footlift.settings.config import Ceilings, UnitConfig, Wiring
from footlift.stimulation import messages
from footlift.stimulation.limits import Limits
from footlift.stimulation.messages import Arm, Envelope, Heartbeat, Lease, ShowLevel, Train
from footlift.stimulation.pulser import Pulser, limits_of
from footlift.texts import Message
from tests.support.fakes import read_back

# Floats hold this period exactly, and times start at 0, so that a limit can be met and not only passed.
PERIOD_S = 1 / 32
TRAIN = Train(number=1, channel=2, current_ma=30, rise_ma=12, frequency_hz=32, pulse_count=5)


def after(moment_s):
    return math.nextafter(moment_s, math.inf)


class Rig:
    """The pulser's clock, driver and panel."""

    def __init__(self, *orders, digest="checked", start_s=-1e-6, config=None):
        self.link, self.battery_percent, self.trouble, self.powered, self.drops = (
            "ready",
            None,
            None,
            False,
            False,
        )
        self.time_s, self.sent_ns = start_s, -len(orders)
        self.emergency_stop_closed, self.unconfirmed, self.ready_s = True, 0, 0.0
        self.channel, self.current_ma, self.recording = 0, 0, None
        self.given, self.currents_ma = [], []
        self.pulser = Pulser(self, self, limits_of(config or UnitConfig()), digest, self)
        self.time_s = max(start_s, 0.0)
        if orders:
            self.pulser.wake()
        for order in orders:
            self.sent_ns += 1
            self.pulser.handle(Envelope(self.sent_ns, order))

    def now_s(self):
        return self.time_s

    @property
    def pulses(self):
        return len(self.given)

    def select(self, channel):
        self.channel, self.ready_s = channel, max(self.ready_s, self.time_s)

    def set_current(self, current_ma):
        self.current_ma = current_ma
        self.currents_ma.append(current_ma)

    def pulse(self):
        if not self.drops:
            self.given.append((self.time_s, self.channel, self.current_ma))

    def power(self, on):
        self.powered = on

    def attend(self):
        return self.trouble

    def off(self):
        self.channel = self.current_ma = 0

    def forget_unconfirmed(self):
        self.unconfirmed = 0

    def mark_recording(self, recording):
        self.recording = recording

    def send(self, order):
        self.sent_ns = max(int(self.time_s * 1e9), self.sent_ns + 1)
        self.pulser.handle(Envelope(self.sent_ns, order))

    def turn(self, at_s, train=None):
        self.time_s = at_s
        self.pulser.wake()
        self.send(Lease(train, at_s + 0.09) if train else Heartbeat())
        self.pulser.drive()

    def run(self, until_s, train):
        while self.time_s < until_s:
            self.turn(self.time_s, train)
            assert self.pulser.next_step_s > self.time_s
            self.time_s = self.pulser.next_step_s

    @property
    def times_s(self):
        return [at_s for at_s, _, _ in self.given]

    @property
    def state(self):
        report = self.pulser.report()
        return report.fault or ("lit" if self.current_ma else "armed" if report.armed else "off")


def armed(*orders):
    return Rig(Arm({2: 40}), *orders)


def test_the_limits_are_those_of_the_configuration():
    config = UnitConfig(wiring=Wiring(channels=3, pulse_width_us=500), limits=Ceilings(60, 20, 9))
    assert limits_of(config) == Limits(60, 20, 3, 9, 0.0005)


def test_a_pulse_and_a_fault_are_news():
    rig = armed()
    assert rig.pulser.news == (None, 0)
    rig.run(PERIOD_S / 2, TRAIN)
    assert rig.pulser.news == (None, 1)
    rig.emergency_stop_closed = False
    rig.turn(rig.time_s)
    assert rig.pulser.news == (Fault.EMERGENCY_STOP, 1)


def test_the_report_at_the_start_and_after_a_pulse():
    report = messages.Report(os.getpid(), 3 * 10**9 - 1, False, None, "", True, "checked", 0, None)
    fresh = Rig(start_s=3.0)
    assert (fresh.pulser.report(), fresh.pulser.next_step_s) == (report, 3.01)
    rig = armed()
    rig.turn(0.0, TRAIN)
    last = messages.Pulse(0.0, 12, TRAIN)
    assert rig.pulser.report() == replace(report, handled_ns=1, armed=True, pulses=1, last_pulse=last)


@pytest.mark.parametrize(
    ("change", "given_ma", "written_ma"),
    [
        ({}, [12, 24, 30, 30, 30], [12, 24, 30]),
        ({"current_ma": 7}, [7] * 5, [7]),
        ({"current_ma": 30.0, "rise_ma": 30.0}, [30] * 5, [30]),
        ({"fall_ma": 8}, [12, 22, 14, 6, 0], [12, 22, 14, 6, 0]),
    ],
)
def test_a_train_rises_and_falls_on_its_beat_and_is_never_given_twice(change, given_ma, written_ma):
    rig = armed()
    rig.ready_s = 0.25
    rig.run(1, replace(TRAIN, **change))
    assert rig.given == [(0.25 + n * PERIOD_S, 2, each) for n, each in enumerate(given_ma)]
    assert (rig.currents_ma, rig.state, rig.channel) == (written_ma, "armed", 0)


def test_with_a_step_the_currents_and_the_greatest_rise_are_rounded_down():
    config = UnitConfig(wiring=Wiring(stimulator="p24"), limits=Ceilings(rise_ma=1.4))
    assert (limits_of(config).rise_ma, limits_of(config).step_ma) == (1, 0.5)
    rig = Rig(Arm({2: 40}), config=config)
    rig.run(1, replace(TRAIN, current_ma=2.9, rise_ma=0.7))
    assert [current_ma for *_, current_ma in rig.given] == [0.5, 1, 2, 2.5, 2.5]
    assert rig.pulser.report().last_pulse.current_ma == 2.5


def test_a_pulse_that_the_driver_drops_is_not_reported_and_is_no_step_of_the_rise():
    rig = armed()
    rig.drops = True
    rig.run(0.04, TRAIN)
    assert rig.pulser.report().last_pulse is None
    rig.drops = False
    rig.run(1, TRAIN)
    assert rig.given == [(2 * PERIOD_S, 2, 12), (3 * PERIOD_S, 2, 24), (4 * PERIOD_S, 2, 30)]


def test_the_high_voltage_is_on_only_while_armed():
    ends = messages.Release(), messages.Disarm(), messages.Clear(), messages.Latch("PROBE_LOST", "")
    assert [armed(order).powered for order in ends] == [True, False, False, False]
    assert not Rig(ShowLevel(10)).powered


def test_the_drivers_trouble_latches_even_while_disarmed_and_its_state_is_reported():
    rig = Rig()
    rig.trouble, rig.link, rig.battery_percent = (Fault.ELECTRODE_ERROR, "channel 2"), "silent", 40
    rig.pulser.drive()
    report = rig.pulser.report()
    assert (report.fault, report.fault_detail) == ("ELECTRODE_ERROR", "channel 2")
    assert (report.link, report.battery_percent) == ("silent", 40)


def test_only_a_train_with_a_higher_number_starts():
    rig = armed()
    for count, number in enumerate((0, 1, 1000, 1000, 999, 1001), 1):
        rig.run(count / 16, replace(TRAIN, number=int(str(number)), pulse_count=1))
        rig.time_s = count / 16
    assert rig.times_s == [1 / 16, 2 / 16, 5 / 16]


@pytest.mark.parametrize(("expires_s", "next_s"), [(0.09, PERIOD_S), (0.03, 0.03)])
def test_it_wakes_for_a_pulse_for_a_leases_end_and_each_10_ms(expires_s, next_s):
    rig = armed(Lease(TRAIN, expires_s))
    rig.pulser.drive()
    assert rig.pulser.next_step_s == 0.01
    rig.turn(0.025)
    assert rig.pulser.next_step_s == next_s


@pytest.mark.parametrize("step", ["wake", "drive"])
@pytest.mark.parametrize(("at_s", "state"), [(0.0199, "lit"), (0.02, "armed"), (0.021, "armed")])
def test_the_output_goes_off_as_the_lease_ends(step, at_s, state):
    rig = armed(Lease(TRAIN, 0.02))
    rig.time_s = at_s
    getattr(rig.pulser, step)()
    assert (rig.state, rig.given) == (state, [])


@pytest.mark.parametrize("at_s", [0.02, 0.03])
def test_a_lease_that_is_over_on_arrival_selects_nothing_and_uses_its_train_up(at_s):
    rig = armed()
    rig.time_s = at_s
    rig.send(Lease(TRAIN, 0.02))
    rig.run(0.2, TRAIN)
    assert (rig.state, rig.currents_ma) == ("armed", [])


@pytest.mark.parametrize(("late_s", "first_s"), [(0.004, [0.004]), (after(0.004), []), (0.03, [])])
def test_a_pulse_may_be_4_ms_late_and_the_next_keeps_the_beat(late_s, first_s):
    rig = armed(Lease(TRAIN, 0.09))
    rig.time_s = late_s
    rig.run(0.07, TRAIN)
    assert rig.times_s == [*first_s, PERIOD_S, 2 * PERIOD_S]


def test_pulses_that_were_missed_are_dropped_from_the_train():
    rig = armed()
    rig.run(0.04, TRAIN)
    rig.time_s = 3.25 * PERIOD_S
    rig.run(1, TRAIN)
    assert rig.times_s == [0, PERIOD_S, 4 * PERIOD_S]


def test_no_pulse_comes_before_the_stimulator_is_ready():
    rig = armed(Lease(TRAIN, 0.09))
    rig.ready_s = 0.001
    rig.run(0.04, TRAIN)
    assert rig.times_s == [PERIOD_S]


def test_a_late_pulse_is_never_followed_faster_than_the_highest_rate():
    train = replace(TRAIN, frequency_hz=50, pulse_count=3)
    rig = armed(Lease(train, 0.09))
    rig.time_s = 0.003
    rig.run(0.2, train)
    assert rig.times_s == pytest.approx([0.003, 0.023, 0.043])


@pytest.mark.parametrize(("last_s", "pulses"), [(1.5 * PERIOD_S, 2), (after(1.5 * PERIOD_S), 1)])
def test_a_train_that_has_slipped_by_over_half_a_period_loses_its_last_pulse(monkeypatch, last_s, pulses):
    monkeypatch.setattr("footlift.stimulation.pulser.MAX_LATENESS_S", 1)
    train = replace(TRAIN, pulse_count=2)
    rig = armed(Lease(train, 0.09))
    rig.time_s = last_s - 0.02
    rig.run(0.2, train)
    assert rig.pulses == pulses


@pytest.mark.parametrize("order", [Arm({2: 40}), ShowLevel(10)])
@pytest.mark.parametrize(
    ("step", "limit_s", "fault"), [("wake", 0.1, "PULSER_LOST"), ("drive", 0.15, "CONTROL_LOST")]
)
def test_a_stall_or_a_silence_is_a_fault_only_while_live(order, step, limit_s, fault):
    found = []
    for orders, at_s in (
        ([order], limit_s),
        ([order], after(limit_s)),
        ([], 9),
        ([order, messages.Disarm()], 9),
    ):
        rig = Rig(*orders)
        rig.time_s = at_s
        getattr(rig.pulser, step)()
        found.append(rig.pulser.report().fault)
    assert found == [None, fault, None, None]


@pytest.mark.parametrize(("silent_s", "state"), [(0.149, "armed"), (0.151, "CONTROL_LOST")])
def test_the_silence_counts_from_the_last_order_however_long_the_uptime(silent_s, state):
    rig = Rig(start_s=7e6)
    rig.send(Arm({2: 40}))
    rig.time_s += silent_s
    rig.pulser.drive()
    assert rig.state == state


@pytest.mark.parametrize(
    ("wires", "since_s", "state"),
    [
        ({"emergency_stop_closed": False}, 0.001, "EMERGENCY_STOP"),
        ({"link": "absent"}, 0.001, "STIMULATOR_LOST"),
        ({"link": "silent"}, 0.001, "STIMULATOR_LOST"),
        ({"link": read_back("ready")}, 0.001, "lit"),
        ({"trouble": (Fault.ELECTRODE_ERROR, "")}, PERIOD_S, "ELECTRODE_ERROR"),
        ({"unconfirmed": -1}, 0.001, "TRIGGER_UNEXPECTED"),
        ({"unconfirmed": 1}, 0.015, "lit"),
        ({"unconfirmed": 1}, after(0.015), "TRIGGER_UNCONFIRMED"),
        ({"emergency_stop_closed": False}, PERIOD_S, "EMERGENCY_STOP"),
    ],
)
def test_a_hazard_on_the_wires_comes_before_the_next_pulse(wires, since_s, state):
    rig = armed()
    rig.turn(0.0, TRAIN)
    vars(rig).update(wires)
    rig.turn(since_s, TRAIN)
    assert (rig.state, rig.pulses, bool(rig.channel)) == (state, 1, state == "lit")


def test_the_wait_for_a_sync_counts_from_the_last_pulse():
    rig = armed()
    rig.run(0.035, TRAIN)
    rig.unconfirmed = 1
    rig.turn(PERIOD_S + 0.014, TRAIN)
    assert rig.state == "lit"


@pytest.mark.parametrize(("order", "state"), [(Arm({2: 40}), "armed"), (ShowLevel(10), "lit")])
def test_what_the_sync_wire_saw_while_off_is_forgotten(order, state):
    rig = Rig()
    rig.unconfirmed = -1
    rig.send(order)
    rig.pulser.drive()
    assert rig.state == state


@pytest.mark.parametrize(
    ("after_ns", "obeyed"), [(-2, False), (-1, False), (0, True), (1000, True), (1001, False)]
)
def test_an_order_from_before_the_start_or_from_the_future_is_a_fault(after_ns, obeyed):
    rig = Rig(start_s=3.0)
    rig.pulser.handle(Envelope(3 * 10**9 + after_ns, messages.MarkRecording(True)))
    assert (rig.state, rig.recording) == (("off", True) if obeyed else ("BAD_MESSAGE", None))


@pytest.mark.parametrize(("lease_s", "state"), [(0.099, "lit"), (0.101, "LIMIT_EXCEEDED")])
def test_a_lease_lasts_100_ms_from_its_sending_however_long_the_uptime(lease_s, state):
    rig = Rig(start_s=7e6 + 0.5)
    rig.send(Arm({2: 40}))
    rig.send(Lease(TRAIN, rig.time_s + lease_s))
    assert rig.state == state


@pytest.mark.parametrize(
    ("orders", "detail"),
    [
        ([Lease(TRAIN, 0.05)], "channel 2 is not armed"),
        ([Arm({2: 29}), Lease(TRAIN, 0.05)], "current_ma is 30, outside 0 to 29"),
        ([Arm({2: 101})], "maximum_ma is 101, outside 0 to 100"),
        ([ShowLevel(21)], "shown_ma is 21, outside 0 to 20"),
        ([Arm({2: 40}), Arm({2: 40})], "already armed"),
        ([Arm({2: 40}), ShowLevel(10)], "already armed"),
        (
            [Arm({2: 40}), Lease(TRAIN, 0.05), Lease(replace(TRAIN, number=2), 0.05)],
            "the running train was altered",
        ),
    ],
)
def test_an_order_outside_the_limits_latches_and_says_why(orders, detail):
    rig = Rig(*orders)
    report = rig.pulser.report()
    assert (report.fault, report.fault_detail, report.armed, rig.current_ma) == (
        "LIMIT_EXCEEDED",
        detail,
        False,
        0,
    )


def test_an_equal_train_renews_the_lease():
    rig = armed(Lease(TRAIN, 0.01), Lease(replace(TRAIN), 0.05))
    rig.turn(0.02)
    assert rig.state == "lit"


def test_wiring_that_is_not_commissioned_is_never_live():
    assert [Rig(order, digest="").state for order in (Arm({2: 40}), ShowLevel(10))] == ["LIMIT_EXCEEDED"] * 2


def test_trains_may_not_follow_too_closely_or_add_up_to_over_5_s():
    rig = armed()
    rig.turn(0.0, replace(TRAIN, pulse_count=1))
    rig.turn(0.019, replace(TRAIN, number=2))
    assert (rig.state, rig.pulses) == ("LIMIT_EXCEEDED", 1)
    rig = armed()
    rig.run(4.03, replace(TRAIN, pulse_count=128))
    rig.run(6, replace(TRAIN, number=2, pulse_count=128))
    assert "unbroken" in rig.pulser.report().fault_detail and 4.95 < rig.times_s[-1] <= 5


@pytest.mark.parametrize(
    ("orders", "state"),
    [
        ([ShowLevel(10), Arm({2: 40})], "armed"),
        ([ShowLevel(10), messages.Release()], "off"),
        ([Arm({2: 40}), Lease(TRAIN, 0.05), messages.Release()], "armed"),
        ([Arm({2: 40}), Lease(TRAIN, 0.05), messages.Disarm()], "off"),
        ([Arm({2: 40}), Lease(TRAIN, 0.05), messages.Clear()], "off"),
        ([messages.Latch("no such fault", "")], "BAD_MESSAGE"),
    ],
)
def test_each_way_to_end_the_output(orders, state):
    rig = Rig(*orders)
    rig.pulser.drive()
    assert (rig.state, rig.given) == (state, [])


def test_the_first_fault_is_kept_and_nothing_but_the_recording_pin_moves_until_it_is_cleared():
    later = (Arm({2: 40}), ShowLevel(10), messages.MarkRecording(True), messages.Disarm())
    rig = armed(messages.Latch("PROBE_LOST", "x" * 200), *later)
    rig.pulser.latch(Fault.CONTROL_LOST, "later")
    assert (rig.state, rig.pulser.report().fault_detail) == ("PROBE_LOST", "x" * 100)
    assert (rig.currents_ma, rig.recording) == ([], True)
    rig.send(messages.Clear())
    assert (rig.state, rig.pulser.report().fault_detail) == ("off", "")


@pytest.mark.parametrize(("orders", "state"), [([], "off"), ([Arm({2: 40})], "CONTROL_LOST")])
def test_when_control_leaves_the_recording_ends(orders, state):
    rig = Rig(*orders)
    rig.pulser.control_left()
    assert (rig.state, rig.recording) == (state, False)


@pytest.mark.parametrize(("length", "is_whole"), [(5, True), (100, True), (101, False)])
def test_a_detail_keeps_its_translation_unless_it_must_be_cut(length, is_whole):
    rig = Rig()
    rig.pulser.latch(Fault.ELECTRODE_ERROR, Message("x" * length, "its ID"))
    assert (rig.pulser.report().fault_detail.id == "its ID") == is_whole
