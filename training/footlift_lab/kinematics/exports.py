"""The CSV exports of OptiTrack Motive and DeepLabCut: each one's header, then the rows that they share."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.therapy.measures import Values
from footlift_lab.kinematics.markers import Markers, matching
from footlift_lab.tables import Table, is_number, key

MAX_BYTES = 250_000_000
RATE_HZ = (10.0, 2000.0)
_SAME_RATE = 0.01  # As a share.
_ROUNDING_S = 0.001  # Of Motive's times.
MIN_FRAMES, MAX_FRAMES = 20, 2_000_000
# Markers that nobody named serve only to rebuild a hidden one, which takes one that is often seen.
LEAST_SHARE = 0.1
MOST_UNNAMED = 500
_SAMPLED_ROWS = 400
_LARGEST = 1e12  # Far beyond any room or count of frames, and far from overflowing.
_MEASURED = re.compile(r"[1-9]")  # Not empty, NaN or zero, which are the ways to write an occlusion.

Columns = dict[str, list[tuple[int, ...]]]  # For each name, a column per axis, as often as the name occurs.


class Frames(NamedTuple):
    first_row: int
    start: int  # The first frame's number.
    step: int  # Above 1 if only every so many frames were exported.
    places: NDArray[np.intp]  # Where each row belongs, since frames may have been dropped.


def open_table(path: Path) -> Table:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise FootliftError(
            f"{path} is larger than the limit of {MAX_BYTES / 1e6:g} MB. "
            "Export a shorter part, or from Motive without unlabelled markers."
        )
    return Table(path, MAX_BYTES)


def read_markers(
    table: Table, wanted: Sequence[str], fps: float | None, min_likelihood: float
) -> Markers | None:
    """None if it is neither program's. Those that are `wanted` have positions, however seldom seen."""
    if not 0 <= min_likelihood <= 1:
        raise FootliftError(f"--min-likelihood is {min_likelihood:g}. Give 0 to 1, such as 0.6.")
    for index in table.head():
        keys = table.keys(index)
        if keys[:1] == ["coords"] and index:
            return _deeplabcut(table, index, wanted, fps, min_likelihood)
        if (
            keys[:1] == ["frame"]
            and keys[1:2] in (["timeseconds"], ["time"])
            and index > 1
            and {*"xyz"} <= {*keys}
        ):
            return _motive(table, index, wanted, fps)
    return None


def _motive(table: Table, axes_row: int, wanted: Sequence[str], fps: float | None) -> Markers:
    columns, frames = _motive_columns(table, axes_row), _read_frames(table, axes_row + 1)
    times_s, stated = read_numbers(table, frames.first_row, [1])[:, 0], _stated(table, axes_row)
    rate_hz = checked_rate(table, _motive_rate_hz(table, frames, times_s, stated))
    if fps is not None and not abs(fps - rate_hz) <= _SAME_RATE * rate_hz:
        raise FootliftError(f"{table.path} has {rate_hz:.5g} frames a second, not {fps:g}. Leave --fps out.")
    positions = _read_tracks(table, frames, columns, wanted)
    for position in positions.values():
        position[(position == 0).all(axis=1)] = np.nan  # How some versions write an occlusion.
    summary = _summary(frames, rate_hz, columns, positions)
    if (counted := stated.get("totalexportedframes", len(times_s))) != len(times_s):
        summary += f" The header counts {counted:g} frames."
    return Markers(table.path, list(columns), positions, float(times_s[0]), rate_hz, summary)


def _motive_columns(table: Table, axes_row: int) -> Columns:
    labelled = {key(label): n for n in range(axes_row) for label in table.row(n)[:2]}
    types_row = labelled.get("type", axes_row - 4)
    if types_row < 0:
        raise FootliftError(
            f"{table.path} lacks Motive's rows of types and names. Export it with its header."
        )
    names = table.row(labelled.get("name", types_row + 1))
    cells = zip(table.keys(types_row), names, table.keys(axes_row - 1), table.keys(axes_row), strict=False)
    measured: list[tuple[int, str, str]] = []
    solved: list[tuple[int, str, str]] = []
    for column, (kind, name, quantity, axis) in enumerate(cells):
        if "marker" in kind and quantity == "position":
            (measured if kind == "marker" else solved).append((column, name, axis))
    # A solved marker of a rigid body or a bone has the name of the measured one, which is to win.
    if columns := _columns_of(solved, "xyz") | _columns_of(measured, "xyz"):
        return columns
    raise FootliftError(
        f"{table.path} has no marker with X, Y and Z, and rigid bodies or bones will not do. "
        "Export it from Motive with Markers switched on."
    )


