"""Reading any EDF or BDF recording as frames, in constant memory."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, NoReturn

import msgspec
import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import (
    CHANNELS,
    FRAME_S,
    FRAME_SAMPLES,
    SAMPLE_RATE_HZ,
    UV_PER_COUNT,
    resampling_ratio,
)
from footlift.emg.layout import FEWEST_IN_RING, Layout
from footlift.errors import FootliftError, describe
from footlift.files import unreadable
from footlift.store.recordings import edf
from footlift.store.recordings.channels import MIN_RATE_HZ, NO_UNIT, Asked, Channel, select
from footlift.store.recordings.cues import Cue, parse_cue
from footlift.store.recordings.signal_names import listed
from footlift.store.recordings.tracks import (
    EMG_RANGE_UV,
    NOTES_BEGIN,
    NOTES_LABEL,
    TRACKS,
    UNKNOWN_DEG,
    Notes,
    decode_notes,
)
from footlift.texts import _

LEAST_OFFSET_UV = 1000
MOST_VOLTS = 12
BLOCK_FRAMES = 500
_READ_BYTES = 4_000_000


class Tracks(dict[str, NDArray[np.float64]]):
    """Those of `TRACKS` that a recording has."""

    def __missing__(self, name: str) -> NoReturn:
        cause = _("The recording lacks its signal {label}.", label=TRACKS[name].label)
        raise FootliftError(cause, _("Use the unit's own file."))


class Block(NamedTuple):
    counts: NDArray[np.int16]  # Frames by 18 samples by 32 channels; those that the file lacks are flat.
    tracks: Tracks | None  # Only a unit's own recording has them.


class Recording:
    def __init__(
        self,
        path: Path,
        channels: Sequence[int] | None = None,
        asked: Asked | None = None,
        sample_count: int | None = None,
    ) -> None:
        """`channels` picks among the EMG signals, counting from 1. `asked` can say more.

        `sample_count` is for a file whose last record is known to be padded.
        """
        self.path = path
        self._header, self._records = _open(path)
        self._index = {signal.label: index for index, signal in enumerate(self._header.signals)}
        has_notes = begins_with_notes(path, self._header)
        self._tracks = {name: each.label for name, each in TRACKS.items() if each.label in self._index}
        unlisted = {*edf.ANNOTATION_LABELS, *((NOTES_LABEL, *self._tracks.values()) if has_notes else ())}
        places = [index for index, each in enumerate(self._header.signals) if each.label not in unlisted]
        self._selection = select(path, [self._channel(index) for index in places], asked or Asked(channels))
        self._emg = [places[index] for index in self._selection.indices]
        self._per_record = self._header.signals[self._emg[0]].samples
        if any(self._header.signals[index].samples != self._per_record for index in self._emg):
            cause = _("The EMG signals in {path} have different rates.", path=path)
            raise FootliftError(cause, _("Export them at one."))
        self.channel_count, self.rate_hz = len(self._emg), self._selection.rate_hz
        self.sample_count = sample_count or self._records * self._per_record
        self._ratio = resampling_ratio(self.rate_hz)
        self.frame_count = int(self.sample_count * self._ratio) // FRAME_SAMPLES
        if not self.frame_count:
            raise FootliftError(_("{path} holds no signal. Record it again.", path=path))
        self._from_a_unit = has_notes and self._records == self.frame_count
        if not self._header.continuous:
            self._require_unbroken()
        # How the signal was read. A converted file is given its origin's.
        self.origin = self._selection.account(path.name, self.sample_count / self.rate_hz)
        if self._header.records not in (-1, self._records):
            self.origin.append(
                f"Its header counts {self._header.records} records, and all {self._records} were read."
            )

    def account(self) -> list[str]:
        """What was read, and what was not."""
        moved = listed(str(channel + 1) for channel in self._offsets)
        offsets = [f"An offset was removed from channels {moved}."] if moved else []
        return self.origin + offsets + ([] if self._from_a_unit else self.dropped + self._odd_cues())

    def _odd_cues(self) -> list[str]:
        length_s = self.sample_count / self.rate_hz
        late = [cue for cue in self.cues if cue.start_s >= length_s]
        overlapping = [
            later
            for earlier, later in itertools.pairwise(self.cues)
            if later.start_s < earlier.start_s + earlier.duration_s - FRAME_S
        ]
        return [
            f"Check its cues: that at {found[0].start_s:g} s {fault}."
            for found, fault in ((late, "is after its end"), (overlapping, "overlaps the one before"))
            if found
        ]

    def blocks(self) -> Iterator[Block]:
        for first in range(0, self.frame_count, BLOCK_FRAMES):
            stop = min(first + BLOCK_FRAMES, self.frame_count)
            samples = self._resampled_uv(first * FRAME_SAMPLES, stop * FRAME_SAMPLES)
            samples /= UV_PER_COUNT
            counts = np.zeros((len(samples), CHANNELS), np.int16)
            counts[:, : self.channel_count] = np.rint(samples, samples).clip(-32768, 32767, samples)
            tracks = self._tracks_in(self._read(first, stop)) if self._from_a_unit else None
            yield Block(counts.reshape(-1, FRAME_SAMPLES, CHANNELS), tracks)

    def frames(self) -> Iterator[NDArray[np.int16]]:
        for block in self.blocks():
            yield from block.counts

    def samples_uv(self, start: int, stop: int) -> NDArray[np.float64]:
        """Samples by channels, at the file's own rate."""
        samples_uv = self._stored_uv(start, stop)
        for channel, (middles, offsets_uv) in self._offsets.items():
            samples_uv[:, channel] -= np.interp(
                np.arange(start, start + len(samples_uv)), middles, offsets_uv
            )
        return samples_uv

    def _stored_uv(self, start: int, stop: int) -> NDArray[np.float64]:
        first = start // self._per_record
        records = self._read(first, math.ceil(stop / self._per_record))
        within = slice(start - first * self._per_record, stop - first * self._per_record)
        channels = np.array([self._values(records, index)[within] for index in self._emg])
        channels *= np.c_[self._selection.uv_per_unit]
        return channels.T

    def tracks(self) -> Tracks | None:
        if not self._from_a_unit:
            return None
        parts = list(self.track_blocks())
        return Tracks({name: np.concatenate([part[name] for part in parts]) for name in self._tracks})

    def track_blocks(self) -> Iterator[Tracks]:
        """`tracks` a block at a time, since hours of them would not fit in memory."""
        return map(self._tracks_in, self._all_records() if self._from_a_unit else ())

    @cached_property
    def layout(self) -> Layout:
        """Its source's, if a unit recorded it and every channel is taken. Others' channels may be a ring."""
        if self.notes and self._selection.indices == list(range(len(self.notes.start.layout.labels))):
            return self.notes.start.layout
        labels = tuple(listed([self._header.signals[index].first_label]) for index in self._emg)
        return Layout("", self.rate_hz, labels, ring=self.channel_count >= FEWEST_IN_RING)

    @cached_property
    def cues(self) -> list[Cue]:
        return self._cues_and_dropped[0]

    @property
    def dropped(self) -> list[str]:
        """A sentence on the annotations that are no cues, if there are any."""
        texts = list(map(repr, dict.fromkeys(self._cues_and_dropped[1])))
        return [f"Left out, as no cue with a movement and a duration: {listed(texts)}."] if texts else []

    @cached_property
    def _cues_and_dropped(self) -> tuple[list[Cue], list[str]]:
        spans = [self._header.span(index) for index in _annotation_signals(self._header)]
        found: list[edf.Annotation] = []
        for number, records in enumerate(self._all_records() if spans else ()):
            for place, span in enumerate(spans):
                # The first signal opens each record with its start time, which has two separators.
                has_text = (records[:, span] == 0x14).sum(axis=1) > (0 if place else 2)
                has_text[0] |= not number
                found += edf.decode_annotations(records[has_text, span].tobytes())
        origin_s = found[0].start_s if found and not found[0].text else 0.0
        cues, dropped = [], []
        for at_s, length_s, text in (each for each in found if each.text):
            try:
                cues.append(parse_cue(at_s - origin_s, length_s, text, self.path))
            except FootliftError:
                dropped.append(text)
        return sorted(cues), dropped

    @cached_property
    def notes(self) -> Notes | None:
        if not self._from_a_unit:
            return None
        span = self._header.span(self._index[NOTES_LABEL])
        stored = b"".join(records[:, span].tobytes().replace(b"\0", b"") for records in self._all_records())
        try:
            return decode_notes(stored, self.path)
        except msgspec.DecodeError as error:
            cause = _("The notes in {path} are damaged.", path=self.path)
            raise FootliftError(cause, _("Copy the file again.")) from error

    def _channel(self, index: int) -> Channel:
        signal = self._header.signals[index]
        rate_hz = round(signal.samples / self._header.record_s, 6)
        unit = "" if signal.unit.lower() in NO_UNIT else signal.unit
        if unit == "V" and max(map(abs, signal.physical)) > MOST_VOLTS:  # The µ was written as a space.
            unit = "?V"
        return Channel(signal.label, unit, rate_hz, "" if signal.is_used else "unused, with an empty range")

    def _require_unbroken(self) -> None:
        """Refuse an EDF+D file that has a break in time. Not all of them do."""
        spans = [self._header.span(index) for index in _annotation_signals(self._header)[:1]]
        stored = (
            record[span].tobytes() for records in self._all_records() for record in records for span in spans
        )
        firsts = (edf.decode_annotations(each)[:1] for each in stored)
        starts_s = np.array([first[0].start_s if first else np.nan for first in firsts] or [np.nan])
        expected_s = np.arange(len(starts_s)) * self._header.record_s
        # The records' start times may be rounded, to a millisecond at worst.
        if (astray := ~(np.abs(starts_s - starts_s[0] - expected_s) <= 1e-3)).any():
            raise FootliftError(
                f"{self.path} has a break in time after {expected_s[astray.argmax()]:g} s (EDF+D). "
                "Export each unbroken part by itself."
            )

    @cached_property
    def _offsets(self) -> dict[int, tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """An amplifier without a high-pass filter has offsets, which drift, and the Muovi's range would clip.

        For each channel that has one: the middle sample of each second or so, and its offset there.
        """
        ranges = np.array([self._header.signals[index].physical for index in self._emg])
        ranges_uv = ranges * np.c_[self._selection.uv_per_unit]
        # In the Muovi's own range, a channel at the rail has saturated and must stay there.
        foreign = ~np.isclose(ranges_uv, EMG_RANGE_UV, rtol=1e-3).all(axis=1)
        if not (foreign := foreign & (np.abs(ranges_uv).max(axis=1) > LEAST_OFFSET_UV)).any():
            return {}
        edges = np.linspace(0, self.sample_count, math.ceil(self.sample_count / SAMPLE_RATE_HZ) + 1).astype(
            int
        )
        means_uv = np.array([self._stored_uv(*span).mean(axis=0) for span in itertools.pairwise(edges)])
        moved = np.flatnonzero(foreign & (np.abs(means_uv).max(axis=0) > LEAST_OFFSET_UV)).tolist()
        return {channel: ((edges[1:] + edges[:-1]) / 2, means_uv[:, channel]) for channel in moved}

    def _resampled_uv(self, start: int, stop: int) -> NDArray[np.float64]:
        if self._ratio == 1:
            return self.samples_uv(start, stop)
        from scipy.signal import resample_poly  # Slow to import, and a unit's own files never need it.

        up, down = self._ratio.numerator, self._ratio.denominator
        # Whole periods of the ratio, with a margin beyond the filter's reach, make the seams exact.
        margin = math.ceil(12 * max(up, down) / (up * down))
        first = max(start // up - margin, 0)
        source = self.samples_uv(first * down, min((stop // up + 1 + margin) * down, self.sample_count))
        # The offset is taken out first: the filter's ripple would turn it into a tone at the old rate.
        offset = self._offset_uv
        resampled: NDArray[np.float64] = resample_poly(source - offset, up, down) + offset
        return resampled[start - first * up : stop - first * up]

    @cached_property
    def _offset_uv(self) -> NDArray[np.float64]:
        return np.asarray(self.samples_uv(0, min(self.sample_count, MIN_RATE_HZ)).mean(axis=0))

    def _tracks_in(self, records: NDArray[np.uint8]) -> Tracks:
        places = {name: self._index[label] for name, label in self._tracks.items()}
        found = {name: self._values(records, index).round(9) for name, index in places.items()}
        return Tracks({name: np.where(each == UNKNOWN_DEG, np.nan, each) for name, each in found.items()})

    def _values(self, records: NDArray[np.uint8], index: int) -> NDArray[np.float64]:
        signal, stored = self._header.signals[index], records[:, self._header.span(index)]
        return edf.digital_values(stored, self._header.sample_bytes) * signal.gain + signal.offset

    def _all_records(self) -> Iterator[NDArray[np.uint8]]:
        step = max(_READ_BYTES // self._header.record_bytes, 1)
        for first in range(0, self._records, step):
            yield self._read(first, min(first + step, self._records))

    def _read(self, first: int, stop: int) -> NDArray[np.uint8]:
        size = self._header.record_bytes
        stored = np.fromfile(
            self.path, np.uint8, (stop - first) * size, offset=self._header.size_bytes + first * size
        )
        if len(stored) < (stop - first) * size:
            cause = _("{path} became shorter while it was being read.", path=self.path)
            raise FootliftError(cause, _("Try again."))
        return stored.reshape(-1, size)


def begins_with_notes(path: Path, header: edf.Header) -> bool:
    """Whether a unit wrote it, in any release and with any tracks."""
    labels = [signal.label for signal in header.signals]
    if NOTES_LABEL not in labels:
        return False
    at = header.size_bytes + header.span(labels.index(NOTES_LABEL)).start
    return np.fromfile(path, np.uint8, len(NOTES_BEGIN), offset=at).tobytes() == NOTES_BEGIN


def _open(path: Path) -> tuple[edf.Header, int]:
    """The header, and the whole records that follow it, since a writer may have left its count stale."""
    truncated = FootliftError(
        _("{path} is truncated: it ends before its header says it should. Copy it again.", path=path)
    )
    try:
        with path.open("rb") as file:
            header = edf.read_header(file)
        whole_records = (path.stat().st_size - header.size_bytes) // header.record_bytes
    except OSError as error:
        raise unreadable(path, error) from error
    except EOFError as error:
        raise truncated from error
    except ValueError as error:
        foreign = path.suffix.lower() not in (".edf", ".bdf") and str(error) == edf.NOT_EDF
        remedy = _("Convert it with 'footlift-lab import'.") if foreign else _("Export or copy it again.")
        cause = _("{path} is not an EDF file: {error}.", path=path, error=describe(error))
        raise FootliftError(cause, remedy) from error
    if len(_annotation_signals(header)) == len(header.signals):
        cause = _("{path} holds only annotations, and no signal.", path=path)
        raise FootliftError(cause, _("Give the recording that they belong to."))
    if header.records > whole_records:
        raise truncated
    return header, whole_records


def _annotation_signals(header: edf.Header) -> list[int]:
    return [index for index, signal in enumerate(header.signals) if signal.label in edf.ANNOTATION_LABELS]
