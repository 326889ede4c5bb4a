"""The pulser and its drivers, judged at the wires, with a `control` that may send anything."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.runtime import ipc
from footlift.settings.config import UnitConfig, Wiring
from footlift.stimulation import messages
from footlift.stimulation.ds8r_driver import dac_code
from footlift.stimulation.messages import Arm, Envelope, Lease, Train
from footlift.stimulation.pulser import Pulser, limits_of
from footlift.stimulation.service import PulserLoop
from tests.support.bench import HASOMEDS, SteppedClock, wired

TRAIN = Train(number=1, channel=2, current_ma=30, rise_ma=10, frequency_hz=25, pulse_count=10)


class Rig:
    def __init__(self, digest="checked", **wiring):
        config = UnitConfig(wiring=Wiring(**wiring))
        self.clock, self.pulses, self.outputs = SteppedClock(), [], []
        self.driver, panel, self.wires = wired(config, self.clock, self.pulses.append, self.outputs.append)
        self.twin = getattr(self.wires, "twin", None)
        self.pulser = Pulser(self.driver, panel, limits_of(config), digest, self.clock)
        self.send(Arm(dict.fromkeys(range(1, config.wiring.channels + 1), 40)))
        self.run(config.wiring.make.warm_up_s)

    def send(self, order):
        self.clock.sleep_until(self.clock.now_s() + 1e-6)
        self.pulser.wake()
        self.pulser.handle(Envelope(int(self.clock.now_s() * 1e9), order))
        self.pulser.drive()

    def run(self, duration_s, train=None):
        until_s = self.clock.now_s() + duration_s
        while self.clock.now_s() < until_s:
            self.send(Lease(train, self.clock.now_s() + 0.08) if train else messages.Heartbeat())
            self.clock.sleep_until(self.pulser.next_step_s)

    @property
    def off(self):
        """A Hasomed holds no current between pulses. Its high voltage is off unless the pulser is armed."""
        if self.twin:
            self.run(0.02)
            return self.twin.level == self.pulser.report().armed
        return (self.wires.dac_word, self.wires.channel) == (0x3000, 0)

    @property
    def fault(self):
        return self.pulser.report().fault


@pytest.fixture(params=["ds8r", *HASOMEDS])
def stimulator(request):
    return request.param


@pytest.fixture
def rig(stimulator):
    return Rig(stimulator=stimulator)


def test_starting_and_arming_write_zero_and_give_no_pulse(rig):
    rig.run(1)
    assert {output[1:] for output in rig.outputs} == (set() if rig.twin else {(0, 0x3000)})
    assert (rig.pulses, rig.fault) == ([], None)


def test_a_train_is_its_pulses_and_no_more_however_long_it_is_leased(rig):
    rig.run(2, TRAIN)
    assert [pulse[1:] for pulse in rig.pulses] == [(2, 10.0), (2, 20.0)] + [(2, 30.0)] * 8
    np.testing.assert_allclose(np.diff([pulse[0] for pulse in rig.pulses]), 0.04, atol=1e-5)
    assert rig.off


def test_a_lease_that_is_not_renewed_ends_the_train_for_good(rig):
    rig.run(0.05, TRAIN)
    leased_s = rig.clock.now_s()
    rig.run(0.1)
    assert rig.off
    rig.run(1, TRAIN)
    assert rig.pulses[-1].monotonic_s < leased_s + 0.08


def test_late_pulses_are_dropped_and_never_caught_up(rig):
    rig.run(0.03, TRAIN)
    rig.clock.sleep_until(rig.clock.now_s() + 0.03)
    rig.run(1, TRAIN)
    beats = [round((pulse[0] - rig.pulses[0][0]) * 25, 2) for pulse in rig.pulses]
    assert beats == [0, *range(2, 10)]


def test_after_a_freeze_the_outputs_go_to_zero_first(rig):
    rig.run(0.05, TRAIN)
    before = len(rig.pulses)
    rig.clock.sleep_until(rig.clock.now_s() + 0.5)
    rig.pulser.wake()
    assert rig.off
    rig.run(1, replace(TRAIN, number=2))
    assert (len(rig.pulses), rig.fault) == (before, "PULSER_LOST")


@pytest.mark.parametrize(
    "change",
    [
        {"current_ma": 40.1},
        {"current_ma": math.nan},
        {"channel": 5},
        {"frequency_hz": 51},
        {"rise_ma": 36},
        {"pulse_count": 126},
    ],
)
def test_a_request_outside_the_limits_is_a_latched_fault_and_is_not_clipped(rig, change):
    rig.run(0.1, replace(TRAIN, **change))
    rig.send(Arm({2: 40}))
    rig.wires.set_emergency_stop(pressed=True)
    rig.run(0.5, replace(TRAIN, number=2))
    assert (rig.pulses, rig.fault, rig.off) == ([], "LIMIT_EXCEEDED", True)
    rig.send(messages.Clear())
    assert (rig.fault, rig.pulser.report().armed) == (None, False)


@pytest.mark.parametrize(
    "order",
    [
        lambda now_s: Lease(replace(TRAIN, current_ma=35), now_s + 0.05),
        lambda now_s: Lease(replace(TRAIN, channel=1), now_s + 0.05),
        lambda now_s: Lease(TRAIN, now_s + 0.11),
        lambda now_s: Arm({2: 90}),
        lambda now_s: messages.ShowLevel(10),
    ],
)
def test_a_running_train_cannot_be_altered(rig, order):
    rig.run(0.05, TRAIN)
    rig.send(order(rig.clock.now_s()))
    assert (rig.fault, rig.off) == ("LIMIT_EXCEEDED", True)


def test_an_uncommissioned_pulser_cannot_be_armed(stimulator):
    rig = Rig(digest="", stimulator=stimulator)
    rig.run(0.5, TRAIN)
    assert (rig.pulses, rig.fault) == ([], "LIMIT_EXCEEDED")


@pytest.mark.parametrize(("mode", "pins"), [("4:8", (22, 23, 24, 25)), ("1:1", tuple(range(18, 26)))])
def test_each_channel_is_settled_before_its_pulse_and_held_after_it(mode, pins):
    rig = Rig(selector_mode=mode, selector_pins=pins, channels=8, selector_debounce_ms=5)
    for channel in range(1, 9):
        rig.run(0.05, replace(TRAIN, number=channel, channel=channel, pulse_count=1))
    assert [pulse.channel for pulse in rig.pulses] == list(range(1, 9))
    switches_s = [
        now[0] for last, now in zip(rig.outputs, rig.outputs[1:], strict=False) if now[1] != last[1]
    ]
    for pulse in rig.pulses:
        assert not [at_s for at_s in switches_s if -0.006 < at_s - pulse.monotonic_s < 0.0006]


@pytest.mark.parametrize(("mode", "levels"), [("4:8", [1, 1, 0, 0]), ("1:1", [0, 0, 1, 0])])
def test_channel_3_on_the_selector_pins(mode, levels):
    rig = Rig(selector_mode=mode)
    rig.run(0.02, replace(TRAIN, channel=3))
    assert [rig.wires.pins.pin(pin).state for pin in (22, 23, 24, 25)] == levels


def test_the_dac_word_follows_the_commissioned_scale_and_rounds_down():
    wiring = Wiring(full_scale_ma=90, offset_ma=-1)
    assert [dac_code(wiring, current_ma) for current_ma in (0, 44.5, 90)] == [0, 2047, 4095]
    assert dac_code(Wiring(offset_ma=1), 0.5) == 0


def test_dial_mode_never_touches_the_dac():
    rig = Rig(amplitude="dial")
    rig.run(1, TRAIN)
    assert (len(rig.pulses), rig.wires.dac_word) == (10, -1)


def test_the_emergency_stop_is_read_before_each_pulse(rig):
    rig.run(0.05, TRAIN)
    before = len(rig.pulses)
    rig.wires.set_emergency_stop(pressed=True)
    rig.run(0.5, TRAIN)
    assert (len(rig.pulses), rig.fault, rig.off) == (before, "EMERGENCY_STOP", True)


def test_sync_confirms_each_trigger():
    rig = Rig(sync_pin=16)
    rig.run(0.1, TRAIN)
    assert rig.fault is None
    before, rig.wires.sync_connected = len(rig.pulses), False
    rig.run(0.5, TRAIN)
    assert (len(rig.pulses), rig.fault) == (before + 1, "TRIGGER_UNCONFIRMED")


def test_a_stimulus_that_nobody_asked_for_is_a_fault():
    rig = Rig(sync_pin=16)
    rig.wires.fire()
    rig.run(0.02)
    assert rig.fault == "TRIGGER_UNEXPECTED"


@pytest.mark.parametrize(
    ("rise_ma", "expected_ma"),
    [(30, [30, 22, 14, 6, 0]), (10, [10, 20, 14, 6, 0])],
    ids=["at once", "rising"],
)
def test_a_ramp_falls_with_each_pulse_and_never_below_zero(rig, rise_ma, expected_ma):
    rig.run(0.3, replace(TRAIN, rise_ma=rise_ma, fall_ma=8, pulse_count=5))
    expected_ma = expected_ma[:-1] if rig.twin else expected_ma  # A Hasomed is sent no pulse of 0 mA.
    assert [pulse.current_ma for pulse in rig.pulses] == pytest.approx(expected_ma, abs=0.1)


LEASE = b'{"sent_ns":%d,"order":{"type":"Lease","expires_s":%f,"train":{"number":1,"channel":2,'
LEASE += b'"current_ma":%s,"rise_ma":10,"frequency_hz":25,"pulse_count":5}}}\n'


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        ((4_000_000, b"30"), None),
        ((-20_000_000, b"30"), "BAD_MESSAGE"),  # Older than the last.
        ((10**12, b"30"), "BAD_MESSAGE"),
        ((4_000_000, b"NaN"), "BAD_MESSAGE"),
        ((4_000_000, b'30,"extra":1'), "BAD_MESSAGE"),
        (b"\xff\xfe\n", "BAD_MESSAGE"),
        (b" " * 2000, "BAD_MESSAGE"),
    ],
    ids=["good", "replayed", "future", "nan", "unknown key", "not text", "oversized"],
)
def test_a_bad_message_is_a_latched_fault_with_no_pulse(rig, tmp_path, message, fault):
    rig.clock.sleep_until(rig.clock.now_s() + 1e-5)
    now_ns = round(rig.clock.now_s() * 1e9)
    if isinstance(message, tuple):
        message = LEASE % (now_ns + message[0], rig.clock.now_s() + 0.05, message[1])
    with ipc.listen(tmp_path / "s") as listener:
        loop = PulserLoop(rig.pulser, listener, rig.clock)
        with ipc.connect(tmp_path / "s") as control:
            loop.turn(calling=True)
            control.send(message)
            rig.clock.sleep_until(rig.clock.now_s() + 0.005)
            for _ in range(3):
                loop.turn(calling=False)
                rig.clock.sleep_until(rig.pulser.next_step_s)
            assert (rig.fault, len(rig.pulses)) == (fault, 0 if fault else 1)
        loop.turn(calling=False)
