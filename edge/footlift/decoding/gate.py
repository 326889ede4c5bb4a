"""The signal gate: is this signal of the kind that the model was calibrated on?

A model's confidence cannot say. LDA is certain of a fifty-fold artefact.
"""

from enum import Enum, auto
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from footlift.decoding.electrodes import alone_limits, most_lost
from footlift.emg.features import Features
from footlift.emg.filters import BANDS, EMG, STEP, WIDE, Matrix
from footlift.emg.frame import FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.quality import CLIPPED_COUNTS
from footlift.texts import _


class Reason(Enum):
    """Why the gate is closed. `interference.py` judges TONE, HUM and UNSHARED, and `Gate` the others."""

    BLANKED = auto()
    INVALID = auto()
    FLAT = auto()
    CLIPPED = auto()
    STRONG = auto()
    DRIFT = auto()  # Most of the power is below the muscle's band.
    TONE = auto()
    HUM = auto()  # New mains hum, in a gap of a hold.
    ROUGH = auto()
    COMMON = auto()
    UNSHARED = auto()  # Neighbouring electrodes do not carry one muscle's signal.
    LOST = auto()  # More electrodes than the model can do without.

    @property
    def in_traces(self) -> str:
        """The word that released traces have for it."""
        return {"TONE": "drift", "HUM": "drift", "ROUGH": "hiss"}.get(self.name, self.name.lower())


_NOT_MUSCLE = _("The signal is mostly hum or movement. Check the EMG electrodes, and keep the cable still.")
_NOISE = _("The signal looks like noise, not muscle. Check the EMG electrodes' contact.")
REASONS = {
    Reason.BLANKED: _("Too little of the signal is free of artefact. Wait a moment."),
    Reason.INVALID: (
        _("The signal or the model's answer is not a number. Restart the unit, or use another model.")
    ),
    Reason.FLAT: _("An electrode that the model uses is flat. Press it on, and check its connector."),
    Reason.CLIPPED: _("The signal is off the scale. Check the EMG electrodes and the reference."),
    Reason.STRONG: _("The signal is far stronger than at calibration. Check the EMG electrodes and cable."),
    Reason.DRIFT: _NOT_MUSCLE,
    Reason.UNSHARED: _NOISE,
    Reason.TONE: _NOT_MUSCLE,
    Reason.HUM: _NOT_MUSCLE,
    Reason.ROUGH: _NOISE,
    Reason.COMMON: _("All electrodes carry the same signal. Check the reference."),
    Reason.LOST: _("Too many electrodes have lost contact. Press them on, and check their connector."),
}
# Each is a factor in amplitude on what the calibration reached.
CHANNEL_MARGIN = 5.0
OVERALL_MARGIN = 3.5
FLAT_MARGIN = 10.0
DRIFT_MARGIN = 2.5
ROUGHNESS_MARGIN = 1.5
FAINT_SHARE = 0.6  # Of a channel's quietest frames, for a whole window.
CLIPPED_UV = CLIPPED_COUNTS * UV_PER_COUNT
_CLIPPED_UV2 = CLIPPED_UV**2

Level = Annotated[float, Meta(gt=0, le=1e6)]


class Calibrated(Struct, frozen=True):
    """The extremes of the calibration's signal, as RMS in µV or ratios of that."""

    frame_peaks_uv: tuple[tuple[Level, ...], tuple[Level, ...], tuple[Level, ...]]  # By band and channel.
    frame_floors_uv: tuple[Level, ...]  # Of STEP, by channel.
    rest_uv: Level  # These are over the window and all channels.
    peak_uv: Level
    drift: Level  # WIDE to EMG
    roughness: Level = field(name="hiss")  # STEP to EMG
    common: Level  # The channels' mean signal to EMG
    alone: tuple[Level, Level, Level] = (1e6, 1e6, 1e6)  # See `alone_limits`.


def calibrate(frame_energies: Matrix, powers_uv2: Matrix, rest_powers_uv2: Matrix) -> Calibrated:
    """From what `Features` held at each frame of the calibration."""
    frame_uv = np.sqrt(frame_energies[:, :, :-1] / FRAME_SAMPLES)
    overall = np.sqrt(powers_uv2[:, :, :-1].mean(axis=2)).T + 1e-6

    def top(values: Matrix) -> float:
        return float(np.percentile(values, 99.5))

    peaks = np.percentile(frame_uv, 99.9, axis=0)
    # An electrode that the calibrated movements left quiet may still hear another muscle.
    peaks = np.maximum(peaks, np.median(peaks, axis=1, keepdims=True))
    emg, wide, step = (tuple(band) for band in peaks.tolist())
    return Calibrated(
        frame_peaks_uv=(emg, wide, step),
        frame_floors_uv=tuple(np.percentile(frame_uv[:, STEP], 1, axis=0).clip(0.01).tolist()),
        rest_uv=float(np.sqrt(np.median(rest_powers_uv2[:, EMG, :-1].mean(axis=1)))),
        peak_uv=top(overall[EMG]),
        drift=top(overall[WIDE] / overall[EMG]),
        roughness=top(overall[STEP] / overall[EMG]),
        common=top(np.sqrt(powers_uv2[:, EMG, -1]) / overall[EMG]) + 1e-6,
        alone=alone_limits(powers_uv2[:, :, :-1]),
    )


