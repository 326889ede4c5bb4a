"""EMG in a text table: a row for each sample and a column for each channel."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.store.recordings.channels import MAX_CHANNELS, TIMING, UNCLEAR, Asked, Channel, reasons, select
from footlift.store.recordings.signal_names import listed
from footlift_lab.sources.samples import Samples
from footlift_lab.sources.table_header import read_header
from footlift_lab.tables import Table, is_number, key

MAX_BYTES = 250_000_000
MAX_COLUMNS = 8 * MAX_CHANNELS
_TIME = re.compile(
    r"(?:elapsed|rel|relative|abs|emg)?(?:timestamp|time|zeit|t|.*timeseries|x(?=m?s$))(?:in)?"
    r"(s|secs?|seconds|ms|msecs?|milliseconds|us|min|)|(seconds)"
)
_SECONDS_PER = {"ms": 1e-3, "msec": 1e-3, "msecs": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "min": 60.0}
_SECONDS_PER |= {"s": 1.0, "sec": 1.0, "secs": 1.0}
_COUNTERS = {"", "sample", "samples", "sampleindex", "nseq", "frame", "n", "unnamed0"}
_ENDS_WITHIN_S = 0.1  # Sensors send in packets, so their last samples need not line up.


def read_csv_emg(path: Path, asked: Asked) -> Samples:
    table = Table(path, MAX_BYTES)
    remarks = [f"Left out, as a second table: {name}." for name in table.keep_section("devices")]
    first, channels, ragged, width, counts, stated_rows = read_header(table)
    if (rows := len(table) - first) < stated_rows:
        remarks.append(f"Warning: it has {rows} of the {stated_rows} samples that its header states.")
    if len(channels) > MAX_COLUMNS:
        raise FootliftError(
            f"{path} has {len(channels)} columns. Export a column for each channel, not a row."
        )
    numeric = {
        column
        for row in range(first, min(first + 3, len(table)))
        for column, cell in enumerate(table.row(row))
        if is_number(cell)
    }
    units = {column: _time_unit(each, column) for column, each in enumerate(channels) if column in numeric}
    channels = [_judged(each, units.get(n) is not None, n in numeric) for n, each in enumerate(channels)]
    named = asked.named(path, channels)
    units = {column: unit for column, unit in units.items() if column not in named}
    clocks = {column: unit for column, unit in units.items() if unit is not None}
    counters = [column for column in units if key(channels[column].label) in _COUNTERS - {"", "n"}][:1]
    for column in named:
        channels[column] = channels[column]._replace(unusable="")
    emg = named or [column for column, why in enumerate(reasons(channels)) if why in ("", UNCLEAR)]
    wanted = emg or [column for column in counts if not channels[column].unusable] or counts
    if unknown := [column for column in wanted if column in counts and counts[column].unknown]:
        names = listed(channels[column].name for column in unknown)
        raise FootliftError(
            f"{path} is in {channels[unknown[0]].unit}: {names}. {counts[unknown[0]].unknown}"
        )
    if not emg:
        select(path, channels, asked)  # For its refusal.
    # Each sensor keeps the time of the nearest such column to its left.
    clock_of = {each: max((n for n in clocks if n < each), default=min(clocks)) for each in emg if clocks}
    read = sorted({*emg, *clock_of.values(), *counters})
    stored = table.numbers(first, read, gaps=ragged or len(clocks) > 1, width=width)
    values = dict(zip(read, stored.T, strict=True))
    for column in counts.keys() & emg:
        if (broken := np.flatnonzero(values[column] % 1)).size:
            raise FootliftError(
                f"{table.where(first + broken[0])}: column {column + 1} should hold whole counts. "
                "Save it without thousands marks."
            )
        values[column] -= counts[column].zero
    for column in [each for each in emg if np.isnan(values[each]).all()]:  # Its sensor sent nothing.
        channels[column] = channels[column]._replace(unusable="empty")
        emg.remove(column)
        clock_of.pop(column, None)
    remarks += [words for column in counters for words in _jumps(table, first, values[column])]
    timed = (*emg, *clock_of.values())
    lengths = {column: _length(table, first, column, values[column], column in clocks) for column in timed}
    for column, clock in clock_of.items():
        lengths[column] = min(lengths[column], lengths[clock])
        stated_hz = channels[column].rate_hz
        times = values[clock][: lengths[column]]
        rate_hz = _rate_hz(table, first, times, clocks[clock], stated_hz or asked.rate_hz)
        if stated_hz and rate_hz and not math.isclose(stated_hz, rate_hz, rel_tol=1e-3):
            raise FootliftError(
                f"{path} states {stated_hz:g} Hz for column {column + 1}, but its times give {rate_hz:g} Hz. "
                "Export it again."
            )
        channels[column] = channels[column]._replace(rate_hz=stated_hz or rate_hz)
    selection = select(path, channels, asked)
    shortest, longest = (extreme(lengths[column] for column in selection.indices) for extreme in (min, max))
    if longest - shortest > _ENDS_WITHIN_S * selection.rate_hz:
        raise FootliftError(
            f"The EMG columns of {path} last from {shortest / selection.rate_hz:.1f} to "
            f"{longest / selection.rate_hz:.1f} s. Choose those of one length with --channels."
        )
    if longest > shortest:
        remarks.append(f"Left out, as not in every channel: the last {longest - shortest} samples.")
    starts = [values[clock_of[column]][0] for column in selection.indices if clocks]
    if starts and max(starts) - min(starts) > 2 / selection.rate_hz:
        remarks.append(
            f"Its sensors' times start from {min(starts):g} to {max(starts):g}, and were lined up."
        )
    if not named and shortest > 2 and len(emg) > 1 and (np.diff(values[emg[0]][:shortest]) > 0).all():
        raise FootliftError(
            f"Column {emg[0] + 1} of {path} only rises, so it is not EMG. Head it time_s or sample."
        )
    columns = [read.index(column) for column in selection.indices]
    scales = [counts[column].uv_per_count if column in counts else 1.0 for column in selection.indices]
    if sizes := [f"{counts[column].uv_per_count:.4g}" for column in selection.indices if column in counts]:
        remarks.append(f"A count is {' or '.join(dict.fromkeys(sizes))} uV, as for the maker's EMG sensor.")
    return Samples(stored[:shortest], columns, selection, scales, remarks)


def _time_unit(channel: Channel, column: int) -> str | None:
    """None if it is no time, and empty if it has no unit. The first column's name may be in any language."""
    found = None if channel.unusable else _TIME.fullmatch(key(channel.label))
    stated = key(channel.unit) if key(channel.unit) in _SECONDS_PER else ""
    return (found[1] or found[2] or stated) if found else stated if stated and not column else None


