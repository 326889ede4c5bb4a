"""A Movella DOT: from its bytes to the direction of gravity.

A packet has no header, and may be padded. It is known by a quaternion of length 1 behind a time that is a
whole number of steps after an earlier packet's.
"""

import math
import struct
from collections import deque
from typing import NamedTuple

from footlift.foot.gravity import apart_deg, up_of_quaternion
from footlift.foot.tilt import Vector

NAME_STARTS = ("Movella DOT", "Xsens DOT")
NOTIFIES = "15172003-4947-11e9-8646-d663bd873d93"
TAKES_WRITES = "15172001-4947-11e9-8646-d663bd873d93"
START = (bytes.fromhex("010102"),)  # Send quaternions with free acceleration.

_PACKET = struct.Struct("<I7f")  # The status and the clip counts are left out.
STEP_US = 16_667
JITTER_US = 100
MOST_STEPS = 6
LENGTH_WITHIN = 5e-4
TRUSTED_FROM = 4  # Packets in a run.
REMEMBERED = 8
STRAY_DEG = 2.0  # In one step, from rest. A flipped sign leaves a quaternion's length as it was.
STRAY_DEG_PER_M_S2 = 1.0
MOST_M_S2 = 300.0  # 16 g on each axis.


class _Reading(NamedTuple):
    time_us: int
    values: tuple[float, ...]
    up: Vector
    step_deg: float = 0.0
    run_length: int = 1


class Parser:
    """For one connection. Its bytes may be split and joined anywhere."""

    def __init__(self) -> None:
        self._unread = b""
        self._recent: deque[_Reading] = deque(maxlen=REMEMBERED)  # Bytes that only look like one, too.

    def feed(self, data: bytes, at_s: float) -> list[Vector]:
        """`up` for each new packet that can be trusted."""
        stream, start, ups = self._unread + data, 0, []
        while start + _PACKET.size <= len(stream):
            run_length = 0
            if reading := self._read(*_PACKET.unpack_from(stream, start)):
                self._recent.appendleft(reading)
                run_length = reading.run_length
                ups += [reading.up] * (run_length >= TRUSTED_FROM)
            start += _PACKET.size if run_length > 1 else 1
        self._unread = stream[start:]
        return ups

    def _read(self, time_us: int, *values: float) -> _Reading | None:
        shaken_m_s2 = math.hypot(*values[4:])
        if not (abs(math.hypot(*values[:4]) - 1) < LENGTH_WITHIN and shaken_m_s2 < MOST_M_S2):
            return None
        if any(values == earlier.values for earlier in self._recent):
            return None  # Frozen, though its clock may run on.
        up = up_of_quaternion(*values[:4])
        for last in self._recent:
            steps, off_us = divmod((time_us - last.time_us) % 2**32 + JITTER_US, STEP_US)
            if 1 <= steps <= MOST_STEPS and off_us <= 2 * JITTER_US:
                turned_deg = apart_deg(last.up, up)
                if turned_deg > STRAY_DEG + steps * (2 * last.step_deg + STRAY_DEG_PER_M_S2 * shaken_m_s2):
                    break
                return _Reading(time_us, values, up, turned_deg / steps, last.run_length + 1)
        return _Reading(time_us, values, up)
