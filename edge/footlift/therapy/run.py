"""A unit's recording as the scores see it, joined with the earlier parts that it goes on from."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from footlift.emg.features import rms_per_frame
from footlift.errors import FootliftError
from footlift.movements import CLASSES
from footlift.settings.patient import differences, unflatten
from footlift.settings.programme import PROGRAMME
from footlift.store.recordings.cues import Cue, indices
from footlift.store.recordings.reader import Recording, Tracks
from footlift.store.recordings.summaries import check_recording_name
from footlift.store.recordings.tracks import Notes
from footlift.texts import _
from footlift.therapy import measures
from footlift.therapy.cues import spliced_cues
from footlift.therapy.facts import facts_of
from footlift.therapy.foot_scores import FootAngles, foot_tracks
from footlift.therapy.measures import Values
from footlift.therapy.tasks import Resumed

MAX_PARTS = 100


class Run:
    """Whole tracks are read only when asked for. A task that can last for hours must use `blocks`."""

    def __init__(self, recording: Recording, notes: Notes, tracks: Tracks | None = None) -> None:
        """`tracks` spares reading them again, where the caller has them already."""
        self._recording, self._tracks = recording, tracks
        self.notes, self.start = notes, notes.start
        self.has_foot = notes.start.foot is not None
        self.earlier: Run | None = None  # The part of a programme that this one goes on from.
        self.settings = unflatten(notes.start.settings)
        self.facts = facts_of(notes, self.blocks(), self.settings)
        self.movements: list[str] = notes.start.options["movements"]

    def blocks(self) -> Iterable[Tracks]:
        return [self._tracks] if self._tracks else self._recording.track_blocks()

    def _track(self, name: str) -> Values:
        self._tracks = self._tracks or self._recording.tracks() or Tracks()
        return self._tracks[name]

    @cached_property
    def cues(self) -> list[Cue]:
        return self._recording.cues

    @cached_property
    def cursor(self) -> Values:
        return np.column_stack([self._track("x"), self._track("y")])

    @cached_property
    def reference(self) -> Values:
        return np.column_stack([self._track("reference_x"), self._track("reference_y")])

    @cached_property
    def current_ma(self) -> Values:
        return self._track("current_ma")

    @cached_property
    def channel(self) -> Values:
        return self._track("channel")

    @cached_property
    def state(self) -> Values:
        return self._track("state")

    @cached_property
    def decoded(self) -> NDArray[np.intp]:
        return np.where(self._track("blocked"), -1, self._track("decoded")).astype(int)

    @cached_property
    def foot_tracks(self) -> Values:
        return foot_tracks(self.blocks())

    @cached_property
    def foot(self) -> FootAngles | None:
        return FootAngles(self.foot_tracks, self.cues) if self.has_foot else None

    @cached_property
    def rms_uv(self) -> Values:
        channels = range(1, self._recording.channel_count + 1)
        return rms_per_frame(self._recording.frames(), channels, self.start.options["mains_hz"])

    def rms_during(self, cues: list[Cue]) -> Values:
        """Frames by channels, without the channels that are flat throughout."""
        rows = np.concatenate([self.rms_uv[:0], *(self.rms_uv[self.frames(cue)] for cue in cues)])
        return np.asarray(rows[~np.isnan(rows[:, 0])][:, (self.rms_uv > 0.1).any(axis=0)])

    def follow_on_from(self, earlier: "Run", resumed: Resumed) -> None:
        """Become the whole test, without the repetition that was interrupted."""
        for name in (
            "cursor",
            "reference",
            "current_ma",
            "channel",
            "state",
            "decoded",
            "rms_uv",
            "foot_tracks",
        ):
            kept = getattr(earlier, name)[: resumed.from_frame]
            setattr(self, name, np.concatenate([kept, getattr(self, name)[resumed.opening_frames :]]))
        self.has_foot |= earlier.has_foot
        self.cues = spliced_cues(earlier.cues, resumed.from_frame, self.cues, resumed.opening_frames)

    def frames(self, cue: Cue) -> Any:
        return indices(cue.frames(), len(self.cursor))

    def ramps(self) -> list[tuple[str, slice]]:
        """Each ramp of the reference, with the rest that follows it."""
        size = np.abs(self.reference).max(axis=1)
        starts = measures.burst_starts(size).tolist()
        spans = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(size)], strict=False)]
        return [(CLASSES[measures.classes_of(self.reference[span]).max()], span) for span in spans]


def whole_run(recording: Recording, later_parts: int = 0) -> tuple[Run, int]:
    """With the earlier parts that lie beside it, and how many those are."""
    notes = recording.notes
    if notes is None or later_parts > MAX_PARTS:
        raise FootliftError(_("{name} is not a part of it.", name=recording.path.name))
    run = Run(recording, notes)
    resumed = msgspec.convert(notes.start.options.get("resumed"), Resumed | None)
    if resumed is None:
        return run, 0
    path = recording.path.with_name(check_recording_name(resumed.recording))
    earlier, resumptions = whole_run(Recording(path), later_parts + 1)
    changed = (*earlier.facts.changed, *differences(earlier.settings, run.settings), *run.facts.changed)
    run.facts = replace(run.facts, changed=tuple(dict.fromkeys(changed)))
    if run.start.task == PROGRAMME:
        run.earlier = earlier
    else:
        run.follow_on_from(earlier, resumed)
    return run, resumptions + 1
