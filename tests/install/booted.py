"""A Debian system with systemd as process 1, in a container that has a disk of its own and no network."""

import contextlib
import fcntl
import os
import shutil
import struct
import subprocess
import time
from pathlib import Path

import psutil

from footlift.folder import INSTALLED_ROOT, DataFolder
from tests.services.as_systemd import NAMES
from tests.support.running import RunningUnit, wait_for

# The file system drops all that is not on its disk yet, its journal included: EXT4_IOC_SHUTDOWN, NOLOGFLUSH.
CUT_POWER = 0x8004587D, struct.pack("I", 2)
# The container is shown only the version 2 control groups, as on a Pi, whichever this machine uses.
IN_OWN_GROUP = """
echo $$ >"$0/cgroup.procs"
mount -t cgroup2 none /sys/fs/cgroup
mount -t tmpfs none /run
exec "$@"
"""
COMMISSION = """
import pathlib, sys
try:
    from footlift.settings import config, config_writer
except ImportError:  # Releases 1 and 2.
    from footlift.store import config, config_writer
path = pathlib.Path(sys.argv[1])
config_writer.save_config(path, config_writer.commissioned(config.load_config(path), simulated=True))
"""
PYTHON = "/opt/footlift/current/bin/python"
TWIN = f"""[Service]
Type=oneshot
Restart=no
WatchdogSec=0
ExecCondition=
ExecStopPost=
ExecStart=
ExecStart={PYTHON} /srv/twin.py
StandardOutput=truncate:/srv/twin.out
"""


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


class BootedPi(RunningUnit):
    def __init__(self, blank, bundles, scratch):
        self.root, self._disk, self._console = scratch / "root", scratch / "disk", scratch / "console.log"
        super().__init__(self.root / INSTALLED_ROOT.relative_to("/"))
        self.root.mkdir()
        self._bundles = bundles
        groups = output("findmnt", "--noheadings", "--first-only", "--types", "cgroup2", "--output", "TARGET")
        self._group = Path(groups, f"footlift-check-{os.getpid()}")
        output("mkfs.ext4", "-q", "-d", blank, self._disk, "8G")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.root.is_mount():
            self.cut_power()
        self._disk.unlink()

    def power_on(self):
        output("mount", "-o", "loop", self._disk, self.root)
        for log in self.folder.root.glob("simulated-*.csv"):
            log.write_text("")  # They stand for wires, which remember nothing.
        self._group.mkdir()
        command = ["unshare", "--mount", "sh", "-ec", IN_OWN_GROUP, self._group, "systemd-nspawn", "--boot"]
        command += [f"--directory={self.root}", f"--machine={self._group.name}", "--private-network"]
        command += ["--register=no", "--keep-unit", "--link-journal=no", "--resolv-conf=off"]
        command += [f"--bind-ro={self._bundles}:/mnt", "--system-call-filter=bpf"]  # For DevicePolicy.
        with self._console.open("a") as log:
            self.container = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.init = wait_for(self._find_init)
        self.attempt("systemctl", "is-system-running", "--wait")

    def _find_init(self):
        assert self.container.poll() is None, self._console.read_text()
        for child in psutil.Process(self.container.pid).children():
            with contextlib.suppress(psutil.Error):
                if Path(f"/proc/{child.pid}/root/run/dbus/system_bus_socket").exists():
                    return child.pid if child.name() == "systemd" else None
        return None

    def cut_power(self):
        """Returns when it went."""
        descriptor = os.open(self.root, os.O_RDONLY)
        # On a bare folder this would shut down the file system of the machine that runs the check.
        assert os.fstat(descriptor).st_dev != self.root.parent.stat().st_dev, "its disk is not mounted"
        fcntl.ioctl(descriptor, *CUT_POWER)
        cut_s = time.monotonic()
        os.close(descriptor)
        self._clear_away()
        return cut_s

    def restart(self):
        self.attempt("systemctl", "reboot")
        self.start_again()

    def start_again(self):
        """Once it has shut down by itself."""
        self.container.wait(60)
        self._clear_away()
        self.power_on()

    def _clear_away(self):
        (self._group / "cgroup.kill").write_text("1")
        self.container.wait()
        wait_for(lambda: "populated 0" in (self._group / "cgroup.events").read_text())
        for group, *_ in os.walk(self._group, topdown=False):
            Path(group).rmdir()
        output("umount", self.root)

    def _entering(self, *command):
        return ["nsenter", "--all", f"--target={self.init}", "env", "-i", "--chdir=/", *map(str, command)]

    def attempt(self, *command):
        path = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"
        return subprocess.run(self._entering(path, *command), capture_output=True, text=True, timeout=900)

    def run(self, *command):
        done = self.attempt(*command)
        assert done.returncode == 0, done.stdout + done.stderr + self.journal()
        return done.stdout.strip()

    def journal(self):
        return self.attempt("journalctl", "--unit=footlift-*", "--lines=40").stdout

    def ctl(self, *words):
        return self.run("footlift", "ctl", "--data", INSTALLED_ROOT, *words)

    def show(self, name, key):
        return self.run("systemctl", "show", "--value", f"--property={key}", f"footlift-{name}")

    def pids(self):
        """As the guest numbers them."""
        return {name: int(self.show(name, "MainPID")) for name in NAMES}

    def process(self, name):
        """As this machine sees it."""
        (listed,) = self._group.glob(f"**/footlift-{name}.service/cgroup.procs")
        found = map(psutil.Process, map(int, listed.read_text().split()))
        return next(each for each in found if each.ppid() == self.init)

    def installer(self, bundle):
        return f"/mnt/{bundle}/systemd/install.sh", "--wheels", f"/mnt/{bundle}/wheels"

    def wire_up(self):
        """In place of building the circuit and commissioning it."""
        there = DataFolder(INSTALLED_ROOT)
        self.run("sudo", "-u", "footlift", "touch", there.simulated_pulses, there.simulated_outputs)
        self.run("sudo", "-u", "footlift", PYTHON, "-c", COMMISSION, there.config)

    def wear_probe(self, turn_deg=0, stream=None):
        self.attempt("systemctl", "stop", "probe")
        probe = [PYTHON, "-m", "footlift", "probe", "--data", INSTALLED_ROOT] + ["--lsl", stream] * bool(
            stream
        )
        self.run("systemd-run", "--unit=probe", "--collect", *probe, *[f"--turn={turn_deg}"] * bool(turn_deg))
        wait_for(lambda: '"probe":"live"' in self.ctl("status"))

    def in_sandbox_of(self, name, script):
        """Runs Python as a twin of the service: its installed unit file, with another command."""
        units = self.root / "etc/systemd/system"
        shutil.copy(units / f"footlift-{name}.service", units / "footlift-twin.service")
        (units / "footlift-twin.service.d").mkdir(exist_ok=True)
        (units / "footlift-twin.service.d/twin.conf").write_text(TWIN)
        (self.root / "srv/twin.py").write_text(script)
        self.run("systemctl", "daemon-reload")
        self.attempt("systemctl", "start", "footlift-twin")
        return (self.root / "srv/twin.out").read_text().strip()
