"""The causal filters. They are linear, so a whole frame is one precomputed matrix product.

Three bands come out. EMG is the method's: notch, baseline removal and band-pass. WIDE and STEP keep
what that removes, the hum, drift and roughness by which the signal gate knows a bad contact.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_SAMPLES, SAMPLE_RATE_HZ

EMG, WIDE, STEP = BANDS = range(3)
HIGH_PASS_HZ = 10
LOW_PASS_HZ = 500
NOTCH_Q = 10
BASELINE_ALPHA = 0.1
WIDE_ALPHA = 0.01  # Removes only what is below 3 Hz.
START_SAMPLES = 3 * FRAME_SAMPLES  # More than a period of the mains.

Matrix = NDArray[np.float64]
Section = tuple[float, float, float, float, float]  # b0, b1, b2, a1, a2
_STATES = 12


def emg_sections(mains_hz: int) -> list[Section]:
    """Biquads: notch, baseline removal, and second-order Butterworth high-pass and low-pass."""
    angle = 2 * math.pi * mains_hz / SAMPLE_RATE_HZ
    gain = 1 / (1 + math.tan(angle / NOTCH_Q / 2))
    middle = -2 * gain * math.cos(angle)
    notch = (gain, middle, gain, middle, 2 * gain - 1)
    return [
        notch,
        _less_average(BASELINE_ALPHA),
        _butterworth(HIGH_PASS_HZ, -1),
        _butterworth(LOW_PASS_HZ, 1),
    ]


def _less_average(alpha: float) -> Section:
    return (1 - alpha, alpha - 1, 0, alpha - 1, 0)


def _butterworth(corner_hz: float, sign: int) -> Section:
    warped = math.tan(math.pi * corner_hz / SAMPLE_RATE_HZ)
    scale = 1 / (1 + math.sqrt(2) * warped + warped**2)
    gain = scale * (warped**2 if sign > 0 else 1)
    return (gain, 2 * sign * gain, gain, 2 * (warped**2 - 1) * scale, 1 - 2 * math.sqrt(2) * warped * scale)


def _biquad(section: Section, sample: Matrix, state: Matrix) -> Matrix:
    b0, b1, b2, a1, a2 = section
    output: Matrix = b0 * sample + state[0]
    state[0], state[1] = b1 * sample - a1 * output + state[1], b2 * sample - a2 * output
    return output


def _advance(sections: list[Section], sample: Matrix, state: Matrix) -> list[Matrix]:
    """One sample through every band; `state` is updated."""
    emg = sample
    for place, section in enumerate(sections):
        emg = _biquad(section, emg, state[2 * place :])
    wide = _biquad(_less_average(WIDE_ALPHA), sample, state[8:])
    return [emg, wide, _biquad((1, -1, 0, 0, 0), sample, state[10:])]


def _coasting_sample(sections: list[Section], state: Matrix) -> Matrix:
    """The input that notch and baseline removal cancel exactly: the hum and offset, carried on."""
    return -(state[2] / sections[1][0] + state[0]) / sections[0][0]  # type: ignore[no-any-return]


@functools.lru_cache(256)
def frame_matrix(mains_hz: int, blanked: bytes = bytes(FRAME_SAMPLES)) -> Matrix:
    """From the state over a frame to the next state over the bands, a column per channel.

    A blanked sample is never read, so it cannot ring, and gives no output.
    """
    sections = emg_sections(mains_hz)
    state, samples = np.split(np.eye(_STATES + FRAME_SAMPLES), [_STATES])
    bands = np.zeros((len(BANDS), FRAME_SAMPLES, _STATES + FRAME_SAMPLES))
    for place, sample in enumerate(samples):
        if blanked[place]:
            _advance(sections, _coasting_sample(sections, state), state)
        else:
            bands[:, place] = _advance(sections, sample, state)
    return np.vstack([state, *bands])


@functools.cache
def start_matrix(mains_hz: int) -> Matrix:
    """From the first samples to the state that their offset and hum, had they always been there, leave."""
    # State and sample follow `state' = A state + B sample`, so an endless z^n leaves (zI - A)^-1 B.
    state, (sample,) = np.split(np.eye(_STATES + 1), [_STATES])
    _advance(emg_sections(mains_hz), sample, state)
    turn = np.exp(2j * math.pi * mains_hz / SAMPLE_RATE_HZ)
    roots = np.array([1, turn, turn.conjugate()])
    steady = np.array([np.linalg.solve(z * np.eye(_STATES) - state[:, :-1], state[:, -1]) for z in roots])
    fit = np.linalg.pinv(roots ** np.arange(START_SAMPLES)[:, None])
    return np.ascontiguousarray((steady.T @ fit).real)


class Filters:
    def __init__(self, columns: int, mains_hz: int) -> None:
        self._mains_hz = mains_hz
        self._clear = frame_matrix(mains_hz)
        self._start = start_matrix(mains_hz)
        self.stack = np.zeros((_STATES + FRAME_SAMPLES, columns))
        self.state, self.samples_uv = np.split(self.stack, [_STATES])  # The caller fills `samples_uv`.
        self._result = np.zeros((len(self._clear), columns))
        self._next_state, self.band_rows = np.split(self._result, [_STATES])
        self.bands = self.band_rows.reshape(len(BANDS), FRAME_SAMPLES, columns)

    def start(self, first_samples_uv: Matrix) -> None:
        self.state[:] = self._start @ first_samples_uv

    def run(self, blanked: bytes | None = None) -> None:
        """Filter `samples_uv` into `bands`."""
        (frame_matrix(self._mains_hz, blanked) if blanked else self._clear).dot(self.stack, self._result)
        self.state[...] = self._next_state
