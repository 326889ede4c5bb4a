"""The rules on the foot's answer, with angles given by hand. A step lasts 10 ms."""

import math

import pytest

from footlift.foot.lifts import NOTHING_MOVES, TIRED, Muscle, Recruitment
from footlift.foot.response import Lift, Pulses, Response

LIFT, PUSH, IN = "dorsiflexion", "plantarflexion", "inversion"


class Leg:
    def __init__(self, steps_per_s=100, **passive_deg):
        self._steps_per_s = steps_per_s
        self.response, self.lifts, self._passive_deg, self._steps = Response(), [], passive_deg, 0

    def go(self, steps, up_deg, movement=None, holding=False, in_deg=0.0, decoded=None, ma=20.0):
        for _ in range(steps):
            self._steps += 1
            pulses = movement and Pulses("".join(movement), ma, holding)  # A copy, as from a message.
            found = self.response.follow(
                self._steps / self._steps_per_s, (in_deg, up_deg), pulses, decoded, self._passive_deg
            )
            self.lifts += [found] if found else []
        return self.response.against

    def burst(self, *path_deg, movement=LIFT, wait=30):
        """From its first angle through the others, the last of which stays for its wait."""
        for up_deg in path_deg:
            self.go(10, up_deg, movement)
        return self.go(wait, path_deg[-1])


@pytest.mark.parametrize("wait", [1, 30])
@pytest.mark.parametrize(("movement", "sign"), [(LIFT, -1), (PUSH, 1)])
@pytest.mark.parametrize(("deg", "disarms"), [(3, True), (2.99, False)])
def test_two_bursts_running_against_their_movement(movement, sign, deg, disarms, wait):
    leg = Leg()
    assert leg.burst(0, sign * deg, movement=movement, wait=wait) is None
    assert leg.burst(sign * deg, movement=movement, wait=1) == (movement if disarms else None)
    leg.response.begin_afresh()
    assert leg.response.against is None


def test_a_good_burst_between_them_ends_the_run_and_one_that_was_not_seen_does_not():
    leg = Leg()
    assert [leg.burst(*path) for path in ((0, -9), (0, 9), (0, -9), (math.nan,), (0, -9))] == [None] * 4 + [
        LIFT
    ]


def test_nor_does_one_whose_end_was_not_seen():
    leg = Leg()
    leg.burst(0, -9), leg.go(20, 0, LIFT), leg.go(30, math.nan)
    assert leg.burst(0, -9) == LIFT


def test_another_movements_burst_between_them_does_not():
    leg = Leg()
    assert [leg.burst(0, -9), leg.burst(0, -9, movement=PUSH), leg.burst(0, -9)] == [None, None, LIFT]


@pytest.mark.parametrize(
    "paths",
    [
        [(0, 20), (20, 12), (12, 5), (5, 0)],
        [(-20, -15), (-15, -12), (-12, -12)],
        [(0, -12), (-12, -8.9)],
        [(0, -12, 0), (0, -12, 0)],
        [(0, 3, -12), (0, 3, -12)],
    ],
    ids=[
        "easing off",
        "from the other side",
        "a spasm that is letting go",
        "spasms within them",
        "reversals",
    ],
)
def test_what_is_not_against(paths):
    leg = Leg()
    assert not any(leg.burst(*path) for path in paths)


@pytest.mark.parametrize(("deg", "disarms"), [(-1, LIFT), (-0.9, None)])
def test_bursts_that_undo_the_persons_own_lift_need_go_only_just_below_the_rest(deg, disarms):
    leg = Leg()
    assert [leg.burst(3, deg, wait=200), leg.burst(3, deg)] == [None, disarms]


@pytest.mark.parametrize(
    ("first", "second", "wait", "disarms"),
    [
        ((12, 9), (10.5, 7.5), 30, LIFT),
        ((12, 9.1), (12, 7), 30, None),
        ((12, 9), (10.4, 6), 30, None),
        ((12, 9), (12, 9.1), 30, None),
        ((12, 20, 9), (12, 9), 30, None),
        ((12, 9), (12, 9), 160, None),
    ],
)
def test_two_bursts_that_drop_a_foot_which_the_person_lifts_between_them(first, second, wait, disarms):
    leg = Leg()
    leg.burst(*first, wait=20), leg.go(wait - 20, first[-1], decoded=LIFT)
    assert leg.burst(*second) == disarms


