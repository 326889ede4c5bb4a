import signal
import sys
from dataclasses import replace
from types import SimpleNamespace

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory

from footlift.cli import commission as command
from footlift.errors import FootliftError
from footlift.settings.config import Ceilings, UnitConfig, Wiring
from footlift.sim.circuit import CIRCUITS
from footlift.sim.stimulator import DIAL_MA, SimulatedStimulator
from footlift.stimulation import pi
from footlift.stimulation.commissioning import commission
from footlift.stimulation.ds8r import Ds8r
from footlift.stimulation.panel import Panel
from tests.support.bench import SteppedClock


class Technician:
    """Reads the simulated instruments, which may be wired otherwise than the configuration says."""

    def __init__(self, actual=None, display=lambda current_ma: current_ma, stop_works=True, hold_s=0.5):
        self.clock, self.pulses = SteppedClock(), []
        self.wires = SimulatedStimulator(actual or Wiring(), self.clock, self.pulses.append, lambda _: None)
        self.display, self.stop_works, self.hold_s = display, stop_works, hold_s

    def run(self, config=None):
        config = config or UnitConfig()
        ds8r, pins = Ds8r(config), self.wires.pins
        return commission(ds8r, ds8r.open(pins, self.clock), Panel(config.wiring, pins), self, self.clock)

    def confirm(self, question):
        return self.pulses[-1].monotonic_s > self.pressed_s

    def number(self, question):
        return self.pulses[-1].channel if "D188" in question else self.display(self.wires.display_ma)

    def set_emergency_stop(self, pressed):
        self.wires.set_emergency_stop(pressed and self.stop_works)

    def start_holding(self, instruction):
        self.pressed_s = self.clock.now_s()

    def holding(self, timeout_s):
        self.clock.sleep_until(self.clock.now_s() + timeout_s + 1e-6)
        since_s = self.clock.now_s() - self.pressed_s
        return None if since_s > 2 else since_s < self.hold_s


def test_it_measures_scale_and_offset_and_pulses_only_while_the_button_is_held():
    technician = Technician(display=lambda current_ma: 0.9 * current_ma + 0.5)
    config = technician.run()
    assert (config.wiring.full_scale_ma, config.wiring.offset_ma, config.limits.ceiling_ma) == (
        90.5,
        0.5,
        90.5,
    )
    assert [pulse.channel for pulse in technician.pulses] == [n for n in (1, 2, 3, 4) for _ in range(6)]
    assert (technician.wires.dac_word, technician.wires.channel) == (0x3000, 0)


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ({"stop_works": False}, "closed while it is pressed"),
        ({"display": lambda current_ma: 10 * current_ma}, "amplitude limit"),
        ({"display": lambda current_ma: 20}, "control mode"),
        ({"display": lambda current_ma: current_ma + 3}, "zero the Control input"),
        ({"display": lambda current_ma: min(current_ma, 60)}, "not on one line"),
        ({"actual": Wiring(selector_mode="1:1")}, "Channel 3 was selected, and 0"),
        ({"hold_s": 0}, "not held"),
    ],
)
def test_each_wiring_mistake_fails_it(flaw, words):
    technician = Technician(**flaw)
    with pytest.raises(FootliftError, match=words):
        technician.run()
    assert (technician.wires.dac_word, technician.wires.channel) == (0x3000, 0)


def test_a_ds8r_that_does_not_fire_is_traced_to_its_output_enable():
    technician = Technician()
    technician.confirm = lambda _: False
    with pytest.raises(FootliftError, match="Output Enable"):
        technician.run()


@pytest.mark.parametrize(("lit", "asleep"), [(0, True), (2, False)])
def test_only_a_dark_d188_is_traced_to_standby_and_its_leds(lit, asleep):
    technician = Technician()
    technician.number = lambda question: lit if "D188" in question else technician.wires.display_ma
    with pytest.raises(FootliftError, match="D188's mode") as failure:
        technician.run()
    assert ("Standby, and switch its LEDs on" in str(failure.value)) == asleep


@pytest.mark.parametrize(("amplitude", "step"), [("dac", "zero it"), ("dial", "dial to 5 mA")])
def test_the_instruments_are_set_up_before_the_first_question(tmp_path, monkeypatch, capsys, amplitude, step):
    shown_ma = []

    def refuse(technician, _question):
        shown_ma.append(technician.simulated.display_ma)
        return False

    (tmp_path / "unit.toml").write_text(f'[wiring]\namplitude = "{amplitude}"')
    monkeypatch.setattr(command.AtTerminal, "confirm", refuse)
    with pytest.raises(FootliftError, match="Disconnect the person"):
        command.commission(tmp_path, simulate=True)
    steps = capsys.readouterr().out.splitlines()
    for words, line in zip(
        (
            "dummy load",
            "300 us, amplitude limit 1000 mA",
            step,
            "Output Enable",
            "Standby",
            "4:8",
            "oscilloscope",
        ),
        steps,
        strict=True,
    ):
        assert words in line
    assert shown_ma == [0 if amplitude == "dac" else DIAL_MA]


