"""Comfort calibration: short bursts while a button is held, each a small step above the last."""

import math

from footlift.clock import Clock
from footlift.control.output.delivery import Delivery
from footlift.control.output.state_machine import LEASE_S, Output
from footlift.errors import FootliftError
from footlift.foot.lifts import Recruitment
from footlift.settings.config import UnitConfig
from footlift.settings.patient import Settings
from footlift.stimulation import messages
from footlift.stimulation.limits import MAX_UNBROKEN_S
from footlift.stimulation.pulser import limits_of
from footlift.texts import _

STEP_MA = 1.0
BURST_S = 0.3
FELT_FROM_SHARE = 0.8  # Of a burst's pulses.
PULSES_AT_LEVEL = 3  # A burst is lengthened if its soft start would leave fewer.
PAUSE_S = 0.2
RISES_PER_PRESS = 10  # A drop of gel on the panel is a held button too.
RISE_EVERY_S = 1.0
MAX_PRESS_S = 15.0  # A dead touch panel looks like a still finger.
BURSTS_BEFORE_RISING = 2  # A short press repeats a level, so that it can be felt again.
THIN = _("Pulses went missing from this level. Try it again, or run 'footlift doctor'.")


class Comfort:
    def __init__(
        self,
        movement: str,
        settings: Settings,
        config: UnitConfig,
        delivery: Delivery,
        output: Output,
        clock: Clock,
    ) -> None:
        self.movement = movement
        self.level_ma = STEP_MA
        self.felt_ma = self.moves_ma = 0.0
        self.train: messages.Train | None = None
        self.recruitment = Recruitment()
        self._settings = settings
        self._delivery = delivery
        self._output = output
        self._clock = clock
        self._limits = limits = limits_of(config)
        reachable_ma = limits.rise_ma * (MAX_UNBROKEN_S * settings.frequency_hz - 2 * PULSES_AT_LEVEL)
        self._top_ma = math.floor(
            min(limits.ceiling_ma, limits.densest_ma(settings.frequency_hz), reachable_ma)
        )
        self._dropped_pulses = math.ceil(config.wiring.make.warm_up_s * settings.frequency_hz)  # Of a burst.
        self._by_dial = output.by_dial  # With a dial, the level only notes where it stands.
        self._held_s = -math.inf
        self._changes_s = -math.inf  # When the running burst or pause is over.
        self._rose_s = -math.inf
        self._pulses_before, self._was_thin = 0, False  # Of the last burst.
        self._bursts_held = self._rises = 0  # In this press.
        self._press: tuple[str, float] | None = None  # Who began it, and when. Only their release ends it.

    @property
    def must_release(self) -> bool:
        return self._press is not None and self._clock.now_s() - self._press[1] >= MAX_PRESS_S

    @property
    def is_held(self) -> bool:
        return self._clock.now_s() - self._held_s < LEASE_S

    def hold(self, held_s: float, origin: str) -> None:
        now_s = self._clock.now_s()
        self.tick(now_s)
        if self.must_release or not max(now_s - LEASE_S, self._held_s) < held_s <= now_s:
            return
        self._held_s, self._press = held_s, self._press or (origin, held_s)
        if self.train and now_s >= self._changes_s:
            last = self._output.report and self._output.report.last_pulse
            # What was given counts, not what was asked for. With pulses missing, it was a lower rate.
            due = self.train.pulse_count - self._dropped_pulses - 1  # The last may not be reported yet.
            self._was_thin = self._output.pulses - self._pulses_before < FELT_FROM_SHARE * due
            if last and last.train == self.train and not self._was_thin:
                self.felt_ma = max(self.felt_ma, round(last.current_ma, 6))
            self._bursts_held += 1
            self._end_burst()
        elif now_s >= self._changes_s:
            self._start_burst(now_s)
        if self.train:
            self._output.lease_comfort(self.train, held_s)

    def release(self, origin: str) -> None:
        if self._press and self._press[0] == origin:
            self._press, self._bursts_held, self._rises = None, 0, 0
        if self.train:
            self._end_burst()

    def tick(self, now_s: float) -> None:
        if self.train and (self.must_release or now_s - self._held_s >= LEASE_S):
            self._end_burst()

    def step(self, up: bool) -> None:
        now_s = self._clock.now_s()
        if up and not self._by_dial and (reason := self._why_not_higher(now_s)):
            raise FootliftError(reason)
        self._bursts_held = 0
        if up:
            self._rise(now_s)
        else:
            self.level_ma = max(self.level_ma - STEP_MA, STEP_MA)

    def mark_movement(self, as_proposed: bool = False) -> None:
        """The foot moves from the present level, or from the one that its sensor has found."""
        if not self.felt_ma:
            raise FootliftError(_("Nothing has been given yet. Hold to stimulate until the foot moves."))
        proposed_ma = self.recruitment.threshold_ma if as_proposed else 0.0
        self.moves_ma = min(proposed_ma or self.level_ma, self.felt_ma)

    def chosen_ma(self) -> dict[str, float]:
        """The maximum and motor threshold to store. The threshold is 0 if unmarked, or above the maximum."""
        if self.level_ma > self.felt_ma:
            unfelt = _("This level has not been felt yet. Hold to stimulate, or step down.")
            raise FootliftError(THIN if self._was_thin else unfelt)
        threshold_ma = self.moves_ma if self.moves_ma <= self.level_ma else 0.0
        return {f"{self.movement}.max_ma": self.level_ma, f"{self.movement}.min_ma": threshold_ma}

    def _why_not_higher(self, now_s: float) -> str | None:
        if self.level_ma > self.felt_ma:
            unfelt = _("This level has not been felt yet. Hold to stimulate before going higher.")
            return THIN if self._was_thin else unfelt
        too_soon = now_s - self._rose_s < RISE_EVERY_S
        return _("The level rises once a second at most. Try again.") if too_soon else None

    def _rise(self, now_s: float) -> None:
        self.level_ma, self._rose_s = min(self.level_ma + STEP_MA, self._top_ma), now_s

    def _start_burst(self, now_s: float) -> None:
        pressing_on = self._bursts_held >= BURSTS_BEFORE_RISING and self._rises < RISES_PER_PRESS
        if pressing_on and not self._by_dial and not self._why_not_higher(now_s):
            self._rises += 1
            self._rise(now_s)
        rising = max(self._settings.onset_pulses, math.ceil(self.level_ma / self._limits.rise_ma))
        burst_s = max(BURST_S, (rising - 1 + PULSES_AT_LEVEL) / self._settings.frequency_hz)
        burst_s += self._dropped_pulses / self._settings.frequency_hz
        self.train = self._delivery.new_train(self.movement, self.level_ma, burst_s, self._settings)
        self._changes_s, self._pulses_before = now_s + burst_s, self._output.pulses

    def _end_burst(self) -> None:
        self._output.end_train()
        self.train = None
        self._changes_s = self._clock.now_s() + PAUSE_S
