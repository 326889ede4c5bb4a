"""From a file of markers to a result: the steps in order, each with a remark on what it did."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.therapy.measures import Values, correlation
from footlift.therapy.ranges import TYPICAL_DEG
from footlift_lab.kinematics.alignment import Likeness, likeness, sync_offset_s
from footlift_lab.kinematics.angle import Angle, ankle_angle
from footlift_lab.kinematics.exports import read_markers
from footlift_lab.kinematics.markers import Markers, rectified
from footlift_lab.kinematics.ranges import Task, repetitions, without_baseline
from footlift_lab.kinematics.result import Motion


@dataclass(frozen=True)
class Tracking:
    foot: str = "toe,ankle,shin"
    fps: float | None = None
    min_likelihood: float = 0.6
    corners: str = ""
    sides: str = ""
    unaffected: str = ""
    unaffected_file: Path | None = None

    def read(self, path: Path, lamp: str = "") -> Markers:
        names = [*re.split("[,+]", f"{self.foot},{self.unaffected},{self.corners}"), lamp]
        wanted = [name.strip() for name in names if name.strip()]
        markers = read_markers(path, wanted, self.fps, self.min_likelihood)
        return rectified(markers, self.corners, self.sides) if self.corners or self.sides else markers


@dataclass(frozen=True)
class Timing:
    """With neither an offset nor a sync signal, cross-correlation finds the offset."""

    offset_s: float | None = None
    sync: str = ""
    sync_file: Path | None = None


def analyse(path: Path, tracking: Tracking, task: Task | None, timing: Timing) -> Motion:
    markers = tracking.read(path, timing.sync)
    angle = ankle_angle(markers, tracking.foot, "--foot")
    remarks = [f"{markers.summary} {angle.gaps}"]
    if markers.is_video and not tracking.corners:
        remarks.append("The picture is not rectified, so the angle holds only if the camera faced the leg.")
    offset_s = _offset_s(markers, angle, task, timing, remarks) if task else timing.offset_s or 0.0
    other = _unaffected(markers, angle, tracking, remarks)
    angle, other = _placed(angle, offset_s, task), other and _placed(other, offset_s, task)
    found = repetitions(angle, other, task) if task else []
    if not any(each.movement in TYPICAL_DEG for each in found):
        remarks.append(_extremes(angle))
    other_deg = other.at(angle.times_s) if other else None
    return Motion(
        markers=path.name,
        recording=None,
        patient=None,
        offset_s=offset_s,
        remarks=remarks,
        repetitions=found,
        unaffected_r=None if other_deg is None else _shared_r(angle.degrees, other_deg),
        times_s=angle.times_s.round(4).tolist(),
        angle_deg=_stored(angle.degrees),
        unaffected_deg=None if other_deg is None else _stored(other_deg),
    )


def _offset_s(markers: Markers, angle: Angle, task: Task, timing: Timing, remarks: list[str]) -> float:
    offset_s, duration_s = timing.offset_s, len(task.reference) * FRAME_S
    if timing.sync:
        offset_s = sync_offset_s(markers, timing.sync, timing.sync_file, duration_s)
    # A foot that hardly moves by itself follows the current more closely than the cue.
    drives = {"the reference": task.reference, "the current": task.current_ma, "the cursor": task.cursor}
    if task.reference.any():
        del drives["the cursor"]
    fits = {name: likeness(angle, drive, offset_s) for name, drive in drives.items() if drive is not None}
    best = max(((fit.r, name, fit) for name, fit in fits.items() if fit), default=None)
    if offset_s is None:
        if best is None:
            raise FootliftError(
                f"The angle in {markers.path} follows nothing in the recording. Give --offset."
            )
        remarks.append(_correlated("The recording", *best[1:]) + " The foot's own lag is taken up in this.")
        return best[2].offset_s
    if not angle.times_s[0] - duration_s < offset_s < angle.times_s[-1]:
        raise FootliftError(f"At {offset_s:g} s the recording lies outside {markers.path}. Check --offset.")
    how = "the sync signal" if timing.sync else "the given offset"
    remarks.append(f"The recording begins at {offset_s:.3f} s in the markers' file, by {how}.")
    if best:
        remarks.append(f"The foot lags {best[1]} by {best[2].offset_s - offset_s:.2f} s (r = {best[0]:.2f}).")
    return offset_s


def _correlated(what: str, drive: str, fit: Likeness) -> str:
    rival = "" if fit.rival_s is None else f" {fit.rival_s:.2f} s fits almost as well: check the plot."
    return (
        f"{what} begins at {fit.offset_s:.2f} s in the markers' file, "
        f"by cross-correlation with {drive} (r = {fit.r:.2f}).{rival}"
    )


def _unaffected(markers: Markers, angle: Angle, tracking: Tracking, remarks: list[str]) -> Angle | None:
    if not tracking.unaffected_file:
        other = ankle_angle(markers, tracking.unaffected, "--unaffected") if tracking.unaffected else None
    else:
        take = tracking.read(tracking.unaffected_file)
        other = ankle_angle(take, tracking.unaffected or tracking.foot, "--unaffected")
        fit = likeness(angle, other.at(np.arange(other.times_s[0], other.times_s[-1], FRAME_S)))
        if fit is None:
            raise FootliftError(f"{tracking.unaffected_file} shows another movement. Film the same task.")
        remarks.append(_correlated("The unaffected foot's take", "the affected foot", fit))
        other = other._replace(times_s=other.times_s - other.times_s[0] + fit.offset_s)
    if other:
        remarks.append(f"Unaffected foot: {other.gaps}")
    return other


def _placed(angle: Angle, offset_s: float, task: Task | None) -> Angle:
    angle = angle._replace(times_s=angle.times_s - offset_s)
    return without_baseline(angle, task) if task else angle


def _extremes(angle: Angle) -> str:
    reach = {"dorsiflexion": np.nanmax(angle.degrees), "plantarflexion": -np.nanmin(angle.degrees)}
    parts = (f"{name} {deg:.1f}° ({deg / TYPICAL_DEG[name]:.0%} of typical)" for name, deg in reach.items())
    return f"With no cued lift or point of the foot to measure, the extremes are {' and '.join(parts)}."


def _shared_r(first: Values, second: Values) -> float | None:
    both = ~np.isnan(first + second)
    return correlation(first[both], second[both])


def _stored(degrees: Values) -> list[float | None]:
    return [None if math.isnan(value) else value for value in (degrees.round(3) + 0.0).tolist()]
