"""The circuit between the DAC and the DS8R, and the gain that the driver uses on it."""

import itertools
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from gpiozero.pins.pi import PiBoardInfo

from footlift.appliance import installing
from footlift.appliance.board import Board
from footlift.appliance.doctor import run_checks
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.settings.config import Ceilings, UnitConfig, Wiring, load_config
from footlift.settings.config_writer import commissioned, save_config
from footlift.sim.circuit import CIRCUITS, MA_PER_V
from footlift.sim.stimulator import SimulatedStimulator
from footlift.stimulation.ds8r_driver import Ds8rDriver
from tests.support.bench import Bench, SteppedClock
from tests.support.benches import into_burst, is_off, ready

ROOT = Path(__file__).parents[2]
RELEASE_1, REFERENCE = CIRCUITS[1], CIRCUITS[2]
# The parts list allows these.
SUPPLY_TOLERANCE, RESISTOR_TOLERANCE, FOLLOWER_OFFSET_V = 0.05, 0.001, 0.005
NEW_UNIT = UnitConfig(wiring=Wiring(dac_gain=2, full_scale_ma=91.7), limits=Ceilings(ceiling_ma=91.7))
PAGE = (ROOT / "docs/wiring.md").read_text(encoding="utf-8")
DRAWN = " ".join(ElementTree.parse(ROOT / "docs/images/schematic.svg").getroot().itertext())


def corners(circuit):
    """The circuit with its supply and each resistor at either end of its tolerance."""
    for supply, upper, *lower in itertools.product((-1, 1), repeat=2 + len(circuit.lower_ohms)):
        yield replace(
            circuit,
            supply_v=circuit.supply_v * (1 + supply * SUPPLY_TOLERANCE),
            upper_ohm=circuit.upper_ohm * (1 + upper * RESISTOR_TOLERANCE),
            lower_ohms=[
                ohm * (1 + end * RESISTOR_TOLERANCE)
                for ohm, end in zip(circuit.lower_ohms, lower, strict=True)
            ],
        )


def worst_v(circuit, words=(0x1FFF,)):
    return max(corner.control_v(word) for corner in corners(circuit) for word in words) + FOLLOWER_OFFSET_V


def wired(wiring):
    clock = SteppedClock()
    wires = SimulatedStimulator(wiring, clock, lambda _: None, lambda _: None)
    return Ds8rDriver(wiring, wires.pins, clock), wires


def test_no_spi_word_passes_1_v_at_the_worst_supply_and_resistors():
    highest_v = worst_v(REFERENCE, range(65536))
    assert 0.99 < highest_v <= 1.0
    assert f"{highest_v:.3f} V" in PAGE


def test_one_wrong_bit_passes_1_v_on_the_release_1_circuit():
    assert (round(RELEASE_1.control_v(0x3FFF), 2), round(RELEASE_1.control_v(0x1FFF), 2)) == (1.0, 1.61)


def test_the_parts_list_is_the_circuit_that_is_tested():
    (lower_ohm,) = set(REFERENCE.lower_ohms)
    for words in (
        f"R1, {REFERENCE.upper_ohm / 1000:g} kΩ; R2 and R3, {lower_ohm / 1000:g} kΩ each; "
        f"all at {RESISTOR_TOLERANCE:.1%}",
        f"{REFERENCE.supply_v:g} V ± {SUPPLY_TOLERANCE:.0%}",
        f"at most {FOLLOWER_OFFSET_V * 1000:g} mV of offset",
    ):
        assert words in PAGE


def test_the_schematic_and_the_table_of_pins_have_the_default_pins():
    wiring, header = Wiring(), PiBoardInfo.from_revision(0xD04170).headers["J8"].pins.values()
    places = {pin.name: str(pin.number) for pin in header}
    gpios = {"Trigger": wiring.trigger_pin, "Stop": wiring.emergency_stop_pin, "Sync": 16, "Recording": 26}
    gpios |= {f"Bit {bit}": gpio for bit, gpio in enumerate(wiring.selector_pins)}
    gpios |= {"Data": 10, "Clock": 11, "Select": 8 - wiring.spi_device}
    expected = {(signal, str(gpio), places[f"GPIO{gpio}"]) for signal, gpio in gpios.items()}
    assert set(re.findall(r"(\w+(?: \d)?): GPIO (\d+), J1 pin (\d+)", DRAWN)) == expected
    rows = re.findall(r"^\| ([\w, ]+) \| ([\d, ]+) \| ([\d, ]+) \|", PAGE, re.MULTILINE)
    assert {pin for row in rows for pin in zip(*(cell.split(", ") for cell in row), strict=True)} == expected


def test_the_schematic_has_the_listed_parts_and_the_divider_that_is_tested():
    listed, reference = PAGE.partition("## Parts")[2].partition("## Pins")[0], r"\b[CJRSU]\d+"
    assert set(re.findall(reference, DRAWN)) == set(re.findall(reference, listed))
    drawn_ohms = {name: float(kohm) * 1000 for name, kohm in re.findall(r"(R\d+) ([\d.]+) kΩ", DRAWN)}
    assert [drawn_ohms[name] for name in ("R1", "R2", "R3")] == [REFERENCE.upper_ohm, *REFERENCE.lower_ohms]
    assert drawn_ohms["R6"] == 1000


