"""A folder that looks enough like a blank Pi for the installer, with stand-ins for the system's programs."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.nmcli import Nmcli

CHECKOUT = Path(__file__).parents[2]
PROGRAMS = (
    "apt-get", "df", "dpkg", "dpkg-query", "id", "python3", "raspi-config", "runuser", "sync", "systemctl",
    "systemd-sysusers", "systemd-tmpfiles", "timedatectl",
)  # fmt: skip
RELEASES = {1: "7a46532", 2: "f646847"}
SERVICES = [f"footlift-{name}.service" for name in ("pulser", "control", "screen", "web")]


def source_of_release(number, folder):
    """From the history."""
    found = subprocess.run(["git", "archive", RELEASES[number]], cwd=CHECKOUT, capture_output=True)
    if found.returncode:
        pytest.skip("this copy has no history")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=found.stdout, cwd=folder, check=True)
    return folder


class ScratchPi:
    def __init__(self, root):
        self.root, self.data, self.home = root, root / "var/lib/footlift", root / "opt/footlift"
        self.stand_ins = root / "stand-ins"
        for folder in ("opt", "etc", "var/lib", "boot/firmware", "stand-ins/state"):
            (root / folder).mkdir(parents=True)
        (root / "boot/firmware/config.txt").write_text("dtoverlay=vc4-kms-v3d\n[cm5]\ndtoverlay=dwc2\n")
        (root / "boot/firmware/cmdline.txt").write_text("console=tty1 rootwait\n")
        for program in PROGRAMS:
            (self.stand_ins / program).symlink_to(Path(__file__).with_name("stand-in.sh"))
        self.nmcli = Nmcli(self.stand_ins)
        self.set(uid=0, architecture="arm64", python="3.11", free_mb=20000, real_python=sys.executable)
        self.set(packages="", active="", enabled="", ssh="ssh.service", calls="")

    def set(self, **state):
        for name, value in state.items():
            (self.stand_ins / "state" / name).write_text(str(value))

    def get(self, name):
        return (self.stand_ins / "state" / name).read_text().splitlines()

    def text(self, path):
        return (self.root / path).read_text()

    def boot(self, status):
        self.set(active="\n".join(SERVICES), status=status)

    def run(self, *options, source=CHECKOUT):
        self.set(calls="")
        env = {"FOOTLIFT_SCRATCH_ROOT": str(self.root), "PATH": f"{self.stand_ins}:{os.environ['PATH']}"}
        command = [source / "systemd/install.sh", *options]
        return subprocess.run(command, env=os.environ | env, capture_output=True, text=True, timeout=900)

    def install(self, *options, source=CHECKOUT):
        done = self.run(*options, source=source)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def files(self, under=""):
        """Everything on it: what each file holds, and where each link leads."""
        paths = (path for path in (self.root / under).rglob("*") if not path.is_relative_to(self.stand_ins))
        return {
            str(path.relative_to(self.root)): path.readlink() if path.is_symlink() else path.read_bytes()
            for path in paths
            if path.is_symlink() or path.is_file()
        }
