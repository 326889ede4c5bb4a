"""What the machine itself costs: real-time processes that do next to nothing, at the unit's pace."""

import contextlib
import json
import select
import socket
import subprocess
import sys
import time

import numpy as np

from footlift.cli.benchmark import RATE_HZ
from footlift.decoding.model import load_model
from footlift.emg.filters import Filters
from footlift.emg.frame import FRAME_S
from footlift.emg.muovi import START
from footlift.emg.muovi_stream import FRAME_BYTES
from footlift.runtime.process import raise_priority
from footlift.services.__main__ import CONTROL_PRIORITY, PULSER_PRIORITY
from footlift.sim.demo import demo_model
from footlift.sim.probe import PRIORITY


def reading(work):
    """For each frame from a TCP socket, the processor's time and how late it was read."""
    with socket.create_server(("127.0.0.1", 0)) as server, started("sending", server.getsockname()[1]):
        probe = server.accept()[0]
        raise_priority(CONTROL_PRIORITY)
        yield
        probe.send(START)
        while True:
            began_s = time.thread_time()
            select.select([probe], [], [])
            sent_s = np.frombuffer(probe.recv(FRAME_BYTES), count=1).item()
            late_s = time.monotonic() - sent_s
            work()
            yield time.thread_time() - began_s, late_s


def waking():
    return reading(lambda: None)


def decoding():
    """One matrix product and the model: the least that any decoder must do."""
    filters, runner = Filters(33, 50), load_model(demo_model()).runner()
    runner.given[:] = 10
    return reading(lambda: (filters.run(), runner.run()))


def pulsing():
    """The times at which a loop wakes that only sleeps until each pulse is due."""
    raise_priority(PULSER_PRIORITY)
    yield
    while True:
        select.select([], [], [], 1 / RATE_HZ - time.monotonic() % (1 / RATE_HZ))
        yield time.monotonic()


def sending(port):
    with socket.create_connection(("127.0.0.1", int(port))) as unit, contextlib.suppress(OSError):
        unit.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        raise_priority(PRIORITY)
        yield
        unit.recv(1)
        while True:
            time.sleep(FRAME_S - time.monotonic() % FRAME_S)
            unit.send(np.full(FRAME_BYTES // 8, time.monotonic()).tobytes())
            yield


@contextlib.contextmanager
def started(name, *given):
    """One of the above in a process of its own. It gives a function that runs it for so many seconds."""
    command = [sys.executable, "-m", "benchmarks.floors", name, *map(str, given)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def run(duration_s):
            print(duration_s, file=process.stdin, flush=True)
            return lambda: np.array(json.loads(process.stdout.readline()))

        try:
            process.stdout.readline()
            if name == "sending":
                run(1e9)
            yield run
        finally:
            process.kill()


if __name__ == "__main__":
    next(steps := globals()[sys.argv[1]](*sys.argv[2:]))
    print("ready", flush=True)
    until_s, found = float(input()) + time.monotonic(), []
    for step in steps:
        found.append(step)
        if time.monotonic() > until_s:
            break
    else:
        sys.exit()  # The sender's listener has gone.
    print(json.dumps(found), flush=True)