def _jumps(table: Table, first: int, counts: NDArray[np.float64]) -> list[str]:
    """A counter may stand still over a frame's samples, and may wrap."""
    with np.errstate(all="ignore"):
        steps = np.diff(counts)
        least = steps[steps > 0].min(initial=np.inf)
        steps[steps < 0] += np.ptp(counts[~np.isnan(counts)]) + least
        jumps = np.flatnonzero(steps > 1.5 * least)
        samples_per_step = len(counts) / (np.count_nonzero(steps > 0) + 1)
        missing = (steps[jumps] / least - 1).sum() * samples_per_step
    more = f", and {len(jumps) - 1} more times" if len(jumps) > 1 else ""
    return [
        f"At least {missing:.0f} of {missing + len(counts):.0f} samples are missing, "
        f"and the rest were joined: the counter jumps at {table.where(first + row + 1)}{more}."
        for row in jumps[:1]
    ]


def _judged(channel: Channel, is_clock: bool, has_numbers: bool) -> Channel:
    if is_clock or (key(channel.label) in _COUNTERS and not channel.unit):
        return channel._replace(unusable=channel.unusable or TIMING)
    # An EMG column without numbers is a fault to be named by its line.
    may_be_emg = has_numbers or channel.unit or "emg" in key(channel.label)
    return channel if may_be_emg else channel._replace(unusable="without numbers")


def _length(table: Table, first: int, column: int, values: NDArray[np.float64], is_clock: bool) -> int:
    """A slower sensor's column ends early, with empty cells or with times of zero."""
    filled = np.flatnonzero(~np.isnan(values) & ((values != 0) | (not is_clock)))
    length = int(filled[-1]) + 1 if len(filled) else len(values)
    if np.isnan(values[:length]).any():
        row = first + int(np.isnan(values).argmax())
        raise FootliftError(f"{table.where(row)} has no number in column {column + 1}. Fill it in.")
    return length


def _rate_hz(
    table: Table, first: int, times: NDArray[np.float64], unit: str, expected_hz: float | None
) -> float | None:
    """None if the times only count the samples."""
    with np.errstate(over="ignore"):
        steps, span = len(times) - 1, float(times[-1] - times[0])
    if not 1e-9 < span < 1e15 or not np.abs(times).max() < 1e19:
        raise FootliftError(f"Time does not advance in {table.path}. Export it again, in order.")
    if not unit and expected_hz:
        if (np.diff(times) == 1).all():
            return None
        rates_hz = {each: steps / span / _SECONDS_PER[each] for each in ("s", "ms", "us")}
        fitting = (each for each, hz in rates_hz.items() if math.isclose(hz, expected_hz, rel_tol=1e-3))
        unit = next(fitting, "s" if steps / span >= 50 else "ms")
    times_s = (times - times[0]) * _SECONDS_PER.get(unit, 1.0)
    span_s = float(times_s[-1])
    rate_hz = steps / span_s
    off_samples = np.abs(times_s * rate_hz - np.arange(steps + 1))
    # Times that were rounded to a millisecond are allowed; rows that are missing are not.
    if off_samples.max() > max(0.25, 1e-3 * rate_hz if (np.diff(times_s) == 0).any() else 0):
        row = first + 1 + int(np.abs(np.diff(times_s) - 1 / rate_hz).argmax())
        raise FootliftError(
            f"{table.where(row)}: the samples are not evenly spaced in time. "
            "Export them without gaps, or remove the time column and give --rate."
        )
    if not unit and rate_hz < 50:
        raise FootliftError(f"The times in {table.path} have no unit. Head them time_s or time_ms.")
    whole = abs(round(rate_hz) * span_s - steps) <= max(2 * off_samples.max(), 1e-6)
    return float(round(rate_hz)) if whole and rate_hz >= 1 else rate_hz
