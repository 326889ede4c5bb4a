from types import SimpleNamespace

import msgspec
import numpy as np
import pytest

from footlift.decoding.gate import CLIPPED_UV, REASONS, Calibrated, Gate, Reason, calibrate
from footlift.decoding.model import Model
from footlift.emg.filters import EMG, STEP, WIDE
from footlift.errors import FootliftError
from footlift.loop.core import Core, Inputs
from footlift.protocol import messages
from footlift.settings.patient import Settings, changed
from footlift.sim.patient import Seen
from tests.support.benches import MAXIMA, model_bytes, ready, without_stand_ins
from tests.support.signals import LIFT, RELAX, steady

TIME_S = (np.arange(222 * 18) / 2000)[:, None]
RANDOM = np.random.default_rng(0)
SOME = np.arange(32) < 4

# Each takes two seconds of rest and of a lift, in counts.
BAD_SIGNALS = {
    "flat": lambda rest, lift: 0 * rest + 40,
    "one flat": lambda rest, lift: lift * (np.arange(32) != 7),
    "clipped": lambda rest, lift: lift + 40000 * (np.sin(30 * TIME_S) > 0) * SOME,
    "near a rail": lambda rest, lift: lift + 31990 * (np.arange(32) == 1),
    "fifty-fold": lambda rest, lift: 50 * lift,
    "fourfold": lambda rest, lift: 4 * lift,
    "one sixfold": lambda rest, lift: lift * np.where(np.arange(32) == 1, 6, 1),
    "lifted bracelet": lambda rest, lift: (
        rest + RANDOM.normal(0, 600, rest.shape) + 3000 * np.sin(314 * TIME_S)
    ),
    "lifted at one side": lambda rest, lift: rest + SOME * RANDOM.normal(0, 300, rest.shape),
    "lost reference": lambda rest, lift: rest + lift[:, :1],
    "hum with harmonics": lambda rest, lift: rest + 1500 * np.sin(314 * TIME_S) + 150 * np.sin(942 * TIME_S),
    "tugged cable": lambda rest, lift: rest + 4000 * np.sin(40 * TIME_S) * np.linspace(1, 0.2, 32),
}


def bursts(kind, samples, **changes):
    """On the most sensitive settings, after a second of rest. No electrode may be stood in for."""
    settings = changed(Settings(), MAXIMA | {"preset": "proportional"} | changes)
    core = Core(Model(without_stand_ins(model_bytes(kind)), kind), settings)
    frames = [*steady(RELAX, 1), *samples.clip(-32768, 32767).astype(np.int16).reshape(-1, 18, 32)]
    outcomes = [core.step(counts, Inputs(("dorsiflexion", "plantarflexion"))) for counts in frames]
    return any(outcome.burst for outcome in outcomes), outcomes[-1].decision.blocked


@pytest.mark.parametrize("kind", ["lda", "graded"])
@pytest.mark.parametrize("name", BAD_SIGNALS)
def test_a_bad_signal_starts_no_burst(kind, name):
    rest, lift = (steady(seen, 2).reshape(-1, 32).astype(float) for seen in (RELAX, LIFT))
    stimulated, blocked = bursts(kind, BAD_SIGNALS[name](rest, lift))
    assert not stimulated
    assert blocked


def test_a_slow_sway_starts_no_burst_even_with_no_start_delay():
    lift = steady(LIFT, 2).reshape(-1, 32)
    sway = 10 * lift.std(axis=0) * np.sin(2 * np.pi * 8 * TIME_S)
    assert bursts("graded", steady(RELAX, 2).reshape(-1, 32) + sway, dwell_s=0) == (False, Reason.DRIFT)


@pytest.mark.parametrize("kind", ["lda", "graded"])
def test_twice_the_calibrated_effort_passes(kind):
    assert bursts(kind, 2.0 * steady(LIFT, 1).reshape(-1, 32))[0]


def test_an_answer_that_is_not_a_number_closes_the_gate():
    core = Core(Model(model_bytes("lda"), "lda"), Settings())
    runner = core._decoder._runner
    runner.run = lambda: runner.answer.fill(np.nan)
    outcomes = [core.step(counts, Inputs(("dorsiflexion",))) for counts in steady(LIFT, 1)]
    assert (outcomes[-1].decision.blocked, outcomes[-1].cursor) == (Reason.INVALID, (0, 0))


