"""What goes wrong with a stream in the middle of a burst, with real processes. A benchmark uses these too."""

import contextlib
import os
import signal
import time

import numpy as np

from footlift.emg.frame import UV_PER_COUNT
from footlift.protocol import messages
from tests.support.amplifier import amplifier
from tests.support.mishaps import last_pulse_after_s
from tests.support.running import wait_for
from tests.support.signals import LIFT, steady


def lifting(unit, /, **options):
    np.save(path := unit.folder.root.with_name("lift.npy"), steady(LIFT, 2).reshape(-1, 32) * UV_PER_COUNT)
    return amplifier(unit.inside, path, **options)


@contextlib.contextmanager
def mid_streamed_burst(unit, delay_s=0.0):
    """A sender that has just been started, or started again, gives no pulse until the unit is armed."""
    before = unit.status().pulses
    with lifting(unit) as sender:
        unit.ask(messages.StartTask("free"))
        wait_for(lambda: unit.status().probe == "live")
        assert (unit.status().armed, unit.status().pulses) == (False, before)
        unit.arm()
        wait_for(lambda: (status := unit.status()).pulses >= before + 3 or not status.armed)
        assert (status := unit.status()).armed, status.fault or status.notice
        time.sleep(delay_s)
        yield sender


def _halt(pid, how):
    os.kill(pid, how)
    return time.monotonic()


def _frozen_bridge(unit, sender):
    halted_s = _halt(pid := unit.status().pids["lsl"], signal.SIGSTOP)
    wait_for(lambda: not unit.status().armed)
    os.kill(pid, signal.SIGCONT)
    return halted_s


def suffer(unit, sender, name):
    """How long the pulses went on, once the unit has disarmed; and what it says."""
    began_s = LSL_MISHAPS[name][0](unit, sender)
    wait_for(lambda: not unit.status().armed)
    return last_pulse_after_s(unit, began_s), unit.status().fault or unit.status().notice


# By name: what happens, which gives its time; and the words that must name it.
LSL_MISHAPS = {
    "sender killed": (lambda _, sender: _halt(sender.process.pid, signal.SIGKILL), "has ended"),
    "sender frozen": (lambda _, sender: _halt(sender.process.pid, signal.SIGSTOP), "sends nothing"),
    "sender late": (lambda _, sender: sender.do("late"), "ms late"),
    "sender dropping": (lambda _, sender: sender.do("drop"), "losing samples"),
    "bridge frozen": (_frozen_bridge, "sends nothing"),
    "bridge killed": (lambda unit, _: _halt(unit.status().pids["lsl"], signal.SIGKILL), "is not running"),
}
LIMIT_S = 0.12
