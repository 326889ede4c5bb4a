"""The pulser's process: one thread, one socket, and no disk."""

import logging
import select
import socket
from typing import Any

import msgspec

from footlift.clock import Clock
from footlift.errors import describe
from footlift.faults import Fault
from footlift.runtime import ipc
from footlift.runtime.process import Service
from footlift.stimulation.messages import MAX_MESSAGE_BYTES, Envelope
from footlift.stimulation.pulser import Pulser
from footlift.texts import _, term

REPORT_EVERY_S = 0.025
_DECODER = msgspec.json.Decoder(Envelope)
_log = logging.getLogger(__name__)


class PulserLoop:
    def __init__(self, pulser: Pulser, listener: socket.socket, clock: Clock) -> None:
        self._pulser = pulser
        self._listener = listener
        self._clock = clock
        self._control: ipc.Connection[Envelope] | None = None
        self._reported = pulser.news
        self._reported_s = clock.now_s()

    def run(self, service: Service) -> None:
        """Turn until the service is stopped. If the outputs cannot be zeroed, the error ends the process."""
        while service.keep_running():
            sources: list[Any] = [self._listener, self._control] if self._control else [self._listener]
            timeout_s = max(self._pulser.next_step_s - self._clock.now_s(), 0)
            ready, _, _ = select.select(sources, [], [], timeout_s)
            try:
                self.turn(calling=self._listener in ready)
            except Exception as error:
                self._pulser.latch(Fault.OUTPUT_FAILED, term(repr(error)))
                _log.exception("The pulser's loop failed")
                self._clock.sleep_until(self._clock.now_s() + REPORT_EVERY_S)
            self._report()

    def turn(self, calling: bool) -> None:
        self._pulser.wake()
        if self._control:
            self._listen_to(self._control)
        if calling:
            self._accept()
        self._pulser.drive()

    def _listen_to(self, control: ipc.Connection[Envelope]) -> None:
        try:
            for envelope in control.receive():
                self._pulser.handle(envelope)
        except ipc.BadMessage as error:
            self._pulser.latch(Fault.BAD_MESSAGE, describe(error))
            control.send(self._pulser.report())
            control.close()
        if control.closed:
            self._pulser.control_left()
            self._control = None

    def _accept(self) -> None:
        peer = self._listener.accept()[0]
        if self._control:
            peer.close()
            self._pulser.latch(Fault.BAD_MESSAGE, _("a second program connected"))
        else:
            self._control = ipc.Connection(peer, _DECODER.decode, MAX_MESSAGE_BYTES)

    def _report(self) -> None:
        if self._control is None:
            return
        now_s, news = self._clock.now_s(), self._pulser.news
        if self._control.behind:
            self._control.flush()
        elif news != self._reported or now_s - self._reported_s >= REPORT_EVERY_S:
            self._control.send(self._pulser.report())
            self._reported, self._reported_s = news, now_s
