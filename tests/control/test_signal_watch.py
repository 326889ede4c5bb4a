"""A frame lasts 9 ms, so 3 s is 333 frames and 5 s is 556. Each bad frame spoils 28."""

import pytest
from msgspec.structs import replace

from footlift.control.output.signal_watch import SignalWatch, Trouble
from footlift.decoding.decoder import Decision
from footlift.decoding.gate import Reason
from footlift.emg.features import Blanking
from footlift.emg.layout import MUOVI
from footlift.emg.quality import ChannelQuality
from footlift.emg.source import Arrival
from footlift.loop.core import Outcome
from footlift.protocol.events import Contact
from tests.support.fakes import source

GOOD = Outcome(decision=Decision("rest", 0.0, None))
FLAT = Outcome(decision=Decision("rest", 0.0, Reason.FLAT))
BLANKED = Outcome(decision=Decision(None, 0.0, Reason.BLANKED), blanking=Blanking.ALL)


class FakeQuality:
    def __init__(self):
        self.told, self.rms_uv = [], 12.345

    def add(self, counts):
        self.told.append(counts)

    def interrupt(self):
        self.told.append("interrupt")

    def reset(self):
        self.told.append("reset")

    def report(self, layout):
        return [ChannelQuality(self.rms_uv, "mains")]


@pytest.fixture
def quality():
    return FakeQuality()


@pytest.fixture
def watch(monkeypatch, quality):
    monkeypatch.setattr("footlift.control.output.signal_watch.QualityMonitor", lambda mains_hz: quality)
    return SignalWatch(50)


def add(watch, frames=1, outcome=GOOD, fresh=True, lost=0, at_s=10.0):
    for _ in range(frames):
        watch.add(Arrival("counts", lost, at_s, fresh), outcome)


def test_before_any_frame_the_probe_is_absent(watch):
    assert (watch.probe(0.0), watch.is_silent(0.0), watch.problem(0.0)) == ("absent", True, None)
    assert (watch.lasting_trouble(), watch.steady_share(), watch.contacts(0.0, MUOVI)) == (
        Trouble.NONE,
        1,
        [],
    )


@pytest.mark.parametrize(("away_s", "samples"), [(0, 1), (0.25, 500), (30.0004, 60001)])
def test_only_the_first_gap_of_a_new_connection_is_taken_from_the_clock(watch, away_s, samples):
    arrival, found = Arrival("counts", 18, 10.0 + away_s, True), []
    for event in (watch.probe_left, lambda: add(watch), watch.probe_left, lambda: add(watch)):
        event()
        found.append(watch.gap_samples(arrival))
    assert found == [18, 18, samples, 18]


def test_the_very_first_frame_has_only_its_own_gap(watch):
    assert watch.gap_samples(Arrival("counts", 18, 10.0, True)) == 18


@pytest.mark.parametrize(
    ("before", "after", "reason", "trouble"),
    [
        ((), (1,), Reason.FLAT, Trouble.NONE),
        ((1,), (1,), Reason.FLAT, Trouble.SIGNAL),
        ((1, 2), (1,), Reason.FLAT, Trouble.SIGNAL),
        ((1, 2, 3, 4), (1, 2, 3, 4, 5), Reason.LOST, Trouble.SIGNAL),
    ],
)
def test_trouble_is_forgotten_once_its_electrode_is_done_without(watch, before, after, reason, trouble):
    add(watch, 400, replace(FLAT, lost=before))
    add(watch, 1, Outcome(decision=Decision("rest", 0.0, reason), lost=after))
    assert watch.lasting_trouble() is trouble


def test_a_lost_electrode_that_looks_good_is_still_marked(watch, quality):
    quality.report = lambda layout: [
        ChannelQuality(1, "flat"),
        ChannelQuality(5, None),
        ChannelQuality(5, None),
    ]
    add(watch, 1, replace(GOOD, lost=(1, 2)))
    assert [each.problem for each in watch.contacts(10.0, MUOVI)] == ["flat", "lost", None]


def test_frames_and_lost_samples_are_counted(watch):
    add(watch, 3, lost=18)
    assert (watch.frames, watch.lost_samples, watch.arrived_s) == (3, 54, 10.0)


@pytest.mark.parametrize(
    ("now_s", "probe", "silent"),
    [(10.24, "live", False), (10.25, "absent", False), (10.99, "absent", False), (11.0, "absent", True),
     (20.0, "absent", True)],
)  # fmt: skip
def test_a_frame_is_live_for_250_ms_and_a_second_without_one_is_silence(watch, now_s, probe, silent):
    add(watch)
    assert (watch.probe(now_s), watch.is_silent(now_s)) == (probe, silent)


def test_frames_that_are_not_fresh_are_late_and_do_not_break_the_silence(watch):
    add(watch)
    add(watch, fresh=False, at_s=11.0)
    assert (watch.probe(11.0), watch.is_silent(11.0)) == ("late", True)


@pytest.mark.parametrize("bad", [{"fresh": False}, {"lost": 18}])
def test_a_stale_frame_leaves_the_link_late_for_28_frames(watch, bad):
    add(watch, 300)
    add(watch, **bad)
    add(watch, 27)
    assert watch.probe(10.0) == "late"
    add(watch)
    assert watch.probe(10.0) == "live"
    add(watch, 71)
    assert watch.steady_share() == pytest.approx(1 - 28 / 400)


@pytest.mark.parametrize(("gap_s", "probe"), [(0.009, "live"), (0.08, "live"), (0.081, "late")])
def test_so_does_a_gap_that_outlasts_the_lease(watch, gap_s, probe):
    add(watch, at_s=0.0)
    add(watch, at_s=gap_s)
    assert watch.probe(gap_s) == probe


