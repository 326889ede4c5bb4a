"""The angle between shin and foot, with gaps filled and smoothed. Dorsiflexion is positive."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from footlift.errors import FootliftError
from footlift.therapy.measures import Values
from footlift_lab.kinematics.markers import Markers, is_unlabelled
from footlift_lab.kinematics.rebuild import rebuilt, seen

LOW_PASS_HZ = 2.0
LONGEST_GAP_S = 0.5
START_S = 0.5
# Both are shares of a segment's length.
REBUILD_TOLERANCE = 0.02  # About a degree.
MISPLACED_BEYOND = 0.2


class Angle(NamedTuple):
    times_s: Values
    degrees: Values  # From the angle at the start; NaN in a gap that is too long to bridge.
    gaps: str  # In words.
    zero_deg: float | None = None  # Where that zero is from neutral, if the source can say.

    def at(self, times_s: Values) -> Values:
        return np.interp(times_s, self.times_s, self.degrees, left=np.nan, right=np.nan)


def ankle_angle(markers: Markers, foot: str, option: str) -> Angle:
    """`foot`, given as `option`, names the toe, ankle and shin. A+B is half way between two markers."""
    if foot.count(",") != 2:
        raise FootliftError(f"{foot[:60]!r} is not three markers. Give them as TOE,ANKLE,SHIN.")
    names = [[markers.named(name.strip(), option) for name in point.split("+")] for point in foot.split(",")]
    used = list(dict.fromkeys(name for point in names for name in point))
    measured = _segments(markers.positions, names)
    whole = seen(measured[0]) & seen(measured[1])
    if whole.sum() < markers.rate_hz * START_S:
        raise _hardly_seen(markers, used, int(whole.sum()))
    usual = np.median(np.linalg.norm(measured, axis=2)[:, whole], axis=1)
    if not usual.all():
        raise FootliftError(
            f"{markers.path} hardly shows {foot[:60]!r} together and apart. Name three places with {option}."
        )
    tolerance = REBUILD_TOLERANCE * usual.min()
    filled = {
        name: rebuilt(markers.positions[name], _others(markers, name, tolerance), tolerance) for name in used
    }
    raw = _between(_segments(filled, names), usual)
    degrees = smoothed(raw, markers.rate_hz)
    known = np.flatnonzero(~np.isnan(degrees))
    shares = (~whole & ~np.isnan(raw), np.isnan(raw) & ~np.isnan(degrees), np.isnan(degrees))
    gaps = "Of the frames, {:.1%} were rebuilt from neighbours, {:.1%} interpolated and {:.1%} left empty."
    gaps = gaps.format(*map(np.mean, shares))
    if share := len(markers.unlikely(used)) / len(raw):
        gaps += f" In {share:.1%} a point was under --min-likelihood {markers.min_likelihood:g}."
    if known[0]:
        gaps += f" Zero is the angle at {markers.times_s[known[0]]:.1f} s, where the foot is first seen."
    return Angle(markers.times_s, from_its_start(-degrees, markers.rate_hz)[0], gaps)


def from_its_start(degrees: Values, rate_hz: float) -> tuple[Values, float]:
    """The angle less what it was when first seen, and what that was."""
    start_deg = float(degrees[~np.isnan(degrees)][: round(START_S * rate_hz)].mean())
    return degrees - start_deg, start_deg


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _hardly_seen(markers: Markers, names: list[str], together: int) -> FootliftError:
    least, length = markers.rate_hz * START_S, len(markers.times_s)
    if length < least:
        return FootliftError(
            f"{markers.path} lasts {length / markers.rate_hz:.2g} s, and needs {START_S:g} s. "
            "Give a longer take."
        )
    if together + len(markers.unlikely(names)) >= least:
        return markers.unlikely_error(names)
    counts = ", ".join(f"{name[:60]} in {seen(markers.positions[name]).sum()}" for name in names)
    return FootliftError(
        f"{markers.path} shows the markers together in {together} of its {length} frames ({counts}), "
        f"which is under {START_S:g} s. Label or track them throughout, or name others."
    )


def _others(markers: Markers, name: str, tolerance: float) -> list[Values]:
    """A reflection off something in the room would hold a hidden foot still."""
    return [
        position
        for other, position in markers.positions.items()
        if other != name and not (is_unlabelled(other) and _is_fixed(position, tolerance))
    ]


def _is_fixed(position: Values, tolerance: float) -> bool:
    known = position[seen(position)]
    return not len(known) or bool(known.std(axis=0).max() < tolerance)


def _segments(positions: dict[str, Values], names: list[list[str]]) -> Values:
    toe, ankle, shin = (np.mean([positions[name] for name in point], axis=0) for point in names)
    return np.array([toe - ankle, shin - ankle])


def _between(segments: Values, usual_lengths: Values) -> Values:
    lengths = np.linalg.norm(segments, axis=2)
    # Bones keep their length, so a segment that does not has a swapped or misplaced marker.
    lengths[np.abs(lengths / usual_lengths[:, None] - 1) > MISPLACED_BEYOND] = np.nan
    cosine = (segments[0] * segments[1]).sum(axis=1) / lengths.prod(axis=0)
    if np.isnan(cosine).all():
        raise FootliftError("The markers never keep their distances from the ankle. Check their names.")
    return np.asarray(np.degrees(np.arccos(cosine.clip(-1, 1))))


def smoothed(raw: Values, rate_hz: float) -> Values:
    sections = butter(2, LOW_PASS_HZ, fs=rate_hz, output="sos")
    frames, missing = np.arange(len(raw)), np.isnan(raw)
    degrees = np.interp(frames, frames[~missing], raw[~missing])
    # A line between two noisy frames carries their noise all the way, so the fill is smoothed in turn.
    for _ in range(5):
        padding = min(round(rate_hz), len(raw) - 1)
        degrees = sosfiltfilt(sections, np.where(missing, degrees, raw), padtype="even", padlen=padding)
    for start, stop in runs(missing):
        if stop - start > LONGEST_GAP_S * rate_hz:
            degrees[start:stop] = np.nan
    return np.asarray(degrees)
