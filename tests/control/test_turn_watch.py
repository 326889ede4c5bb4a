"""Where the pulses show, from steps and spikes that are given."""

from types import SimpleNamespace as Fake

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.control.output.turn_watch import TurnWatch
from footlift.emg.artefacts import Spike
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.layout import MUOVI
from footlift.movements import MOVEMENTS
from footlift.sim.patient import muscle_patterns

PERIOD_S = 0.03


def at(turn_deg):
    return 900 * muscle_patterns(0.15, turn_deg)[0] / UV_PER_COUNT


FRONT, SIDE, BACK = at(0), at(90), at(180)


class Leg:
    def __init__(self):
        self.visit = Fake(model=None, model_and_placing=(1, 1), muscles_uv={}, selection=1, unmeasured=dict)
        self.echo, self.layout = Fake(finder=None), MUOVI
        self.watch = TurnWatch(self.visit, self.echo)
        assert not self.watch.turned

    def train(self, *patterns, channel=1, in_comfort=False, period_s=PERIOD_S):
        """The numbers of the pulses whose artefact showed a turn."""
        run, found = [], []
        assert not self.frame(9 * SIDE, run)
        for number, pattern in enumerate(patterns, 1):
            self.watch.pulsed(channel, MOVEMENTS[channel - 1], in_comfort)
            run.append(Spike(number * period_s, 0.0, 1.0))
            found += [number - 1 for share in (0.3, 1, 0.1) if self.frame(share * pattern, run)]
        return found + [len(patterns)] * self.frame(9 * SIDE, run, period_s=None)

    def frame(self, pattern, run, period_s=PERIOD_S):
        self.echo.finder = Fake(steps=np.tile(pattern, (FRAME_SAMPLES, 1)), run=run)
        self.echo.pulsing_period_s = period_s
        self.watch.step(self.layout)
        return self.watch.turned

    def burst(self, pattern, **how):
        return bool(self.train(*[pattern] * 4, **how))

    def check(self):
        self.visit.model_and_placing = (1, self.visit.model_and_placing[1] + 1)
        self.visit.muscles_uv = {"dorsiflexion": FRONT, "plantarflexion": BACK}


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
        (None, [150.5] * 8, [4]),
        (None, [149.95] * 8, []),
        (None, [900] * 7, []),
        (400, [150.5] * 8, [4]),
        (40, [40.5] * 8, [4]),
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
    assert known.train(*[pattern / UV_PER_COUNT] * 4) == found


def test_four_pulses_elsewhere_are_a_turn(known):
    assert known.train(*[BACK] * 6) == [4, 5, 6]
    assert known.train(FRONT, FRONT, *[BACK] * 4) == [6]


def test_three_teach_nothing(leg):
    assert leg.train(*[FRONT] * 3) + leg.train(*[BACK] * 8) == []


@pytest.mark.parametrize(("pulses", "bursts"), [(1, 4), (3, 2)])
def test_short_bursts_add_up_whatever_another_channel_does_between(known, pulses, bursts):
    found = [known.train(*[BACK] * pulses) + known.train(SIDE, channel=2) for _ in range(bursts)]
    assert not any(found[:-1]) and found[-1]


def test_a_long_train_is_judged_once_for_each_pulse(known):
    assert known.train(*[BACK] * 300) == list(range(4, 301))


@pytest.mark.parametrize(
    ("late_s", "found"), [(0.0105, True), (-0.0105, True), (0.0115, False), (-0.0115, False)]
)
def test_four_spikes_in_a_row_must_keep_the_beat(known, late_s, found):
    run = [
        Spike(at_s, 0.0, 1.0) for at_s in (1, 1.03 + late_s, 1.06 + late_s, 1.09 + late_s, 1.12 + late_s, 2)
    ]
    assert [known.frame(BACK, run[:count]) for count in range(1, 7)] == [False] * 4 + [found, True]


