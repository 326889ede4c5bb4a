"""A frame's time and latency, and replay's speed, as one table. All signal is simulated, on 32 channels."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil

from benchmarks import floors
from benchmarks.latency import floor_s, latencies_s
from footlift.cli.benchmark import frame_times_s
from footlift.decoding.model import load_model
from footlift.folder import DataFolder
from footlift.learning.train import train
from footlift.movements import CLASSES
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import Recipe
from tests.support.running import BIN
from tests.support.signals import calibration, write_edf

KINDS = ("lda", "graded", "catboost")
ROUNDS = 3
FLOORS = {"waking": "Waking and reading a frame", "decoding": "The same, with one product and the model"}


def row(measure, found, aim=""):
    print(f"| {measure} | {found} | {aim} |", flush=True)


def p99_ms(values_s):
    return f"{np.percentile(values_s, 99) * 1000:.2f} ms"


def frames(models, peer_python):
    """At the probe's pace, in alternating rounds, so that a change of speed touches all alike."""
    found_s = defaultdict(list)
    for _ in range(ROUNDS):
        said = subprocess.check_output([peer_python, Path(__file__).with_name("peer.py")], text=True)
        found_s["LibEMG"] += map(float, said.rpartition("seconds:")[2].split())
        for kind, path in models.items():
            found_s[kind].extend(frame_times_s(load_model(path)))
        for name, words in FLOORS.items():
            with floors.started(name) as run:
                processor_s, late_s = run(4.5)().T
            found_s[words].extend(processor_s)
            found_s["The machine's own wake-up"].extend(late_s)
    for name, times_s in found_s.items():
        median_s, faster = np.median(times_s), np.median(found_s["LibEMG"]) / np.median(times_s)
        found = f"{median_s * 1e6:.0f} µs; {p99_ms(times_s)}" + f"; {faster:.1f} times as fast" * (
            name in models
        )
        row(f"{name}, median; 99th percentile", found, "7 times" * (name == "graded"))


def latency(models, scratch, duration_s):
    row("Two wake-ups with no footlift code, 99th percentile", p99_ms(floor_s(duration_s)))
    for kind, path in models.items():
        every_s, starts_s = latencies_s(DataFolder(scratch / f"latency-{kind}"), path, duration_s)
        found = f"{p99_ms(every_s)}; a burst's first {p99_ms(starts_s)}"
        row(f"Last byte to request, {kind}, 99th percentile", found, "3 ms" if kind == "catboost" else "1 ms")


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
        replay(models, scratch, samples_uv)
