"""An electrode that fails is found and stood in for, and never hides a bracelet that has failed."""

import functools
import itertools

import numpy as np
import pytest

from benchmarks import bursts, lost
from footlift.decoding.electrodes import ElectrodeWatch, alone_limits, most_lost
from footlift.decoding.gate import Reason
from footlift.decoding.model import Model
from footlift.decoding.sharing import Sharing, Strength
from footlift.decoding.stand_ins import learn_stand_ins
from footlift.emg.features import Features
from footlift.emg.frame import FRAME_S, UV_PER_COUNT, frames_in
from footlift.loop.core import Core, Inputs
from footlift.movements import MOVEMENTS
from footlift.settings.patient import Settings, changed
from footlift.sim.artefact import tug_uv
from footlift.sim.lost_contact import KINDS, LostContact
from footlift.sim.patient import Patient
from footlift.store.recordings.reader import Recording
from tests.support.benches import model_bytes, without_stand_ins
from tests.support.signals import LIFT, PUSH, RELAX, band_noise, steady

NONE = frozenset()
OVER_THE_MUSCLE = (1, 2, 17, 18)
signal = functools.cache(steady)


def steps(watch, count, dead=NONE, alone=NONE, resting=True):
    for _ in range(count):
        watch.step(dead, alone, resting)
    return watch.lost


def having_lost(places):
    watch = ElectrodeWatch(32)
    watch.lose(set(places))
    return watch