def test_the_newest_pulse_is_the_one_that_is_compared(known):
    assert known.train(*[at(30)] * 3, at(45), *[at(30)] * 4) == [4]


def test_and_the_one_that_is_kept(leg):
    assert leg.train(*[at(-12)] * 3, FRONT) == [] and not leg.burst(at(30))


def test_a_knock_keeps_neither_one_place_nor_the_beat(known):
    assert known.train(*[BACK, SIDE] * 5) + known.train(*[BACK] * 9, period_s=0.05) == []


@pytest.mark.parametrize("dumb", [BACK / 5, np.full(CHANNELS, 9000.0)])
def test_what_is_as_weak_as_muscle_or_clips_everywhere_is_passed_over(known, dumb):
    assert known.train(*[dumb] * 9) == []
    assert known.train(*[BACK / 3, dumb] * 4) == [7]


def test_a_creep_adds_up(known):
    assert known.train(*[at(15)] * 5) + known.train(*[at(30)] * 5) == []
    assert known.burst(at(45))


def test_each_channel_has_its_own_place(known):
    assert not known.burst(BACK, channel=2) and not known.burst(FRONT) and known.burst(FRONT, channel=2)


def test_comfort_learns_the_place_anew(known):
    assert known.train(*[SIDE] * 6, *[BACK] * 6, in_comfort=True) == []
    assert known.burst(FRONT) and not known.burst(BACK)


def test_even_if_it_has_hardly_moved(known):
    assert not known.burst(at(30), in_comfort=True) and not known.burst(at(60))


@pytest.mark.parametrize(
    ("channel", "turn_deg", "found"), [(1, 50, False), (1, 70, True), (2, 0, True), (2, 180, False)]
)
def test_the_first_pulses_must_show_where_the_check_found_their_muscle(leg, channel, turn_deg, found):
    leg.check()
    assert leg.burst(at(turn_deg), channel=channel) is found


def test_later_ones_are_compared_only_with_the_first(leg):
    leg.check()
    assert not leg.burst(at(50)) and not leg.burst(at(75))


def test_comfort_does_not_stand_in_for_that(leg):
    leg.check()
    assert [leg.burst(FRONT), leg.burst(BACK, in_comfort=True), leg.burst(BACK)] == [False, False, True]


@pytest.mark.parametrize("is_ring", [True, False])
def test_a_stream_has_sides_only_if_it_is_a_ring(known, is_ring):
    known.layout = replace(MUOVI, labels=MUOVI.labels[:16], ring=is_ring)
    known.visit.muscles_uv = {"dorsiflexion": FRONT}
    assert known.burst(SIDE) is is_ring


@pytest.mark.parametrize("flaw", [None, "no comfort", "not kept", "felt elsewhere", "elsewhere", "patient"])
def test_a_place_off_the_muscle_is_accepted_once_a_maximum_is_measured_there(leg, flaw):
    leg.check()
    assert leg.burst(at(270 if flaw == "elsewhere" else 90))
    leg.visit.selection += flaw == "patient"
    if flaw != "no comfort":
        assert not leg.burst(FRONT if flaw == "felt elsewhere" else SIDE, in_comfort=True)
    leg.visit.unmeasured = lambda: {"dorsiflexion.max_ma" if flaw == "not kept" else "eversion.max_ma"}
    leg.check()
    assert leg.burst(SIDE) is bool(flaw)


def test_but_only_for_its_channel(leg):
    leg.check()
    assert leg.burst(SIDE) and not leg.burst(SIDE, channel=2, in_comfort=True) and leg.burst(SIDE, channel=2)


@pytest.mark.parametrize("forget", [Leg.check, lambda leg: leg.watch.forget_leads()])
def test_a_new_placing_or_moved_leads_begin_again(leg, forget):
    leg.check()
    assert not leg.burst(at(-25)) and not leg.burst(at(130), channel=2)
    forget(leg)
    assert not leg.burst(at(25)) and leg.burst(at(105), channel=2)
