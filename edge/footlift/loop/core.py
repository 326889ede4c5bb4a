"""The pure step that the live loop and `replay` share: a frame in, the cursor and any burst out."""

import functools

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from footlift.decoding.decoder import Decision, Decoder
from footlift.decoding.gap import GapReader
from footlift.decoding.model import Model
from footlift.emg.features import Blanking
from footlift.emg.frame import frames_in
from footlift.loop.burst import Burst, BurstMachine, State
from footlift.loop.evidence import Evidence, Proven
from footlift.loop.hold import Hold
from footlift.movements import MOVEMENTS, REST, pointed_at, position
from footlift.settings.patient import HOLD, WINDOW_FRAMES, Settings
from footlift.store.recordings.tracks import permitted_in

# Artefacts and M-waves fill the gaps between pulses, and small ones slip under the blanking rule and
# look like effort. So nothing is read during a burst, nor until its last pulse has come back over Wi-Fi.
BLANK_ALL_FRAMES = frames_in(0.1)
BLANK_BY_RULE_FRAMES = frames_in(0.2)
# No burst starts for this long after a stale frame or a closed gate, nor while the filters are settling.
DISTRUST_FRAMES = 28
SETTLING_FRAMES = frames_in(0.5)

Cursor = tuple[float, float]
CENTRE = (0.0, 0.0)
_NO_DECISION = Decision(None, 0.0, None)


class Inputs(Struct, frozen=True):
    """All that a step depends on besides signal, model and settings. Recorded, so that replay is exact."""

    permitted: tuple[str, ...] = ()
    stale: bool = False  # The frame came late or early, or follows lost samples.
    other_pulses: bool = False  # Pulses that this core did not ask for may be in the frame.
    ending: bool = False  # A limit or the end of a phase is near, so a hold must ramp down now.

    @functools.cache  # noqa: B019 (there are 128 of them)
    def bits(self) -> int:
        permitted = [movement in self.permitted for movement in MOVEMENTS]
        flags = [*permitted, self.stale, self.other_pulses, self.ending]
        return sum(flag << place for place, flag in enumerate(flags))

    @staticmethod
    @functools.cache
    def from_bits(bits: int) -> "Inputs":
        return Inputs(permitted_in(bits), bool(bits >> 4 & 1), bool(bits >> 5 & 1), bool(bits >> 6 & 1))


class Outcome(Struct, frozen=True):
    cursor: Cursor = CENTRE
    decision: Decision = _NO_DECISION
    state: State = State.READING
    burst: Burst | None = None
    blanking: Blanking = Blanking.OFF
    lost: tuple[int, ...] = ()  # Electrodes, by number.


class Core:
    def __init__(
        self,
        model: Model,
        settings: Settings,
        idle_blanking: Blanking = Blanking.OFF,
        ramps: bool = True,
        lost: tuple[int, ...] = (),
    ) -> None:
        """`ramps` is false where the stimulator's current is set by hand. `lost` is as in `Outcome`."""
        self._decoder = Decoder(model, lost)
        self.levels_uv = self._decoder.levels_uv
        self._model_smoothing = model.info.smoothing
        self._idle_blanking = idle_blanking
        self._bursts = BurstMachine()
        self._evidence = Evidence(self._decoder.is_muscle, self._decoder.closes_on_interference)
        self._model, self._ramps = model, ramps
        self.hold: Hold | None = None
        self._cursor = CENTRE
        self._frames_since_pulses = BLANK_BY_RULE_FRAMES
        self._distrust_frames = SETTLING_FRAMES
        self.configure(settings)

    @functools.cached_property
    def _gaps(self) -> GapReader:
        return GapReader(self._model, self._decoder)

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._decoder.set_window(WINDOW_FRAMES[settings.window_ms])

    def step(self, counts: NDArray[np.int16], inputs: Inputs) -> Outcome:
        bursts, settings = self._bursts, self._settings
        blanking = self._blanking(pulsing=bursts.burst is not None or inputs.other_pulses)
        decision = self._decoder.step(counts, blanking)
        if self.hold:
            return self._hold_on(self.hold, counts, inputs)
        movement = REST if decision.movement and decision.blocked else decision.movement
        if movement and bursts.state is State.READING:
            factor = bursts.smoothing(settings.smoothing or self._model_smoothing, settings.controller_speed)
            # Rest has been decided already, so a high sensitivity cannot turn it into a movement.
            level = 0.0 if movement == REST else min(decision.effort / settings.of(movement).sensitivity, 1.0)
            self._cursor = _towards(self._cursor, position(movement, level), factor)
        running = bursts.burst.movement if bursts.burst else None
        self._evidence.follow(movement, decision.clear and not decision.blocked, running)
        permitted = self._permitted(inputs, decision)
        allowed = permitted if running else Proven(permitted, self._evidence, settings.dwell_s)
        bursts.step(self._cursor, movement, () if inputs.ending else allowed, settings)
        if bursts.burst and settings.mode == HOLD:
            self._gaps.begin_hold()
            self.hold = Hold(bursts.burst, pointed_at(*self._cursor)[1], self._gaps.read, self._ramps)
        burst = (self.hold or bursts).burst
        return Outcome(self._cursor, decision, bursts.state, burst, blanking, self._decoder.lost)

    def _hold_on(self, hold: Hold, counts: NDArray[np.int16], inputs: Inputs) -> Outcome:
        """One frame of a hold. The burst machine stands still, and then waits as after any burst."""
        permitted = self._permitted(inputs, _NO_DECISION)
        decision = hold.step(counts, permitted, inputs.other_pulses, inputs.ending, self._settings)
        self._cursor = position(hold.movement, hold.level)
        state = State.STIMULATING if hold.burst else State.LISTENING
        if hold.over:
            self._bursts.step(self._cursor, None, (), self._settings)
            self._evidence.follow(None, False, None)
            self.hold, state = None, State.WAITING
        return Outcome(self._cursor, decision, state, hold.burst, Blanking.ALL, self._decoder.lost)

    def _blanking(self, pulsing: bool) -> Blanking:
        self._frames_since_pulses = 0 if pulsing else self._frames_since_pulses + 1
        if self._frames_since_pulses <= BLANK_ALL_FRAMES:
            return Blanking.ALL
        return Blanking.BY_RULE if self._frames_since_pulses <= BLANK_BY_RULE_FRAMES else self._idle_blanking

    def _permitted(self, inputs: Inputs, decision: Decision) -> tuple[str, ...]:
        if self._bursts.burst and not inputs.stale:
            return inputs.permitted  # The signal is blanked now, so it has nothing to say.
        if inputs.stale or (decision.movement and decision.blocked):
            self._distrust_frames = max(self._distrust_frames, DISTRUST_FRAMES)
        if self._distrust_frames:
            self._distrust_frames -= 1
            return ()
        return inputs.permitted if decision.movement and not decision.in_doubt else ()


def _towards(cursor: Cursor, target: Cursor, smoothing: float) -> Cursor:
    """Each frame the cursor moves part of the way to what was decoded."""
    (x, y), (target_x, target_y) = cursor, target
    return x + (target_x - x) / smoothing, y + (target_y - y) / smoothing
