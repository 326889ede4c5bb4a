"""Telling tones, or hum and its harmonics, from muscle of the same power: only they repeat themselves."""

import math

import numpy as np

from footlift.emg.filters import Matrix

LAGS_SAMPLES = np.arange(2, 43)
# Any tone over 48 Hz comes round again within 10 to 21 ms. A motor unit fires more slowly.
WHOLE_TURNS = LAGS_SAMPLES >= 20
# The correlations that real muscle seldom reaches by chance in so many samples. In fewer it reaches more.
CHANCE_ALIKE, CHANCE_OPPOSITE, CHANCE_SAMPLES = 0.6, 0.72, 234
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
    correlations = (products / scales.clip(1e-9)).clip(-0.999, 0.999)
    independent = count / CHANCE_SAMPLES * min(roughness / USUAL_ROUGHNESS, 1)
    alike = correlations[WHOLE_TURNS].max() / CHANCE_ALIKE * independent ** (1 / 3)
    # Two tones may be out of step at those lags, but half a turn on they are their own opposite.
    # Muscle is nearly so too, and only Fisher's z tells such high correlations apart.
    opposite = math.atanh(-correlations.min()) / math.atanh(CHANCE_OPPOSITE) * independent**0.5
    return float(max(alike, opposite))
