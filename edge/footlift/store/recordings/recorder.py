"""Recording off the control thread. What the loop calls returns at once, however slow or full the disk is."""

import contextlib
import logging
import math
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from msgspec.structs import replace

from footlift.emg.frame import frames_in
from footlift.emg.layout import Layout
from footlift.errors import FootliftError, describe
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Scorer, Summary, load_summary, summarise
from footlift.store.recordings.tracks import HEADER, EndNote, Frame, Note, StartNote
from footlift.store.recordings.writer import RecordingFile, mend
from footlift.texts import Message, _, term

WRITE_EVERY_S = 0.4  # With the frames that the writer holds back, a power cut loses under a second.
BEHIND_AFTER_S = 5.0  # Without the writer having finished a round.
MAX_WAITING_FRAMES = frames_in(60)
FREE_EXERCISE_ROOM_S = 1800  # What a task without an end is taken to need.
RESERVED_BYTES = 50_000_000  # Kept free for the audit trail and the patients' settings.
Entry = Frame | Cue | Note | Layout
AfterSummaries = Callable[[], None]  # It is called once those of all earlier recordings are made.
_log = logging.getLogger(__name__)


class Recorder:
    def __init__(
        self,
        folder: DataFolder,
        post: Callable[[Callable[[], None]], None],
        on_closed: Callable[[Summary], None],
        on_error: Callable[[Fault, Message], None],
        score: Scorer,
    ) -> None:
        """`post` runs an action on the loop, and the callbacks are called through it."""
        self._folder = folder
        self._post = post
        self._on_closed = on_closed
        self._on_error = on_error
        self.unscored = 0  # Recordings that have ended, and of which no callback has told yet.
        self._score = score
        self._waiting: deque[Entry | AfterSummaries] = deque()
        self._early: list[Note] = []  # A file is made only once there is a frame for it.
        self._start: StartNote | None = None
        self._file: RecordingFile | None = None
        self._free_bytes = self._measure_free_bytes()
        self._recording = self._closing = False
        self._round_s = time.monotonic()
        self._wake = threading.Event()
        self._summariser = ThreadPoolExecutor(1, "summaries")
        self._writer = threading.Thread(target=self._write_until_closed, name="recorder", daemon=True)
        self._writer.start()

    @property
    def is_stuck(self) -> bool:
        return len(self._waiting) >= MAX_WAITING_FRAMES

    @property
    def is_behind(self) -> bool:
        return self.is_stuck or time.monotonic() - self._round_s > BEHIND_AFTER_S

    @property
    def is_at_reserve(self) -> bool:
        """A recording is being made, and has come to the room that is kept free."""
        return self._recording and self._free_bytes < RESERVED_BYTES

    def has_room(self, duration_s: float) -> bool:
        return frames_in(duration_s) * HEADER.record_bytes + RESERVED_BYTES <= self._free_bytes

    def add(self, entry: Entry) -> None:
        """A `StartNote` opens a recording and an `EndNote` closes it. A layout precedes its frames."""
        self._waiting.append(entry)
        if isinstance(entry, StartNote):
            self._recording = True
        elif isinstance(entry, EndNote):
            self._recording = False
            self.unscored += 1
            self._waiting.append(lambda: self._post(self._note_scored))
            self._wake.set()

    def recover(self) -> Future[None]:
        """Make the missing summaries. `await_summaries` waits for it, so no erasure is followed by one."""
        return self._summariser.submit(recover_recordings, self._folder, self._score)

    def await_summaries(self) -> None:
        """Wait for the summaries of the recordings that have ended. Never call it on the loop."""
        self._waiting.append((reached := threading.Event()).set)
        self._wake.set()
        reached.wait()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._writer.join()
        self._summariser.shutdown()

    def _note_scored(self) -> None:
        self.unscored -= 1

    def _write_until_closed(self) -> None:
        while not self._closing or self._waiting:
            self._wake.wait(0 if self._closing else WRITE_EVERY_S)
            self._wake.clear()
            try:
                while self._waiting:
                    self._take(self._waiting.popleft())
                if self._file:
                    self._file.flush()
            except Exception as error:
                reason = describe(error) if isinstance(error, OSError) else term(repr(error))
                self._post(partial(self._on_error, Fault.STORAGE_FAILED, reason))
                self._close_file(_("It could not be written to its end."))
            self._free_bytes, self._round_s = self._measure_free_bytes(), time.monotonic()

    def _take(self, entry: Entry | AfterSummaries) -> None:
        if callable(entry):
            self._summariser.submit(entry)
        elif isinstance(entry, StartNote):
            self._start, self._early = entry, []
        elif self._start is None:
            return  # The rest of a recording that failed.
        elif isinstance(entry, Frame):
            self._opened(self._start).add(entry)
        elif isinstance(entry, Layout):
            self._start = replace(self._start, layout=entry)
        elif isinstance(entry, Cue):
            self._opened(self._start).cue(entry)
        elif self._file:
            self._file.note(entry)
            if isinstance(entry, EndNote):
                self._file.flush(hold_frames=0)
                self._close_file(entry.ending)
        else:
            self._early.append(entry)

    def _opened(self, start: StartNote) -> RecordingFile:
        if self._file is None:
            self._file = RecordingFile(self._folder.recordings, start)
            for note in self._early:
                self._file.note(note)
        return self._file

    def _close_file(self, ending: str) -> None:
        file, start, self._file, self._start = self._file, self._start, None, None
        if file and start:
            self._summariser.submit(self._summarise, file, start, ending)

    def _summarise(self, file: RecordingFile, start: StartNote, ending: str) -> None:
        """The file stays locked meanwhile, so that nobody takes its summary for lost."""
        try:
            file.mend()
            self._post(partial(self._on_closed, summarise(file.path, start, ending, self._score)))
        except Exception as error:
            # The scorer's failure is a FootliftError. Freeing space would not help with it.
            fault = Fault.INTERNAL_ERROR if isinstance(error, FootliftError) else Fault.STORAGE_FAILED
            self._post(partial(self._on_error, fault, describe(error)))
        finally:
            with contextlib.suppress(OSError):
                file.close()

    def _measure_free_bytes(self) -> float:
        recordings = self._folder.recordings
        try:
            return shutil.disk_usage(recordings if recordings.exists() else self._folder.root).free
        except OSError:
            return -math.inf


def recover_recordings(folder: DataFolder, score: Scorer) -> None:
    """Give each recording that lacks a summary one. One that is being recorded is left alone."""
    for path in sorted(folder.recordings.glob("*.edf")):
        with contextlib.suppress(FootliftError):
            load_summary(folder, path.name)
            continue
        try:
            mend(path)
            if notes := Recording(path).notes:
                summarise(path, notes.start, notes.ending, score)
        except (FootliftError, OSError, ValueError, EOFError) as error:
            _log.warning("%s is left as it is: %s", path.name, error)
