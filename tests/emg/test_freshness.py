"""Each edge of `Freshness`. `test_stream.py` has whole streams."""

import pytest

from footlift.emg import freshness
from footlift.emg.freshness import Freshness

TICK_S = 1 / 16  # 125 samples. Floats hold its multiples exactly, so that a limit can be met.


class Link:
    def __init__(self):
        self.freshness, self.sampled_s = Freshness(100.0), 0.0

    def frame(self, sampled_s, late_s=0.0):
        """Whether the frame that ends at this time on the probe's clock is fresh."""
        samples, self.sampled_s = round(2000 * (sampled_s - self.sampled_s)), sampled_s
        return self.freshness.judge(samples, 107 + sampled_s + late_s)

    def run(self, duration_s, late_s=0.0):
        """A frame each tick; how long it took until one was fresh."""
        began_s = self.sampled_s
        times_s = [tick * TICK_S for tick in range(1, round(duration_s / TICK_S) + 1)]
        fresh_s = [at_s for at_s in times_s if self.frame(began_s + at_s, late_s)]
        return fresh_s[0] - TICK_S if fresh_s else None


@pytest.fixture
def link():
    settled = Link()
    settled.run(1)
    return settled


@pytest.fixture
def exact(monkeypatch):
    monkeypatch.setattr(freshness, "TOLERANCE_S", TICK_S)


def test_a_new_link_settles_for_half_a_second():
    link = Link()
    assert [link.frame(at_s) for at_s in (0.25, 0.7495, 0.75, 1)] == [False, False, True, True]


@pytest.mark.parametrize(
    ("late_s", "fresh"), [(0.059, True), (0.061, False), (-0.059, True), (-0.061, False)]
)
def test_a_frame_may_be_60_ms_off(link, late_s, fresh):
    assert link.frame(1.125, late_s) is fresh


def test_a_frame_at_the_very_tolerance_is_fresh(exact, link):
    assert link.frame(1.125, TICK_S)


@pytest.mark.parametrize(("early_s", "settles_s"), [(TICK_S, 0.25 + TICK_S), (TICK_S + 1 / 1024, 0.5)])
def test_a_backlog_while_settling_starts_the_settling_again(exact, early_s, settles_s):
    link = Link()
    link.run(0.25)
    assert link.run(2, -early_s) == settles_s


def test_after_such_a_backlog_the_earlier_timing_is_the_one_to_keep():
    link = Link()
    link.frame(0.25)
    link.frame(0.75, -0.125)
    assert [link.frame(1.25, -0.125), link.frame(1.375, 0)] == [True, False]


@pytest.mark.parametrize(
    ("late_s", "creep_s"), [(0.05, 0.002 * 0.55), (-0.05, -0.02 * 0.45), (0.0005, 0.0005)]
)
@pytest.mark.parametrize(("beyond_s", "fresh"), [(0.05999, True), (0.06001, False)])
def test_the_expected_arrival_creeps_earlier_ten_times_as_fast_as_later(
    link, late_s, creep_s, beyond_s, fresh
):
    link.frame(1.5, late_s)
    assert link.frame(1.625, creep_s + beyond_s) is fresh


@pytest.mark.parametrize(("silent_s", "fresh"), [(1, True), (1.0005, False), (3, False)])
def test_after_a_second_with_nothing_fresh_it_settles_again(link, silent_s, fresh):
    assert link.frame(1 + silent_s) is fresh


@pytest.mark.parametrize("backlog", [False, True])
def test_that_second_starts_only_once_it_has_settled(backlog):
    link = Link()
    late_s = -0.125 if backlog else 0
    link.frame(0.0)
    link.frame(0.5 * backlog, late_s)
    assert link.frame(0.5 * backlog + 1.5, late_s)


@pytest.mark.parametrize(
    ("late_s", "settles_s"), [(-0.5, 0.5), (TICK_S, 0.5), (TICK_S + 1 / 1024, 1), (5, 1)]
)
def test_a_stream_that_is_behind_where_it_was_settles_for_twice_as_long(exact, link, late_s, settles_s):
    link.frame(3, late_s)
    assert link.run(2, late_s) == settles_s - TICK_S


@pytest.mark.parametrize(("gained_s", "fresh"), [(0.009, True), (0.011, False)])
def test_and_it_may_gain_only_10_ms_meanwhile(link, gained_s, fresh):
    link.frame(3, 0.5)
    link.frame(3.25, 0.5 - gained_s)
    assert link.frame(4.125, 0.5 - gained_s) is fresh


def test_the_time_since_the_last_frame_does_not_depend_on_the_uptime():
    link = Freshness(0.0)
    link.judge(0, 0.125)
    assert link.judge(1900, 1.125)  # 50 ms late, so the expected arrival creeps by 2 ms.
    assert link.judge(250, 1.2 + 0.0615)
