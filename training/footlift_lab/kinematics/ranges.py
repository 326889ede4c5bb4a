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
from footlift.therapy.ranges import MIDDLE_OF_HOLD_S, TYPICAL_DEG, baseline, reach
from footlift_lab.kinematics.angle import Angle
from footlift_lab.kinematics.result import Repetition
from footlift_lab.reference import cued_path, reference_path
from footlift_lab.sources import SourceOptions, open_recording
from footlift_lab.sources.cue_table import read_cues

LONGEST_TASK_S = 4 * 3600.0
BRIEF_S = 5.0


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

    @property
    def is_brisk(self) -> bool:
        """Its lifts or its rests are too brief to leave a margin for the foot's lag, or a clock's error."""
        kinds = (
            [cue.duration_s for cue in self.cues if (cue.movement == REST) == rest] for rest in (True, False)
        )
        return any(np.median(each) < BRIEF_S for each in kinds if each)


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
        # No EMG is used, so an account of its channels would only read as lost data.
        with open_recording(recording, options, say=lambda _: None) as opened:
            return task_of_recording(opened), opened.notes.start.patient if opened.notes else None
    if not options.cues:
        return None, None
    cues = read_cues(options.cues, LONGEST_TASK_S)
    frame_count = frames_in(max(cue.start_s + cue.duration_s for cue in cues))
    return Task(cues, cued_path(cues, frame_count)[:, 1], None, np.zeros(frame_count)), None


def without_baseline(angle: Angle, task: Task) -> Angle:
    resting_deg = baseline(angle.at(task.times_s), task.cues, task.current_ma, angle.times_s)
    zero_deg = None if angle.zero_deg is None else angle.zero_deg + float(np.median(resting_deg))
    return angle._replace(degrees=angle.degrees - resting_deg, zero_deg=zero_deg)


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
        range_deg, decoded, other = (
            None if each is None else reach(sign * each[frames], is_ramp) for each in traces
        )
        if range_deg is not None:
            level = round(float(reference.max()), 2)
            found.append(Repetition(cue.movement, cue.start_s, level, stimulated, range_deg, decoded, other))
    return found
