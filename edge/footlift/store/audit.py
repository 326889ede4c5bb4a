"""The audit trail: JSON Lines, only ever appended to, and written off the control thread."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from footlift.texts import in_english

VERSION = 2
RETRY_S = 1.0
UNIT = "unit"  # The origin of what nobody asked for.
# These events are not about whoever is selected when they happen, so they name only whom they are given.
NOT_OF_THE_VISIT = (
    "start", "damaged", "restore", "pair", "revoke", "upload", "training", "copied", "copy lost",
    "free", "remove", "archive", "unarchive", "erase", "tidied", "foot sensor",
)  # fmt: skip
Entry = dict[str, Any]
Treated = Callable[[], tuple[str | None, str | None]]  # The patient and the leg.
_device: ContextVar[tuple[str, str] | None] = ContextVar("device", default=None)


@contextlib.contextmanager
def asked_by(device: tuple[str, str] | None) -> Iterator[None]:
    """Entries name this paired device, by ID and name: those made within, and by jobs begun within."""
    before = _device.set(device)
    try:
        yield
    finally:
        _device.reset(before)


def asking_device() -> dict[str, str]:
    return {"device_id": device[0], "device": device[1]} if (device := _device.get()) else {}


class AuditTrail:
    def __init__(self, path: Path, treated: Treated = lambda: (None, None)) -> None:
        self.failed = False  # While true, entries are kept in memory and tried again.
        self._path, self._treated = path, treated
        self._lines: queue.SimpleQueue[bytes | Future[OSError | None] | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write_until_closed, name="audit", daemon=True)
        self._writer.start()

    def record(self, event: str, origin: str, **details: object) -> None:
        # The wall clock may jump. The order of the lines and the monotonic time do not.
        now = datetime.now().astimezone().isoformat(timespec="milliseconds")
        entry: Entry = {"version": VERSION, "time": now, "monotonic_s": round(time.monotonic(), 4)}
        entry |= {"event": event, "origin": origin}
        if origin != UNIT:
            entry |= asking_device()
        if event not in NOT_OF_THE_VISIT:
            entry["patient"], entry["leg"] = self._treated()
        self._lines.put(in_english(entry | details) + b"\n")

    def flush(self, within_s: float) -> None:
        """Wait until the card holds every entry so far, or raise OSError. Never on the loop."""
        tried: Future[OSError | None] = Future()
        self._lines.put(tried)
        if error := tried.result(within_s):
            raise error

    def close(self) -> None:
        self._lines.put(None)
        self._writer.join()

    def _write_until_closed(self) -> None:
        unwritten = b""
        line: bytes | Future[OSError | None] | None = b""
        while line is not None:
            try:
                line = self._lines.get(timeout=RETRY_S if unwritten else None)
            except queue.Empty:
                line = b""
            unwritten += line if isinstance(line, bytes) else b""
            try:
                if unwritten:
                    self._append(unwritten)
                unwritten, problem = b"", None
            except OSError as error:
                problem = error
            self.failed = bool(unwritten)
            if isinstance(line, Future):
                line.set_result(problem)

    def _append(self, lines: bytes) -> None:
        """All of them or none, so that trying again leaves no half line and repeats no whole one."""
        with self._path.open("a+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            if size and os.pread(file.fileno(), 1, size - 1) != b"\n":
                lines = b"\n" + lines  # The last line was torn by a power cut.
            try:
                while lines:
                    lines = lines[file.write(lines) :]
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)
                raise


def read_audit(path: Path) -> list[Entry]:
    return list(audit_entries(path))


def audit_entries(path: Path) -> Iterator[Entry]:
    """The entries, oldest first. A line that cannot be read is shown as such, and never dropped."""
    if path.exists():
        with path.open("rb") as file:
            yield from map(_entry, filter(bytes.strip, file))


def _entry(line: bytes) -> Entry:
    try:
        return msgspec.json.decode(line, type=Entry)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return {"event": "unreadable", "text": line.decode(errors="replace").strip()[:200]}
