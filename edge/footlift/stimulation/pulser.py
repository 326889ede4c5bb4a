"""The pulser: turns leases into pulses, and trusts nothing that it is sent.

Its loop calls `wake`, then `handle` for each message, then `drive`, and sleeps until `next_step_s`.
"""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from footlift.clock import Clock
from footlift.errors import describe
from footlift.faults import Fault
from footlift.settings.config import UnitConfig
from footlift.stimulation import messages
from footlift.stimulation.limits import (
    MAX_FREQUENCY_HZ,
    History,
    Limits,
    OutsideLimits,
    check_lease,
    rounded_down,
)
from footlift.stimulation.stimulator import Driver
from footlift.texts import NOTHING, Message, _, term

if TYPE_CHECKING:
    from footlift.stimulation.panel import Panel

POLL_S = 0.01  # Of the emergency stop between pulses; it is also read just before each.
MAX_STALL_S = 0.1
MAX_CONTROL_SILENCE_S = 0.15
MAX_LATENESS_S = 0.004  # A later pulse is dropped.
SYNC_WITHIN_S = 0.015


def limits_of(config: UnitConfig) -> Limits:
    ceilings, wiring = config.limits, config.wiring
    width_s, step_ma = wiring.pulse_width_us / 1e6, wiring.make.step_ma
    rise_ma = rounded_down(ceilings.rise_ma, step_ma)  # Or two rounded currents could differ by more.
    return Limits(
        ceilings.ceiling_ma, rise_ma, wiring.channels, ceilings.electrode_area_cm2, width_s, step_ma
    )


@dataclass
class _Running:
    train: messages.Train
    expires_s: float
    due_s: float
    ends_s: float
    current_ma: float
    highest_ma: float


