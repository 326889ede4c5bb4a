"""The sockets that the screen, the shell and the web process dial. A slow reader delays nobody."""

import math
import socket
from collections.abc import Callable

import msgspec

from footlift.clock import Clock
from footlift.control.assembly import Control
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.events import Reply, Samples, Status
from footlift.protocol.messages import Origin
from footlift.runtime import ipc
from footlift.store.audit import asked_by
from footlift.texts import Message

MAX_CLIENTS_PER_ORIGIN = 32
MAX_REQUESTS_PER_S = 500
MIN_INTERVAL_S = 0.008
_DECODER = msgspec.json.Decoder(messages.Request)


class _Client(ipc.Connection[messages.Request]):
    def __init__(self, peer: socket.socket, origin: Origin) -> None:
        super().__init__(peer, _DECODER.decode, messages.MAX_REQUEST_BYTES)
        self.origin = origin
        self.watch: messages.Watch | None = None
        self.due_s = 0.0
        self.edition = 0  # Of the last whole status that it was sent as a watcher.
        self.beats = False
        self._second = 0
        self._requests = 0

    def view(self, status: Status) -> Status:
        """The page never gets the pairing code: knowing it must prove that a person was at the unit."""
        return msgspec.structs.replace(status, pairing=None) if self.origin is Origin.WEB else status

    def count_request(self, now_s: float) -> None:
        self._requests = self._requests + 1 if self._second == math.floor(now_s) else 1
        self._second = math.floor(now_s)
        if self._requests > MAX_REQUESTS_PER_S:
            raise ipc.BadMessage("too many requests")


class Server:
    def __init__(self, folder: DataFolder, control: Control, clock: Clock) -> None:
        self._commands, self._status, self._clock = control.commands, control.status, clock
        self._presence = control.unit.watched.presence
        self._listeners = {ipc.listen(folder.socket(origin)): origin for origin in Origin}
        self._clients: list[_Client] = []

    def sockets(self) -> list[socket.socket | _Client]:
        for client in [client for client in self._clients if client.closed]:
            self._forget(client)
        return [*self._listeners, *self._clients]

    def serve(self, ready: list[object]) -> None:
        for source in ready:
            if isinstance(source, _Client) and not source.closed:
                self._read(source)
            elif isinstance(source, socket.socket) and source in self._listeners:
                self._accept(source)

    def publish_samples(self, counts: Callable[[], bytes]) -> None:
        for client in self._clients:
            if client.watch and client.watch.samples and not client.behind:
                client.send(Samples(counts()))

    def publish_status(self, now_s: float) -> None:
        live = None
        for client in self._clients:
            if client.behind:
                client.flush()
            elif client.watch and now_s >= client.due_s:
                interval_s = max(client.watch.interval_s, MIN_INTERVAL_S)
                client.due_s = max(client.due_s + interval_s, now_s)
                live = live or self._status.live()
                is_current, client.edition = client.edition == self._status.edition, self._status.edition
                client.send(live if is_current else client.view(self._status.whole(live)))

    def tell_watchers_now(self) -> None:
        for client in self._clients:
            client.due_s = 0.0

    def close(self) -> None:
        for source in self.sockets():
            source.close()

    def _accept(self, listener: socket.socket) -> None:
        peer, _ = listener.accept()
        origin = self._listeners[listener]
        others = [client for client in self._clients if client.origin is origin]
        if len(others) >= MAX_CLIENTS_PER_ORIGIN:
            # The oldest client that sends no heartbeat is closed, since the newcomer may bring a stop.
            min(others, key=lambda client: client.beats).close()
        self._clients.append(_Client(peer, origin))

    def _read(self, client: _Client) -> None:
        try:
            for request in client.receive():
                self._handle(client, request)
                client.count_request(self._clock.now_s())
        except ipc.BadMessage:
            client.close()
        if client.closed:
            self._forget(client)

    def _handle(self, client: _Client, request: messages.Request) -> None:
        def answer(error: Message | None) -> None:
            if request.number:
                client.send(Reply(request.number, error, client.view(self._status.read())))
            if request.number and not isinstance(request.command, messages.GetStatus):
                self.tell_watchers_now()

        if isinstance(request.command, messages.Watch):
            client.watch, client.due_s = request.command, 0.0
        client.beats |= isinstance(request.command, messages.Heartbeat)
        with asked_by((request.device.id, request.device.name) if request.device else None):
            self._commands.handle(request.command, client.origin, answer)

    def _forget(self, client: _Client) -> None:
        self._clients.remove(client)
        if client.beats:
            self._presence.left(client.origin)
