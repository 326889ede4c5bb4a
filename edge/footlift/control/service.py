"""The `control` process: one loop over the source of EMG, the pulser, the foot and the people's sockets."""

import contextlib
import logging
import select

import msgspec

from footlift import __version__
from footlift.clock import Clock
from footlift.control.assembly import Control
from footlift.control.output.checklist import Setup
from footlift.control.sockets.foot_link import FootLink
from footlift.control.sockets.server import Server
from footlift.control.tasks.trainer import learn_in_a_process
from footlift.emg.source import Arrival, Source
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.learning.scoring_job import score_in_a_process
from footlift.runtime import ipc
from footlift.runtime.process import Service
from footlift.stimulation.messages import MAX_MESSAGE_BYTES, Envelope, Report
from footlift.store.audit import UNIT
from footlift.texts import Message, from_wire, term

# A tick comes with every second frame, and at the latest after 20 ms.
TICK_FROM_S, TICK_BY_S = 0.015, 0.02
REDIAL_PULSER_S = 0.1
_REPORTS = msgspec.json.Decoder(Report, dec_hook=from_wire)
_log = logging.getLogger(__name__)


class ControlLoop:
    def __init__(self, folder: DataFolder, setup: Setup, source: Source, clock: Clock) -> None:
        self._folder = folder
        self._source = source
        self._clock = clock
        self._to_pulser: ipc.Connection[Report] | None = None
        self._dial_pulser_s = self._ticked_s = 0.0
        self.control = Control(
            folder, setup, self._send_to_pulser, clock, learn_in_a_process, score_in_a_process
        )
        self.unit, self._audit = self.control.unit, self.control.disk.audit
        self._server = Server(folder, self.control, clock)
        self._foot = FootLink(folder, self.control.foot_choice, self.unit.foot_tilted, clock)
        self._audit.record("start", UNIT, footlift=__version__, simulated=setup.simulated)

    def announce_damage(self, notice: Message | None) -> None:
        if notice:
            self.unit.show_notice(notice)
            self._audit.record("damaged", UNIT, notice=notice)

    def run(self, service: Service) -> None:
        while service.keep_running():
            try:
                self.turn(max(self._ticked_s + TICK_BY_S - self._clock.now_s(), 0))
            except Exception as error:
                repeated = self.control.output.fault is Fault.INTERNAL_ERROR
                self.unit.trip(Fault.INTERNAL_ERROR, term(type(error).__name__))
                if not repeated:
                    _log.exception("The control loop failed")
                self._clock.sleep_until(self._clock.now_s() + TICK_BY_S)

    def turn(self, timeout_s: float) -> None:
        """Only a frame or a person wakes the loop. The pulser and the foot are heard as it wakes."""
        self._dial_pulser(self._clock.now_s())
        pulser, waking = self._to_pulser, [*self._server.sockets(), *self._source.sockets()]
        select.select(waking, [], [], timeout_s)
        listened_s, heard = self._clock.now_s(), [*waking, *self._foot.sockets()]
        ready = select.select([*heard, pulser] if pulser else heard, [], [], 0)[0]
        # A stop or a fault is heard before any frame can renew a lease.
        if pulser and pulser in ready:
            self._hear_pulser(pulser)
        self._server.serve(ready)
        self._source.serve(ready, self)
        self._foot.serve(ready)
        now_s = self._clock.now_s()
        if now_s - self._ticked_s >= TICK_FROM_S:
            self._ticked_s = now_s
            self.unit.watched.signal.note_source(self._source)
            self.control.tick(listened_s)
            self._server.publish_status(now_s)

    def frame_arrived(self, arrival: Arrival) -> None:
        self.unit.frame_arrived(arrival)
        self._server.publish_samples(arrival.counts.tobytes)

    def probe_left(self) -> None:
        self.unit.watched.signal.note_source(self._source)
        self.unit.probe_left()

    def close(self) -> None:
        self.control.close(UNIT)
        self._source.close()
        self._server.close()
        self._foot.close()
        if self._to_pulser:
            self._to_pulser.close()

    def _dial_pulser(self, now_s: float) -> None:
        if self._to_pulser and self._to_pulser.closed:
            self._to_pulser = None
            self.unit.pulser_left()
        if self._to_pulser is None and now_s >= self._dial_pulser_s:
            self._dial_pulser_s = now_s + REDIAL_PULSER_S
            with contextlib.suppress(OSError):
                peer = ipc.connect(self._folder.socket("pulser"))
                self._to_pulser = ipc.Connection(peer, _REPORTS.decode, MAX_MESSAGE_BYTES)

    def _hear_pulser(self, pulser: ipc.Connection[Report]) -> None:
        try:
            for report in pulser.receive():
                self.unit.pulser_reported(report)
        except ipc.BadMessage:
            pulser.close()

    def _send_to_pulser(self, envelope: Envelope) -> None:
        if self._to_pulser:
            self._to_pulser.send(envelope)
