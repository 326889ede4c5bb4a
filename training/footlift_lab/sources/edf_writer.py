"""Writing any source as EDF+, at its own rate and with the full 16 bits spent on each channel."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.edf import ANNOTATION_LABELS, Annotation, Header, Signal, encode_annotations
from footlift.store.recordings.reader import Recording
from footlift_lab.sources.samples import MAX_UV, Samples

_BLOCK_SAMPLES = 10_000
_TIME_BYTES, _CUE_BYTES = 20, 56
_DECIMALS = 6  # Of a record's duration, which has eight characters.
_RECORD_S = (0.01, 0.09)
_UNKNOWN_DATE = datetime(1985, 1, 1)
Source = Samples | Recording


def write_edf(file: BinaryIO, source: Source, cues: Sequence[Cue], origin: Path) -> None:
    record_s, per_record = _record_size(source.rate_hz)
    records = math.ceil(source.sample_count / per_record)
    ranges_uv = _ranges_uv(source, origin)
    cues_per_record = math.ceil(len(cues) / records)
    annotation_bytes = _TIME_BYTES + _CUE_BYTES * cues_per_record
    labels = source.layout.labels if isinstance(source, Recording) else source.selection.labels
    emg = [
        Signal(f"EMG {number}", "uV", per_record, span).converted_from(label)
        for number, (span, label) in enumerate(zip(ranges_uv, labels, strict=True), 1)
    ]
    header = Header((*emg, Signal(ANNOTATION_LABELS[0], "", annotation_bytes // 2)), record_s, records)
    file.write(header.encode("X", _UNKNOWN_DATE, "footlift-import"))
    zeros_uv, gains = np.array([each.offset for each in emg]), np.array([each.gain for each in emg])
    for number, samples_uv in enumerate(_records(source, per_record)):
        file.write(((samples_uv - zeros_uv) / gains).round().astype("<i2").T.tobytes())
        listed = cues[number * cues_per_record : (number + 1) * cues_per_record]
        annotations = [Annotation(cue.start_s, cue.duration_s, cue.text) for cue in listed]
        encoded = encode_annotations(number * record_s, annotations, _DECIMALS)
        file.write(encoded.ljust(annotation_bytes, b"\0"))


def _record_size(rate_hz: float) -> tuple[float, int]:
    """The shortest record that states the rate well. The last one is padded, so none may be long."""
    samples = np.arange(math.ceil(_RECORD_S[0] * rate_hz), _RECORD_S[1] * rate_hz)
    lengths_s = (samples / rate_hz).round(_DECIMALS)
    best = int(np.maximum(np.abs(samples / lengths_s / rate_hz - 1), 1e-7).argmin())
    return float(lengths_s[best]), int(samples[best])


def _ranges_uv(source: Source, origin: Path) -> list[tuple[float, float]]:
    if not source.sample_count:
        raise FootliftError(f"{origin} holds no signal. Export it again.")
    lows, highs = [], []
    for block in _blocks(source, _BLOCK_SAMPLES):
        if not np.isfinite(block).all():
            raise FootliftError(f"{origin} has samples that are not numbers. Export it without gaps.")
        if np.abs(block).max() > MAX_UV / 2:
            raise FootliftError(f"{origin} reaches {np.abs(block).max() / 1e6:.3g} V. Check its unit.")
        lows.append(block.min(axis=0))
        highs.append(block.max(axis=0))
    spans = zip(np.floor(np.min(lows, axis=0)) - 1, np.ceil(np.max(highs, axis=0)) + 1, strict=True)
    return [(float(bottom), float(top)) for bottom, top in spans]


def _records(source: Source, per_record: int) -> Iterator[NDArray[np.float64]]:
    for block in _blocks(source, per_record * math.ceil(_BLOCK_SAMPLES / per_record)):
        padded = np.pad(block, ((0, -len(block) % per_record), (0, 0)), mode="edge")
        yield from padded.reshape(-1, per_record, block.shape[1])


def _blocks(source: Source, size: int) -> Iterator[NDArray[np.float64]]:
    for start in range(0, source.sample_count, size):
        yield source.samples_uv(start, min(start + size, source.sample_count))
