"""A frame in, a decision out: features, the gate and the model."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.gate import Gate
from footlift.decoding.grading import Grader
from footlift.decoding.model import Model
from footlift.emg.features import LONG_WINDOW_FRAMES, Blanking, Features
from footlift.emg.filters import EMG, WIDE, Matrix
from footlift.emg.tones import repetition
from footlift.movements import REST


class Decision(NamedTuple):
    movement: str | None  # None: there is too little signal to decide on.
    effort: float  # As a share of the calibrated effort. A classifier gives 1, and an ignored movement 0.
    blocked: str | None  # Why the gate is closed: a key of its REASONS.
    clear: bool = False  # It is a movement, no other comes close, and it is no moving electrode or hum.


# In power. Muscle raises the unfiltered signal about as much as the filtered; a moving electrode, far more.
MOTION_RATIO = 2.2
GAP_HUM_RATIO = 20.0  # In a window as short as a gap, some muscle and tail is fitted as hum.
HUM_ROUGHNESS = 0.06  # STEP to EMG. Hum of 50 or 60 Hz that misses the notch has 0.04 or 0.05.
REST_WAVERS = 1.25
REST_RISES_OVER_FRAMES = 300
REST_FALLS_OVER_FRAMES = 30

UNDECIDED = Decision(None, 0.0, "blanked")
_INVALID = Decision(REST, 0.0, "invalid")


class Decoder:
    def __init__(self, model: Model) -> None:
        self._info = info = model.info
        self._features = Features(info.channels, info.mains_hz, info.window_frames)
        self._gate = Gate(info.calibrated)
        self._runner = model.runner()
        self._blocked: str | None = None
        self._blocked_frames = 0
        self._tone_frames = 0  # Of the blocked ones, those in which a tone is looked for again.
        self._at_rest_uv2: list[float] | None = None  # By band, of late.
        self._grader = Grader(info.grading) if info.grading else None

    def set_window(self, window_frames: int | None) -> None:
        """None is the model's own."""
        self._features.set_window(window_frames or self._info.window_frames)

    def step(self, counts: NDArray[np.int16], blanking: Blanking) -> Decision:
        features, runner = self._features, self._runner
        self._blocked_frames -= 1
        self._tone_frames -= 1
        if not features.step(counts, blanking):
            if self._grader:
                self._grader.forget()
            return UNDECIDED
        np.sqrt(features.emg_power_uv2, runner.given)
        runner.run()
        answer: list[float] = runner.answer.tolist()
        if not math.isfinite(sum(answer)):
            return _INVALID
        label, effort = self._grader.step(answer) if self._grader else (answer.index(max(answer)), 1.0)
        if label and self._tone_frames > 0:
            self.closes_on_tone()
        if reason := self._gate.closed_by(features):  # A bad frame spoils every window that holds it.
            self._blocked, self._blocked_frames = reason, LONG_WINDOW_FRAMES
        blocked = self._blocked if self._blocked_frames > 0 else None
        if not label and not blocked:
            self._follow_rest()
        if label >= len(self._info.classes):
            # An ignored movement has no effort, so the cursor never points at it and it starts no burst.
            # It keeps its name, since a spasm that passed for rest would reset the limit on one effort.
            return Decision(self._info.all_classes[label], 0.0, blocked)
        leads = label > 0 and (self._grader is None or self._grader.is_clear(answer, label))
        clear = leads and not self._is_foreign()
        return Decision(self._info.classes[label], effort, blocked, clear)

    @property
    def background_uv2(self) -> float:
        """The unfiltered power that was there before the effort, with any steady hum."""
        return (self._at_rest_uv2 or self._gate.powers_uv2)[WIDE]

    def going_on(self, frames: Matrix, new_hum_uv2: float) -> Decision:
        """From these few frames alone, and asking only what keeps a movement going.

        The hum that was taken out of them counts, since its harmonics would pass for muscle.
        """
        self._features.forget()
        self._features.set_window(len(frames))
        self._blocked_frames = 0
        for counts in frames:
            if self._grader:
                self._grader.assume_moving()
            decision = self.step(counts, Blanking.OFF)
        hums = decision.movement != REST and not new_hum_uv2 < GAP_HUM_RATIO * self._gate.powers_uv2[EMG]
        return decision._replace(blocked="drift") if hums else decision

    def repetition(self) -> float:
        usual = self._info.calibrated
        return repetition(self._features.recent_emg_uv(), np.array(usual.frame_floors_uv), usual.hiss)

    def closes_on_tone(self) -> bool:
        """Too slow for every frame, so it is asked before a burst. The gate stays shut while it lasts."""
        if tone := self.repetition() > 1:
            self._blocked = "drift"
            self._blocked_frames = self._tone_frames = LONG_WINDOW_FRAMES
        return tone

    def is_muscle(self, movement: str) -> bool:
        """Whether the last decision holds without pops."""
        runner, grading = self._runner, self._info.grading
        np.sqrt(self._features.lasting_power_uv2(), out=runner.given)
        runner.run()
        answer: list[float] = runner.answer.tolist()
        label = Grader(grading).step(answer)[0] if grading else int(runner.answer.argmax())
        return self._info.all_classes[label] == movement

    def _is_foreign(self) -> bool:
        """What the signal has gained over rest is too slow for muscle."""
        if self._at_rest_uv2 is None:
            return False
        emg_uv2, wide_uv2, step_uv2 = self._gate.powers_uv2
        rest_emg_uv2, rest_wide_uv2, rest_step_uv2 = self._at_rest_uv2
        moves = wide_uv2 - REST_WAVERS * rest_wide_uv2 > MOTION_RATIO * max(emg_uv2 - rest_emg_uv2, 0)
        hums = HUM_ROUGHNESS * (emg_uv2 - REST_WAVERS * rest_emg_uv2) > max(
            step_uv2 - rest_step_uv2 / REST_WAVERS, 0
        )
        return moves or hums

    def _follow_rest(self) -> None:
        """Slowly upwards, so that a run of artefacts does not become the usual rest."""
        now = self._gate.powers_uv2
        old = self._at_rest_uv2 or now
        frames = REST_RISES_OVER_FRAMES if now[WIDE] > old[WIDE] else REST_FALLS_OVER_FRAMES
        self._at_rest_uv2 = [was + (new - was) / frames for was, new in zip(old, now, strict=True)]
