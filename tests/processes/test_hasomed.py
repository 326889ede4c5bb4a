"""Real processes with a simulated RehaMove3 or P24 on a pseudo-terminal, judged from the bytes."""

import os
import signal
from types import SimpleNamespace as Fake

import pytest

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.services import supervisor
from footlift.services.stimulator_choice import choose_stimulator
from footlift.settings.config import Ceilings, UnitConfig, load_config
from footlift.settings.config_writer import commissioned, save_config
from tests.processes.test_mishaps import NOISY_MACHINE_S
from tests.support.mishaps import LONG_BURSTS, MISHAPS, is_off, mid_burst
from tests.support.running import RunningUnit


@pytest.mark.realtime
@pytest.mark.parametrize(("stimulator", "ending"), [("rehamove3", signal.SIGTERM), ("p24", signal.SIGKILL)])
def test_pulses_end_in_time_and_the_device_is_stopped_after_any_exit(tmp_path, stimulator, ending):
    """benchmarks/stopping.py has every mishap."""
    with RunningUnit(tmp_path, stimulator=stimulator) as unit:
        unit.prepare(**LONG_BURSTS)
        assert (unit.commands()[:2], 0 in unit.commands(), unit.pulses()) == ([4, 34], False, [])
        for name in ("control frozen", "probe silent", "emergency stop"):
            mishap, arguments, limit_s = MISHAPS[name]
            with mid_burst(unit) as probe:
                assert mishap(unit, probe, *arguments) <= limit_s + NOISY_MACHINE_S
        with mid_burst(unit):
            pulser = unit.status().pids["pulser"]
            os.kill(pulser, signal.SIGSTOP)
            assert not is_off(unit)
            os.kill(pulser, ending)
            unit.process.terminate()
            unit.process.wait(60)
    assert is_off(unit)
    assert set(unit.commands()) <= {0, 2, 4, 34, 52, 54, 62}
    assert unit.commands().count(2) == len(unit.pulses()) > 10


@pytest.mark.parametrize(("code", "before"), [(-signal.SIGKILL, ["footlift.services.zero"]), (0, [])])
def test_a_killed_pulsers_outputs_are_zeroed_before_it_is_started_again(tmp_path, monkeypatch, code, before):
    ran, tender = [], supervisor.Supervisor(Fake(folder=DataFolder(tmp_path), simulate=True))
    monkeypatch.setattr(supervisor.subprocess, "run", lambda command, check: ran.append(command[3]))
    monkeypatch.setattr(tender, "_start", ran.append)
    tender._children["pulser"], tender._started_s["pulser"] = Fake(poll=lambda: code, returncode=code), -9
    tender.tend()
    assert ran == [*before, "pulser"]


def test_a_simulated_folder_changes_its_stimulator_and_keeps_the_rest(tmp_path):
    folder = DataFolder(tmp_path)
    save_config(folder.config, commissioned(UnitConfig(limits=Ceilings(40)), simulated=True))
    for key, name in (("p24", "P24"), (None, "P24"), ("rehamove3", "RehaMove3"), ("ds8r", "DS8R")):
        choose_stimulator(folder, key, simulate=True)
        config = load_config(folder.config)
        assert (config.wiring.make.name, config.limits.ceiling_ma, config.is_commissioned(True)) == (
            name,
            40,
            True,
        )


@pytest.mark.parametrize(
    ("config", "simulate", "remedy"),
    [
        (commissioned(UnitConfig(), simulated=False), True, "Simulate in another folder.$"),
        (
            commissioned(UnitConfig(), simulated=False),
            False,
            "footlift commission --data .* --stimulator p24$",
        ),
        (commissioned(UnitConfig(), simulated=True), False, "--stimulator p24$"),
        (UnitConfig(), True, "--stimulator p24 --simulate$"),
    ],
)
def test_any_other_folder_is_left_alone_and_says_what_to_do(tmp_path, config, simulate, remedy):
    save_config(tmp_path / "unit.toml", config)
    with pytest.raises(FootliftError, match=f"is set up for the DS8R. .*{remedy}"):
        choose_stimulator(DataFolder(tmp_path), "p24", simulate)
    assert load_config(tmp_path / "unit.toml") == config
