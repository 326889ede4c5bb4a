"""Bursts on their way to the pulser, each as a train with a lease."""

import math

from footlift.clock import Clock
from footlift.control.output.state_machine import Output
from footlift.loop.burst import Burst
from footlift.movements import REST
from footlift.settings.patient import Settings
from footlift.stimulation import messages
from footlift.stimulation.limits import MAX_UNBROKEN_S, MIN_BREAK_S, History, Limits

LATE_START_S = 0.03
BREAK_S = MIN_BREAK_S + LATE_START_S
FOLLOWS_ON_AFTER_S = 0.008  # Beyond a period, since a last pulse can come just after its train was ended.
MAX_POOR_TRAINS = 3


class Delivery:
    def __init__(self, output: Output, limits: Limits, clock: Clock) -> None:
        self._output = output
        self._limits = limits
        self._clock = clock
        self._burst: Burst | None = None
        self._unsent: Burst | None = None
        self._rested_s = -math.inf
        self._history = History()
        self._started = (0.0, 0)  # When the train began, and the pulser's count then.
        self._poor_trains = 0  # In a row.
        self.train: messages.Train | None = None
        self.last_train: messages.Train | None = None  # Of a burst, even once it is over.
        self.is_following_on = False
        self.movement = REST  # Of the last train that was made.

    @property
    def requested(self) -> tuple[float, int]:
        """The burst's current and channel, also while it waits for its turn, as a replay gives them."""
        if self._unsent:
            channel = self._unsent.settings.of(self._unsent.movement).channel
            return self._limits.stepped(self._unsent.current_ma), channel
        return (self.train.current_ma, self.train.channel) if self.train else (0.0, 0)

    @property
    def is_failing(self) -> bool:
        """Train after train got under half of its pulses."""
        return self._poor_trains >= MAX_POOR_TRAINS

    def forget_poor_trains(self) -> None:
        self._poor_trains = 0

    def deliver(
        self, burst: Burst | None, permitted: tuple[str, ...], dial_ma: float | None, frame_arrived_s: float
    ) -> None:
        """Called for each frame with the burst that it calls for. Nothing else renews a burst's lease."""
        if burst is not self._burst:
            self.end_burst()
            self._burst = self._unsent = burst
        # A burst may have to wait by the clock: frames that bunch would shorten the pulser's break.
        if self._unsent and self._may_start(self._unsent):
            if self._unsent.movement in permitted:
                self._start(self._unsent, dial_ma or self._unsent.current_ma)
            self._unsent = None
        if self.train:
            self._output.lease_burst(self.train, frame_arrived_s)

    def pulsed(self, pulse: messages.Pulse) -> None:
        self._history = self._history.with_pulse(pulse.at_s, pulse.train.frequency_hz)

    def end_burst(self) -> None:
        self._unsent = None
        if self.train:
            self._output.end_train()
            self._rested_s = min(self._rested_s, self._clock.now_s() + 1 / self.train.frequency_hz + BREAK_S)
            started_s, pulses = self._started
            periods = math.floor((self._clock.now_s() - started_s) * self.train.frequency_hz)
            due = min(periods, self.train.pulse_count) if self.train.current_ma else 0
            self._poor_trains = self._poor_trains + 1 if self._output.pulses - pulses < due / 2 else 0
            self.train = None

    def new_train(
        self, movement: str, current_ma: float, duration_s: float, settings: Settings, fall_ma: float = 0.0
    ) -> messages.Train:
        self.movement, current_ma = movement, self._limits.stepped(current_ma)
        return messages.Train(
            number=self._output.next_train_number(),
            channel=settings.of(movement).channel,
            current_ma=current_ma,
            rise_ma=min(max(current_ma / settings.onset_pulses, self._limits.step_ma), self._limits.rise_ma),
            frequency_hz=settings.frequency_hz,
            pulse_count=max(math.floor(duration_s * settings.frequency_hz + 1e-9), 1),
            fall_ma=min(fall_ma, current_ma),
        )

    def _may_start(self, burst: Burst) -> bool:
        now_s, history = self._clock.now_s(), self._history
        if not burst.follows_on:
            return now_s >= self._rested_s
        # A hold's gaps are mostly too short to count as the pulser's break, so now and then one is stretched.
        in_time = now_s + burst.settings.burst_s - history.unbroken_from_s < MAX_UNBROKEN_S - LATE_START_S
        spaced = now_s >= self._rested_s - BREAK_S + FOLLOWS_ON_AFTER_S
        return spaced and (in_time or now_s - history.break_from_s >= MIN_BREAK_S)

    def _start(self, burst: Burst, current_ma: float) -> None:
        self.train = self.new_train(
            burst.movement, current_ma, burst.settings.burst_s, burst.settings, burst.fall_ma
        )
        self._started = (self._clock.now_s(), self._output.pulses)
        self.last_train, self.is_following_on = self.train, burst.follows_on
        self._rested_s = self._clock.now_s() + self.train.pulse_count / self.train.frequency_hz + BREAK_S
