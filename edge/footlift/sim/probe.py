"""A simulated Muovi: it dials loopback, waits for the start byte and streams at the probe's pace."""

import select
import socket
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from footlift.emg import muovi
from footlift.emg.frame import CHANNELS, FRAME_S, FRAME_SAMPLES
from footlift.emg.muovi_stream import COUNTER_WORD, SAMPLE_WORDS
from footlift.runtime.process import raise_priority
from footlift.store.recordings.reader import Recording

Item = TypeVar("Item")
REDIAL_S = 0.2
PRIORITY = 50  # A real probe keeps its pace however busy this machine is.


def encode_frame(counts: NDArray[np.int16], first_sample: int) -> bytes:
    words = np.zeros((len(counts), SAMPLE_WORDS), ">i2")
    words[:, :CHANNELS] = counts
    words[:, COUNTER_WORD] = (first_sample + np.arange(len(counts))).astype(np.int16)
    return words.tobytes()


def played(recording: Recording) -> Iterator[NDArray[np.int16]]:
    return read_ahead(block.counts for block in recording.blocks())


def read_ahead(blocks: Iterator[Iterable[Item]]) -> Iterator[Item]:
    """Each block's items. The next is read on another thread: reading in line would look like a stall."""

    def items(block: Iterable[Item] | None) -> Iterator[Item]:
        with ThreadPoolExecutor(1) as reader:
            while block is not None:
                coming = reader.submit(lambda: next(blocks, None))
                yield from block
                block = coming.result()

    return items(next(blocks))


class SimulatedProbe:
    def __init__(self, frames: Iterator[NDArray[np.int16]], port: int) -> None:
        self.frames_sent = 0
        self._frames = frames
        self._port = port

    def run(self, keep_running: Callable[[], bool]) -> None:
        """Until the frames run out. Like a real probe, it dials again whenever the unit has gone."""
        raise_priority(PRIORITY)
        while keep_running():
            try:
                with socket.create_connection(("127.0.0.1", self._port), timeout=5) as unit:
                    unit.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    if unit.recv(1) == muovi.START and self._stream(unit, keep_running):
                        return
            except OSError:
                pass
            time.sleep(REDIAL_S)

    def _stream(self, unit: socket.socket, keep_running: Callable[[], bool]) -> bool:
        """True if there is no more to send; False if the unit said stop."""
        due_s = time.monotonic()
        while keep_running():
            due_s += FRAME_S
            if select.select([unit], [], [], max(due_s - time.monotonic(), 0))[0]:
                return False
            if (counts := next(self._frames, None)) is None:
                break
            unit.sendall(encode_frame(counts, self.frames_sent * FRAME_SAMPLES))
            self.frames_sent += 1
        return True
