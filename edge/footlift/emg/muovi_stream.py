"""Frames from the Muovi's bare stream. The sample counter is the only sign of loss or misalignment."""

import struct
from collections.abc import Iterator

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS, FRAME_SAMPLES

# Protocol v2.4. A sample is big-endian words: the EMG, four of the IMU, trigger and buffer fill, the counter.
SAMPLE_WORDS = 38
SAMPLE_BYTES = 2 * SAMPLE_WORDS
FRAME_BYTES = FRAME_SAMPLES * SAMPLE_BYTES
COUNTER_WORD = 37
COUNTER_MODULUS = 1 << 16
# Alignment is believed once this many counters follow each other; chance gives that once in 2^272.
_LOCK_SAMPLES = FRAME_SAMPLES
_COUNTER_BYTE = 2 * COUNTER_WORD
_COUNTERS = np.arange(COUNTER_MODULUS + FRAME_SAMPLES).astype(">u2").tobytes()
_HIGH_BYTES, _LOW_BYTES = _COUNTERS[0::2], _COUNTERS[1::2]
_QUATERNION = struct.Struct(f">{2 * CHANNELS}x4h")
_COUNT = np.dtype(np.int16)


class WireFrame(Struct, frozen=True):
    counts: NDArray[np.int16]  # 18 samples by 32 channels.
    lost_samples: int  # Just before or within this frame.
    quaternion: tuple[int, ...] = ()


class Reassembler:
    """Takes reads that end anywhere. It holds at most two frames besides the latest read."""

    def __init__(self) -> None:
        self._pending = b""  # Not yet checked.
        self._frame, self._filled_bytes = bytearray(FRAME_BYTES), 0  # With whole, good samples.
        self._emg = np.frombuffer(self._frame, ">i2").reshape(FRAME_SAMPLES, SAMPLE_WORDS)[:, :CHANNELS]
        self._expected: int | None = None
        self._aligned = False
        self._skipped_bytes = 0
        self._lost_samples = 0

    def feed(self, data: bytes) -> Iterator[WireFrame]:
        self._pending += data
        while self._aligned or self._align():
            wanted_bytes = FRAME_BYTES - self._filled_bytes
            if len(self._pending) < wanted_bytes:
                return
            self._take(wanted_bytes // SAMPLE_BYTES)
            if self._filled_bytes == FRAME_BYTES:
                frame = WireFrame(
                    self._emg.astype(_COUNT), self._lost_samples, _QUATERNION.unpack_from(self._frame)
                )
                self._filled_bytes = self._lost_samples = 0
                yield frame

    def _take(self, samples: int) -> None:
        """Move samples to `_frame`, as far as their counters go on from the last."""
        expected = self._expected or 0
        while not _counts_up(self._pending, 0, expected, samples):
            self._aligned = False
            samples -= 1
        size = samples * SAMPLE_BYTES
        self._frame[self._filled_bytes : self._filled_bytes + size] = self._pending[:size]
        self._filled_bytes += size
        self._pending = self._pending[size:]
        self._expected = (expected + samples) % COUNTER_MODULUS

    def _align(self) -> bool:
        while len(self._pending) >= (_LOCK_SAMPLES + 2) * SAMPLE_BYTES or self._in_step():
            # Most often whole samples were lost, and the stream is still in step.
            start = 0 if self._in_step() else self._search()
            if start is not None:
                self._resume(start)
                return True
            self._pending = self._pending[SAMPLE_BYTES:]
            self._skipped_bytes += SAMPLE_BYTES
        return False

    def _in_step(self) -> bool:
        return not self._skipped_bytes and self._locks(0)

    def _search(self) -> int | None:
        # An EMG channel could count up too, so prefer the counter that is nearest to the one expected.
        starts = [start for start in range(SAMPLE_BYTES) if self._locks(start)]
        # The first of these samples may begin with bytes that are not its own, so it is given up.
        return min(starts, key=self._jump) + SAMPLE_BYTES if starts else None

    def _resume(self, start: int) -> None:
        self._lost_samples += self._jump(start)
        self._expected = _counter(self._pending, start)
        self._pending = self._pending[start:]
        self._aligned, self._skipped_bytes = True, 0

    def _locks(self, start: int) -> bool:
        return _counts_up(self._pending, start, _counter(self._pending, start), _LOCK_SAMPLES)

    def _jump(self, start: int) -> int:
        if self._expected is None:
            return 0
        return (_counter(self._pending, start) - self._expected) % COUNTER_MODULUS


def _counter(data: bytes, start: int) -> int:
    return int.from_bytes(data[start + _COUNTER_BYTE : start + SAMPLE_BYTES], "big")


def _counts_up(data: bytes, start: int, first: int, samples: int) -> bool:
    at, end = start + _COUNTER_BYTE, start + samples * SAMPLE_BYTES
    return (
        data[at + 1 : end : SAMPLE_BYTES] == _LOW_BYTES[first : first + samples]
        and data[at:end:SAMPLE_BYTES] == _HIGH_BYTES[first : first + samples]
    )
