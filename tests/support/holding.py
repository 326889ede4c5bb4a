"""People to hold for: the two simulated ones, and real muscle with real artefacts added at each pulse."""

import functools
import itertools

import numpy as np
from scipy.ndimage import gaussian_filter1d

from footlift.emg.frame import FRAME_S, UV_PER_COUNT, frames_in
from footlift.learning.train import Recipe, train
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import EASY
from footlift.store.recordings.reader import Recording

LIFT = "dorsiflexion"


@functools.cache
def real_artefacts_uv(real_data):
    """Each last pulse before a pause in the recording, with its tail."""
    recording = Recording(real_data / "fes/artefacts.edf")
    samples_uv = recording.samples_uv(0, recording.sample_count)
    steps = np.abs(np.diff(samples_uv, axis=0)).mean(axis=1)
    rises = [n for n in range(12, len(steps)) if steps[n] > max(3 * steps[n - 12 : n].mean(), 60)]
    onsets = [n for before, n in zip([0, *rises], rises, strict=False) if n - before > 40]
    shapes = []
    for onset, following in itertools.pairwise(onsets):
        if following - onset > 125 and steps[onset + 70 : onset + 110].max() < 100:
            known = samples_uv[onset - 1 : following - 6]
            # The pause is too short to show it all, so each channel decays from where it stands.
            shape = np.vstack([known, known[-20:].mean(axis=0) * np.exp(-np.arange(10, 600) / 70)[:, None]])
            # That person's own muscle is no artefact, so from 40 ms on only the smooth part is kept.
            share = np.clip((np.arange(len(shape)) - 60) / 20, 0, 1)[:, None]
            shape = (1 - share) * shape + share * gaussian_filter1d(shape, 10, axis=0)
            shapes.append(np.tile(shape, 2))
    return shapes


def _spans(recording, movement):
    frames = np.array(list(recording.frames()))
    return [frames[cue.frames()] for cue in recording.cues if cue.movement == movement]


@functools.cache
def real_person(real_data, folder, person):
    """A model, their calmest rest, and lifting that it has not seen."""
    calibration, test = (
        Recording(real_data / folder / f"{person}-{part}.edf") for part in ("calibration", "test")
    )
    content = train([calibration], Recipe()).content
    rest = min(_spans(calibration, "rest"), key=lambda span: np.diff(span.reshape(-1, 32), axis=0).std())
    lift = _spans(test, LIFT)[0]
    return content, *(np.concatenate([span, span[::-1, ::-1]]) for span in (rest, lift))


class Played(Patient):
    """Their muscle's signal is a recording, played there and back. The ankle is the simulated one."""

    def __init__(self, rest, lift, artefacts_uv, scale=1.0):
        super().__init__(traits=EASY)
        self._spans, self._shapes_uv, self._scale, self._at = (rest, lift), artefacts_uv, scale, 0

    def stimulate(self, pulse):
        self.artefacts.add_waveform(self._shapes_uv * self._scale * pulse.current_ma / 50)
        self.ankle.stimulate(LIFT, pulse.current_ma)

    def next_frame(self, seen):
        self._at += 1
        level = seen.level if seen.movement == LIFT else 0.0
        self.ankle.step(level)
        rest, lift = (span[self._at % len(span)] for span in self._spans)
        counts = level * lift + np.sqrt(1 - level**2) * rest + self.artefacts.next_frame_uv() / UV_PER_COUNT
        return counts.round().clip(-32768, 32767).astype(np.int16)


def hold_for(bench, wifi, duration_s, level=1.0):
    """By frame from the first second on: the angle, and whether a hold is running."""
    wifi.attempt(1.5, Seen(LIFT, level))
    rows = []
    for _ in range(frames_in(duration_s)):
        wifi.attempt(FRAME_S, Seen(LIFT, level))
        rows.append((bench.patient.ankle.angle_deg, bench.exercise.core.hold is not None))
    return np.array(rows).T


def relax(bench, wifi, duration_s=2.0):
    """Seconds from the muscle's letting go to the last pulse."""
    reaction_s = 0.0 if isinstance(bench.patient, Played) else 0.25
    relaxed_s = bench.clock.now_s() + reaction_s
    wifi.attempt(duration_s, Seen())
    return bench.pulses[-1].monotonic_s - relaxed_s if bench.pulses else 0.0
