"""Having a model trained or adapted. That runs in another process, and never while pulses are possible."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

from msgspec.structs import replace

from footlift.control.jobs import Jobs
from footlift.errors import REFUSED, FootliftError, describe
from footlift.folder import DataFolder
from footlift.protocol.events import Training
from footlift.store.audit import UNIT, AuditTrail
from footlift.texts import _, from_json

MAX_TRAINING_S = 180.0
LOOK_EVERY_S = 0.02
Learn = Callable[
    [DataFolder, Training, threading.Event], str
]  # Until it gives a model's ID, or is cancelled.


class Trainer:
    def __init__(self, folder: DataFolder, jobs: Jobs, audit: AuditTrail, learn: Learn) -> None:
        self.latest: Training | None = None
        self._folder = folder
        self._jobs = jobs
        self._audit = audit
        self._learn = learn
        self._running: tuple[threading.Thread, threading.Event] | None = None

    def request(self, training: Training) -> None:
        """Ask for a training, in place of any earlier one."""
        self._cancel()
        self.latest = training

    def tick(self, live: bool) -> None:
        """Start the training that is wanted. A live output cancels it, and it begins again afterwards."""
        if live:
            self._cancel()
        elif self.latest and not self.latest.is_over and not self._running:
            cancelled = threading.Event()
            thread = threading.Thread(target=self._work, args=(self.latest, cancelled), name="trainer")
            self._running = thread, cancelled
            thread.start()

    def close(self) -> None:
        running = self._running
        self._cancel()
        if running:
            running[0].join()

    def _cancel(self) -> None:
        if self._running:
            self._running[1].set()
            self._running = None

    def _work(self, training: Training, cancelled: threading.Event) -> None:
        try:
            result = replace(training, model_id=self._learn(self._folder, training, cancelled))
        except (FootliftError, OSError) as error:
            result = replace(training, refusal=describe(error))
        self._jobs.post(lambda: self._finish(result, cancelled))

    def _finish(self, result: Training, cancelled: threading.Event) -> None:
        if not cancelled.is_set():
            self.latest, self._running = result, None
            self._audit.record("training", UNIT, training=result)


def learn_in_a_process(folder: DataFolder, training: Training, cancelled: threading.Event) -> str:
    command = [sys.executable, "-P", "-m", "footlift.learning.job", str(folder.root.resolve())]
    command += [training.recording, *training.movements]
    command += ["--parent", training.parent] if training.parent else []
    deadline_s, said = time.monotonic() + MAX_TRAINING_S, ""
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, process_group=0
    ) as job:
        while job.returncode is None:
            if cancelled.is_set() or time.monotonic() > deadline_s:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(job.pid, signal.SIGTERM)
            with contextlib.suppress(subprocess.TimeoutExpired):
                said = job.communicate(timeout=LOOK_EVERY_S)[0].strip()
    if job.returncode == REFUSED:
        raise FootliftError(from_json(said))
    if job.returncode:
        raise FootliftError(_("Training crashed, or took too long. Try again, or restart the unit."))
    return said
