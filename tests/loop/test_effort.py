"""The limit on one effort. A frame lasts 9 ms, so 0.5 s is 56 frames and 2 s is 222."""

import pytest
from msgspec.structs import replace

from footlift.decoding.decoder import Decision
from footlift.decoding.gate import Reason
from footlift.loop.core import Outcome
from footlift.loop.effort import EffortLimit
from tests.support.fakes import read_back

BOTH = ("dorsiflexion", "plantarflexion")
LIFT = Outcome(decision=Decision("dorsiflexion", 1.0, None))
BURST = replace(LIFT, burst="a burst")
REST = Outcome(decision=Decision(read_back("rest"), 0.0, None))
BAD_SIGNAL = Outcome(decision=Decision("rest", 0.0, Reason.FLAT))
BLANKED = Outcome(decision=Decision(None, 0.0, Reason.BLANKED))


def follow(limit, outcome, frames=1, at_s=110.0):
    for _ in range(frames):
        limit.follow(outcome, at_s)


def is_cut_off(limit, at_s):
    permitted = limit.permit(BOTH, at_s, max_effort_s=30)
    assert permitted == (() if limit.cut_off else BOTH)
    return limit.cut_off


@pytest.fixture
def limit():
    """Its first burst came at 100 s."""
    found = EffortLimit()
    follow(found, BURST, at_s=100.0)
    return found


def test_an_effort_that_is_not_stimulated_has_no_limit():
    limit = EffortLimit()
    follow(limit, REST, at_s=0.0)
    follow(limit, LIFT, at_s=1.0)
    assert not is_cut_off(limit, 1000.0)


@pytest.mark.parametrize(("at_s", "cut_off"), [(129.99, False), (130.0, True), (500.0, True)])
def test_it_is_timed_from_the_first_burst(limit, at_s, cut_off):
    follow(limit, BURST, at_s=120.0)
    assert is_cut_off(limit, at_s) == cut_off


def test_an_effort_soon_after_the_start_is_timed_alike():
    limit = EffortLimit()
    follow(limit, BURST, at_s=1.0)
    assert [is_cut_off(limit, 30.5), is_cut_off(limit, 31.0)] == [False, True]


def test_raising_the_limit_does_not_resume_an_effort(limit):
    assert is_cut_off(limit, 130.0)
    assert limit.permit(BOTH, 131.0, max_effort_s=60) == ()


@pytest.mark.parametrize(("frames", "same_effort"), [(55, True), (56, False)])
def test_half_a_second_of_rest_ends_it(limit, frames, same_effort):
    follow(limit, REST, frames)
    follow(limit, BURST)
    assert is_cut_off(limit, 130.0) == same_effort
    assert is_cut_off(limit, 140.0)


@pytest.mark.parametrize(("frames", "same_effort"), [(221, True), (222, False)])
def test_one_that_was_cut_off_needs_two_seconds(limit, frames, same_effort):
    assert is_cut_off(limit, 130.0)
    follow(limit, REST, frames)
    assert is_cut_off(limit, 140.0) == same_effort


@pytest.mark.parametrize("between", [LIFT, BAD_SIGNAL, Outcome(decision=Decision("eversion", 1.0, None))])
@pytest.mark.parametrize(("frames", "same_effort"), [(55, True), (56, False)])
def test_a_movement_or_a_bad_signal_starts_the_rest_again(limit, between, frames, same_effort):
    follow(limit, REST, 55)
    follow(limit, between)
    follow(limit, REST, frames)
    assert is_cut_off(limit, 130.0) == same_effort


@pytest.mark.parametrize(("frames", "same_effort"), [(25, True), (26, False)])
def test_blanked_frames_neither_count_as_rest_nor_break_it(limit, frames, same_effort):
    follow(limit, REST, 30)
    follow(limit, BLANKED, 100)
    follow(limit, REST, frames)
    assert is_cut_off(limit, 130.0) == same_effort


def test_the_time_left_is_the_whole_limit_until_the_first_burst_and_then_runs_down(limit):
    assert EffortLimit().left_s(110.0, max_effort_s=30) == 30
    assert [limit.left_s(now_s, max_effort_s=30) for now_s in (100.0, 110.5, 131.0)] == [30, 19.5, -1]


def test_so_it_does_soon_after_the_start():
    limit = EffortLimit()
    follow(limit, BURST, at_s=1.0)
    assert limit.left_s(3.0, max_effort_s=30) == 28
