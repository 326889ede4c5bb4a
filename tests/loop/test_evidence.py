"""The wait before an effort's first burst. A frame lasts 9 ms."""

import pytest

from footlift.loop.evidence import Evidence, Proven
from tests.support.fakes import read_back

LIFT, OTHERS = "inversion", ("eversion", "plantarflexion")


def follow(evidence, frames, decoded=LIFT, clear=True, stimulated=None):
    for _ in range(frames):
        evidence.follow(decoded and read_back(decoded), clear, stimulated)


def frames_needed(evidence, dwell_s=0.09):
    for frames in range(100):
        if evidence.suffices(LIFT, dwell_s):
            return frames
        follow(evidence, 1)
    return None


@pytest.fixture
def evidence():
    return Evidence(lambda movement: True, lambda tones: False)


@pytest.mark.parametrize(("dwell_s", "frames"), [(0, 0), (0.001, 1), (0.09, 10), (0.5, 56)])
def test_a_movement_must_be_clear_for_the_dwell(evidence, dwell_s, frames):
    assert frames_needed(evidence, dwell_s) == frames
    follow(evidence, 300)
    assert evidence.suffices(LIFT, dwell_s)


@pytest.mark.parametrize(
    ("decoded", "clear"), [(LIFT, False), (None, False), *((each, True) for each in OTHERS)]
)
@pytest.mark.parametrize(("dwell_s", "frames"), [(0.001, 1), (0.09, 10)])
def test_anything_else_starts_the_count_again(evidence, decoded, clear, dwell_s, frames):
    follow(evidence, 20)
    follow(evidence, 20, decoded, clear)
    assert frames_needed(evidence, dwell_s) == frames


def test_a_moving_electrode_never_suffices():
    assert frames_needed(Evidence(lambda movement: False, lambda tones: False)) is None


@pytest.mark.parametrize("stimulated", [None, LIFT])
def test_a_tone_never_suffices_even_in_an_effort_that_is_under_way(stimulated):
    evidence = Evidence(lambda movement: True, lambda tones: tones)
    follow(evidence, 1, None, False, stimulated)
    assert (frames_needed(evidence), frames_needed(evidence, dwell_s=0)) == (None, 0)


def test_loose_electrodes_do_not_suffice_even_with_no_dwell():
    assert frames_needed(Evidence(lambda movement: True, lambda tones: True), dwell_s=0) is None


def test_before_any_burst_other_movements_change_nothing(evidence):
    follow(evidence, 1, "rest", clear=False)
    assert frames_needed(evidence) == 10


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("resumed", [False, True])
@pytest.mark.parametrize(("frames", "needed"), [(8, 0), (9, 10)])
def test_an_effort_is_under_way_until_9_frames_running_are_something_else(
    evidence, other, resumed, frames, needed
):
    follow(evidence, 5, other)
    follow(evidence, 1, None, False, stimulated=read_back(LIFT))
    follow(evidence, 50, None, False)
    if resumed:
        follow(evidence, 8, other)
        follow(evidence, 1, clear=False)
    follow(evidence, frames, other)
    assert frames_needed(evidence) == needed


@pytest.mark.parametrize("other", OTHERS)
def test_another_movements_burst_is_no_evidence(evidence, other):
    follow(evidence, 1, None, False, stimulated=other)
    assert frames_needed(evidence) == 10


def test_only_a_movement_that_is_both_permitted_and_evident_is_proven(evidence):
    follow(evidence, 10)
    found = [
        LIFT in Proven(permitted, evidence, dwell_s) for permitted in ((LIFT,), ()) for dwell_s in (0.09, 0.5)
    ]
    assert found == [True, False, False, False]
