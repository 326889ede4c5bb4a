"""A whole unit with a RehaMove3 or P24, on the stepped clock."""

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.settings.config import Ceilings, UnitConfig
from footlift.sim.commissioned import simulated_config
from footlift.store.recordings.reader import Recording
from tests.support.bench import HASOMEDS
from tests.support.benches import exercise, hold, into_burst, ready, returning
from tests.support.signals import LIFT, RELAX

REHAMOVE3 = simulated_config("rehamove3")


@pytest.fixture(params=HASOMEDS)
def config(request):
    return simulated_config(request.param)


def changed(config, **wiring):
    return replace(config, wiring=replace(config.wiring, **wiring))


@pytest.mark.parametrize("preset", ["proportional", "hold"])
def test_what_is_shown_and_recorded_is_what_was_sent(tmp_path, config, preset):
    with ready(tmp_path, config=config, preset=preset, intensity=0.87) as bench:
        exercise(bench)
        shown_ma = set()
        for seen in (LIFT,) * 300 + (RELAX,) * 100:
            bench.attempt(0.009, seen)
            shown_ma.add(bench.status.current_ma)
        status = bench.status
        bench.ask(messages.Stop())
        recorded_ma = np.concatenate(
            [block.tracks["current_ma"] for block in Recording(bench.next_recording(None)).blocks()]
        )
    sent_ma = {pulse.current_ma for pulse in bench.pulses}
    assert (status.armed, status.pulses) == (True, len(bench.pulses))
    assert len(sent_ma) > 2 and max(shown_ma) == max(sent_ma) == pytest.approx(recorded_ma.max())
    assert shown_ma - {0} <= sent_ma
    assert set(recorded_ma.round(3)) - {0} <= sent_ma


def test_a_level_whose_burst_lost_pulses_is_not_felt(tmp_path):
    with ready(tmp_path, config=REHAMOVE3, frequency_hz=30) as bench:
        bench.ask(messages.StartComfort("dorsiflexion"))
        bench.wires.twin.late_s = 0.016
        hold(bench, 0.7)
        assert (len(bench.pulses) > 4, bench.status.fault) == (True, None)
        for command in (messages.KeepComfort(), messages.StepComfort(True)):
            with pytest.raises(FootliftError, match="Pulses went missing"):
                bench.ask(command)
        bench.wires.twin.late_s = 0
        hold(bench, 0.9)
        bench.ask(messages.KeepComfort())


def test_the_high_voltage_is_off_whenever_the_output_is(tmp_path, config):
    with ready(tmp_path, config=config) as bench:
        levels = [bench.wires.twin.level]
        for command in (messages.Arm(True), messages.Stop(), messages.StartComfort("dorsiflexion")):
            bench.ask(command)
            bench.attempt(0.1)
            levels.append(bench.wires.twin.level)
        hold(bench, 0.2)
        levels.append(bench.wires.twin.level)
        bench.wait(0.15)
        assert [*levels, bench.wires.twin.level] == [0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("frequency_hz", [10, 50])
def test_each_comfort_level_is_felt_three_times_though_the_device_must_start_first(tmp_path, frequency_hz):
    slow = replace(REHAMOVE3, limits=Ceilings(rise_ma=1))
    with ready(tmp_path, config=slow, frequency_hz=frequency_hz) as bench:
        bench.ask(messages.StartComfort("dorsiflexion"))
        bench.unit.comfort.level_ma = 14
        while not bench.status.comfort.felt_ma:
            hold(bench, 0.025)
        assert [pulse.current_ma for pulse in bench.pulses[:16]] == [*range(1, 14), 14, 14, 14]


def test_a_current_below_the_step_gives_no_pulse_and_no_false_fault(tmp_path):
    with ready(tmp_path, config=REHAMOVE3, preset="proportional", **{"dorsiflexion.max_ma": 0.4}) as bench:
        exercise(bench)
        bench.attempt(6, LIFT)
        assert (bench.pulses, bench.status.armed, bench.status.current_ma) == ([], True, 0)


def test_an_electrode_error_in_comfort_names_the_channel(tmp_path, config):
    with ready(tmp_path, config=config) as bench:
        bench.wires.twin.pulse_results = {2: 10}
        bench.ask(messages.StartComfort("plantarflexion"))
        with pytest.raises(FootliftError):
            hold(bench, 1)
        assert bench.status.fault.endswith("their leads. (channel 2, blue: electrode error)")


def test_the_battery_is_shown_and_a_flat_one_does_not_arm_but_ends_no_exercise(tmp_path):
    with ready(tmp_path, config=REHAMOVE3) as bench:
        assert (bench.status.battery_percent, bench.status.checklist[-1].title) == (
            80,
            "RehaMove3, battery 80%",
        )
        exercise(bench)
        bench.wires.twin.battery_percent = 10
        bench.attempt(1.5, RELAX)
        into_burst(bench)
        bench.ask(messages.Stop())
        for command in (messages.Arm(True), messages.StartComfort("dorsiflexion")):
            with pytest.raises(FootliftError, match="battery is nearly flat"):
                bench.ask(command)


def test_another_device_of_the_same_make_does_not_arm(tmp_path, config):
    with ready(tmp_path, config=config) as bench:
        twin = bench.wires.twin
        twin.plugged_in = False
        bench.attempt(0.1)
        assert bench.status.fault_code == "STIMULATOR_LOST"
        bench.ask(messages.ClearFault())
        with pytest.raises(FootliftError, match="not found"):
            bench.ask(messages.Arm(True))
        twin.plugged_in, twin.identity = True, "ANOTHER001"
        bench.attempt(1)
        with pytest.raises(FootliftError, match="not the commissioned one"):
            bench.ask(messages.Arm(True))


@pytest.mark.parametrize(
    ("later", "why"),
    [
        (REHAMOVE3, None),
        (UnitConfig(), "felt with another stimulator"),
        (simulated_config("p24"), "felt with another stimulator"),
        (changed(REHAMOVE3, stimulator_id="ANOTHER001"), "felt with another stimulator"),
        (changed(REHAMOVE3, pulse_width_us=301), "felt at 300 µs"),
    ],
)
def test_a_maximum_holds_only_for_its_device_and_pulse_width(tmp_path, later, why):
    with ready(tmp_path, config=REHAMOVE3, side="left") as bench:
        bench.ask(messages.StartComfort("dorsiflexion"))
        hold(bench, 0.6)
        bench.ask(messages.KeepComfort())
        bench.settle()
    with returning(tmp_path, later) as bench:
        assert bench.status.unmeasured.get("dorsiflexion.max_ma") == why
