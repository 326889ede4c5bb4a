import re
import shutil
import subprocess

import pytest

from footlift.protocol import messages
from footlift.settings.config import load_config
from footlift.sim.demo import COMFORT_MA, PATIENT_ID, demo_model
from footlift.texts import in_english
from tests.install.scratch import CHECKOUT, SERVICES, ScratchPi, source_of_release
from tests.support.bench import Bench
from tests.support.nmcli import wifi

pytestmark = pytest.mark.slow

QUESTIONS = (
    "id ",
    "dpkg",
    "df ",
    "python3 -c",
    "systemctl is-active",
    "systemctl is-enabled",
    "footlift ctl",
)
UNIT_FILE = "etc/systemd/system/footlift-web.service"


@pytest.fixture(scope="module")
def statuses(tmp_path_factory):
    """What a real `control` says in each state, since the installer reads those very words."""
    with Bench(tmp_path_factory.mktemp("bench")) as bench:
        bench.ask(messages.SelectPatient(PATIENT_ID))
        bench.activate(demo_model())
        bench.ask(messages.ChangeSettings(COMFORT_MA))
        bench.attempt(2)
        bench.arm()
        found = {"armed": bench.status}
        bench.ask(messages.Stop())
        found["idle"] = bench.status
        bench.ask(messages.StartTask("free"))
        found["task"] = bench.status
        bench.ask(messages.ShowTestLevel())
        bench.ask(messages.ConfirmDisplay(True))
        bench.ask(messages.StartComfort("dorsiflexion"))
        found["comfort"] = bench.status
    return {name: in_english(status).decode() for name, status in found.items()} | {"silent": ""}


@pytest.fixture
def pi(tmp_path):
    return ScratchPi(tmp_path / "pi")


@pytest.fixture
def in_use(pi, statuses):
    pi.data.mkdir()
    (pi.data / "unit.toml").write_text("# Ours.\n[screen]\nrotation = 180\n")
    pi.install()
    (pi.data / "patients/P1.json").write_text("kept")
    pi.boot(statuses["idle"])
    return pi


@pytest.fixture
def newer(tmp_path):
    """A later version, in which one unit has changed and one system file is new."""
    source = tmp_path / "newer version"
    shutil.copytree(CHECKOUT / "systemd", source / "systemd")
    (source / "pyproject.toml").touch()
    with (source / "systemd/footlift-web.service").open("a") as unit:
        unit.write("# Newer.\n")
    (source / "systemd/etc/newer.conf").touch()
    return source


def changes(pi):
    return [call for call in pi.get("calls") if not call.startswith(QUESTIONS)]


def refused_untouched(pi, *options):
    before = pi.files()
    done = pi.run(*options)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert (pi.files(), changes(pi)) == (before, [])
    return done.stderr


def test_the_foot_sensor_is_off_until_asked_for_and_then_stays_on(in_use):
    config = in_use.data / "unit.toml"
    assert "foot" not in config.read_text()
    assert not any("bluez" in line for line in in_use.get("packages"))
    in_use.install("--foot-sensor")
    in_use.install()
    assert any("bluez" in line for line in in_use.get("packages"))
    assert (load_config(config).foot.bluetooth, load_config(config).screen.rotation) == (True, 180)
    assert "etc/systemd/system/footlift-foot.service" in in_use.files()


def test_a_stream_is_named_once_and_its_library_comes_with_every_version(in_use):
    in_use.install("--lsl", "-Lab's EMG@amp.example")
    in_use.install()
    lsl = load_config(in_use.data / "unit.toml").lsl
    assert (lsl.stream, lsl.host) == ("-Lab's EMG", "amp.example")
    assert any("--no-deps" in call and "liblsl.txt" in call for call in in_use.get("calls"))
    assert "etc/systemd/system/footlift-lsl.service" in in_use.files()


