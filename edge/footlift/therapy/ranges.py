"""The range of a movement, from an angle with a value for each frame. NaN is an angle that is not known.

The foot's sensor and `footlift-lab kinematics` both use this, so that their results can be compared.
"""

from collections.abc import Sequence

import numpy as np

from footlift.emg.frame import FRAME_S, frames_in
from footlift.movements import REST
from footlift.store.recordings.cues import Cue, indices
from footlift.therapy.measures import Values

TYPICAL_DEG = {"dorsiflexion": 20.0, "plantarflexion": 16.0}  # The study's, for a healthy ankle.
MIDDLE_OF_HOLD_S = 3.0
BASELINE_S = 2.0
BEFORE_NEXT_CUE_S = 0.7  # Left out of a baseline: a lift may seem to begin early, if two clocks differ.
LEAST_SEEN = 0.5  # Of a span, for it to be measured.


def baseline(degrees: Values, cues: Sequence[Cue], current_ma: Values, times_s: Values) -> Values:
    """At those times: a line from late in each rest to late in the next, since the foot settles anew."""
    anchors = []
    for cue in cues:
        frames = indices(cue.frames(), len(degrees))
        stop = len(frames) - min(frames_in(BEFORE_NEXT_CUE_S), len(frames) // 4)
        frames = frames[max(stop - frames_in(BASELINE_S), len(frames) // 2) : stop]
        if cue.movement == REST and _is_seen(degrees[frames]) and not current_ma[frames].any():
            anchors.append((frames.mean() * FRAME_S, np.nanmedian(degrees[frames])))
    return np.interp(times_s, *np.transpose(anchors)) if anchors else np.zeros(len(times_s))


def reach(values: Values, is_ramp: bool = False) -> float | None:
    """A ramp's peak, or the mean of the middle of a hold."""
    margin = 0 if is_ramp else max((len(values) - frames_in(MIDDLE_OF_HOLD_S)) // 2, 0)
    middle = values[margin : len(values) - margin]
    if not _is_seen(middle):
        return None
    return float(np.nanmax(middle) if is_ramp else np.nanmean(middle))


def _is_seen(values: Values) -> bool:
    return bool(np.count_nonzero(~np.isnan(values)) > LEAST_SEEN * len(values))
