"""The shell in place of the touchscreen: the unit's state as a line of text, and a key as a held button."""

import contextlib
import os
import select
import sys
import time
from collections.abc import Iterator

import typer

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.movements import pointed_at
from footlift.protocol.client import Client
from footlift.protocol.events import Status

BAR_CELLS = 10
LOG_EVERY_S = 0.5
HOLD_KEY = " "  # Its auto-repeat renews the lease, so letting go, or a lost connection, ends that.
DONE_KEY = "\n"


def status_line(status: Status) -> str:
    x, y = status.cursor
    filled = round(min(pointed_at(x, y)[1], 1) * BAR_CELLS)
    current = f"{status.current_ma:4.1f} mA"
    if status.by_dial:
        current = "dial on" if status.current_ma else "dial off"
    armed = "RELAX" if status.must_relax else "ARMED" if status.armed else "disarmed"
    return f"cursor {x:+.2f} {y:+.2f} [{'#' * filled:.<{BAR_CELLS}}] {status.state:11} {current} {armed:8}"


class LiveLine:
    """Rewritten in place on a terminal; twice a second in a log."""

    def __init__(self) -> None:
        self._in_place = sys.stdout.isatty()
        self._logged_s = 0.0

    def show(self, text: str) -> None:
        if self._in_place:
            print(f"\r{text}\x1b[K", end="", flush=True)
        elif time.monotonic() - self._logged_s >= LOG_EVERY_S:
            self._logged_s = time.monotonic()
            print(text, flush=True)

    def say(self, text: str) -> None:
        """A line that stays."""
        print(f"\r{text}\x1b[K" if self._in_place else text, flush=True)


def follow_task(client: Client, folder: DataFolder, started: Status) -> None:
    """Show the cues until the task ends, then its recording and scores."""
    from footlift.store.recordings.summaries import load_summary, recording_path
    from footlift.therapy.measures import MEASURES
    from footlift.therapy.remarks import remarks

    line, before, warned = LiveLine(), started.last_recording, None
    for status in client.watch():
        if status.task:
            before = status.last_recording
            effort = status.task.effort
            held = "" if effort is None else f"effort {effort:4.0%} of {status.task.level:4.0%}"
            line.show(
                f"{status.task.prompt:25}{status.task.remaining_s:3.0f} s {held or status_line(status)}"
            )
            if status.foot_warning not in (None, warned):
                line.say(f"Warning: {(warned := status.foot_warning)}")
        elif not status.scoring:
            break
    if status.last_recording in (None, before) or status.frames == started.frames:
        raise FootliftError(status.fault or "The task ended, and nothing was recorded. Check the signal.")
    summary = load_summary(folder, status.last_recording or "")
    line.say(f"Recorded {recording_path(folder, summary.name)}")
    for movement, values in {**summary.scores.get("movements", {}), "all": summary.scores["overall"]}.items():
        shown = (f"{MEASURES[key].label}: {MEASURES[key].show(value)}" for key, value in values.items())
        print(f"{movement:15} {'; '.join(shown)}")
    for movement, reason in summary.scores.get("misfits", {}).items():
        print(f"{movement} does not fit, and will not be stimulated. {reason}")
    for movement in summary.scores.get("weak", []):
        print(f"Warning: {movement} is hardly above rest. Calibrate it again.")
    for remark in remarks(summary.start, summary.scores):
        print(remark)
    if not summary.complete:
        raise FootliftError(f"The recording is incomplete. {summary.ending}")


@contextlib.contextmanager
def single_keys() -> Iterator[None]:
    """Keys arrive as they are pressed, and are not shown."""
    import termios
    import tty

    if not sys.stdin.isatty():
        yield
        return
    before = termios.tcgetattr(sys.stdin)
    tty.setcbreak(sys.stdin)
    try:
        yield
    finally:
        termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)


def read_keys(timeout_s: float | None) -> str:
    """All that is waiting, up to the end of a line, so that a backlog of repeats counts as one press."""
    keys = ""
    while not keys.endswith(DONE_KEY) and select.select([sys.stdin], [], [], 0 if keys else timeout_s)[0]:
        if not (key := os.read(sys.stdin.fileno(), 1)):
            raise typer.Abort
        keys += key.decode("latin-1")
    return keys


def read_line(question: str) -> str:
    print(question, end=" ", flush=True)
    line = ""
    while not line.endswith(DONE_KEY):
        line += read_keys(None)
    return line.strip()
