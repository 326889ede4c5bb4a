"""A hold, with gaps that read as they are told. A frame lasts 9 ms, and the currents span 10 to 30 mA."""

import itertools

import pytest
from msgspec.structs import replace

from footlift.decoding.decoder import Decision
from footlift.decoding.gate import Reason
from footlift.loop.burst import Burst
from footlift.loop.hold import WARNING_S, Hold
from footlift.settings.patient import Settings, changed
from tests.support.fakes import read_back

PUSH = Decision(read_back("plantarflexion"), 1.0, None)
REST = Decision(read_back("rest"), 0.0, None)
OTHER = Decision("eversion", 1.0, None)
KNOCK = Decision("plantarflexion", 1.0, Reason.STRONG)
FLAT = Decision("rest", 0.0, Reason.FLAT)
UNREAD = Decision(None, 0.0, Reason.BLANKED)


def settings(**changes):
    usual = {"plantarflexion.min_ma": 10, "plantarflexion.max_ma": 30, "frequency_hz": 40}
    return changed(Settings(), usual | changes)


class Held:
    """Each frame is its own number, counted from the end of the last train."""

    def __init__(self, level=1.0, ramps=True, **changes):
        self.settings, self.answers, self.windows, self.frame = settings(**changes), iter(()), [], 0
        self.hold = Hold(Burst("plantarflexion", 30, self.settings), level, self._read, ramps)

    def _read(self, frames):
        self.windows.append((frames[0], frames[-1]))
        assert frames == list(range(frames[0], frames[-1] + 1))
        return next(self.answers, UNREAD)

    def step(self, permitted=("plantarflexion",), due=False, ending=False):
        self.frame += 1
        return self.hold.step(self.frame, permitted, due, ending, self.settings)

    def train(self):
        """The frames until the train is over."""
        burst, self.frame = self.hold.burst, 0
        while self.hold.burst is burst:
            assert self.step() == UNREAD and self.frame < 100
        assert (self.hold.burst, self.hold.over) == (None, False)
        frames, self.frame = self.frame, 0
        return frames

    def gap(self, *answers, due_frames=0):
        """Through a train and its gap: how long the gap lasted, and what came next."""
        self.train()
        self.answers, self.windows = iter(answers), []
        while not (self.hold.burst or self.hold.over):
            self.step(due=self.frame < due_frames)
            assert self.frame < 400
        if self.hold.over:
            return self.frame, "over"
        return self.frame, "train" if self.hold.burst.settings.burst_s >= 0.3 else "ramp"

    def ramp(self, **inputs):
        """Its first current, its fall with each pulse, and the frames for which it is kept."""
        burst, frames = self.hold.burst, 0
        while not self.hold.over:
            assert self.hold.burst is burst and self.step(**inputs) == UNREAD and frames < 100
            frames += 1
        assert self.hold.burst is None
        return burst.current_ma, round(burst.fall_ma, 2), frames


def test_the_first_train_lasts_300_ms_and_starts_softly_at_the_cursors_current():
    hold = Held(0.5).hold
    assert hold.burst == Burst("plantarflexion", 20, settings(burst_s=0.3, onset_pulses=3), follows_on=False)
    assert (hold.movement, hold.level, hold.over) == ("plantarflexion", 0.5, False)


def test_later_trains_follow_on_with_no_soft_start_and_the_settings_of_the_moment():
    held = Held()
    held.settings = settings(intensity=0.5)
    held.gap(PUSH)
    timing = settings(intensity=0.5, burst_s=0.3, onset_pulses=1)
    assert held.hold.burst == Burst("plantarflexion", 15, timing, follows_on=True)


@pytest.mark.parametrize(("hz", "frames"), [(10, 35), (15, 24), (25, 28), (35, 30), (40, 32), (50, 33)])
def test_a_train_is_kept_until_a_frame_after_its_last_pulse(hz, frames):
    assert Held(frequency_hz=hz).train() == frames


@pytest.mark.parametrize("due_frames", [0, 1, 17])
def test_a_gap_drops_3_frames_after_the_pulses_have_come_back_and_reads_the_next_5(due_frames):
    held = Held()
    for _ in range(2):
        assert held.gap(PUSH, due_frames=due_frames) == (due_frames + 8, "train")
        assert held.windows == [(due_frames + 4, due_frames + 8)]


