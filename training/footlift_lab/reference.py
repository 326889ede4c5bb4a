"""What a recording asked of the person, as a level for each movement at each frame."""

from collections.abc import Sequence

import numpy as np

from footlift.movements import MOVEMENTS, position
from footlift.store.recordings.cues import Cue, indices
from footlift.store.recordings.reader import Recording
from footlift.therapy.measures import Values, along


def reference_path(recording: Recording) -> Values:
    """Frames by (x, y): the unit's own reference cursor, or else a step for each cue."""
    if tracks := recording.tracks():
        return np.column_stack([tracks["reference_x"], tracks["reference_y"]])
    return cued_path(recording.cues, recording.frame_count)


def cued_path(cues: Sequence[Cue], frame_count: int) -> Values:
    path = np.zeros((frame_count, 2))
    for cue in cues:
        path[indices(cue.frames(), len(path))] = position(cue.movement, cue.level)
    return path


def levels_by_movement(path: Values) -> dict[str, Values]:
    levels = {movement: along(path, movement).clip(0) for movement in MOVEMENTS}
    return {movement: level for movement, level in levels.items() if level.any()}
