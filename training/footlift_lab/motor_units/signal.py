"""The part of a recording that is decomposed, filtered as in the study."""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt

from footlift.emg.frame import SAMPLE_RATE_HZ
from footlift.errors import FootliftError
from footlift.store.recordings.reader import Recording
from footlift_lab.motor_units.trains import Floats

BAND_HZ = (20, 500)
MIN_S, MAX_S = 2.0, 300.0
MAX_VALUES = 40_000_000  # Samples times channels, as read.


class Emg(NamedTuple):
    samples_uv: Floats  # Samples by channels.
    rate_hz: float
    start_s: float  # Within the recording.

    @property
    def duration_s(self) -> float:
        return len(self.samples_uv) / self.rate_hz


def read_emg(recording: Recording, start_s: float, end_s: float | None) -> Emg:
    rate_hz = recording.rate_hz
    start, stop = _span(recording, start_s, end_s)
    # At 1000 Hz the band's upper edge is all that the file holds.
    band = (BAND_HZ, "bandpass") if rate_hz > 2.1 * BAND_HZ[1] else (BAND_HZ[0], "highpass")
    sections = butter(2, *band, fs=rate_hz, output="sos")
    # Delays count in samples, so a faster file would have them cover too little of an action potential.
    step = max(int(rate_hz // SAMPLE_RATE_HZ), 1)
    channels = [
        resample_poly(sosfiltfilt(sections, channel), 1, step).astype(np.float32)
        for channel in recording.samples_uv(start, stop).T
    ]
    samples_uv = np.column_stack(channels)
    if np.abs(samples_uv).max() < 1e-3:
        raise FootliftError(f"The EMG in {recording.path} is flat. Check the channels and the unit.")
    return Emg(samples_uv, rate_hz / step, start / rate_hz)


def _span(recording: Recording, start_s: float, end_s: float | None) -> tuple[int, int]:
    duration_s = recording.sample_count / recording.rate_hz
    end_s = duration_s if end_s is None else min(end_s, duration_s)
    if not (start_s >= 0 and end_s - start_s >= MIN_S):
        raise FootliftError(
            f"{recording.path} lasts {duration_s:.1f} s, and decomposing needs at least {MIN_S:g} s of it. "
            "Check --start and --end, or record for longer."
        )
    longest_s = min(MAX_S, MAX_VALUES / recording.channel_count / recording.rate_hz)
    if end_s - start_s > longest_s:
        raise FootliftError(
            f"At most {longest_s:.0f} s of {recording.path} can be decomposed at once, "
            f"not {end_s - start_s:.0f} s. Choose a part with --start and --end."
        )
    return round(start_s * recording.rate_hz), round(end_s * recording.rate_hz)
