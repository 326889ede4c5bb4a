import math
import random
import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from footlift.foot.stream import MAX_BYTES_PER_WINDOW, WINDOW_S, Stream
from footlift.settings.foot_sensor import SIMULATED
from footlift.sim.foot_sensor import encode, random_mounting
from tests.support.foot_packets import PARSERS, apart_deg, errors_deg, sent

both = pytest.mark.parametrize("kind", PARSERS)


def pitched(degrees):
    return Rotation.from_euler("y", degrees, degrees=True).as_matrix()


def still(_at_s):
    return 0.0


def test_a_witmotion_packet_is_read_as_its_maker_describes_it():
    """Rolled by 30 degrees, in words worked out by hand."""
    packets = [b"\x55\x61" + struct.pack("<9h", 0, 1024, 1774, 0, 0, 0, 5461, 0, yaw) for yaw in range(4)]
    (up,) = PARSERS["witmotion"]().feed(b"".join(packets), 0)
    assert up == pytest.approx((0, 0.5, math.sqrt(0.75)), abs=1e-4)


def test_200_mountings_split_and_joined_are_within_a_degree_when_still():
    chance = random.Random(0)
    for seed in range(200):
        rows, parser, ups = sent(seed=seed, duration_s=0.8), PARSERS["witmotion"](), []
        stream, start = b"".join(row[1] for row in rows), 0
        while start < len(stream):
            end = start + chance.randint(1, 70)
            ups += parser.feed(stream[start:end], end / 1000)
            start = end
        assert len(ups) >= len(rows) - 4
        assert max(apart_deg(up, rows[0][2]) for up in ups) < 1


@both
@pytest.mark.parametrize("seed", [0, 1])
def test_a_stream_may_begin_anywhere_and_come_a_byte_at_a_time(kind, seed):
    rows = sent(kind, seed, duration_s=0.5)
    stream = b"".join(row[1] for row in rows)
    for start in range(40):
        parser = PARSERS[kind]()
        ups = [up for at in range(start, len(stream)) for up in parser.feed(stream[at : at + 1], at / 1000)]
        assert len(ups) >= len(rows) - 6
        assert max(apart_deg(up, rows[0][2]) for up in ups) < 1


@pytest.mark.parametrize(("rate_hz", "share"), [(10, 0.55), (20, 0.8), (50, 0.85), (100, 0.95)])
@pytest.mark.parametrize("pitch_deg", [0, 60, 68, 75, 82, 90, 100, 112, -105, -90])
def test_a_lift_is_followed_at_any_rate_even_where_the_angles_fail(rate_hz, share, pitch_deg):
    rows = sent(rate_hz=rate_hz, mounting=pitched(pitch_deg))
    errors = errors_deg("witmotion", rows)
    assert len(errors) >= share * len(rows)
    assert max(errors.values()) < 4
    assert max(error for at_s, error in errors.items() if 2.1 < at_s < 2.5) < 1


def test_a_heading_that_looks_like_a_header_costs_nothing():
    noise = np.random.default_rng(0).normal(0, 0.005, (50, 3))
    for yaw_deg in (0x6155 * 180 / 32768, 0x5510 * 180 / 32768):
        packets = [encode(each + np.array([0, 0, 1]), (0, 0, 0), (0, 0, yaw_deg)) for each in noise]
        parser = PARSERS["witmotion"]()
        counts = [len(parser.feed(data, at / 50)) for at, data in enumerate([packets[0][5:], *packets[1:]])]
        assert counts[6:] == [1] * 44


def test_answers_about_registers_are_passed_over():
    answer = b"\x55\x71\x3a\x00" + bytes(range(16))
    rows = sent(movement=still, duration_s=1)
    mixed = [(at_s, data + answer * (n % 5 == 0), up) for n, (at_s, data, up) in enumerate(rows)]
    assert errors_deg("witmotion", mixed) == errors_deg("witmotion", rows)


@both
@pytest.mark.parametrize("repeated", [1, 4])
def test_a_frozen_sensor_gives_nothing(kind, repeated):
    rows = sent(kind, duration_s=2)
    frozen = [(at_s, rows[40 - repeated + n % repeated][1], up) for n, (at_s, _, up) in enumerate(rows[40:])]
    assert max(errors_deg(kind, rows[:40] + frozen)) == rows[39][0]


