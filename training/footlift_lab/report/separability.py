"""How far apart the cued classes lie: the LDA plane, and the offline confusion matrix."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.learning.dataset import MIN_WINDOWS, split_in_time
from footlift.movements import CLASSES
from footlift.therapy.fit import Shares
from footlift.therapy.measures import Values
from footlift_lab.drawing import COLOURS
from footlift_lab.report.signals import Signals

CONTOURS_HOLD = (0.9, 0.5)  # Of each class's windows.
_MOST_FITTED = 20_000  # Neighbouring windows share most of their samples, so more would add nothing.
_MOST_DRAWN = 1000
_BINS = 48

Plane = dict[str, Values]  # For each class, points by two components.


@dataclass(frozen=True)
class Separability:
    plane: Plane
    shares: Shares

    @property
    def accuracy(self) -> float:
        """The mean over the classes, so that a long rest does not outweigh the movements."""
        return float(np.mean([answers[name] for name, answers in self.shares.items()]))


def separability(signals: Signals) -> Separability | None:
    """None without a good channel, or without enough of two classes."""
    enough = np.flatnonzero(np.bincount(signals.labels) >= MIN_WINDOWS)
    if len(enough) < 2 or not signals.good:
        return None
    kept = np.isin(signals.labels, enough)
    rms_uv, labels = signals.rms_uv[kept][:, signals.good], signals.labels[kept].astype(np.intp)
    training, testing = split_in_time(labels, LONG_WINDOW_FRAMES)
    rows = _thinned(np.flatnonzero(training), _MOST_FITTED)
    lda = LinearDiscriminantAnalysis().fit(rms_uv[rows].astype(np.float64), labels[rows])
    decoded = lda.predict(rms_uv[testing])
    shares = {
        CLASSES[cued]: {
            name: float(np.mean(decoded[labels[testing] == cued] == index))
            for index, name in enumerate(CLASSES)
        }
        for cued in enough
    }
    drawn = {CLASSES[cued]: rms_uv[_thinned(np.flatnonzero(labels == cued), _MOST_DRAWN)] for cued in enough}
    return Separability(_projected(lda, drawn), shares)


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[:: math.ceil(len(rows) / most)]


def _projected(lda: LinearDiscriminantAnalysis, drawn: dict[str, np.ndarray]) -> Plane:
    rms_uv = np.concatenate(list(drawn.values()))
    points = lda.transform(rms_uv)[:, :2]
    if points.shape[1] == 1:  # Two classes have one discriminant. The second axis is the largest spread left.
        centred, first = rms_uv - rms_uv.mean(axis=0), points - points.mean()
        left = centred - first @ np.linalg.lstsq(first, centred)[0]
        second = np.linalg.svd(left, full_matrices=False)[0][:, 0] * len(left) ** 0.5
        points = np.column_stack([points, second])
    ends = np.cumsum([len(each) for each in drawn.values()])
    return dict(zip(drawn, np.split(points, ends[:-1]), strict=True))


def draw_contours(axes: Axes, name: str, points: Values) -> None:
    """A kernel density on a grid of the class's own, since rest is a speck beside a movement."""
    low, high = np.percentile(points, [0.5, 99.5], axis=0)
    margin = 0.4 * (high - low) + 1e-6
    counts, (x, y) = np.histogramdd(points, _BINS, np.column_stack([low - margin, high + margin]).tolist())
    density = gaussian_filter(counts, _BINS / 22)
    ordered = np.sort(density, axis=None)[::-1]
    levels = ordered[np.searchsorted(np.cumsum(ordered) / ordered.sum(), CONTOURS_HOLD)]
    centres = [(edges[1:] + edges[:-1]) / 2 for edges in (x, y)]
    contours = axes.contour(
        *centres, density.T, np.unique(levels), colors=COLOURS[name], linewidths=(0.7, 1.4)
    )
    contours.sticky_edges.x.clear()
    contours.sticky_edges.y.clear()
