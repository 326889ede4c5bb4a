"""What an electrode gives once it has lost contact. The sizes are plausible, and were not measured."""

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_SAMPLES, SAMPLE_RATE_HZ, UV_PER_COUNT, frames_in

KINDS = ("flat", "rail", "floating", "flaky")
HUM_UV = (100.0, 3000.0)  # Each electrode draws its own from these.
HISS_UV = (20.0, 300.0)
POP_UV = (200.0, 3000.0)
SPELL_S = (0.1, 1.0)  # Of a flaky electrode, on or off.


class LostContact:
    def __init__(self, kind: str, random: np.random.Generator, mains_hz: float = 50.0) -> None:
        self._kind, self._random = kind, random
        self._hum_uv, self._hiss_uv = self._draw(HUM_UV), self._draw(HISS_UV)
        self._turn = 2 * np.pi * mains_hz / SAMPLE_RATE_HZ  # In each sample.
        self._phase = random.uniform(0, 2 * np.pi)
        self._rail = random.choice([-32768, 32767])
        self._touching, self._spell_frames, self._pop_uv = True, 0, 0.0

    def instead_of(self, counts: NDArray[np.int16]) -> NDArray[np.int16]:
        """The next frame of this electrode, which would have given `counts`."""
        samples, random = np.arange(FRAME_SAMPLES), self._random
        if self._kind in ("flat", "rail"):
            return np.full_like(counts, self._rail if self._kind == "rail" else 0)
        if self._kind == "floating":
            self._phase += self._turn * FRAME_SAMPLES
            hum_uv = self._hum_uv * np.sin(self._phase + self._turn * samples)
            signal_uv = hum_uv + random.normal(0, self._hiss_uv, FRAME_SAMPLES)
        else:
            if not self._spell_frames:
                self._touching, self._spell_frames = not self._touching, frames_in(self._draw(SPELL_S))
                self._pop_uv = self._draw(POP_UV) * random.choice([-1, 1])
            self._spell_frames -= 1
            signal_uv = self._touching * counts * UV_PER_COUNT + self._pop_uv * 0.9**samples
            self._pop_uv *= 0.9**FRAME_SAMPLES
        return np.asarray((signal_uv / UV_PER_COUNT).round().clip(-32768, 32767), np.int16)

    def _draw(self, span: tuple[float, float]) -> float:
        return float(np.exp(self._random.uniform(*np.log(span))))
