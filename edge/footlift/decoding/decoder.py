"""A frame in, a decision out: features, the gate and the model."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.gate import Gate, Reason
from footlift.decoding.grading import Grader
from footlift.decoding.interference import Background, repetition
from footlift.decoding.model import Model
from footlift.emg.features import LONG_WINDOW_FRAMES, Blanking, Features
from footlift.emg.filters import EMG, Matrix
from footlift.movements import REST


class Decision(NamedTuple):
    movement: str | None  # None: there is too little signal to decide on.
    effort: float  # As a share of the calibrated effort. A classifier gives 1, and an ignored movement 0.
    blocked: Reason | None
    clear: bool = False  # It is a movement, no other comes close, and it is no moving electrode or hum.


UNDECIDED = Decision(None, 0.0, Reason.BLANKED)
_INVALID = Decision(REST, 0.0, Reason.INVALID)


class Decoder:
    def __init__(self, model: Model) -> None:
        self._info = info = model.info
        self._features = Features(info.channels, info.mains_hz, info.window_frames)
        self._gate = Gate(info.calibrated)
        self._runner = model.runner()
        self._blocked: Reason | None = None
        self._blocked_frames = 0
        self._tone_frames = 0  # Of the blocked ones, those in which a tone is looked for again.
        self._background = Background()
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
        background, powers_uv2 = self._background, self._gate.powers_uv2
        if not label and not blocked:
            background.follow(powers_uv2)
        if label >= len(self._info.classes):
            # An ignored movement has no effort, so the cursor never points at it and it starts no burst.
            # It keeps its name, since a spasm that passed for rest would reset the limit on one effort.
            return Decision(self._info.all_classes[label], 0.0, blocked)
        leads = label > 0 and (self._grader is None or self._grader.is_clear(answer, label))
        clear = leads and not background.electrode_moves(powers_uv2) and not background.hums(powers_uv2)
        return Decision(self._info.classes[label], effort, blocked, clear)

    def going_on(self, frames: Matrix, hum_uv2: float, live: "Decoder") -> Decision:
        """From these few frames of a gap alone, and asking only what keeps a movement going."""
        self._features.forget()
        self._features.set_window(len(frames))
        self._blocked_frames = 0
        for counts in frames:
            if self._grader:
                self._grader.assume_moving()
            decision = self.step(counts, Blanking.OFF)
        hums = live._background.hums_in_gap(live._gate.powers_uv2, hum_uv2, self._gate.powers_uv2[EMG])
        return decision._replace(blocked=Reason.HUM) if hums and decision.movement != REST else decision

    def repetition(self) -> float:
        usual = self._info.calibrated
        return repetition(self._features.recent_emg_uv(), np.array(usual.frame_floors_uv), usual.roughness)

    def closes_on_tone(self) -> bool:
        """Too slow for every frame, so it is asked before a burst. The gate stays shut while it lasts."""
        if tone := self.repetition() > 1:
            self._blocked = Reason.TONE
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
