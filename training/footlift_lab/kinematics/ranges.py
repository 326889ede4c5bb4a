"""The angle against a recording's cues: baseline removal, and the range of each repetition."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from footlift.emg.frame import FRAME_S, frames_in
from footlift.movements import END_POINTS, REST
from footlift.settings.patient import unflatten
from footlift.store.recordings.cues import Cue, indices
from footlift.store.recordings.reader import Recording
from footlift.therapy.measures import Values
from footlift.therapy.results import MIDDLE_OF_HOLD_S
from footlift_lab.kinematics.angle import Angle
from footlift_lab.kinematics.result import TYPICAL_DEG, Repetition
from footlift_lab.reference import cued_path, reference_path
from footlift_lab.sources import SourceOptions, open_recording
from footlift_lab.sources.cue_table import read_cues

LONGEST_TASK_S = 4 * 3600.0
BASELINE_S = 0.5
LEAST_SEEN = 0.5  # Of a span, for it to be measured.


@dataclass(frozen=True)
class Task:
    """A value for each frame. Up, which is dorsiflexion, is positive in all three."""

    cues: list[Cue]
    reference: Values
    cursor: Values | None
    current_ma: Values

    @property
    def times_s(self) -> Values:
        return np.arange(len(self.reference), dtype=np.float64) * FRAME_S


def task_of_recording(recording: Recording) -> Task:
    reference = reference_path(recording)[:, 1]
    tracks, notes = recording.tracks(), recording.notes
    if not (tracks and notes):
        return Task(recording.cues, reference, None, np.zeros(len(reference)))
    down = tracks["channel"] == unflatten(notes.start.settings).plantarflexion.channel
    return Task(recording.cues, reference, tracks["y"], np.where(down, -1, 1) * tracks["current_ma"])


def read_task(recording: Path | None, options: SourceOptions) -> tuple[Task | None, str | None]:
    """The task of a recording, with its patient; or else that of a table of cues."""
    if recording:
        with open_recording(recording, options) as opened:
            return task_of_recording(opened), opened.notes.start.patient if opened.notes else None
    if not options.cues:
        return None, None
    cues = read_cues(options.cues, LONGEST_TASK_S)
    frame_count = frames_in(max(cue.start_s + cue.duration_s for cue in cues))
    return Task(cues, cued_path(cues, frame_count)[:, 1], None, np.zeros(frame_count)), None


def without_baseline(angle: Angle, task: Task) -> Angle:
    """Less a line from the end of each rest to the end of the next, since the foot settles anew."""
    degrees, anchors = angle.at(task.times_s), []
    for cue in task.cues:
        frames = indices(cue.frames(), len(degrees))[-frames_in(BASELINE_S) :]
        if cue.movement == REST and _is_seen(degrees[frames]) and not task.current_ma[frames].any():
            anchors.append((frames.mean() * FRAME_S, np.nanmean(degrees[frames])))
    if not anchors:
        return angle
    return angle._replace(degrees=angle.degrees - np.interp(angle.times_s, *np.transpose(anchors)))


def repetitions(angle: Angle, unaffected: Angle | None, task: Task) -> list[Repetition]:
    traces = [angle.at(task.times_s), task.cursor, unaffected.at(task.times_s) if unaffected else None]
    found, stimulated = [], False
    for cue in task.cues:
        frames = indices(cue.frames(), len(task.reference))
        if cue.movement != REST:
            stimulated = bool(task.current_ma[frames].any())
        long_rest = cue.movement == REST and len(frames) >= frames_in(MIDDLE_OF_HOLD_S)
        if not len(frames) or not (cue.movement in TYPICAL_DEG or long_rest):
            continue
        sign, reference = END_POINTS[cue.movement][1] or 1, np.abs(task.reference[frames])
        is_ramp = np.ptp(reference) > 0.1
        reach, decoded, other = (
            None if each is None else _reach(sign * each[frames], is_ramp) for each in traces
        )
        if reach is not None:
            level = round(float(reference.max()), 2)
            found.append(Repetition(cue.movement, cue.start_s, level, stimulated, reach, decoded, other))
    return found


def _reach(values: Values, is_ramp: bool) -> float | None:
    """A ramp's peak, or the mean of the middle of a hold."""
    margin = 0 if is_ramp else max((len(values) - frames_in(MIDDLE_OF_HOLD_S)) // 2, 0)
    middle = values[margin : len(values) - margin]
    if not _is_seen(middle):
        return None
    return float(np.nanmax(middle) if is_ramp else np.nanmean(middle))


def _is_seen(values: Values) -> bool:
    return bool(np.count_nonzero(~np.isnan(values)) > LEAST_SEEN * len(values))
