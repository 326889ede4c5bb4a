"""The audit trail: JSON Lines, only ever appended to, and written off the control thread."""

import os
import queue
import threading
import time
from collections import deque
from concurrent.futures import Future
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from footlift.texts import in_english

VERSION = 1
RETRY_S = 1.0
UNIT = "unit"  # The origin of what nobody asked for.


class AuditTrail:
    def __init__(self, path: Path) -> None:
        self.failed = False  # While true, entries are kept in memory and tried again.
        self._path = path
        self._lines: queue.SimpleQueue[bytes | Future[OSError | None] | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write_until_closed, name="audit", daemon=True)
        self._writer.start()

    def record(self, event: str, origin: str, **details: object) -> None:
        # The wall clock may jump. The order of the lines and the monotonic time do not.
        now = datetime.now().astimezone().isoformat(timespec="milliseconds")
        entry = {"version": VERSION, "time": now, "monotonic_s": round(time.monotonic(), 4)}
        self._lines.put(in_english(entry | {"event": event, "origin": origin} | details) + b"\n")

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


def read_audit(path: Path, last: int | None = None) -> list[dict[str, Any]]:
    """The entries, oldest first. A line that cannot be read is shown as such, and never dropped."""
    if not path.exists():
        return []
    with path.open("rb") as file:
        return [_entry(line) for line in deque(filter(bytes.strip, file), last)]


def _entry(line: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(line, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeDecodeError):
        return {"event": "unreadable", "text": line.decode(errors="replace").strip()[:200]}
