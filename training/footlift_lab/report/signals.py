"""One pass over a recording's EMG, for the quality of each electrode and the features within each cue."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from footlift.emg import quality
from footlift.emg.features import LONG_WINDOW_FRAMES, Blanking, Features
from footlift.emg.frame import frames_in
from footlift.learning.survey import louder_mains_hz
from footlift.loop.core import BLANK_BY_RULE_FRAMES
from footlift.movements import CLASSES, REST
from footlift.store.recordings.cues import Cue, indices
from footlift.store.recordings.reader import BLOCK_FRAMES, Recording
from footlift.therapy.measures import Values

_RUN_UP_FRAMES = frames_in(1.0)  # Before a window that is used: by then the filters have forgotten a jump.
_STRETCHES_A_BLOCK = 6
_LEAST_RESTING_STRETCHES = 3
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Signals:
    contacts: list[quality.ChannelQuality]  # Empty if the recording is too short to judge.
    judged_at_rest: bool
    # A row for each window that lies wholly inside a cue, and clear of stimulation.
    rms_uv: NDArray[np.float32]
    labels: NDArray[np.int8]  # Indices into CLASSES.

    @property
    def good(self) -> list[int]:
        return [index for index, contact in enumerate(self.contacts) if not contact.problem]

    def activation_uv(self) -> dict[str, Values]:
        """The median of each channel, for each class that is cued."""
        return {
            CLASSES[label]: np.median(self.rms_uv[self.labels == label], axis=0).astype(np.float64)
            for label in np.unique(self.labels)
        }


def read_signals(recording: Recording) -> Signals:
    count, mains_hz, tracks = recording.channel_count, _mains_hz(recording), recording.tracks()
    pulsing = tracks["current_ma"] > 0 if tracks else np.zeros(recording.frame_count, bool)
    blanked = _and_after(pulsing, BLANK_BY_RULE_FRAMES)
    resting = _labels(recording.cues, len(blanked), 0) == CLASSES.index(REST)
    labels = _labels(recording.cues, len(blanked), LONG_WINDOW_FRAMES - 1)
    labels[_and_after(blanked, LONG_WINDOW_FRAMES - 1)] = -1
    needed = _and_after(labels[::-1] >= 0, _RUN_UP_FRAMES)[::-1]
    features = Features(range(1, count + 1), mains_hz, LONG_WINDOW_FRAMES)
    powers_uv2, row = np.empty((np.count_nonzero(labels >= 0), count), np.float32), 0
    stretches: dict[bool, list[Values]] = {True: [], False: []}
    for first, block in zip(itertools.count(0, BLOCK_FRAMES), recording.blocks()):
        span = slice(first, first + len(block.counts))
        for stretch in _stretches(blanked[span], resting[span]):
            measured = quality.measure(block.counts[stretch], mains_hz)
            stretches[bool(resting[span][stretch].all())].append(measured[:, :count])
        for frame in (first + np.flatnonzero(needed[span])).tolist():
            features.step(block.counts[frame - first], Blanking.ALL if blanked[frame] else Blanking.OFF)
            if labels[frame] >= 0:
                powers_uv2[row] = features.emg_power_uv2
                row += 1
    at_rest = len(stretches[True]) >= _LEAST_RESTING_STRETCHES
    contacts = _contacts(stretches[at_rest], stretches[True] + stretches[False])
    return Signals(contacts, at_rest, np.sqrt(powers_uv2, out=powers_uv2), labels[labels >= 0])


def _mains_hz(recording: Recording) -> int:
    if recording.notes:
        return int(recording.notes.start.options["mains_hz"])
    counts = np.concatenate([block.counts for block in itertools.islice(recording.blocks(), 2)])
    size = quality.STRETCH_FRAMES
    stretches = [counts[start : start + size] for start in range(0, len(counts) - size + 1, size)]
    if not stretches:
        return 50
    return louder_mains_hz(*(np.array([quality.measure(each, hz) for each in stretches]) for hz in (50, 60)))


def _labels(cues: Sequence[Cue], frame_count: int, skip_frames: int) -> NDArray[np.int8]:
    labels = np.full(frame_count, -1, np.int8)
    for cue in cues:
        labels[indices(cue.frames(skip_frames), frame_count)] = CLASSES.index(cue.movement)
    return labels


def _and_after(flags: Flags, frames: int) -> Flags:
    return np.convolve(flags, np.ones(frames + 1))[: len(flags)] > 0


def _stretches(blanked: Flags, resting: Flags) -> Iterator[slice]:
    """A few from each block are plenty. Those at rest come first, since they tell the most."""
    size = quality.STRETCH_FRAMES
    spans = [slice(start, start + size) for start in range(0, len(blanked) - size + 1, size)]
    clear = sorted((span for span in spans if not blanked[span].any()), key=lambda s: not resting[s].all())
    return itertools.islice(clear, _STRETCHES_A_BLOCK)


def _contacts(quiet: list[Values], throughout: list[Values]) -> list[quality.ChannelQuality]:
    """Noise and hum show at rest, but an electrode may clip or fall off only once the person moves."""
    if not quiet:
        return []
    at_rest, at_all = (quality.judge(np.array(each)) for each in (quiet, throughout))
    return [
        contact._replace(problem=overall.problem) if overall.problem in ("flat", "clipped") else contact
        for contact, overall in zip(at_rest, at_all, strict=True)
    ]