class Gate:
    def __init__(self, calibrated: Calibrated) -> None:
        channels = len(calibrated.frame_floors_uv)
        low, high = np.full((len(BANDS), channels + 1), -1.0), np.full((len(BANDS), channels + 1), np.inf)
        low[STEP, :-1] = FRAME_SAMPLES * (np.array(calibrated.frame_floors_uv) / FLAT_MARGIN) ** 2
        high[:, :-1] = FRAME_SAMPLES * (np.array(calibrated.frame_peaks_uv) * CHANNEL_MARGIN) ** 2
        self._limits = low, high
        self.powers_uv2 = [0.0] * len(BANDS)  # Over the last window and all channels.
        self._flat = 0  # Channels, in the last frame.
        self._inside = np.ones(low.shape, bool).tobytes()
        self._alone = [each**2 for each in calibrated.alone]
        self._faint_uv2 = (FAINT_SHARE * np.array(calibrated.frame_floors_uv)) ** 2
        self._most_faint_uv2 = float(self._faint_uv2.max())
        self.leave_out(())
        self._peak_uv2 = (OVERALL_MARGIN * calibrated.peak_uv) ** 2
        self._quiet_uv2 = (2 * calibrated.rest_uv) ** 2
        self._drift = (DRIFT_MARGIN * calibrated.drift) ** 2
        self._roughness = (ROUGHNESS_MARGIN * calibrated.roughness) ** 2
        # Three quarters of the way from the calibration's share to all of it. Few channels can't tell.
        self._common = 0.75 + 0.25 * calibrated.common**2 if calibrated.common < 0.95 else np.inf

    def leave_out(self, lost: tuple[int, ...]) -> None:
        """Judge the signal without the channels at these places."""
        self._low, self._high = (each.copy() for each in self._limits)
        self._low[:, lost], self._high[:, lost] = -1, np.inf
        self.used = np.delete(np.arange(self._low.shape[1] - 1), lost)
        self.weights = np.zeros(self._low.shape[1])  # That average the others.
        self.weights[self.used] = 1 / len(self.used)

    def dead(self, features: Features) -> set[int]:
        """The channels, left out or not, that were flat or clipped in the last frame."""
        flat = np.any(features.frame_energy <= self._limits[0], axis=0)
        clipped = np.any(np.abs(features.samples_uv) >= CLIPPED_UV, axis=0)
        return set(np.flatnonzero(np.logical_or(flat, clipped)[:-1]).tolist())

    def is_shaken(self, features: Features) -> bool:
        """More channels than may be lost were far too strong in the last frame, as when a bracelet slips."""
        if features.frame_energy is None:
            return False
        strong = np.any(features.frame_energy >= self._high, axis=0)
        return bool(np.count_nonzero(strong) > most_lost(self._high.shape[1] - 1))

    def alone(self, features: Features, closed_by: Reason | None) -> set[int]:
        """The channels that stand far above all but as many as may be lost, in any band, or far below most.

        Half as far above is enough for one that is left out, or while the gate is closed: an effort may be
        masking it. Where the signal is known to be no muscle, any that is above most of the others counts.
        """
        powers_uv2, count = features.power_uv2, len(self._faint_uv2)
        (ranked_uv2 := powers_uv2.take(self.used, axis=1)).sort()
        middle = len(self.used) // 2
        rank = middle if closed_by is Reason.UNSHARED else -1 - most_lost(count)
        # The extremes mostly clear every channel, which spares the comparisons.
        all_trusted = closed_by is None and len(self.used) == count
        found: set[int] = set()
        for band in BANDS:
            high_uv2 = self._alone[band] * ranked_uv2.item(band, rank)
            if not all_trusted or ranked_uv2.item(band, -1) > high_uv2:
                limits_uv2 = np.where((self.weights[:-1] > 0) & (closed_by is None), high_uv2, high_uv2 / 4)
                found.update(np.flatnonzero(powers_uv2[band, :-1] > limits_uv2).tolist())
        low_uv2 = ranked_uv2.item(STEP, middle) / 4
        if not all_trusted or ranked_uv2.item(STEP, 0) < min(low_uv2, self._most_faint_uv2):
            limits_uv2 = np.minimum(self._faint_uv2, low_uv2)
            found.update(np.flatnonzero(powers_uv2[STEP, :-1] < limits_uv2).tolist())
        return found

    def closed_by(self, features: Features) -> Reason | None:
        """Each test is "inside, or refuse", so NaN closes the gate."""
        emg_uv2, wide_uv2, step_uv2 = self.powers_uv2 = features.power_uv2.dot(self.weights).tolist()
        if not emg_uv2 >= 0:
            return Reason.INVALID
        # The newest frame is judged alone, because the window would soften an artefact's first moments.
        if (energy := features.frame_energy) is not None:
            # The sum of all squares is the cheaper test, and clears most frames.
            row_uv = features.sample_row_uv
            if not (
                row_uv.dot(row_uv) < _CLIPPED_UV2
                or (np.abs(features.samples_uv[:, self.used]) < CLIPPED_UV).all()
            ):
                return Reason.CLIPPED
            # One quiet channel can be still for one frame by chance.
            flat_before, self._flat = self._flat, (energy > self._low).tobytes().count(0)
            if self._flat and self._flat + flat_before > 1:
                return Reason.FLAT
            if (energy < self._high).tobytes() != self._inside:
                return Reason.STRONG
        if not emg_uv2 < self._peak_uv2:
            return Reason.STRONG
        # The ratios of a quiet signal are chance, and it is decoded as rest anyway.
        scale_uv2 = max(emg_uv2, self._quiet_uv2)
        if not wide_uv2 < self._drift * scale_uv2:
            return Reason.DRIFT
        if not step_uv2 < self._roughness * scale_uv2:
            return Reason.ROUGH
        return None if features.power_uv2.item(EMG, -1) < self._common * scale_uv2 else Reason.COMMON
