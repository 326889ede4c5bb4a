"""The pulser with a RehaMove3 or P24, judged at the twin: on the stepped clock, then on a pseudo-terminal."""

import contextlib
import fcntl
import os
import struct
import termios
import time

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.cli import commission as command
from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.settings.config import UnitConfig, Wiring, load_config, wiring_digest
from footlift.settings.config_writer import save_config, with_stimulator
from footlift.sim.commissioned import simulated_config
from footlift.sim.hasomed import IDENTITY, HasomedTwin, PseudoTerminal
from footlift.sim.stimulator import SimulatedHasomed
from footlift.stimulation import messages, serial_port, usb
from footlift.stimulation.commissioning import commission
from footlift.stimulation.hasomed import Hasomed
from footlift.stimulation.panel import Panel
from footlift.stimulation.serial_port import SerialPort
from footlift.texts import to_json
from tests.stimulation import test_commissioning
from tests.stimulation.test_pulser import TRAIN, Rig
from tests.support.bench import HASOMEDS, SteppedClock
from tests.support.usb import P24, REHAMOVE3, plug_in

LONG = replace(TRAIN, frequency_hz=50, pulse_count=200)


@pytest.fixture(params=HASOMEDS)
def stimulator(request):
    return request.param


@pytest.fixture
def rig(stimulator):
    """In the middle of a train."""
    rig = Rig(stimulator=stimulator)
    rig.run(0.11, LONG)
    return rig


def frozen_control(rig, duration_s):
    until_s = rig.clock.now_s() + duration_s
    while rig.clock.now_s() < until_s:
        rig.pulser.wake()
        rig.pulser.drive()
        rig.clock.sleep_until(min(rig.pulser.next_step_s, until_s))


def test_each_channel_and_the_width_reach_the_device(stimulator):
    channels = 8 if stimulator == "p24" else 4
    rig = Rig(stimulator=stimulator, channels=channels, pulse_width_us=240)
    for channel in range(1, channels + 1):
        rig.run(0.05, replace(TRAIN, number=channel, channel=channel, rise_ma=12.9, pulse_count=1))
        assert rig.twin.last_points == [(240, 12.5), (100, 0), (240, -12.5)]
    assert ([pulse.channel for pulse in rig.pulses], rig.fault) == (list(range(1, channels + 1)), None)


@pytest.mark.parametrize(
    ("trouble", "fault", "cause", "further"),
    [
        ({"pulse_results": {2: 10}}, "ELECTRODE_ERROR", "electrode error", 0),
        ({"plugged_in": False}, "STIMULATOR_LOST", "its cable is unplugged", 0),
        ({"level": 0}, "STIMULATOR_LOST", "it has restarted", 0),
        ({"spoil": lambda answer: b""}, "TRIGGER_UNCONFIRMED", "no answer", 1),
        ({"late_s": 0.08}, "TRIGGER_UNCONFIRMED", "no answer", 1),
        (
            {"spoil": lambda answer: answer[:-2] + b"?\x0f"},
            "STIMULATOR_ERROR",
            "a garbled or wrong answer",
            1,
        ),
    ],
)
def test_what_the_device_says_or_fails_to_say_latches_and_stops_it(rig, trouble, fault, cause, further):
    before, sound = len(rig.pulses), {key: getattr(rig.twin, key) for key in trouble.keys() - {"level"}}
    vars(rig.twin).update(trouble)
    rig.run(0.3, LONG)
    report = rig.pulser.report()
    assert (report.fault, report.fault_detail, report.armed) == (fault, f"channel 2, blue: {cause}", False)
    assert rig.twin.level == (not rig.twin.plugged_in)
    assert len(to_json(report)) < messages.MAX_MESSAGE_BYTES
    vars(rig.twin).update(sound)
    rig.run(1.5, replace(LONG, number=2))
    assert (len(rig.pulses), rig.twin.level, rig.pulser.report().link) == (before + further, 0, "ready")
    for order in (messages.Clear(), messages.Arm({2: 40})):
        rig.send(order)
    rig.run(0.2, replace(LONG, number=3))
    assert (rig.fault, len(rig.pulses) > before + 5) == (None, True)


def test_answers_in_pieces_or_a_little_late_cost_only_pulses_unless_that_goes_on(rig):
    for piece_bytes, late_s in ((8, 0), (100, 0), (100, 0.025)):
        rig.twin.piece_bytes, rig.twin.late_s = piece_bytes, late_s
        rig.run(0.3, LONG)
    assert (rig.fault, len(rig.pulses) > 20) == (None, True)
    assert np.diff([pulse.monotonic_s for pulse in rig.pulses]).min() > 0.02 - 1e-9
    rig.run(0.6, LONG)
    assert (rig.fault, rig.pulser.report().fault_detail) == (
        "STIMULATOR_ERROR",
        "channel 2, blue: it answers too slowly",
    )