def test_a_late_pulse_starts_the_gap_again():
    held = Held()
    held.train()
    for due in [False] * 7 + [True] + [False] * 8:
        held.step(due=due)
    assert held.windows == [(12, 16)]


def test_a_reading_is_given_out_and_the_other_frames_decide_nothing():
    held = Held()
    held.train()
    held.answers = iter([REST, PUSH])
    assert [held.step() for _ in range(10)] == [UNREAD] * 7 + [REST, UNREAD, PUSH]


def test_a_gap_in_doubt_is_read_every_other_frame_ever_further_from_the_pulse_and_13_frames_at_most():
    held = Held()
    held.gap()
    growing = [(4, 8), (5, 10), (6, 12), (7, 14), (8, 16), (9, 18), (10, 20), (11, 22), (12, 24)]
    assert held.windows == growing + [(last - 12, last) for last in range(26, 49, 2)]


@pytest.mark.parametrize("doubt", [UNREAD, OTHER, KNOCK, FLAT])
def test_doubt_is_never_taken_for_effort_and_ends_the_hold_after_48_frames(doubt):
    assert Held().gap(*[doubt] * 30) == (48, "over")


def test_the_last_reading_can_still_keep_it_going():
    assert Held().gap(*[UNREAD] * 20, PUSH) == (48, "train")


def test_five_readings_of_rest_end_it_and_four_do_not():
    held = Held()
    assert [held.gap(*[REST] * 4, PUSH), held.gap(*[REST] * 5, PUSH)] == [(16, "train"), (16, "ramp")]


@pytest.mark.parametrize("between", [UNREAD, OTHER, FLAT])
def test_they_must_come_in_a_row(between):
    assert Held().gap(*[REST] * 4, between, *[REST] * 5) == (26, "over")


@pytest.mark.parametrize("misleading", [OTHER, KNOCK, FLAT])
@pytest.mark.parametrize(("between", "frames"), [([], 12), ([UNREAD], 14), ([REST], 12)])
def test_after_another_movement_or_a_closed_gate_one_reading_is_not_believed(misleading, between, frames):
    held = Held()
    assert held.gap(misleading, *between, PUSH, PUSH) == (frames, "train")
    assert held.gap(PUSH) == (8, "train")


@pytest.mark.parametrize(("due_frames", "short_gaps"), [(0, 11), (5, 11), (6, 10), (200, 6)])
def test_the_gap_after_a_train_that_began_over_4_s_into_the_hold_listens_5_frames_later(
    due_frames, short_gaps
):
    held = Held()
    for _ in range(2):  # The 445 frames are then counted again. A train and a short gap take 40.
        held.gap(PUSH, due_frames=due_frames)
        assert [held.gap(PUSH)[0] for _ in range(short_gaps + 1)] == [8] * short_gaps + [13]
        assert held.windows == [(9, 13)]


@pytest.mark.parametrize(
    ("level", "effort", "sensitivity", "then"),
    [
        (0.5, 0.56, 1, 0.51),
        (0.5, 0.44, 1, 0.49),
        (0.5, 0.75, 1, 0.5 + 0.25 / 6),
        (0.5, 0.76, 1, 0.63),
        (0.5, 0.24, 1, 0.37),
        (0.1, 0.36, 1, 0.23),
        (0.5, 1.0, 1, 0.65),
        (0.5, 0.1, 1, 0.35),
        (0.5, 0.28, 0.5, 0.51),
        (0.9, 0.57, 0.5, 0.94),
        (0.94, 0.9, 0.5, 1.0),
    ],
)
def test_the_level_goes_a_sixth_of_the_way_or_half_if_it_is_over_a_quarter_off_and_15_percent_at_most(
    level, effort, sensitivity, then
):
    held = Held(level, **{"plantarflexion.sensitivity": sensitivity})
    held.gap(replace(PUSH, effort=effort))
    assert held.hold.level == pytest.approx(then)


def test_the_current_follows_the_level():
    held, currents_ma = Held(0.2), []
    for _ in range(3):
        held.gap(PUSH)
        currents_ma.append(held.hold.burst.current_ma)
    assert currents_ma == [17, 20, 23]


