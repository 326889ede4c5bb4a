"""The paired browsers and workstations. Of each one's token only a hash is kept."""

import hashlib
import secrets
import threading
from datetime import datetime
from typing import Literal

from msgspec import Struct

from footlift.errors import FootliftError
from footlift.files import read_json, write_json, written_unless_full
from footlift.folder import DataFolder

VERSION = 1
MAX_NAME_LENGTH = 60
DeviceKind = Literal["browser", "workstation"]


class Device(Struct, frozen=True):
    id: str
    name: str
    kind: DeviceKind
    paired: str
    token_sha256: str  # A token is 256 random bits, so a slow hash would add nothing.

    @property
    def stop_key(self) -> str:
        """A key that is good for a stop and nothing else, so a page's script may know it."""
        return _hashed(f"stop {self.token_sha256}")


class _Stored(Struct, frozen=True):
    version: int
    devices: tuple[Device, ...]


def new_device(name: str, kind: DeviceKind) -> tuple[Device, str]:
    """A device that is not yet paired, and its token."""
    name = " ".join(name.split())
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise FootliftError(f"Give this device a name of 1 to {MAX_NAME_LENGTH} printable characters.")
    token = secrets.token_urlsafe(32)
    paired = datetime.now().astimezone().isoformat(timespec="seconds")
    return Device(secrets.token_hex(4), name, kind, paired, _hashed(token)), token


class PairedDevices:
    def __init__(self, folder: DataFolder) -> None:
        self._path = folder.web / "devices.json"
        self._changing = threading.Lock()
        self._unsaved = False
        self.paired = read_json(self._path, _Stored, VERSION).devices if self._path.exists() else ()

    def holder_of(self, token: str) -> Device | None:
        hashed = _hashed(token)
        return next((each for each in self.paired if secrets.compare_digest(each.token_sha256, hashed)), None)

    def holder_of_stop_key(self, key: str) -> Device | None:
        given = key.encode(errors="replace")
        return next(
            (each for each in self.paired if secrets.compare_digest(each.stop_key.encode(), given)), None
        )

    def add(self, device: Device) -> None:
        """On a full card it is paired in memory, since only a paired workstation can help to make room."""
        with self._changing:
            devices = (*self.paired, device)
            self._unsaved = not written_unless_full(lambda: self.save(devices))
            self.paired = devices

    def save_unsaved(self) -> None:
        with self._changing:
            self._unsaved = self._unsaved and not written_unless_full(lambda: self.save(self.paired))

    def revoke(self, device_id: str) -> Device:
        with self._changing:
            device = next((each for each in self.paired if each.id == device_id), None)
            if device is None:
                raise FootliftError("That device is not paired. Someone may have revoked it already.")
            self.save(tuple(each for each in self.paired if each is not device))
        return device

    def save(self, devices: tuple[Device, ...]) -> None:
        write_json(self._path, _Stored(VERSION, devices), mode=0o600)
        self.paired = devices


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
