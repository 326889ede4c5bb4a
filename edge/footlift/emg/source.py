"""The seam behind which the EMG comes from. A new amplifier is one class like `Source`."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class Arrival(NamedTuple):
    counts: NDArray[np.int16]
    lost_samples: int
    arrived_s: float
    fresh: bool

    @property
    def stale(self) -> bool:
        return not self.fresh or self.lost_samples > 0


class Listener(Protocol):
    def frame_arrived(self, arrival: Arrival) -> None: ...
    def probe_left(self) -> None: ...