@pytest.mark.parametrize("stall", ["port_is_full", "port_is_stalled", "is_stalled"])
def test_a_port_that_stalls_and_then_drains_gives_no_late_pulse_or_one_from_within_the_device(
    stimulator, stall
):
    late = []
    for stalls_after_s in np.arange(0, 0.09, 0.007):
        for lasts_s in (0.015, 0.04, 0.3, 2):
            rig = Rig(stimulator=stimulator)
            rig.run(0.05 + stalls_after_s / 7, LONG)
            leased_s = rig.clock.now_s()
            frozen_control(rig, stalls_after_s)
            setattr(rig.twin, stall, True)
            frozen_control(rig, lasts_s)
            setattr(rig.twin, stall, False)
            frozen_control(rig, 1.2)
            late.append(sum(pulse.monotonic_s > leased_s + 0.1 for pulse in rig.pulses))
            assert rig.twin.level == 0
    assert max(late) == (stall == "is_stalled")


def test_a_device_that_was_left_in_its_mid_level_is_stopped_at_start_up(stimulator):
    config, clock = simulated_config(stimulator), SteppedClock()
    twin = HasomedTwin(config.wiring.make.name, clock, None)
    twin.level = 2
    driver = Hasomed(config).open_port(twin.connect, clock)
    driver.shut_down()
    assert (twin.level, driver.link) == (0, "ready")


# Commissioning.


class Technician(test_commissioning.Technician):
    def __init__(self, stimulator):
        self.clock, self.pulses, self.stop_works, self.hold_s = SteppedClock(), [], True, 0.5
        self.config = with_stimulator(UnitConfig(), stimulator)
        self.wires = SimulatedHasomed(self.config.wiring, self.clock, self.pulses.append)

    def run(self):
        device, panel = Hasomed(self.config), Panel(self.config.wiring, self.wires.pins)
        return commission(
            device, device.open_port(self.wires.twin.connect, self.clock), panel, self, self.clock
        )

    def number(self, question):
        assert self.wires.twin.level == 0  # The high voltage is off while the leads are moved.
        return self.pulses[-1].channel


def test_commissioning_pulses_each_channel_and_keeps_the_devices_identity(stimulator):
    technician = Technician(stimulator)
    wiring = technician.run().wiring
    assert (wiring.stimulator, wiring.stimulator_id) == (stimulator, IDENTITY)
    assert {pulse[1:] for pulse in technician.pulses} == {(n + 1, 5) for n in range(wiring.make.channels)}


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"plugged_in": False}, "P24 is not found"),
        ({"is_stalled": True}, "P24 does not answer"),
        ({"pulse_results": {3: 10}}, "channel 3, black: electrode error"),
    ],
)
def test_commissioning_fails_with_the_cause(trouble, words):
    technician = Technician("p24")
    vars(technician.wires.twin).update(trouble)
    with pytest.raises(FootliftError, match=words):
        technician.run()
    assert technician.wires.twin.level == 0


@pytest.mark.parametrize(("answer", "words"), [("number", "Channel 1, red, was"), ("confirm", "do not use")])
def test_commissioning_fails_on_what_the_oscilloscope_shows(answer, words):
    technician = Technician("rehamove3")
    setattr(technician, answer, lambda _: 0)
    with pytest.raises(FootliftError, match=words):
        technician.run()


def test_a_commissioning_that_is_begun_for_another_stimulator_ends_the_last(tmp_path, monkeypatch):
    def leave(*_):
        raise KeyboardInterrupt

    save_config(tmp_path / "unit.toml", simulated_config("p24"))
    monkeypatch.setattr(command, "read_line", lambda _: "y")
    monkeypatch.setattr(command.AtTerminal, "set_emergency_stop", leave)
    with pytest.raises(KeyboardInterrupt):
        command.commission(tmp_path, simulate=True, stimulator_key="rehamove3")
    config = load_config(tmp_path / "unit.toml")
    assert (config.wiring, config.is_commissioned(True)) == (Wiring(stimulator="rehamove3"), False)


def test_the_digest_covers_the_stimulator_and_its_identity_and_the_ds8rs_is_as_released():
    assert {wiring_digest(Wiring(stimulator=key), True) for key in (None, "ds8r")} == {"29a1b684a7f64aac"}
    p24 = Wiring(stimulator="p24", stimulator_id="A", stimulator_usb=P24)
    changes = {"stimulator": "rehamove3"}, {"stimulator_id": "B"}, {"stimulator_usb": f"{P24}0"}, {}
    assert len({wiring_digest(replace(p24, **change), False) for change in changes}) == 4


@pytest.mark.parametrize(
    ("lines", "refusal"),
    [
        ('stimulator = "rehamove3"\nchannels = 5', "line 3: wiring.channels: the RehaMove3 has 4 channels"),
        ('stimulator = "rehamove"', "line 2: wiring.stimulator"),
        ("stimulator_usb = '0403:6001:A\", RUN+=\"x'", "line 2: wiring.stimulator_usb"),
        ('stimulator = "p24"\nrecording_pin = 27', "GPIO 27 is used twice"),
    ],
)
def test_a_wrong_key_is_refused_by_line(tmp_path, lines, refusal):
    (tmp_path / "unit.toml").write_text(f"[wiring]\n{lines}\n")
    with pytest.raises(FootliftError, match=refusal):
        load_config(tmp_path / "unit.toml")


