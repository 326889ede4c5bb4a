"""The protocol's bytes, against fixed packets, the twin's own code and the maker's library."""

import itertools
import math
import random

import pytest
from science_mode_4.low_level.low_level_channel_config import PacketLowLevelChannelConfig
from science_mode_4.protocol.channel_point import ChannelPoint
from science_mode_4.protocol.protocol import Protocol

from footlift.sim.hasomed import HasomedTwin, framed, unframed
from footlift.stimulation.hasomed_packets import BadFrame, Command, Packet, decode, encode, pulse_data
from tests.support.fakes import FakeClock

PACKETS = [
    # The first three are the maker's own examples.
    (Packet(0, Command.START, b"\0"), "F0 81 55 81 58 81 55 81 55 00 00 00 0F"),
    (
        Packet(1, Command.PULSE, pulse_data(1, 20, 250)),
        "F0 81 55 81 4E 81 D3 81 AF 04 02 82 81 5A A5 50 00 06 44 B0 00 81 5A A4 10 00 0F",
    ),
    (Packet(2, Command.STOP), "F0 81 55 81 59 81 9C 81 78 08 04 0F"),
    (
        Packet(63, Command.PULSE, pulse_data(6, 12.5, 300)),
        "F0 81 55 81 4C 81 D9 81 23 FC 02 B2 12 C5 14 00 06 44 B0 00 12 C4 4C 00 0F",
    ),
    (Packet(3, Command.STATUS), "F0 81 55 81 59 81 C7 81 A5 0C 3E 0F"),
    (Packet(0, 1, b"\0"), "F0 81 55 81 58 81 66 81 64 00 01 00 0F"),
    (Packet(5, 3, b"\x0a\x01"), "F0 81 55 81 5B 81 22 81 B9 14 03 0A 01 0F"),
    (Packet(28, 3, b"\0\0\0"), "F0 81 55 81 5A 81 D3 81 0F 70 03 00 00 00 0F"),
    (Packet(51, 3, b"\0\0"), "F0 81 55 81 5B 81 F0 81 93 CC 03 00 00 0F"),
]
FRAMES = [bytes.fromhex(text) for _, text in PACKETS]


def read_all(pieces):
    packets, rest = [], b""
    for piece in pieces:
        packet, rest = decode(rest + piece)
        while packet:
            packets.append(packet)
            packet, rest = decode(rest)
    return packets


@pytest.mark.parametrize(("packet", "text"), PACKETS)
def test_each_packet_in_both_directions_by_the_driver_and_by_the_twin(packet, text):
    frame = bytes.fromhex(text)
    assert encode(packet) == frame == framed(*packet)
    assert decode(frame) == (packet, b"")
    assert unframed(frame) == packet


def test_the_commands_are_the_low_levels_and_none_starts_the_mid_level():
    assert [int(each) for each in Command] == [0, 2, 4, 34, 52, 54, 62]


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_frames_are_read_in_any_pieces(size):
    stream = b"".join(FRAMES)
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert read_all(pieces) == [packet for packet, _ in PACKETS]


def test_every_byte_number_and_command_bit_passes_through():
    for byte in range(256):
        packet = Packet(byte % 64, 4 * byte + 3, bytes([byte, 0x81, byte, byte, 7]))
        assert (encode(packet), decode(framed(*packet))) == (framed(*packet), (packet, b""))


def test_a_bad_header_is_refused_at_once_and_a_frame_has_at_most_64_bytes():
    longest, too_long, far_too_long = (framed(1, 3, bytes(size)) for size in (52, 53, 256))
    assert decode(longest) == (Packet(1, 3, bytes(52)), b"")
    for frame in (too_long, far_too_long, b"\xef" + longest[1:], b"\xf1" + longest[1:]):
        assert decode(frame[:8]) == (None, frame[:8])
        with pytest.raises(BadFrame):
            decode(frame[:9])


def test_no_frame_with_one_wrong_bit_is_read():
    for frame in FRAMES:
        for at, bit in itertools.product(range(len(frame)), range(8)):
            spoilt = frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :]
            with pytest.raises(BadFrame):
                decode(spoilt + bytes(64))


def test_fuzzed_bytes_give_only_packets_that_were_sent_or_a_bad_frame():
    chance, sent, refused = random.Random(0), {packet for packet, _ in PACKETS}, 0
    for _ in range(5000):
        stream = bytearray(b"".join(chance.choices(FRAMES, k=3)))
        for _ in range(chance.randint(1, 4)):
            at, noise = chance.randrange(len(stream)), chance.choices(b"\xf0\x0f\x81\x55\x00\x5b\xff", k=3)
            stream[at : at + chance.randint(0, 3)] = noise[: chance.randint(0, 3)]
        try:
            assert set(read_all([bytes(stream)])) <= sent
        except BadFrame:
            refused += 1
    assert refused > 4000


def test_no_setting_gives_an_unbalanced_pulse_or_a_field_of_zero():
    clock, given = FakeClock(), []
    twin = HasomedTwin("P24", clock, lambda *pulse: given.append(pulse[1:]))
    twin.level = 1
    widths_us = itertools.cycle([1, 50, 129, 240, 300, 2000, 4095])
    for tenths, channel, width_us in zip(range(5, 1301), itertools.cycle(range(1, 9)), widths_us):
        twin.write(encode(Packet(tenths % 64, Command.PULSE, pulse_data(channel, tenths / 10, width_us))))
        sent_ma = tenths // 5 / 2
        assert twin.last_points == [(width_us, sent_ma), (100, 0), (width_us, -sent_ma)]
        assert given.pop() == (channel, sent_ma)


@pytest.mark.parametrize(
    "pulse",
    [
        *((channel, 20, 300) for channel in (-1, 0, 9)),
        *((1, current_ma, 300) for current_ma in (-20, 0, 0.49, 130.1, 150, math.nan, math.inf)),
        *((1, 20, width_us) for width_us in (-1, 0, 4096)),
    ],
)
def test_a_pulse_that_its_fields_cannot_hold_is_refused(pulse):
    with pytest.raises(ValueError, match="no pulse"):
        pulse_data(*pulse)


def test_the_makers_library_encodes_the_same_bytes():
    for steps, width_us in zip(range(1, 261), itertools.cycle([50, 129, 240, 250, 300, 1000, 2000])):
        theirs, current_ma = PacketLowLevelChannelConfig(), steps / 2
        theirs.number, theirs.execute_stimulation = steps % 64, True
        theirs.connector, theirs.channel = divmod(steps % 8, 4)
        shape = (width_us, current_ma), (100, 0), (width_us, -current_ma)
        theirs.points = [ChannelPoint(*point) for point in shape]
        ours = Packet(steps % 64, Command.PULSE, pulse_data(steps % 8 + 1, current_ma, width_us))
        assert encode(ours) == Protocol.packet_to_bytes(theirs)
