"""Reading a gap of a hold: the usual gate and model, on a few frames without the last pulse's tail."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.decoder import UNDECIDED, Decision, Decoder
from footlift.decoding.model import Model
from footlift.decoding.model_info import ModelInfo
from footlift.emg.filters import Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, SAMPLE_RATE_HZ, UV_PER_COUNT
from footlift.emg.quality import CLIPPED_COUNTS
from footlift.movements import REST

MAX_FRAMES = 13
FILTERS_TAKE = 1.2  # Of such noise, in amplitude.
PATIENCE_FRAMES = 8  # A channel that has not recovered in a window this long will not do so soon.
REPEATS_TWICE = 0.7  # Of what chance allows one reading.
READABLE_SHARE = 0.9  # Of the model's channels.
SATURATED_FROM_UV = 1000.0

TAIL_ORDER = 4
# In power: how much of a tail's bend a polynomial may have missed. It is taken off, so doubt counts as rest.
MISSED_SHARE = 0.12
LASTING_MARGIN = 1.5  # In power, over the median frame and the last two. A reflex does not last.
RECOVERED_SHARE = 0.25
# Muscle changes faster than a wave of 70 Hz. What is left of a shaking electrode does not.
LEAST_ROUGHNESS = (2 * math.pi * 70 / SAMPLE_RATE_HZ) ** 2


class GapReader:
    def __init__(self, model: Model, live: Decoder) -> None:
        self._live = live
        self._decoder = Decoder(model)
        self._mains_hz = model.info.mains_hz
        self._channels = model.info.channels
        self._repetition = 0.0  # Of the last reading of a movement.
        self._resting = _resting_counts(model.info) if model.info.memory else None

    def begin_hold(self) -> None:
        self._repetition = 0.0
        self._decoder.forget_gaps()

    def read(self, frames: list[NDArray[np.int16]]) -> Decision:
        """No decision if what may have hidden the movement is still there."""
        counts = np.array(frames)
        # A channel that a pulse has saturated may stand still too, but far from zero.
        still = (np.ptp(counts, axis=(0, 1)) == 0) & (np.abs(counts[0, 0] * UV_PER_COUNT) < SATURATED_FROM_UV)
        self._live.lose((np.flatnonzero(still) + 1).tolist())
        samples, recovered, hum = _without_tails(counts, self._mains_hz)
        used = [number - 1 for number in self._channels if number not in self._live.lost]
        readable = recovered[used].mean()
        if readable < 1:
            if self._resting is None:  # A guess at a channel's rest can itself look like a faint movement.
                return UNDECIDED
            samples = np.where(recovered, samples, self._resting[: len(samples)])
        hum_uv2 = float(hum[used].mean()) * UV_PER_COUNT**2
        decision = self._decoder.going_on(
            samples.reshape(len(frames), FRAME_SAMPLES, CHANNELS), hum_uv2, self._live
        )
        if decision.movement == REST:
            hidden = readable < READABLE_SHARE and len(frames) < PATIENCE_FRAMES
            return UNDECIDED if hidden else decision
        return UNDECIDED if not decision.blocked and (decision.in_doubt or self._may_be_tone()) else decision

    def _may_be_tone(self) -> bool:
        """So little muscle can repeat by chance, so this is only doubt, and a longer gap must tell."""
        before, self._repetition = self._repetition, self._decoder.repetition()
        return self._repetition > (REPEATS_TWICE if before > REPEATS_TWICE else 1)


def _resting_counts(info: ModelInfo) -> Matrix:
    """What stands in for a channel that has not recovered: noise at that channel's calibrated rest."""
    assert info.memory
    levels = np.zeros(CHANNELS)
    levels[np.array(info.channels) - 1] = np.median(info.memory.rest, axis=0) / UV_PER_COUNT
    # The old generator, whose numbers never change, so that a recording always replays the same.
    noise = np.random.RandomState(0).standard_normal((MAX_FRAMES * FRAME_SAMPLES + 1, CHANNELS))
    return np.asarray((noise[1:] + noise[:-1]) / np.sqrt(2) * FILTERS_TAKE * levels)


@functools.cache
def _bases(samples: int, mains_hz: int) -> tuple[Matrix, Matrix]:
    """Orthonormal rows of offset, slope, two of hum and the bends; and two rows that fit the hum."""
    across = np.linspace(-1, 1, samples)
    phase = 2 * math.pi * mains_hz * np.arange(samples) / SAMPLE_RATE_HZ
    bends = [across**order for order in range(2, TAIL_ORDER + 1)]
    shapes = np.column_stack([across**0, across, np.sin(phase), np.cos(phase), *bends])
    return np.ascontiguousarray(np.linalg.qr(shapes)[0].T), np.linalg.pinv(shapes)[2:4]


def _without_tails(frames: NDArray[np.int16], mains_hz: int) -> tuple[Matrix, NDArray[np.bool_], Matrix]:
    """Samples by channels, in counts; the channels that have recovered; and those channels' hum, in power."""
    samples = frames.reshape(-1, frames.shape[-1]).astype(float)
    basis, hum = _bases(len(samples), mains_hz)
    parts = basis @ samples
    left = samples - basis.T @ parts
    by_frame = (left**2).reshape(len(frames), FRAME_SAMPLES, -1).sum(axis=1)
    energy = by_frame.sum(axis=0).clip(1e-9)
    lasting = (
        LASTING_MARGIN * len(frames) * np.minimum(np.median(by_frame, axis=0), by_frame[-2:].mean(axis=0))
    )
    trusted = np.minimum(energy - MISSED_SHARE * (parts[4:] ** 2).sum(axis=0), lasting).clip(0) / energy
    flat = np.ptp(samples, axis=0) == 0  # No tail does that, so it is left for the signal gate.
    rough = (np.diff(left, axis=0) ** 2).sum(axis=0) >= LEAST_ROUGHNESS * energy
    recovered = ((trusted >= RECOVERED_SHARE) & rough | flat) & (np.abs(samples).max(axis=0) < CLIPPED_COUNTS)
    return left * np.sqrt(trusted), recovered, ((hum @ samples) ** 2).sum(axis=0) / 2 * recovered
