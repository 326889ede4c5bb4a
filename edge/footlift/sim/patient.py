"""A simulated person: they follow the cue after a reaction time, and watch the cursor while they do."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS, FRAME_S, FRAME_SAMPLES, SAMPLE_RATE_HZ, UV_PER_COUNT, frames_in
from footlift.emg.ring import PER_RING
from footlift.movements import END_POINTS, MOVEMENTS, REST
from footlift.sim.ankle import Ankle
from footlift.sim.artefact import Artefacts, pop_uv, tug_uv
from footlift.sim.lost_contact import LostContact
from footlift.sim.stimulator import DeliveredPulse
from footlift.sim.traits import EASY, Traits

REACTION_S = 0.25
ACTIVATION_S = 0.04
CORRECTION_S = 2.0  # How slowly effort is adjusted to bring the cursor to a partial target.
UNSTEADINESS = 0.06
TIRES_OVER_S = 40.0
RECOVERS_OVER_S = 30.0
CALMS_OVER_S = 3.0
REST_UV = 3.0
HUM_UV = 8.0
_NOISE_FRAMES = 100
# What they do when they may move as they like.
_OWN_RHYTHM = (("dorsiflexion", 3.0), ("dorsiflexion", 3.0), ("plantarflexion", 3.0))
_OWN_PAUSE_S = 1.5
# By movement: the electrode that the muscle is centred on, and its strength at each ring.
_MUSCLES = ((1.0, (1.0, 0.8)), (9.0, (0.8, 1.0)), (13.5, (0.6, 0.8)), (4.5, (0.8, 0.6)))
_SPREAD_ELECTRODES = 1.8


@dataclass(frozen=True)
class Seen:
    """What is on the screen."""

    movement: str | None = REST  # None: there is no cue.
    level: float = 0.0
    cursor: tuple[float, float] | None = None
    hand_deg: float | None = None  # Where a simulated therapist is asked to take the foot.


class Patient:
    def __init__(self, seed: int = 0, mains_hz: float = 50.0, traits: Traits = EASY) -> None:
        self.ankle = Ankle(traits.motor_threshold_ma)
        self.artefacts = Artefacts(traits)
        self.dead_electrodes = traits.dead_electrodes
        self.lost_contacts: dict[int, LostContact] = {}  # By electrode.
        self.spasm_s = 0.0  # What is left of one.
        self.movement = REST  # What they are attempting.
        self._random = np.random.default_rng(seed)
        self._mains_hz = mains_hz
        self._traits = traits
        self._chance = np.random.default_rng([seed, 1])
        self._spasm = np.zeros(len(MOVEMENTS))
        self._wander = np.ones(CHANNELS)
        self._tiredness = self._arousal = 0.0
        self.turn_bracelet(0)
        self._hum_uv = HUM_UV * self._random.uniform(0.5, 1.5, CHANNELS)
        self._seen = deque([Seen()], frames_in(REACTION_S))
        self._activation = np.zeros(len(MOVEMENTS))
        self._correction = self._wobble = 0.0
        self._frame = self._uncued_frames = self._pulses = 0

    def turn_bracelet(self, turn_deg: float) -> None:
        self._patterns = muscle_patterns(self._traits.crosstalk, turn_deg)

    def stimulate(self, pulse: DeliveredPulse) -> None:
        """Channels 1 to 4 are taken to be on the four movements' muscles, as they are by default."""
        if 1 <= pulse.channel <= len(MOVEMENTS):
            self.artefacts.add(self._patterns[pulse.channel - 1], pulse.current_ma)
            self.ankle.stimulate(MOVEMENTS[pulse.channel - 1], pulse.current_ma)
        self._pulses += 1
        for number, kind, pulses in self._traits.loosening:
            if pulses == self._pulses:
                self.lost_contacts[number] = LostContact(kind, np.random.default_rng(number), self._mains_hz)

    def next_frame(self, seen: Seen) -> NDArray[np.int16]:
        self._seen.append(seen)
        drive = self._as_they_are(self._drive(self._seen[0]))
        self._activation += (drive - self._activation) * FRAME_S / ACTIVATION_S
        self.ankle.hand_deg = self._seen[0].hand_deg
        up, down, inwards, outwards = self._activation.tolist()
        self.ankle.step(up - down, inwards - outwards)
        if not self._frame % _NOISE_FRAMES:
            self._noise = self._muscle_noise()
        noise = self._noise[self._frame % _NOISE_FRAMES]
        gains = self._traits.effort_uv * self._activation[:, None] * self._patterns * self._wander
        rest_uv = REST_UV * (1 + self._traits.restlessness * self._arousal)
        # Part of a muscle's signal reaches all the electrodes over it, and part is each electrode's own.
        own = noise[:, :CHANNELS] * np.sqrt(rest_uv**2 + 0.64 * (gains**2).sum(axis=0))
        time_s = (self._frame * FRAME_SAMPLES + np.arange(FRAME_SAMPLES)) / SAMPLE_RATE_HZ
        hum = np.sin(2 * np.pi * self._mains_hz * time_s)[:, None] * self._hum_uv
        self._frame += 1
        signal_uv = own + 0.6 * noise[:, CHANNELS:] @ gains + hum + self.artefacts.next_frame_uv()
        signal_uv[:, [number - 1 for number in self.dead_electrodes]] = 0
        counts = np.asarray((signal_uv / UV_PER_COUNT).round().clip(-32768, 32767), np.int16)
        for number, failure in self.lost_contacts.items():
            counts[:, number - 1] = failure.instead_of(counts[:, number - 1])
        return counts

    def _as_they_are(self, drive: NDArray[np.float64]) -> NDArray[np.float64]:
        """What becomes of their intent, and what happens without any."""
        traits, chance, effort = self._traits, self._chance, float(drive.sum())
        self._tiredness += FRAME_S * (
            effort * (1 - self._tiredness) / TIRES_OVER_S - (not effort) * self._tiredness / RECOVERS_OVER_S
        )
        self._arousal = max(self._arousal * (1 - FRAME_S / CALMS_OVER_S), min(effort, 1))
        pop, tug, spasm = chance.random(3) * 60 / FRAME_S
        if pop < traits.pops_per_min:
            self.artefacts.add_waveform(pop_uv(chance))
        if tug < traits.tugs_per_min:
            self.artefacts.add_waveform(tug_uv(chance))
        self.spasm_s = max(self.spasm_s - FRAME_S, 0.0)
        if not effort and traits.pattern_wander:
            self._wander = chance.lognormal(0, traits.pattern_wander, CHANNELS)
        if not effort and spasm < traits.spasms_per_min:
            self.spasm_s, self._spasm = chance.uniform(0.5, 2), chance.dirichlet(np.ones(len(MOVEMENTS)) / 2)
        return self._spasm if self.spasm_s else drive * (1 - (1 - traits.tires_to) * self._tiredness)

    def _drive(self, seen: Seen) -> NDArray[np.float64]:
        self._uncued_frames = 0 if seen.movement else self._uncued_frames + 1
        movement, level = (seen.movement, seen.level) if seen.movement else self._own_choice()
        self.movement = movement if level else REST
        if seen.cursor and 0 < level < 1:
            reached = float(np.dot(seen.cursor, END_POINTS[movement]))
            correction = self._correction + (level - reached) * FRAME_S / CORRECTION_S
            self._correction = min(max(correction, -0.5), 0.5)
        else:
            self._correction = 0.0
        self._wobble += -0.02 * self._wobble + 0.2 * UNSTEADINESS * self._random.standard_normal()
        effort = min(max(level + self._correction, 0), 1) * (1 + self._wobble)
        return np.array([effort * (name == movement) for name in MOVEMENTS])

    def _own_choice(self) -> tuple[str, float]:
        at_s = self._uncued_frames * FRAME_S % sum(_OWN_PAUSE_S + length_s for _, length_s in _OWN_RHYTHM)
        for movement, length_s in _OWN_RHYTHM:
            if _OWN_PAUSE_S <= at_s < _OWN_PAUSE_S + length_s:
                return movement, 1.0
            at_s -= _OWN_PAUSE_S + length_s
        return REST, 0.0

    def _muscle_noise(self) -> NDArray[np.float64]:
        """Unit noise with the spectrum of surface EMG: frames by samples by electrodes, then muscles."""
        samples = _NOISE_FRAMES * FRAME_SAMPLES
        hz = np.fft.rfftfreq(samples, 1 / SAMPLE_RATE_HZ)
        shape = hz / np.sqrt((hz**2 + 60**2) * (hz**2 + 150**2) ** 2)
        white = self._random.standard_normal((samples, CHANNELS + len(MOVEMENTS)))
        noise = np.fft.irfft(np.fft.rfft(white, axis=0) * shape[:, None], axis=0)
        return np.asarray(noise / noise.std()).reshape(_NOISE_FRAMES, FRAME_SAMPLES, -1)


def muscle_patterns(crosstalk: float, turn_deg: float = 0.0) -> NDArray[np.float64]:
    """Where the muscles lie under the bracelet's two rings: movements by channels, from 0 to 1."""
    ring, place = np.divmod(np.arange(CHANNELS), PER_RING)
    patterns = []
    for centre, strengths in _MUSCLES:
        around = place - centre + turn_deg / 360 * PER_RING
        distance = np.abs((around + PER_RING / 2) % PER_RING - PER_RING / 2)
        nearness = np.exp(-0.5 * (distance / _SPREAD_ELECTRODES) ** 2)
        patterns.append(np.take(strengths, ring) * (crosstalk + (1 - crosstalk) * nearness))
    return np.array(patterns)