def test_a_dot_whose_clock_alone_runs_on_gives_nothing():
    rows = sent("dot", duration_s=1)
    assert errors_deg("dot", [(at_s, data[:4] + rows[0][1][4:], up) for at_s, data, up in rows]) == {}


def test_angles_that_stick_while_the_foot_creeps_are_soon_given_up():
    rows = sent(mounting=np.eye(3), movement=lambda at_s: 5 * at_s)
    errors = errors_deg("witmotion", [(at_s, data[:14] + rows[0][1][14:], up) for at_s, data, up in rows])
    assert max(errors.values()) < 5.5


@both
def test_random_bytes_give_nothing_and_the_sensor_is_found_again(kind):
    chance, parser = random.Random(1), PARSERS[kind]()
    for count in range(4000):
        assert parser.feed(b"\x55\x61" * (count % 2) + chance.randbytes(18), count / 50) == []
    rows = sent(kind, duration_s=0.4)
    assert len([up for at_s, data, _ in rows for up in parser.feed(data, 80 + at_s)]) >= len(rows) - 5


def spoilt(packet, chance):
    at = chance.randrange(len(packet))
    middle = chance.choice(
        [b"", chance.randbytes(1), bytes([packet[at] ^ 1 << chance.randrange(8)]), b"\x55\x61", bytes(2)]
    )
    return packet[:at] + middle + packet[at + 1 :]


@both
@pytest.mark.parametrize("mounting", [None, pitched(75)], ids=["anyhow", "at the pole"])
def test_one_corrupt_lost_or_added_byte_gives_no_wrong_angle(kind, mounting):
    chance = random.Random(2)
    for seed in range(10):
        rows = sent(kind, seed, mounting=mounting, movement=still, duration_s=0.5)
        for _ in range(100):
            at_s, packet, up = rows[10]
            errors = errors_deg(kind, [*rows[:10], (at_s, spoilt(packet, chance), up), *rows[11:]])
            assert max(errors.values()) < 3
            assert rows[-1][0] in errors or mounting is not None


@pytest.mark.parametrize("seed", [None, *range(4)])
def test_a_real_walk_is_kept_and_follows_motion_capture(real_data, seed):
    walk = np.loadtxt(real_data / "foot/walk.csv", delimiter=",", skiprows=1)
    mounting = np.eye(3) if seed is None else random_mounting(np.random.default_rng(seed))
    turned = Rotation.from_quat(walk[:, [8, 9, 10, 7]]) * Rotation.from_matrix(mounting)
    angles_deg = turned.as_euler("ZYX", degrees=True)[:, ::-1]
    parser, errors = PARSERS["witmotion"](), []
    for row, angles in zip(walk, angles_deg, strict=True):
        for up in parser.feed(encode(row[1:4] @ mounting / 9.81, row[4:7] @ mounting, angles), row[0])[-1:]:
            errors.append(math.degrees(math.asin((mounting @ up)[0])) - row[11])
    assert len(errors) > 0.97 * len(walk)
    assert np.sqrt(np.mean(np.square(errors))) < 3


def test_a_backlog_after_a_stall_is_not_passed_off_as_new():
    rows, stream = sent(), Stream(SIMULATED)
    late = [(max(at_s, 2.0) if at_s > 0.9 else at_s, data, up) for at_s, data, up in rows]
    errors = {
        at_s: apart_deg(tilt.up, up) for at_s, data, up in late for tilt in stream.feed(data, at_s)[-1:]
    }
    assert not [at_s for at_s in errors if 0.9 < at_s < 2.2]
    assert rows[-1][0] in errors


def test_a_flood_of_good_packets_gives_nothing_while_it_lasts():
    rows, stream = sent(movement=still, duration_s=40), Stream(SIMULATED)
    tilts = [tilt for at_s, data, _ in rows for tilt in stream.feed(data, at_s / 20)]
    assert len(tilts) <= MAX_BYTES_PER_WINDOW / 20
    assert tilts[-1].at_s < WINDOW_S
