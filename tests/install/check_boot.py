"""`make check-boot`: the real installer, and the services in their real sandboxes, under a real systemd.

It needs root, and runs against the clock. blank-pi.sh holds all that is added for the simulation.
"""

import json
import os
import platform
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from footlift.emg.frame import FRAME_S
from footlift.protocol import messages
from footlift.screen.sound.synthesis import RATE_HZ
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import list_summaries, load_summary, sha256_of
from tests.install.booted import BootedPi, output
from tests.install.scratch import CHECKOUT, RELEASES, source_of_release
from tests.services.as_systemd import NAMES
from tests.support.mishaps import ZERO, last_row
from tests.support.running import BIN, wait_for

SUITE, PYTHON = "bookworm", "3.11"  # The pin library has no x86-64 wheel for the Python of Trixie.
BLANK = CHECKOUT / "build/boot" / SUITE
DEMO_MODEL = f"/opt/footlift/current/lib/python{PYTHON}/site-packages/footlift/sim/demo.onnx"
MAX_MA = 30
# What each may write in the data folder, whose sockets it sees, and which kinds of socket it may make.
SANDBOXES = {
    "pulser": ([], ["pulser"], ["UNIX"]),
    "control": (
        [".", "models", "notes", "patients", "recordings", "web"],
        ["pulser", "screen", "shell", "web"],
        ["UNIX", "INET"],
    ),
    "screen": ([], ["screen"], ["UNIX", "NETLINK"]),
    "web": (["models", "web"], ["web"], ["UNIX", "INET", "INET6", "NETLINK"]),
    "foot": ([], [], ["UNIX"]),
    "lsl": ([], [], ["UNIX", "INET", "NETLINK"]),
}
SURVEY = """
import contextlib, json, os, socket
os.chdir("/var/lib/footlift")
def can_make(family):
    with contextlib.suppress(OSError), socket.socket(getattr(socket, f"AF_{family}"), socket.SOCK_DGRAM):
        return True
places = [".", "models", "notes", "patients", "recordings", "unit.toml", "web"]
print(json.dumps([
    [place for place in places if os.access(place, os.W_OK)],
    [name for name in ("pulser", "screen", "shell", "web") if os.path.exists(f"run/{name}/socket")],
    [family for family in ("UNIX", "INET", "INET6", "NETLINK") if can_make(family)],
]))
"""


@pytest.fixture(scope="module")
def blank():
    if os.geteuid() or not (shutil.which("debootstrap") and shutil.which("systemd-nspawn")):
        pytest.exit("This needs root, and Debian's debootstrap and systemd-container.", 1)
    output(Path(__file__).with_name("blank-pi.sh"), SUITE, BLANK)
    return BLANK


@pytest.fixture(scope="module")
def bundles(tmp_path_factory):
    """What `make wheels` builds, for this processor: each release, this version, and a broken copy of it."""
    folder = tmp_path_factory.mktemp("bundles")
    folder.chmod(0o755)
    scratch = tmp_path_factory.mktemp("sources")
    old = {f"release-{number}": source_of_release(number, scratch / str(number)) for number in RELEASES}
    for name, source in (old | {"new": CHECKOUT}).items():
        target = {"WHEELS_PROCESSOR": platform.machine(), "WHEELS_PYTHON": PYTHON, "WHEELS_CHECKOUT": source}
        output(CHECKOUT / "systemd/build-wheels.sh", folder / name, env=os.environ | target)
    shutil.copytree(folder / "new", folder / "broken")
    with (folder / "broken/systemd/footlift-control.service").open("a") as unit:
        unit.write("InaccessiblePaths=/var/lib/footlift/run/pulser /no/such/folder\n")
    return folder


def installed(bundle, blank, bundles, scratch):
    with BootedPi(blank, bundles, scratch) as pi:
        pi.power_on()
        pi.run(*pi.installer(bundle))
        pi.wire_up()
        pi.restart()
        await_services(pi)
        yield pi


def status(pi):
    """By the command, which every version has."""
    return json.loads(pi.ctl("status"))


def await_services(pi):
    def all_there():
        answer = pi.attempt("footlift", "ctl", "--data", "/var/lib/footlift", "status").stdout
        return answer and json.loads(answer)["pids"] == pi.pids()

    try:
        wait_for(all_there, 60)
    except AssertionError:
        pytest.fail(pi.journal())


