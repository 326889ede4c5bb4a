"""The DS8R's Sync pulse lasts 100 µs, and is over before the kernel's thread can read the pin."""

import gc
import runpy
import sys
from unittest.mock import MagicMock

import gpiozero

from footlift.settings.config import Wiring
from footlift.stimulation.ds8r_driver import Ds8rDriver
from tests.stimulation.test_pulser import TRAIN, Rig
from tests.support.bench import SteppedClock

PI_5_REVISION = 0xD04170
IS_OUTPUT = 2


def test_a_sync_pulse_that_ends_before_its_level_is_read_still_confirms_its_trigger():
    rig = Rig(sync_pin=16)
    gc.collect()  # A pin holds its handler by a weak reference.
    rig.run(1, TRAIN)
    assert (len(rig.pulses), rig.fault) == (10, None)


def test_the_simulated_sync_pulse_is_lost_on_an_input_that_watches_both_edges():
    rig, seen = Rig(sync_pin=16), []
    rig.wires.pins.reset()
    both = gpiozero.DigitalInputDevice(16, pin_factory=rig.wires.pins)
    both.when_activated = lambda: seen.append("high")
    rig.wires.fire()
    assert seen == []
    both.pin.drive_high()
    assert seen == ["high"]


def test_the_pis_own_back_end_asks_for_rising_edges_and_counts_every_one(monkeypatch):
    lgpio, outputs = MagicMock(), set()
    lgpio.gpio_claim_output = lambda _, pin: outputs.add(pin)
    lgpio.gpio_get_mode = lambda _, pin: IS_OUTPUT if pin in outputs else 0
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    factory = runpy.run_module("gpiozero.pins.lgpio")["LGPIOFactory"]  # An import would keep the stand-in.
    monkeypatch.setattr(factory, "_get_revision", lambda _: PI_5_REVISION)
    with factory(chip=0) as pins:
        stimulator = Ds8rDriver(Wiring(sync_pin=16, amplitude="dial"), pins, SteppedClock())
        gc.collect()
        assert [call.args[1:3] for call in lgpio.gpio_claim_alert.mock_calls] == [(16, lgpio.RISING_EDGE)]
        report = lgpio.callback.call_args.args[3]
        for level in (1, 1, 0):
            report(0, 16, level, 1000)
        assert stimulator.unconfirmed == -3
