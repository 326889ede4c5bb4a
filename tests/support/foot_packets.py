"""What the foot sensors send, for a foot that is lifted and let down."""

import math
import struct

import numpy as np
from scipy.spatial.transform import Rotation

from footlift.foot import dot, witmotion
from footlift.sim.ankle import Ankle
from footlift.sim.foot_sensor import SimulatedFootSensor

PARSERS = {"witmotion": witmotion.Parser, "dot": dot.Parser}


def lift_deg(at_s):
    """At rest for a second, up by 25 degrees as fast as a burst lifts it, and down again at 2.5 s."""
    return 25 * (math.exp(-max(at_s - 2.5, 0) / 0.15) - math.exp(-max(at_s - 1, 0) / 0.15))


def dot_packet(time_us, axes, free_m_s2, padded=True):
    x, y, z, w = Rotation.from_matrix(axes).as_quat()
    return struct.pack("<I7fH2B", time_us % 2**32, w, x, y, z, *free_m_s2, 0, 0, 0) + bytes(4 * padded)


def sent(kind="witmotion", seed=0, rate_hz=50, mounting=None, duration_s=4.0, movement=lift_deg):
    """Each packet's time, bytes and true `up`. A DOT's clock wraps on the way."""
    rate_hz, ankle, random = 60 if kind == "dot" else rate_hz, Ankle(10), np.random.default_rng(seed)
    sensor, rows = SimulatedFootSensor(ankle, seed, rate_hz=rate_hz), []
    if mounting is not None:
        sensor.mounting = mounting
    for count in range(round(duration_s * rate_hz)):
        ankle.angle_deg = movement(count / rate_hz)
        if kind == "dot":
            packet = dot_packet((count - 30) * 16_667, sensor.axes(), random.normal(0, 0.05, 3), seed % 2)
        else:
            packet = sensor.next_packet()
        rows.append((count / rate_hz, packet, sensor.axes()[2]))
    return rows


def apart_deg(a, b):
    return math.degrees(2 * math.asin(min(math.dist(a, b) / 2, 1)))


def errors_deg(kind, rows):
    """By time, how far off the newest reading is, where a packet gave one."""
    parser = PARSERS[kind]()
    return {at_s: apart_deg(up, true) for at_s, data, true in rows for up in parser.feed(data, at_s)[-1:]}
