"""The installer and the doctor with a Hasomed, on a made-up Pi."""

import pytest

from footlift.appliance.board import Board
from footlift.appliance.doctor import run_checks
from footlift.appliance.usb_stimulator import RULE_FILE
from footlift.folder import DataFolder
from footlift.settings.config import load_config
from tests.install.scratch import ScratchPi
from tests.services.as_systemd import NAMES, settings_of
from tests.support.usb import P24, REHAMOVE3, plug_in


def verdict(pi):
    found = {each.name: each for each in run_checks(DataFolder(pi.data), Board(pi.root / "sys"))}
    return "Stimulator" in found and f"{found['Stimulator'].verdict}: {found['Stimulator'].detail}"


@pytest.mark.slow
def test_the_installer_gives_the_pulser_one_device_and_the_doctor_checks_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Board, "model", lambda _: "Raspberry Pi 5")
    monkeypatch.setattr("footlift.appliance.doctor._wifi_profiles", lambda: ("ok", "", ""))
    pi, sysfs = ScratchPi(tmp_path / "pi"), tmp_path / "pi/sys"
    assert "--stimulator cannot be p25" in pi.run("--stimulator", "p25").stderr
    assert "No P24 is found" in pi.run("--stimulator", "P24").stderr
    plug_in(sysfs, "ttyUSB3", REHAMOVE3)
    plug_in(sysfs, "ttyACM0", P24)
    assert f"would write: {pi.root / RULE_FILE}" in pi.install("--stimulator", "rehamove3", "--dry-run")
    pi.install("--stimulator", "rehamove3")
    assert load_config(pi.data / "unit.toml").wiring.stimulator_usb == REHAMOVE3
    _, port, timer = pi.text(RULE_FILE).splitlines()
    assert 'ATTRS{serial}=="HA01XYZ"' in port and "DeviceAllow=/dev/footlift-stimulator rw" in port
    assert 'ATTRS{serial}=="HA01XYZ"' in timer and timer.endswith('ATTR{latency_timer}="1"')
    assert verdict(pi) == "failed: The latency timer of ttyUSB3 is 16 ms, not 1."
    plug_in(sysfs, "ttyUSB3", REHAMOVE3, latency_ms=1)
    pi.install()
    assert verdict(pi) == "ok: The RehaMove3 is at ttyUSB3, with a latency timer of 1 ms."
    plug_in(sysfs, "ttyUSB3", "0403:6014:ANOTHER")
    assert "is not found on USB" in verdict(pi)
    (pi.root / RULE_FILE).write_text("edited")
    assert "has not been given" in verdict(pi)
    pi.install("--stimulator", "ds8r")
    assert (verdict(pi), (pi.root / RULE_FILE).exists()) == (False, False)


def test_only_the_pulsers_sandbox_allows_a_serial_port_and_only_that_one():
    allowed = [(name, device) for name in NAMES for device in settings_of(name)["DeviceAllow"]]
    serial = [each for each in allowed if any(kind in each[1] for kind in ("ttyUSB", "ttyACM", "stimulator"))]
    assert serial == [("pulser", "/dev/footlift-stimulator")]
