"""A decomposition as tables and as a plot, and reading the discharges back after a person has edited them."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.spreadsheet import Cell
from footlift.therapy.measures import Values
from footlift_lab.drawing import COLOURS, FAINT, INK, RING_ELECTRODES, new_figure, png
from footlift_lab.motor_units.figures import Unit, frame_times_s
from footlift_lab.motor_units.signal import Emg
from footlift_lab.motor_units.trains import Train, offsets
from footlift_lab.tables import Table

MAX_BYTES = 20_000_000
MAX_UNITS = 200
Rows = list[list[Cell]]


def read_discharges(path: Path, emg: Emg) -> dict[int, Train]:
    """A row is struck out by deleting it, or by emptying either of its cells."""
    table = Table(path, MAX_BYTES)
    header, columns = table.header(["unit"], ["time_s"])
    trains: dict[int, set[int]] = {}
    for index, (unit, time_s) in enumerate(table.numbers(header + 1, columns, gaps=True), header + 1):
        if np.isnan(unit) or np.isnan(time_s):
            continue
        if not (unit == int(unit) and 0 <= unit < 1e6):
            raise FootliftError(f"{table.where(index)}: {unit:g} is not a unit's number. Use whole numbers.")
        if not 0 <= time_s - emg.start_s + 0.5 / emg.rate_hz < emg.duration_s:
            raise FootliftError(
                f"{table.where(index)}: {time_s:g} s is outside the signal. "
                "Give the recording, --start and --end that the table was made from."
            )
        trains.setdefault(int(unit), set()).add(round((time_s - emg.start_s) * emg.rate_hz))
    if len(trains) > MAX_UNITS:
        raise FootliftError(f"{path} has {len(trains)} units, and the limit is {MAX_UNITS}. Remove some.")
    return {unit: np.array(sorted(trains[unit])) for unit in sorted(trains)}


def discharge_rows(units: list[Unit]) -> Rows:
    return [["unit", "time_s"], *([unit.number, round(at, 6)] for unit in units for at in unit.times_s)]


def unit_rows(units: list[Unit]) -> Rows:
    of_train = ["discharges", "pnr_db", "first_s", "last_s", "rate_hz", "interval_cv", "peak_to_peak_uv"]
    of_task = ["movement", "correlation", "phase_variance", "task_modulated"]
    rows: Rows = [["unit", *of_train, *of_task]]
    for unit in units:
        intervals_s, follows = unit.intervals_s, unit.modulation
        rate = (1 / intervals_s.mean(), intervals_s.std() / intervals_s.mean()) if len(intervals_s) else None
        figures = [len(unit.times_s), unit.pnr_db, *unit.times_s[[0, -1]], *(rate or (np.nan, np.nan))]
        figures.append(np.ptp(unit.potential_uv, axis=0).max())
        row: list[Cell] = [unit.number, *(round(float(value), 3) for value in figures)]
        if follows:
            row += [follows.movement, round(follows.correlation, 3), round(follows.phase_variance, 3)]
        rows.append(row + (["yes" if follows.is_modulated else "no"] if follows else [None] * 4))
    return rows


def rate_rows(units: list[Unit], emg: Emg) -> Rows:
    values = np.column_stack([frame_times_s(emg), *(unit.rate_hz for unit in units)])
    return [["time_s", *(f"unit_{unit.number}_hz" for unit in units)], *values.round(3).tolist()]


def potential_rows(units: list[Unit], emg: Emg) -> Rows:
    channels = range(1, emg.samples_uv.shape[1] + 1)
    rows: Rows = [["unit", "time_ms", *(f"channel_{number}_uv" for number in channels)]]
    for unit in units:
        values = np.column_stack([offsets(emg.rate_hz) / emg.rate_hz * 1000, unit.potential_uv])
        rows += [[unit.number, *row] for row in values.round(2).tolist()]
    return rows


def plot_units(units: list[Unit], emg: Emg, references: dict[str, Values]) -> bytes:
    """A row for each unit: its discharges and smoothed rate, and its action potential at every electrode."""
    figure = new_figure(0.6 + 1.35 * max(len(units), 1), 12)
    if not units:
        figure.text(0.5, 0.5, "No motor units", ha="center")
        return png(figure)
    rows = figure.subplots(len(units), 2, squeeze=False, sharex="col")
    for (left, right), unit in zip(rows, units, strict=True):
        _draw_rate(left, unit, frame_times_s(emg), references)
        _draw_potential(right, unit)
    rows[-1, 0].set_xlabel("Time (s)")
    rows[-1, 1].set_xlabel("Electrode, 16 to a row; 60 ms each")
    return png(figure)


def _draw_rate(axes: Axes, unit: Unit, at_s: Values, references: dict[str, Values]) -> None:
    top_hz = float(unit.rate_hz.max())
    title = f"Unit {unit.number}, " + ("no ratio" if unit.doubt else unit.quality)
    if follows := unit.modulation:
        level = references[follows.movement]
        colour = COLOURS[follows.movement]
        axes.fill_between(np.arange(len(level)) * FRAME_S, level * top_hz, color=colour, alpha=0.2, lw=0)
        verdict = "task-modulated" if follows.is_modulated else "not task-modulated"
        title += f", {verdict} (r = {follows.correlation:.2f} with {follows.movement})"
    axes.plot(at_s, unit.rate_hz, color=INK)
    axes.vlines(unit.times_s, -0.22 * top_hz, -0.05 * top_hz, color=INK, lw=0.4)
    axes.set(title=title, ylabel="Rate (Hz)", xlim=(at_s[0], at_s[-1]))


def _draw_potential(axes: Axes, unit: Unit) -> None:
    size_uv = float(np.ptp(unit.potential_uv, axis=0).max())
    across = np.linspace(-0.45, 0.45, len(unit.potential_uv))
    rows, places = np.divmod(np.arange(unit.potential_uv.shape[1]), RING_ELECTRODES)
    lines = [
        np.column_stack([place + 1 + across, values / (size_uv or 1) - row])
        for row, place, values in zip(rows, places, unit.potential_uv.T, strict=True)
    ]
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=0.7))
    axes.autoscale()
    axes.set_yticks(-np.unique(rows), [f"{row * RING_ELECTRODES + 1}–" for row in np.unique(rows)])
    axes.set(title=f"Action potential, up to {size_uv:.0f} µV", xticks=places[:RING_ELECTRODES] + 1)
    axes.spines[:].set_color(FAINT)