def test_a_bad_signal_cannot_be_armed_on(tmp_path):
    with ready(tmp_path) as bench:
        for _ in range(30):
            bench.frame(np.zeros((18, 32), np.int16))
        with pytest.raises(FootliftError, match="flat"):
            bench.arm()
        bench.attempt(1, Seen())
        bench.ask(messages.Arm(without_fit_check=True))
        assert bench.status.armed


@pytest.mark.parametrize("kind", ["lda", "graded"])
def test_a_knock_starts_no_burst_while_it_leaves_the_window(kind):
    for seed in range(6):
        knock = np.exp(-TIME_S / 0.016) * np.random.default_rng(seed).uniform(0, 10000, 32)
        assert bursts(kind, steady(RELAX, 2).reshape(-1, 32) + knock) == (False, None)


# Two channels, and numbers that floats hold exactly, so that each limit can be met and not only passed.
CALIBRATED = Calibrated(
    frame_peaks_uv=((30, 60), (70, 80), (90, 110)),
    frame_floors_uv=(30, 50),
    rest_uv=3,
    peak_uv=20,
    drift=6,
    roughness=8,
    common=0.25,
)


def features(emg=100, wide=0, step=0, common=0, frame=(), samples_uv=(0, 0, 0), blanked=False):
    """Powers in µV². `frame` maps a band and a channel to the newest frame's RMS in µV."""
    frame_uv = np.array([[0.0, 0, 0], [0, 0, 0], [20, 20, 0]])
    for place, rms_uv in dict(frame).items():
        frame_uv[place] = rms_uv
    return SimpleNamespace(
        power_uv2=np.array([[emg - 1, emg + 1, common], [wide, wide, 1e9], [0, 2 * step, 1e9]]),
        frame_energy=None if blanked else 18 * frame_uv**2,
        sample_row_uv=np.array(samples_uv, float),
        samples_uv=np.resize(np.array(samples_uv, float), (3, 3)),
    )


def verdict(calibrated=CALIBRATED, **signal):
    return Gate(calibrated).closed_by(features(**signal))


def gate_of(count, floor_uv=5):
    return Gate(Calibrated(((100,) * count,) * 3, (floor_uv,) * count, 1, 1, 1, 1, 0.5, (5, 5, 5)))


def of_eight(**changes):
    eight = {"frame_peaks_uv": ((1,) * 8,) * 3, "frame_floors_uv": (0.1,) * 8}
    return Gate(msgspec.structs.replace(CALIBRATED, **eight | changes))


