"""Finding the offset: the time in the markers' file at which the recording begins."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import correlate, correlation_lags, find_peaks

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.therapy.measures import Values
from footlift_lab.kinematics.angle import Angle, runs
from footlift_lab.kinematics.angle_table import AngleTable
from footlift_lab.kinematics.exports import MAX_BYTES
from footlift_lab.kinematics.markers import Markers, matching
from footlift_lab.kinematics.rebuild import seen
from footlift_lab.tables import Table, key

LEAST_OVERLAP = 0.9  # Of the shorter of the two.
LEAST_R = 0.5
RIVAL_WITHIN_R = 0.01
LONGEST_LAG_S = 2.0
_DROPOUT_S = 0.1
_TIME = ("time_s", "time", "Time (Seconds)", "MocapTime")


class Likeness(NamedTuple):
    offset_s: float
    r: float
    rival_s: float | None  # Another offset that fits almost as well, as repeated cues make likely.


def likeness(angle: Angle, drive: Values, near_s: float | None = None) -> Likeness | None:
    """Where the angle is most like `drive`, which has a value for each frame of the recording."""
    degrees = angle.at(np.arange(angle.times_s[0], angle.times_s[-1], FRAME_S))
    r = _sliding_r(degrees, drive)
    offsets_s = angle.times_s[0] + correlation_lags(len(degrees), len(drive)) * FRAME_S
    if near_s is not None:
        r[np.abs(offsets_s - near_s) > LONGEST_LAG_S] = -1
    peaks = sorted(find_peaks(r, LEAST_R, distance=LONGEST_LAG_S / FRAME_S)[0], key=lambda peak: -r[peak])
    if not peaks:
        return None
    rivals = [float(offsets_s[peak]) for peak in peaks[1:2] if r[peak] > r[peaks[0]] - RIVAL_WITHIN_R]
    return Likeness(float(offsets_s[peaks[0]]), float(r[peaks[0]]), next(iter(rivals), None))


def _sliding_r(first: Values, second: Values) -> Values:
    """Pearson's r at each lag, over just the frames that both have."""
    has_first, has_second = 1.0 * ~np.isnan(first), 1.0 * ~np.isnan(second)
    first, second = np.nan_to_num(first), np.nan_to_num(second)
    count = correlate(has_first, has_second).clip(1)
    sum_first, sum_second = correlate(first, has_second), correlate(has_first, second)
    spreads = (correlate(first**2, has_second) - sum_first**2 / count).clip(1e-6)
    spreads *= (correlate(has_first, second**2) - sum_second**2 / count).clip(1e-6)
    r = (correlate(first, second) - sum_first * sum_second / count) / np.sqrt(spreads)
    return np.where(count >= LEAST_OVERLAP * count.max(), r, -1.0)


def sync_offset_s(take: Markers | AngleTable, name: str, file: Path | None, duration_s: float) -> float:
    """The pin is high for as long as a task is recorded, which tells its pulse from those of other tasks."""
    times_s, high = _sync_signal(take, name, file or take.path)
    for start, stop in runs(~high):
        high[start:stop] = start > 0 and stop < len(high) and times_s[stop] - times_s[start] <= _DROPOUT_S
    tolerance_s, offsets_s, pulses = 0.3 + 0.002 * duration_s, [], []
    for start, stop in runs(high):
        rise_s, fall_s = float(times_s[start]), float(times_s[stop - 1])
        pulses.append(f"{fall_s - rise_s:.1f} s from {rise_s:.2f} s")
        cut_off, excess_s = (start == 0) + (stop == len(high)), fall_s - rise_s - duration_s
        if abs(excess_s) <= tolerance_s or (cut_off == 1 and excess_s < 0):
            offsets_s.append((abs(excess_s) > tolerance_s, rise_s if start else fall_s - duration_s))
    fitting = [offset_s for partial, offset_s in offsets_s if not partial] or [at for _, at in offsets_s]
    if len(fitting) != 1:
        raise FootliftError(
            f"The recording lasts {duration_s:.1f} s, and {name!r} has {len(fitting) or 'no'} pulses "
            f"that fit (it is high for {', '.join(pulses[:8]) or 'no time'}). Give --offset instead."
        )
    return fitting[0]


def _sync_signal(take: Markers | AngleTable, name: str, path: Path) -> tuple[Values, NDArray[np.bool_]]:
    """A lamp on the pin is a marker that is seen while it is high. A voltage is a column of a table."""
    markers = take if isinstance(take, Markers) and path == take.path else None
    if markers and matching(markers.names, name):
        return markers.times_s, seen(markers.positions[markers.named(name, "--sync")])
    if isinstance(take, AngleTable) and path == take.path:
        values = np.column_stack([take.times_s, take.signal(name, "--sync")])
    else:
        table = Table(path, MAX_BYTES)
        if markers and not any(key(name) in table.keys(index) for index in table.head()):
            markers.named(name, "--sync")  # It is no column either, so the refusal lists the markers.
        header, columns = table.header(_TIME, [name])
        values = table.numbers(header + 1, columns, gaps=True)
    times_s, level = values[seen(values)].T
    if not len(level):
        raise FootliftError(f"The column {name!r} in {path} is empty. Give --offset instead.")
    return times_s, level > (level.min() + level.max()) / 2
