"""A RehaMove3 or P24 at its low level: one packet is one pulse.

One request is in flight at a time, and no pulse is ever sent again. Only `shut_down` waits for an answer.
After any trouble the driver greets the device afresh, and the greeting begins by stopping it.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from footlift.clock import Clock
from footlift.faults import Fault
from footlift.settings.config import Wiring
from footlift.stimulation.hasomed_packets import BadFrame, Command, Packet, decode, encode, pulse_data
from footlift.stimulation.limits import MAX_FREQUENCY_HZ
from footlift.stimulation.messages import Link
from footlift.stimulation.stimulator import Driver
from footlift.texts import Message, _, joined

LEAVES_WITHIN_S = 0.002  # A pulse that is still in the port after this is discarded.
USUAL_ANSWER_S = 0.005
LATE_ANSWER_S = 0.015
MOST_LATE_ANSWERS = 10  # Less the prompt ones since. Each can cost a pulse, which would halve the rate.
PULSE_ANSWERED_WITHIN_S = 0.05
ANSWERED_WITHIN_S = 0.25  # Starting and stopping take about 40 ms.
ASK_EVERY_S = 0.5
SHUT_DOWN_WITHIN_S = 0.6

COLOURS = (_("red"), _("blue"), _("black"), _("white"))
_NUMBERS = 64
_STOPS = (Command.STOP, Command.STOP_MID_LEVEL)
_ANSWER_BYTES = {Command.PULSE: 2, Command.STATUS: 3, Command.BATTERY: 4, Command.IDENTITY: 11}
_UNASKED_ERRORS = (66, 67)
_WRONG_LEVEL, _VOLTAGE_OFF = 7, 1
_RESTARTED = Fault.STIMULATOR_LOST, _("it has restarted")
_BAD_ANSWER = Fault.STIMULATOR_ERROR, _("a garbled or wrong answer")
_RESULTS = {
    _WRONG_LEVEL: _RESTARTED,
    10: (Fault.ELECTRODE_ERROR, _("electrode error")),
    16: (Fault.STIMULATOR_ERROR, _("the pulse was too late")),
    28: (Fault.ELECTRODE_ERROR, _("the current was too low")),
}


class Port(Protocol):
    """No call waits. Only `read` raises, with an OSError once the device has gone."""

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> bool:
        """False if it took none of it. What it did not take is never written."""

    def discard(self) -> None: ...
    def close(self) -> None: ...


class _Request(NamedTuple):
    number: int
    command: Command
    sent_s: float
    channel: int


class _Trouble(Exception):
    """A fault, and its cause in words."""


class HasomedDriver(Driver):
    unconfirmed = 0  # `attend` reports a missing answer, with its channel.
    _asked: _Request | None  # In flight.
    _late_answers: int
    _received: bytes  # The start of an answer.

    def __init__(self, connect: Callable[[], Port], wiring: Wiring, clock: Clock) -> None:
        self._connect, self._wiring, self._clock = connect, wiring, clock
        self.pulses, self.ready_s = 0, -math.inf
        self.link: Link = "absent"
        self.identity: str | None = None
        self._port: Port | None = None
        self._number, self._channel, self._current_ma = 0, 0, 0.0
        self._questions = [Command.STATUS] + [Command.BATTERY] * wiring.make.has_battery
        self._routine = itertools.cycle(self._questions)
        self._begin_again(-math.inf)

    def power(self, on: bool) -> None:
        self._wanted_on = on

    def select(self, channel: int) -> None:
        self._channel = channel
        free_s = self._asked.sent_s + USUAL_ANSWER_S if self._asked else -math.inf
        self.ready_s = max(self.ready_s, free_s, self._clock.now_s())

    def set_current(self, current_ma: float) -> None:
        self._current_ma = current_ma

    def pulse(self) -> None:
        if self._is_on and self._wanted_on and self._current_ma and not self._asked:
            data = pulse_data(self._channel, self._current_ma, self._wiring.pulse_width_us)
            if self._send(Command.PULSE, data):
                self.pulses += 1
            else:
                self._asked = None

    def off(self) -> None:
        self._channel, self._current_ma = 0, 0.0
        if self._port and self._asked and self._asked.command is Command.PULSE:
            self._clock.sleep_until(self._asked.sent_s + LEAVES_WITHIN_S)
            self._port.discard()

    def attend(self) -> tuple[Fault, Message] | None:
        try:
            self._converse(self._clock.now_s())
        except _Trouble as trouble:
            return self._give_up(*trouble.args)
        except BadFrame:
            return self._give_up(*_BAD_ANSWER)
        except OSError as error:
            found = self._give_up(Fault.STIMULATOR_LOST, _("its cable is unplugged"))
            if self._port:
                self._port.close()
            is_gone = self._port or isinstance(error, FileNotFoundError)
            self._port, self.link = None, "absent" if is_gone else "unusable"
            return found
        return None

    def shut_down(self) -> tuple[Fault, Message] | None:
        self.power(False)
        self.off()
        found, until_s = self.attend(), self._clock.now_s() + SHUT_DOWN_WITHIN_S
        while self._port and (self._asked or self._greeting) and self._clock.now_s() < until_s:
            self._clock.sleep_until(self._clock.now_s() + USUAL_ANSWER_S)
            trouble = self.attend()
            found = found or trouble
        return found

    def _converse(self, now_s: float) -> None:
        if now_s < self._greet_s:
            return
        if not self._port:
            self._port, self.link = self._connect(), "silent"
        received = self._port.read()
        if self._asked or self.link == "ready":  # Whatever came before a greeting is dropped.
            self._received += received
        while True:
            packet, self._received = decode(self._received)
            if not packet:
                break
            self._hear(packet, now_s)
        if not self._asked:
            self._ask_next(now_s)
        elif self._asked.command is Command.PULSE:
            if now_s - self._asked.sent_s > LEAVES_WITHIN_S:
                self._port.discard()
            if now_s - self._asked.sent_s > PULSE_ANSWERED_WITHIN_S:
                raise _Trouble(Fault.TRIGGER_UNCONFIRMED, _("no answer"))
        elif now_s - self._asked.sent_s > ANSWERED_WITHIN_S:
            raise _Trouble(Fault.STIMULATOR_LOST, _("no answer"))

    def _ask_next(self, now_s: float) -> None:
        if self._greeting:
            self._send(self._greeting.pop(0))
        elif self._wanted_on and not self._is_on:
            self._send(Command.START, b"\0")  # For 150 V, and no measurement.
        elif self._is_on and not self._wanted_on:
            self._send(Command.STOP)
        elif not self._channel and now_s - self._sent_s >= ASK_EVERY_S:  # A train's pulses are not held up.
            self._send(next(self._routine))

    def _send(self, command: Command, data: bytes = b"") -> bool:
        assert self._port
        packet, self._number = Packet(self._number, command, data), (self._number + 1) % _NUMBERS
        taken = self._port.write(encode(packet))
        self._sent_s = self._clock.now_s()
        self._asked = _Request(packet.number, command, self._sent_s, self._channel)
        return taken

    def _hear(self, packet: Packet, now_s: float) -> None:
        asked, data = self._asked, packet.data
        if packet.command in _UNASKED_ERRORS:
            raise _Trouble(Fault.STIMULATOR_ERROR, _("unasked error {code}", code=int.from_bytes(data[:1])))
        if not (asked and data and (packet.number, packet.command) == (asked.number, asked.command + 1)):
            raise _Trouble(*_BAD_ANSWER)
        was_stopped_already = asked.command in _STOPS and data[0] == _WRONG_LEVEL
        if data[0] and not was_stopped_already:
            other = Fault.STIMULATOR_ERROR, _("error {code}", code=data[0])
            raise _Trouble(*_RESULTS.get(data[0], other))
        if len(data) < _ANSWER_BYTES.get(asked.command, 1):
            raise _Trouble(*_BAD_ANSWER)
        self._note(asked, data, now_s)
        self._asked = None

    def _note(self, asked: _Request, data: bytes, now_s: float) -> None:
        match asked.command:
            case Command.PULSE:
                if data[1] % 4 != (asked.channel - 1) % 4:
                    raise _Trouble(*_BAD_ANSWER)
                is_late = now_s - asked.sent_s > LATE_ANSWER_S
                self._late_answers = self._late_answers + 1 if is_late else max(self._late_answers - 1, 0)
                if self._late_answers > MOST_LATE_ANSWERS:
                    raise _Trouble(Fault.STIMULATOR_ERROR, _("it answers too slowly"))
                if is_late:  # The pulse may have been as late as its answer.
                    self.ready_s = now_s + 1 / MAX_FREQUENCY_HZ
            case Command.START | Command.STOP:
                self._is_on = asked.command is Command.START
            case Command.STATUS:
                if self._is_on and data[1] != 1:
                    raise _Trouble(*_RESTARTED)
                if not self._is_on and (data[1] or data[2] > _VOLTAGE_OFF):
                    raise _Trouble(Fault.STIMULATOR_ERROR, _("it has not stopped"))
            case Command.BATTERY:
                self.battery_percent = min(data[1], 100)
            case Command.IDENTITY:
                self.identity = "".join(chr(byte) for byte in data[1:11] if 32 < byte < 127)
                if self._wiring.stimulator_id not in (None, self.identity):
                    self.link = "another"
                    raise _Trouble(*_BAD_ANSWER)
                self.link = "ready"

    def _give_up(self, fault: Fault, cause: Message) -> tuple[Fault, Message] | None:
        """Only the loss of a link that was ready is a fault. Until then, `link` says what is wrong."""
        channel, was_ready = (
            self._channel or (self._asked.channel if self._asked else 0),
            self.link == "ready",
        )
        if self._port:
            self._port.discard()
        self._begin_again(self._clock.now_s() + (0 if was_ready else ASK_EVERY_S))
        if not was_ready:
            return None
        self.link = "silent"
        where = _("channel {channel}, {colour}", channel=channel, colour=COLOURS[(channel - 1) % 4])
        return fault, joined(where if channel else "", cause, by=": ")

    def _begin_again(self, greet_s: float) -> None:
        self._greet_s = greet_s
        self._greeting = [*_STOPS, *self._questions, Command.IDENTITY]
        self._asked = None
        self._received, self._late_answers = b"", 0
        self._is_on = self._wanted_on = False
        self.battery_percent = None