class Pulser:
    def __init__(
        self, driver: Driver, panel: "Panel", limits: Limits, wiring_digest: str, clock: Clock
    ) -> None:
        """`wiring_digest` is empty for an uncommissioned unit, which refuses to arm."""
        self._driver, self._panel = driver, panel
        self._limits = limits
        self._wiring_digest = wiring_digest
        self._clock = clock
        self._maxima_ma: dict[int, float] | None = None
        self._showing_level = False
        self._running: _Running | None = None
        self._last_train_number = 0
        self._history = History()
        self._last_pulse: messages.Pulse | None = None
        self._fault: Fault | None = None
        self._fault_detail = NOTHING
        self._woke_s = clock.now_s()
        # Whatever was sent before this pulser existed is a replay.
        self._handled_ns = int(self._woke_s * 1e9) - 1

    @property
    def next_step_s(self) -> float:
        poll_s = self._woke_s + POLL_S
        return min(poll_s, self._running.due_s, self._running.expires_s) if self._running else poll_s

    @property
    def news(self) -> tuple[Fault | None, int]:
        """What is reported at once when it changes."""
        return self._fault, self._driver.pulses

    def report(self) -> messages.Report:
        return messages.Report(
            pid=os.getpid(),
            handled_ns=self._handled_ns,
            armed=self._maxima_ma is not None,
            fault=self._fault.name if self._fault else None,
            fault_detail=self._fault_detail,
            emergency_stop_closed=self._panel.emergency_stop_closed,
            wiring_digest=self._wiring_digest,
            pulses=self._driver.pulses,
            last_pulse=self._last_pulse,
            link=self._driver.link,
            battery_percent=self._driver.battery_percent,
        )

    def wake(self) -> None:
        """Check for a freeze and an ended lease. It runs before any message is read, so zero comes first."""
        now_s = self._clock.now_s()
        if self._live and now_s - self._woke_s > MAX_STALL_S:
            self.latch(Fault.PULSER_LOST)
        self._woke_s = now_s
        if self._running and now_s >= self._running.expires_s:
            self._end_train()

    def handle(self, envelope: messages.Envelope) -> None:
        if not self._handled_ns < envelope.sent_ns <= self._clock.now_s() * 1e9 + 1000:
            self.latch(Fault.BAD_MESSAGE, _("replayed, or from the future"))
            return
        self._handled_ns = envelope.sent_ns
        try:
            self._obey(envelope.order, envelope.sent_ns / 1e9)
        except OutsideLimits as refusal:
            self.latch(Fault.LIMIT_EXCEEDED, describe(refusal))

    def drive(self) -> None:
        if trouble := self._driver.attend():  # Even if disarmed: a last pulse is answered after its train.
            self.latch(*trouble)
        if self._live and (fault := self._hazard()):
            self.latch(fault)
        if self._running:
            try:
                self._advance(self._running)
            except OutsideLimits as refusal:
                self.latch(Fault.LIMIT_EXCEEDED, describe(refusal))

    def control_left(self) -> None:
        if self._live:
            self.latch(Fault.CONTROL_LOST)
        self._panel.mark_recording(False)

    def latch(self, fault: Fault, detail: Message = NOTHING) -> None:
        if self._fault is None:
            self._fault, self._fault_detail = fault, detail if len(detail) <= 100 else term(detail[:100])
        self._disarm()

    @property
    def _live(self) -> bool:
        return self._maxima_ma is not None or self._showing_level

    def _obey(self, order: messages.Order, sent_s: float) -> None:
        match order:
            case messages.Disarm():
                self._disarm()
            case messages.Latch(code, detail):
                self.latch(Fault.__members__.get(code, Fault.BAD_MESSAGE), term(detail))
            case messages.Clear():
                self._disarm()
                self._fault, self._fault_detail = None, NOTHING
            case messages.MarkRecording(recording):
                self._panel.mark_recording(recording)
            case _ if self._fault:
                pass
            case messages.Release():
                self._end_train()
            case messages.Lease(train, expires_s):
                check_lease(sent_s, expires_s)
                self._lease(train, expires_s)
            case messages.Arm(maxima_ma):
                self._require_idle()
                self._limits.check_maxima(maxima_ma)
                self._disarm()
                self._maxima_ma = dict(maxima_ma)
                self._driver.power(True)
            case messages.ShowLevel(current_ma):
                self._require_idle()
                self._limits.check_shown(current_ma)
                self._showing_level = True
                self._driver.set_current(current_ma)

    def _require_idle(self) -> None:
        if not self._wiring_digest:
            raise OutsideLimits(_("the wiring is not commissioned"))
        if self._maxima_ma is not None:
            raise OutsideLimits(_("already armed"))
        self._driver.forget_unconfirmed()

    def _lease(self, train: messages.Train, expires_s: float) -> None:
        self._limits.check_train(train, self._maxima_ma or {})
        if self._running:
            if train != self._running.train:
                raise OutsideLimits(_("the running train was altered"))
            self._running.expires_s = expires_s
        elif train.number > self._last_train_number:
            self._last_train_number = train.number
            self._history.check_start(self._clock.now_s())
            if self._clock.now_s() < expires_s:
                self._start(train, expires_s)

    def _start(self, train: messages.Train, expires_s: float) -> None:
        first_ma = min(train.rise_ma, train.current_ma)
        self._driver.select(train.channel)
        self._driver.set_current(self._limits.stepped(first_ma))
        first_s = self._driver.ready_s
        ends_s = first_s + (train.pulse_count - 0.5) / train.frequency_hz
        self._running = _Running(train, expires_s, first_s, ends_s, first_ma, train.current_ma)

    def _hazard(self) -> Fault | None:
        now_s = self._clock.now_s()
        if not self._panel.emergency_stop_closed:
            return Fault.EMERGENCY_STOP
        if now_s - self._handled_ns / 1e9 > MAX_CONTROL_SILENCE_S:
            return Fault.CONTROL_LOST
        if self._driver.link != "ready":
            return Fault.STIMULATOR_LOST
        if self._driver.unconfirmed < 0:
            return Fault.TRIGGER_UNEXPECTED
        if self._driver.unconfirmed and now_s - self._history.last_pulse_s > SYNC_WITHIN_S:
            return Fault.TRIGGER_UNCONFIRMED
        return None

    def _advance(self, running: _Running) -> None:
        train, now_s = running.train, self._clock.now_s()
        if now_s >= running.expires_s:
            self._end_train()
        elif now_s >= running.due_s:
            if now_s - running.due_s <= MAX_LATENESS_S and now_s >= self._driver.ready_s:
                self._pulse(running, now_s)
            passed = math.floor((now_s - running.due_s) * train.frequency_hz) + 1
            # Keep to the train's own beat, but never follow a late pulse faster than the highest rate.
            soonest_s = self._history.last_pulse_s + 1 / MAX_FREQUENCY_HZ
            running.due_s = max(running.due_s + passed / train.frequency_hz, soonest_s)
            if running.due_s > running.ends_s:
                self._end_train()

    def _pulse(self, running: _Running, now_s: float) -> None:
        history, pulses = self._history.with_pulse(now_s, running.train.frequency_hz), self._driver.pulses
        self._driver.pulse()
        if self._driver.pulses == pulses:  # The driver dropped it, so the current does not move on.
            return
        self._history = history
        self._last_pulse = messages.Pulse(now_s, self._limits.stepped(running.current_ma), running.train)
        running.highest_ma = max(running.highest_ma - running.train.fall_ma, 0)
        next_ma = min(running.current_ma + running.train.rise_ma, running.highest_ma)
        if next_ma != running.current_ma:
            running.current_ma = next_ma
            self._driver.set_current(self._limits.stepped(next_ma))

    def _end_train(self) -> None:
        self._running = None
        self._showing_level = False
        self._driver.off()

    def _disarm(self) -> None:
        self._maxima_ma = None
        self._driver.power(False)
        self._end_train()
