"""Another maker's amplifier as a process: millivolts, offsets, a crystal that is off, and mishaps."""

import contextlib
import itertools
import json
import select
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from footlift.lsl.library import load_for_sending
from footlift.runtime.process import raise_priority
from footlift.sim.probe import PRIORITY

NAME = "Lab's EMG"


class Amplifier:
    def __init__(self, process):
        self.process = process

    def do(self, act):
        """`late`, `drop` or `play`, which begins at the first sample. Returns when it took effect."""
        print(act, file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


@contextlib.contextmanager
def amplifier(inside, samples_file, **options):
    """It plays a NumPy file of µV round and round."""
    command = [*inside, sys.executable, "-m", __name__, samples_file, json.dumps(options)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield Amplifier(process)
        finally:
            process.kill()


def _send(
    samples_uv, rate_hz=2000, labels=(), unit="mV", source_id="a", ppm=200, chunk=20, stamped=True, waiting=0
):
    """Unless `stamped`, liblsl stamps chunks as they go. The first `waiting` samples loop until `play`."""
    pylsl, count = load_for_sending(), samples_uv.shape[1]
    info = pylsl.StreamInfo(NAME, "EMG", count, rate_hz, "float32", source_id)
    if labels:
        info.set_channel_labels(labels)
    if unit:
        info.set_channel_units(unit)
    outlet = pylsl.StreamOutlet(info)
    samples_mv = samples_uv / 1000 + np.linspace(-40, 55, count)
    print("ready", flush=True)
    raise_priority(PRIORITY)
    began_s, first, acted, act = time.monotonic(), 0, 0, ""
    clock_offset_s = pylsl.local_clock() - time.monotonic()
    for number in itertools.count():
        sampled_s = began_s + (number + 1) * chunk / rate_hz / (1 + ppm / 1e6)
        if select.select([sys.stdin], [], [], 0)[0]:
            if not (act := sys.stdin.readline().strip()):
                return
            first, waiting = (number, 0) if act == "play" else (first, waiting)
            acted = number
            print(sampled_s, flush=True)
        time.sleep(max(sampled_s + 0.3 * (act == "late") - time.monotonic(), 0))
        if not (act == "drop" and (number - acted) % 5 == 0):
            rows = samples_mv[: waiting or None].take(
                (number - first) * chunk + np.arange(chunk), axis=0, mode="wrap"
            )
            outlet.push_chunk(rows, stamped * (sampled_s + clock_offset_s))


if __name__ == "__main__":
    _send(np.load(sys.argv[1]), **json.loads(sys.argv[2]))