class TestWatchAlone:
    def test_how_many_may_be_lost(self):
        assert [most_lost(count) for count in (1, 7, 8, 23, 24, 32)] == [0, 0, 1, 1, 4, 4]
        assert [having_lost(range(count)).too_many for count in (4, 5)] == [False, True]

    @pytest.mark.parametrize(("fault", "frames"), [("alone", 44), ("dead", 11)])
    def test_doubt_ends_within_half_a_second_and_only_two_good_seconds_undo_it(self, fault, frames):
        watch = ElectrodeWatch(32)
        assert steps(watch, frames - 1, **{fault: {5}}) == ()
        assert steps(watch, 1, **{fault: {5}}) == (5,)
        assert steps(watch, 221) == steps(watch, 1, **{fault: {5}}) == steps(watch, 221) == (5,)
        assert steps(watch, 1) == ()
        assert steps(watch, frames - 1, **{fault: {5}}) == ()

    def test_one_that_is_both_dead_and_alone_counts_as_dead(self):
        watch = ElectrodeWatch(32)
        steps(watch, 1, alone={5})
        assert (steps(watch, 10, dead={5}, alone={5}), steps(watch, 1, dead={5}, alone={5})) == ((), (5,))

    def test_one_that_was_beyond_doubt_needs_two_good_seconds_too(self):
        watch = having_lost([5])
        assert (steps(watch, 221), steps(watch, 1)) == ((5,), ())

    @pytest.mark.parametrize(("good_frames", "found"), [(220, (5,)), (221, ()), (999, ())])
    def test_short_faults_add_up_unless_two_seconds_part_them(self, good_frames, found):
        watch = ElectrodeWatch(32)
        steps(watch, 22, alone={5})
        steps(watch, good_frames)
        assert steps(watch, 22, alone={5}) == found

    def test_an_effort_does_not_show_an_electrode_to_be_good(self):
        assert steps(having_lost([5]), 999, resting=False) == (5,)

    @pytest.mark.parametrize(("later_frames", "slipped"), [(99, True), (100, False)])
    def test_one_that_is_lost_within_a_second_of_a_jolt_is_one_too_many(self, later_frames, slipped):
        watch = ElectrodeWatch(32)
        steps(watch, 1)
        watch.shaken()
        steps(watch, later_frames)
        assert (steps(watch, 11, dead={5}), watch.too_many) == ((5,), slipped)
        steps(watch, 222)
        assert (steps(watch, 11, dead={5}), watch.too_many) == ((5,), False)

    @pytest.mark.parametrize(("jolt_frames", "frames"), [(0, 44), (1, 65), (2, 66), (999, 176)])
    def test_standing_alone_counts_a_quarter_while_the_window_holds_a_jolt(self, jolt_frames, frames):
        watch = ElectrodeWatch(32)
        steps(watch, 1)
        for frame in range(frames):
            assert watch.lost == ()
            if frame < jolt_frames:
                watch.shaken()
            steps(watch, 1, alone={5})
        assert (watch.lost, watch.too_many) == ((5,), jolt_frames > 0)

    @pytest.mark.parametrize(("later_frames", "slipped"), [(99, True), (100, False)])
    def test_a_jolt_in_the_very_first_frame_counts_too(self, later_frames, slipped):
        watch = ElectrodeWatch(32)
        watch.shaken()
        steps(watch, later_frames)
        assert (steps(watch, 11, dead={5}), watch.too_many) == ((5,), slipped)

    def test_a_jolt_counts_as_soon_as_pulses_no_longer_hide_it(self):
        watch = ElectrodeWatch(32)
        watch.pulsed()
        steps(watch, 1)
        watch.shaken()
        assert (steps(watch, 55 + 11, dead={5}), watch.too_many) == ((5,), True)

    def test_a_fault_of_most_electrodes_loses_none(self):
        assert steps(ElectrodeWatch(32), 99, dead=set(range(17))) == ()
        assert steps(having_lost([31]), 99, dead=set(range(16))) == (31,)
        assert having_lost(range(17)).lost == ()
        assert len(steps(ElectrodeWatch(32), 99, dead=set(range(16)))) == 16

    def test_half_a_second_after_pulses_counts_for_nothing_and_they_end_a_doubt(self):
        watch = ElectrodeWatch(32)
        for _ in range(5):
            watch.pulsed()
            assert steps(watch, 56 + 10, dead={5}) == ()
        assert steps(watch, 1, dead={5}) == (5,)

    @pytest.mark.parametrize(("count", "loud", "limits"), [(32, 4, (5, 5, 7.5)), (8, 1, (10, 10, 10))])
    def test_a_muscle_that_reaches_few_electrodes_raises_the_limit(self, count, loud, limits):
        powers_uv2 = np.ones((100, 3, count))
        powers_uv2[:5, 2, :loud], powers_uv2[0, 1, 0] = 9, 1e6  # One pop does not.
        assert alone_limits(powers_uv2) == limits
        powers_uv2[:5, 0, 0] = 100
        assert alone_limits(powers_uv2)[0] == 25

    def test_the_limit_compares_the_loudest_with_the_fifth_in_all_but_a_fiftieth_of_the_frames(self):
        powers_uv2 = np.full((101, 3, 32), 0.5)
        powers_uv2[:, 0, :6] = 450, 16, 12, 10, 8, 2
        powers_uv2[:3, 0, 0] = 9000, 9000, 882
        powers_uv2[:, 1:] = 0
        powers_uv2[:, 1, 0] = 1e9
        assert alone_limits(powers_uv2) == (2.5 * 10.5, 1e6, 5)


def test_a_stand_in_follows_the_others_and_never_reads_its_own_channel():
    random = np.random.default_rng(0)
    logs = random.normal(size=(2000, 2)) @ random.uniform(0.2, 1, (2, 8)) + 3
    given = np.exp(logs[0])
    given[[1, 6]] = np.nan
    learn_stand_ins(np.exp(logs), np.ones((1, 3, 9)), np.ones(1)).fill(given, (1, 6))
    np.testing.assert_allclose(given, np.exp(logs[0]), rtol=0.03)


def test_the_mean_signal_is_as_if_the_lost_channel_had_never_been_in_it():
    every, fewer = Features(range(1, 33), 50, 28), Features(range(2, 33), 50, 28)
    for frame, counts in enumerate(signal(LIFT, 1) + np.int16(9000) * (np.arange(32) == 0)):
        if frame == 60:
            every.weigh_mean(np.append(0, np.full(31, 1 / 31)))
        every.step(counts), fewer.step(counts)
        if frame >= 60:
            assert every.power_uv2[0, -1] == pytest.approx(fewer.power_uv2[0, -1])


