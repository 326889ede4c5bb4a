"""A WitMotion WT901BLE or WT9011DCL: from its bytes to the direction of gravity.

A packet has no checksum, counter or time. So its three parts must bear each other out: a run of packets
begins where the angles agree with the accelerometer, and lasts while they move as the gyroscope says.
"""

import math
import struct
from collections import deque
from typing import NamedTuple

from footlift.foot.gravity import after_turn, apart_deg, between, scaled, unit
from footlift.foot.tilt import Vector

NAME_STARTS = ("WT",)
NOTIFIES = "0000ffe4-0000-1000-8000-00805f9a34fb"
TAKES_WRITES = "0000ffe9-0000-1000-8000-00805f9a34fb"
START = (bytes.fromhex("FFAA6988B5"), bytes.fromhex("FFAA030800"))  # Unlock; 50 packets a second.

HEADER = b"\x55\x61"
_HEADERS = (HEADER, b"\x55\x71")  # The second opens an answer about a register.
_PACKET = struct.Struct("<2x8h2x")  # The heading is left out.
_FULL_SCALE = 32768
SHORTEST_PERIOD_S, LONGEST_PERIOD_S = 0.01, 0.1
TRUSTED_FROM = 4  # Packets in a run.
REMEMBERED = 8  # A frozen sensor may repeat a notification of several packets.
SILENT_AFTER_S = 0.5
STRAY_DEG = 1.5  # From the gyroscope's prediction, at rest.
STRAY_SHARE = 0.5  # Of the turn, on top: the period is only an estimate.
AGREES_G = 0.12  # 7 degrees.
AGREES_AT_REST_DEG = 4.5
NOISE_G = 0.015
STEADY_G = 0.05
SLOW_DEG_S = 15.0
UNCONFIRMED_FOR_S = 2.0  # In walking, the accelerometer shows gravity once a stride.
POLE = math.sin(math.radians(75))  # Beyond this pitch the sensor's angles are not used.
SETTLES_OVER_S = 0.5
DRIFTS_DEG_S = 10.0  # By the gyroscope alone, in fast swings.
COARSE_PERIOD_S = 0.03  # At a longer one, the gyroscope cannot follow a twitch.
COARSE_JUMP_DEG = 6.0


class _Reading(NamedTuple):
    force_g: Vector
    rate_deg_s: Vector
    up: Vector


def _read(packet: bytes) -> _Reading:
    ax, ay, az, rx, ry, rz, *angles = (word / _FULL_SCALE for word in _PACKET.unpack(packet))
    roll, pitch = (math.pi * angle for angle in angles)
    up = -math.sin(pitch), math.sin(roll) * math.cos(pitch), math.cos(roll) * math.cos(pitch)
    return _Reading(scaled((ax, ay, az), 16), scaled((rx, ry, rz), 2000), up)


def _near_pole(up: Vector) -> bool:
    return abs(up[0]) > POLE


