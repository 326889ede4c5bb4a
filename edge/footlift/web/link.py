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

RECENT_S = 0.04
STOP_WITHIN_S = 3.0


class ControlLink:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._beating: Client | None = None
        self._recent: tuple[float, Status | None] = (-math.inf, None)
        self._notes: deque[messages.NoteInAudit] = deque()
        self._noting = threading.Lock()

    def ask(self, command: messages.Command, timeout_s: float = 30.0) -> Status:
        """Each on a connection of its own, so that a stop never queues behind another request."""
        if len(msgspec.json.encode(messages.Request(command, 1))) > messages.MAX_REQUEST_BYTES:
            raise FootliftError("What was typed is too long. Shorten it.")
        with Client(self._folder, Origin.WEB) as client:
            status = client.ask(command, timeout_s)
        self._recent = (time.monotonic(), status)
        return status

    def status(self) -> Status:
        return self.ask(messages.GetStatus(), timeout_s=5.0)

    def recent_status(self) -> Status:
        """For display: however many pages are open, they cost `control` the same."""
        heard_s, status = self._recent
        return status if status and time.monotonic() - heard_s < RECENT_S else self.status()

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
        try:
            self._beating = self._beating or Client(self._folder, Origin.WEB)
            self._beating.poll()
            self._beating.tell(messages.Heartbeat(os.getpid()))
        except Unreachable:
            self.close()
        self._deliver_notes()

    def close(self) -> None:
        if self._beating:
            self._beating.close()
        self._beating = None

    def _deliver_notes(self) -> None:
        with self._noting, contextlib.suppress(Unreachable):
            while self._notes:
                self.ask(self._notes[0], timeout_s=2.0)
                self._notes.popleft()
