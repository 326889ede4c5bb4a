"""The scores that the foot's sensor adds to a repetition, and those of the Range test."""

from collections.abc import Iterable, Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_S
from footlift.movements import END_POINTS, REST
from footlift.store.recordings.cues import Cue, indices
from footlift.store.recordings.reader import Tracks
from footlift.store.recordings.summaries import Scores
from footlift.therapy.averages import averaged
from footlift.therapy.cues import Protocol
from footlift.therapy.measures import Values
from footlift.therapy.ranges import TYPICAL_DEG, baseline, reach
from footlift.therapy.repetition import Row

SHIN_MOVED_DEG = 3.0
PASSIVE_PERCENTILE = 85  # A hand is at the end of the range for a second or so.
LEAST_PASSIVE_DEG = 5.0
_TRACKS = ("foot_in_deg", "foot_deg", "shin_deg", "current_ma")
foot_row = attrgetter(*_TRACKS)  # One frame's row of `foot_tracks`.


def foot_tracks(blocks: Iterable[Tracks]) -> Values:
    """Frames by in, up, the shin's tilt and the current. An angle that was not recorded is NaN."""
    parts = (
        np.column_stack([each.get(name, np.full(len(each["x"]), np.nan)) for name in _TRACKS]).astype("f4")
        for each in blocks
    )
    return np.concatenate(list(parts))


class FootAngles:
    def __init__(self, tracks: Values, cues: Sequence[Cue]) -> None:
        *angles_deg, self._shin_deg, self._current_ma = tracks.T
        times_s = np.arange(len(tracks), dtype=np.float64) * FRAME_S
        self._in_deg, self._up_deg = (
            each - baseline(each, cues, self._current_ma, times_s) for each in angles_deg
        )

    def of(self, cue: Cue) -> Row:
        """An attempt has no angle if the shin moved, since the foot's tilt is then not the ankle's."""
        frames = indices(cue.frames(), len(self._up_deg))
        if (self._shin_deg[frames] > SHIN_MOVED_DEG).any():
            return {"shin_moved": True}
        if (range_deg := reach(self._towards(cue.movement, frames))) is None:
            return {}
        aid = "with" if self._current_ma[frames].any() else "without"
        typical_deg = TYPICAL_DEG.get(cue.movement)
        return {f"foot_{aid}": range_deg} | (
            {f"typical_{aid}": range_deg / typical_deg} if typical_deg else {}
        )

    def by_hand(self, cue: Cue) -> Row:
        if "foot_without" not in (found := self.of(cue)):
            return found
        angles_deg = self._towards(cue.movement, indices(cue.frames(), len(self._up_deg)))
        return {"foot_passive": float(np.nanpercentile(angles_deg, PASSIVE_PERCENTILE))}

    def _towards(self, movement: str, frames: NDArray[np.intp]) -> Values:
        x, y = END_POINTS[movement]
        return np.asarray(x * self._in_deg[frames] if x else y * self._up_deg[frames], float)


def range_scores(protocol: Protocol, tracks: Values) -> Scores:
    """Of the Range test, as far as its `foot_tracks` go. A movement's own range is its best attempt."""
    cues = [cue for cue in protocol.cues if cue.frames().stop <= len(tracks)]
    cut = protocol.cue_cut_at(len(tracks))
    foot = FootAngles(tracks, [*cues, cut] if cut else cues)
    rows = [{"movement": cue.movement} | foot.of(cue) for cue in cues if cue.movement != REST]
    for cue in protocol.by_hand:  # Nothing after it counts, so the limit that it sets at once is final.
        if (stop := cue.frames().stop) <= len(tracks):
            until_then = FootAngles(tracks[:stop], [each for each in cues if each.frames().stop <= stop])
            rows.append({"movement": cue.movement} | until_then.by_hand(cue))
    scores = averaged(rows, max)
    # A range by hand that is hardly any, or less than the patient's own, was not taken to its end.
    scores["passive_deg"] = {
        name: round(own["foot_passive"], 1)
        for name, own in scores["movements"].items()
        if own.get("foot_passive", 0) >= max(LEAST_PASSIVE_DEG, own.get("foot_without", 0))
    }
    return scores
