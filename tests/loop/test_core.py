"""The pure step, with a decoder that answers as it is told. A frame lasts 9 ms."""

import itertools
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from footlift.decoding.decoder import Decision
from footlift.decoding.gate import Reason
from footlift.emg.features import Blanking
from footlift.loop.burst import State
from footlift.loop.core import Core, Inputs, Outcome
from footlift.settings.patient import Settings, changed
from tests.support.fakes import read_back

LIFT = Decision("dorsiflexion", 1.0, None, clear=True)
REST = Decision(read_back("rest"), 0.0, None)
KNOCK = Decision("dorsiflexion", 1.0, Reason.STRONG, clear=True)
BLANKED = Decision(None, 0.0, Reason.BLANKED)
ARMED = Inputs(("dorsiflexion",))
ENDING = Inputs(("dorsiflexion",), ending=True)
STALE = Inputs(("dorsiflexion",), stale=True)


class FakeDecoder:
    """It is given a decision in place of a frame."""

    def __init__(self):
        self.windows, self.blankings, self.lost = [], [], ()

    def set_window(self, frames):
        self.windows.append(frames)

    def levels_uv(self):
        return "levels"

    def is_muscle(self, movement):
        return True

    def closes_on_interference(self, tones):
        return False

    def step(self, decision, blanking):
        self.blankings.append(blanking)
        return decision


class FakeGapReader:
    """A gap reads as its last frame."""

    holds = 0

    def begin_hold(self):
        self.holds += 1

    def read(self, decisions):
        assert self.holds
        return decisions[-1]


@pytest.fixture(autouse=True)
def decoder(monkeypatch):
    fake = FakeDecoder()
    monkeypatch.setattr("footlift.loop.core.Decoder", lambda model, lost: fake)
    monkeypatch.setattr("footlift.loop.core.GapReader", lambda *_: FakeGapReader())
    return fake


def settings(**changes):
    usual = {"dorsiflexion.max_ma": 30, "burst_s": 0.18, "wait_s": 0.45, "dwell_s": 0}
    return changed(Settings(), usual | changes)


def new_core(model_smoothing=1, idle=(), **changes):
    return Core(SimpleNamespace(info=SimpleNamespace(smoothing=model_smoothing)), settings(**changes), *idle)


def run(core, frames, decision, inputs=ARMED):
    return [core.step(decision, inputs) for _ in range(frames)]


def settled(**changes):
    """The effort is under way, and lacks only permission."""
    core = new_core(**changes)
    run(core, 60, LIFT, Inputs())
    return core


def holding(**changes):
    """Its first train has just begun, and lasts 32 frames."""
    core = settled(mode="hold", frequency_hz=40, **changes)
    core.step(LIFT, ARMED)
    return core


def states(outcomes):
    return spans(each.state for each in outcomes)


def frames_before_a_burst(core):
    return next(frame for frame in range(200) if core.step(LIFT, ARMED).burst)


def spans(kinds):
    return [(kind.name, len(list(group))) for kind, group in itertools.groupby(kinds)]


def test_no_burst_starts_in_a_frame_with_an_electrode_in_doubt(decoder):
    core, decoder.lost = settled(), (7,)
    assert not any(each.burst for each in run(core, 50, replace(LIFT, in_doubt=True)))
    outcome = core.step(LIFT, ARMED)
    assert outcome.burst and outcome.lost == holding().step(LIFT, ARMED).lost == (7,)


def test_no_burst_starts_in_the_first_half_second():
    assert frames_before_a_burst(new_core()) == 56


def test_a_stale_frame_does_not_shorten_that_half_second():
    core = new_core()
    core.step(LIFT, STALE)
    assert frames_before_a_burst(core) == 55


def test_a_permitted_effort_starts_a_burst_and_the_outcome_says_so():
    outcome = settled().step(LIFT, ARMED)
    assert (outcome.burst.movement, outcome.burst.current_ma) == ("dorsiflexion", 30)
    assert outcome == Outcome((0, 1), LIFT, State.STIMULATING, outcome.burst, Blanking.OFF)


@pytest.mark.parametrize(("decision", "inputs"), [(LIFT, STALE), (KNOCK, ARMED)])
def test_a_stale_frame_or_a_closed_gate_bars_bursts_for_28_frames(decision, inputs):
    core = settled()
    assert core.step(decision, inputs).burst is None
    assert frames_before_a_burst(core) == 27


