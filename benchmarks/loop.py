"""The loop's speed, latency, evenness and cost, as one table. All signal is simulated, on 32 channels."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from benchmarks.latency import floor_s, latencies_s
from footlift.cli.benchmark import exercising, frame_times_s, interval_errors_s
from footlift.decoding.model import load_model
from footlift.folder import DataFolder
from footlift.learning.train import train
from footlift.movements import CLASSES
from footlift.protocol.messages import NewPairingCode
from footlift.store.recordings.reader import Recording
from footlift.store.web_address import load_web_address
from footlift_lab.training.recipe import Recipe
from tests.screen.xvfb import xvfb
from tests.support.running import BIN
from tests.support.served import Visitor
from tests.support.signals import calibration, write_edf

KINDS = ("lda", "graded", "catboost")
ROUNDS = 3


def row(measure, found, aim=""):
    print(f"| {measure} | {found} | {aim} |", flush=True)


def p99_ms(values_s):
    return f"{np.percentile(values_s, 99) * 1000:.2f} ms"


def frames(models, peer_python):
    """In alternating rounds, so that a change in the machine's speed touches both alike."""
    peer_s, ours_s = [], {kind: [] for kind in models}
    for _ in range(ROUNDS):
        command = [peer_python, Path(__file__).with_name("peer.py")]
        peer_s.append(float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1]))
        for kind, path in models.items():
            ours_s[kind].append(np.median(frame_times_s(load_model(path))))
    row("Frame, LibEMG, median", f"{np.median(peer_s) * 1e6:.0f} µs")
    for kind, times_s in ours_s.items():
        found = (
            f"{np.median(times_s) * 1e6:.0f} µs, {np.median(peer_s) / np.median(times_s):.1f} times faster"
        )
        row(f"Frame, {kind}, median", found, "" if kind == "catboost" else "20 times")


def latency(models, scratch, duration_s):
    row("Two wake-ups with no footlift code, 99th percentile", p99_ms(floor_s(duration_s)))
    for kind, path in models.items():
        every_s, starts_s = latencies_s(DataFolder(scratch / f"latency-{kind}"), path, duration_s)
        found = f"{p99_ms(every_s)}; a burst's first {p99_ms(starts_s)}"
        row(f"Last byte to request, {kind}, 99th percentile", found, "3 ms" if kind == "catboost" else "1 ms")


@contextlib.contextmanager
def page_open(folder, client):
    """A paired client that asks for what the live page does, as often."""
    shown, leaving = client.ask(NewPairingCode()).pairing, threading.Event()
    with Visitor(shown.address, load_web_address(folder).fingerprint) as session:
        session.submit("/pair", code=shown.code, name="Benchmark")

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


def whole_unit(models, scratch, duration_s):
    for kind, realtime in (("graded", "1"), ("graded", "0"), ("catboost", "1")):
        folder = DataFolder(scratch / f"unit-{kind}-{realtime}")
        with (
            xvfb() as environment,
            mock.patch.dict(os.environ, environment | {"FOOTLIFT_REALTIME": realtime}),
            exercising(folder, models[kind], headless=False) as client,
            page_open(folder, client),
        ):
            both = [psutil.Process(client.status().pids[name]) for name in ("control", "pulser")]
            [each.cpu_percent() for each in both]
            time.sleep(duration_s)
            share, size = (
                sum(each.cpu_percent() for each in both),
                sum(each.memory_info().rss for each in both),
            )
            priority = "with" if os.sched_getscheduler(both[1].pid) & os.SCHED_FIFO else "without"
            assert client.status().armed, "the unit disarmed"
        measure = f"Pulse interval error, {kind}, {priority} real-time priority, 99th percentile"
        row(measure, p99_ms(interval_errors_s(folder)), "0.19 ms" if realtime == "1" else "")
        if realtime == "1":
            aim = "15%, 400 MB" if kind == "catboost" else "10%, 120 MB"
            row(f"`control` and `pulser`, {kind}", f"{share:.1f}% of a core, {size / 1e6:.0f} MB", aim)


def replay(models, scratch, samples_uv):
    """The whole command, start-up included."""
    for minutes in (3, 30):
        path = write_edf(scratch / "long.edf", np.resize(samples_uv.astype("f4"), (minutes * 120_000, 32)))
        for kind in KINDS[:2]:
            command = [BIN / "footlift", "replay", path, "--model", models[kind], "--out", scratch / "t.csv"]
            began_s, peak = time.monotonic(), 0
            with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
                while process.poll() is None:
                    peak = max(peak, process.memory_info().rss)
                    time.sleep(0.01)
            assert process.returncode == 0
            found = f"{minutes * 60 / (time.monotonic() - began_s):.0f} times real time, {peak / 1e6:.0f} MB"
            row(f"`replay`, {kind}, {minutes} minutes", found, "100 times, flat")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", help="the Python of an environment that has LibEMG")
    parser.add_argument("--seconds", type=float, default=30, help="of each paced measure")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, (samples_uv, cues) = Path(name), calibration(CLASSES, 10)
        models = {kind: scratch / f"{kind}.onnx" for kind in KINDS}
        recording = Recording(write_edf(scratch / "calibration.edf", samples_uv, cues))
        for kind, path in models.items():
            path.write_bytes(train([recording], Recipe(kind)).content)
        print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores\n")
        print("| Measure | Found | Aim |\n| --- | --- | --- |")
        frames(models, options.peer_python)
        latency(models, scratch, options.seconds)
        whole_unit(models, scratch, options.seconds)
        replay(models, scratch, samples_uv)
