"""Where the pulses show, from steps and spikes that are given."""

from types import SimpleNamespace as Fake

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.control.output.turn_watch import TurnWatch
from footlift.emg.artefacts import Spike
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.layout import MUOVI
from footlift.sim.patient import muscle_patterns

PERIOD_S = 0.03


def at(turn_deg):
    return 900 * muscle_patterns(0.15, turn_deg)[0] / UV_PER_COUNT


FRONT, SIDE, BACK = at(0), at(90), at(180)


class Leg:
    def __init__(self):
        self.visit = Fake(model=None, model_and_placing=(1, 1), passed={"dorsiflexion"}, selection=1)
        self.echo, self.layout = Fake(finder=None), MUOVI
        self.watch = TurnWatch(self.visit, self.echo)
        assert not self.watch.turned

    def effort(self, pattern, frames=22):
        zigzag = np.outer(np.arange(FRAME_SAMPLES) % 2, pattern / 30).astype(np.int16)
        self.echo.pulsing_period_s = None
        for _ in range(frames):
            self.watch.step(zigzag, self.layout)
            assert not self.watch.turned

    def train(self, *patterns, channel=1, in_comfort=False, period_s=PERIOD_S):
        """The numbers of the pulses at whose artefact a turn was found."""
        run, found = [], []
        assert not self.frame(0 * FRONT, run)
        for number, pattern in enumerate(patterns, 1):
            self.watch.pulsed(channel, in_comfort)
            run.append(Spike(number * period_s, 0.0, 1.0))
            found += [number for share in (0.3, 1, 0.1) if self.frame(share * pattern, run)]
        return found

    def frame(self, pattern, run):
        self.echo.finder = Fake(steps=np.tile(pattern, (FRAME_SAMPLES, 1)), run=run)
        self.echo.pulsing_period_s = PERIOD_S
        self.watch.step(None, self.layout)
        return self.watch.turned

    def burst(self, effort, pulses, **how):
        self.effort(effort)
        return self.train(*[pulses] * 5, **how)

    def place_anew(self):
        self.visit.model_and_placing = (1, self.visit.model_and_placing[1] + 1)


@pytest.fixture
def leg():
    return Leg()


@pytest.fixture
def known(leg):
    assert leg.train(*[FRONT] * 5) == []
    return leg


@pytest.mark.parametrize(
    ("muscle_uv", "levels_uv", "found"),
    [
        (None, [150.5] * 8, [5]),
        (None, [149.95] * 8, []),
        (None, [900] * 7, []),
        (400, [150.5] * 8, [5]),
        (40, [40.5] * 8, [5]),
        (40, [39.5] * 8, []),
    ],
)
def test_an_artefact_is_above_the_persons_muscle_on_a_quarter_of_the_electrodes(
    known, muscle_uv, levels_uv, found
):
    peaks_uv = (999,), (999,), (1, muscle_uv)
    known.visit.model = muscle_uv and Fake(info=Fake(calibrated=Fake(frame_peaks_uv=peaks_uv)))
    pattern = np.full(CHANNELS, 10.0)
    pattern[BACK.argsort()[-len(levels_uv) :]] = levels_uv
    assert known.train(*[pattern / UV_PER_COUNT] * 5) == found


def test_four_whole_pulses_elsewhere_are_a_turn(known):
    assert known.train(*[BACK] * 6) == [5, 6]
    assert known.train(FRONT, FRONT, *[BACK] * 5) == [7]


def test_four_spikes_teach_nothing(leg):
    assert leg.train(*[FRONT] * 4) + leg.train(*[BACK] * 8) == []


def test_a_new_train_is_not_judged_by_the_last_ones_pulses(known):
    known.train(*[BACK] * 6, channel=2)
    known.effort(FRONT)
    run = [Spike(number * PERIOD_S, 0.0, 1.0) for number in range(20)]  # Muscle has kept it going.
    known.watch.pulsed(1, in_comfort=False)
    assert not any(known.frame(FRONT, run[:count]) for count in range(9, 20))


def test_a_long_train_is_judged_once_for_each_pulse(known):
    assert known.train(*[BACK] * 300) == list(range(5, 301))


def test_only_the_last_four_spikes_need_keep_the_beat(known):
    run = [Spike(at_s, 0.0, 1.0) for at_s in (0, 0.07, 0.1, 0.13, 0.16)]
    assert [known.frame(BACK, run[:count]) for count in range(1, 6)] == [False] * 4 + [True]


