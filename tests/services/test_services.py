import shutil
import signal
import subprocess
import sys
import time
from ctypes.util import find_library

import pytest

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.sim.demo import free_port, prepare_patient
from footlift.stimulation.ds8r_driver import DAC_ZERO_WORD
from tests.services.as_systemd import NAMES, UNITS, InstalledUnit, can_sandbox, settings_of
from tests.support.running import refusal, wait_for

pytestmark = pytest.mark.slow

# Python runs a signal's handler in the main thread, so this hangs the working loop and no other thread.
HANG_ON_SIGNAL = """
import pathlib, signal, time
def hang(*_):
    pathlib.Path("hung").touch()
    time.sleep(600)
signal.signal(signal.SIGALRM, hang)
"""
DIAL_EACH = """
import sys, pathlib
from footlift.runtime import ipc
for path in sys.argv[1:]:
    try:
        ipc.connect(pathlib.Path(path)).close()
        print(path)
    except OSError:
        pass
"""


@pytest.fixture
def installed(tmp_path):
    with InstalledUnit(tmp_path) as unit:
        yield unit


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_units_pass_systemd_analyze(tmp_path):
    units = shutil.copytree(UNITS, tmp_path / "units")
    for path in units.glob("*.service"):  # It insists that the program exists.
        path.write_text(path.read_text().replace("/opt/footlift/current/bin/python", sys.executable))
    command = ["systemd-analyze", "verify", "--man=no", units / "footlift.target", *units.glob("*.service")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "footlift" not in done.stdout + done.stderr  # An unknown key is only a warning.


@pytest.mark.parametrize(("name", "key"), [("foot", "simulated_port = 1"), ("lsl", 'stream = "EMG"')])
def test_an_optional_service_starts_only_where_it_is_configured(installed, name, key):
    assert subprocess.run(installed.command(name, "ExecCondition")).returncode == 1
    installed.folder.config.write_text(installed.folder.config.read_text() + f"[{name}]\n{key}\n")
    assert subprocess.run(installed.command(name, "ExecCondition")).returncode == 0


@pytest.mark.realtime
def test_the_foot_service_reaches_control_from_its_sandbox(installed):
    installed.options = ["--headless", f"--foot-port={free_port()}"]
    installed.start_ready("foot", "control")
    wait_for(lambda: installed.status().pids.get("foot") == installed.processes["foot"].pid)
    foot = settings_of("foot")
    assert (foot["PrivateNetwork"], foot["BindPaths"]) == (["yes"], ["/var/lib/footlift/run/foot"])


def test_only_the_pulser_is_allowed_the_pins():
    for name in (*NAMES, "foot", "lsl"):
        settings = settings_of(name)
        assert settings["DevicePolicy"] == ["closed"]
        pins = {"char-gpiochip", "char-spi"}
        assert pins & set(settings["DeviceAllow"]) == (pins if name == "pulser" else set())


def test_only_the_screen_is_allowed_the_sound_cards():
    assert [name for name in NAMES if "char-alsa" in settings_of(name)["DeviceAllow"]] == ["screen"]
    screen = settings_of("screen")
    assert screen["DeviceAllow"][screen["DeviceAllow"].index("char-alsa") + 1] == "rw"
    assert "audio" in screen["SupplementaryGroups"]
    assert "modprobe@snd.service" in set(screen["Wants"]) & set(screen["After"])


@pytest.mark.realtime
@pytest.mark.skipif(not find_library("EGL"), reason="the screen needs OpenGL")
@pytest.mark.parametrize(
    "order", [("web", "screen", "control", "pulser"), ("pulser", "screen", "web", "control")]
)
def test_services_find_each_other_in_any_order_and_fall_silent_when_they_hang(installed, tmp_path, order):
    (tmp_path / "sitecustomize.py").write_text(HANG_ON_SIGNAL)
    installed.env["PYTHONPATH"] = str(tmp_path)
    for name in order:
        installed.start_ready(name)
    wait_for(lambda: installed.status().pids == {name: installed.processes[name].pid for name in NAMES})
    assert not installed.status().armed
    for name in order:
        heard = len(installed.notices(name))
        wait_for(lambda name=name, heard=heard: b"WATCHDOG=1" in installed.notices(name)[heard:])
        installed.processes[name].send_signal(signal.SIGALRM)
        wait_for((installed.folder.run / name / "hung").exists)
    before = [len(installed.notices(name)) for name in NAMES]
    time.sleep(1)
    assert [len(installed.notices(name)) for name in NAMES] == before
    assert all(process.poll() is None for process in installed.processes.values())


@pytest.mark.realtime
@pytest.mark.skipif(not can_sandbox(), reason="this machine allows no mount namespace")
def test_web_sandbox_reaches_its_own_socket_only_and_the_doctor_works_in_it(installed):
    installed.start_ready("pulser", "control")
    folder = installed.folder
    sockets = [str(folder.socket(name)) for name in ("web", "screen", "shell", "pulser")]
    through_control = [f"/proc/{installed.processes['control'].pid}/root{path}" for path in sockets]

    def in_sandbox(*words):
        command = installed.sandboxed("web", [sys.executable, *words])
        return subprocess.run(command, capture_output=True, text=True).stdout

    assert in_sandbox("-c", DIAL_EACH, *sockets, *through_control).split() == sockets[:1]
    assert "Running: control, pulser." in in_sandbox("-m", "footlift", "doctor", f"--data={folder.root}")
    assert installed.status().fault is None  # The pulser faults if anything else dials it.


@pytest.mark.realtime
def test_outputs_are_zeroed_after_the_pulser_is_killed_and_it_comes_back_disarmed(installed):
    installed.options = ["--headless"]
    installed.start_ready("pulser", "control")
    wait_for(lambda: "pulser" in installed.status().pids)
    installed.ask(messages.ShowTestLevel())
    wait_for(lambda: installed.outputs()[-1][2] > DAC_ZERO_WORD)
    installed.processes["pulser"].kill()
    installed.processes["pulser"].wait()
    installed.folder.config.write_text("half edited")
    assert installed.outputs()[-1][2] > DAC_ZERO_WORD
    subprocess.run(installed.command("pulser", "ExecStopPost"), check=True)
    assert installed.outputs()[-1][1:] == (0, DAC_ZERO_WORD)
    installed.start_ready("pulser")
    wait_for(lambda: installed.status().pids.get("pulser") == installed.processes["pulser"].pid)
    status = installed.status()
    assert (status.armed, status.fault_code, installed.pulses()) == (False, "PULSER_LOST", [])


@pytest.mark.realtime
def test_unit_starts_with_damaged_files_names_them_and_cannot_arm(installed):
    folder = installed.folder
    damaged = folder.config.read_text().replace("ceiling_ma = 100.0", "ceiling_ma = 1000")
    folder.config.write_text(damaged)
    (folder.patients / "P7.json").write_text('{"version": 1, "id"')
    installed.options = ["--headless"]
    installed.start_ready(*NAMES)
    wait_for(lambda: installed.status().pids.keys() == set(NAMES))
    notice = installed.status().notice
    assert "unit.toml" in notice
    assert "patients/P7.json" in notice
    assert (folder.damaged / "unit.toml.1").read_text() == damaged == folder.config.read_text()
    with Client(folder) as client:
        prepare_patient(client, folder)
    for command in (messages.ShowTestLevel(), messages.Arm(without_fit_check=True)):
        with pytest.raises(FootliftError, match=r"unit.toml, line \d+: limits.ceiling_ma"):
            installed.ask(command)


def test_run_in_the_foreground_still_refuses_a_damaged_configuration(tmp_path):
    (tmp_path / "unit.toml").write_text("[limits]\nceiling = 5\n")
    assert "line 2: limits.ceiling" in refusal(
        "footlift", "run", "--data", tmp_path, "--simulate", "--headless"
    )
