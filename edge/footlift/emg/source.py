"""The seam behind which the EMG comes from. A new amplifier is one class like `Source`."""

from typing import Any, Protocol

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from footlift.abilities import SourceAbilities
from footlift.emg.layout import MUOVI, Layout
from footlift.texts import Message


class Arrival(Struct, frozen=True):
    counts: NDArray[np.int16]  # A whole frame, whatever the number of channels.
    lost_samples: int
    arrived_s: float
    fresh: bool
    quaternion: tuple[int, ...] = ()  # Of the probe on the shin: W, X, Y, Z at any scale. Zero is none.
    layout: Layout = MUOVI  # It changes only after `probe_left`.

    @property
    def stale(self) -> bool:
        return not self.fresh or self.lost_samples > 0


class Listener(Protocol):
    def frame_arrived(self, arrival: Arrival) -> None: ...
    def probe_left(self) -> None: ...


class Source(Protocol):
    abilities: SourceAbilities
    pids: dict[str, int]  # Of its own processes.

    @property
    def connected(self) -> bool:
        """Whether or not it sends anything."""

    @property
    def problem(self) -> Message | None:
        """Why no fresh frames come, if it knows more than that."""

    def sockets(self) -> list[Any]:
        """Those that the loop is to wait on."""

    def serve(self, ready: list[object], listener: Listener) -> None:
        """Called at each turn of the loop. It never waits."""

    def close(self) -> None: ...