def test_one_stale_frame_is_all_that_is_known_of_a_new_link(watch):
    add(watch, fresh=False)
    assert watch.steady_share() == 0


@pytest.mark.parametrize(("bad", "trouble"), [({"outcome": FLAT}, "SIGNAL"), ({"lost": 18}, "LINK")])
def test_trouble_lasts_from_3_s_of_it_until_it_is_over(watch, bad, trouble):
    add(watch, 100)
    found = []
    for frames, kind in [(332, bad), (1, bad), (50, bad), (27, {}), (1, {})]:
        add(watch, frames, **kind)
        found.append(watch.lasting_trouble().name)
    assert found == ["NONE", trouble, trouble, trouble, "NONE"]


@pytest.mark.parametrize(("between", "trouble"), [(250, Trouble.SIGNAL), (251, Trouble.NONE)])
def test_only_the_last_5_s_count(watch, between, trouble):
    add(watch, 305, FLAT)  # With the 27 after them, 332.
    add(watch, between)
    add(watch, 1, FLAT)
    assert watch.lasting_trouble() is trouble


@pytest.mark.parametrize(("link_frames", "trouble"), [(100, Trouble.SIGNAL), (200, Trouble.LINK)])
def test_link_and_signal_add_up_and_the_chief_cause_is_named(watch, link_frames, trouble):
    add(watch, link_frames, fresh=False)
    add(watch, 333 - link_frames, FLAT)
    assert watch.lasting_trouble() is trouble


@pytest.mark.parametrize(("stale_frames", "probe"), [(305, "live"), (306, "late"), (400, "late")])
def test_a_link_that_spoilt_3_s_stays_late_through_a_lull(watch, stale_frames, probe):
    add(watch, stale_frames, fresh=False)
    add(watch, 100)
    assert watch.probe(10.0) == probe


def test_after_5_good_seconds_nothing_is_held_against_the_link(watch):
    add(watch, 400, fresh=False)
    add(watch, 27 + 556)
    assert watch.steady_share() == 1


def test_a_closed_gate_is_named_for_250_ms_and_blanking_is_no_problem(watch):
    add(watch, 400, BLANKED)
    assert (watch.problem(10.0), watch.lasting_trouble()) == (None, Trouble.NONE)
    add(watch, 1, FLAT)
    assert "is flat" in watch.problem(10.24)
    assert watch.problem(10.25) is watch.problem(20.0) is None


def test_contacts_are_judged_only_on_frames_with_no_pulses(watch, quality):
    for blanking in Blanking:
        add(watch, 1, replace(GOOD, blanking=blanking))
    assert quality.told == ["counts", "interrupt", "interrupt"]


@pytest.mark.parametrize(("now_s", "rms_uv"), [(0.19, 12.3), (0.2, 20), (0.24, 20)])
def test_contacts_are_renewed_five_times_a_second(watch, quality, now_s, rms_uv):
    add(watch, at_s=0.0)
    assert watch.contacts(0.0, MUOVI) == [Contact(12.3, "mains")]
    quality.rms_uv = 20
    assert watch.contacts(now_s, MUOVI) == [Contact(rms_uv, "mains")]


def test_contacts_are_shown_on_a_late_link_but_not_without_frames(watch):
    add(watch, fresh=False)
    assert [len(watch.contacts(now_s, MUOVI)) for now_s in (10.1, 10.28, 10.4)] == [1, 1, 0]


def test_a_probe_that_leaves_takes_its_history_along(watch, quality):
    add(watch, 400, lost=18, at_s=0.0)
    add(watch, 30, at_s=0.0)
    watch.contacts(0.0, MUOVI)
    watch.probe_left()
    assert (watch.is_silent(0.1), watch.contacts(0.1, MUOVI), quality.told[-1]) == (True, [], "reset")
    add(watch, at_s=20.0)
    assert (watch.probe(20.0), watch.steady_share()) == ("live", 1)


def test_what_was_decoded_stands_through_blanking_but_not_when_there_is_too_little_signal(watch):
    found = [watch.decoded]
    for outcome in [Outcome(decision=Decision("eversion", 1.0, None)), BLANKED, GOOD, Outcome(), BLANKED]:
        add(watch, 1, outcome)
        found.append(watch.decoded)
    assert found == [None, "eversion", "eversion", "rest", None, None]


def test_a_new_model_forgets_the_closed_gate(watch):
    add(watch, 400, FLAT, at_s=0.0)
    watch.forget_gate()
    assert (watch.problem(0.0), watch.lasting_trouble()) == (None, Trouble.NONE)
    add(watch, at_s=0.0)
    add(watch, 332, fresh=False)
    assert watch.lasting_trouble() is Trouble.NONE
    add(watch, fresh=False)
    assert watch.lasting_trouble() is Trouble.LINK


def test_but_not_the_links_trouble(watch):
    add(watch, 400, fresh=False)
    watch.forget_gate()
    assert (watch.lasting_trouble(), watch.steady_share()) == (Trouble.LINK, 0)


def test_it_knows_of_a_connection_only_once_it_is_told(watch):
    before = watch.connected
    watch.note_source(source(connected=True))
    assert (before, watch.connected) == (False, True)


def test_a_gate_that_closes_between_comforts_bursts_is_no_trouble(watch):
    for _ in range(400):
        watch.add(Arrival("counts", 0, 10.0, True), FLAT, in_pause=True)
    assert (watch.lasting_trouble(), watch.problem(10.0)) == (Trouble.NONE, None)
