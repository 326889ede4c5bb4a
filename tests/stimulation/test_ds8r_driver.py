"""The DS8R's driver and the panel alone, on mock pins. `test_pulser.py` has them under the pulser."""

import warnings

import gpiozero
import pytest

from footlift.errors import FootliftError
from footlift.settings.config import Wiring
from footlift.sim.stimulator import SimulatedStimulator
from footlift.stimulation.ds8r_driver import D188, Ds8rDriver, dac_code
from footlift.stimulation.panel import Panel
from tests.support.bench import SteppedClock
from tests.support.fakes import read_back

START_S = 1000.0


class Rig:
    def __init__(self, **stated):
        wiring, self.clock, self.pulses, self.outputs = Wiring(**stated), SteppedClock(), [], []
        self.wires = SimulatedStimulator(wiring, self.clock, self.pulses.append, self.outputs.append)
        self.pin = self.wires.pins.pin
        self.stimulator = Ds8rDriver(wiring, self.wires.pins, self.clock)
        self.panel = Panel(wiring, self.wires.pins)

    def light(self):
        self.stimulator.select(3)
        self.stimulator.set_current(50)
        self.pin(17).state = True

    @property
    def levels(self):
        return self.pin(17).state, self.wires.dac_word, self.wires.channel


def broken(*_):
    raise OSError("the pin is gone")


@pytest.mark.parametrize(("gain", "top"), [(1, 4095), (2, 3200)])
def test_the_code_rounds_down_and_stays_on_the_scale(gain, top):
    wiring = Wiring(dac_gain=gain, full_scale_ma=90, offset_ma=-2)
    codes = [dac_code(wiring, current_ma) for current_ma in (-5, 0, 20.99, 89.999, 90, 200)]
    assert codes == [0, 0, {1: 1023, 2: 799}[gain], top - 1, top, top]


@pytest.mark.parametrize(("gain", "words"), [(1, [0x3FFF, 0x37FF, 0x3000]), (2, [0x1C80, 0x1640, 0x3000])])
@pytest.mark.parametrize("spi_device", [0, 1])
def test_each_gain_has_its_words_and_both_the_same_zero(gain, words, spi_device):
    rig = Rig(dac_gain=gain, spi_device=spi_device)
    for current_ma in (100, 50, 0):
        rig.stimulator.set_current(current_ma)
    assert [output.dac_word for output in rig.outputs] == [0x3000, *words]


@pytest.mark.parametrize("mode", ["4:8", "1:1"])
def test_each_channel_on_the_selector_pins(mode):
    pins = tuple(range(18, 26)) if mode == "1:1" else (22, 23, 24, 25)
    wiring = Wiring(selector_mode=read_back(mode), selector_pins=pins, channels=8)
    wires = SimulatedStimulator(wiring, SteppedClock(), [].append, [].append)
    selector = D188(wiring, wires.pins)
    for channel in (*range(1, 9), 0):
        selector.select(channel)
        high = [place for place, pin in enumerate(pins) if wires.pins.pin(pin).state]
        binary = [[], [0], [1], [0, 1], [2], [0, 2], [1, 2], [0, 1, 2], [3]][channel]
        assert high == (binary if mode == "4:8" else [channel - 1] if channel else [])


def test_it_starts_off_and_gpiozero_looks_for_no_other_pins():
    rig = Rig()
    assert (rig.levels, rig.pulses, rig.stimulator.pulses) == ((False, 0x3000, 0), [], 0)
    assert (rig.clock.now_s(), rig.stimulator.ready_s) == (START_S, START_S + 0.002)
    assert gpiozero.Device.pin_factory is rig.wires.pins


def test_a_dial_needs_no_dac_and_no_settling():
    rig = Rig(amplitude="dial")
    rig.clock.sleep_until(START_S + 1)
    rig.stimulator.set_current(30)
    assert (rig.wires.dac_word, rig.stimulator.ready_s) == (-1, START_S + 0.002)


