"""The foot process killed, frozen or flooding in the middle of a burst. Tests and a benchmark share them."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import time

from footlift.protocol.messages import Origin
from tests.support.mishaps import LONG_BURSTS, stop_from
from tests.support.running import wait_for

WATCHED_S = 0.8
# It takes the foot process's place at `control`'s socket, or the sensor's at its port.
FLOOD = """
import contextlib, pathlib, socket, sys, time
from footlift.runtime import ipc
line = '{"type":"Tilted","tilt":{"sensor":"simulated","at_s":%f,"up":[0,0,1]}}\\n'
print(flush=True)
sys.stdin.readline()
while True:
    with contextlib.suppress(OSError):
        if (to := sys.argv[1]).isdigit():
            peer = socket.create_connection(("127.0.0.1", int(to)))
        else:
            peer = ipc.connect(pathlib.Path(to))
        peer.setblocking(True)
        while True:
            peer.sendall(b"Ua" * 5000 if to.isdigit() else (line % (time.monotonic() - 0.001)).encode() * 100)
    time.sleep(0.001)
"""


@contextlib.contextmanager
def upset(unit, how):
    """Gives the function that starts the trouble, since a flood takes a while to get ready."""
    pid = wait_for(lambda: unit.status().pids.get("foot"))
    with contextlib.ExitStack() as exits:
        if how in ("flooding", "flooded"):
            to = unit.folder.socket("foot") if how == "flooding" else unit.foot_port
            command = [sys.executable, "-c", FLOOD, str(to)]
            flood = exits.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            )
            exits.callback(flood.kill)
            flood.stdout.readline()

        def begin():
            if how in ("flooding", "flooded"):
                flood.stdin.close()
            if how in ("killed", "frozen", "flooding"):
                os.kill(pid, signal.SIGSTOP if how == "frozen" else signal.SIGKILL)
            if how == "frozen":
                exits.callback(os.kill, pid, signal.SIGCONT)

        yield begin


def late_pulse_s(unit, probe, how):
    """How much longer than the period the longest gap between pulses was."""
    with upset(unit, how) as begin:
        began_s = time.monotonic()
        begin()
        time.sleep(WATCHED_S)
        assert unit.status().armed
        pulses_s = [row[0] for row in unit.pulses() if began_s < row[0] < began_s + WATCHED_S]
    edges_s = [began_s, *pulses_s, began_s + WATCHED_S]
    return max(b - a for a, b in itertools.pairwise(edges_s)) - 1 / LONG_BURSTS["frequency_hz"]


def late_stop_s(unit, probe, how):
    with upset(unit, how) as begin:
        begin()
        time.sleep(0.6)  # By then a flood has been let in.
        assert unit.status().armed
        return stop_from(unit, probe, Origin.SCREEN)


# "untouched" shows what the machine alone costs. "flooded" is by its sensor.
FOOT_MISHAPS = {
    f"foot {how}: {what}": (measure, [how], limit_s)
    for how in ("untouched", "killed", "frozen", "flooding", "flooded")
    for what, measure, limit_s in (("a pulse", late_pulse_s, 0.01), ("a stop", late_stop_s, 0.02))
}