def spoilt(frames, numbers, kind, seed=0):
    frames, random = frames.copy(), np.random.default_rng(seed)
    for number in numbers:
        failure = LostContact(kind, random)
        for counts in frames:
            counts[:, number - 1] = failure.instead_of(counts[:, number - 1])
    return frames


def outcomes(content, *parts, **changes):
    """After a second of good rest, which is not returned."""
    core = Core(Model(content, ""), changed(Settings(), bursts.ARMED | changes))
    frames = np.concatenate([signal(RELAX, 1), *parts])
    return [core.step(counts, Inputs(MOVEMENTS)) for counts in frames][frames_in(1) :]


def stimulated(found):
    return [name for name, _ in itertools.groupby(each.burst.movement for each in found if each.burst)]


@pytest.mark.parametrize("model", ["graded", "lda"])
@pytest.mark.parametrize("kind", KINDS)
def test_four_over_the_muscle_are_lost_and_the_efforts_are_answered(model, kind):
    visit = np.concatenate([signal(RELAX, 2), signal(LIFT, 2), signal(RELAX, 2), signal(PUSH, 2)])
    found = outcomes(model_bytes(model), spoilt(visit, OVER_THE_MUSCLE, kind), dwell_s=0)
    rest = found[: frames_in(2)]
    assert stimulated(rest) == []
    assert stimulated(found) == ["dorsiflexion", "plantarflexion"]
    assert {each.lost for each in found[frames_in(1) :]} == {OVER_THE_MUSCLE}


@pytest.mark.parametrize("kind", KINDS)
def test_an_older_model_stops_as_it_did(kind):
    visit = spoilt(np.concatenate([signal(RELAX, 1), signal(LIFT, 2)]), OVER_THE_MUSCLE, kind)
    found = outcomes(without_stand_ins(model_bytes("graded")), visit)
    assert (stimulated(found), found[-1].lost) == ([], ())


@pytest.mark.parametrize("count", [5, 12, 32])
@pytest.mark.parametrize("kind", KINDS)
def test_more_than_four_close_the_gate(kind, count):
    visit = spoilt(np.concatenate([signal(RELAX, 2), signal(LIFT, 4)]), range(1, count + 1), kind)
    found = outcomes(model_bytes("graded"), visit)
    assert stimulated(found) == []
    assert found[-1].decision.blocked


def test_a_faint_hiss_that_the_gate_lets_through_starts_no_burst():
    """It lies where the muscle does, and is as smooth."""
    frames = signal(RELAX, 3) * np.where(np.isin(np.arange(1, 33), OVER_THE_MUSCLE), 12, 1).astype(np.int16)
    assert stimulated(outcomes(without_stand_ins(model_bytes("graded")), frames, dwell_s=0)) != []
    found = outcomes(model_bytes("graded"), frames, dwell_s=0)
    assert (stimulated(found), found[-1].lost) == ([], OVER_THE_MUSCLE)


def hissing(frames, numbers, rms_uv):
    """Each has noise of its own in the muscle's band, and no hum."""
    samples = frames.reshape(-1, 32).astype(float)
    for number in numbers:
        noise = band_noise(np.random.default_rng(number), len(samples))
        samples[:, number - 1] = noise * rms_uv / UV_PER_COUNT
    return samples.astype(np.int16).reshape(frames.shape)


def common_noise(frames, rms_uv):
    """One noise, for all the electrodes of these frames."""
    return hissing(np.zeros_like(frames), [9], rms_uv)[:, :, 8:9]