def test_first_install(pi):
    panel = pi.root / "sys/class/drm/card1-DSI-2"
    panel.mkdir(parents=True)
    (panel / "modes").write_text("720x1280\n")
    assert "Reboot" in pi.install("--probe-network", "MV001-ID", "--country", "gb")
    assert {f"etc/systemd/system/{name}" for name in SERVICES} <= pi.files().keys()
    assert (pi.get("enabled"), pi.get("active")) == (["footlift.target"], [])
    ours = pi.text("boot/firmware/config.txt").partition("dtoverlay=dwc2\n")[2].splitlines()
    assert ours[1] == "[all]"
    assert {"dtparam=spi=on", "dtparam=strict_gpiod", "dtparam=watchdog=on"} <= set(ours)
    assert pi.text("boot/firmware/cmdline.txt") == "console=tty1 rootwait consoleblank=0\n"
    network = pi.root / "etc/NetworkManager/system-connections/footlift-probe.nmconnection"
    assert {"ssid=MV001-ID", "never-default=true"} <= set(network.read_text().splitlines())
    assert network.stat().st_mode & 0o777 == 0o600  # Or NetworkManager ignores it.
    assert "raspi-config nonint do_wifi_country GB" in pi.get("calls")
    assert any("alsa-utils" in call.split() for call in pi.get("calls") if call.startswith("apt-get install"))
    assert (pi.root / "usr/local/bin/footlift").stat().st_mode & 0o111
    config = load_config(pi.data / "unit.toml")
    assert (config.screen.rotation, config.is_commissioned(simulated=False)) == (90, False)


@pytest.mark.parametrize("unit", ["ssh.service", "ssh.socket"])
def test_a_pi_with_ssh_and_no_rival_network_gets_no_warning(pi, unit):
    pi.set(ssh=unit)
    pi.nmcli.has(wifi("footlift-probe"), wifi("footlift-probe-pinned"), wifi("Ward", autoconnect="no"))
    done = pi.run("--probe-network", "MV001-ID")
    assert (done.returncode, done.stderr, done.stdout.startswith("SSH is on")) == (0, "", True)


def test_it_says_that_ssh_is_off_before_its_first_change_and_again_at_the_end(pi):
    pi.set(ssh="", failing="^apt-get update")
    assert "systemctl enable --now ssh" in pi.run().stderr.partition("apt-get: failed")[0]
    assert changes(pi) == ["apt-get update --quiet"]
    pi.set(failing="")
    done = pi.run()
    assert (done.returncode, done.stderr.count("SSH is off")) == (0, 2)


def test_it_warns_of_each_rival_network_on_an_upgrade_too_and_changes_none(pi):
    pi.nmcli.has(wifi("preconfigured", "activated"), wifi("Ward: 3"))
    for options in (("--probe-network", "MV001-ID"), ()):
        done = pi.run(*options)
        assert (done.returncode, "'Ward: 3'" in done.stderr) == (0, True)
        assert set(re.findall(r"nmcli connection modify (\S+) autoconnect no", done.stderr)) == {
            "uuid-1",
            "uuid-2",
        }
    assert pi.nmcli.asked() == pi.nmcli.asked("connection show")


def test_it_warns_when_the_probe_cannot_be_joined_at_all(pi):
    assert "No probe's network is set" in pi.run().stderr
    pi.nmcli.refuse("show")
    done = pi.run("--probe-network", "MV001-ID")
    assert (done.returncode, "NetworkManager does not answer" in done.stderr) == (0, True)


def test_second_run_changes_nothing_but_the_release_and_needs_no_apt(in_use):
    before = [in_use.files(part) for part in ("boot", "etc", "usr", "var")]
    in_use.install()
    assert [in_use.files(part) for part in ("boot", "etc", "usr", "var")] == before
    assert not [call for call in changes(in_use) if call.startswith("apt-get")]


def test_upgrade_keeps_the_data_and_starts_the_new_version(in_use, newer):
    data = in_use.files("var")
    in_use.install(source=newer)
    assert in_use.text(UNIT_FILE).endswith("# Newer.\n")
    assert in_use.files("var") == data
    assert list((in_use.home / "releases").iterdir()) == [(in_use.home / "current").resolve()]
    assert changes(in_use)[0].startswith("systemctl stop")
    assert set(SERVICES) <= set(in_use.get("active"))


def test_upgrade_from_release_1_stops_it_with_its_own_units_and_then_replaces_them(pi, statuses, tmp_path):
    shutil.copytree(CHECKOUT / "tests/released/1", pi.data)
    pi.install(source=source_of_release(1, tmp_path / "release 1"))
    pi.boot(statuses["idle"])
    data = pi.files("var")
    pi.set(failing="systemctl stop.* on releases/2")  # Its way to zero the outputs is not in later releases.
    pi.install()
    assert (pi.files("var"), set(SERVICES) <= set(pi.get("active"))) == (data, True)
    for name in SERVICES:
        assert pi.text(f"etc/systemd/system/{name}") == (CHECKOUT / "systemd" / name).read_text()