@pytest.mark.parametrize(
    ("ma", "after", "deg", "disarms"),
    [
        pytest.param(20, 20, 7, LIFT, id="now"),
        pytest.param(20, 180, 7, LIFT, id="not yet tired"),
        pytest.param(20, 250, 7, None, id="tired"),
        pytest.param(19, 20, 7, None, id="eased"),
        pytest.param(10, 20, 1, LIFT, id="half the current counts a quarter of the lift"),
        pytest.param(10, 20, 1.1, None, id="and no more"),
        pytest.param(40, 20, 7.1, None, id="more current counts no more than all"),
    ],
)
def test_a_hold_that_drops_a_foot_which_the_person_goes_on_lifting(ma, after, deg, disarms):
    leg = Leg()
    leg.go(5, 7, LIFT, True), leg.go(after, 10, LIFT, True)
    assert leg.go(110, deg, LIFT, True, ma=ma) == disarms
    assert leg.go(100, deg, LIFT, True, ma=ma) == disarms


def test_a_hold_counts_from_where_the_foot_was_before_a_burst_pulled_it_down():
    leg = Leg()
    leg.burst(0, -3.5, wait=200)
    assert leg.go(110, -3.5, LIFT, True) == LIFT


def test_a_hold_is_judged_though_no_call_falls_on_a_whole_second():
    leg = Leg(steps_per_s=77.7)
    leg.go(1, 0, LIFT, True)
    assert leg.go(160, -5, LIFT, True) == LIFT
    assert [each.peak_deg for each in leg.lifts] == [0, -5]


@pytest.mark.parametrize(("down", "disarms"), [(60, LIFT), (30, None)])
def test_two_short_holds_that_were_mostly_against_though_the_foot_came_back(down, disarms):
    leg = Leg()
    for _ in range(2):
        leg.go(10, 0, LIFT, True), leg.go(down, -9, LIFT, True), leg.go(25, 0, LIFT, True), leg.go(200, 0)
    assert leg.response.against == disarms


@pytest.mark.parametrize("steps", [1, 900])
@pytest.mark.parametrize(("rest_deg", "limit_deg"), [(-8, 7), (8, 15)])
def test_the_passive_range_counts_from_a_rest_only_below_the_aligned_one(rest_deg, limit_deg, steps):
    leg = Leg(dorsiflexion=12)
    leg.go(steps, rest_deg), leg.go(1, limit_deg - 0.1, LIFT)
    assert leg.response.too_far is None
    leg.go(1, limit_deg + 0.1, LIFT)
    assert leg.response.too_far == LIFT


def test_a_foot_that_is_only_beginning_to_come_back_still_counts():
    leg = Leg()
    assert [leg.burst(0, -12), leg.burst(-12, -9)] == [None, LIFT]


@pytest.mark.parametrize(("after", "disarms"), [(14, True), (16, False)])
def test_the_foot_is_given_time_to_follow_a_short_burst(after, disarms):
    leg = Leg()
    for _ in range(2):
        leg.go(10, 0, LIFT), leg.go(after - 1, 0), leg.go(1, -5), leg.go(30, 0)
    assert bool(leg.response.against) is disarms


def test_a_second_of_a_hold_and_not_of_a_burst():
    leg, other = Leg(), Leg()
    for each, holding in ((leg, True), (other, False)):
        each.go(1, 0, LIFT, holding)
        assert [each.go(*part, LIFT, holding) for part in ((99, -3), (1, -2.9), (99, -3))] == [None] * 3
    assert (leg.go(3, -3, LIFT, True), other.go(3, -3, LIFT)) == (LIFT, None)


def test_sideways_movements_are_judged_sideways():
    leg = Leg()
    leg.go(1, 0, IN, True)
    assert (leg.go(150, -20, IN, True, in_deg=5), leg.go(150, 0, IN, True, in_deg=-3)) == (None, IN)


@pytest.mark.parametrize(("decoded", "disarms"), [("rest", True), (None, True), (LIFT, False)])
def test_the_rest_follows_a_relaxed_foot_and_not_one_that_is_held_up(decoded, disarms):
    leg = Leg()
    leg.go(900, 8, decoded=decoded)
    assert bool([leg.burst(8, 4), leg.burst(4)][1]) is disarms


def test_the_rest_waits_for_the_foot_to_come_down_and_outlasts_a_lost_sensor():
    leg = Leg()
    leg.go(10, 20, LIFT), leg.go(149, 20), leg.go(500, math.nan, in_deg=math.nan)
    assert leg.response.rest == (0, 0)
    leg.go(100, 10, in_deg=-10)
    assert leg.response.rest == pytest.approx((-6.3, 6.3), abs=0.1)


@pytest.mark.parametrize(
    ("deg", "movement", "disarms"), [(23, LIFT, LIFT), (22.9, LIFT, None), (40, None, None)]
)
def test_pulses_that_go_3_degrees_beyond_the_passive_range(deg, movement, disarms):
    leg = Leg(dorsiflexion=20)
    leg.go(1, deg, movement)
    assert leg.response.too_far == disarms
    leg.response.begin_afresh()
    leg.go(1, -60, PUSH)
    assert leg.response.too_far is None


