"""A simulated unit's receiver: a port on loopback, to which a simulated WitMotion sends its bare stream."""

import asyncio
import contextlib
import socket
import time

from footlift.errors import FootliftError
from footlift.foot.messages import Wanted
from footlift.foot.service import Deliver
from footlift.foot.stream import Stream
from footlift.settings.foot_sensor import SIMULATED, Sensor

READ_BYTES = 1 << 18
REST_S = 0.01


class Loopback:
    def __init__(self, port: int) -> None:
        self.connected: str | None = None
        self.found: tuple[Sensor, ...] = ()
        self.failed = False
        try:
            self.listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise FootliftError(
                f"The foot sensor's port {port} is in use or not allowed, so the unit runs without one. "
                "Choose another with --foot-port."
            ) from error
        self.listener.setblocking(False)
        self._hearing: asyncio.Task[None] | None = None

    async def serve(self, wanted: Wanted, deliver: Deliver) -> None:
        """There is nothing to choose. Whoever dialled last is the sensor."""
        while True:
            peer, _ = await asyncio.get_running_loop().sock_accept(self.listener)
            if self._hearing:
                self._hearing.cancel()
            self._hearing = asyncio.create_task(self._hear(peer, deliver))
            await asyncio.sleep(REST_S)

    async def _hear(self, peer: socket.socket, deliver: Deliver) -> None:
        stream, self.connected = Stream(SIMULATED), SIMULATED.address
        with peer, contextlib.suppress(OSError):
            while data := await asyncio.get_running_loop().sock_recv(peer, READ_BYTES):
                deliver(stream.feed(data, now_s := time.monotonic()))
                await asyncio.sleep(REST_S if now_s < stream.ignored_until_s else 0)
        self.connected = None
