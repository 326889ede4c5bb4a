"""A real unit's receiver, through `bleak`. No other module loads that."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from bleak import BleakAdapter, BleakClient, BleakScanner
from bleak.backends.adapter import BaseBleakAdapter
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner

from footlift.foot import dot, witmotion
from footlift.foot.messages import MAX_FOUND, Wanted
from footlift.foot.service import Deliver
from footlift.foot.stream import Stream
from footlift.settings.foot_sensor import MAX_NAME, Kind, Sensor

LOOK_FOR_S = 3.0
# A sensor may be off all day, and listening for it can hold up the probe's Wi-Fi. So the pauses grow.
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.25, 8.0
CONNECT_WITHIN_S = 20.0
BETWEEN_WRITES_S = 0.1
SILENT_FOR_S = 3.0
_log = logging.getLogger(__name__)


class _Make(NamedTuple):
    name_starts: tuple[str, ...]
    notifies: str
    takes_writes: str
    start: tuple[bytes, ...]


_MAKES: dict[Kind, _Make] = {
    "witmotion": _Make(witmotion.NAME_STARTS, witmotion.NOTIFIES, witmotion.TAKES_WRITES, witmotion.START),
    "dot": _Make(dot.NAME_STARTS, dot.NOTIFIES, dot.TAKES_WRITES, dot.START),
}


class Backends(NamedTuple):
    """None is the system's own."""

    adapter: type[BaseBleakAdapter] | None
    scanner: type[BaseBleakScanner] | None
    client: type[BaseBleakClient] | None


SYSTEM = Backends(None, None, None)


class Bluetooth:
    def __init__(self, backends: Backends) -> None:
        self._backends = backends
        self.connected: str | None = None
        self.found: tuple[Sensor, ...] = ()
        self.failed = False  # The adapter or BlueZ has, not a sensor.
        self._pause_s = FIRST_PAUSE_S
        self._logged = ""

    async def serve(self, wanted: Wanted, deliver: Deliver) -> None:
        """BlueZ runs one scan at a time for us, so the chosen sensor waits for the search to end."""
        self.found, self._pause_s = (), FIRST_PAUSE_S
        if wanted.searching:
            await self._again_and_again(self._search)
        elif sensor := wanted.sensor:
            await self._again_and_again(lambda: self._use(sensor, deliver))
        await asyncio.Event().wait()

    async def _again_and_again(self, attempt: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                await attempt()
            except Exception as error:  # bleak lets through those of D-Bus, of sockets and of time-outs.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from error  # It came from tidying up after the cancel.
                if repr(error) != self._logged:
                    self._logged = repr(error)
                    _log.warning("Bluetooth: %s", self._logged)
            await asyncio.sleep(self._pause_s)
            self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)

    async def _search(self) -> None:
        try:
            async with BleakScanner(self._note, backend=self._backends.scanner):
                self.failed = False
                await asyncio.Event().wait()
        except Exception:
            self.failed = True
            raise

    def _note(self, device: BLEDevice, advert: AdvertisementData) -> None:
        name = "".join(c for c in advert.local_name or device.name or "" if " " <= c <= "~")[:MAX_NAME]
        is_new = all(each.address != device.address for each in self.found)
        for kind, make in _MAKES.items():
            if name.startswith(make.name_starts) and is_new and len(self.found) < MAX_FOUND:
                self.found += (Sensor(kind, device.address, name),)

    async def _find(self, address: str) -> BLEDevice | None:
        try:
            # A sensor that a killed process left connected does not advertise.
            adapter = await BleakAdapter.get(backend=self._backends.adapter)
            held = [each for each in await adapter.get_connected_devices() if each.address == address]
            scanner = BleakScanner.ExtraArgs(backend=own) if (own := self._backends.scanner) else {}
            self.failed = False
            return (
                held[0] if held else await BleakScanner.find_device_by_address(address, LOOK_FOR_S, **scanner)
            )
        except Exception:
            self.failed = True
            raise

    async def _use(self, sensor: Sensor, deliver: Deliver) -> None:
        """Until it has gone, or has sent nothing for so long that a new connection is the best hope."""
        if (device := await self._find(sensor.address)) is None:
            return
        make, stream, heard = _MAKES[sensor.kind], Stream(sensor), asyncio.Event()

        def notified(_: object, data: bytearray) -> None:
            heard.set()
            deliver(stream.feed(bytes(data), time.monotonic()))

        async with BleakClient(device, timeout=CONNECT_WITHIN_S, backend=self._backends.client) as client:
            async with asyncio.timeout(CONNECT_WITHIN_S):
                await client.start_notify(make.notifies, notified)
                for command in make.start:
                    await client.write_gatt_char(make.takes_writes, command)
                    await asyncio.sleep(BETWEEN_WRITES_S)
            self.connected, self._pause_s, heard_s = sensor.address, FIRST_PAUSE_S, time.monotonic()
            try:
                while client.is_connected and time.monotonic() - heard_s < SILENT_FOR_S:
                    heard.clear()
                    await asyncio.sleep(FIRST_PAUSE_S)
                    heard_s = time.monotonic() if heard.is_set() else heard_s
            finally:
                self.connected = None