def test_spi_that_gpiozero_would_imitate_is_refused(monkeypatch):
    wires = SimulatedStimulator(Wiring(), SteppedClock(), [].append, [].append)
    real = wires.pins.spi

    def imitated(**arguments):
        warnings.warn(gpiozero.SPISoftwareFallback("no SPI device"), stacklevel=1)
        return real(**arguments)

    monkeypatch.setattr(wires.pins, "spi", imitated)
    with warnings.catch_warnings(action="ignore"), pytest.raises(FootliftError, match="spidev0"):
        Ds8rDriver(Wiring(), wires.pins, SteppedClock())


def test_an_unplugged_emergency_stop_reads_as_pressed():
    rig = Rig()
    closed = [rig.panel.emergency_stop_closed]
    for pressed in (False, True):
        rig.wires.set_emergency_stop(pressed)
        closed.append(rig.panel.emergency_stop_closed)
    assert closed == [False, True, False]


def test_it_is_ready_once_both_the_selector_and_the_dac_have_settled():
    rig = Rig(selector_debounce_ms=7)
    rig.clock.sleep_until(START_S + 1)
    rig.stimulator.select(1)
    rig.stimulator.set_current(5)
    assert rig.stimulator.ready_s == pytest.approx(START_S + 1.009, abs=1e-9)
    rig.clock.sleep_until(START_S + 2)
    rig.stimulator.set_current(6)
    assert rig.stimulator.ready_s == pytest.approx(START_S + 2.002, abs=1e-9)


@pytest.mark.parametrize("change", ["select", "set_current"])
def test_a_pulse_is_one_short_edge_and_nothing_changes_until_it_is_over(change):
    rig = Rig(pulse_width_us=700)
    rig.stimulator.pulse()
    assert (len(rig.pulses), rig.stimulator.pulses, rig.pin(17).state) == (1, 1, False)
    assert rig.clock.now_s() == pytest.approx(START_S + 20e-6, abs=1e-9)
    getattr(rig.stimulator, change)(1)
    assert rig.outputs[-1].monotonic_s == pytest.approx(START_S + 20e-6 + 0.0014 + 0.001, abs=1e-9)


def test_the_trigger_goes_low_even_if_the_wait_fails():
    rig = Rig()
    rig.clock.sleep_until = broken
    with pytest.raises(OSError):
        rig.stimulator.pulse()
    assert not rig.pin(17).state


@pytest.mark.parametrize("offset_ma", [0, -2])
def test_off_lowers_the_trigger_the_current_and_the_channel(offset_ma):
    rig = Rig(offset_ma=offset_ma)
    rig.light()
    rig.stimulator.off()
    assert rig.levels == (False, 0x3000, 0)


@pytest.mark.parametrize(
    ("part", "method", "levels"),
    [("_trigger", "off", (True, 0x3000, 0)), ("_dac", "write", (False, 0x37FF, 0))],
)
def test_off_does_the_rest_if_one_part_fails(monkeypatch, part, method, levels):
    rig = Rig()
    rig.light()
    monkeypatch.setattr(getattr(rig.stimulator, part), method, broken)
    with pytest.raises(OSError):
        rig.stimulator.off()
    assert rig.levels == levels


def test_saturating_leaves_the_channel_before_it_gives_the_highest_word():
    rig = Rig()
    rig.stimulator.select(2)
    rig.stimulator.saturate()
    assert [output[1:] for output in rig.outputs[-2:]] == [(0, 0x3000), (0, 0x1FFF)]


def test_the_recording_pin_is_optional():
    for stated, levels in (({"recording_pin": 16}, [True, False]), ({}, [False, False])):
        rig, found = Rig(**stated), []
        for recording in (True, False):
            rig.panel.mark_recording(recording)
            found.append(rig.pin(16).state)
        assert found == levels


def test_each_trigger_is_unconfirmed_until_its_sync_and_only_with_a_sync_wire():
    rig = Rig(sync_pin=16)
    found = [rig.stimulator.unconfirmed]
    for connected in (True, True, False, False, False):
        rig.wires.sync_connected = connected
        rig.stimulator.pulse()
        found.append(rig.stimulator.unconfirmed)
    rig.stimulator.forget_unconfirmed()
    rig.wires.sync_connected = True
    rig.wires.fire()
    assert [*found, rig.stimulator.unconfirmed] == [0, 0, 0, 1, 2, 3, -1]
    unwired = Rig().stimulator
    unwired.pulse()
    assert unwired.unconfirmed == 0
