"""Things that go wrong in the middle of a burst, with real processes. Tests and a benchmark share them."""

import contextlib
import itertools
import os
import signal
import socket
import threading
import time

from footlift.emg.frame import FRAME_S
from footlift.emg.muovi import START
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.runtime.process import raise_priority
from footlift.sim.probe import PRIORITY, encode_frame
from tests.support.running import wait_for
from tests.support.signals import LIFT, steady

ZERO = (0, 0x3000)
# The probe never rests, so all that one unit goes through is a single effort.
LONG_BURSTS = {"burst_s": 5, "wait_s": 0.1, "frequency_hz": 50, "onset_pulses": 1, "max_effort_s": 60}


class LiftingProbe:
    """A steady lift that can be stalled, and that knows when it sent each frame."""

    def __init__(self, port):
        self.stalled = False
        self.sent_s = []
        self._frames = itertools.cycle(steady(LIFT, 2))
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        assert self._socket.recv(1) == START
        self._leaving = False
        self._thread = threading.Thread(target=self._stream)
        self._thread.start()

    def _stream(self):
        raise_priority(PRIORITY)
        started_s = time.monotonic()
        with contextlib.suppress(OSError), self._socket:
            while not self._leaving:
                count = len(self.sent_s)
                time.sleep(
                    FRAME_S if self.stalled else max(started_s + count * FRAME_S - time.monotonic(), 0)
                )
                if not self.stalled:
                    frame = encode_frame(next(self._frames), 18 * count)
                    self.sent_s.append(time.monotonic())
                    self._socket.sendall(frame)

    def close(self):
        self._leaving = True
        self._thread.join()


@contextlib.contextmanager
def mid_burst(unit, delay_s=0.0):
    """Whatever came before, arm afresh and wait for pulses. Gives the probe."""
    wait_for(lambda: "pulser" in unit.status().pids)
    time.sleep(0.1)  # For the pulser's report of any fault.
    for command in (messages.Stop(), messages.ClearFault(), messages.SelectPatient("P1")):
        unit.ask(command)
    with contextlib.closing(LiftingProbe(unit.probe_port)) as probe:
        unit.ask(messages.StartTask("free"))
        unit.arm()
        before = unit.status().pulses
        with contextlib.suppress(AssertionError):
            wait_for(lambda: (status := unit.status()).pulses >= before + 3 or not status.armed)
        assert (status := unit.status()).armed and status.pulses >= before + 3, status
        time.sleep(delay_s)
        yield probe


def last_row(log):
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 100, 0))
        return tuple(map(float, file.read().split()[-1].split(b",")))


def is_off(unit):
    """A DS8R has no current and no channel. A Hasomed was last sent a stop, not a start or a pulse."""
    if unit.folder.simulated_serial.exists():
        return [command for command in unit.commands() if command <= 4][-1] == 4
    return last_row(unit.folder.simulated_outputs)[1:] == ZERO


def last_pulse_after_s(unit, moment_s):
    """Negative if there was none. The outputs must be at zero by the time that this returns."""
    wait_for(lambda: is_off(unit))
    time.sleep(0.15)
    return last_row(unit.folder.simulated_pulses)[0] - moment_s


def halt_control(unit, probe, how):
    """Returns how long pulses went on after the last frame that `control` can have handled."""
    pid, frame_s = unit.status().pids["control"], probe.sent_s[-1]
    os.kill(pid, how)
    late_s = last_pulse_after_s(unit, frame_s)
    if how == signal.SIGSTOP:
        os.kill(pid, signal.SIGCONT)
    wait_for(lambda: unit.status().fault_code == "CONTROL_LOST")
    return late_s


def silence_probe(unit, probe):
    probe.stalled = True
    late_s = last_pulse_after_s(unit, 0) - probe.sent_s[-1]
    wait_for(lambda: not unit.status().armed)
    return late_s


def disconnect_probe(unit, probe):
    probe.close()
    return last_pulse_after_s(unit, probe.sent_s[-1])


def halt_pulser(unit, probe, how):
    """Returns how long `control` took to show a fault. No edge may follow, even after a thaw or restart."""
    with Client(unit.folder) as client:
        pid = client.status().pids["pulser"]
        os.kill(pid, how)
        halted_s = time.monotonic()
        wait_for(lambda: client.status().fault_code == "PULSER_LOST")
        shown_s = time.monotonic() - halted_s
    if how == signal.SIGSTOP:
        os.kill(pid, signal.SIGCONT)
    wait_for(lambda: "pulser" in unit.status().pids)
    assert last_pulse_after_s(unit, halted_s) < 0.001
    return shown_s


def stop_from(unit, probe, origin):
    """Timed from before the stop is sent, and so from before the unit receives it."""
    with Client(unit.folder, origin) as client:
        client.status()
        sent_s = time.monotonic()
        client.ask(messages.Stop())
    return last_pulse_after_s(unit, sent_s)


def open_emergency_stop(unit, probe):
    pid, opened_s = unit.status().pids["pulser"], time.monotonic()
    os.kill(pid, signal.SIGUSR1)
    late_s = last_pulse_after_s(unit, opened_s)
    os.kill(pid, signal.SIGUSR2)
    assert unit.status().fault_code == "EMERGENCY_STOP"
    return late_s


# By name: what happens, with what, and the most seconds that its measure may come to.
MISHAPS = {
    "control killed": (halt_control, [signal.SIGKILL], 0.1),
    "control frozen": (halt_control, [signal.SIGSTOP], 0.1),
    "probe silent": (silence_probe, [], 0.1),
    "probe disconnected": (disconnect_probe, [], 0.1),
    "pulser killed": (halt_pulser, [signal.SIGKILL], 0.2),
    "pulser frozen": (halt_pulser, [signal.SIGSTOP], 0.2),
    **{f"stop from the {origin}": (stop_from, [origin], 0.02) for origin in messages.Origin},
    "emergency stop": (open_emergency_stop, [], 0.02),
}
