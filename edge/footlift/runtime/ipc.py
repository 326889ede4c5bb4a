"""Typed messages between the unit's processes: JSON, one a line, over Unix sockets that never block."""

import os
import socket
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from footlift.texts import _, to_json

Incoming = TypeVar("Incoming")
_MAX_ADDRESS_BYTES = 100
_MAX_UNSENT_BYTES = 1 << 20


class BadMessage(Exception):
    """The peer sent something malformed or oversized."""


class Connection(Generic[Incoming]):
    def __init__(self, peer: socket.socket, decode: Callable[[bytes], Incoming], max_bytes: int) -> None:
        peer.setblocking(False)
        self._peer = peer
        self._decode = decode
        self._max_bytes = max_bytes
        self._received = b""
        self._unsent = b""
        self.closed = False
        self.fileno = peer.fileno  # For `select`.

    @property
    def behind(self) -> bool:
        """The peer has not taken all that was sent to it."""
        return bool(self._unsent)

    def send(self, message: msgspec.Struct) -> None:
        self._unsent += to_json(message) + b"\n"
        self.flush()
        if len(self._unsent) > _MAX_UNSENT_BYTES:
            self.close()

    def flush(self) -> None:
        try:
            self._unsent = self._unsent[self._peer.send(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            # The peer is gone, but its last words may be unread, so `receive` does the closing.
            self._unsent = b""

    def receive(self) -> Iterator[Incoming]:
        """The messages that one read completes. The channel closes when the peer has gone."""
        try:
            data = self._peer.recv(4 * self._max_bytes)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
        *lines, self._received = (self._received + data).split(b"\n")
        if any(len(line) > self._max_bytes for line in (*lines, self._received)):
            raise BadMessage(_("over {size} bytes", size=self._max_bytes))
        for line in lines:
            try:
                yield self._decode(line)
            except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
                raise BadMessage(str(error)[:80]) from error

    def close(self) -> None:
        self.closed = True
        self._peer.close()


def listen(path: Path) -> socket.socket:
    """Listen at `path`, in place of any socket that a dead process left. Hold the process's lock first."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    listener = _open(path, socket.socket.bind)
    listener.listen()
    return listener


def connect(path: Path) -> socket.socket:
    return _open(path, socket.socket.connect)


def _open(path: Path, attach: Callable[[socket.socket, str], None]) -> socket.socket:
    folder = os.open(path.parent, os.O_RDONLY)
    opened = socket.socket(socket.AF_UNIX)
    opened.setblocking(False)
    # A socket's address is too short for a deep data folder, so name such a folder by its descriptor.
    fits = len(os.fsencode(path)) <= _MAX_ADDRESS_BYTES
    try:
        attach(opened, str(path) if fits else f"/proc/self/fd/{folder}/{path.name}")
    except OSError:
        opened.close()
        raise
    finally:
        os.close(folder)
    return opened
