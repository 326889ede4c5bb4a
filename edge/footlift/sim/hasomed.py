"""A RehaMove3 or P24 that knows only the bytes it is sent. It shares no code with the driver's packets."""

import contextlib
import math
import os
import select
from collections import deque
from collections.abc import Callable

from footlift.clock import Clock
from footlift.stimulation.serial_port import SerialPort

IDENTITY = "SIM0000001"
SWITCHING_S = 0.04
ANSWER_S = 0.001
_NO_LEVEL, _LOW_LEVEL, _MID_LEVEL = 0, 1, 2


def _crc(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return crc


def framed(number: int, command: int, data: bytes) -> bytes:
    body = (number * 1024 + command).to_bytes(2) + data
    for special in b"\x81\xf0\x0f":
        body = body.replace(bytes([special]), bytes([0x81, special ^ 0x55]))
    header = (len(body) + 10).to_bytes(2) + _crc(body).to_bytes(2)
    return b"\xf0" + bytes(each for byte in header for each in (0x81, byte ^ 0x55)) + body + b"\x0f"


def unframed(frame: bytes) -> tuple[int, int, bytes] | None:
    """Its number, command and data; None if it is spoilt."""
    body = frame[9:-1]
    if len(body) < 2 or frame[-1] != 0x0F or _crc(body) != (frame[6] ^ 0x55) * 256 + (frame[8] ^ 0x55):
        return None
    rest = iter(body)
    plain = bytes(next(rest, 0) ^ 0x55 if byte == 0x81 else byte for byte in rest)
    return plain[0] // 4, plain[0] % 4 * 256 + plain[1], plain[2:]


class HasomedTwin:
    """The device with its cable, on any clock. It is itself a port, or stands behind a `PseudoTerminal`."""

    def __init__(self, name: str, clock: Clock, on_pulse: Callable[[float, int, float], None]) -> None:
        self._is_p24, self.clock, self._on_pulse = name == "P24", clock, on_pulse
        self.identity, self.battery_percent = IDENTITY, 80
        self.last_channel, self.last_ma = 0, 0.0
        self.last_points: list[tuple[int, float]] = []  # Each in µs and mA.
        # What can go wrong.
        self.plugged_in = True
        self.port_is_full = False  # It takes no bytes.
        self.port_is_stalled = False  # Bytes wait in the computer, which can discard them.
        self.is_stalled = False  # Bytes wait in the device, beyond recall.
        self.pulse_results: dict[int, int] = {}  # By channel: 10 for a loose electrode, say.
        self.late_s = 0.0
        self.piece_bytes = 1024  # Of an answer, for each read.
        self.spoil: Callable[[bytes], bytes] = bytes  # Applied to each answer.
        self._in_port = b""
        self.restart()

    def restart(self) -> None:
        self.level, self._switched_s = _NO_LEVEL, -math.inf
        self._in_device = self._unread = b""
        self._answers: deque[tuple[float, bytes]] = deque()

    def say(self, number: int, command: int, data: bytes, after_s: float = 0.0) -> None:
        due_s = self.clock.now_s() + after_s + self.late_s
        self._answers.append((due_s, self.spoil(framed(number, command, data))))

    def connect(self) -> "HasomedTwin":
        if not self.plugged_in:
            raise FileNotFoundError
        return self

    def write(self, data: bytes, written_s: float | None = None) -> bool:
        """`written_s` is when the driver wrote it, if something has carried it since."""
        if taken := self.plugged_in and not self.port_is_full:
            self._in_port += data
            self._work(written_s or self.clock.now_s())
        return taken

    def read(self) -> bytes:
        if not self.plugged_in:
            raise OSError("unplugged")
        self._work(self.clock.now_s())
        while self._answers and self._answers[0][0] <= self.clock.now_s():
            self._unread += self._answers.popleft()[1]
        piece, self._unread = self._unread[: self.piece_bytes], self._unread[self.piece_bytes :]
        return piece

    def discard(self) -> None:
        self._in_port = b""

    def close(self) -> None:
        self.discard()

    def _work(self, at_s: float) -> None:
        self._worked_s = at_s
        if not self.port_is_stalled:
            self._in_device, self._in_port = self._in_device + self._in_port, b""
        while not self.is_stalled and len(waiting := self._in_device) >= 12:
            length = (waiting[2] ^ 0x55) * 256 + (waiting[4] ^ 0x55)
            if waiting[:2] != b"\xf0\x81" or not 12 <= length <= 200:
                self._in_device = waiting[1:]
            elif len(waiting) < length:
                return
            elif request := unframed(waiting[:length]):
                self._in_device = waiting[length:]
                self._obey(*request)
            else:
                self._in_device = waiting[1:]
                self.say(0, 66, b"\x01")

    def _obey(self, number: int, command: int, data: bytes) -> None:
        answer, after_s = b"\0", ANSWER_S
        match command:
            case 0 | 4 if self.level == _MID_LEVEL:
                answer = b"\x07"
            case 0 | 4:
                self.level, after_s = _NO_LEVEL if command else _LOW_LEVEL, SWITCHING_S
                self._switched_s = self.clock.now_s() + SWITCHING_S
            case 2:
                answer = self._pulse(data)
            case 34 if self.level == _MID_LEVEL:
                self.level = _NO_LEVEL
            case 34:
                answer = b"\x07"
            case 52:
                answer += self.identity.encode()
            case 54 if not self._is_p24:
                answer += bytes([self.battery_percent]) + (3300 + 9 * self.battery_percent).to_bytes(2)
            case 62:
                answer += bytes([self.level, 6 if self.level else 1])
            case _:
                command, answer = 66, b"\x0b"
        self.say(number, command + 1, answer, after_s)

    def _pulse(self, data: bytes) -> bytes:
        """Like the device, it gives whatever shape it is sent. The pulse's current is its largest."""
        first, words = data[0], [int.from_bytes(data[at : at + 4]) for at in range(1, len(data), 4)]
        colour, connector = first // 32 % 4, first // 16 % 2
        channel = 4 * connector + colour + 1
        if len(data) != 5 + 4 * (first % 16) or (connector and not self._is_p24):
            result = 2
        elif self.level != _LOW_LEVEL or self.clock.now_s() < self._switched_s:
            result = 7
        else:
            result = self.pulse_results.get(channel, 0)
        if first >= 128 and not result:
            self.last_points = [(word // 2**20, (word // 1024 % 1024 - 300) / 2) for word in words]
            self.last_channel, self.last_ma = channel, max(abs(ma) for _, ma in self.last_points)
            self._on_pulse(self._worked_s, channel, self.last_ma)
        return bytes([result, 16 * connector + colour]) + b"\0" * self._is_p24


class PseudoTerminal(SerialPort):
    """The real port, with the twin at its far end.

    The twin works whenever the port is used. A thread of its own would compete with the pulser's timing.
    A pulse is logged at the time of its write: the kernel thread that carries it is no part of a real cable.
    """

    def __init__(self, twin: HasomedTwin, on_bytes: Callable[[bytes], None]) -> None:
        self._twin, self._on_bytes = twin.connect(), on_bytes
        far_end, near_end = os.openpty()
        os.set_blocking(far_end, False)
        self._far_end: int | None = far_end
        super().__init__(os.ttyname(near_end))
        os.close(near_end)

    def read(self) -> bytes:
        self._carry()
        return super().read()

    def write(self, data: bytes) -> bool:
        written_s, taken = self._twin.clock.now_s(), super().write(data)
        self._carry(written_s)
        return taken

    def _carry(self, written_s: float | None = None) -> None:
        if self._far_end is None:
            return
        if not self._twin.plugged_in:
            os.close(self._far_end)
            self._far_end = None
            return
        with contextlib.suppress(BlockingIOError):
            sent = os.read(self._far_end, 4096)
            self._on_bytes(sent)
            self._twin.write(sent, written_s)
        if answer := self._twin.read():
            os.write(self._far_end, answer)
            select.select([self._serial], [], [], 0)  # It arrives now, even if the kernel's threads are busy.
