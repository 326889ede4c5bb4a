import json
import os
import shutil
import time

import pytest

from footlift.appliance.board import Board
from footlift.appliance.doctor import run_checks
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.runtime import power
from tests.support.nmcli import Nmcli, wifi
from tests.support.running import refusal, run, wait_for

pytestmark = pytest.mark.slow

HEALTHY_PI = {
    "firmware/devicetree/base/model": "Raspberry Pi 5 Model B Rev 1.0\0",
    "bus/platform/drivers/pinctrl-rp1/1f000d0000.gpio/gpiochip0": "",
    "module/pinctrl_rp1/parameters/persist_gpio_outputs": "N\n",
    "class/spidev/spidev0.0": "",
    "class/drm/card2-DSI-1/status": "connected\n",
    "class/drm/card2-DSI-1/modes": "800x480\n",
    "class/net/wlan0/phy80211/rfkill1/soft": "0\n",
    "class/thermal/thermal_zone0/temp": "52350\n",
    "class/hwmon/hwmon3/name": "rpi_volt\n",
    "class/hwmon/hwmon3/in0_lcrit_alarm": "0\n",
}
OF_BOARD = ("Pins", "SPI", "Display", "Wi-Fi power saving", "Temperature", "Supply")


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Makes stand-in programs, and hides every real one."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def make(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return make


def checked(root, board=None):
    return {finding.name: finding for finding in run_checks(DataFolder(root), board or Board(root / "none"))}


def unwell_on_a_pi(root, changes):
    """The verdicts other than ok, with the kernel's files as given; None removes one."""
    for name, text in (HEALTHY_PI | changes).items():
        (root / "sys" / name).parent.mkdir(parents=True, exist_ok=True)
        if text is not None:
            (root / "sys" / name).write_text(text)
    found = checked(root, Board(root / "sys"))
    assert found["Services"].verdict == "failed"  # On a Pi, a unit that does not run is not healthy.
    assert all(bool(each.remedy) == (each.verdict in ("warning", "failed")) for each in found.values())
    return {name: found[name].verdict for name in OF_BOARD if found[name].verdict != "ok"}


@pytest.mark.parametrize(
    ("changes", "verdicts"),
    [
        ({}, {}),
        ({"bus/platform/drivers/pinctrl-rp1/1f000d0000.gpio/gpiochip0": None}, {"Pins": "failed"}),
        ({"module/pinctrl_rp1/parameters/persist_gpio_outputs": "Y\n"}, {"Pins": "failed"}),
        ({"class/spidev/spidev0.0": None}, {"SPI": "failed"}),
        ({"class/drm/card2-DSI-1/status": "disconnected\n"}, {"Display": "failed"}),
        ({"class/net/wlan0/phy80211/rfkill1/soft": "1\n"}, {"Wi-Fi power saving": "failed"}),
        ({"class/thermal/thermal_zone0/temp": "72000\n"}, {"Temperature": "warning"}),
        ({"class/thermal/thermal_zone0/temp": "81000\n"}, {"Temperature": "failed"}),
        ({"class/hwmon/hwmon3/in0_lcrit_alarm": "1\n"}, {"Supply": "failed"}),
        ({"class/hwmon/hwmon3/name": "other\n"}, {"Supply": "skipped"}),
    ],
)
def test_each_flaw_of_a_pi_is_found_by_its_own_check(tmp_path, program, changes, verdicts):
    program("iw", "echo Power save: off")
    assert unwell_on_a_pi(tmp_path, changes) == verdicts


@pytest.mark.parametrize(
    ("buses", "blocked", "words"),
    [
        ([], 0, "no adapter"),
        (["usb1"], 1, "switched off"),
        (["serial0", "usb1"], 0, "own"),
        (["usb1"], 0, "USB"),
    ],
)
def test_the_bluetooth_adapter(tmp_path, buses, blocked, words):
    (links := tmp_path / "class/bluetooth").mkdir(parents=True)
    for number, bus in enumerate(buses):
        (adapter := tmp_path / "devices" / bus / f"hci{number}").joinpath("rfkill0").mkdir(parents=True)
        (adapter / "rfkill0/soft").write_text(f"{blocked}\n")
        (links / adapter.name).symlink_to(adapter)
    verdict, detail, _ = Board(tmp_path).bluetooth()
    assert (verdict == "ok", words in detail) == (words == "USB", True)


@pytest.mark.parametrize(("script", "verdict"), [("echo Power save: on", "failed"), ("exit 1", "warning")])
def test_wifi_power_saving(tmp_path, program, script, verdict):
    program("iw", script)
    assert unwell_on_a_pi(tmp_path, {}) == {"Wi-Fi power saving": verdict}