@pytest.mark.parametrize("before", [REST, KNOCK, replace(LIFT, clear=False)])
def test_a_first_burst_waits_until_the_movement_has_been_clear_for_the_dwell(before):
    core = settled(dwell_s=0.45)
    run(core, 5, before, Inputs())
    assert frames_before_a_burst(core) == 49


def test_the_next_burst_of_that_effort_does_not():
    core = settled(dwell_s=0.45)
    core.step(LIFT, ARMED)
    run(core, 20 + 50, BLANKED)
    assert frames_before_a_burst(core) == 8


def test_a_blanked_frame_starts_no_burst_and_bars_none():
    core = settled()
    assert core.step(BLANKED, ARMED) == Outcome((0, 1), BLANKED)
    assert frames_before_a_burst(core) == 0


@pytest.mark.parametrize("decision", [BLANKED, KNOCK, REST])
def test_a_burst_runs_its_time_whatever_is_decoded_meanwhile(decision):
    core = settled()
    core.step(LIFT, ARMED)
    assert [bool(each.burst) for each in run(core, 21, decision)] == [True] * 19 + [False] * 2


@pytest.mark.parametrize("inputs", [STALE, Inputs(), Inputs(("plantarflexion",))])
def test_a_stale_frame_or_lost_permission_ends_a_burst(inputs):
    core = settled()
    core.step(LIFT, ARMED)
    outcome = core.step(BLANKED, inputs)
    assert (outcome.burst, outcome.state) == (None, State.WAITING)


def test_all_is_blanked_in_a_burst_and_for_100_ms_and_artefacts_for_100_ms_more(decoder):
    core = settled()
    outcomes = run(core, 60, LIFT)
    assert spans(each.blanking for each in outcomes) == [
        ("OFF", 1),
        ("ALL", 20 + 11),
        ("BY_RULE", 11),
        ("OFF", 17),
    ]
    assert decoder.blankings == [Blanking.OFF] * 60 + [each.blanking for each in outcomes]


def test_pulses_that_it_did_not_ask_for_are_blanked_alike():
    core = new_core()
    outcomes = run(core, 3, REST, Inputs(other_pulses=True)) + run(core, 30, REST)
    assert spans(each.blanking for each in outcomes) == [("ALL", 3 + 11), ("BY_RULE", 11), ("OFF", 8)]


def test_a_replay_may_blank_artefacts_throughout():
    assert new_core(idle=[Blanking.BY_RULE]).step(REST, ARMED).blanking is Blanking.BY_RULE


@pytest.mark.parametrize(
    ("decision", "sensitivity", "cursor"),
    [
        (Decision("dorsiflexion", 0.3, None), 1, (0, 0.3)),
        (Decision("dorsiflexion", 0.3, None), 0.5, (0, 0.6)),
        (Decision("dorsiflexion", 0.7, None), 0.5, (0, 1)),
        (Decision("inversion", 0.3, None), 0.5, (0.3, 0)),
        (Decision("rest", 0.1, None), 0.2, (0, 0)),
        (REST, 1, (0, 0)),
        (KNOCK, 1, (0, 0)),
    ],
)
def test_the_cursor_goes_to_the_effort_over_the_sensitivity(decision, sensitivity, cursor):
    core = settled(**{"dorsiflexion.sensitivity": sensitivity})
    assert core.step(decision, Inputs()).cursor == pytest.approx(cursor)


@pytest.mark.parametrize(("smoothing", "moved"), [(0, 0.25), (10, 0.1)])
def test_the_smoothing_is_the_patients_or_else_the_models(smoothing, moved):
    assert new_core(model_smoothing=4, smoothing=smoothing).step(LIFT, ARMED).cursor == (0, moved)


def test_the_cursor_stands_still_through_a_burst_and_its_wait():
    core = settled()
    core.step(LIFT, ARMED)
    assert [each.cursor[1] for each in run(core, 71, REST)] == [1] * (20 + 50) + [0]


def test_new_settings_reach_the_decoder_and_the_next_burst(decoder):
    core = settled()
    core.configure(settings(window_ms="120", intensity=0.5))
    assert (decoder.windows, core.step(LIFT, ARMED).burst.current_ma) == ([None, 13], 15)


def test_with_no_step_nothing_is_decided():
    assert Outcome() == Outcome((0, 0), Decision(None, 0, None), State.READING, None, Blanking.OFF, ())
    with pytest.raises(AttributeError):
        Outcome().burst = None


