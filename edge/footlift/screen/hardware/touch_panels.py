"""Touch panels, read straight from the kernel, so that STOP hears a second finger while a first rests.

Kivy's own readers look for a panel only once, and never lift a finger that was on one that has gone.
"""

import contextlib
import fcntl
import math
import os
import struct
from dataclasses import dataclass, field
from pathlib import Path

from footlift.screen.drawing.box import Box
from footlift.screen.inputs.touches import Touches
from footlift.screen.session import Session
from footlift.texts import _

LISTED, DEVICES = Path("/sys/class/input"), Path("/dev/input")
LOOK_EVERY_S = 1.0
LOST = _("The touch panel was disconnected, so the unit stopped. Check its cables.")

# From linux/input.h. An event is a time, a type, a code and a value.
EVENT = struct.Struct("llHHi")
REPORT, DROPPED = (0, 0), (0, 3)
SLOT, X, Y, TRACKING_ID = (3, 0x2F), (3, 0x35), (3, 0x36), (3, 0x39)
_AXIS = struct.Struct("6i")
_GET_AXIS = 0x80184540
_GET_SLOTS = 0x8000450A  # EVIOCGMTSLOTS, without the answer's size.


@dataclass
class _Slot:
    shares: dict[tuple[int, int], float] = field(default_factory=dict)  # Only changes are reported.
    touching: int | None = None  # The kernel's number for the finger.
    told: int | None = None  # The same, as `Touches` last heard it.


class _Panel:
    def __init__(self, path: Path, rotation: int, touches: Touches) -> None:
        self._rotation, self._touches = rotation, touches
        self._file = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            self._ranges = {axis: self._ask(axis)[1:3] for axis in (X, Y)}
            self._slot, _least, last = self._ask(SLOT)[:3]
            # The kernel omits a coordinate that a slot already has, even for a new finger. A finger that is
            # down already is not taken up: it may be a held button whose hold has just been ended.
            self._slots = {number: _Slot() for number in range(last + 1)}
            for axis in (X, Y):
                for slot, value in zip(self._slots.values(), self._ask_slots(axis), strict=True):
                    slot.shares[axis] = self._share(axis, value)
        except OSError:
            os.close(self._file)
            raise

    def read(self, whole: Box, now_s: float) -> bool:
        """False if the kernel has dropped events, one of which may have been a finger's lifting."""
        with contextlib.suppress(BlockingIOError):
            while events := os.read(self._file, 64 * EVENT.size):
                for *_time, kind, code, value in EVENT.iter_unpack(events):
                    if (kind, code) == DROPPED:
                        return False
                    self._take((kind, code), value, whole, now_s)
        return True

    def close(self) -> None:
        for slot in self._slots.values():
            self._touches.cancel((self, slot.told))
        os.close(self._file)

    def _ask(self, axis: tuple[int, int]) -> tuple[int, ...]:
        """Ask the kernel about an axis. The answer begins with its value, its least and its greatest."""
        return _AXIS.unpack(fcntl.ioctl(self._file, _GET_AXIS + axis[1], bytes(_AXIS.size)))

    def _ask_slots(self, axis: tuple[int, int]) -> tuple[int, ...]:
        """Each slot's value on an axis."""
        layout = struct.Struct(f"I{len(self._slots)}i")
        asked = layout.pack(axis[1], *[0] * len(self._slots))
        return layout.unpack(fcntl.ioctl(self._file, _GET_SLOTS | layout.size << 16, asked))[1:]

    def _share(self, axis: tuple[int, int], value: int) -> float:
        least, greatest = self._ranges[axis]
        return (value - least) / max(greatest - least, 1)

    def _take(self, event: tuple[int, int], value: int, whole: Box, now_s: float) -> None:
        slot = self._slots[self._slot]
        if event == SLOT:
            self._slot = value
        elif event == TRACKING_ID:
            slot.touching = value if value >= 0 else None
        elif event in self._ranges:
            slot.shares[event] = self._share(event, value)
        elif event == REPORT:
            for each in self._slots.values():
                self._tell(each, whole, now_s)

    def _tell(self, slot: _Slot, whole: Box, now_s: float) -> None:
        across, down = slot.shares[X], slot.shares[Y]
        for _quarter in range(self._rotation // 90):
            across, down = 1 - down, across
        x, y = across * whole.width, down * whole.height
        if slot.told == slot.touching:
            self._touches.move((self, slot.told), x, y)
            return
        if slot.told is not None:
            self._touches.up((self, slot.told), x, y, now_s)
        if slot.touching is not None:
            self._touches.down((self, slot.touching), x, y, now_s)
        slot.told = slot.touching


class Panels:
    def __init__(self, rotation: int, touches: Touches, session: Session) -> None:
        self._rotation, self._touches, self._session = rotation, touches, session
        self._open: dict[str, _Panel] = {}
        self._look_at_s = -math.inf
        self._stopped = False

    @property
    def present(self) -> bool:
        return bool(self._open)

    def turn(self, whole: Box, now_s: float) -> None:
        for name, panel in list(self._open.items()):
            try:
                if not panel.read(whole, now_s):
                    self._open.pop(name).close()
                    self._look_at_s = now_s
            except OSError:
                self._open.pop(name).close()
                self._lost()
        if now_s >= self._look_at_s:
            self._look_at_s = now_s + LOOK_EVERY_S
            self._look()
        if self._stopped:  # Said again and again until a panel is back, since a new page clears it.
            self._session.say(LOST)
            self._stopped = not self._open

    def _look(self) -> None:
        for listed in LISTED.glob("event*"):
            # Opening is tried again later if it fails: udev gives a new device its group late.
            with contextlib.suppress(OSError):
                if listed.name not in self._open and _is_multi_touch(listed):
                    self._open[listed.name] = _Panel(DEVICES / listed.name, self._rotation, self._touches)

    def _lost(self) -> None:
        """A panel has gone, and its STOP button with it, so the unit is stopped."""
        status = self._session.link.status
        if status and (status.armed or status.comfort):
            self._session.stop()
            self._stopped = True


def _is_multi_touch(listed: Path) -> bool:
    axes = (listed / "device/capabilities/abs").read_text().split()[-1]
    return bool(int(axes, 16) >> X[1] & 1)