def stimulate(pi, stream=None):
    """Returns in the middle of a burst."""
    for words in (["stop"], ["clear"], ["patient", "P1"], ["model", DEMO_MODEL]):
        pi.ctl(*words)
    pi.ctl("set", f"dorsiflexion.max_ma={MAX_MA}", "burst_s=3", "frequency_hz=50")
    pi.wear_probe(stream=stream)
    pi.ctl("arm", "--without-fit-check")
    before = len(pi.pulses())
    pi.ctl("task", "free")
    wait_for(lambda: len(pi.pulses()) > before + 3 and time.monotonic() - pi.pulses()[-1][0] < 0.02, 60)


def finish(pi, task):
    before = pi.status().last_recording
    pi.ctl("task", *task)
    wait_for(lambda: time.sleep(0.2) or pi.status().last_recording != before, 300)
    summary = load_summary(pi.folder, pi.status().last_recording)
    assert (summary.ending, summary.lost_samples) == ("", 0)
    return summary


def use_new_model(pi):
    began_s = time.monotonic()
    wait_for(lambda: time.sleep(0.1) or ((made := pi.status().training) and made.is_over), 200)
    made = pi.status().training
    assert made.refusal is None
    print(f"{'Adapted' if made.parent else 'Trained'} in {time.monotonic() - began_s:.1f} s.")
    return pi.ask(messages.ActivateModel(made.model_id)).model


