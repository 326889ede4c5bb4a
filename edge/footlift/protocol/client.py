"""A connection to `control`, for the shell, the screen, the web process and the simulated patient."""

import select
import time
from collections.abc import Iterator
from typing import Self

import msgspec

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol.events import MAX_EVENT_BYTES, Event, Live, Reply, Status
from footlift.protocol.messages import AskingDevice, Command, GetStatus, Origin, Request, Watch
from footlift.runtime import ipc
from footlift.texts import from_wire

_DECODER: msgspec.json.Decoder[Event | Live] = msgspec.json.Decoder(Event | Live, dec_hook=from_wire)


class Unreachable(FootliftError):
    """`control` is not running, has gone away or does not answer."""


class Client:
    def __init__(
        self, folder: DataFolder, origin: Origin = Origin.SHELL, device: AskingDevice | None = None
    ) -> None:
        try:
            peer = ipc.connect(folder.socket(origin))
        except PermissionError as error:
            raise Unreachable(f"No permission for the unit in {folder.root}. Run as its user.") from error
        except OSError as error:
            raise Unreachable(f"No unit is running in {folder.root}. Use 'footlift run'.") from error
        self._connection = ipc.Connection(peer, _DECODER.decode, MAX_EVENT_BYTES)
        self._device = device
        self._number = 0
        self._status: Status | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def tell(self, command: Command) -> None:
        """Send a command that needs no reply."""
        self._connection.send(Request(command))

    def send(self, command: Command) -> int:
        """Send a command without waiting. Its `Reply`, from `poll`, carries the number returned."""
        self._number += 1
        self._connection.send(Request(command, self._number, self._device))
        return self._number

    def poll(self, timeout_s: float = 0.0) -> list[Event]:
        """What has arrived, waiting at most `timeout_s` for the first of it. A `Live` is made whole."""
        events: list[Event] = []
        try:
            while not self._connection.closed:
                if self._connection.behind:
                    self._connection.flush()
                if not select.select([self._connection], [], [], 0 if events else max(timeout_s, 0.0))[0]:
                    return events
                events += map(self._completed, self._connection.receive())
        except ipc.BadMessage as error:
            self.close()
            raise Unreachable("The unit runs another version of footlift. Restart it.") from error
        if any(isinstance(event, Reply) for event in events):
            return events
        raise Unreachable("The unit closed the connection. Check that it is still running.")

    def ask(self, command: Command, timeout_s: float = 30.0) -> Status:
        """The status once the command has been carried out. A refusal is raised."""
        number = self.send(command)
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            for event in self.poll(left_s):
                if isinstance(event, Reply) and event.number == number:
                    if event.error is not None:
                        raise FootliftError(event.error)
                    return event.status
        raise Unreachable(f"The unit did not answer within {timeout_s:g} s. Restart it.")

    def status(self) -> Status:
        return self.ask(GetStatus(), timeout_s=5.0)

    def watch(self, interval_s: float = 0.05) -> Iterator[Status]:
        """The newest status, again and again, until the unit goes away."""
        self.tell(Watch(interval_s))
        while True:
            yield from [event for event in self.poll(1.0) if isinstance(event, Status)][-1:]

    def _completed(self, event: Event | Live) -> Event:
        if isinstance(event, Status | Reply):
            self._status = event.status if isinstance(event, Reply) else event
        elif isinstance(event, Live):
            assert self._status  # A watcher's first message is a whole one.
            return msgspec.structs.replace(self._status, **msgspec.structs.asdict(event))
        return event