def _stated(table: Table, axes_row: int) -> dict[str, float]:
    """The numbers in Motive's first row, in which names and values alternate."""
    row = next((table.row(n) for n in range(axes_row) if key(table.cell(n, 0)) == "formatversion"), [])
    pairs = ((key(name), value) for name, value in itertools.pairwise(row) if is_number(value))
    return {name: float(value.replace(",", ".").replace("−", "-")) for name, value in pairs}


def _motive_rate_hz(table: Table, frames: Frames, times_s: Values, stated: dict[str, float]) -> float:
    duration_s, intervals = float(times_s[-1] - times_s[0]), int(frames.places[-1])
    if duration_s < _ROUNDING_S:
        raise FootliftError(f"The times in {table.path} do not rise. Export it from Motive again.")
    timed_hz, header_hz = intervals / duration_s, stated.get("exportframerate", 0)
    if not header_hz > 0:
        return timed_hz
    # Rows that were thinned out after the export are still numbered at the header's rate.
    rate_hz = min(header_hz, header_hz / frames.step, key=lambda each: abs(each - timed_hz))
    if abs(rate_hz - timed_hz) > _SAME_RATE * timed_hz:
        raise FootliftError(
            f"The header of {table.path} states {header_hz:g} frames a second, but its times give "
            f"{timed_hz:.5g}. Export it from Motive again."
        )
    return rate_hz if abs(intervals / rate_hz - duration_s) <= _ROUNDING_S else timed_hz


def _deeplabcut(
    table: Table, axes_row: int, wanted: Sequence[str], fps: float | None, min_likelihood: float
) -> Markers:
    if len(table) > axes_row + 1 and not is_number(table.cell(axes_row + 1, 0)):
        raise FootliftError(f"{table.path} holds labelled images. Give the CSV of an analysed video.")
    # A triangulated file has z in place of the likelihood, which was applied to each camera's points.
    axes = ["x", "y", *(axis for axis in ("z", "likelihood") if axis in table.keys(axes_row))]
    columns, frames = _deeplabcut_columns(table, axes_row, axes), _read_frames(table, axes_row + 1)
    if fps is None:
        raise FootliftError(f"{table.path} does not state the video's frame rate. Give it with --fps.")
    rate_hz, dimensions = checked_rate(table, fps / frames.step), 2 + ("z" in axes)
    positions, likelihoods = {}, {}
    for name, values in _read_tracks(table, frames, columns, wanted).items():
        position, stated = values[:, :dimensions], values[:, dimensions:]
        # A negative likelihood stands for a point that was not found at all.
        likelihood = np.ones(len(values)) if np.isnan(stated).all() else stated[:, 0]
        likelihoods[name] = np.where((likelihood < 0) | np.isnan(position).any(axis=1), np.nan, likelihood)
        positions[name] = np.where(likelihoods[name][:, None] >= min_likelihood, position, np.nan)
    summary, start_s = _summary(frames, rate_hz, columns, positions), frames.start / fps
    return Markers(
        table.path, list(columns), positions, start_s, rate_hz, summary, likelihoods, min_likelihood
    )


def _deeplabcut_columns(table: Table, axes_row: int, axes: Sequence[str]) -> Columns:
    name_rows = [
        table.row(n) for n in range(axes_row) if key(table.cell(n, 0)) in ("individuals", "bodyparts")
    ]
    cells = enumerate(zip(table.keys(axes_row), *name_rows, strict=False))
    headings = ((column, ":".join(names), axis) for column, (axis, *names) in cells if all(names))
    if columns := _columns_of(headings, axes):
        return columns
    raise FootliftError(
        f"{table.path} has no row of bodyparts with {', '.join(axes)}. Give the CSV as DeepLabCut wrote it."
    )


def checked_rate(table: Table, rate_hz: float) -> float:
    if not RATE_HZ[0] <= rate_hz <= RATE_HZ[1]:
        raise FootliftError(
            f"{table.path} would have {rate_hz:g} frames a second. Give {RATE_HZ[0]:g} to {RATE_HZ[1]:g}."
        )
    return float(rate_hz)


