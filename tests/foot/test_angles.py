"""From a sensor's packets to the foot's angle, at any mounting."""

import csv
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from footlift.emg.frame import FRAME_S
from footlift.foot import witmotion
from footlift.foot.alignment import Gesture, Step
from footlift.foot.tilt import Tilt
from footlift.sim.ankle import Ankle
from footlift.sim.foot_sensor import SimulatedFootSensor, encode, random_mounting

GESTURE = ((0, 2), (12, 1), (0, 1.2))


class Leg:
    """Its packets are split and joined at random."""

    def __init__(self, seed):
        self.ankle, self._random = Ankle(8), np.random.default_rng(seed)
        self._sensor, self._parser = SimulatedFootSensor(self.ankle, seed), witmotion.Parser()
        self._unsent, self._now_s = b"", 0.0

    def tilts(self, *poses):
        for up_deg, duration_s, *in_deg in poses:
            for _ in range(round(50 * duration_s)):
                self.ankle.angle_deg += (up_deg - self.ankle.angle_deg) * 0.02 / 0.15
                self.ankle.inversion_deg += (sum(in_deg) - self.ankle.inversion_deg) * 0.02 / 0.15
                self._unsent += self._sensor.next_packet()
                self._now_s += 0.02
                cut = self._random.integers(max(len(self._unsent) - 50, 0), len(self._unsent) + 1)
                sent, self._unsent = self._unsent[:cut], self._unsent[cut:]
                yield from (Tilt("a", self._now_s, up) for up in self._parser.feed(sent, self._now_s))


def aligned(tilts):
    gesture = Gesture()
    return next(filter(None, map(gesture.add, tilts)), None), gesture.step


def worst_error_deg(seeds):
    errors_deg = []
    for seed in seeds:
        leg = Leg(seed)
        alignment, _ = aligned(leg.tilts(*GESTURE))
        for up_deg, in_deg in ((25, 0), (-20, 0), (0, 15), (0, 0)):
            *_, last = leg.tilts((up_deg, 1.4, in_deg))
            found = alignment.angles_deg(last.up)
            # A foot that droops rolls about a sloping axis, so gravity shows a little less of that.
            errors_deg += [abs(found[0] - up_deg), abs(found[1] - in_deg * math.cos(math.radians(15)))]
    return max(errors_deg)


def test_a_still_foot_is_within_a_degree_at_any_mounting():
    assert worst_error_deg(range(12)) < 1


@pytest.mark.slow
def test_and_at_200():
    assert worst_error_deg(range(12, 200)) < 1


@pytest.mark.parametrize(
    ("poses", "step"),
    [
        ([(deg, 0.5) for deg in (0, 5) * 8], Step.REST),
        ([(0, 2), (7, 1), (0, 2)], Step.LIFT),
        ([(0, 2), (15, 5)], Step.LET_DOWN),
        ([(0, 2), (15, 1), (7, 3)], Step.LET_DOWN),
        ([(0, 2), (15, 1), (-15, 1), (0, 2)], Step.LIFT),
    ],
    ids=["restless", "too little", "kept up", "half let down", "both ways"],
)
def test_what_is_no_gesture_aligns_nothing(poses, step):
    assert aligned(Leg(0).tilts(*poses)) == (None, step)


def test_a_slow_lift_with_a_pause_keeps_its_rest():
    leg = Leg(3)
    alignment, _ = aligned(leg.tilts((0, 2), (5, 3), (10, 3), (0, 2)))
    assert abs(alignment.angles_deg(list(leg.tilts((0, 1)))[-1].up)[0]) < 0.5


def walking_error_deg(real_data, seed):
    """Of the angle at each frame against motion capture, and the share of frames that have one."""
    rows = np.array(list(csv.reader((real_data / "foot/walk.csv").read_text().splitlines()))[1:], float)
    mounting, parser = Rotation.from_matrix(random_mounting(np.random.default_rng(seed))), witmotion.Parser()

    def tilts(turns, forces_g, rates_deg_s, from_s):
        angles_deg = (turns * mounting).as_euler("ZYX", degrees=True)[:, ::-1]
        packets = map(encode, *(mounting.inv().apply(each) for each in (forces_g, rates_deg_s)), angles_deg)
        for number, packet in enumerate(packets):
            at_s = from_s + number / 50
            yield from (Tilt("a", at_s, up) for up in parser.feed(packet, at_s))

    lift_deg = np.concatenate([np.zeros(110), 20 * np.hanning(100), np.zeros(40)])
    lift, random = Rotation.from_euler("y", -lift_deg[:, None], degrees=True), np.random.default_rng(0)
    forces_g = lift.inv().apply([0, 0, 1]) + random.normal(0, 0.003, (250, 3))
    alignment, _ = aligned(tilts(lift, forces_g, np.outer(np.gradient(lift_deg), [0, -50, 0]), -5))
    walk = list(tilts(Rotation.from_quat(rows[:, [8, 9, 10, 7]]), rows[:, 1:4] / 9.81, rows[:, 4:7], 0))
    frames_s, at_s = np.arange(0.5, rows[-1, 0], FRAME_S), np.array([each.at_s for each in walk])
    newest = np.searchsorted(at_s, frames_s, "right") - 1
    known = frames_s - at_s[newest] < 0.25
    found_deg = np.array([alignment.angles_deg(each.up)[0] for each in walk])[newest]
    true_deg = rows[np.searchsorted(rows[:, 0], frames_s, "right") - 1, 11]
    return np.sqrt(np.mean((found_deg - true_deg)[known] ** 2)), known.mean()


@pytest.mark.parametrize("seed", range(3))
def test_a_real_foot_in_walking_is_within_3_degrees(real_data, seed):
    error_deg, known = walking_error_deg(real_data, seed)
    assert error_deg < 3 and known > 0.98