def test_a_lift_is_the_peak_of_a_burst_or_of_each_second_of_a_hold():
    leg = Leg()
    leg.go(900, 2), leg.burst(2, 12, 7), leg.burst(math.nan)
    leg.go(50, 14, LIFT, True), leg.go(52, 10, LIFT, True), leg.go(100, 9, LIFT, True)
    found = [(round(each.duration_s, 1), round(each.peak_deg, 1)) for each in leg.lifts]
    assert found == [(0.3, 10), (1, 12), (1, 8)]


def recruited(*lifts_deg):
    found = Recruitment()
    for ma, deg in enumerate(lifts_deg, 1):
        found.add(Lift(LIFT, ma, 0.3, deg))
        found.add(Lift(LIFT, ma, 0.1, 0))
    return found.threshold_ma, found.saturated_ma


@pytest.mark.parametrize(
    ("lifts_deg", "found"),
    [
        ((), (0, 0)),
        ((0, 0.2, 1.2), (0, 0)),
        ((0, 4, 0.9, 1, 2), (4, 0)),
        ((0, 3, 6, 9, *[9.5] * 5), (2, 0)),
        ((0, 3, 6, 9, *[9.5] * 6), (2, 4)),
        ((0, *[3] * 12), (2, 0)),
    ],
)
def test_the_threshold_and_the_level_from_which_no_more_is_gained(lifts_deg, found):
    assert recruited(*lifts_deg) == found


def warned(*lifts, own_deg=0):
    muscle = Muscle()
    for ma, deg in lifts:
        muscle.add(Lift(LIFT, ma, 0.5, deg), 40, own_deg)
    return muscle.warning


@pytest.mark.parametrize(
    ("lifts", "warning"),
    [
        ([(30, 15)] * 2 + [(30, 10)] * 3, TIRED),
        ([(30, 15)] * 2 + [(30, 10)] * 2, None),
        ([(30, 15)] * 2 + [(30, 10.1)] * 9, None),
        ([(30, 15)] * 2 + [(20, 8)] * 9, None),
        ([(20, 15)] * 2 + [(30, 8)] * 3, TIRED),
        ([(30, 9), (30, 25)] + [(30, 9)] * 9, None),
        ([(30, 15)] * 2 + [(30, 9)] * 3 + [(30, 14)], None),
        ([(30, 15)] * 2 + [(30, 9)] * 3 + [(30, 12)], TIRED),
        ([(30, 15)] * 2 + [(27, 8)] * 3, TIRED),
        ([(30, 15)] * 2 + [(27, 8.2)] * 3, None),
        ([(20, 3)] * 6, NOTHING_MOVES),
        ([(20, 3)] * 5, None),
        ([(19, 0)] * 20, None),
        ([(20, 3)] * 6 + [(30, 4)], None),
    ],
)
def test_tired_or_moving_nothing(lifts, warning):
    assert warned(*lifts) == warning


def test_what_the_person_lifts_alone_is_not_credited_to_the_pulses():
    assert [warned(*[(30, 9)] * 6, own_deg=own) for own in (0, 8.5)] == [None, NOTHING_MOVES]


def test_a_hold_late_in_a_visit_counts_the_lift_that_was_under_way_as_it_began():
    leg = Leg()
    leg.go(900, 0), leg.go(5, 4, LIFT, True), leg.go(5, 9, LIFT, True)
    assert leg.go(110, 5.9, LIFT, True) == LIFT


@pytest.mark.parametrize("first", [LIFT, PUSH])
@pytest.mark.parametrize("second", [LIFT, PUSH])
def test_bursts_late_in_a_visit_count_a_rebound_but_not_after_another_movement(first, second):
    leg, sign = Leg(), {LIFT: 1, PUSH: -1}
    leg.go(900, 0), leg.burst(13 * sign[first], 8 * sign[first], movement=first, wait=20)
    against = leg.burst(12 * sign[second], 9 * sign[second], movement=second)
    assert against == (second if second == first else None)


@pytest.mark.parametrize(("first", "second"), [(LIFT, PUSH), (PUSH, LIFT)])
def test_another_movement_with_no_gap_is_another_burst(first, second):
    leg = Leg()
    leg.go(30, 0, first), leg.go(30, 0, second), leg.go(30, 0)
    assert [each.movement for each in leg.lifts] == [first, second]


def test_eversion_is_judged_outwards():
    leg = Leg()
    leg.go(1, 0, "eversion", True)
    assert [leg.go(150, 0, "eversion", True, in_deg=deg) for deg in (-5, 3)] == [None, "eversion"]
