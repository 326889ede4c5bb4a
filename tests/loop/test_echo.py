"""What the unit concludes from its own artefacts, with a finder that finds what it is told to."""

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.emg.artefacts import Spike
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES
from footlift.loop.echo import Echo
from footlift.stimulation.messages import Pulse, Train

PROBE_AHEAD_S = 70.0  # The probe's clock has its own origin.


class FakeFinder:
    """It is given the artefacts of a run that has ended, in place of a frame."""

    def __init__(self):
        self.peak, self.run, self.period_s, self.since_spike_s = 100.0, [], None, 0.0
        self.steps = np.zeros((FRAME_SAMPLES, CHANNELS))

    def add(self, artefacts, arrived_s, period_s):
        self.period_s = period_s
        return artefacts


class Link:
    def __init__(self, monkeypatch):
        monkeypatch.setattr("footlift.loop.echo.SpikeFinder", self._new_finder)
        self.echo = Echo()

    def _new_finder(self):
        self.finder = FakeFinder()
        return self.finder

    def train(self, at_s, count=10, current_ma=20, channel=1, hz=20, **known):
        """The times of its pulses, the last of which is at `at_s`."""
        train = Train(round(1000 * at_s), channel, current_ma, current_ma, hz, count)
        times_s = [at_s - later / hz for later in reversed(range(count))]
        for each_s in times_s:
            self.echo.pulsed(Pulse(each_s, current_ma, replace(train)), **known)
        return times_s

    def hears(self, at_s, artefacts=(), stale=False):
        self.echo.listen(list(artefacts), at_s, stale)
        return self.echo

    def answered(self, at_s, delay_s=0.03, height=900, **train):
        return self.hears(at_s + 0.29, spikes(self.train(at_s, **train), delay_s, height))

    def misses(self, at_s, **train):
        """Whether a train that brings nothing back is a fault."""
        self.train(at_s, **train)
        return self.hears(at_s + 0.4).missing


def spikes(times_s, delay_s=0.03, height=900):
    return [Spike(each_s + PROBE_AHEAD_S, each_s + delay_s, height) for each_s in times_s]


def merged(count, first_s, last_s, height=1001):
    """Artefacts that keep no beat, all but the last at the start. Each comes 40 ms after its time."""
    return spikes([first_s + each / 1000 for each in range(count - 1)] + [last_s], 0.04, height)


@pytest.fixture
def link(monkeypatch):
    return Link(monkeypatch)


@pytest.fixture
def shown(link):
    """Channel 1 has shown artefacts of 900 counts at 20 mA."""
    link.answered(-5.0)
    link.finder.peak = 0.0
    return link


def test_before_any_pulse_nothing_is_known_or_due(link):
    assert (link.echo.too_late, link.echo.missing, link.echo.is_due(0.0)) == (False, False, False)
    assert link.hears(1.0, spikes([0.1, 0.2, 0.3, 0.4])).delay_s is None


@pytest.mark.parametrize(
    ("delay_s", "measured_s"), [(-0.03, None), (-0.018, None), (-0.017, 0), (0.15, 0.15)]
)
def test_a_delay_of_up_to_150_ms_is_believed_at_once(link, delay_s, measured_s):
    found = [spikes([at_s], 0.16 if at_s else delay_s)[0] for at_s in link.train(0.05)]
    echo = link.hears(0.3, found)
    assert (echo.delay_s, echo.too_late) == (measured_s, False)


@pytest.mark.parametrize(
    ("first_s", "second_s", "believed"),
    [(0.151, 0.151, True), (0.2, 0.259, True), (0.259, 0.2, True), (0.2, 0.261, False), (0.4, 0.16, False)],
)
def test_a_longer_one_is_too_late_once_two_trains_agree_within_60_ms(link, first_s, second_s, believed):
    assert (link.answered(9.0, first_s).delay_s, link.echo.too_late) == (None, False)
    assert link.answered(10.0, second_s).delay_s == (pytest.approx(second_s) if believed else None)
    assert link.hears(20.0).too_late == believed


def test_a_new_connection_is_no_longer_too_late(link):
    link.answered(9.0, 0.2)
    assert link.answered(10.0, 0.2).too_late
    link.echo.forget_link()
    assert (link.echo.delay_s, link.echo.too_late) == (None, False)


def test_exactly_60_ms_is_not_within(link):
    for at_s, delay_s in [(-1.0, 0.25), (0.0, 0.25 - 0.06)]:
        link.hears(at_s + 0.4, spikes(link.train(at_s)[:-1], 0.3) + spikes([at_s], delay_s))
    assert not link.echo.too_late