class _Run:
    """Packets that have borne each other out."""

    def __init__(self, first: _Reading) -> None:
        self.last, self.length = first, 1
        self.is_trusted = False
        self._unconfirmed_s = 0.0

    @classmethod
    def begun_by(cls, reading: _Reading) -> "_Run | None":
        if _near_pole(measured := unit(reading.force_g)):
            reading = reading._replace(up=measured)
        return cls(reading) if math.dist(reading.force_g, reading.up) < AGREES_G else None

    def takes(self, new: _Reading, period_s: float) -> bool:
        last = self.last
        predicted = after_turn(last.up, scaled(between(last.rate_deg_s, new.rate_deg_s, 0.5), period_s))
        slower_deg_s, faster_deg_s = sorted(math.hypot(*each.rate_deg_s) for each in (last, new))
        shaken_g = math.dist(last.force_g, new.force_g)
        is_calm = faster_deg_s < SLOW_DEG_S and shaken_g < STEADY_G
        if _near_pole(predicted) or _near_pole(new.up):
            # With no angles to check the gyroscope by, a jump in its rate must show in the accelerometer.
            by_last, by_new = (after_turn(last.up, scaled(each.rate_deg_s, period_s)) for each in (last, new))
            shown_deg = 2 * math.degrees(max(shaken_g - NOISE_G, 0))
            if period_s > COARSE_PERIOD_S:
                shown_deg = min(shown_deg, COARSE_JUMP_DEG)
            if apart_deg(by_last, by_new) > STRAY_DEG + shown_deg:
                return False
            # A run that begins here has only the accelerometer to go by, and movement would mislead that.
            if self.length < TRUSTED_FROM and not is_calm:
                return False
            up = self._settled(predicted, new.force_g, period_s)
        else:
            jolt_deg_s = min(math.dist(last.rate_deg_s, new.rate_deg_s), slower_deg_s + 100 * shaken_g)
            allowed_deg = STRAY_DEG + STRAY_SHARE * period_s * (slower_deg_s + jolt_deg_s)
            allowed_deg += DRIFTS_DEG_S * self._unconfirmed_s * _near_pole(last.up)
            if apart_deg(predicted, up := new.up) > allowed_deg:
                return False
        is_confirmed = math.dist(new.force_g, up) < AGREES_G
        self._unconfirmed_s = 0.0 if is_confirmed else self._unconfirmed_s + period_s
        self.last, self.length = new._replace(up=up), self.length + 1
        is_contradicted = is_calm and apart_deg(unit(new.force_g), up) > AGREES_AT_REST_DEG
        self.is_trusted = self.length >= TRUSTED_FROM and not is_contradicted
        return self._unconfirmed_s < UNCONFIRMED_FOR_S

    def _settled(self, predicted: Vector, force_g: Vector, period_s: float) -> Vector:
        if math.dist(force_g, predicted) > AGREES_G:
            return predicted
        return unit(between(predicted, unit(force_g), max(1 / (self.length + 1), period_s / SETTLES_OVER_S)))


class Parser:
    """For one connection. Its bytes may be split and joined anywhere."""

    def __init__(self) -> None:
        self._unread = b""
        self._packet_end = 0  # Of the last one that was taken, counted from the start of `_unread`.
        self._run: _Run | None = None
        self._recent: deque[bytes] = deque(maxlen=REMEMBERED)
        self._arrivals: deque[tuple[float, int]] = deque()  # When, and how many bytes had come by then.

    def feed(self, data: bytes, at_s: float) -> list[Vector]:
        """`up` for each new packet that can be trusted."""
        period_s, ups = self._period_s(len(data), at_s), []
        stream, start = self._unread + data, 0
        while (start := stream.find(HEADER, searched := start)) >= 0:
            end = start + _PACKET.size
            # A packet that has lost a byte ends in the next one's header, and only one more byte can tell.
            # Where the heading itself ends in that byte, waiting for each would add lag.
            last_ending = self._recent[-1][-1:] if self._recent else b""
            if len(stream) < end or stream[end - 1 :] == HEADER[:1] != last_ending:
                break
            if (start - self._packet_end) % _PACKET.size:
                self._run = None  # Bytes were lost or added, perhaps within the last packet.
            packet = stream[start:end]
            if packet in self._recent:
                start = self._packet_end = end
            elif stream[end - 1 : end + 1] not in _HEADERS and (run := self._judge(packet, period_s)):
                ups += [run.last.up] * run.is_trusted
                start = self._packet_end = end
            else:
                start += len(HEADER)  # The true header may lie inside a false packet.
        self._unread = stream[start:] if start >= 0 else stream[searched:][-1:]
        self._packet_end -= len(stream) - len(self._unread)
        return ups

    def _judge(self, packet: bytes, period_s: float) -> _Run | None:
        reading = _read(packet)
        if not (self._run and self._run.takes(reading, period_s)):
            self._run = _Run.begun_by(reading)
        if self._run:
            self._recent.append(packet)
        return self._run

    def _period_s(self, size: int, at_s: float) -> float:
        """From the last two seconds' bytes, since the radio delivers packets in bunches."""
        arrivals = self._arrivals
        if arrivals and at_s - arrivals[-1][0] > SILENT_AFTER_S:
            self._run = None
            arrivals.clear()
        arrivals.append((at_s, total := size + (arrivals[-1][1] if arrivals else 0)))
        while at_s - arrivals[0][0] > 2 or len(arrivals) > 1000:
            arrivals.popleft()
        period_s = (at_s - arrivals[0][0]) * _PACKET.size / max(total - arrivals[0][1], 1)
        return min(max(period_s, SHORTEST_PERIOD_S), LONGEST_PERIOD_S)
