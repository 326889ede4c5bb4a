"""What the calibration recordings hold, before any feature is computed: cues, mains and bad channels."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from footlift.emg import quality
from footlift.errors import FootliftError, describe
from footlift.movements import CLASSES, MOVEMENTS, REST
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import check_recording_name
from footlift.texts import _, joined, terms
from footlift.therapy.tasks import LIGHT_LEVEL

MAX_FRAMES = 400_000  # An hour.
CLEARLY_LOUDER = 1.5


@dataclass(frozen=True)
class Survey:
    cues: list[tuple[Recording, list[Cue]]]  # Only those to train on.
    classes: tuple[str, ...]
    ignored: tuple[str, ...]  # Movements that are cued, and were not asked for.
    channels: tuple[int, ...]
    left_out: dict[int, str]
    mains_hz: int

    @property
    def all_classes(self) -> tuple[str, ...]:
        return self.classes + self.ignored

    def without(self, bad: Collection[int], problem: str) -> "Survey":
        channels = tuple(number for number in self.channels if number not in bad)
        left_out = dict(sorted((dict.fromkeys(bad, problem) | self.left_out).items()))
        return replace(self, channels=channels, left_out=left_out)


def survey(
    recordings: Sequence[Recording],
    movements: Sequence[str] = (),
    mains_hz: int | None = None,
    light: bool = False,
    ignoring: bool = False,
) -> Survey:
    """No `movements` means all that are cued.

    Only a model that grades wants a unit's `light` efforts, or learns the other movements for `ignoring`.
    """
    names = joined(*(str(recording.path) for recording in recordings), by=", ")
    if sum(recording.frame_count for recording in recordings) > MAX_FRAMES:
        raise FootliftError(names + ":", _("over the limit of an hour of signal. Train on less."))
    if len({recording.channel_count for recording in recordings}) > 1:
        cause = _("{names} have different numbers of channels.", names=names)
        raise FootliftError(cause, _("Train on recordings that match."))
    cues = _current_cues(_with_amended(recordings))
    labels = {each.layout.plain_labels for each, _cues in cues}
    is_reordered = len(labels) > len(set(map(frozenset, labels)))
    if is_reordered or len({each.layout.labels for each, _cues in cues if each.layout.source}) > 1:
        cause = _("{names} were recorded from different channels.", names=names)
        raise FootliftError(cause, _("Train on recordings that match."))
    if not light:
        cues = [
            (each, [cue for cue in some if cue.level != LIGHT_LEVEL or not each.notes]) for each, some in cues
        ]
    cued = {cue.movement for _recording, some in cues for cue in some}
    try:
        classes = _classes(cued, movements, names)
    except FootliftError as error:  # What is lacking may be there, under a name that is not known.
        raise FootliftError(
            describe(error), *(line for each in recordings for line in each.dropped)
        ) from error
    ignored = tuple(name for name in MOVEMENTS if ignoring and name in cued and name not in classes)
    cues = [(each, [cue for cue in some if cue.movement in classes + ignored]) for each, some in cues]
    measured = {hz: _measure(cues, hz) for hz in ((mains_hz,) if mains_hz else (50, 60))}
    if not all(len(resting) for resting, _moving in measured.values()):
        raise FootliftError(names + ":", _("the rest is too short to judge the channels. Record 10 s of it."))
    mains_hz = mains_hz or _mains_hz(measured[50][0], measured[60][0], recordings[0])
    problems = _problems(*measured[mains_hz])[: recordings[0].channel_count]
    channels = tuple(number for number, problem in enumerate(problems, 1) if not problem)
    if not channels:
        raise FootliftError(
            names + ":", _("no channel is usable. Check the EMG electrodes, and calibrate again.")
        )
    left_out = {number: problem for number, problem in enumerate(problems, 1) if problem}
    return Survey(cues, classes, ignored, channels, left_out, mains_hz)


def amended_name(recording: Recording) -> str | None:
    """The calibration of which this one repeats some movements."""
    name = recording.notes.start.options.get("amends") if recording.notes else None
    return check_recording_name(name) if name else None


def _with_amended(recordings: Sequence[Recording]) -> list[Recording]:
    found = {recording.path.resolve(): recording for recording in recordings}
    waiting = list(recordings)
    while waiting:
        recording = waiting.pop()
        name = amended_name(recording)
        if name and all(path.name != name for path in found):
            earlier = recording.path.with_name(name)
            if not earlier.exists():
                cause = _("{path} repeats part of {name}.", path=recording.path, name=name)
                raise FootliftError(cause, _("Put that file beside it."))
            waiting.append(found.setdefault(earlier.resolve(), Recording(earlier)))
    return list(found.values())


def _current_cues(recordings: list[Recording]) -> list[tuple[Recording, list[Cue]]]:
    """Each recording's cues, less the attempts that were done again."""
    by_name = {recording.path.name: recording for recording in recordings}
    redone: dict[str, set[str]] = {name: set() for name in by_name}
    for recording in recordings:
        earlier: Recording | None = recording
        for _recording in recordings:
            if earlier := earlier and by_name.get(amended_name(earlier) or ""):
                redone[earlier.path.name] |= {cue.movement for cue in recording.cues} - {REST}
    return [
        (each, [cue for cue in each.cues if cue.movement not in redone[each.path.name]])
        for each in recordings
    ]


