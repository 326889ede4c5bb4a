"""Runs the unit's processes in the foreground and starts again any that dies, as systemd does on a Pi."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Self

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol.client import Client, Unreachable
from footlift.runtime.process import CANNOT_START, lock
from footlift.screen.hardware.display import require_display
from footlift.services.stimulator_choice import choose_stimulator
from footlift.settings.config import UnitConfig, load_config
from footlift.settings.stimulators import StimulatorKey
from footlift.sim.unit_discovery import UnitAnnouncer

RESTART_AFTER_S = 1.0
START_WITHIN_S = 60.0
EXIT_WITHIN_S = 10.0
OPTIONAL = "foot"  # The unit starts and runs without it.
OPTIONAL_WITHIN_S = 10.0
# Or each of the page's many threads slowly fills a heap and a cache of its own. The systemd unit agrees.
WEB_MALLOC = "glibc.malloc.arena_max=1:glibc.malloc.tcache_count=0"


@dataclass(frozen=True)
class Launch:
    folder: DataFolder
    simulate: bool
    headless: bool
    probe_port: int | None = None
    web_port: int | None = None
    foot_port: int | None = None
    stimulator: StimulatorKey | None = None
    lsl: str | None = None  # NAME[@HOST]

    def services(self, config: UnitConfig) -> list[str]:
        has_foot = bool(self.foot_port) or config.foot.is_on(self.simulate)
        wanted = {"lsl": self.lsl or config.lsl.stream, "screen": not self.headless, "foot": has_foot}
        return ["pulser", "control", "web", *filter(wanted.get, wanted)]

    def command(self, name: str) -> list[str]:
        words = [sys.executable, "-P", "-m", "footlift.services", name, f"--data={self.folder.root}"]
        words += [f"--parent={os.getpid()}"] + ["--simulate"] * self.simulate + ["--headless"] * self.headless
        ports = {"probe-port": self.probe_port, "web-port": self.web_port, "foot-port": self.foot_port}
        return words + [f"--{flag}={value}" for flag, value in {**ports, "lsl": self.lsl}.items() if value]

    def environment(self, name: str) -> dict[str, str]:
        return os.environ | ({"GLIBC_TUNABLES": WEB_MALLOC} if name == "web" else {})


class Supervisor:
    """A process that cannot start says why itself, so the program then exits without another word."""

    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._started_s: dict[str, float] = {}
        self._exits = contextlib.ExitStack()
        self._announcer: UnitAnnouncer | None = None

    def __enter__(self) -> Self:
        """Returns once every process answers."""
        folder = self._launch.folder
        if not self._launch.headless:
            require_display()
        with contextlib.ExitStack() as exits:
            exits.enter_context(lock(folder, "supervisor"))
            exits.callback(self._stop_children)
            with lock(folder, "pulser"):
                choose_stimulator(folder, self._launch.stimulator, self._launch.simulate)
                folder.socket("pulser").unlink(missing_ok=True)
            config = load_config(folder.config)
            self.probe_port = self._launch.probe_port or config.network.probe_port
            # One at a time, so that a cause which would stop them all is said once.
            for name in self._launch.services(config):
                self._start(name)
                self._await(name)
            if self._launch.simulate:
                self._announcer = UnitAnnouncer(folder, self.probe_port)
                exits.callback(self._announcer.close)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def tend(self) -> None:
        """Call this often."""
        if self._announcer:
            self._announcer.answer()
        for name, child in self._children.items():
            if child.poll() == CANNOT_START:
                if name == OPTIONAL:
                    continue
                sys.exit(1)
            if child.returncode is not None and time.monotonic() - self._started_s[name] > RESTART_AFTER_S:
                print(f"footlift: {name} ended ({child.returncode}); starting it again.", file=sys.stderr)
                if name == "pulser":
                    self._zero_after_pulser()
                self._start(name)

    def _start(self, name: str) -> None:
        # In a process group of its own, so that Ctrl+C reaches only us and the shutdown is in order.
        command, env = self._launch.command(name), self._launch.environment(name)
        self._children[name] = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=env, process_group=0)
        self._started_s[name] = time.monotonic()

    def _await(self, name: str) -> None:
        while not self._is_ready(name):
            has_ended = self._children[name].poll() is not None
            waited_s = time.monotonic() - self._started_s[name]
            if name == OPTIONAL and (has_ended or waited_s > OPTIONAL_WITHIN_S):
                return
            if has_ended:
                sys.exit(1)
            if waited_s > START_WITHIN_S:
                raise FootliftError(f"The {name} process did not start in {START_WITHIN_S:g} s. Try again.")
            time.sleep(0.02)

    def _is_ready(self, name: str) -> bool:
        if name == "pulser":  # It talks to `control` alone.
            return self._launch.folder.socket(name).exists()
        with contextlib.suppress(Unreachable), Client(self._launch.folder) as client:
            return {name, "pulser"} <= client.status().pids.keys()
        return False

    def _stop_children(self) -> None:
        for child in reversed(self._children.values()):
            child.terminate()
            child.send_signal(signal.SIGCONT)
            try:
                child.wait(EXIT_WITHIN_S)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        self._zero_after_pulser()

    def _zero_after_pulser(self) -> None:
        """As systemd does, since a killed one has left the outputs as they were."""
        if (pulser := self._children.get("pulser")) and (pulser.returncode or 0) < 0:
            zero = [
                sys.executable,
                "-P",
                "-m",
                "footlift.services.zero",
                f"--data={self._launch.folder.root}",
            ]
            subprocess.run(zero + ["--simulate"] * self._launch.simulate, check=False)
