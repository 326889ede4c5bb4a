"""A frame in, a decision out: features, the gate and the model."""

import math
from collections.abc import Collection

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from footlift.decoding.electrodes import ElectrodeWatch
from footlift.decoding.gate import Gate, Reason
from footlift.decoding.grading import Grader
from footlift.decoding.interference import GAP_HUM_DOUBT_RATIO, GAP_HUM_RATIO, Background, repetition
from footlift.decoding.model import Model
from footlift.decoding.sharing import WINDOW_SAMPLES, Sharing
from footlift.emg.features import LONG_WINDOW_FRAMES, Blanking, Features
from footlift.emg.filters import EMG, Matrix
from footlift.emg.frame import CHANNELS
from footlift.movements import REST


class Decision(Struct, frozen=True):
    movement: str | None  # None: there is too little signal to decide on.
    effort: float  # As a share of the calibrated effort. A classifier gives 1, and an ignored movement 0.
    blocked: Reason | None
    clear: bool = False  # It is a movement, no other comes close, and it is no moving electrode or hum.
    in_doubt: bool = False  # An electrode may be failing, though the gate is open.


UNDECIDED = Decision(None, 0.0, Reason.BLANKED)
_INVALID = Decision(REST, 0.0, Reason.INVALID)


class Decoder:
    def __init__(self, model: Model, lost: Collection[int] = ()) -> None:
        """`lost` are the numbers of the electrodes that are known to be."""
        self._info = info = model.info
        self._features = Features(info.channels, info.mains_hz, info.window_frames)
        self._gate = Gate(info.calibrated)
        self._runner = model.runner()
        self._blocked: Reason | None = None
        self._blocked_frames = 0
        self._recheck_frames = 0  # Of the blocked ones, those in which interference is looked for again.
        learnt = info.stand_ins
        self._sharing = Sharing(learnt.least_shared, learnt.least_own) if learnt else Sharing(0, 0)
        self._passed_uv = np.zeros((0, len(info.channels)))  # The newest samples of a hold's gaps.
        self._background = Background(info.calibrated.rest_uv)
        self._grader = Grader(info.grading) if info.grading else None
        self._resting = False
        self._unshared_frames = 0  # Of late, less the others.
        self.lost: tuple[int, ...] = ()  # Electrodes, by number.
        self._left_out: tuple[int, ...] = ()  # The same, by place in the model.
        self._missing: tuple[int, ...] = ()  # Those, and any in doubt.
        self._watch = ElectrodeWatch(len(info.channels))
        self.lose(lost)

    def set_window(self, window_frames: int | None) -> None:
        """None is the model's own."""
        self._features.set_window(window_frames or self._info.window_frames)

    def lose(self, numbers: Collection[int]) -> None:
        """Go on without these electrodes, if the model can."""
        if self._info.stand_ins:
            self._watch.lose({place for place, each in enumerate(self._info.channels) if each in numbers})
            self._follow_watch()

    def step(self, counts: NDArray[np.int16], blanking: Blanking) -> Decision:
        features = self._features
        self._blocked_frames -= 1
        self._recheck_frames -= 1
        if blanking is Blanking.ALL:
            self._watch.pulsed()
        if not features.step(counts, blanking):
            if self._grader:
                self._grader.forget()
            return UNDECIDED
        reason = self._gate.closed_by(features)
        if self._info.stand_ins:
            reason = self._judge_electrodes(reason)
        answer = self._answer(features.emg_power_uv2)
        if not math.isfinite(sum(answer)):
            return _INVALID
        label, effort = self._grader.step(answer) if self._grader else (answer.index(max(answer)), 1.0)
        self._resting = not label
        if label and self._recheck_frames > 0:
            self.closes_on_interference()
        background, powers_uv2 = self._background, self._powers_uv2()
        change = 1 if label and self._is_unshared(powers_uv2) else -1
        self._unshared_frames = min(max(self._unshared_frames + change, 0), LONG_WINDOW_FRAMES)
        if self._unshared_frames == LONG_WINDOW_FRAMES:
            reason = reason or Reason.UNSHARED
        in_doubt = self._unshared_frames > 0 or self._missing != self._left_out
        if reason:  # A bad frame spoils every window that holds it.
            self._blocked, self._blocked_frames = reason, LONG_WINDOW_FRAMES
        blocked = self._blocked if self._blocked_frames > 0 else None
        if not (label or blocked or in_doubt):
            background.follow(powers_uv2)
        if label >= len(self._info.classes):
            # An ignored movement has no effort, so the cursor never points at it and it starts no burst.
            # It keeps its name, since a spasm that passed for rest would reset the limit on one effort.
            return Decision(self._info.all_classes[label], 0.0, blocked)
        leads = label > 0 and (self._grader is None or self._grader.is_clear(answer, label))
        clear = leads and not background.electrode_moves(powers_uv2) and not background.hums(powers_uv2)
        return Decision(self._info.classes[label], effort, blocked, clear, in_doubt)

    def going_on(self, frames: Matrix, hum_uv2: float, live: "Decoder") -> Decision:
        """From these few frames of a gap alone, and asking only what keeps a movement going."""
        self._features.forget()
        self._features.set_window(len(frames))
        self._blocked_frames = self._unshared_frames = 0
        self._watch = ElectrodeWatch(len(self._info.channels))
        self.lose(live.lost)
        for counts in frames:
            if self._grader:
                self._grader.assume_moving()
            decision = self.step(counts, Blanking.OFF)
        if decision.movement == REST:
            return decision
        hum = live._background.gap_hum_ratio(live._gate.powers_uv2, hum_uv2, self._gate.powers_uv2[EMG])
        if blocked := decision.blocked if hum < GAP_HUM_RATIO else Reason.HUM:
            return replace(decision, blocked=blocked)
        powers_uv2, samples_uv, used = self._powers_uv2(), self._samples_uv(), self._gate.used
        unshared = live._is_unshared(powers_uv2) or live._is_noise(powers_uv2, samples_uv, in_gap=True)
        if unshared or hum > GAP_HUM_DOUBT_RATIO or self._missing != self._left_out:
            return replace(decision, in_doubt=True)
        self._passed_uv = np.concatenate([self._passed_uv, samples_uv])[-WINDOW_SAMPLES:]
        is_noise = self._sharing.gaps_are_noise(self._passed_uv[:, used])
        return replace(decision, blocked=Reason.UNSHARED if is_noise else None, in_doubt=False)

    def forget_gaps(self) -> None:
        self._passed_uv = self._passed_uv[:0]

    def repetition(self) -> float:
        usual, used = self._info.calibrated, self._gate.used
        quiet_uv = np.array(usual.frame_floors_uv)[used]
        return repetition(self._features.recent_emg_uv()[:, used], quiet_uv, usual.roughness)

    def closes_on_interference(self, tones: bool = True) -> bool:
        """Too slow for every frame, so it is asked before a burst. The gate stays shut while it lasts."""
        if tones and self.repetition() > 1:
            self._blocked = Reason.TONE
        elif self._is_noise(self._powers_uv2(), self._samples_uv(), in_gap=False):
            self._blocked = Reason.UNSHARED
        else:
            return False
        self._blocked_frames = self._recheck_frames = LONG_WINDOW_FRAMES
        return True

    def levels_uv(self) -> Matrix:
        """The window's RMS on each of the frame's channels. It is 0 on those that are not in use."""
        levels_uv, used = np.zeros(CHANNELS), self._gate.used
        levels_uv[np.take(self._info.channels, used) - 1] = np.sqrt(self._features.emg_power_uv2[used])
        return levels_uv

    def is_muscle(self, movement: str) -> bool:
        """Whether the last decision holds without pops."""
        answer, grading = self._answer(self._features.lasting_power_uv2()), self._info.grading
        label = Grader(grading).step(answer)[0] if grading else int(np.argmax(answer))
        return self._info.all_classes[label] == movement

    def _answer(self, powers_uv2: Matrix) -> list[float]:
        runner = self._runner
        np.sqrt(powers_uv2, runner.given)
        if self._missing and self._info.stand_ins:
            self._info.stand_ins.fill(runner.given, self._missing)
        runner.run()
        return runner.answer.tolist()  # type: ignore[no-any-return]

    def _powers_uv2(self) -> list[float]:
        return [*self._gate.powers_uv2, len(self._gate.used) * self._features.power_uv2.item(EMG, -1)]

    def _is_unshared(self, powers_uv2: list[float]) -> bool:
        least_shared = self._sharing.least_shared
        return least_shared > 0 and self._background.is_unshared(powers_uv2, least_shared)

    def _is_noise(self, powers_uv2: list[float], samples_uv: Matrix, in_gap: bool) -> bool:
        """A gap's decoder knows no rest of its own, so it asks the live one."""
        strength = self._background.strength(powers_uv2, self._sharing.least_shared)
        return self._sharing.is_noise(samples_uv[:, self._gate.used], strength, in_gap)

    def _samples_uv(self) -> Matrix:
        return self._features.recent_emg_uv(LONG_WINDOW_FRAMES)

    def _judge_electrodes(self, reason: Reason | None) -> Reason | None:
        """Find those that the model must do without. If they are too many, that is why the gate is closed."""
        features, gate, watch = self._features, self._gate, self._watch
        alone = gate.alone(features, reason or (self._blocked if self._blocked_frames > 0 else None))
        if features.frame_energy is not None:
            if reason and gate.is_shaken(features):
                watch.shaken()
            dead = gate.dead(features) if watch.lost or reason in (Reason.FLAT, Reason.CLIPPED) else set()
            watch.step(dead, alone, self._resting)
            self._follow_watch()
        self._missing = tuple(sorted(alone.union(watch.lost)))
        return Reason.LOST if watch.too_many else reason

    def _follow_watch(self) -> None:
        if (places := self._watch.lost) != self._left_out:
            self._left_out, self.lost = places, tuple(self._info.channels[place] for place in places)
            self._gate.leave_out(places)
            self._features.weigh_mean(self._gate.weights[:-1])
            # What they did to the gate is over. The core still waits a window, in case others did it too.
            self._blocked_frames = min(self._blocked_frames, 1)
