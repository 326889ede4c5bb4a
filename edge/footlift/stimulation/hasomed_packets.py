"""The bytes of Hasomed's ScienceMode protocol. No command that starts the mid level is defined here."""

import math
import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import NamedTuple

PAUSE_US = 100  # Between a pulse's two phases.
MAX_FRAME_BYTES = 64
_START, _END, _ESCAPE, _KEY = 0xF0, 0x0F, 0x81, 0x55
_HEADER_BYTES = 9
_ZERO_FIELD = 300  # A current's field counts half milliamperes from -150 mA.
_EXECUTE, _THREE_POINTS = 0x80, 2


class Command(IntEnum):
    """The command of each one's answer is one more."""

    START = 0
    PULSE = 2
    STOP = 4
    STOP_MID_LEVEL = 34
    IDENTITY = 52
    BATTERY = 54
    STATUS = 62


class Packet(NamedTuple):
    number: int
    command: int
    data: bytes = b""


class BadFrame(Exception):
    pass


def pulse_data(channel: int, current_ma: float, width_us: int) -> bytes:
    """One biphasic pulse. The device would not balance it, so both phases come from the same two numbers."""
    if not (1 <= channel <= 8 and 0.5 <= current_ma <= 130 and 1 <= width_us <= 4095):
        raise ValueError(f"no pulse has channel {channel}, {current_ma} mA and {width_us} us")
    steps = math.floor(2 * current_ma)
    connector, colour = divmod(channel - 1, 4)
    points = (width_us, steps), (PAUSE_US, 0), (width_us, -steps)
    words = (duration_us << 20 | (_ZERO_FIELD + level) << 10 for duration_us, level in points)
    return struct.pack(">B3I", _EXECUTE | colour << 5 | connector << 4 | _THREE_POINTS, *words)


def encode(packet: Packet) -> bytes:
    plain = struct.pack(">H", packet.number << 10 | packet.command) + packet.data
    body = b"".join(_escaped(byte) if byte in (_START, _END, _ESCAPE) else bytes([byte]) for byte in plain)
    header = struct.pack(">HH", _HEADER_BYTES + len(body) + 1, crc_hqx(body, 0))
    return bytes([_START, *b"".join(map(_escaped, header)), *body, _END])


def decode(received: bytes) -> tuple[Packet | None, bytes]:
    """The first packet, if all of it has come, and the bytes that are left."""
    if len(received) < _HEADER_BYTES:
        return None, received
    # The length says where a frame ends, since a bare start or end byte can stand in the header.
    length = received[4] ^ _KEY
    if not received.startswith(bytes([_START, *_escaped(0)])) or length > MAX_FRAME_BYTES:
        raise BadFrame
    if len(received) < length:
        return None, received
    first, *escaped = received[:length][_HEADER_BYTES:-1].split(bytes([_ESCAPE]))
    plain = first + b"".join(bytes([part[0] ^ _KEY]) + part[1:] for part in escaped if part)
    word = int.from_bytes(plain[:2])
    packet = Packet(word >> 10, word & 0x3FF, plain[2:])
    if encode(packet) != received[:length]:  # This checks the CRC, the escapes and both ends at once.
        raise BadFrame
    return packet, received[length:]


def _escaped(byte: int) -> bytes:
    return bytes([_ESCAPE, byte ^ _KEY])
