"""A simulated amplifier that streams over Lab Streaming Layer, on a machine that has only loopback."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from footlift.emg.filters import Matrix
from footlift.emg.frame import CHANNELS, SAMPLE_RATE_HZ, UV_PER_COUNT
from footlift.emg.layout import MUOVI, Layout
from footlift.errors import FootliftError
from footlift.lsl.library import load_for_sending
from footlift.runtime.process import raise_priority
from footlift.sim.probe import PRIORITY, read_ahead
from footlift.store.recordings.reader import Recording

CHUNK_S = 0.01
_CHUNKS_IN_BLOCK = 400
_MUSCLES = {2: "Tibialis", 10: "Calf"}  # By the simulated patient's electrode that lies over each.
Signal = tuple[Layout, Iterator[Matrix]]  # Chunks of samples by channels, in µV.


def of_patient(frames: Iterator[NDArray[np.int16]], electrodes: Sequence[int] | None) -> Signal:
    if electrodes and max(electrodes) > CHANNELS:
        raise FootliftError(f"The simulated patient has {CHANNELS} electrodes. Choose among them.")
    labels = tuple(_MUSCLES.get(each, str(each)) for each in electrodes) if electrodes else MUOVI.labels
    places = np.array(electrodes or range(1, CHANNELS + 1)) - 1
    chunks_uv = (counts[:, places].astype(float) * UV_PER_COUNT for counts in frames)
    return Layout("", SAMPLE_RATE_HZ, labels, ring=False), chunks_uv


def of_recording(recording: Recording) -> Signal:
    """At its own rate."""
    size, end = round(CHUNK_S * recording.rate_hz), recording.sample_count
    firsts = range(0, end, size * _CHUNKS_IN_BLOCK)
    blocks = (recording.samples_uv(first, min(first + firsts.step, end)) for first in firsts)
    return recording.layout, read_ahead(np.split(each, range(size, len(each), size)) for each in blocks)


class SimulatedStream:
    def __init__(self, name: str, layout: Layout, chunks_uv: Iterator[Matrix]) -> None:
        self.sent_s = 0.0
        self._rate_hz, self._chunks_uv = layout.rate_hz, chunks_uv
        self._pylsl = pylsl = load_for_sending()
        info = pylsl.StreamInfo(name, "EMG", len(layout.labels), layout.rate_hz, "float32", "simulated")
        info.set_channel_labels(list(layout.labels))
        info.set_channel_types("EMG")
        info.set_channel_units("microvolts")
        self._outlet = pylsl.StreamOutlet(info)

    def run(self, keep_running: Callable[[], bool]) -> None:
        """From when a unit first listens until the signal runs out."""
        while keep_running() and not self._outlet.wait_for_consumers(0.1):
            pass
        raise_priority(PRIORITY)
        began_s = self._pylsl.local_clock()
        while keep_running() and (chunk_uv := next(self._chunks_uv, None)) is not None:
            self.sent_s += len(chunk_uv) / self._rate_hz
            time.sleep(max(began_s + self.sent_s - self._pylsl.local_clock(), 0))
            self._outlet.push_chunk(chunk_uv, began_s + self.sent_s)
