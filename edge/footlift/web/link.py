"""The web process's way to `control`, which may be restarting at any moment."""

import contextlib
import math
import os
import threading
import time
from collections import deque

import msgspec

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.client import Client, Unreachable
from footlift.protocol.events import Status
from footlift.protocol.messages import Origin

WATCH_EVERY_S = 0.05
STALE_AFTER_S = 0.2
STOP_WITHIN_S = 3.0


class ControlLink:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._subscription: Client | None = None
        self._listening = threading.Lock()
        self._recent: tuple[float, Status | None] = (-math.inf, None)
        self._notes: deque[messages.NoteInAudit] = deque()
        self._noting = threading.Lock()

    def ask(self, command: messages.Command, timeout_s: float = 30.0) -> Status:
        """Each on a connection of its own, so that a stop never queues behind another request."""
        if len(msgspec.json.encode(messages.Request(command, 1))) > messages.MAX_REQUEST_BYTES:
            raise FootliftError("What was typed is too long. Shorten it.")
        with Client(self._folder, Origin.WEB) as client:
            return client.ask(command, timeout_s)

    def status(self) -> Status:
        return self.ask(messages.GetStatus(), timeout_s=5.0)

    def recent_status(self) -> Status:
        """For display: however many pages are open, they cost `control` the same."""
        self._listen()
        heard_s, status = self._recent
        return status if status and time.monotonic() - heard_s < STALE_AFTER_S else self.status()

    def stop(self) -> Status:
        try:
            return self.ask(messages.Stop(), STOP_WITHIN_S)
        except Unreachable as error:
            raise Unreachable("The unit did not confirm the stop. Press its emergency stop.") from error

    def note(self, note: messages.NoteInAudit) -> None:
        """If `control` is away, the entry reaches the audit trail once it is back."""
        self._notes.append(note)
        self._deliver_notes()

    def beat(self) -> None:
        self._listen(messages.Heartbeat(os.getpid()))
        self._deliver_notes()

    def close(self) -> None:
        if self._subscription:
            self._subscription.close()
        self._subscription, self._recent = None, (-math.inf, None)

    def _listen(self, *told: messages.Command) -> None:
        """Take in all that has come on the process's one subscription."""
        with self._listening:
            try:
                if self._subscription is None:
                    self._subscription = Client(self._folder, Origin.WEB)
                    self._subscription.tell(messages.Watch(WATCH_EVERY_S))
                for event in self._subscription.poll():
                    self._recent = time.monotonic(), event if isinstance(event, Status) else None
                for command in told:
                    self._subscription.tell(command)
            except Unreachable:
                self.close()

    def _deliver_notes(self) -> None:
        with self._noting, contextlib.suppress(Unreachable):
            while self._notes:
                self.ask(self._notes[0], timeout_s=2.0)
                self._notes.popleft()