@pytest.mark.parametrize(("trains", "suspected"), [(0, True), (2, True), (3, False)])
def test_meanwhile_it_is_allowed_for_through_two_more_trains(link, trains, suspected):
    link.train(5.0)
    link.answered(6.0, 0.3)
    for later in range(trains):
        link.train(7.0 + later)
    assert [link.echo.is_due(6.0 + trains + after_s) for after_s in (0.317, 0.319)] == [suspected, False]


def test_a_new_link_is_not_suspected(link):
    link.answered(9.0, 0.3)
    link.echo.forget_link()
    assert not link.echo.is_due(9.2)


def test_the_delay_is_the_least_of_the_last_four_pulses(link):
    times_s = link.train(10.0, count=6)
    delays_s = [0.01, 0.01, 0.04, 0.05, 0.06, 0.07]
    found = [spikes([each_s], delay_s)[0] for each_s, delay_s in zip(times_s, delays_s, strict=True)]
    assert link.hears(10.3, found).delay_s == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("count", "seen", "measured"),
    [(10, 5, False), (10, 6, True), (10, 11, True), (10, 12, False), (5, 6, True)],
)
def test_a_run_must_have_60_percent_of_the_pulses_and_one_more_at_most(link, count, seen, measured):
    link.train(10.0, count)
    found = spikes([10.0 - later / 20 for later in reversed(range(seen))], 0.12)
    assert (link.hears(10.3, found).delay_s is not None) == measured


@pytest.mark.parametrize(
    ("off_beat_ms", "measured"),
    [
        ([0, 0, 0, 0, 0, 0, 20, 40, 60, 80], True),
        ([-80, -60, -40, -20, 0, 0, 0, 0, 0, 0], True),
        ([-40, -20, 0, 0, 0, 0, 0, 20, 40, 60], False),
        ([-40, -20, -10, -10, -10, 0, 10, 10, 30, 40], True),
        ([-40, -20, -12, -12, -12, 0, 12, 12, 30, 40], False),
    ],
)
def test_60_percent_of_the_pulses_must_come_back_within_11_ms_of_the_middle_one(link, off_beat_ms, measured):
    pairs = zip(spikes(link.train(10.0)), off_beat_ms, strict=True)
    found = [replace(spike, signal_s=spike.signal_s + ms / 1000) for spike, ms in pairs]
    assert (link.hears(10.3, found).delay_s is not None) == measured


def test_exactly_11_ms_is_not_within(link):
    pairs = zip(link.train(0.0, count=5), [-0.04, -0.02, 0, 0, 0.011], strict=True)
    assert link.hears(0.3, [Spike(at_s + off_s, at_s, 900) for at_s, off_s in pairs]).delay_s is None


@pytest.mark.parametrize(("early_s", "measured"), [(0.017, False), (0.018, True), (0.03, True)])
def test_a_run_that_ended_two_frames_before_a_train_did_is_not_taken_for_its_echo(link, early_s, measured):
    found = spikes(link.train(-0.1), 0.1 - early_s)
    found[-1] = replace(found[-1], arrived_s=-early_s)
    link.train(0.0, hz=10)  # Off the run's beat, so it measures nothing.
    assert (link.hears(0.3, found).delay_s is not None) == measured


def test_a_run_belongs_to_the_latest_train_before_it_that_is_like_it(link):
    link.train(8.0)
    link.train(9.0)
    found = spikes(link.train(10.0), 0.12)
    link.train(10.05, count=2)
    link.train(10.1, count=17)
    link.train(12.0)
    assert link.hears(12.1, found).delay_s == pytest.approx(0.12)


@pytest.mark.parametrize(("since", "measured"), [(7, True), (8, False)])
def test_eight_trains_are_remembered(link, since, measured):
    found = spikes(link.train(10.0))
    for later in range(since):
        link.train(10.1 + later / 10, count=1)
    assert (link.hears(11.0, found).delay_s is not None) == measured


@pytest.mark.parametrize(("stalled_s", "measured"), [(0.029, True), (0.03, False), (0.1, False)])
def test_a_run_that_ends_in_a_stall_measures_nothing(link, stalled_s, measured):
    found = spikes(link.train(0.0))
    link.hears(stalled_s, stale=True)
    assert (link.hears(0.3, found).delay_s is not None) == measured


