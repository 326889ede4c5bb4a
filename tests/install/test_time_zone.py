"""A day's dose ends at local midnight, so the installer sets the time zone and the doctor asks for it."""

import pytest

from footlift.appliance.board import Board
from footlift.appliance.doctor import run_checks
from footlift.folder import DataFolder
from tests.install.scratch import ScratchPi

pytestmark = pytest.mark.slow


@pytest.fixture
def pi(tmp_path):
    """As Raspberry Pi OS comes."""
    pi = ScratchPi(tmp_path / "pi")
    zone = "TZif2"
    for name, content in {
        "usr/share/zoneinfo/Europe/London": zone,
        "usr/share/zoneinfo/America/New_York": zone,
        "usr/share/zoneinfo/Etc/UTC": zone,
        "usr/share/zoneinfo/SECURITY": "Not a zone.",
        "sys/firmware/devicetree/base/model": "Raspberry Pi 5",
    }.items():
        (pi.root / name).parent.mkdir(parents=True, exist_ok=True)
        (pi.root / name).write_text(content)
    set_by_imager(pi, "Europe/London")
    return pi


def set_by_imager(pi, zone):
    (pi.root / "etc/localtime").unlink(missing_ok=True)
    (pi.root / "etc/localtime").symlink_to(f"/usr/share/zoneinfo/{zone}")


def diagnosis(pi):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(pi.stand_ins))  # For its nmcli.
        findings = run_checks(DataFolder(pi.data), Board(pi.root / "sys"))
    return next(finding for finding in findings if finding.name == "Time zone")


@pytest.mark.parametrize("zone", ["Europe/London", "Etc/UTC"])
def test_the_installer_and_the_doctor_ask_for_a_zone_that_nobody_chose(pi, zone):
    set_by_imager(pi, zone)
    done, found = pi.run(), diagnosis(pi)
    assert (done.returncode, done.stderr.count("--timezone"), zone in done.stderr) == (0, 2, True)
    assert (found.verdict, zone in found.detail, "--timezone" in found.remedy) == ("warning", True, True)


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London"])
def test_a_chosen_zone_is_set_and_outlasts_an_upgrade(pi, zone):
    for options in (("--timezone", zone), ()):
        done, found = pi.run(*options), diagnosis(pi)
        assert (done.returncode, "--timezone" in done.stderr) == (0, False)
        assert (found.verdict, zone in found.detail) == ("ok", True)
    assert not [call for call in pi.get("calls") if call.startswith("timedatectl")]


def test_a_zone_from_imager_is_kept_without_a_warning(pi):
    set_by_imager(pi, "America/New_York")
    assert ("--timezone" in pi.run().stderr, diagnosis(pi).verdict) == (False, "ok")


def test_the_services_start_again_after_the_zone_has_changed(pi):
    """A running process keeps the zone that it started with."""
    pi.install()
    pi.boot('{"armed":false,"task":null,"comfort":null}')
    pi.install("--timezone", "America/New_York")
    steps = ("systemctl stop", "timedatectl set-timezone", "systemctl start")
    assert tuple(step for call in pi.get("calls") for step in steps if call.startswith(step)) == steps


def test_a_dry_run_sets_no_zone(pi):
    before = pi.files()
    assert "would run: timedatectl" in pi.install("--dry-run", "--timezone", "America/New_York")
    assert pi.files() == before


@pytest.mark.parametrize(
    "zone", ["Europe/Berln", "Europe", "america/new_york", "New York", "SECURITY", "Europe/../Etc/UTC"]
)
def test_a_bad_zone_is_refused_before_any_change(pi, zone):
    before, done = pi.files(), pi.run("--timezone", zone)
    assert (done.returncode, pi.files(), len(done.stderr.splitlines())) == (1, before, 1)
    assert f"--timezone cannot be {zone}." in done.stderr and "list-timezones" in done.stderr


def test_a_time_server_is_named_outlasts_an_upgrade_and_goes_with_the_program(pi):
    named = pi.root / "etc/systemd/timesyncd.conf.d/footlift.conf"
    pi.install("--time-server", "ntp.ward.example")
    assert {"timedatectl set-ntp true", "systemctl restart systemd-timesyncd.service"} <= set(pi.get("calls"))
    pi.install()
    assert named.read_text() == "[Time]\nNTP=ntp.ward.example\n"
    pi.install("--uninstall")
    assert not named.exists()


@pytest.mark.parametrize("server", ["a b", "ntp://a", "a\nNTP=b"])
def test_a_bad_time_server_is_refused_before_any_change(pi, server):
    before, done = pi.files(), pi.run("--time-server", server)
    assert (done.returncode, pi.files(), "--time-server cannot be" in done.stderr) == (1, before, True)