def test_the_docs_say_what_each_open_resistor_of_the_divider_does():
    assert max(replace(REFERENCE, upper_ohm=math.inf).control_v(word) for word in range(65536)) == 0
    assert "| R1 | 0 V" in PAGE
    one_open = replace(REFERENCE, lower_ohms=REFERENCE.lower_ohms[1:])
    factor = one_open.control_v(0x1400) / REFERENCE.control_v(0x1400)
    assert f"| R2 or R3 | **Every current is {factor:.2f} times too high**" in PAGE
    assert f"any word gives at most {worst_v(one_open) * MA_PER_V:.0f} mA" in PAGE
    assert f"shows about {12 * factor:.0f} mA for 12" in PAGE


@pytest.mark.parametrize(
    ("word", "shown_ma"),
    [
        (0x3800, 29.3),
        (0x1800, 58.7),  # The gain bit is clear.
        (0x7800, 29.3),  # Bit 14 means nothing.
        (0x1FFF, 94.6),  # At the supply.
        (0x2FFF, 0),  # Shut down.
        (0x9FFF, 7.3),  # Ignored, so the word before stands.
    ],
)
def test_the_simulated_dac_obeys_every_bit_on_the_wire(word, shown_ma):
    stimulator, wires = wired(NEW_UNIT.wiring)
    for each in (0x3200, word):
        stimulator._dac.write(each)
    assert wires.display_ma == shown_ma


@pytest.mark.parametrize(
    ("wiring", "top_word"), [(Wiring(), 0x3FFF), (Wiring(dac_gain=1), 0x3FFF), (NEW_UNIT.wiring, 0x1C80)]
)
def test_each_gain_gives_the_current_asked_for_on_its_circuit_and_the_same_zero(wiring, top_word):
    stimulator, wires = wired(wiring)
    for current_ma in (1, 12, 45.5, 90, wiring.full_scale_ma):
        stimulator.set_current(current_ma)
        assert wires.display_ma == current_ma
    stimulator.set_current(1000)
    assert wires.dac_word == top_word
    stimulator.off()
    assert (wires.dac_word, wires.display_ma) == (0x3000, 0)


def test_a_whole_unit_stimulates_on_the_reference_circuit(tmp_path):
    currents_ma = []
    for name, config in {"old": UnitConfig(), "new": NEW_UNIT}.items():
        with ready(tmp_path / name, config=config) as bench:
            bench.arm()
            bench.ask(messages.StartTask("free"))
            into_burst(bench)
            bench.ask(messages.Stop())
            bench.wait(0.01)
            assert is_off(bench)
            currents_ma.append([pulse.current_ma for pulse in bench.pulses])
    assert currents_ma[1] == pytest.approx(currents_ma[0], abs=0.11)


@pytest.mark.parametrize(
    ("config", "circuit", "shown_ma"),
    [
        (NEW_UNIT, REFERENCE, 12.0),
        (NEW_UNIT, RELEASE_1, 20.4),
        (UnitConfig(), REFERENCE, 7.0),
        (NEW_UNIT, replace(REFERENCE, upper_ohm=math.inf), 0.0),
        (NEW_UNIT, replace(REFERENCE, lower_ohms=REFERENCE.lower_ohms[1:]), 18.6),
    ],
)
def test_the_display_check_shows_a_wrong_gain_or_an_open_resistor(tmp_path, config, circuit, shown_ma):
    with Bench(tmp_path, config=config) as bench:
        bench.wires.circuit = circuit
        bench.ask(messages.ShowTestLevel())
        assert (bench.status.display_ma, bench.wires.display_ma, bench.pulses) == (12, shown_ma, [])


def test_a_release_1_configuration_keeps_its_gain_and_its_commissioning(tmp_path):
    path = Path(shutil.copy(ROOT / "tests/released/1/unit.toml", tmp_path))
    text = path.read_text()
    installing.rotate(tmp_path, 90)
    assert path.read_text() == text.replace("rotation = 0", "rotation = 90")
    for line, still in {"": True, "dac_gain = 1": True, "dac_gain = 2": False}.items():
        path.write_text(text.replace("[wiring]", f"[wiring]\n{line}"))
        assert load_config(path).is_commissioned(simulated=True) == still


def test_the_installer_gives_a_new_unit_the_reference_circuit_uncommissioned(tmp_path):
    installing.rotate(tmp_path, 0)
    config = load_config(tmp_path / "unit.toml")
    assert (config.wiring.dac_gain, config.is_commissioned(simulated=False)) == (2, False)


@pytest.mark.parametrize("gain", ["0", "3", "true", "1.5", '"2"'])
def test_any_other_gain_is_refused_by_line_and_key(tmp_path, gain):
    (path := tmp_path / "unit.toml").write_text(f"[wiring]\ndac_gain = {gain}")
    with pytest.raises(FootliftError, match=r"line 2: wiring\.dac_gain"):
        load_config(path)


@pytest.mark.parametrize(
    ("wiring", "simulated", "verdict"),
    [
        (Wiring(), False, "warning"),
        (Wiring(dac_gain=1), False, "warning"),
        (Wiring(dac_gain=2), False, "ok"),
        (Wiring(amplitude="dial"), False, "ok"),
        (Wiring(), True, "ok"),
    ],
)
def test_the_doctor_warns_of_the_release_1_circuit(tmp_path, wiring, simulated, verdict):
    folder = DataFolder(tmp_path)
    save_config(folder.config, commissioned(UnitConfig(wiring=wiring), simulated))
    (found,) = [each for each in run_checks(folder, Board(tmp_path)) if each.name == "Configuration"]
    assert (found.verdict, "docs/wiring.md" in found.remedy) == (verdict, verdict == "warning")