@pytest.mark.parametrize("mode", ["proportional", "hold"])
@pytest.mark.parametrize(("flat", "loose"), [(0, 4), (0, 6), (0, 12), (1, 6), (4, 8)])
def test_electrodes_with_noise_like_muscle_start_nothing_and_keep_nothing_going(mode, flat, loose):
    side = (2, 1, 3, 18, 17, 19, 16, 4, 20, 32, 15, 5)
    bad = spoilt(hissing(signal(RELAX, 4), side[:loose], 20), side[loose : loose + flat], "flat")
    found = outcomes(model_bytes("graded"), signal(LIFT, 1), bad, preset=mode)
    assert stimulated(found[: frames_in(1)]) and not stimulated(found[frames_in(1.8) :])
    assert found[-1].lost == tuple(sorted(side[: loose + flat]))
    assert found[-1].decision.blocked is (Reason.LOST if loose + flat > 4 else None)


@pytest.mark.parametrize("tugged", [False, True])
@pytest.mark.parametrize(("loose", "rms_uv"), [(4, 11), (4, 13), (6, 10), (8, 7)])
def test_a_hiss_so_faint_that_it_is_followed_as_rest_starts_nothing(loose, rms_uv, tugged):
    before = signal(RELAX, 2).copy()
    if tugged:  # The tug is followed as rest too.
        swing_uv = tug_uv(np.random.default_rng(1))
        before.reshape(-1, 32)[-len(swing_uv) - 200 : -200] += (swing_uv / UV_PER_COUNT).astype(np.int16)
    hiss = hissing(signal(RELAX, 12), (2, 1, 18, 17, 3, 19, 16, 32)[:loose], rms_uv)
    assert stimulated(outcomes(model_bytes("graded"), before, hiss, preset="proportional")) == []


@pytest.mark.parametrize("picked_up", [False, True])
@pytest.mark.parametrize(
    ("loose", "rms_uv", "common_from_s", "dwell_s"),
    [(6, 10, 0, 0.125), (8, 10, 0, 0.125), (8, 14, 2, 0.125), (6, 10, 0, 0), (8, 10, 0, 0)],
)
def test_a_faint_noise_on_every_electrode_does_not_make_a_hiss_shared(
    loose, rms_uv, common_from_s, picked_up, dwell_s
):
    rest, numbers, start = signal(RELAX, 14), (2, 1, 18, 17, 3, 19, 16, 32)[:loose], frames_in(2)
    common = common_noise(rest, 4)
    common[: frames_in(common_from_s)] = 0
    frames = rest + common
    frames[start:] = hissing(frames[start:], numbers, rms_uv)
    frames[start:, :, np.array(numbers) - 1] += common[start:] * picked_up
    assert stimulated(outcomes(model_bytes("graded"), frames, preset="proportional", dwell_s=dwell_s)) == []


@pytest.mark.parametrize(("loose", "rms_uv"), list(itertools.product((4, 5, 6), (13, 16, 19))))
def test_nor_does_such_a_hiss_keep_a_hold_going(loose, rms_uv):
    frames, start = np.concatenate([signal(RELAX, 2), signal(LIFT, 1), signal(RELAX, 4)]), frames_in(3)
    frames += common_noise(frames, 5)
    frames[start:] = hissing(frames[start:], (2, 1, 18, 17, 3, 19)[:loose], rms_uv)
    found = outcomes(model_bytes("graded"), frames, preset="hold")
    assert stimulated(found[:start]) and not stimulated(found[frames_in(4) :])


def test_a_faint_noise_on_every_electrode_hides_no_effort():
    frames = np.concatenate([signal(RELAX, 3), signal(LIFT, 1)])
    frames += common_noise(frames, 4)
    assert stimulated(outcomes(model_bytes("graded"), frames, preset="proportional")) == ["dorsiflexion"]


def test_a_faint_muscle_that_reaches_every_electrode_is_not_taken_for_that_noise():
    random = np.random.default_rng(0)
    muscle = 0.5 * random.normal(size=(500, 1)) + 0.85 * random.normal(size=(500, 32))
    assert not Sharing(3, 0.65).is_noise(muscle * np.linspace(4, 5, 32), Strength.LIKE_REST, False)


