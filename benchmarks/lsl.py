"""A unit on a stream, with real processes and liblsl, in a network namespace that has only loopback."""

import argparse
import contextlib
import os
import random
import signal
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.bursts import ARMED, COLUMNS, cells, felt, pooled
from footlift.decoding.model import load_model
from footlift.emg.frame import CHANNELS, FRAME_S, UV_PER_COUNT
from footlift.learning.train import Recipe, train
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.protocol.events import Samples
from footlift.runtime.process import raise_priority
from footlift.store.recordings.reader import Recording
from tests.support.amplifier import NAME, amplifier
from tests.support.lsl_mishaps import LIMIT_S, LSL_MISHAPS, mid_streamed_burst, suffer
from tests.support.mishaps import LONG_BURSTS
from tests.support.namespace import loopback_only
from tests.support.running import RunningUnit, wait_for

CHUNK, PPM = 10, 200


@contextlib.contextmanager
def streaming_unit():
    with (
        tempfile.TemporaryDirectory() as scratch,
        loopback_only() as inside,
        RunningUnit(Path(scratch, "unit"), lsl=NAME, inside=inside) as unit,
    ):
        yield unit, Path(scratch)


def bursts(options):
    """A real recording, whose first second of rest is played round and round until the unit is armed."""
    folder = Path(os.environ["FOOTLIFT_RECORDINGS"], "graded")
    *taught, test = (
        Recording(folder / f"{options.person}-{each}.edf") for each in ("calibration", "light", "test")
    )
    with streaming_unit() as (unit, scratch):
        (path := scratch / "model.onnx").write_bytes(train(taught, Recipe()).content)
        unit.prepare(path, **ARMED)
        np.save(scratch / "test.npy", test.samples_uv(0, test.sample_count))
        sent = {"rate_hz": 1000, "chunk": CHUNK, "ppm": PPM, "waiting": 1000, "stamped": not options.as_sent}
        with amplifier(unit.inside, scratch / "test.npy", **sent) as sender:
            unit.ask(messages.StartTask("free"))
            unit.arm()
            began_s = sender.do("play") - CHUNK / 1000
            time.sleep(test.frame_count * FRAME_S)
            status = unit.status()
        classes, currents_ma = np.zeros(test.frame_count, int), np.zeros(test.frame_count)
        for at_s, channel, current_ma in unit.pulses():  # A pulse stands for the time until the next.
            first = round((at_s - began_s) * (1 + PPM / 1e6) / FRAME_S) - 1
            classes[first : first + 4], currents_ma[first : first + 4] = channel, current_ma
        print(f"Still armed: {status.armed}. Samples lost: {status.lost_samples}.")
        print(f"| | bursts | {' | '.join(COLUMNS)} |")
        for name, run in {
            "replay": felt(test, load_model(path)),
            "stream": (test.cues, classes, currents_ma),
        }.items():
            starts = np.count_nonzero((run[1] > 0) & (np.diff(run[1], prepend=0) != 0))
            print(f"| {name} | {starts} | {cells(pooled([run]))} |")


def mishaps(options):
    phases = random.Random(0)
    print("| Mishap | Times | Worst, ms | Limit, ms |")
    for name, (_, words) in LSL_MISHAPS.items():
        with streaming_unit() as (unit, _):
            unit.prepare(**LONG_BURSTS)
            raise_priority(45)  # Or our own delays would be charged to the unit.
            late_s = []
            for _ in range(options.repeats):
                with mid_streamed_burst(unit, phases.uniform(0, 0.02)) as sender:
                    after_s, said = suffer(unit, sender, name)
                    sender.process.send_signal(signal.SIGCONT)
                assert words in said, said
                late_s.append(after_s)
        print(f"| {name} | {len(late_s)} | {1000 * max(late_s):.0f} | {1000 * LIMIT_S:g} |", flush=True)


def delay(options):
    """From a click's sampling at the sender until `control` has handled the frame that holds its peak."""
    rate_hz, second_s = options.rate, 1 / (1 + PPM / 1e6)
    samples_uv = np.random.default_rng(0).normal(0, 5, (rate_hz, 8))
    samples_uv[-1] = 3000  # Each second ends with it, and so does a chunk.
    with streaming_unit() as (unit, scratch), Client(unit.folder) as client:
        np.save(scratch / "clicks.npy", samples_uv)
        with amplifier(unit.inside, scratch / "clicks.npy", rate_hz=rate_hz, chunk=CHUNK, ppm=PPM) as sender:
            wait_for(lambda: unit.status().probe == "live")
            processes = {name: psutil.Process(unit.status().pids[name]) for name in ("lsl", "control")}
            unit.ask(messages.StartTask("free"))
            began_s, rows = sender.do("play") - CHUNK / rate_hz, []
            client.tell(messages.Watch(1.0, samples=True))
            raise_priority(45)
            while (now_s := time.monotonic()) < began_s + 60 * options.minutes:
                for event in client.poll(1.0):
                    counts = (
                        np.frombuffer(event.counts, np.int16)[::CHANNELS]
                        if isinstance(event, Samples)
                        else [0]
                    )
                    if max(counts) * UV_PER_COUNT > 2200 and now_s > began_s + 0.5:
                        since_s = (time.monotonic() - began_s) % second_s
                        rows.append(
                            [1000 * since_s, *(each.memory_info().rss / 1e6 for each in processes.values())]
                        )
            status = unit.status()
    tenths, delays_ms = np.array_split(np.array(rows), 10), np.array(rows)[:, 0]
    print(
        f"{len(rows)} clicks at {rate_hz} Hz; {status.lost_samples} samples lost in {status.frames} frames."
    )
    print(f"Delay: median {np.median(delays_ms):.1f} ms, 99th percentile {np.percentile(delays_ms, 99):.1f}.")
    for name, early, late in zip(("delay, ms", *processes), tenths[1].T, tenths[-1].T, strict=True):
        print(f"{name}: {np.median(early):.1f} in the second tenth, {np.median(late):.1f} in the last.")


if __name__ == "__main__":
    measures = {each.__name__: each for each in (bursts, mishaps, delay)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--person", default="s1")
    parser.add_argument("--as-sent", action="store_true", help="let liblsl stamp each chunk as it is sent")
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--rate", type=int, default=1000)
    options = parser.parse_args()
    measures[options.measure](options)
