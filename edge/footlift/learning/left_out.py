"""Movements that were recorded and left out. A model that never met one answers it with a kept one's muscle.

So each is learnt as an `ignored` class, unless that would cost rest or a kept movement its own answer.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from footlift.learning.dataset import MIN_WINDOWS, Windows
from footlift.learning.export import Fitted
from footlift.learning.survey import Survey
from footlift.therapy.fit import MOSTLY, OFTEN
from footlift.therapy.results import ABOVE_REST, above_rest


def weak(found: Survey, windows: Windows) -> list[str]:
    """The movements that are hardly above rest, or too short to learn."""

    def firmest_uv(label: int) -> NDArray[np.float64]:
        own = windows.only(windows.labels == label)
        return own.only(own.levels == own.levels.max()).rms_uv

    return [
        name
        for label, name in enumerate(found.all_classes[1:], 1)
        if np.sum(windows.labels == label) < MIN_WINDOWS
        or above_rest(firmest_uv(label), firmest_uv(0)) < ABOVE_REST
    ]


def rivals(found: Survey, confusion: NDArray[np.intp]) -> list[str]:
    """The ignored movements that are so like a kept one that it would fail the fit check."""
    shares, kept = confusion / confusion.sum(axis=1, keepdims=True), len(found.classes)
    mixed_up = (shares + shares.T)[kept:, 1:kept].max(axis=1)
    return [name for name, share in zip(found.ignored, mixed_up, strict=True) if share > 1 - MOSTLY]


def without(found: Survey, windows: Windows, unwanted: Collection[str]) -> tuple[Survey, Windows]:
    """Only ignored movements go."""
    fewer = replace(found, ignored=tuple(name for name in found.ignored if name not in unwanted))
    names = fewer.all_classes
    labels = np.array([names.index(name) if name in names else -1 for name in found.all_classes])
    return fewer, replace(windows, labels=labels[windows.labels]).only(labels[windows.labels] >= 0)


def taken_for_kept(fitted: Fitted, found: Survey, windows: Windows, name: str) -> list[tuple[str, str]]:
    """Each kept movement that the model answers this unlearnt one with, paired with it."""
    decoded = fitted.decide(windows.rms_uv[windows.labels == found.all_classes.index(name)])
    kept = enumerate(found.classes[1:], 1)
    return [(movement, name) for label, movement in kept if np.sum(decoded == label) > OFTEN * len(decoded)]