class TestGateAlone:
    @pytest.mark.parametrize(
        ("name", "limit", "others", "reason"),
        [
            ("emg", (3.5 * 20) ** 2, {}, Reason.STRONG),
            ("wide", (2.5 * 6) ** 2 * 100, {}, Reason.DRIFT),
            ("wide", (2.5 * 6) ** 2 * (2 * 3) ** 2, {"emg": 0}, Reason.DRIFT),
            ("step", (1.5 * 8) ** 2 * 100, {}, Reason.ROUGH),
            ("common", (0.75 + 0.25 / 16) * 100, {}, Reason.COMMON),
        ],
    )
    def test_the_window_closes_it_from_each_limit_on(self, name, limit, others, reason):
        found = [verdict(**{name: value}, **others) for value in (limit - 0.001, limit, 2 * limit)]
        assert found == [None, reason, reason] and reason in REASONS

    @pytest.mark.parametrize(
        ("signal", "reason"),
        [
            ({"emg": np.nan}, Reason.INVALID),
            ({"emg": -0.5}, Reason.INVALID),
            ({"wide": np.nan}, Reason.DRIFT),
            ({"step": np.nan}, Reason.ROUGH),
            ({"samples_uv": (np.nan, 0)}, Reason.CLIPPED),
            ({"frame": {(WIDE, 0): np.nan}}, Reason.STRONG),
        ],
    )
    def test_what_is_no_number_closes_it(self, signal, reason):
        assert verdict(**signal) == reason

    @pytest.mark.parametrize(("common", "reason"), [(0.94, Reason.COMMON), (0.95, None), (1, None)])
    def test_channels_that_were_alike_at_calibration_may_stay_so(self, common, reason):
        assert verdict(msgspec.structs.replace(CALIBRATED, common=common), common=1000) == reason

    @pytest.mark.parametrize("channel", [0, 1])
    @pytest.mark.parametrize("band", [EMG, WIDE, STEP])
    def test_one_frame_of_five_times_a_channels_peak_closes_it(self, band, channel):
        limit_uv = 5 * CALIBRATED.frame_peaks_uv[band][channel]
        found = [verdict(frame={(band, channel): limit_uv + more}) for more in (-0.001, 0, 1)]
        assert found == [None, Reason.STRONG, Reason.STRONG]

    def test_the_mean_signal_has_no_limit_in_one_frame(self):
        assert verdict(frame={(band, 2): 1e6 for band in (EMG, WIDE, STEP)}) is None

    def test_one_sample_off_the_scale_closes_it_and_many_near_it_do_not(self):
        assert pytest.approx(32000 * 0.2861) == CLIPPED_UV
        rows = [(CLIPPED_UV, 0), (0, -CLIPPED_UV), (CLIPPED_UV + 1, 0), (CLIPPED_UV - 1,) * 9]
        assert [verdict(samples_uv=row) for row in rows] == [
            Reason.CLIPPED,
            Reason.CLIPPED,
            Reason.CLIPPED,
            None,
        ]

    @pytest.mark.parametrize(
        ("frames_uv", "flat"),
        [
            ([(3.001, 5.001)] * 2, [False, False]),
            ([(3, 5)], [True]),
            ([(3, 20), (3, 20), (0, 20)], [False, True, True]),
            ([(20, 5), (20, 5)], [False, True]),
            ([(0, 20), (20, 20), (0, 20)], [False, False, False]),
            ([(0, 0), (20, 20)], [True, False]),
            ([(0, 0), (0, 0), (0, 20)], [True, True, True]),
        ],
    )
    def test_two_flat_channels_or_two_flat_frames_close_it(self, frames_uv, flat):
        gate = Gate(CALIBRATED)
        found = [gate.closed_by(features(frame={(STEP, 0): a, (STEP, 1): b})) for a, b in frames_uv]
        assert found == [Reason.FLAT if each else None for each in flat]

    def test_a_floor_need_not_be_a_round_number(self):
        calibrated = msgspec.structs.replace(CALIBRATED, frame_floors_uv=(39, 59))
        assert verdict(calibrated, frame={(STEP, 0): 3.8, (STEP, 1): 5.8}) == Reason.FLAT

    def test_a_frame_that_was_blanked_is_not_judged_but_its_window_is(self):
        assert [verdict(blanked=True, samples_uv=[1e9], emg=emg) for emg in (100, 1e9)] == [
            None,
            Reason.STRONG,
        ]

    def test_a_channel_that_is_left_out_cannot_close_it_and_the_other_still_can(self):
        gate = Gate(CALIBRATED)
        gate.leave_out((1,))
        for frame in ({(STEP, 1): 0}, {(STEP, 1): 0}, {(WIDE, 1): 1e5}):
            assert gate.closed_by(features(step=1e9, frame=frame, samples_uv=(0, 1e9, 0))) is None
        assert gate.powers_uv2 == [99, 0, 0]
        assert gate.closed_by(features(samples_uv=(1e9, 0, 0))) == Reason.CLIPPED
        gate.leave_out(())
        assert gate.closed_by(features(frame={(WIDE, 1): 1e5})) == Reason.STRONG

    @pytest.mark.parametrize(
        ("signal", "dead"),
        [
            ({"frame": {(STEP, 0): 3.001, (EMG, 1): 1e5}, "samples_uv": (0, CLIPPED_UV - 1, 1e9)}, set()),
            ({"frame": {(STEP, 0): 3}, "samples_uv": (0, -CLIPPED_UV, 0)}, {0, 1}),
            ({"frame": {(STEP, 1): 0}, "samples_uv": (0, CLIPPED_UV + 1, 0)}, {1}),
            ({"frame": {(STEP, 0): 0}, "samples_uv": (0, CLIPPED_UV + 1, 0)}, {0, 1}),
        ],
    )
    def test_flat_and_clipped_channels_are_dead_even_if_left_out(self, signal, dead):
        gate = Gate(CALIBRATED)
        gate.leave_out((1,))
        assert gate.dead(features(**signal)) == dead

    @pytest.mark.parametrize(
        ("closed_by", "lost", "limit"),
        [
            (None, (), 6**2 * 10),
            (None, (7,), 6**2 * 10),
            (None, (2,), 3**2 * 6),
            (Reason.ROUGH, (), 3**2 * 10),
            (Reason.UNSHARED, (), 3**2 * 5),
        ],
    )
    def test_a_channel_is_alone_far_above_the_second_strongest_of_eight(self, closed_by, lost, limit):
        gate = of_eight(alone=(99, 6, 99))
        gate.leave_out(lost)
        for power_uv2, alone in ((limit, set()), (limit + 0.01, {2})):
            powers_uv2 = np.array([[1, 2, power_uv2, 10, 3, 4, 5, 1e6 if 7 in lost else 6, 1e9]] * 3)
            assert gate.alone(SimpleNamespace(power_uv2=powers_uv2), closed_by) == alone | {7} & {*lost}

    @pytest.mark.parametrize(("others_uv2", "limit"), [(100, 3**2), (8, 2)])
    def test_or_far_below_both_its_own_floor_and_the_others(self, others_uv2, limit):
        gate = of_eight(frame_floors_uv=(5,) * 8)
        for power_uv2, alone in ((limit + 1e-9, set()), (limit - 0.01, {2})):
            powers_uv2 = np.full((3, 9), float(others_uv2))
            powers_uv2[STEP, 2], powers_uv2[STEP, 5:] = power_uv2, 2 * others_uv2
            assert gate.alone(SimpleNamespace(power_uv2=powers_uv2), None) == alone

    @pytest.mark.parametrize(("count", "lost"), [(8, (2,)), (8, ()), (24, ())])
    def test_a_faint_one_is_found_also_if_left_out_or_with_the_gate_closed(self, count, lost):
        gate = gate_of(count)
        gate.leave_out(lost)
        for power_uv2, alone in ((2.5, set()), (2.49, {2})):
            powers_uv2 = np.full((3, count + 1), 10.0)
            powers_uv2[STEP, 2] = power_uv2
            assert gate.alone(SimpleNamespace(power_uv2=powers_uv2), None if lost else Reason.ROUGH) == alone

    @pytest.mark.parametrize(("power_uv2", "alone"), [(125.05, set()), (125.1, {23})])
    def test_of_24_the_fifth_strongest_is_the_measure(self, power_uv2, alone):
        powers_uv2 = np.array([[*range(1, 24), power_uv2, 0]] * 3, float) + np.eye(1, 25, 19) * 0.01
        gate = gate_of(24, floor_uv=0.1)
        assert gate.alone(SimpleNamespace(power_uv2=powers_uv2), Reason.ROUGH) == alone

    def test_of_seven_a_single_strong_one_is_a_shake(self):
        energy = np.eye(3, 8) * [[1e12], [0], [0]]
        assert gate_of(7).is_shaken(SimpleNamespace(frame_energy=energy))
        assert not gate_of(8).is_shaken(SimpleNamespace(frame_energy=np.zeros((3, 9))))
        assert gate_of(7).is_shaken(SimpleNamespace(frame_energy=None)) is False  # It was blanked.

    def test_the_calibration_measures_how_alone_each_channel_stood_but_not_their_mean(self):
        powers_uv2 = np.ones((10, 3, 9)) * [1, 1, 1, 1, 1, 1, 1, 100, 1e6]
        assert calibrate(powers_uv2, powers_uv2, powers_uv2).alone == pytest.approx((25, 25, 25))

    def test_traces_keep_their_released_words(self):
        reasons = Reason.TONE, Reason.HUM, Reason.ROUGH, Reason.FLAT
        assert [each.in_traces for each in reasons] == ["drift", "drift", "hiss", "flat"]

    @pytest.mark.parametrize(("strong", "shaken"), [([0], False), ([0, 7], True), ([0, 3], False)])
    def test_it_is_shaken_when_more_are_too_strong_than_may_be_lost(self, strong, shaken):
        gate, energy = of_eight(), np.zeros((3, 9))
        gate.leave_out((3,))
        energy[WIDE, strong], energy[WIDE, 5] = 18 * 25, 18 * 25 - 1
        for more in (0, 1):
            assert gate.is_shaken(SimpleNamespace(frame_energy=energy + more * (energy == 18 * 25))) is shaken

    def test_it_keeps_each_bands_mean_power(self):
        gate = Gate(CALIBRATED)
        assert gate.powers_uv2 == [0, 0, 0]
        gate.closed_by(features(100, 7, 9, common=5))
        assert gate.powers_uv2 == [100, 7, 9]

    @pytest.mark.parametrize("channels", [1, 3, 5])
    def test_it_takes_any_number_of_channels(self, channels):
        peaks_uv, floors_uv = ((30,) * channels,) * 3, (1,) * channels
        gate = Gate(msgspec.structs.replace(CALIBRATED, frame_peaks_uv=peaks_uv, frame_floors_uv=floors_uv))
        power_uv2 = np.array([[100.0] * channels + [0]] * 3)
        signal = SimpleNamespace(power_uv2=power_uv2, frame_energy=power_uv2, sample_row_uv=np.zeros(3))
        assert gate.closed_by(signal) is None and gate.powers_uv2 == pytest.approx([100] * 3)

    def test_calibrating_takes_the_extremes_of_each_channel_and_band(self):
        rising = np.arange(1001.0)[:, None, None]  # So that the 99.9th percentile is 999.
        frame_uv = rising * [[1, 2, 4, 50], [3, 7, 5, 50], [9, 0, 6, 50]] / 4
        spread = np.array([0.5, 0.5, 2, 0])  # Over the channels, its mean is 1.
        emg_uv = 10 + rising[:, 0]
        window_uv = np.stack([emg_uv, emg_uv * 2 * rising[:, 0], emg_uv * 3 * rising[:, 0]], axis=1)
        powers_uv2 = window_uv**2 * spread
        powers_uv2[:, EMG, -1] = (emg_uv[:, 0] * rising[:, 0, 0] / 2000) ** 2
        rest_uv2 = np.array([4.0, 9, 100])[:, None, None] * [[0.5, 0.5, 2, 77], [5] * 4, [6] * 4]
        found = calibrate(18 * frame_uv**2, powers_uv2, rest_uv2)
        np.testing.assert_allclose(
            found.frame_peaks_uv, 999 / 4 * np.array([[2, 2, 4], [5, 7, 5], [9, 6, 6]])
        )
        assert found.alone == (10, 10, 10) and CALIBRATED.alone == (1e6,) * 3
        assert found.frame_floors_uv == pytest.approx((22.5, 0.01, 15))
        overall = (found.rest_uv, found.peak_uv, found.drift, found.roughness, found.common)
        assert overall == pytest.approx((3, 1005, 2 * 995, 3 * 995, 995 / 2000), rel=1e-5)

    def test_a_silent_calibration_divides_by_no_zero(self):
        found = calibrate(*[np.zeros((5, 3, 4))] * 3)
        assert (found.peak_uv, found.drift, found.roughness, found.common) == pytest.approx(
            (1e-6, 1, 1, 1e-6)
        )

    def test_a_stored_level_is_positive_and_not_huge_and_cannot_be_altered(self):
        stored = msgspec.to_builtins(CALIBRATED)
        for level in (1e-6, 1e6):
            assert msgspec.convert(stored | {"rest_uv": level}, Calibrated).rest_uv == level
        for level in (0, 1e6 + 1):
            with pytest.raises(msgspec.ValidationError):
                msgspec.convert(stored | {"rest_uv": level}, Calibrated)
        with pytest.raises(AttributeError):
            CALIBRATED.rest_uv = 3


def test_traces_and_model_files_keep_their_released_words():
    words = "blanked invalid flat clipped strong drift drift drift hiss common unshared lost"
    assert ([reason.in_traces for reason in Reason], set(REASONS)) == (words.split(), set(Reason))
    assert msgspec.to_builtins(CALIBRATED)["hiss"] == 8
