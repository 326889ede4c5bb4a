"""Telling a tone, or hum and its harmonics, from muscle of the same power: only the tone repeats itself."""

import numpy as np

from footlift.emg.filters import Matrix

# Any tone over 48 Hz comes round again within these 10 to 21 ms. A motor unit fires more slowly.
LAGS_SAMPLES = np.arange(20, 43)
# The correlation that real muscle seldom reaches by chance in so many samples. In fewer it reaches more.
CHANCE, CHANCE_SAMPLES = 0.6, 234
# STEP to EMG in amplitude, at its highest. A signal that is slower than this has fewer independent samples.
USUAL_ROUGHNESS = 0.7


def repetition(samples_uv: Matrix, quiet_uv: Matrix, roughness: float) -> float:
    """Over 1 is beyond chance for muscle of this `roughness`.

    The further a channel is above its quiet level, the more it counts.
    """
    count = len(samples_uv)
    if count <= LAGS_SAMPLES[-1]:
        return 0.0
    rises = samples_uv / quiet_uv
    rises *= np.linalg.norm(rises, axis=0)
    products = [np.vdot(rises[lag:], rises[:-lag]) for lag in LAGS_SAMPLES]
    energy = np.square(rises).sum(axis=1).cumsum()
    scales = np.sqrt(energy[-1 - LAGS_SAMPLES] * (energy[-1] - energy[LAGS_SAMPLES - 1]))
    independent = count * min(roughness / USUAL_ROUGHNESS, 1)
    return float((products / scales.clip(1e-9)).max() / CHANCE * (independent / CHANCE_SAMPLES) ** (1 / 3))