def test_a_dead_electrode_with_a_count_or_two_of_noise_is_lost():
    frames = signal(RELAX, 1).copy()
    frames[:, :, 6] = np.random.default_rng(0).normal(0, 1.5, frames.shape[:2]).round()
    assert outcomes(model_bytes("graded"), frames)[-1].lost == (7,)


@pytest.mark.parametrize("kind", KINDS)
def test_electrodes_that_are_lost_as_the_bracelet_slips_are_not_done_without(kind):
    patient = Patient()
    patient.turn_bracelet(180)
    turned = np.array([patient.next_frame(seen) for seen in [RELAX] * 200 + [LIFT] * 300])
    turned[:10] += np.random.default_rng(0).normal(0, 3000, (10, 1, 32)).astype(np.int16)
    found = outcomes(model_bytes("graded"), spoilt(turned, (9, 10, 25, 26), kind))
    assert (stimulated(found), found[-1].decision.blocked) == ([], Reason.LOST)


def test_a_tug_on_the_cable_that_swings_one_electrode_most_loses_none():
    tugged, samples = signal(RELAX, 2).copy(), np.arange(1000)
    swing = np.hanning(len(samples)) * np.sin(samples * np.pi / 80) * 2000 / UV_PER_COUNT
    sizes = np.where(np.arange(32) == 4, 1, np.resize([0.2, -0.2], 32))
    tugged.reshape(-1, 32)[samples] += np.outer(swing, sizes).astype(np.int16)
    found = outcomes(model_bytes("graded"), tugged, signal(LIFT, 1))
    assert not any(each.lost for each in found)
    assert (stimulated(found[: len(tugged)]), stimulated(found)) == ([], ["dorsiflexion"])


def test_no_burst_starts_while_an_electrode_is_in_doubt():
    lift = signal(LIFT, 2).copy()
    lift[:, :, 8] += (
        (1500 * np.sin(np.arange(lift[:, :, 0].size) * np.pi / 20)).reshape(-1, 18).astype(np.int16)
    )
    found = outcomes(model_bytes("graded"), lift, dwell_s=0)
    doubted = [each for each in found if each.decision.in_doubt]
    assert 0.3 < len(doubted) * FRAME_S < 1
    assert not any(each.burst or each.decision.blocked for each in doubted[:20])
    assert not any(each.burst for each in doubted)
    assert (stimulated(found), found[-1].lost) == (["dorsiflexion"], (9,))


def test_an_electrode_counts_again_after_two_seconds_of_good_rest():
    found = outcomes(model_bytes("graded"), spoilt(signal(RELAX, 1), [7], "rail"), signal(RELAX, 3))
    again_s = max(frame for frame, each in enumerate(found) if each.lost) * FRAME_S - 1
    assert 2 <= again_s < 2.5
    assert not any(each.decision.blocked for each in found[frames_in(1.5) :])


def test_a_lost_electrode_hides_no_fault_of_the_others():
    gone = signal(RELAX, 2) + signal(LIFT, 2)[:, :, :1]  # Without the reference band.
    found = outcomes(model_bytes("lda"), spoilt(np.concatenate([signal(RELAX, 1), gone]), [4, 5], "rail"))
    assert (stimulated(found), found[-1].decision.blocked) == ([], Reason.COMMON)


@pytest.mark.parametrize("turn_deg", [45, 90, 180])
def test_a_turned_bracelet_loses_no_electrode(turn_deg):
    patient = Patient()
    patient.turn_bracelet(turn_deg)
    frames = np.array([patient.next_frame(LIFT) for _ in range(300)]) * np.int16(3)
    assert not any(each.lost for each in outcomes(model_bytes("lda"), frames))


@pytest.mark.slow
def test_real_recordings_keep_their_efforts_and_their_good_electrodes(real_data):
    for _, recording, model in lost.cases(real_data, "graded"):
        assert lost.dropped(recording, model) == []
        found = bursts.pooled(lost.recorded(recording, model, 4, 2))
        assert (found["unwanted"], found["wrong_muscle"], found["answered"]) == (0, 0, 1)
    assert lost.dropped(Recording(real_data / "ring/s1-1-check.edf"), model) == []