def test_the_ds8rs_keys_mean_nothing_to_a_hasomed_and_are_kept_for_its_return(tmp_path):
    ds8r = UnitConfig(wiring=Wiring(amplitude="dial", selector_mode="1:1", dac_gain=2))
    save_config(tmp_path / "unit.toml", with_stimulator(ds8r, "p24"))
    p24 = load_config(tmp_path / "unit.toml")
    assert (p24.dial_mode, p24.wiring.channels) == (False, 8)
    assert with_stimulator(p24, "ds8r").wiring == replace(ds8r.wiring, stimulator="ds8r")
    with pytest.raises(FootliftError, match="GPIO 17 is used twice"):
        with_stimulator(replace(p24, wiring=replace(p24.wiring, emergency_stop_pin=17)), "ds8r")


# The port.


def test_the_port_is_found_by_the_devices_identity_whatever_its_number(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "SYSFS", tmp_path)
    opened, clock = [], SteppedClock()
    twin = HasomedTwin("RehaMove3", clock, None)
    monkeypatch.setattr(serial_port, "SerialPort", lambda path: opened.append(path) or twin)
    for name, identity in (("ttyUSB0", "0403:6001:OTHER"), ("ttyACM0", P24), ("ttyUSB7", REHAMOVE3)):
        plug_in(tmp_path, name, identity)
    for identity, link in ((None, "absent"), (REHAMOVE3[:-1], "absent"), (REHAMOVE3, "ready")):
        config = UnitConfig(wiring=Wiring(stimulator="rehamove3", stimulator_usb=identity))
        driver = Hasomed(config).open(None, clock)
        driver.shut_down()
        assert driver.link == link
    assert opened == ["/dev/ttyUSB7"]


def test_setting_up_takes_the_stated_device_or_the_only_one(tmp_path):
    config = with_stimulator(UnitConfig(), "rehamove3")
    plug_in(tmp_path, "ttyACM0", P24)
    with pytest.raises(FootliftError, match="No RehaMove3 is found"):
        usb.with_plugged_in(config, tmp_path)
    plug_in(tmp_path, "ttyUSB1", REHAMOVE3)
    found = usb.with_plugged_in(config, tmp_path)
    assert found.wiring.stimulator_usb == REHAMOVE3
    plug_in(tmp_path, "ttyUSB0", "0403:6001:OTHER")
    assert usb.with_plugged_in(found, tmp_path) == found
    with pytest.raises(FootliftError, match="Unplug the others"):
        usb.with_plugged_in(config, tmp_path)
    plug_in(tmp_path / "odd", "ttyUSB0", '0403:6001:"*')
    with pytest.raises(FootliftError, match="cannot be used"):
        usb.with_plugged_in(config, tmp_path / "odd")


@pytest.fixture
def terminal():
    far_end, near_end = os.openpty()
    with contextlib.closing(SerialPort(os.ttyname(near_end))) as port:
        yield port, far_end, near_end
    os.close(far_end)
    os.close(near_end)


def test_the_line_is_set_as_the_maker_asks_and_a_second_program_is_kept_out(terminal):
    _, _, near_end = terminal
    _, _, flags, _, _, speed, _ = termios.tcgetattr(near_end)
    wanted = termios.CS8 | termios.CSTOPB | termios.CRTSCTS
    assert (speed, flags & (wanted | termios.PARENB)) == (termios.B3000000, wanted)
    with pytest.raises(OSError, match="lock"):
        SerialPort(os.ttyname(near_end))


def test_a_full_or_silent_port_never_blocks_and_discarding_reaches_the_kernel(terminal):
    port, far_end, _ = terminal
    fcntl.ioctl(far_end, termios.TIOCPKT, struct.pack("i", 1))
    assert port.read() == b""
    assert not all(port.write(bytes(1000)) for _ in range(1000))
    port.discard()
    assert os.read(far_end, 1)[0] & termios.TIOCPKT_FLUSHWRITE


def test_on_a_pseudo_terminal_a_pulse_is_answered_and_an_unplugged_cable_is_seen(stimulator):
    config, clock, pulses, sent = simulated_config(stimulator), Clock(), [], []
    twin = HasomedTwin(config.wiring.make.name, clock, lambda *pulse: pulses.append(pulse[1:]))
    twin.piece_bytes = 9
    driver = Hasomed(config).open_port(lambda: PseudoTerminal(twin, sent.append), clock)
    driver.select(3)
    driver.set_current(7.5)
    deadline_s = time.monotonic() + 20
    while not pulses and time.monotonic() < deadline_s:
        driver.power(True)
        driver.attend()
        driver.pulse()
        time.sleep(0.002)
    twin.plugged_in = False
    assert (pulses, driver.attend()[1]) == ([(3, 7.5)], "channel 3, black: its cable is unplugged")
    assert sent[0] == bytes.fromhex("F0 81 55 81 59 81 15 81 D1 00 04 0F")
    assert (driver.shut_down(), driver.link) == (None, "absent")
