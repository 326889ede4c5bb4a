"""Where each channel lies on the bracelet. This order is unconfirmed, and is assumed nowhere else."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS

PER_RING = 16


def rings(channel_count: int) -> list[range]:
    """Channel numbers in their order round the limb. Fewer than a Muovi's are one ring."""
    size = PER_RING if channel_count == CHANNELS else channel_count
    return [range(first, first + size) for first in range(1, channel_count + 1, size)]


def turning(
    channel_count: int, known: Sequence[int], wanted: Sequence[int], turn_deg: float
) -> NDArray[np.float64]:
    """The matrix from values on the `known` channels to what the `wanted` would read after such a turn.

    A turn moves each muscle's signal towards the lower numbers.
    """
    matrix = np.zeros((len(known), len(wanted)))
    for ring in rings(channel_count):
        sources = [place for place, channel in enumerate(known) if channel in ring] or range(len(known))
        targets = [place for place, channel in enumerate(wanted) if channel in ring]
        at = [known[place] for place in sources]
        asked = [wanted[place] + turn_deg / 360 * len(ring) for place in targets]
        for source, alone in zip(sources, np.eye(len(at)), strict=True):
            matrix[source, targets] = np.interp(asked, at, alone, period=len(ring))
    return matrix