class TestNewUnit:
    @pytest.fixture(scope="class")
    @staticmethod
    def pi(blank, bundles, tmp_path_factory):
        yield from installed("new", blank, bundles, tmp_path_factory.mktemp("pi"))

    def test_it_starts_by_itself_disarmed_and_healthy(self, pi):
        print(pi.run("systemctl", "--version").splitlines()[0])
        assert [pi.show(name, "NRestarts") for name in NAMES] == ["0"] * 4, pi.journal()
        assert (pi.status().armed, pi.status().fault, pi.pulses()) == (False, None, [])
        assert last_row(pi.folder.simulated_outputs)[1:] == ZERO
        findings = json.loads(pi.run("footlift", "doctor", "--json"))["findings"]
        verdicts = {finding["name"]: finding["verdict"] for finding in findings}
        assert (verdicts["Services"], verdicts["Real-time priority"]) == ("ok", "ok")

    @pytest.mark.parametrize("name", NAMES)
    def test_each_sandbox_is_in_force(self, pi, name):
        lines = Path(f"/proc/{pi.process(name).pid}/status").read_text().splitlines()
        kernel = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
        assert kernel["Uid"].split()[0] == pi.run("id", "-u", "footlift")
        assert (kernel["NoNewPrivs"], int(kernel["CapBnd"], 16)) == ("1", 0)
        assert tuple(json.loads(pi.in_sandbox_of(name, SURVEY))) == SANDBOXES[name]

    def test_a_visit_trains_adapts_sounds_and_stimulates(self, pi):
        pi.ctl("patient", "VISIT")
        pi.ctl("set", "side=right", f"dorsiflexion.max_ma={MAX_MA}", "preset=hold")
        pi.ctl("set", "programme.sets=1", "programme.repetitions=3", "programme.rest_s=3")
        pi.wear_probe()
        finish(pi, ["calibrate", "--movements", "dorsiflexion,plantarflexion"])
        trained = use_new_model(pi)
        pi.wear_probe(turn_deg=90)
        assert not all(finish(pi, ["fit-check"]).scores["fits"].values())
        pi.ask(messages.AdaptModel())
        assert use_new_model(pi).parent == trained.id
        assert all(finish(pi, ["fit-check"]).scores["fits"].values())

        heard = Path(f"/proc/{pi.process('screen').pid}/root/tmp/heard.raw")
        pulses_before, bytes_before = len(pi.pulses()), heard.stat().st_size // 2 * 2
        assert not np.fromfile(heard, "<i2")[-RATE_HZ:].any()
        pi.ctl("arm")
        summary = finish(pi, ["programme"])
        pulses, sound = np.array(pi.pulses()[pulses_before:]), np.fromfile(heard, "<i2", offset=bytes_before)
        print(
            f"{len(pulses)} pulses of up to {pulses[:, 2].max()} mA; sound peaked at {sound.max()} of 32767."
        )
        assert len(pulses) == summary.pulses
        assert 1 + sum(np.diff(pulses[:, 0]) > 2) == 3  # One train for each repetition.
        assert set(pulses[:, 1]) == {1} and MAX_MA / 2 < pulses[:, 2].max() <= MAX_MA
        assert sound.max() > 1000
        assert (pi.status().armed, pi.status().fault) == (True, None)
        pi.ctl("stop")

    def test_a_workstation_pairs_pulls_and_pushes(self, pi, tmp_path):
        def lab(*words):  # On the guest's own loopback.
            output(
                "nsenter", "--net", f"--target={pi.init}", BIN / "footlift-lab", *words, "--data", tmp_path
            )

        stimulate(pi)
        pi.ctl("stop")
        name = wait_for(lambda: pi.status().last_recording)
        shown = pi.ask(messages.NewPairingCode()).pairing
        lab("pair", "bed", shown.address, "--code", shown.code, "--fingerprint", shown.fingerprint)
        lab("pull")
        assert sha256_of(next(tmp_path.rglob(name))) == sha256_of(pi.folder.recordings / name)
        before = set(pi.folder.models.glob("*.onnx"))
        lab("push", "bed", next(CHECKOUT.glob("tests/released/1/models/*.onnx")), "--patient", "P1")
        assert len(set(pi.folder.models.glob("*.onnx")) - before) == 1

    @pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
    @pytest.mark.parametrize("name", NAMES)
    def test_a_service_that_fails_in_a_burst_is_restarted(self, pi, name, how):
        before, process = pi.pids(), pi.process(name)
        stimulate(pi)
        assert last_row(pi.folder.simulated_outputs)[1:] != ZERO
        process.send_signal(how)
        failed_s = time.monotonic()
        wait_for(lambda: time.sleep(0.2) or pi.pids()[name] not in (0, before[name]), 60)
        await_services(pi)
        restarted_s = int(pi.show(name, "ExecMainStartTimestampMonotonic")) / 1e6
        ready_s = int(pi.show(name, "ActiveEnterTimestampMonotonic")) / 1e6
        print(f"Ready again after {ready_s - failed_s:.1f} s.")
        assert [other for other, pid in pi.pids().items() if pid != before[other]] == [name]
        assert not pi.status().armed
        for words in (["clear"], ["patient", "P1"], ["task", "free"]):
            pi.ctl(*words)
        wait_for(lambda: time.sleep(0.05) or pi.status().cursor[1] > 0.7, 60)  # An effort, to no effect.
        time.sleep(0.5)
        left = [row for row in pi.outputs() if row[0] < restarted_s][-1]  # Not waiting for the next start.
        late_s = pi.pulses()[-1][0] - failed_s
        print(f"Last pulse after {late_s:.3f} s, outputs at zero after {left[0] - failed_s:.3f} s.")
        watchdog_s = 31 if how == signal.SIGSTOP else 0.5
        assert late_s < {"screen": 0.5, "web": watchdog_s}.get(name, 0.1)
        assert (left[1:], pi.outputs()[-1][1:], pi.status().armed) == (ZERO, ZERO, False)

    @pytest.mark.parametrize("after_s", [2.0, 2.13, 2.27])  # The recorder writes every 0.4 s.
    def test_a_power_cut_in_a_task_loses_at_most_a_second(self, pi, after_s):
        stimulate(pi)
        time.sleep(after_s)
        audit = pi.folder.audit.read_text()
        asked_s, before = time.monotonic(), pi.status()
        (witness := pi.root / "srv/witness").write_text("never synced")
        recorded_s = before.task.elapsed_s + pi.cut_power() - asked_s
        pi.power_on()
        await_services(pi)
        assert not witness.exists() or witness.read_text() != "never synced"
        witness.unlink(missing_ok=True)
        summary = list_summaries(pi.folder)[-1]
        frames = sum(1 for _ in Recording(pi.folder.recordings / summary.name).frames())
        print(f"Lost {recorded_s - frames * FRAME_S:.2f} s of {recorded_s:.2f} s.")
        assert (summary.frames, summary.complete) == (frames, False)
        assert 0 <= recorded_s - frames * FRAME_S <= 1
        after = pi.ask(messages.SelectPatient("P1"))
        assert (after.armed, after.settings, after.model) == (False, before.settings, before.model)
        assert not pi.folder.damaged.exists()
        assert pi.folder.audit.read_text().startswith(audit)

    def test_only_the_touchscreen_can_restart_the_unit(self, pi):
        script = "import os; from footlift.runtime import power\n"
        script += "os.environ[power.INSTALLED_VARIABLE] = '1'; power.restart()"
        for name in ("pulser", "control", "web"):
            assert "Cannot restart" in pi.in_sandbox_of(name, script)
        pi.in_sandbox_of("screen", script)
        pi.start_again()
        await_services(pi)