@pytest.mark.parametrize(
    ("profiles", "verdict", "words"),
    [
        ([wifi("footlift-probe"), wifi("Ward", autoconnect="no")], "ok", "Only the probe's"),
        ([wifi("footlift-probe"), wifi("footlift-probe-pinned", "activated")], "ok", "Only the probe's"),
        ([wifi("footlift-probe", "activated")], "warning", "background scans"),
        ([wifi("footlift-probe"), wifi("Ward: 3")], "warning", "Ward: 3. Connect Ethernet"),
        (
            [wifi("footlift-probe"), wifi("Ward", "activated", "no")],
            "warning",
            "modify uuid-2 autoconnect no",
        ),
        ([wifi("Ward")], "warning", "--probe-network"),
        (None, "skipped", "in a shell"),
    ],
)
def test_wifi_profiles(tmp_path, program, profiles, verdict, words):
    nmcli = Nmcli(tmp_path)
    nmcli.refuse("show") if profiles is None else nmcli.has(*profiles)
    program("iw", "echo Power save: off")
    assert unwell_on_a_pi(tmp_path, {}) == {}
    found = checked(tmp_path, Board(tmp_path / "sys"))["Wi-Fi profiles"]
    assert (found.verdict, words in f"{found.detail} {found.remedy}") == (verdict, True)
    assert nmcli.asked() == nmcli.asked("connection show")


def test_off_a_pi_it_says_what_it_skipped_and_writes_nothing(tmp_path):
    found = checked(tmp_path)
    assert {(found[name].verdict, found[name].detail) for name in OF_BOARD} == {
        ("skipped", "This is not a Raspberry Pi.")
    }
    assert [found[name].verdict for name in ("Configuration", "Model", "Versions")] == ["warning"] * 2 + [
        "ok"
    ]
    assert not any(tmp_path.iterdir())


def test_full_disk_and_a_clock_that_went_back(tmp_path, monkeypatch):
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    (tmp_path / "audit.jsonl").touch()
    os.utime(tmp_path / "audit.jsonl", (0, time.time() + 3600))
    found = checked(tmp_path)
    assert (found["Disk"].verdict, found["Clock"].verdict) == ("failed", "warning")


def test_an_unconfirmed_clock_is_sent_to_the_installers_option(tmp_path, program, monkeypatch):
    monkeypatch.setattr("footlift.appliance.doctor.SYNCHRONISED", mark := tmp_path / "synchronized")
    unwell_on_a_pi(tmp_path, {})
    assert "--time-server" in checked(tmp_path, Board(tmp_path / "sys"))["Clock"].remedy
    mark.touch()
    assert checked(tmp_path, Board(tmp_path / "sys"))["Clock"].verdict == "ok"


def test_command_gives_json_and_fails_by_name(tmp_path):
    (tmp_path / "unit.toml").write_text("colour = 1\n")
    (tmp_path / "patients").mkdir()
    (tmp_path / "patients/P1.json").touch()
    done = run("footlift", "doctor", "--data", tmp_path, "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["version"], report["passed"]) == (1, 1, False)
    assert report["findings"][0].keys() == {"name", "verdict", "detail", "remedy"}
    assert "Configuration, Patients" in done.stderr
    assert "There is no folder" in refusal("footlift", "doctor", "--data", tmp_path / "typo")


@pytest.mark.realtime
def test_it_reports_on_a_running_unit_without_touching_its_outputs(unit):
    assert checked(unit.folder.root)["Probe"].verdict == "warning"
    unit.start_probe()
    outputs, pids = unit.outputs(), unit.status().pids
    wait_for(lambda: checked(unit.folder.root)["Probe"].verdict == "ok")
    os.sched_setscheduler(pids["control"], os.SCHED_OTHER, os.sched_param(0))
    assert "control" in checked(unit.folder.root)["Real-time priority"].detail.partition("Without it")[2]
    assert (unit.outputs(), unit.status().lost_samples) == (outputs, 0)


def test_power_asks_systemd_only_on_an_installed_unit(tmp_path, program, monkeypatch):
    program("systemctl", f'echo "$2" >>{tmp_path}/asked')
    monkeypatch.delenv(power.INSTALLED_VARIABLE, raising=False)
    with pytest.raises(FootliftError, match="Only an installed unit"):
        power.shut_down()
    monkeypatch.setenv(power.INSTALLED_VARIABLE, "1")
    power.restart()
    power.shut_down()
    assert (tmp_path / "asked").read_text().split() == ["reboot", "poweroff"]
    program("systemctl", "echo Access denied. >&2; exit 1")
    with pytest.raises(FootliftError, match=r"Cannot restart: Access denied\. Use"):
        power.restart()
