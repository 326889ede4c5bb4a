"""LDA planes laid over one another by Procrustes, since each person's has its own origin, turn and scale."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import orthogonal_procrustes

from footlift.movements import CLASSES
from footlift.therapy.measures import Values
from footlift_lab.drawing import COLOURS, new_figure, png
from footlift_lab.report.separability import Plane, draw_contours

LEAST_CLASSES = 3  # Any two points can be laid on any other two.
_ROUNDS = 10
_MARKERS = "os^vDP*X<>"


class Aligned(NamedTuple):
    plane: Plane
    disparity: float  # The share of the centres' spread that is left after alignment: 0 is the same shape.


def align(planes: Mapping[str, Plane]) -> dict[str, Aligned]:
    """To the mean shape of the centres of the classes that all share; empty if those are too few."""
    shared = [name for name in CLASSES if all(name in plane for plane in planes.values())]
    if len(planes) < 2 or len(shared) < LEAST_CLASSES:
        return {}
    centres = {who: np.array([plane[name].mean(axis=0) for name in shared]) for who, plane in planes.items()}
    target = _standard(next(iter(centres.values())))
    for _ in range(_ROUNDS):
        target = _standard(np.mean([_onto(each, each, target) for each in centres.values()], axis=0))
    aligned = {}
    for who, own in centres.items():
        plane = {name: _onto(points, own, target) for name, points in planes[who].items()}
        aligned[who] = Aligned(plane, float(np.square(_onto(own, own, target) - target).sum()))
    return aligned


def plot_aligned(aligned: Mapping[str, Aligned]) -> bytes:
    figure = new_figure(4.6, 7.5)
    axes = figure.subplots()
    for name in CLASSES:
        if clouds := [each.plane[name] for each in aligned.values() if name in each.plane]:
            draw_contours(axes, name, np.concatenate(clouds))
            axes.plot([], [], color=COLOURS[name], label=name)
    # By their number in the table: the font may lack the letters of a name.
    for number, (plane, _) in enumerate(aligned.values()):
        marker = _MARKERS[number % len(_MARKERS)]
        for name, points in plane.items():
            axes.plot(*points.mean(axis=0), marker, color=COLOURS[name], mec="white", ms=7)
        if len(aligned) <= len(_MARKERS):
            axes.plot([], [], marker, color=COLOURS["rest"], label=f"No. {number + 1}")
    axes.set(xlabel="Aligned component 1", ylabel="Aligned component 2")
    figure.legend(loc="outside right upper")
    return png(figure)


def _standard(centres: Values) -> Values:
    centred = centres - centres.mean(axis=0)
    return np.asarray(centred / np.linalg.norm(centred))


def _onto(points: Values, centres: Values, target: Values) -> Values:
    """Moved as `centres` must be to lie best on `target`."""
    middle = centres.mean(axis=0)
    turn, fit = orthogonal_procrustes(centres - middle, target)
    return np.asarray((points - middle) @ turn * fit / np.square(centres - middle).sum())
