"""Marker positions: finding a marker by the name that a person gives, and undoing a camera's slant."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from footlift.errors import FootliftError
from footlift.therapy.measures import Values
from footlift_lab.tables import key

_UNLABELLED = re.compile(r"unlabell?ed", re.IGNORECASE)
_LISTED = 40
_NUMBER = r"(-?\d+(?:\.\d+)?)"
_LEAST_SINE = 0.2  # Of the corner in the picture; below it the camera looks along the plane.


@dataclass(frozen=True)
class Markers:
    path: Path
    names: list[str]  # All in the file. Those that are seldom seen have positions only if asked for.
    positions: dict[str, Values]  # Frames by two or three axes; NaN where a marker was not seen.
    start_s: float
    rate_hz: float
    summary: str  # What was read, in words.
    likelihoods: dict[str, Values] = field(default_factory=dict)  # Of each point that has coordinates.
    min_likelihood: float = 0.0

    @property
    def times_s(self) -> Values:
        return self.start_s + np.arange(len(next(iter(self.positions.values())))) / self.rate_hz

    @property
    def is_video(self) -> bool:
        return bool(next(iter(self.positions.values())).shape[1] == 2)

    def named(self, name: str, option: str) -> str:
        found = matching(self.names, name)
        if len(found) > 1:
            raise FootliftError(f"{name!r} could be {listed(found)} in {self.path}. Give the whole name.")
        if found:
            return found[0]
        labelled = [each for each in self.names if not is_unlabelled(each)]
        if not labelled:
            raise FootliftError(
                f"{self.path} has no marker {name[:40]!r}, since none is labelled. "
                f"Label them in Motive, or choose with {option} from {listed(self.positions)}."
            )
        strays = len(self.names) - len(labelled)
        raise FootliftError(
            f"{self.path} has no marker {name[:40]!r}. Choose with {option} from {listed(labelled)}"
            + (f", or the {strays} unlabelled." if strays else ".")
        )

    def unlikely(self, names: Sequence[str]) -> Values:
        """Of each frame that only `min_likelihood` keeps from showing all these, the least likelihood."""
        if not self.likelihoods:
            return np.empty(0)
        least = np.min([self.likelihoods[name] for name in names], axis=0)
        return np.asarray(least[least < self.min_likelihood])

    def unlikely_error(self, names: Sequence[str]) -> FootliftError:
        # Rounded down, so that the value which is advised does let the points in.
        enough = np.floor(np.percentile(self.unlikely(names), 10, method="lower") * 100) / 100
        doubted = [name for name in dict.fromkeys(names) if len(self.unlikely([name]))]
        return FootliftError(
            f"In {self.path} the likelihood of {listed(doubted)} is too often under "
            f"{self.min_likelihood:g}. If the points sit right in the labelled video, "
            f"give --min-likelihood {enough:g}; if not, train the network further."
        )


def matching(names: Sequence[str], name: str) -> list[str]:
    """Motive puts the marker set before a name, and DeepLabCut the individual; that may be left out."""
    if name in names:
        return [name]
    wanted = key(name)
    whole = [each for each in names if key(each) == wanted]
    return whole or [each for each in names if key(each.rpartition(":")[2]) == wanted]


def is_unlabelled(name: str) -> bool:
    """Motive's name for any reflection that it could not assign."""
    return bool(_UNLABELLED.match(name))


def listed(names: Iterable[str]) -> str:
    shown = [name if len(name) <= 60 else f"…{name[-60:]}" for name in names]
    return ", ".join(shown[:_LISTED]) + (f" and {len(shown) - _LISTED} more" if len(shown) > _LISTED else "")


def rectified(markers: Markers, corners: str, sides: str) -> Markers:
    """`corners` run round a rectangle that is parallel to the motion, with `sides` between: 297x210."""
    if not markers.is_video:
        raise FootliftError(f"{markers.path} is in three dimensions, and has no slant. Leave --corners out.")
    lengths = re.fullmatch(rf"{_NUMBER}[x×]{_NUMBER}", sides.lower().replace(" ", "").replace(",", "."))
    if not lengths or min(float(lengths[1]), float(lengths[2])) <= 0:
        raise FootliftError("--corners needs the two sides between them. Give --sides, such as 297x210.")
    if len(given := corners.split(",")) != 3:
        raise FootliftError(
            "--corners takes three tracked points or X:Y pixels, such as 80:60,90:400,600:380."
        )
    first, middle, last = (_corner(markers, text.strip()) for text in given)
    edges = np.array([first - middle, last - middle])
    if abs(np.linalg.det(edges)) <= _LEAST_SINE * np.linalg.norm(edges, axis=1).prod():
        raise FootliftError("The three corners are almost in a line. Check them, and the camera's place.")
    transform = np.linalg.solve(edges, np.diag([float(lengths[1]), float(lengths[2])]))
    positions = {name: (position - middle) @ transform for name, position in markers.positions.items()}
    return replace(markers, positions=positions)


def _corner(markers: Markers, text: str) -> Values:
    if pixel := re.fullmatch(f"{_NUMBER}:{_NUMBER}", text):
        return np.array([float(pixel[1]), float(pixel[2])])
    name = markers.named(text, "--corners")
    position = markers.positions[name]
    if np.isnan(position).all():
        if len(markers.unlikely([name])):
            raise markers.unlikely_error([name])
        raise FootliftError(f"The corner {text!r} is never seen in {markers.path}. Give its pixel as X:Y.")
    return np.asarray(np.nanmedian(position, axis=0))
