"""A measure's picture: a line for each patient, and beside it their changes with the mean's interval."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from footlift.settings.assessments import END, FOLLOW_UP, POINTS
from footlift_lab.drawing import COLOURS, FAINT, INK, new_figure, png
from footlift_lab.outcomes.study import Result

_STYLES = list(zip([*COLOURS.values()][1:], "os^D", strict=True))
_UNGROUPED = (COLOURS["rest"], "v")
_MOST_NAMED = 14
_LABEL_HEIGHT = 0.062  # Of the axes.


def plot_result(result: Result) -> bytes:
    figure, variable = new_figure(2.9, fitted=False), result.variable
    lines, changes = figure.add_axes((0.07, 0.1, 0.52, 0.86)), figure.add_axes((0.69, 0.1, 0.3, 0.86))
    styles = dict.fromkeys(result.series, _UNGROUPED if result.groups else _STYLES[0])
    for place, patients in enumerate(result.groups.values()):
        styles |= dict.fromkeys(patients, _STYLES[place % len(_STYLES)])
    _draw_lines(lines, result, styles)
    _draw_changes(changes, result, styles)
    unit = {"deg": "°", "share": "%"}.get(variable.unit, variable.unit)
    for axes, name in ((lines, "Value"), (changes, "Change to the end")):
        axes.set_ylabel(f"{name} ({unit})" if unit else name)
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=variable.is_grade, steps=[1, 2, 5, 10]))
        if variable.unit == "share":
            axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    return png(figure)


def _draw_lines(axes: Axes, result: Result, styles: dict[str, tuple[str, str]]) -> None:
    points = POINTS if any(FOLLOW_UP in each.values for each in result.series.values()) else POINTS[:2]
    ends: dict[int, list[tuple[float, str]]] = {}
    # Each line is moved a little to the side, since patients with equal grades would hide each other.
    shifts = np.linspace(-0.035, 0.035, len(result.series))
    for shift, (name, series) in zip(shifts, result.series.items(), strict=True):
        if own := [(place, series.values[at]) for place, at in enumerate(points) if at in series.values]:
            (colour, marker), counts = styles[name], series.change(END) is not None
            axes.plot(
                [place + shift for place, _ in own],
                [value for _, value in own],
                color=colour,
                marker=marker,
                ms=4.5,
                mfc=colour if counts else "white",
                alpha=0.85,
            )
            # A name stands where no line of its own runs: after the last point, or before a lone baseline.
            ends.setdefault(own[-1][0], []).append((own[-1][1], name))
    axes.set(
        xticks=range(len(points)),
        xticklabels=[at.capitalize() for at in points],
        xlim=(-0.3, len(points) - 0.6),
    )
    axes.margins(y=0.08)
    low, high = axes.get_ylim()
    for place, named in ends.items() if sum(map(len, ends.values())) <= _MOST_NAMED else ():
        named.sort()
        heights = _apart([(value - low) / (high - low) for value, _ in named])
        for (_, name), height in zip(named, heights, strict=True):
            x, side = (place + 0.07, "left") if place else (-0.07, "right")
            axes.text(
                x,
                height,
                name[:10],
                transform=axes.get_xaxis_transform(),
                ha=side,
                va="center",
                size=8,
                color=styles[name][0],
            )


def _apart(heights: list[float]) -> list[float]:
    """Rising heights, moved as little as keeps their labels from touching."""
    steps = np.arange(len(heights)) * _LABEL_HEIGHT
    packed = np.array(heights) - steps
    middle = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    return list(middle.clip(0.02, 0.98 - steps[-1]) + steps)


def _draw_changes(axes: Axes, result: Result, styles: dict[str, tuple[str, str]]) -> None:
    columns = [("All", result.changes(), result.overall[END])]
    if len(result.within) > 1:
        columns += [
            (name, result.changes(END, result.groups[name]), own) for name, own in result.within.items()
        ]
    if least_deg := result.variable.detectable_deg:
        axes.axhspan(-least_deg[1], least_deg[1], color=FAINT, alpha=0.25, lw=0)
    axes.axhline(0, color=FAINT, lw=1)
    for place, (_, changes, found) in enumerate(columns):
        for x, (name, change) in zip(np.linspace(-0.3, 0, len(changes)), changes.items(), strict=True):
            axes.plot(place + x, change, color=styles[name][0], marker=styles[name][1], ms=4, alpha=0.85)
        if found.low is not None and found.high is not None:
            axes.plot([place + 0.2] * 2, [found.low, found.high], color=INK, lw=1.6)
        if found.mean is not None:
            axes.plot(place + 0.2, found.mean, "_", color=INK, ms=11, mew=2.4)
    names = [name if len(name) <= 12 else f"{name[:11]}…" for name, _, _ in columns]
    axes.set(xticks=range(len(columns)), xticklabels=names, xlim=(-0.6, len(columns) - 0.4))