@pytest.mark.parametrize(("gain", "full_scale_ma"), [(None, 100), (1, 100), (2, 91.7)])
def test_it_measures_each_circuit_and_keeps_the_gain(gain, full_scale_ma):
    wiring = Wiring(dac_gain=gain)
    config = Technician(actual=wiring).run(UnitConfig(wiring=wiring))
    assert config.wiring.dac_gain == gain
    assert config.limits.ceiling_ma == config.wiring.full_scale_ma == pytest.approx(full_scale_ma, abs=0.11)


@pytest.mark.parametrize(
    ("gain", "circuit", "words"),
    [
        (2, CIRCUITS[1], "shows 161.2 mA.*dac_gain"),
        (None, CIRCUITS[2], "ends at 58.* mA.*dac_gain = 2"),
        (2, replace(CIRCUITS[2], supply_v=5), "shows 117.3 mA.*3.3 V"),
        (2, replace(CIRCUITS[2], lower_ohms=CIRCUITS[2].lower_ohms[1:]), "shows 147 mA.*resistors"),
    ],
)
def test_a_gain_that_does_not_match_the_circuit_fails_it_before_any_pulse(gain, circuit, words):
    technician = Technician()
    technician.wires.circuit = circuit
    with pytest.raises(FootliftError, match=words):
        technician.run(UnitConfig(wiring=Wiring(dac_gain=gain)))
    assert (technician.pulses, technician.wires.dac_word, technician.wires.channel) == ([], 0x3000, 0)


def test_an_amplitude_limit_that_someone_could_clear_fails_it():
    technician = Technician(Wiring(dac_gain=2), display=lambda current_ma: current_ma / 5)
    with pytest.raises(FootliftError, match=r"ends at 18.* amplitude limit to 1000"):
        technician.run(UnitConfig(wiring=Wiring(dac_gain=2)))


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT, signal.SIGTSTP])
def test_a_session_that_drops_leaves_the_dac_at_zero(tmp_path, monkeypatch, ending):
    shown_ma = []

    def drop(technician, _question):
        shown_ma.append(technician.simulated.display_ma)
        signal.raise_signal(ending)

    (tmp_path / "unit.toml").write_text("[wiring]\ndac_gain = 2")
    monkeypatch.setattr(command, "read_line", lambda _: "y")
    monkeypatch.setattr(command.AtTerminal, "number", drop)
    with pytest.raises(KeyboardInterrupt):
        command.commission(tmp_path, simulate=True)
    last_word = int((tmp_path / "simulated-outputs.csv").read_text().rpartition(",")[2])
    assert (shown_ma[0] > 90, last_word & 0xFFF) == (True, 0)


def test_a_lower_scale_of_ones_own_passes_once_the_configuration_states_it():
    technician = Technician(display=lambda current_ma: 0.6 * current_ma)
    config = technician.run(UnitConfig(wiring=Wiring(full_scale_ma=59), limits=Ceilings(ceiling_ma=50)))
    assert (config.wiring.dac_gain, config.wiring.full_scale_ma) == (None, 60)


def test_a_missing_pin_library_is_an_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "lgpio", None)
    with pytest.raises(FootliftError, match="lgpio is missing"):
        pi.open_on_pi(Ds8r(UnitConfig()), Wiring(), SteppedClock())


def test_a_missing_spi_device_is_an_error_and_not_a_fall_back(monkeypatch):
    class WithoutSpi(MockFactory):
        def _get_spi_class(self, shared, hardware):
            if hardware:
                raise gpiozero.SPIBadArgs("no such device")
            return super()._get_spi_class(shared, hardware)

    monkeypatch.setattr(pi, "pi_pins", WithoutSpi)
    with pytest.raises(FootliftError, match="spidev0"):
        pi.open_on_pi(Ds8r(UnitConfig()), Wiring(), SteppedClock())


def test_the_chip_is_found_by_its_label(monkeypatch):
    labels = {0: "gpio-brcmstb", 4: "pinctrl-rp1"}
    lgpio = SimpleNamespace(
        error=KeyError,
        gpiochip_open=labels.__getitem__,
        gpio_get_chip_info=lambda label: [0, 54, "name", label],
        gpiochip_close=lambda _: None,
    )
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    assert pi.find_chip() == 4
    del labels[4]
    with pytest.raises(FootliftError, match="pinctrl-rp1"):
        pi.find_chip()


@pytest.mark.parametrize("repeat_s", [0.033, 0.09, 0.25])
def test_any_key_repeat_and_low_limits_give_no_false_fault(repeat_s):
    class AtKeyboard(Technician):
        repeats = 0

        def holding(self, timeout_s):
            super().holding(timeout_s)
            since_s = self.clock.now_s() - self.pressed_s
            before, self.repeats = self.repeats, since_s // repeat_s
            return None if since_s > 7 else self.repeats != before

    technician = AtKeyboard()
    technician.run(UnitConfig(limits=Ceilings(ceiling_ma=4, rise_ma=2)))
    assert 2 <= max(pulse.current_ma for pulse in technician.pulses) <= 4
