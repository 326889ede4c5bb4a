"""Simulated signal, and EDF files written by another library than ours."""

import edfio
import numpy as np
from scipy.signal import butter, sosfilt

from footlift.emg.frame import FRAME_S, UV_PER_COUNT, frames_in
from footlift.sim.patient import Patient, Seen

LIFT, PUSH, RELAX = Seen("dorsiflexion", 1.0), Seen("plantarflexion", 1.0), Seen()


def steady(seen, duration_s, seed=5):
    """Frames of an effort that is already under way."""
    patient = Patient(seed)
    return np.array([patient.next_frame(seen) for _ in range(100 + frames_in(duration_s))][100:])


def band_noise(random, *shape):
    """In the muscle's band, with an RMS of 1 down each column."""
    noise = sosfilt(butter(2, (20, 300), "band", fs=2000, output="sos"), random.normal(size=shape), axis=0)
    return noise / noise.std(axis=0)


def calibration(classes, each_s=3.0, seed=5):
    """Samples in µV, and their annotations."""
    parts = [steady(Seen(name, float(name != "rest")), each_s, seed + n) for n, name in enumerate(classes)]
    span_s = len(parts[0]) * FRAME_S
    cues = [(n * span_s, span_s, name) for n, name in enumerate(classes)]
    return np.concatenate(parts).reshape(-1, 32) * UV_PER_COUNT, cues


def write_edf(path, samples_uv, cues=(), rate_hz=2000, unit="uV"):
    scale = {"uV": 1, "mV": 1e-3}.get(unit, 1)
    padded = np.pad(samples_uv, ((0, -len(samples_uv) % rate_hz), (0, 0)), mode="reflect") * scale
    span = (-9375 * scale, 9375 * scale)
    signals = [
        edfio.EdfSignal(
            each.clip(*span), rate_hz, label=f"EMG {n}", physical_dimension=unit, physical_range=span
        )
        for n, each in enumerate(padded.T, 1)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*cue) for cue in cues]).write(path)
    return path
