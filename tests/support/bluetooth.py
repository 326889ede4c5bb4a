"""A stand-in back end for `bleak`: a room with devices in it. It reaches no adapter and no bus."""

import asyncio
from dataclasses import dataclass, field

from bleak.backends.adapter import BaseBleakAdapter
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError

from footlift.foot.bluetooth import Backends
from tests.support.foot_packets import sent

# By kind, as the makers give them: what notifies, what takes writes, and what must be written.
GATT = {
    "witmotion": (
        "0000ffe4-0000-1000-8000-00805f9a34fb",
        "0000ffe9-0000-1000-8000-00805f9a34fb",
        ["ffaa6988b5", "ffaa030800"],
    ),
    "dot": ("15172003-4947-11e9-8646-d663bd873d93", "15172001-4947-11e9-8646-d663bd873d93", ["010102"]),
}


@dataclass
class Device:
    address: str
    name: str
    kind: str = "witmotion"
    is_on: bool = True
    is_mute: bool = False  # Until it is next connected.
    is_connected: bool = False
    connections: int = 0
    written: list[str] = field(default_factory=list)


class Room:
    def __init__(self, *devices):
        self.devices = {device.address: device for device in devices}
        self.scans = 0  # That are running.
        self.has_adapter = True

    def backends(self):
        return Backends(
            *(type(kind.__name__, (kind,), {"room": self}) for kind in (Adapter, Scanner, Client))
        )

    def require_adapter(self):
        if not self.has_adapter:
            raise BleakError("No Bluetooth adapters found.")


class Adapter(BaseBleakAdapter):
    @classmethod
    async def get(cls, **_):
        cls.room.require_adapter()
        return cls()

    async def get_connected_devices(self, _uuids):
        return [BLEDevice(it.address, it.name, None) for it in self.room.devices.values() if it.is_connected]


class Scanner(BaseBleakScanner):
    def __init__(self, callback, uuids, *_, **__):
        super().__init__(callback, uuids)

    async def start(self):
        self.room.require_adapter()
        self.room.scans += 1
        self._listening = asyncio.create_task(self._listen())

    async def stop(self):
        self.room.scans -= 1
        self._listening.cancel()

    async def _listen(self):
        while True:
            await asyncio.sleep(0.1)
            for it in self.room.devices.values():
                if it.is_on and not it.is_connected:
                    advert = AdvertisementData(it.name, {}, {}, [], None, -60, ())
                    self.call_detection_callbacks(BLEDevice(it.address, it.name, None), advert)


class Client(BaseBleakClient):
    mtu_size = 23
    pair = unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = None

    async def connect(self, _pair, **_):
        it = self._device = self.room.devices[self.address]
        it.is_connected, it.is_mute, it.connections, it.written = True, False, it.connections + 1, []
        self.services, self._sending = BleakGATTServiceCollection(), None
        self.services.add_service(service := BleakGATTService(None, 1, GATT[it.kind][0]))
        for handle, uuid in enumerate(GATT[it.kind][:2], 2):
            self.services.add_characteristic(
                BleakGATTCharacteristic(None, handle, uuid, ["write", "notify"], lambda: 20, service)
            )

    async def disconnect(self):
        self._device.is_connected = False
        if self._sending:
            self._sending.cancel()

    @property
    def is_connected(self):
        return self._device.is_connected and self._device.is_on

    async def write_gatt_char(self, characteristic, data, _response):
        assert characteristic.uuid == GATT[self._device.kind][1]
        self._device.written.append(data.hex())

    async def start_notify(self, characteristic, callback, **_):
        assert characteristic.uuid == GATT[self._device.kind][0]
        self._sending = asyncio.create_task(self._send(callback))

    async def _send(self, callback):
        it = self._device
        for _, packet, _ in sent(it.kind, duration_s=20):
            await asyncio.sleep(0.02)
            if it.is_on and not it.is_mute and it.written == GATT[it.kind][2]:
                callback(bytearray(packet))
