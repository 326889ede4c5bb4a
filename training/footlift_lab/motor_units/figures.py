"""What is reported of each unit. It follows from the discharges alone, so an edited table gives it too."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import hilbert, oaconvolve
from scipy.signal.windows import hann

from footlift.emg.frame import FRAME_S
from footlift.therapy.measures import Values, correlation
from footlift_lab.motor_units.separator import Separator
from footlift_lab.motor_units.signal import Emg
from footlift_lab.motor_units.trains import (
    MIN_DISCHARGES,
    Floats,
    Train,
    action_potential,
    pulse_to_noise_db,
    spaced,
    stands_out,
)

SMOOTHING_S = 0.4
MODULATED_ABOVE_R = 0.7
MODULATED_BELOW_VARIANCE = 0.7
PAUSE_S = 0.25  # A longer interval is the unit falling silent, and not its rate.


class Modulation(NamedTuple):
    movement: str
    correlation: float
    phase_variance: float

    @property
    def is_modulated(self) -> bool:
        return self.correlation > MODULATED_ABOVE_R and self.phase_variance < MODULATED_BELOW_VARIANCE


class Unit(NamedTuple):
    number: int
    times_s: Values
    pnr_db: float  # NaN if there is a doubt.
    doubt: str  # Why a ratio would mean nothing, if so.
    rate_hz: Values  # Smoothed, at `frame_times_s`.
    potential_uv: Floats
    modulation: Modulation | None

    @property
    def quality(self) -> str:
        return self.doubt or f"{self.pnr_db:.1f} dB"

    @property
    def intervals_s(self) -> Values:
        intervals_s = np.diff(self.times_s)
        return intervals_s[intervals_s < PAUSE_S]


def frame_times_s(emg: Emg) -> Values:
    return emg.start_s + np.arange(int(emg.duration_s / FRAME_S)) * FRAME_S


def describe_units(emg: Emg, trains: dict[int, Train], references: dict[str, Values]) -> list[Unit]:
    """`references` hold a level for each frame of the whole recording."""
    at_s = frame_times_s(emg)
    levels = {
        movement: np.interp(at_s, np.arange(len(level)) * FRAME_S, level)
        for movement, level in references.items()
    }
    separator = Separator(emg.samples_uv)
    doubts = _doubts(separator, list(trains.values()), emg.rate_hz)
    sources = separator.sources(list(trains.values()))
    units = []
    for (number, train), source, doubt in zip(trains.items(), sources, doubts, strict=True):
        rate_hz = smoothed_rate_hz(train, len(emg.samples_uv), emg.rate_hz)
        rate_hz = rate_hz[((at_s - emg.start_s) * emg.rate_hz).round().astype(int)]
        times_s = emg.start_s + train / emg.rate_hz
        pnr_db = math.nan if doubt else pulse_to_noise_db(source, train, emg.rate_hz)
        potential_uv = action_potential(emg.samples_uv, train, emg.rate_hz)
        units.append(Unit(number, times_s, pnr_db, doubt, rate_hz, potential_uv, modulation(rate_hz, levels)))
    return units


def _doubts(separator: Separator, trains: list[Train], rate_hz: float) -> list[str]:
    """A source is fitted to its own discharges, so it flatters any instants, and the fewer the more.

    A ratio is therefore given only to a train that passes the tests which the search makes of its own.
    """
    # Instants within one action potential would vouch for each other.
    trains = [spaced(train, rate_hz) for train in trains]
    doubts = []
    for train, source in zip(trains, separator.sources(trains), strict=True):
        if len(train) < MIN_DISCHARGES:
            doubts.append(f"too few for a ratio, which takes {MIN_DISCHARGES} separate ones")
        elif not stands_out(source, train, separator.activity_at(train), rate_hz):
            doubts.append("no ratio, since too few of them stand out from the noise")
        else:
            doubts.append("")
    return doubts


def smoothed_rate_hz(train: Train, length: int, rate_hz: float) -> Values:
    window = hann(round(SMOOTHING_S * rate_hz) | 1)
    pulses = np.bincount(train, minlength=length)
    return np.asarray(oaconvolve(pulses, window * rate_hz / window.sum(), "same").round(9).clip(0) + 0.0)


def modulation(rate_hz: Values, levels: dict[str, Values]) -> Modulation | None:
    """For the movement that the rate follows best; None without a reference."""
    found = [
        Modulation(movement, r, _phase_variance(rate_hz, level))
        for movement, level in levels.items()
        if (r := correlation(rate_hz, level)) is not None
    ]
    return max(found, key=lambda each: each.correlation, default=None)


def _phase_variance(first: Values, second: Values) -> float:
    """The circular variance of the phase between them: 0 when locked, 1 when unrelated."""
    shift = np.angle(hilbert(first - first.mean())) - np.angle(hilbert(second - second.mean()))
    return float(1 - np.abs(np.exp(1j * shift).mean()))
