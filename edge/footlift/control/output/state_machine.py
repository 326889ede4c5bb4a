"""The output's one owner: a state machine without I/O, and the only sender of orders to the pulser.

  +--> showing a level --+
  |                      v
off ------------> comfort, or armed        Anything else leads back to off.
"""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto

from footlift.clock import Clock
from footlift.faults import Fault
from footlift.stimulation import messages
from footlift.texts import NOTHING, Message

LEASE_S = 0.08  # Under the pulser's limit of 100 ms, with room for the time that a frame takes to be read.
HEARTBEAT_S = 0.025
MAX_SILENCE_S = 0.15
LEVEL_SHOWN_S = 120.0


class OutputState(Enum):
    OFF = auto()
    LEVEL = auto()  # A current on the stimulator's display, with no channel and no trigger.
    COMFORT = auto()  # Bursts while a button is held.
    ARMED = auto()  # Bursts while the patient makes an effort.


LIVE = (OutputState.COMFORT, OutputState.ARMED)


class Output:
    def __init__(self, send: Callable[[messages.Envelope], None], clock: Clock, by_dial: bool) -> None:
        self.state = OutputState.OFF
        self.movements: tuple[str, ...] = ()  # Those that may be stimulated in this state.
        self.level_ma = 0.0  # On show; or, once armed, what the display was confirmed to show.
        self.uses = 0  # Counts what outdates a look at the display: an arming, a fault, a turned dial.
        self.fault: Fault | None = None
        self.fault_detail = NOTHING
        self.report: messages.Report | None = None  # The pulser's latest.
        self.pulses = 0
        self.by_dial = by_dial  # A person sets the current, and no order can.
        self._send, self._clock = send, clock
        self._pulser_armed = False
        self._sent_ns = self._changed_ns = 0  # The last order, and the last that armed, disarmed or cleared.
        self._entered_s = self._heard_s = -math.inf

    @property
    def armed(self) -> bool:
        return self.state is OutputState.ARMED

    @property
    def live(self) -> bool:
        """Pulses are possible."""
        return self.state in LIVE

    @property
    def emergency_stop_closed(self) -> bool:
        return self.report is not None and self.report.emergency_stop_closed

    @property
    def battery_percent(self) -> int | None:
        return self.report.battery_percent if self.report else None

    # Changes of state. The caller has gone through the checklist.

    def show_level(self, level_ma: float) -> None:
        self._enter(OutputState.LEVEL)
        self.level_ma = level_ma
        if not self.by_dial:
            self._order(messages.ShowLevel(level_ma))

    def begin_comfort(self, movement: str) -> None:
        self._enter(OutputState.COMFORT, (movement,))
        self.uses += self.by_dial

    def arm(self, movements: tuple[str, ...], maxima_ma: Mapping[int, float], display_ma: float) -> None:
        self._enter(OutputState.ARMED, movements)
        self.level_ma = display_ma
        self.uses += 1
        self._change(messages.Arm(dict(maxima_ma)))

    def off(self) -> None:
        self.state, self.movements = OutputState.OFF, ()
        self._change(messages.Disarm())

    def trip(self, fault: Fault, detail: Message) -> None:
        """Off, and if the fault latches, until a person clears it. The first cause is kept."""
        self.off()
        self.uses += 1
        if fault.latches and not self.fault:
            self.fault, self.fault_detail = fault, detail
            self._order(messages.Latch(fault.name, str(detail)[:100]))

    def clear(self) -> None:
        if self.fault:
            self.fault, self.fault_detail = None, NOTHING
            self._change(messages.Clear())
            if self.pulser_is_lost(self._clock.now_s()):
                self.report = None  # The loss has been seen. The checklist goes on saying it.

    # Trains. In any other state they are dropped.

    def next_train_number(self) -> int:
        """Taken from the clock, so that it also exceeds those of an earlier `control`."""
        return self._next_ns()

    def lease_burst(self, train: messages.Train, frame_arrived_s: float) -> None:
        if self.armed:
            self._order(messages.Lease(train, frame_arrived_s + LEASE_S))

    def lease_comfort(self, train: messages.Train, held_s: float) -> None:
        """The pulser is armed for this one train, with its current as the maximum."""
        if self.state is OutputState.COMFORT:
            if not self._pulser_armed:
                self._change(messages.Arm({train.channel: train.current_ma}))
            self._order(messages.Lease(train, held_s + LEASE_S))

    def end_train(self) -> None:
        if self.armed:
            self._order(messages.Release())
        elif self._pulser_armed:
            self._change(messages.Disarm())

    def mark_recording(self, recording: bool) -> None:
        self._order(messages.MarkRecording(recording))

    def tick(self) -> None:
        now_s = self._clock.now_s()
        if self.state is OutputState.LEVEL and now_s - self._entered_s > LEVEL_SHOWN_S:
            self.off()
        if now_s - self._sent_ns / 1e9 >= HEARTBEAT_S:
            self._order(messages.Heartbeat())

    # What the pulser says.

    def heard(self, report: messages.Report) -> list[messages.Pulse]:
        """The pulses since the last report. There is one at most, unless reports have backed up."""
        last, self.report, self._heard_s = self.report, report, self._clock.now_s()
        count = max(report.pulses - last.pulses, 0) if last and last.pid == report.pid else 0
        self.pulses += count
        return [report.last_pulse] * count if report.last_pulse else []

    def idle_s(self, now_s: float) -> float:
        """Since this state was entered, or its last pulse."""
        last = self.report and self.report.last_pulse
        return now_s - max(self._entered_s, last.at_s if last else -math.inf)

    def pulser_left(self) -> None:
        self._heard_s = -math.inf

    def pulser_is_lost(self, now_s: float) -> bool:
        return self.report is not None and now_s - self._heard_s > MAX_SILENCE_S

    def pulser_fault(self) -> tuple[Fault, Message] | None:
        report = self._current_report()
        return (Fault[report.fault], report.fault_detail) if report and report.fault else None

    def pulser_disagrees(self) -> bool:
        report = self._current_report()
        return report is not None and report.armed != self._pulser_armed

    def _current_report(self) -> messages.Report | None:
        """The latest, unless it was written before the pulser heard of our last change."""
        return self.report if self.report and self.report.handled_ns >= self._changed_ns else None

    def _enter(self, state: OutputState, movements: tuple[str, ...] = ()) -> None:
        if self.live or self.fault:
            raise RuntimeError(f"no way from {self.fault or self.state} to {state}")
        if self.state is OutputState.LEVEL:
            self.off()
        self.state, self.movements, self._entered_s = state, movements, self._clock.now_s()

    def _change(self, order: messages.Arm | messages.Disarm | messages.Clear) -> None:
        self._order(order)
        self._pulser_armed, self._changed_ns = isinstance(order, messages.Arm), self._sent_ns

    def _order(self, order: messages.Order) -> None:
        self._sent_ns = self._next_ns()
        self._send(messages.Envelope(self._sent_ns, order))

    def _next_ns(self) -> int:
        return max(int(self._clock.now_s() * 1e9), self._sent_ns + 1)
