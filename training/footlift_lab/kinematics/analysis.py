"""From a file of markers or angles to a result: the steps in order, each with a remark on what it did."""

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
from footlift_lab.kinematics.angle_table import AngleTable, Lift
from footlift_lab.kinematics.exports import open_table, read_markers
from footlift_lab.kinematics.markers import Markers, rectified
from footlift_lab.kinematics.ranges import Task, repetitions, without_baseline
from footlift_lab.kinematics.result import Motion

ZEROED_WITHIN_DEG = 0.5
CLEARLY_BETTER_R = 0.05


@dataclass(frozen=True)
class Tracking:
    foot: str = "toe,ankle,shin"
    fps: float | None = None
    min_likelihood: float = 0.6
    corners: str = ""
    sides: str = ""
    unaffected: str = ""
    unaffected_file: Path | None = None
    column: str = ""  # These three are for a table of angles.
    neutral_deg: float | None = None
    lift: Lift | None = None

    def read(self, path: Path, lamp: str = "") -> Markers | AngleTable:
        names = [*re.split("[,+]", f"{self.foot},{self.unaffected},{self.corners}"), lamp]
        wanted = [name.strip() for name in names if name.strip()]
        table = open_table(path)
        if (markers := read_markers(table, wanted, self.fps, self.min_likelihood)) is None:
            angles = AngleTable(table, self.fps)
            if self.corners or self.sides or self.foot != Tracking.foot:
                raise FootliftError(
                    f"{path} holds angles, not markers. Leave out --foot, --corners and --sides."
                )
            return angles
        if self.column or self.lift or self.neutral_deg is not None:
            raise FootliftError(f"{path} holds markers, not angles. Leave out --angle, --neutral and --lift.")
        return rectified(markers, self.corners, self.sides) if self.corners or self.sides else markers

    def angle(self, take: Markers | AngleTable, unaffected: bool = False) -> Angle:
        name = self.unaffected if unaffected else ""
        if isinstance(take, Markers):
            return ankle_angle(take, name or self.foot, "--unaffected" if unaffected else "--foot")
        option = "--unaffected" if unaffected else "--angle"
        return take.angle(name or self.column, option, self.neutral_deg, self.lift)


@dataclass(frozen=True)
class Timing:
    """With neither an offset nor a sync signal, cross-correlation finds the offset."""

    offset_s: float | None = None
    sync: str = ""
    sync_file: Path | None = None


def analyse(path: Path, tracking: Tracking, task: Task | None, timing: Timing) -> Motion:
    take = tracking.read(path, timing.sync)
    angle = tracking.angle(take)
    remarks = [f"{take.summary} {angle.gaps}"]
    if isinstance(take, Markers) and take.is_video and not tracking.corners:
        remarks.append("The picture is not rectified, so the angle holds only if the camera faced the leg.")
    if isinstance(take, AngleTable) and task and not tracking.lift:
        _check_direction(path, angle, task, timing.offset_s)
    offset_s, lag_s = _aligned(take, angle, task, timing, remarks) if task else (timing.offset_s or 0.0, 0.0)
    other = _unaffected(take, angle, tracking, remarks)
    angle, other = _placed(angle, offset_s + lag_s, task), other and _placed(other, offset_s + lag_s, task)
    found = repetitions(angle, other, task) if task else []
    if not any(each.movement in TYPICAL_DEG for each in found):
        remarks.append(_extremes(angle))
    other_deg = other.at(angle.times_s) if other else None
    return Motion(
        markers=path.name,
        source="markers" if isinstance(take, Markers) else "table",
        # A logger that was zeroed at rest says nothing of neutral.
        resting_deg=angle.zero_deg if abs(angle.zero_deg or 0) > ZEROED_WITHIN_DEG else None,
        recording=None,
        patient=None,
        offset_s=offset_s,
        remarks=remarks,
        repetitions=found,
        unaffected_r=None if other_deg is None else _shared_r(angle.degrees, other_deg),
        times_s=(angle.times_s + lag_s).round(4).tolist(),
        angle_deg=_stored(angle.degrees),
        unaffected_deg=None if other_deg is None else _stored(other_deg),
    )


