"""Who gets a thread. Whoever has kept the unit waiting longest gives way, so a stop always gets in."""

import contextlib
import math
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from typing import Any

ARRIVING = 64
SERVED = 24  # Under the 32 connections that `control` keeps, so that these cannot push out a stop's.
PATIENCE_S = 1.0
NEW_FOR_S = 0.5
GIVE_WAY_S = 0.1
GIVE_WAY_EVERY_BYTES = 64_000
_LOOK_AGAIN_S = 0.05


class Peer(ssl.SSLSocket):
    """A connection that knows since when its thread has been waiting."""

    slots: "ConnectionSlots"
    arrived_s = 0.0
    waiting_since_s = math.inf
    dropped = False
    _moved_bytes = 0

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        self.waiting_since_s = time.monotonic()
        try:
            yield
        finally:
            self.waiting_since_s = math.inf

    def do_handshake(self, block: bool = False) -> None:
        with self.waiting():
            super().do_handshake(block)

    def recv_into(self, *arguments: Any, **options: Any) -> int:
        with self.waiting():
            count = super().recv_into(*arguments, **options)
        return self._moved(count)

    def send(self, *arguments: Any, **options: Any) -> int:
        with self.waiting():
            count = super().send(*arguments, **options)
        return self._moved(count)

    def drop(self) -> None:
        """Wakes its thread. `SSLSocket.shutdown` would let that thread go on without encryption."""
        self.dropped = True
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self, socket.SHUT_RDWR)

    def _moved(self, count: int) -> int:
        self._moved_bytes += count
        if self._moved_bytes > GIVE_WAY_EVERY_BYTES:
            self._moved_bytes = 0
            self.slots.give_way()
        return count


class ConnectionSlots:
    """A connection is arriving until its request has been read, and a stop needs no other place.

    The two kinds are counted apart, so idle connections never cost a transfer its place.
    """

    def __init__(self) -> None:
        self._arriving: set[Peer] = set()
        self._served: set[Peer] = set()
        self._changed = threading.Condition()

    def arrive(self, peer: Peer) -> None:
        peer.slots, peer.arrived_s = self, time.monotonic()
        self._take(peer, self._arriving, ARRIVING, patience_s=0.0)

    def serve(self, peer: Peer) -> None:
        """Most requests are over in a moment, so nobody is dropped for this one at once."""
        with peer.waiting():
            self._take(peer, self._served, SERVED, PATIENCE_S)

    def leave(self, peer: Peer) -> None:
        with self._changed:
            self._arriving.discard(peer)
            self._served.discard(peer)
            self._changed.notify_all()

    def give_way(self) -> None:
        """A transfer leaves the processor to newcomers for a moment: any of them may be a stop."""

        def nobody_is_new() -> bool:
            return all(time.monotonic() - each.arrived_s > NEW_FOR_S for each in self._arriving)

        with self._changed:
            self._changed.wait_for(nobody_is_new, GIVE_WAY_S)

    def drop_all(self) -> None:
        with self._changed:
            for peer in self._arriving | self._served:
                peer.drop()

    def _take(self, peer: Peer, holders: set[Peer], most: int, patience_s: float) -> None:
        patient_until_s = time.monotonic() + patience_s
        with self._changed:
            while len(holders) >= most:
                if peer.dropped:
                    raise ConnectionAbortedError("dropped while waiting for a place")
                if time.monotonic() >= patient_until_s:
                    self._drop_idlest(holders)
                self._changed.wait(_LOOK_AGAIN_S)
            self.leave(peer)
            holders.add(peer)

    def _drop_idlest(self, holders: set[Peer]) -> None:
        idlest = min(holders, key=lambda each: each.waiting_since_s)
        if idlest.waiting_since_s < math.inf and not idlest.dropped:
            idlest.drop()
            self._changed.notify_all()
