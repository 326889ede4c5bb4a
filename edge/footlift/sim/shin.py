"""Where the simulated muscles lie under the bracelet's two rings of 16 electrodes."""

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS
from footlift.emg.ring import PER_RING

# By movement: the electrode that the muscle is centred on, and its strength at each ring.
_MUSCLES = ((1.0, (1.0, 0.8)), (9.0, (0.8, 1.0)), (13.5, (0.6, 0.8)), (4.5, (0.8, 0.6)))
_SPREAD_ELECTRODES = 1.8


def muscle_patterns(crosstalk: float, turn_deg: float = 0.0) -> NDArray[np.float64]:
    """Movements by channels, from 0 to 1."""
    ring, place = np.divmod(np.arange(CHANNELS), PER_RING)
    patterns = []
    for centre, strengths in _MUSCLES:
        distance = np.abs(
            (place - centre + turn_deg / 360 * PER_RING + PER_RING / 2) % PER_RING - PER_RING / 2
        )
        nearness = np.exp(-0.5 * (distance / _SPREAD_ELECTRODES) ** 2)
        patterns.append(np.take(strengths, ring) * (crosstalk + (1 - crosstalk) * nearness))
    return np.array(patterns)
