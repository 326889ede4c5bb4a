"""How `footlift probe`, which knows only a port, finds the simulated unit whose cues it is to follow."""

import contextlib
import os
import socket

from footlift.folder import DataFolder


def address(probe_port: int) -> str:
    """In Linux's abstract namespace, so that it vanishes with the unit."""
    return f"\0footlift-simulation-{os.getuid()}-{probe_port}"


class UnitAnnouncer:
    def __init__(self, folder: DataFolder, probe_port: int) -> None:
        self._answer = os.fsencode(folder.root.resolve())
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.setblocking(False)
        with contextlib.suppress(OSError):  # Elsewhere than on Linux, the probe needs --data.
            self._socket.bind(address(probe_port))
            self._socket.listen()

    def answer(self) -> None:
        with contextlib.suppress(OSError), self._socket.accept()[0] as asker:
            asker.send(self._answer)

    def close(self) -> None:
        self._socket.close()