@pytest.mark.parametrize(
    ("inputs", "bits"),
    [
        (Inputs(), 0),
        (Inputs(("dorsiflexion",)), 1),
        (Inputs(("plantarflexion", "eversion")), 10),
        (Inputs(("inversion",)), 4),
        (Inputs(stale=True), 16),
        (Inputs(other_pulses=True), 32),
        (Inputs(ending=True), 64),
    ],
)
def test_the_inputs_keep_the_bits_that_recordings_store(inputs, bits):
    assert (inputs.bits(), Inputs.from_bits(bits)) == (bits, inputs)
    assert inputs.from_bits(128 + bits) == inputs  # A bit that it does not know is ignored.


def test_nothing_starts_when_a_limit_is_near():
    core = settled(mode="hold")
    assert core.step(LIFT, ENDING).burst is None
    assert frames_before_a_burst(core) == 0


def test_in_hold_mode_an_effort_starts_a_train_of_300_ms_at_the_cursors_level():
    core = settled(mode="hold")
    outcome = core.step(replace(LIFT, effort=0.8), ARMED)
    assert (outcome.burst.current_ma, outcome.burst.settings.burst_s, core.hold.level) == (24, 0.3, 0.8)


def test_a_hold_alternates_trains_and_gaps_and_blanks_the_usual_decoder_throughout(decoder):
    outcomes = run(holding(), 79, LIFT)
    assert states(outcomes) == [("STIMULATING", 31), ("LISTENING", 8), ("STIMULATING", 32), ("LISTENING", 8)]
    assert [each.blanking for each in outcomes] == decoder.blankings[-79:] == [Blanking.ALL] * 79
    assert all(bool(each.burst) == (each.state is State.STIMULATING) for each in outcomes)


def test_a_gap_waits_for_the_pulses_to_come_back():
    core = holding()
    run(core, 50, LIFT, replace(ARMED, other_pulses=True))
    assert frames_before_a_burst(core) == 7


def test_the_cursor_moves_on_and_the_reading_is_shown_at_each_gap():
    faint = replace(LIFT, effort=0.1)
    outcomes = run(holding(), 41, faint)
    assert [each.cursor for each in outcomes] == [(0, 1)] * 39 + [(0, 0.85)] * 2
    assert [each.decision for each in outcomes] == [BLANKED] * 39 + [faint, BLANKED]


def test_rest_ramps_a_hold_down_and_the_usual_wait_follows():
    core = holding()
    assert states(run(core, 117, REST)) == [
        ("STIMULATING", 31),
        ("LISTENING", 16),
        ("STIMULATING", 18),
        ("WAITING", 50),
        ("READING", 2),
    ]
    assert core.hold is None


def test_so_does_a_limit_that_is_near():
    run(core := holding(), 10, LIFT)
    outcomes = run(core, 19, LIFT, ENDING)
    assert states(outcomes) == [("STIMULATING", 18), ("WAITING", 1)]
    assert [each.cursor for each in outcomes] == [(0, 1)] * 19


def test_on_a_dial_it_ends_with_no_ramp():
    core = holding(idle=[Blanking.OFF, False])
    assert core.step(LIFT, ENDING).state is State.WAITING


@pytest.mark.parametrize("frames", [1, 35], ids=["in a train", "in a gap"])
@pytest.mark.parametrize("inputs", [STALE, Inputs()])
def test_a_stale_frame_or_lost_permission_ends_a_hold_at_once(frames, inputs):
    core = holding()
    run(core, frames, LIFT)
    outcome = core.step(LIFT, inputs)
    assert (outcome.burst, outcome.state, core.hold) == (None, State.WAITING, None)


def test_each_hold_needs_the_whole_dwell_again():
    core = holding(dwell_s=0.45, wait_s=0.18)
    core.step(LIFT, Inputs())
    assert frames_before_a_burst(core) == 49


def test_the_cursor_is_smoothed_sideways_too():
    outcomes = run(new_core(model_smoothing=4), 2, replace(LIFT, movement="eversion"), Inputs())
    assert [(abs(each.cursor[0]), each.cursor[1]) for each in outcomes] == [(0.25, 0), (0.4375, 0)]


def test_it_offers_its_decoders_levels():
    assert new_core().levels_uv() == "levels"