def _check_direction(path: Path, angle: Angle, task: Task, near_s: float | None) -> None:
    """Cues repeat, so an angle that is upside down would be aligned to the rests without a word."""
    fits = (
        likeness(angle._replace(degrees=sign * angle.degrees), task.reference, near_s) for sign in (1, -1)
    )
    upright_r, inverted_r = (fit.r if fit else 0.0 for fit in fits)
    if inverted_r > upright_r + CLEARLY_BETTER_R:
        raise FootliftError(
            f"The angle in {path} moves against the cues. Say whether the reading rises or falls "
            "as the toes lift: --lift rises, or --lift falls."
        )


def _aligned(
    take: Markers | AngleTable, angle: Angle, task: Task, timing: Timing, remarks: list[str]
) -> tuple[float, float]:
    """The offset, and the lag that is taken out before the ranges are measured."""
    offset_s, duration_s = timing.offset_s, len(task.reference) * FRAME_S
    if timing.sync:
        offset_s = sync_offset_s(take, timing.sync, timing.sync_file, duration_s)
    # A foot that hardly moves by itself follows the current more closely than the cue.
    drives = {"the reference": task.reference, "the current": task.current_ma, "the cursor": task.cursor}
    if task.reference.any():
        del drives["the cursor"]
    fits = {name: likeness(angle, drive, offset_s) for name, drive in drives.items() if drive is not None}
    best = max(((fit.r, name, fit) for name, fit in fits.items() if fit), default=None)
    if offset_s is None:
        if best is None:
            raise FootliftError(f"The angle in {take.path} follows nothing in the recording. Give --offset.")
        remarks.append(_correlated("The recording", *best[1:]) + " The foot's own lag is taken up in this.")
        return best[2].offset_s, _lag_s(angle, task, best[2].offset_s, best[2])
    if not angle.times_s[0] - duration_s < offset_s < angle.times_s[-1]:
        raise FootliftError(f"At {offset_s:g} s the recording lies outside {take.path}. Check --offset.")
    how = "the sync signal" if timing.sync else "the given offset"
    remarks.append(f"The recording begins at {offset_s:.3f} s in the markers' file, by {how}.")
    if best is None:
        return offset_s, 0.0
    remarks.append(f"The foot lags {best[1]} by {best[2].offset_s - offset_s:.2f} s (r = {best[0]:.2f}).")
    return offset_s, _lag_s(angle, task, offset_s, best[2])


def _lag_s(angle: Angle, task: Task, offset_s: float, best: Likeness) -> float:
    """Where a range would depend on the exact offset: with bursts, which ripple a hold, and brief cues."""
    begun = np.logical_or.accumulate(task.current_ma != 0)
    if begun.any() and (bursts := likeness(angle, np.where(begun, task.current_ma, np.nan), offset_s)):
        return bursts.offset_s - offset_s
    return best.offset_s - offset_s if task.is_brisk else 0.0


def _correlated(what: str, drive: str, fit: Likeness) -> str:
    rival = "" if fit.rival_s is None else f" {fit.rival_s:.2f} s fits almost as well: check the plot."
    return (
        f"{what} begins at {fit.offset_s:.2f} s in the markers' file, "
        f"by cross-correlation with {drive} (r = {fit.r:.2f}).{rival}"
    )


def _unaffected(
    take: Markers | AngleTable, angle: Angle, tracking: Tracking, remarks: list[str]
) -> Angle | None:
    if not tracking.unaffected_file:
        other = tracking.angle(take, unaffected=True) if tracking.unaffected else None
    else:
        other = tracking.angle(tracking.read(tracking.unaffected_file), unaffected=True)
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
