"""The only time that the unit acts on. The wall clock may jump: it only labels, and bridges a power-off."""

import contextlib
import functools
import os
import time
from pathlib import Path

from msgspec import Struct

SYNCHRONISED = Path("/run/systemd/timesync/synchronized")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Stamp(Struct, frozen=True):
    """A moment that can be stored, and compared with another after a restart."""

    boot: str
    uptime_s: float
    wall_s: float
    synchronised: bool  # A time server has confirmed the date since the boot.

    def seconds_since(self, earlier: "Stamp") -> float:
        """The time that has surely passed. Only the date can tell how long the power was off."""
        if self.boot == earlier.boot:
            return self.uptime_s - earlier.uptime_s
        corrected = self.synchronised and not earlier.synchronised  # By who knows how much.
        return max(self.uptime_s, 0.0 if corrected else self.wall_s - earlier.wall_s)


class Clock:
    def now_s(self) -> float:
        return time.monotonic()

    def sleep_until(self, moment_s: float) -> None:
        if (left_s := moment_s - self.now_s()) > 0:
            time.sleep(left_s)

    def stamp(self) -> Stamp:
        return Stamp(_boot(), self.now_s(), time.time(), os.access(SYNCHRONISED, os.F_OK))


@functools.cache
def _boot() -> str:
    with contextlib.suppress(OSError):
        return _BOOT_ID.read_text().strip()
    return ""  # Off Linux every boot is taken for the same one, so a day can only last too long.
