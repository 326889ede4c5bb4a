"""A stream's chunks in, and `control`'s messages out. It needs neither liblsl nor a clock."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_S, SAMPLE_RATE_HZ
from footlift.lsl.description import Description
from footlift.lsl.framing import Framer
from footlift.lsl.messages import Framed
from footlift.lsl.stamps import Stamps


class Converter:
    def __init__(self, description: Description) -> None:
        selection = description.selection
        self._places, self._uv_per_unit = np.array(selection.indices), np.array(selection.uv_per_unit)
        self.framer, self._stamps = Framer(len(self._places), selection.rate_hz), Stamps(selection.rate_hz)
        self._lost_samples = 0  # Those that `control` has been told of.

    def convert(
        self, chunk: NDArray[np.number], stamp_s: float, sender_s: float, now_s: float
    ) -> Iterator[Framed]:
        """`stamp_s` is the last sample's. `sender_s` is now, by the sender's clock."""
        stamps = self._stamps
        stamps.add(len(chunk), stamp_s, sender_s)
        frames = list(self.framer.add(chunk[:, self._places] * self._uv_per_unit))
        for place, counts in enumerate(frames, 1):
            told, self._lost_samples = self._lost_samples, round(stamps.lost_s * SAMPLE_RATE_HZ)
            sampled_s = now_s - stamps.age_s - (len(frames) - place) * FRAME_S
            yield Framed(counts.tobytes(), self._lost_samples - told, stamps.in_doubt, sampled_s)