def _summary(frames: Frames, rate_hz: float, columns: Columns, positions: dict[str, Values]) -> str:
    length, dimensions = next(iter(positions.values())).shape
    summary = (
        f"Read {len(frames.places)} frames at {rate_hz:.5g} Hz ({length / rate_hz:.1f} s) "
        f"of {len(positions)} markers in {dimensions}D"
    )
    left_out = len(columns) - len(positions)
    return summary + (f", and left out {left_out} that are seldom seen." if left_out else ".")


def _columns_of(headings: Iterable[tuple[int, str, str]], axes: Sequence[str]) -> Columns:
    """From each column's number, marker and axis. A marker that lacks an axis is none."""
    found: dict[str, dict[str, list[int]]] = {}
    for column, name, axis in headings:
        found.setdefault(name, {}).setdefault(axis, []).append(column)
    return {
        name: list(zip(*(own[axis] for axis in axes), strict=False))
        for name, own in found.items()
        if name and own.keys() >= set(axes)
    }


def _read_frames(table: Table, first_row: int) -> Frames:
    if len(table) - first_row < MIN_FRAMES:
        raise FootliftError(
            f"{table.path} has {len(table) - first_row} frames, and needs {MIN_FRAMES}. Export a longer part."
        )
    numbers = read_numbers(table, first_row, [0])[:, 0]
    wrong = (numbers % 1 != 0) | (np.diff(numbers, prepend=-np.inf) <= 0)
    if wrong.any():
        row = int(wrong.argmax())
        raise FootliftError(
            f"{table.where(first_row + row)}: {numbers[row]:g} is not the number of a later frame. "
            "Keep one take to a file, with its rows in order."
        )
    counted = (numbers - numbers[0]).astype(np.int64)
    step = int(np.gcd.reduce(counted))
    if counted[-1] // step >= min(MAX_FRAMES, 4 * len(numbers)):
        raise FootliftError(f"{table.path} skips most frames, or has over {MAX_FRAMES}. Export another part.")
    return Frames(first_row, int(numbers[0]), step, counted // step)


def _read_tracks(table: Table, frames: Frames, columns: Columns, wanted: Sequence[str]) -> dict[str, Values]:
    """Frames by axes, for the markers that are `wanted` or often seen.

    Motive gives each stray reflection columns of its own, so a long take is nearly all empty cells.
    """
    names = list(columns)
    asked = {found for name in wanted for found in matching(names, name)[:2]}
    for name in sorted(asked):
        if len(columns[name]) > 1:
            raise FootliftError(f"{table.path} has {len(columns[name])} markers {name[:60]!r}. Rename them.")
    chosen = asked | set(_often_seen(table, frames.first_row, columns))
    taken = [name for name in names if name in chosen] or names[:1]
    picked = [column for name in taken for column in columns[name][0]]
    values = np.full((frames.places[-1] + 1, len(picked)), np.nan)
    values[frames.places] = read_numbers(table, frames.first_row, picked, gaps=True)
    return dict(zip(taken, np.split(values, len(taken), axis=1), strict=True))


def read_numbers(table: Table, first_row: int, columns: Sequence[int], gaps: bool = False) -> Values:
    values = table.numbers(first_row, columns, gaps)
    if (huge := (values > _LARGEST) | (values < -_LARGEST)).any():
        row, column = np.argwhere(huge)[0]
        raise FootliftError(
            f"{table.where(first_row + row)}: {values[row, column]:g} is far too large. Correct it."
        )
    return values


def _often_seen(table: Table, first_row: int, columns: Columns) -> list[str]:
    owners = {column: name for name, sets in columns.items() for column in sets[0][:2]}
    rows = np.unique(np.linspace(first_row, len(table) - 1, _SAMPLED_ROWS).astype(int)).tolist()
    counts: Counter[str] = Counter()
    for cells in map(table.row, rows):
        filled = itertools.compress(range(len(cells)), cells)
        counts.update({owners[n] for n in filled if n in owners and _MEASURED.search(cells[n])})
    often = sorted((-count, name) for name, count in counts.items() if count >= LEAST_SHARE * len(rows))
    return [name for _, name in often[:MOST_UNNAMED]]
