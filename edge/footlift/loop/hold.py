"""A steady hold, stepped once a frame: trains, with the shortest gaps that tell whether the effort lasts.

train --(its time)--> gap --(the same movement)--> train
  |                    |--(rest, noise, lasting doubt)-> ramp --> over
  +--(a limit is near)-+------------------------------^
Losing permission ends it at once, from anywhere.
"""

import math
from collections.abc import Callable, Container

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from footlift.decoding.decoder import UNDECIDED, Decision
from footlift.decoding.gap import MAX_FRAMES
from footlift.decoding.gate import Reason
from footlift.emg.artefacts import MIN_RUN
from footlift.emg.frame import FRAME_S, frames_in
from footlift.loop.burst import Burst, current_ma
from footlift.movements import REST
from footlift.settings.patient import Settings

TRAIN_S = 0.3
RECOVERY_FRAMES = 3  # After the last frame that may hold a pulse.
# The pulser needs a longer gap in every 5 s. That one listens late, so that whatever a pulse may leave
# in the short gaps cannot keep a hold going beyond it.
LONG_RECOVERY_FRAMES = 8
LONG_GAP_AFTER_FRAMES = frames_in(4.3)
FIRST_READ_FRAMES = 5
LAST_READ_FRAMES = 45
RESTS_TO_END = 5  # Readings in a row. They overlap, and a faint effort can dip for a few.
# These end a hold at once. A longer gap would only find a phase at which they pass.
ENDS_AT_ONCE = (Reason.HUM, Reason.DRIFT, Reason.UNSHARED)
MAX_STEP = 0.15  # Of the cursor, and so of the range of currents, at each gap.
NOISE = 0.25  # Of one reading. Smaller differences are followed slowly.
RAMP_S = 0.12
RAMP_FRAMES = frames_in(0.16)  # It may have to wait a period for the train before it.
RAMP_WITHIN_FRAMES = frames_in(0.2)  # After a longer gap the foot is down, and a ramp would lift it again.
WARNING_S = 0.25  # Before a limit, so that the ramp ends inside it.

ReadGap = Callable[[list[NDArray[np.int16]]], Decision]


class Hold:
    def __init__(self, first: Burst, level: float, read_gap: ReadGap, ramps: bool) -> None:
        self.movement = first.movement
        self.level = level
        self.over = False
        self.burst: Burst | None = None
        self._read_gap = read_gap
        self._ramps = ramps
        self._ramping = False
        self._heard: list[NDArray[np.int16]] = []  # In this gap, since the pulses came back.
        self._rests, self._misled = 0, False
        self._unbroken_frames = 0
        self._train(first.settings, follows_on=False)

    def step(
        self,
        counts: NDArray[np.int16],
        permitted: Container[str],
        pulses_due: bool,
        ending: bool,
        settings: Settings,
    ) -> Decision:
        self._frames_left -= 1
        self._unbroken_frames += 1
        if self.movement not in permitted:
            self.burst, self.over = None, True
        elif self._ramping:
            if self._frames_left == 0:
                self.burst, self.over = None, True
        elif ending:
            self._let_down(settings)
        elif self._frames_left == 0:
            self.burst = None
        elif self._frames_left < 0:
            return self._listen(counts, pulses_due, settings)
        return UNDECIDED

    def _listen(self, counts: NDArray[np.int16], pulses_due: bool, settings: Settings) -> Decision:
        self._heard = [] if pulses_due else [*self._heard, counts]
        count = len(self._heard) - self._recovery_frames
        if count < FIRST_READ_FRAMES or count % 2 == 0:
            return UNDECIDED
        # A gap in doubt grows at both ends: it gains newer signal, and drops some that is nearest the pulse.
        decision = self._read_gap(self._heard[-min((count + FIRST_READ_FRAMES) // 2, MAX_FRAMES) :])
        answer = None if decision.blocked else decision.movement
        self._rests = self._rests + 1 if answer == REST else 0
        # What reads as another movement, or closes the gate, may by chance read as this one next, once.
        if answer == self.movement and not self._misled:
            # It is capped only after the averaging, or the noise would keep a full effort short of full.
            wanted = decision.effort / settings.of(self.movement).sensitivity
            step = (wanted - self.level) / (2 if abs(wanted - self.level) > NOISE else 6)
            self.level = min(self.level + min(max(step, -MAX_STEP), MAX_STEP), 1.0)
            if self._recovery_frames == LONG_RECOVERY_FRAMES:
                self._unbroken_frames = 0
            self._train(settings, follows_on=True)
        elif count == LAST_READ_FRAMES or self._rests == RESTS_TO_END or decision.blocked in ENDS_AT_ONCE:
            self._let_down(settings)
            self.level = 0.0
        if decision.movement:
            self._misled = answer not in (self.movement, REST)
        return decision

    def _train(self, settings: Settings, follows_on: bool) -> None:
        # With fewer pulses, no artefact would be recognised.
        train_s = max(TRAIN_S, MIN_RUN / settings.frequency_hz)
        timing = replace(settings, burst_s=train_s, onset_pulses=1 if follows_on else settings.onset_pulses)
        current = current_ma(settings, self.movement, self.level)
        self.burst = self._last = Burst(self.movement, current, timing, follows_on)
        last_pulse_s = (math.floor(train_s * settings.frequency_hz + 1e-9) - 1) / settings.frequency_hz
        self._frames_left = self._train_frames = math.ceil(last_pulse_s / FRAME_S) + 1
        self._heard, self._rests, self._misled = [], 0, False
        long_gap_is_due = self._unbroken_frames > LONG_GAP_AFTER_FRAMES - frames_in(TRAIN_S)
        self._recovery_frames = LONG_RECOVERY_FRAMES if long_gap_is_due else RECOVERY_FRAMES

    def _let_down(self, settings: Settings) -> None:
        """One falling train, from the current that the last one got to."""
        pulses, last = math.floor(RAMP_S * settings.frequency_hz), self._last
        given = math.floor((self._train_frames - self._frames_left) * FRAME_S * last.settings.frequency_hz)
        share = 1 if last.follows_on else min(given / last.settings.onset_pulses, 1)
        top_ma = min(share * last.current_ma, current_ma(settings, self.movement, self.level))
        fall_ma = max(top_ma - current_ma(settings, self.movement, 0), 0) / (pulses + 1)
        timing = replace(settings, burst_s=RAMP_S, onset_pulses=1)
        first_ma = round(top_ma - fall_ma, 1)
        self._ramping = self._ramps and first_ma > 0 and -self._frames_left <= RAMP_WITHIN_FRAMES
        self.burst = (
            Burst(self.movement, first_ma, timing, True, min(fall_ma, first_ma)) if self._ramping else None
        )
        self.over = not self._ramping
        self._frames_left = RAMP_FRAMES