class TestUnitOnAStream:
    @pytest.fixture(scope="class")
    @staticmethod
    def pi(blank, bundles, tmp_path_factory):
        yield from installed("new", blank, bundles, tmp_path_factory.mktemp("pi"))

    @pytest.mark.parametrize("name", ["foot", "lsl"])
    def test_an_optional_service_is_off_and_has_its_sandbox(self, pi, name):
        assert pi.show(name, "ActiveState") == "inactive"
        assert tuple(json.loads(pi.in_sandbox_of(name, SURVEY))) == SANDBOXES[name]

    def test_it_stimulates_from_the_stream_and_a_killed_bridge_comes_back(self, pi):
        """The container has nothing but loopback."""
        pi.run(*pi.installer("new"), "--lsl", "EMG")
        pi.restart()
        wait_for(lambda: "lsl" in pi.status().pids, 60)
        stimulate(pi, stream="EMG")
        pi.process("lsl").kill()
        killed_s = time.monotonic()
        wait_for(lambda: not pi.status().armed)
        wait_for(lambda: pi.status().probe == "live", 60)
        assert (pi.pulses()[-1][0] < killed_s + 0.12, pi.status().armed) == (True, False)
        findings = json.loads(pi.run("footlift", "doctor", "--json"))["findings"]
        assert {finding["name"]: finding["verdict"] for finding in findings}["LSL"] == "ok"


class TestUnitOfAnEarlierRelease:
    @pytest.fixture(scope="class", params=RELEASES)
    @staticmethod
    def pi(request, blank, bundles, tmp_path_factory):
        for pi in installed(f"release-{request.param}", blank, bundles, tmp_path_factory.mktemp("pi")):
            stimulate(pi)
            yield pi

    @staticmethod
    def data(pi):
        wait_for(lambda: status(pi)["last_recording"] or not status(pi)["patient"])
        kept = (pi.folder.patients, pi.folder.models, pi.folder.recordings)
        files = [
            pi.folder.config,
            pi.folder.identity,
            *(path for folder in kept for path in folder.iterdir()),
        ]
        return {path: sha256_of(path) for path in files}

    @staticmethod
    def program(pi):
        units = pi.run("systemctl", "cat", *(f"footlift-{name}" for name in NAMES))
        return (pi.root / "opt/footlift/current").readlink(), units, pi.run("ls", "/opt/footlift/releases")

    def test_an_armed_unit_is_not_upgraded(self, pi):
        before = pi.pids()
        assert "The unit is armed" in pi.attempt(*pi.installer("new")).stderr
        assert (pi.pids(), status(pi)["armed"]) == (before, True)

    def test_a_failed_upgrade_rolls_back(self, pi):
        pi.ctl("stop")
        before = self.data(pi), self.program(pi)
        failed = pi.attempt(*pi.installer("broken"))
        assert failed.returncode == 1
        assert "Failed while starting the new version. The earlier version is back, and" in failed.stderr
        await_services(pi)
        assert (self.data(pi), self.program(pi)) == before
        stimulate(pi)

    def test_an_upgrade_keeps_the_data(self, pi):
        pi.ctl("stop")
        data, program, before, audit = (
            self.data(pi),
            self.program(pi),
            status(pi),
            pi.folder.audit.read_text(),
        )
        pi.run(*pi.installer("new"))
        await_services(pi)
        pi.restart()
        await_services(pi)
        assert self.program(pi)[0] != program[0]
        assert self.data(pi) == data and pi.folder.audit.read_text().startswith(audit)
        assert list_summaries(pi.folder)[-1].name == before["last_recording"]
        after = pi.ask(messages.SelectPatient("P1"))
        assert (after.model.id, after.settings["dorsiflexion.max_ma"]) == (before["model"]["id"], MAX_MA)
        stimulate(pi)
