"""The ways in which a device that falls asleep leaves a connection to a simulated unit."""

import socket
import ssl

import msgspec

from footlift.files import write_json
from footlift.store.recordings.summaries import list_summaries
from tests.support.served import add_calibration

LARGE = "large.edf"


def add_large_recording(folder, size_bytes):
    add_calibration(folder)
    with (folder.recordings / LARGE).open("wb") as file:
        file.truncate(size_bytes)
    summary = msgspec.structs.replace(list_summaries(folder)[0], name=LARGE, size_bytes=size_bytes)
    write_json((folder.recordings / LARGE).with_suffix(".json"), summary)


class Crowd:
    """Its connections stay open until it is closed."""

    def __init__(self, folder, port, authorization):
        self._address, self._authorization = ("127.0.0.1", port), authorization
        self._context = ssl.create_default_context(cafile=folder.web / "identity.pem")
        self._open = []

    def close(self):
        for each in self._open:
            each.close()

    def plain(self, sent=b""):
        self._open.append(peer := socket.create_connection(self._address, 20))
        peer.sendall(sent)
        return peer

    def secure(self, sent=b""):
        self._open.append(peer := self._context.wrap_socket(self.plain(), server_hostname="127.0.0.1"))
        peer.sendall(sent)
        return peer

    def head(self, method, path, length=0):
        return (
            f"{method} /api/v1/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
            f"Authorization: {self._authorization}\r\nContent-Length: {length}\r\n\r\n"
        ).encode()


SLEEPERS = {
    "before a word": lambda crowd: crowd.plain(),
    "in the handshake": lambda crowd: crowd.plain(b"\x16\x03\x01\x02\x00\x01"),
    "after the handshake": lambda crowd: crowd.secure(),
    "in the headers": lambda crowd: crowd.secure(crowd.head("GET", "status")[:40]),
    "between requests": lambda crowd: crowd.secure(crowd.head("GET", "status")),
    "in a small body": lambda crowd: crowd.secure(crowd.head("POST", "pair", 100) + b"{"),
    "in the body of a stop": lambda crowd: crowd.secure(b"POST /stop HTTP/1.1\r\nContent-Length: 9\r\n\r\n"),
    "in an upload": lambda crowd: crowd.secure(crowd.head("POST", "models", 50_000_000) + bytes(10_000)),
    "in a download": lambda crowd: crowd.secure(crowd.head("GET", f"recordings/{LARGE}")),
}
