"""A stream's chunks in, and `control`'s messages out. It needs neither liblsl nor a clock."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_S, SAMPLE_RATE_HZ
from footlift.lsl.description import Description
from footlift.lsl.framing import Framer
from footlift.lsl.inspection import Inspection
from footlift.lsl.messages import Doubt, Framed
from footlift.lsl.stamps import Stamps

MOST_UV = 1e8  # Anything beyond is no voltage that an amplifier gives.


class Converter:
    def __init__(self, description: Description) -> None:
        selection = description.selection
        self._places, self._uv_per_unit = np.array(selection.indices), np.array(selection.uv_per_unit)
        self.framer, self._stamps = Framer(len(self._places), selection.rate_hz), Stamps(selection.rate_hz)
        self._inspection = Inspection(len(self._places), selection.rate_hz)
        self._last_uv = np.zeros(len(self._places))
        self._lost_samples = 0  # Those that `control` has been told of.
        self._doubt: Doubt | None = None  # Until a frame has carried it.

    def convert(
        self, chunk: NDArray[np.number], stamp_s: float, sender_s: float, now_s: float
    ) -> Iterator[Framed]:
        """`stamp_s` is the last sample's. `sender_s` is now, by the sender's clock."""
        stamps, samples_uv = self._stamps, chunk[:, self._places] * self._uv_per_unit
        stamps.add(len(chunk), stamp_s, sender_s)
        unreadable = ~(np.abs(samples_uv) < MOST_UV)
        samples_uv = np.where(unreadable, self._last_uv, samples_uv)
        self._last_uv, repeats = samples_uv[-1], self._inspection.repeats(samples_uv)
        if unreadable.all(axis=1).any():  # As some senders fill a gap.
            self._doubt = "no numbers"
        elif repeats or stamps.in_doubt:
            self._doubt = "repeats" if repeats else "gap"
        frames = list(self.framer.add(samples_uv, unreadable | self._inspection.clipped(samples_uv)))
        for place, counts in enumerate(frames, 1):
            told, self._lost_samples = self._lost_samples, round(stamps.lost_s * SAMPLE_RATE_HZ)
            sampled_s = now_s - stamps.age_s - (len(frames) - place) * FRAME_S
            yield Framed(counts.tobytes(), self._lost_samples - told, self._doubt, sampled_s)
        self._doubt = None if frames else self._doubt
