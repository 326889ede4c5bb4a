"""The pictures of one recording."""

import numpy as np
from matplotlib.axes import Axes

from footlift.emg.frame import FRAME_S
from footlift.movements import END_POINTS, MOVEMENTS, REST
from footlift.store.recordings.reader import Tracks
from footlift.therapy.measures import bridged
from footlift.therapy.run import Run
from footlift.therapy.tasks import zone
from footlift_lab.drawing import COLOURS, CURRENT, FAINT, INK, new_figure, png
from footlift_lab.report.separability import Plane, draw_contours

_AXES = {1: "Down – up", 0: "Out – in"}
_ROW_IN, _ABOVE_IN, _BELOW_IN = 1.25, 0.3, 0.45


def plot_plane(plane: Plane) -> bytes:
    figure = new_figure(3.3, 4.6, fitted=False)
    axes = figure.add_axes((0.13, 0.14, 0.85, 0.7))
    for name, points in plane.items():
        axes.plot(*points[::3].T, ".", ms=1.5, alpha=0.4, color=COLOURS[name])
        axes.plot([], [], color=COLOURS[name], label=name)
        draw_contours(axes, name, points)
    axes.set(xlabel="Component 1", ylabel="Component 2" if len(plane) > 2 else "Largest remaining spread")
    axes.locator_params(nbins=4)
    figure.legend(loc="upper right", ncols=3, columnspacing=1, handlelength=1.2)
    return png(figure)


def plot_run(run: Run, tracks: Tracks, fault_frames: list[int]) -> bytes:
    """Cursor against reference on each axis that is in use, and the current below them."""
    in_use = run.reference.any(axis=0) | (np.abs(run.cursor).max(axis=0) > 0.1)
    shown, stimulated = [axis for axis in _AXES if in_use[axis]] or [1], bool(run.current_ma.any())
    height_in = _ROW_IN * (len(shown) + stimulated) + _ABOVE_IN + _BELOW_IN
    figure, times_s = new_figure(height_in, fitted=False), np.arange(len(run.cursor)) * FRAME_S
    figure.subplots_adjust(0.07, _BELOW_IN / height_in, 0.99, 1 - _ABOVE_IN / height_in, hspace=0.12)
    rows = figure.subplots(len(shown) + stimulated, sharex=True, squeeze=False)[:, 0]
    for axes, axis in zip(rows, shown, strict=False):
        if run.start.task == "target":
            _draw_zones(axes, run, axis)
        if run.reference.any():
            axes.plot(times_s, run.reference[:, axis], color=FAINT, lw=2.5, label="Reference")
        axes.plot(times_s, run.cursor[:, axis], color=INK, lw=0.9, label="Cursor")
        axes.set(ylabel=_AXES[axis], ylim=(-1.1, 1.1), yticks=(-1, 0, 1))
    if stimulated:
        _draw_bursts(rows[-1], run)
    gap_frames = np.flatnonzero(tracks["lost_samples"])
    for label, marker, frames in (("Gap", "v", gap_frames), ("Fault", "X", fault_frames)):
        if len(frames):
            at_s = np.multiply(frames, FRAME_S)
            rows[0].plot(at_s, 0 * at_s + 1.1, marker, color="#c00000", clip_on=False, label=label)
    rows[-1].set(xlabel="Time (s)", xlim=(0, len(times_s) * FRAME_S))
    rows[-1].locator_params("x", nbins=6)
    named = {
        label: handle
        for axes in rows
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(named.values(), named, loc="upper right", ncols=len(named), borderaxespad=0.1)
    return png(figure)


def _draw_zones(axes: Axes, run: Run, axis: int) -> None:
    for cue in run.cues:
        if cue.movement != REST and (sign := END_POINTS[cue.movement][axis]):
            low, high = sign * np.array(zone(cue.level, run.settings))
            span_s = (cue.start_s, cue.start_s + cue.duration_s)
            axes.fill_between(span_s, low, high, color=COLOURS["inversion"], alpha=0.2, lw=0, label="Target")


def _draw_bursts(axes: Axes, run: Run) -> None:
    currents_ma, channels = (bridged(track, run.state) for track in (run.current_ma, run.channel))
    changes = np.flatnonzero(np.diff(currents_ma, prepend=-1) != 0)
    edges_s = np.append(changes, len(run.current_ma)) * FRAME_S
    movements = {run.settings.of(name).channel: name for name in MOVEMENTS if run.settings.of(name).max_ma}
    for channel in np.unique(run.channel[run.current_ma > 0]).astype(int):
        name = movements.get(channel, f"channel {channel}")
        current_ma = np.where(channels[changes] == channel, currents_ma[changes], 0)
        axes.stairs(current_ma, edges_s, fill=True, color=COLOURS.get(name, CURRENT), label=f"Bursts, {name}")
    axes.set(ylabel="Current (mA)")
