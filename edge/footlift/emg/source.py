"""The seam behind which the EMG comes from. A new amplifier is one class like `Source`."""

import socket
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from footlift.abilities import SourceAbilities


class Arrival(NamedTuple):
    counts: NDArray[np.int16]  # A whole frame, whatever the number of channels.
    lost_samples: int
    arrived_s: float
    fresh: bool
    quaternion: tuple[int, ...] = ()  # Of the probe on the shin: W, X, Y, Z at any scale. Zero is none.

    @property
    def stale(self) -> bool:
        return not self.fresh or self.lost_samples > 0


class Listener(Protocol):
    def frame_arrived(self, arrival: Arrival) -> None: ...
    def probe_left(self) -> None: ...


class Source(Protocol):
    abilities: SourceAbilities

    @property
    def connected(self) -> bool:
        """Whether or not it sends anything."""

    def sockets(self) -> list[socket.socket]:
        """Those that the loop is to wait on."""

    def serve(self, ready: list[object], listener: Listener) -> None:
        """Called at each turn of the loop. It never waits."""

    def close(self) -> None: ...