def _classes(cued: set[str], wanted: Sequence[str], names: str) -> tuple[str, ...]:
    if REST not in cued:
        raise FootliftError(names + ":", _("no span is annotated as rest. Calibrate again, or annotate one."))
    if cued == {REST}:
        raise FootliftError(names + ":", _("no movement is annotated. Calibrate again, or annotate one."))
    for movement in wanted:
        if movement not in cued or movement not in MOVEMENTS:
            cause = _("{names}: no span is annotated as {name!r}.", names=names, name=movement[:30])
            there = terms(name for name in MOVEMENTS if name in cued)
            raise FootliftError(cause, _("Choose from: {movements}.", movements=there))
    return tuple(name for name in CLASSES if name == REST or name in (wanted or cued))


Stretches = NDArray[np.float64]


def _measure(cues: list[tuple[Recording, list[Cue]]], mains_hz: int) -> tuple[Stretches, Stretches]:
    """Of the stretches at rest, and of those in movement."""
    found: dict[bool, list[Stretches]] = {True: [], False: []}
    for recording, some in cues:
        size = quality.STRETCH_FRAMES
        resting = {first: cue.movement == REST for cue in some for first in cue.frames()[: 1 - size : size]}
        frames = enumerate(recording.frames())
        for number, counts in frames:
            if number in resting:
                stretch = [counts, *(later for _, later in itertools.islice(frames, size - 1))]
                if len(stretch) == size:
                    found[resting[number]].append(quality.measure(np.array(stretch), mains_hz))
    return np.array(found[True]), np.array(found[False])


def _mains_hz(resting_50: Stretches, resting_60: Stretches, first: Recording) -> int:
    """The unit's own setting, where there is one."""
    if first.notes:
        return int(first.notes.start.options["mains_hz"])
    return louder_mains_hz(resting_50, resting_60)


def louder_mains_hz(resting_50: Stretches, resting_60: Stretches) -> int:
    """From the same stretches measured for each: 60 Hz if that hum is clearly the louder."""
    hum_50, hum_60 = (np.median(each[:, 1], axis=0).mean() for each in (resting_50, resting_60))
    return 60 if hum_60 > CLEARLY_LOUDER * hum_50 else 50


def _problems(resting: Stretches, moving: Stretches) -> list[str | None]:
    """Noise and hum are judged at rest. A channel may clip, or fall off, only once the person moves."""
    problems = [channel.problem for channel in quality.judge(resting)]
    both = np.concatenate([resting, moving]) if len(moving) else resting
    for channel in range(len(problems)):
        if np.mean(both[:, 0, channel] < quality.FLAT_UV) > 0.05:
            problems[channel] = problems[channel] or "flat"
        if np.mean(both[:, 2, channel]) > 0.05:
            problems[channel] = "clipped"
    return problems