@pytest.mark.parametrize(
    ("delays_s", "due_s"),
    [([], 0.118), ([0.03], 0.048), ([0.09, 0.02, 0.03], 0.108), ([0.09, 0.02, 0.04, 0.03], 0.058)],
)
def test_a_pulse_is_due_for_two_frames_and_the_longest_of_three_delays_or_else_100_ms(link, delays_s, due_s):
    for at_s, delay_s in enumerate(delays_s):
        link.answered(at_s, delay_s)
    link.train(9.0)
    link.train(10.0)
    assert link.echo.delay_s == (pytest.approx(0.03) if delays_s else None)
    assert [link.echo.is_due(10.0 + due_s + by_s) for by_s in (-1e-6, 1e-6)] == [True, False]


def test_it_is_no_longer_due_on_the_very_moment(link):
    link.train(0.0)
    assert not link.echo.is_due(2 * 0.009 + 0.1)


@pytest.mark.parametrize(
    ("count", "hz", "due"), [(5, 20, True), (9, 20, True), (10, 20, False), (11, 20, False), (5, 10, False)]
)
def test_it_stays_due_while_a_run_keeps_the_beat_and_the_count_of_the_last_train(link, count, hz, due):
    link.train(8.0, count=2, hz=10)
    link.train(9.0, count=3, hz=10)
    link.train(10.0)
    link.finder.run = spikes([10 + each / hz for each in range(count)])
    assert link.echo.is_due(10.5) == due


@pytest.mark.parametrize(("at_s", "measured"), [(13.0, True), (13.01, False)])
def test_it_listens_at_the_last_trains_rate_until_3_s_after_its_end(link, at_s, measured):
    link.train(8.0, hz=10)
    link.train(9.0, hz=10)
    found, finder = spikes(link.train(10.0)), link.finder
    assert (link.hears(at_s, found).delay_s is not None) == measured
    assert finder.period_s == (0.05 if measured else None)


def test_after_that_it_starts_afresh(shown):
    unheard = shown.train(10.0)
    shown.finder.run = spikes(unheard)
    shown.hears(14.0)
    shown.train(20.0, count=1)
    shown.hears(20.4, spikes(unheard, 0.12))
    assert (shown.echo.delay_s, shown.echo.missing) == (pytest.approx(0.03), False)
    assert shown.finder.run == []


def test_a_new_link_has_no_known_delay_but_the_same_electrodes(shown):
    shown.echo.forget_link()
    assert (shown.echo.delay_s, shown.misses(10.0)) == (None, True)


@pytest.mark.parametrize(("count", "missing"), [(4, False), (5, True), (9, True)])
def test_five_pulses_that_bring_nothing_back_are_said_once(shown, count, missing):
    assert shown.misses(10.0, count=count) == missing
    assert not shown.hears(10.5).missing


@pytest.mark.parametrize(("at_s", "missing"), [(0.29, False), (0.3, False), (0.301, True)])
def test_a_pulse_has_300_ms_to_come_back(shown, at_s, missing):
    shown.train(0.0, count=5)
    assert shown.hears(at_s).missing == missing


@pytest.mark.parametrize(
    ("train", "missing"),
    [
        ({"current_ma": 17.9}, False),
        ({"current_ma": 18}, True),
        ({"current_ma": 25}, True),
        ({"channel": 2}, False),
    ],
)
def test_they_are_expected_only_on_that_channel_from_90_percent_of_that_current_up(shown, train, missing):
    assert shown.misses(10.0, **train) == missing


def test_weaker_pulses_do_not_excuse_those_that_should_have_shown(shown):
    shown.train(9.0)
    assert shown.misses(10.0, current_ma=5)


def test_the_current_that_showed_them_is_that_of_the_last_pulse(link):
    train = Train(1, 1, 20, 4, 20, 5)
    for count in range(5):
        link.echo.pulsed(Pulse(count / 20, 4 + 4 * count, train))
    link.hears(0.4, spikes([count / 20 for count in range(5)]))
    assert [link.misses(10.0, current_ma=17), link.misses(11.0, current_ma=20)] == [False, True]


@pytest.mark.parametrize(("peak", "missing"), [(300, True), (301, False)])
def test_anything_over_a_third_of_the_height_that_is_expected_counts(shown, peak, missing):
    shown.answered(-4.0, current_ma=10, height=90)
    shown.finder.peak = peak
    assert shown.misses(10.0) == missing