def test_rotation_is_the_only_thing_changed_in_the_configuration(in_use):
    in_use.install("--rotation", "270")
    assert load_config(in_use.data / "unit.toml").screen.rotation == 270
    assert in_use.text("var/lib/footlift/unit.toml").startswith("# Ours.")


@pytest.mark.parametrize(
    "failing", ["pip install", "^footlift demo", "check-pin-library", "systemctl start.* on releases/2"]
)
def test_failed_upgrade_goes_back_whole(in_use, newer, failing):
    before = in_use.files()
    in_use.set(failing=failing)
    done = in_use.run(source=newer)
    assert done.returncode == 1
    assert "The earlier version is back, and the data is untouched" in done.stderr
    assert in_use.files() == before
    assert set(SERVICES) <= set(in_use.get("active"))
    assert in_use.get("enabled") == ["footlift.target"]


def test_failed_first_install_leaves_nothing_to_boot_into(pi):
    before = pi.files()
    pi.set(failing="^footlift demo")
    assert "footlift is not installed" in pi.run().stderr
    assert (pi.files(), pi.get("enabled")) == (before, [])


def test_removal_keeps_the_data_and_nothing_else(in_use, tmp_path):
    data = in_use.files("var")
    in_use.install("--probe-network", "MV001-ID")
    for again in range(2):
        in_use.install("--uninstall")
        assert in_use.files() == ScratchPi(tmp_path / f"blank{again}").files() | data
        assert (in_use.get("enabled"), in_use.get("active")) == ([], [])


def test_wheels_are_installed_without_an_index(pi, tmp_path):
    (tmp_path / "footlift-1.0-py3-none-any.whl").touch()
    pi.install("--wheels", str(tmp_path))
    install, liblsl = [call for call in pi.get("calls") if "pip install" in call]
    assert all(f"--no-index --find-links {tmp_path} " in call for call in (install, liblsl))
    assert install.endswith("constraints.txt footlift[pi,lsl]")


@pytest.mark.parametrize("options", [(), ("--uninstall",), ("--probe-network", "MV1", "--rotation", "90")])
@pytest.mark.parametrize("state", ["pi", "in_use"])
def test_dry_run_changes_nothing(request, state, options):
    pi = request.getfixturevalue(state)
    before = pi.files()
    assert "would write" in pi.install("--dry-run", *options)
    assert (pi.files(), changes(pi)) == (before, [])


@pytest.mark.parametrize(
    ("state", "words"),
    [("armed", "is armed"), ("task", "a task"), ("comfort", "a task"), ("silent", "does not say")],
)
def test_refuses_a_unit_that_is_in_use(in_use, statuses, state, words):
    in_use.boot(statuses[state])
    assert words in refused_untouched(in_use)
    assert words in refused_untouched(in_use, "--uninstall")


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"architecture": "armhf"}, "64-bit"),
        ({"python": "3.9"}, "Python is 3.9"),
        ({"python": "3.14"}, "Python is 3.14"),
        ({"uid": 1000}, "sudo"),
        ({"free_mb": 900}, "Only 900 MB"),
    ],
)
def test_refuses_an_unfit_machine(pi, state, words):
    pi.set(**state)
    assert words in refused_untouched(pi)


@pytest.mark.parametrize(
    "options",
    [("--rotation", "45"), ("--rotation",), ("--country", "UKK"), ("--probe-network", "a\nb"), ("--fast",)],
)
def test_refuses_a_bad_option(pi, options):
    assert options[0] in refused_untouched(pi, *options)


def test_refuses_a_folder_without_the_wheel(pi, tmp_path):
    assert "make wheels" in refused_untouched(pi, "--wheels", str(tmp_path))


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_scripts_pass_shellcheck():
    scripts = [*CHECKOUT.glob("systemd/**/*.sh"), *CHECKOUT.glob("tests/install/*.sh")]
    done = subprocess.run(["shellcheck", "-x", *scripts], cwd=CHECKOUT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")
