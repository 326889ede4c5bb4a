"""A row for each unit: its discharges and smoothed rate, and its action potential at every electrode."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from footlift.emg.frame import FRAME_S
from footlift.therapy.measures import Values
from footlift_lab.drawing import COLOURS, FAINT, INK, RING_ELECTRODES, new_figure, png
from footlift_lab.motor_units.figures import Unit, frame_times_s
from footlift_lab.motor_units.signal import Emg


def plot_units(units: list[Unit], emg: Emg, references: dict[str, Values]) -> bytes:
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
    top_hz, title = (
        float(unit.rate_hz.max()),
        f"Unit {unit.number}, " + ("no ratio" if unit.doubt else unit.quality),
    )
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
