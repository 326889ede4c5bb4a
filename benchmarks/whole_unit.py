"""A whole simulated unit of this version or of release 2, armed and recording, with its screen and live page.

It is worked only by commands, which both versions have. The floors run beside it.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks import floors
from footlift.cli.benchmark import RATE_HZ, interval_errors_s
from footlift.emg.frame import FRAME_S
from footlift.folder import DataFolder
from footlift.store.web_address import load_web_address
from tests.install.scratch import CHECKOUT, source_of_release
from tests.screen.xvfb import xvfb
from tests.support.namespace import loopback_only
from tests.support.served import Visitor

RELEASE_2 = "release-2"
# The flags of `run`, and of `probe`.
SETUPS = {
    RELEASE_2: ([], []),
    "now": ([], []),
    "foot": (["--foot-port=54322"], ["--foot-port=54322"]),
    "p24": (["--stimulator=p24"], []),
    "lsl": (["--lsl=EMG"], ["--lsl=EMG"]),
}
COLUMNS = (
    "Setup", "`control`, µs a frame", "Floor, µs", "Times the floor", "`control` and `pulser`, % of a core",
    "Their MB", "Bridge, %", "Pulse error, ms", "Bare loop's, ms", "Card, MB an hour", "Syncs a second",
)  # fmt: skip


def processor_s(pid):
    """The scheduler's own count. The usual one is sampled, and misses work that is shorter than its tick."""
    return (
        sum(int(each.read_text().split()[0]) for each in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
    )


@contextlib.contextmanager
def card(scratch):
    """An ext4 file system, and a function that gives the bytes and flushes that have reached its device."""
    (mount := scratch / "card").mkdir()
    if os.geteuid():
        yield mount, lambda: (np.nan, np.nan)
        return
    lazily = "lazy_itable_init=0,lazy_journal_init=0"
    subprocess.run(["mkfs.ext4", "-q", "-E", lazily, scratch / "disk", "2G"], check=True, capture_output=True)
    subprocess.run(["mount", "-o", "loop,noatime", scratch / "disk", mount], check=True)
    device = mount.stat().st_dev
    counts = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    try:
        yield mount, lambda: np.array(counts.read_text().split(), float)[[6, 15]] * [512, 1]
    finally:
        subprocess.run(["umount", mount], check=True)


@contextlib.contextmanager
def page_open(folder, code):
    """A paired client that asks for what the live page does, as often."""
    web, leaving = load_web_address(folder), threading.Event()
    with Visitor(f"https://127.0.0.1:{web.url.rpartition(':')[2]}", web.fingerprint) as session:
        session.submit("/pair", code=code, name="Benchmark")

        def poll():
            while not leaving.wait(0.06):
                assert session.get("/live").status_code == 200

        thread = threading.Thread(target=poll)
        thread.start()
        try:
            yield
            assert thread.is_alive(), "the page stopped answering"
        finally:
            leaving.set()
            thread.join()


@contextlib.contextmanager
def exercising(setup, folder, scratch):
    """Gives a function that reads the status."""
    source = source_of_release(2, scratch / "source") if setup == RELEASE_2 else CHECKOUT
    with contextlib.ExitStack() as exits:
        env = exits.enter_context(xvfb()) | {"PYTHONPATH": str(source / "edge")}
        footlift = [sys.executable, "-P", "-m", "footlift"]

        def start(*words):
            process = subprocess.Popen([*footlift, *words], env=env, stdout=subprocess.PIPE)
            exits.enter_context(process)
            exits.callback(process.terminate)
            assert process.stdout.readline()

        def ctl(*words):
            return subprocess.check_output([*footlift, "ctl", "--data", folder.root, *words], env=env)

        start("run", "--simulate", "--data", folder.root, *SETUPS[setup][0])
        start("probe", *SETUPS[setup][1])
        ctl("patient", "P1")
        ctl("model", source / "models/demo.onnx")
        ctl("set", "side=right", "preset=proportional", "dorsiflexion.max_ma=30", "plantarflexion.max_ma=20")
        if setup == "foot":
            ctl("foot", "align", "--wait")
        ctl("pair")
        exits.enter_context(page_open(folder, json.loads(ctl("status"))["pairing"]["code"]))
        ctl("task", "free")
        ctl("arm", "--without-fit-check")
        yield lambda: json.loads(ctl("status"))


def measure(setup, duration_s):
    with contextlib.ExitStack() as exits:
        scratch = Path(exits.enter_context(tempfile.TemporaryDirectory()))
        mount, written = exits.enter_context(card(scratch))
        folder = DataFolder(mount)
        for log in (folder.simulated_pulses, folder.simulated_outputs, folder.simulated_serial)[
            : 2 + (setup == "p24")
        ]:
            log.symlink_to(scratch / log.name)  # They stand for wires, and are not on a real unit's card.
        beside = [exits.enter_context(floors.started(name)) for name in ("decoding", "pulsing")]
        status = exits.enter_context(exercising(setup, folder, scratch))
        pids = [status()["pids"].get(name) for name in ("control", "pulser", setup)]

        def counted():
            return np.array([*(processor_s(pid) if pid else np.nan for pid in pids), *written()])

        decoded, woken = (run(duration_s) for run in beside)
        before, began_s = counted(), time.monotonic()
        floor_s, bare_s = decoded()[:, 0].mean(), np.abs(np.diff(woken()) - 1 / RATE_HZ)
        control, pulser, bridge, card_bytes, flushes = (counted() - before) / (time.monotonic() - began_s)
        size = sum(psutil.Process(pid).memory_info().rss for pid in pids[:2])
        now = status()
        assert now["armed"], now["fault"] or now["notice"]
        errors_ms = [1000 * np.percentile(each, 99) for each in (interval_errors_s(folder, began_s), bare_s)]
    frame_s = control * FRAME_S
    cost = 1e6 * frame_s, 1e6 * floor_s, frame_s / floor_s, 100 * (control + pulser), size / 1e6, 100 * bridge
    return *cost, *errors_ms, card_bytes * 3600 / 1e6, flushes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("setups", nargs="*", default=list(SETUPS))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.inside:  # For the stream, and so that the usual ports are free.
        with loopback_only() as inside:
            return subprocess.run(
                [*inside, sys.executable, "-m", __spec__.name, "--inside", *sys.argv[1:]]
            ).returncode
    print(f"| {' | '.join(COLUMNS)} |\n{'| --- ' * len(COLUMNS)}|")
    for setup in options.setups * options.rounds:
        found = zip(measure(setup, options.seconds), (0, 0, 1, 1, 0, 1, 2, 2, 0, 1), strict=True)
        cells = ("" if np.isnan(value) else f"{value:.{digits}f}" for value, digits in found)
        print(f"| {setup} | {' | '.join(cells)} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