@pytest.mark.parametrize(("on_beat", "missing"), [(3, True), (4, False)])
def test_so_does_a_small_run_whose_last_four_keep_the_beat(shown, on_beat, missing):
    shown.finder.run = spikes([*range(9), *(9.5 + each / 20 for each in range(on_beat))], height=10)
    assert shown.misses(10.0) == missing


@pytest.mark.parametrize(
    "excuse",
    [
        lambda link: link.hears(10.0, stale=True),
        lambda link: link.echo.forget_heights(),
        lambda link: link.train(10.1, current_known=False),
        lambda link: (setattr(link.finder, "peak", 900), link.hears(10.0), setattr(link.finder, "peak", 0)),
    ],
    ids=["a stall", "a new placing", "a dial that is being turned", "an answer"],
)
def test_pulses_are_no_longer_waited_for_after(shown, excuse):
    shown.train(10.0)
    excuse(shown)
    assert not shown.hears(10.5).missing


def test_a_new_placing_expects_nothing(shown):
    shown.echo.forget_heights()
    assert not shown.misses(10.0)


def test_a_caller_may_assume_a_longer_delay_until_one_is_measured(link):
    link.train(9.0)
    assert [link.echo.is_due(at_s, unmeasured_s=0.15) for at_s in (9.167, 9.169)] == [True, False]
    assert not link.answered(10.0).is_due(10.049, unmeasured_s=0.15)


@pytest.mark.parametrize(("since_s", "due"), [(0.06, True), (0.05 + 0.011, False), (0.062, False)])
def test_a_run_is_awaited_only_until_its_next_beat_is_11_ms_late(link, since_s, due):
    link.finder.run, link.finder.since_spike_s = spikes(link.train(10.0)[:5]), since_s
    assert link.echo.is_due(10.5) == due


@pytest.mark.parametrize(("height", "measured"), [(900, False), (1000, False), (1001, True)])
def test_artefacts_that_lose_the_beat_count_if_over_ten_times_the_signal_after_them(link, height, measured):
    link.train(10.0)
    assert (link.hears(10.3, merged(10, 9.55, 10.0, height)).delay_s is not None) == measured


@pytest.mark.parametrize(
    ("count", "seen", "measured"), [(10, 5, False), (10, 6, True), (6, 10, True), (10, 17, False)]
)
def test_and_number_from_three_fifths_to_five_thirds_of_the_pulses(link, count, seen, measured):
    first_s = link.train(10.0, count)[0]
    assert (link.hears(10.3, merged(seen, first_s, 10.0)).delay_s is not None) == measured


@pytest.mark.parametrize(
    ("first_s", "last_s", "delay_s"),
    [(9.55, 10.029, 0.04), (9.55, 10.031, None), (9.55, 9.971, 0.011), (9.55, 9.969, None), (9.53, 10, 0.02)],
)
def test_and_last_as_long_as_the_train_within_30_ms_and_the_earlier_edge_gives_the_delay(
    link, first_s, last_s, delay_s
):
    link.train(8.0)
    link.train(9.0)
    link.train(10.0)
    assert link.hears(10.3, merged(10, first_s, last_s)).delay_s == pytest.approx(delay_s)


def test_exactly_30_ms_is_within(link):
    link.train(0.0, count=2)
    assert link.hears(0.3, [Spike(0.0, 0.0, 1001), Spike(0.05 - 0.03, 0.02, 1001)]).delay_s == 0.02


def test_the_beat_is_preferred_to_the_edges(link):
    found = spikes(link.train(10.0), 0.05, height=2000)
    found[0] = replace(found[0], arrived_s=9.56)
    assert link.hears(10.3, found).delay_s == pytest.approx(0.05)


def test_the_edges_serve_as_well_soon_after_the_start(link):
    link.train(0.5)
    assert link.hears(0.8, merged(10, 0.05, 0.5)).delay_s == pytest.approx(0.04)


def test_a_lost_electrode_is_not_listened_to(monkeypatch):
    link, counts, heard = Link(monkeypatch), np.ones((2, 4), np.int16), []
    link.train(10.0)
    link.finder.add = lambda counts, *_: heard.append(counts.tolist())
    link.echo.listen(counts, 10.1, False, (1, 3))
    assert heard == [[[0, 1, 0, 1]] * 2] and counts.all()


def test_it_says_which_frames_may_hold_pulses(link):
    assert link.echo.pulsing_period_s is None and link.hears(-1.0).pulsing_period_s is None
    link.train(-0.7, current_known=False)
    link.train(0.0)
    assert [link.hears(at_s).pulsing_period_s for at_s in (0.149, 0.15, 0.2)] == [0.05, None, None]