def test_the_newest_pulse_is_the_one_that_is_compared(known):
    assert known.train(*[at(30)] * 3, at(45), *[at(30)] * 4) == [5]


def test_a_knock_keeps_neither_one_place_nor_the_beat(known):
    assert known.train(*[BACK, SIDE] * 5) + known.train(*[BACK] * 9, period_s=0.05) == []


def test_what_is_as_weak_as_muscle_is_no_turn(known):
    assert known.train(*[BACK / 5] * 9) + known.train(*[BACK, BACK / 5] * 6) == []
    assert known.train(*[BACK / 3] * 5) == [5]


def test_a_creep_adds_up(known):
    assert known.train(*[at(15)] * 5) + known.train(*[at(30)] * 5) == []
    assert known.train(*[at(45)] * 5) == [5]


def test_each_channel_has_its_own_place(known):
    assert known.train(*[BACK] * 6, channel=2) + known.train(*[FRONT] * 6) == []
    assert known.train(*[FRONT] * 5, channel=2) == [5]


def test_comfort_learns_the_place_anew_and_has_no_effort_to_judge_by(known):
    assert known.burst(FRONT, FRONT) + known.train(*[SIDE] * 6, *[BACK] * 6, in_comfort=True) == []
    assert known.burst(FRONT, FRONT) == [5]


def test_the_first_burst_after_comfort_is_compared_with_its_effort(leg):
    assert leg.burst(BACK, BACK) + leg.burst(BACK, FRONT, in_comfort=True) == []
    assert leg.burst(BACK, FRONT) == [5]


@pytest.mark.parametrize(("effort", "found"), [(BACK, [5]), (at(70), [5]), (at(50), [])])
def test_the_first_pulses_must_show_on_the_side_of_the_newest_effort(leg, effort, found):
    leg.effort(FRONT * 200, frames=1)
    assert leg.burst(effort, FRONT) == found


def test_later_efforts_may_lie_anywhere(leg):
    assert leg.burst(FRONT, FRONT) + leg.burst(BACK, FRONT) == []


def test_an_effort_that_lies_nowhere_leaves_it_to_the_next(leg):
    assert (leg.burst(np.full(CHANNELS, 900), FRONT), leg.burst(BACK, FRONT)) == ([], [5])


def test_without_a_fit_check_pulses_are_compared_only_with_pulses(leg):
    leg.visit.passed = None
    assert (leg.burst(BACK, FRONT), leg.burst(BACK, BACK)) == ([], [5])


@pytest.mark.parametrize(("is_ring", "found"), [(True, [5]), (False, [])])
def test_a_stream_has_sides_only_if_it_is_a_ring(known, is_ring, found):
    known.layout = replace(MUOVI, labels=MUOVI.labels[:8], ring=is_ring)
    front, side = (np.pad(each[:16:2], (0, 24)) for each in (FRONT, SIDE))
    assert known.burst(side, front) == found


def test_pulses_are_not_compared_across_a_change_of_layout(known):
    run = [Spike(number * PERIOD_S, 0.0, 1.0) for number in range(9)]
    known.layout = replace(MUOVI, labels=MUOVI.labels[:16])
    assert not any(known.frame(BACK, run[:count]) for count in range(6, 10))


def test_a_place_off_the_effort_is_accepted_if_it_is_the_same_after_a_new_check(leg):
    found = []
    for channel, turn_deg in ((1, 0), (1, 0), (1, 0), (2, 0), (1, 40)):
        leg.place_anew()
        found.append(leg.burst(BACK, at(turn_deg), channel=channel))
    assert found == [[5], [], [], [5], [5]]


@pytest.mark.parametrize("between", ["on the effort", "patient", "layout"])
def test_but_not_after_anything_else(leg, between):
    assert leg.burst(BACK, FRONT) == [5]
    leg.place_anew()
    if between == "patient":
        leg.visit.selection += 1
    elif between == "layout":
        leg.layout = replace(MUOVI, labels=MUOVI.labels[:16])
    else:
        assert leg.burst(BACK, BACK) == []
        leg.place_anew()
    assert leg.burst(BACK, FRONT) == [5]


@pytest.mark.parametrize("forget", [Leg.place_anew, lambda leg: leg.watch.forget_leads()])
def test_a_new_placing_or_moved_leads_begin_again(leg, forget):
    assert leg.burst(FRONT, FRONT) + leg.burst(BACK, BACK, channel=2) == []
    forget(leg)
    assert (leg.burst(BACK, BACK), leg.burst(FRONT, BACK, channel=2)) == ([], [5])
