"""The foot process as a real one, with the simulated sensor."""

import socket
from pathlib import Path

import psutil
import pytest

from footlift.protocol import messages
from tests.support.foot_mishaps import FOOT_MISHAPS
from tests.support.mishaps import LONG_BURSTS, mid_burst
from tests.support.running import RunningUnit, refusal, run, wait_for

pytestmark = pytest.mark.realtime
NOISY_MACHINE_S = 0.03  # benchmarks/stopping.py holds the limits themselves.


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    with RunningUnit(tmp_path_factory.mktemp("unit"), foot=True) as running:
        running.prepare(**LONG_BURSTS)
        yield running


@pytest.mark.parametrize("name", [name for name in FOOT_MISHAPS if "untouched" not in name])
def test_the_foot_process_delays_no_pulse_and_no_stop(unit, name):
    mishap, arguments, limit_s = FOOT_MISHAPS[name]
    for _ in range(3):  # A busy machine drops a pulse now and then. The foot process would every time.
        wait_for(lambda: "foot" in unit.status().pids)
        with mid_burst(unit) as probe:
            late_s = mishap(unit, probe, *arguments)
            assert not unit.ask(messages.Stop()).foot_sensor.reading
        if late_s <= limit_s:
            break
    assert late_s <= limit_s + NOISY_MACHINE_S


def test_the_probes_sensor_is_heard_without_bluetooth_and_again_after_a_kill(unit):
    probe = unit.start_probe("--foot-port", unit.foot_port)
    wait_for(lambda: unit.status().foot_sensor.reading)
    assert (
        "WitMotion (simulated) is connected." in run("footlift", "doctor", "--data", unit.folder.root).stdout
    )
    pid = unit.status().pids["foot"]
    loaded = Path(f"/proc/{pid}/maps").read_text()
    assert ("msgspec" in loaded, "numpy" in loaded, "dbus_fast" in loaded) == (True, False, False)
    psutil.Process(pid).kill()
    wait_for(lambda: not unit.status().foot_sensor.connected)
    wait_for(lambda: unit.status().foot_sensor.reading)
    probe.terminate()
    wait_for(lambda: not unit.status().foot_sensor.connected)


def test_the_unit_runs_though_the_foot_process_cannot_start(tmp_path, capfd):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        unit = RunningUnit(tmp_path, foot=True)
        unit.foot_port = taken.getsockname()[1]
        with unit:
            unit.ctl("patient", "P1")
            assert (unit.process.poll(), unit.status().pids.keys()) == (None, {"pulser", "control", "web"})
    assert capfd.readouterr().err.count(f"port {unit.foot_port} is in use") == 1


def test_a_foot_port_is_refused_where_it_makes_no_sense(tmp_path):
    assert "Add --simulate" in refusal("footlift", "run", "--data", tmp_path, "--foot-port", 1)
    assert "no foot" in refusal("footlift", "probe", "--play", tmp_path / "a.edf", "--foot-port", 1)
