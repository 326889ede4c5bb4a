"""The real commands and processes, as a user starts them."""

import contextlib
import csv
import subprocess
import sys
import time
from pathlib import Path

import psutil

from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.client import Client, Unreachable
from footlift.sim.demo import demo_model, free_port
from footlift.sim.hasomed import unframed

BIN = Path(sys.executable).parent


def run(program, *words, **options):
    command = [BIN / program, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


def succeed(program, *words, **options):
    done = run(program, *words, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refusal(program, *words, **options):
    """The one line with which a command refuses bad input."""
    done = run(program, *words, **options)
    assert done.returncode != 0, done.stdout
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def wait_for(condition, within_s=30.0):
    deadline_s = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.005)
    return found


class RunningUnit:
    """`footlift run --simulate` on free loopback ports."""

    def __init__(self, root, headless=True, env=None, foot=False, stimulator=None, lsl=None, inside=()):
        """`inside` is the command that puts each process into a namespace."""
        self.folder = DataFolder(root)
        self.probe_port, self.web_port = free_port(), free_port()
        self.foot_port = free_port() if foot else None
        self._options = ["--headless"] if headless else []
        self._options += ["--stimulator", stimulator] if stimulator else []
        self._options += ["--lsl", lsl] if lsl else []
        self._env, self.inside = env, inside
        self._started = []

    def __enter__(self):
        ports = ["--probe-port", self.probe_port, "--web-port", self.web_port]
        ports += ["--foot-port", self.foot_port] if self.foot_port else []
        self.process = self.start(
            "run", "--data", self.folder.root, "--simulate", *ports, *self._options, stdout=subprocess.PIPE
        )
        if b"running" not in self.process.stdout.readline():
            self.__exit__()
            raise AssertionError("the unit did not start")
        return self

    def __exit__(self, *_):
        for process in reversed(self._started):
            with contextlib.suppress(psutil.Error):
                for each in [psutil.Process(process.pid), *psutil.Process(process.pid).children()]:
                    each.resume()
            process.terminate()
            process.communicate(timeout=60)

    def start(self, *words, stdout=subprocess.DEVNULL):
        process = subprocess.Popen(
            [*self.inside, BIN / "footlift", *map(str, words)], stdout=stdout, env=self._env
        )
        self._started.append(process)
        return process

    def start_probe(self, *words):
        probe = self.start("probe", "--port", self.probe_port, *words)
        wait_for(lambda: self.status().probe == "live")
        return probe

    def ctl(self, *words):
        return succeed("footlift", "ctl", "--data", self.folder.root, *words)

    def ask(self, command, origin=messages.Origin.SHELL):
        with Client(self.folder, origin) as client:
            return client.ask(command)

    def status(self):
        """Waits for `control` if it is being restarted."""

        def answer():
            with contextlib.suppress(Unreachable):
                return self.ask(messages.GetStatus())

        return wait_for(answer)

    def prepare(self, model=None, **settings):
        self.ask(messages.SelectPatient("P1"))
        self.ctl("model", model or demo_model())
        self.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 30, "plantarflexion.max_ma": 20} | settings))

    def arm(self):
        waived = ("fit", "display")
        wait_for(lambda: not any(c.missing for c in self.status().checklist if c.code not in waived))
        self.ask(messages.ShowTestLevel())
        self.ask(messages.ConfirmDisplay(True))
        self.ask(messages.Arm(without_fit_check=True))

    def pulses(self):
        """Rows of monotonic_s, channel and current_ma."""
        return _rows(self.folder.simulated_pulses)

    def commands(self):
        """All that a Hasomed has been sent, as the twin reads it."""
        sent, found = self.folder.simulated_serial.read_bytes(), []
        while len(sent) > 4 and len(sent) >= (length := sent[4] ^ 0x55):
            found.append(unframed(sent[:length])[1])
            sent = sent[length:]
        return found

    def outputs(self):
        """Rows of monotonic_s, channel and dac_word."""
        return _rows(self.folder.simulated_outputs)


def _rows(path):
    return [tuple(map(float, row)) for row in list(csv.reader(path.read_text().splitlines()))[1:]]
