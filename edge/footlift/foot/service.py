"""The `foot` process: it does what `control` wants of a receiver, and passes on what that hears."""

import asyncio
import contextlib
import os
import time
from collections.abc import Callable
from typing import Protocol

import msgspec

from footlift.folder import DataFolder
from footlift.foot.messages import MAX_MESSAGE_BYTES, REPORT_EVERY_S, News, Report, Tilted, Wanted
from footlift.foot.tilt import Tilt
from footlift.runtime import ipc
from footlift.settings.foot_sensor import Sensor

TICK_S = 0.05
_WANTED = msgspec.json.Decoder(Wanted)
Deliver = Callable[[list[Tilt]], None]


class Receiver(Protocol):
    """Bluetooth, or a simulated unit's port."""

    connected: str | None  # The sensor's address.
    found: tuple[Sensor, ...]
    failed: bool

    async def serve(self, wanted: Wanted, deliver: Deliver) -> None:
        """Until it is cancelled."""


class FootLoop:
    def __init__(self, folder: DataFolder, receiver: Receiver) -> None:
        self._folder, self._receiver = folder, receiver
        self._control: ipc.Connection[Wanted] | None = None
        self._wanted = Wanted()
        self._report_s = 0.0

    async def run(self, keep_running: Callable[[], bool]) -> None:
        try:
            while keep_running():
                wanted = self._wanted
                serving = asyncio.create_task(self._receiver.serve(wanted, self._deliver))
                while self._wanted == wanted and not serving.done() and keep_running():
                    self._talk_to_control()
                    await asyncio.sleep(TICK_S)
                serving.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await serving
        finally:
            if self._control:
                self._control.close()

    def _talk_to_control(self) -> None:
        if self._control is None or self._control.closed:
            self._wanted = Wanted(self._wanted.sensor)  # Nobody is left to end a search.
            with contextlib.suppress(OSError):
                peer = ipc.connect(self._folder.socket("foot"))
                self._control = ipc.Connection(peer, _WANTED.decode, MAX_MESSAGE_BYTES)
            return
        self._control.flush()
        for wanted in self._control.receive():
            self._wanted = wanted
        if (now_s := time.monotonic()) >= self._report_s:
            self._report_s, receiver = now_s + REPORT_EVERY_S, self._receiver
            self._send(Report(os.getpid(), receiver.connected, receiver.found, receiver.failed))

    def _deliver(self, tilts: list[Tilt]) -> None:
        for tilt in tilts:
            self._send(Tilted(tilt))

    def _send(self, news: News) -> None:
        if self._control and not self._control.closed and not self._control.behind:
            self._control.send(news)
