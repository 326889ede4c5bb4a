"""Telling hum, tones and a moving electrode from muscle, where they are too weak to close the gate."""

import math

import numpy as np

from footlift.decoding.sharing import Strength
from footlift.emg.filters import BANDS, EMG, STEP, WIDE, Matrix
from footlift.emg.frame import CHANNELS

# These are ratios of power.
MOTION_RATIO = 2.2  # Muscle raises WIDE about as much as EMG, and a moving electrode far more.
HUM_ROUGHNESS = 0.06  # STEP to EMG. Hum of 50 or 60 Hz that misses the notch has 0.04 or 0.05.
GAP_HUM_RATIO = 20.0  # In a window as short as a gap, some muscle and tail is fitted as hum.
GAP_HUM_DOUBT_RATIO = 3.0  # Hum of the other mains frequency leaves up to a quarter of itself.
REST_WAVERS = 1.25
HUM_WAVERS = 1.5
REST_RISES_OVER_FRAMES = 300
REST_FALLS_OVER_FRAMES = 30
SHARED = len(BANDS)  # After the bands' powers comes that of the channels' mean signal, times their number.
SHARED_WAVERS = 4.0  # It is one signal, so it wavers more, and the rest may not have caught up with it.
FAINT_RATIO = 16.0  # To the calibration's rest. Above it, what was followed as rest may be a weak effort.

LAGS_SAMPLES = np.arange(2, 43)
# Any tone over 48 Hz comes round again within 10 to 21 ms. A motor unit fires more slowly.
WHOLE_TURNS = LAGS_SAMPLES >= 20
# The correlations that real muscle seldom reaches by chance in so many samples. In fewer it reaches more.
CHANCE_ALIKE, CHANCE_OPPOSITE, CHANCE_SAMPLES = 0.6, 0.72, 234
# STEP to EMG in amplitude, at its highest. A signal that is slower than this has fewer independent samples.
USUAL_ROUGHNESS = 0.7


class Background:
    """Each band's power at rest, of late. Only what the signal has gained over it is judged."""

    def __init__(self, calibrated_rest_uv: float) -> None:
        self._rest_uv2: list[float] = []
        self._calibrated_uv2, self._lowest_uv2 = calibrated_rest_uv**2, math.inf
        self._quietest_uv2: list[float] = []  # Of all the rests so far, scaled down to the calibration's.

    def follow(self, rest_uv2: list[float]) -> None:
        """It rises slowly, so that a run of artefacts does not become the usual rest."""
        old = self._rest_uv2 or rest_uv2
        frames = REST_RISES_OVER_FRAMES if rest_uv2[WIDE] > old[WIDE] else REST_FALLS_OVER_FRAMES
        self._rest_uv2 = [was + (new - was) / frames for was, new in zip(old, rest_uv2, strict=True)]
        if (emg_uv2 := self._rest_uv2[EMG]) < self._lowest_uv2:
            scale = self._calibrated_uv2 / max(emg_uv2, self._calibrated_uv2)
            self._lowest_uv2, self._quietest_uv2 = emg_uv2, [scale * each for each in self._rest_uv2]

    def electrode_moves(self, now_uv2: list[float]) -> bool:
        rest = self._rest_uv2 or now_uv2
        return now_uv2[WIDE] - REST_WAVERS * rest[WIDE] > MOTION_RATIO * max(now_uv2[EMG] - rest[EMG], 0)

    def hums(self, now_uv2: list[float]) -> bool:
        """Whether the gain is too smooth for muscle."""
        rest = self._rest_uv2 or now_uv2
        rough_uv2 = max(now_uv2[STEP] - rest[STEP] / REST_WAVERS, 0)
        return HUM_ROUGHNESS * (now_uv2[EMG] - REST_WAVERS * rest[EMG]) > rough_uv2

    def is_unshared(self, now_uv2: list[float], least_shared: float) -> bool:
        """Whether each electrode has gained a signal of its own, as loose ones do. Their ratio is 1.

        The quietest rest is asked too, since a tug or the hiss itself may have been followed as rest.
        """
        rests = (self._rest_uv2, self._quietest_uv2) if self._rest_uv2 else ([0.0] * len(now_uv2),)
        return any(
            now_uv2[EMG] > REST_WAVERS * rest[EMG]
            and now_uv2[SHARED] - rest[SHARED] < least_shared * (now_uv2[EMG] - rest[EMG])
            for rest in rests
        )

    def strength(self, now_uv2: list[float], least_shared: float) -> Strength:
        """Until a rest has been heard, all of the calibration's rest is taken for shared."""
        if now_uv2[EMG] >= FAINT_RATIO * self._calibrated_uv2:
            return Strength.CLEAR
        rest_uv2 = self._rest_uv2[SHARED] if self._rest_uv2 else CHANNELS * self._calibrated_uv2
        is_like_rest = now_uv2[SHARED] - SHARED_WAVERS * rest_uv2 < least_shared * now_uv2[EMG]
        return Strength.LIKE_REST if is_like_rest else Strength.FAINT

    def gap_hum_ratio(self, live_uv2: list[float], hum_uv2: float, muscle_uv2: float) -> float:
        """Hum that was taken out of a gap still counts, since what it leaves would pass for muscle."""
        new_hum_uv2 = hum_uv2 - HUM_WAVERS * (self._rest_uv2 or live_uv2)[WIDE]
        return new_hum_uv2 / max(muscle_uv2, 1e-9)


def repetition(samples_uv: Matrix, quiet_uv: Matrix, roughness: float) -> float:
    """Tones repeat themselves. Over 1 is beyond chance for muscle of this `roughness`.

    The further a channel is above its quiet level, the more it counts.
    """
    count = len(samples_uv)
    if count <= LAGS_SAMPLES[-1]:
        return 0.0
    rises = samples_uv / quiet_uv
    rises *= np.linalg.norm(rises, axis=0)
    products = [np.vdot(rises[lag:], rises[:-lag]) for lag in LAGS_SAMPLES]
    energy = np.square(rises).sum(axis=1).cumsum()
    scales = np.sqrt(energy[-1 - LAGS_SAMPLES] * (energy[-1] - energy[LAGS_SAMPLES - 1]))
    correlations = (products / scales.clip(1e-9)).clip(-0.999, 0.999)
    independent = count / CHANCE_SAMPLES * min(roughness / USUAL_ROUGHNESS, 1)
    alike = correlations[WHOLE_TURNS].max() / CHANCE_ALIKE * independent ** (1 / 3)
    # Two tones may be out of step at those lags, but half a turn on they are their own opposite.
    # Muscle is nearly so too, and only Fisher's z tells such high correlations apart.
    opposite = math.atanh(-correlations.min()) / math.atanh(CHANCE_OPPOSITE) * independent**0.5
    return float(max(alike, opposite))