@pytest.mark.parametrize(("hz", "first_ma", "fall_ma"), [(40, 26, 4), (20, 23.3, 6.67), (10, 20, 10)])
def test_the_ramp_is_a_train_of_120_ms_that_falls_evenly_to_the_motor_threshold(hz, first_ma, fall_ma):
    held = Held(frequency_hz=hz)
    held.gap(*[REST] * 5)
    burst = held.hold.burst
    assert (burst.movement, burst.follows_on, held.hold.level) == ("plantarflexion", True, 0)
    assert (burst.settings.burst_s, burst.settings.onset_pulses) == (0.12, 1)
    assert held.ramp() == (first_ma, fall_ma, 18)


@pytest.mark.parametrize(
    ("changes", "ramp"),
    [
        ({"plantarflexion.max_ma": 60}, (18, 2)),
        ({"plantarflexion.max_ma": 20}, (14, 1)),
        ({"plantarflexion.min_ma": 25}, (20, 0)),
    ],
)
def test_it_exceeds_neither_the_last_train_nor_what_new_settings_allow(changes, ramp):
    held = Held(0.5)
    held.settings = settings(**changes)
    held.gap(*[REST] * 5)
    assert held.ramp()[:2] == ramp


@pytest.mark.parametrize(("frames", "first_ma"), [(1, None), (2, 3), (5, 6), (11, 11.6), (30, 26)])
def test_nor_what_a_soft_start_had_got_to(frames, first_ma):
    held = Held(onset_pulses=10)
    for _ in range(frames):
        held.step()
    held.step(ending=True)
    assert (held.hold.burst and held.hold.burst.current_ma, held.hold.over) == (first_ma, first_ma is None)


def test_a_train_that_follows_on_has_got_to_its_current_from_the_start():
    held = Held()
    held.gap(PUSH)
    held.step(ending=True)
    assert held.ramp() == (26, 4, 18)


@pytest.mark.parametrize(("due_frames", "then"), [(6, (22, "ramp")), (7, (23, "over"))])
def test_after_a_gap_of_over_200_ms_the_foot_is_down_and_gets_no_ramp(due_frames, then):
    assert Held().gap(*[REST] * 5, due_frames=due_frames) == then


def test_a_dial_has_no_ramp():
    assert Held(ramps=False).gap(*[REST] * 5) == (16, "over")


@pytest.mark.parametrize("frames", [9, 31, 39], ids=["in a train", "at its end", "in a gap"])
@pytest.mark.parametrize("still_near", [True, False])
def test_a_limit_that_is_near_starts_the_ramp_at_once_and_nothing_takes_it_back(frames, still_near):
    held = Held()
    held.answers = itertools.repeat(PUSH)
    for _ in range(frames):
        held.step()
    assert held.step(ending=True) == UNREAD
    assert (held.ramp(ending=still_near), held.hold.level) == ((26, 4, 18), 1)  # The effort may well go on.


@pytest.mark.parametrize("permitted", [(), ("eversion",)])
@pytest.mark.parametrize(
    ("frames", "ending"), [(1, False), (39, False), (12, True)], ids=["in a train", "in a gap", "in the ramp"]
)
def test_losing_permission_ends_it_at_once_with_no_ramp(permitted, frames, ending):
    held = Held()
    held.answers = itertools.repeat(PUSH)
    for _ in range(frames):
        held.step(ending=ending and held.frame > 9)
    assert (held.step(permitted, ending=ending), held.hold.burst, held.hold.over) == (UNREAD, None, True)


@pytest.mark.parametrize("hz", range(10, 51, 5))
def test_the_warning_of_250_ms_before_a_limit_is_enough_for_the_ramp_at_any_rate(hz):
    held = Held(frequency_hz=hz)
    held.gap(PUSH)
    held.step(ending=True)
    assert held.ramp()[2] * 0.009 < WARNING_S == 0.25


def test_a_maximum_raised_during_a_later_train_does_not_lift_the_ramp():
    held = Held()
    held.gap(PUSH)
    held.settings = settings(**{"plantarflexion.max_ma": 50})
    held.step(ending=True)
    assert held.ramp()[0] == 26


def test_even_a_small_current_is_let_down():
    held = Held(**{"plantarflexion.min_ma": 0, "plantarflexion.max_ma": 1})
    assert (held.gap(*[REST] * 5)[1], held.ramp()[0]) == ("ramp", 0.8)


@pytest.mark.parametrize("reason", [Reason.HUM, Reason.DRIFT, Reason.UNSHARED])
def test_hum_ends_it_at_its_first_reading(reason):
    assert Held().gap(Decision("plantarflexion", 1.0, reason), PUSH, PUSH) == (8, "ramp")
