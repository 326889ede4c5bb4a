"""Reading a gap of a hold: the usual gate and model, on a short window that has been rid of its tails."""

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.decoder import UNDECIDED, Decision, Decoder
from footlift.decoding.model import Model
from footlift.decoding.model_info import ModelInfo
from footlift.emg.filters import Matrix
from footlift.emg.muovi import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.tails import without_tails
from footlift.movements import REST

MAX_FRAMES = 13
FILTERS_TAKE = 1.2  # Of such noise, in amplitude.
PATIENCE_FRAMES = 8  # A channel that has not recovered in a window this long will not do so soon.
HUM_WAVERS = 1.5  # In power.
REPEATS_TWICE = 0.7  # Of what chance allows one reading.
READABLE_SHARE = 0.9  # Of the model's channels.


class GapReader:
    def __init__(self, model: Model, live: Decoder) -> None:
        self._live = live
        self._decoder = Decoder(model)
        self._mains_hz = model.info.mains_hz
        self._used = np.array(model.info.channels) - 1
        self._repetition = 0.0  # Of the last reading of a movement.
        self._resting = _resting_counts(model.info) if model.info.memory else None

    def read(self, frames: list[NDArray[np.int16]]) -> Decision:
        """No decision if what may have hidden the movement is still there."""
        samples, recovered, hum = without_tails(np.array(frames), self._mains_hz)
        readable = recovered[self._used].mean()
        if readable < 1:
            if self._resting is None:  # A guess at a channel's rest can itself look like a faint movement.
                return UNDECIDED
            samples = np.where(recovered, samples, self._resting[: len(samples)])
        hum_uv2 = float(hum[self._used].mean()) * UV_PER_COUNT**2
        new_hum_uv2 = hum_uv2 - HUM_WAVERS * self._live.background_uv2
        decision = self._decoder.going_on(samples.reshape(len(frames), FRAME_SAMPLES, CHANNELS), new_hum_uv2)
        if decision.movement == REST:
            hidden = readable < READABLE_SHARE and len(frames) < PATIENCE_FRAMES
            return UNDECIDED if hidden else decision
        return UNDECIDED if not decision.blocked and self._may_be_tone() else decision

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
