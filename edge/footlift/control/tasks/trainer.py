"""Having a model trained or adapted. That runs in another process, and never while pulses are possible."""

import threading
from collections.abc import Callable

from msgspec.structs import replace

from footlift.control.jobs import Jobs
from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.protocol.events import Training
from footlift.runtime.job_process import run_job
from footlift.store.audit import UNIT, AuditTrail
from footlift.texts import _

MAX_TRAINING_S = 180.0
# It runs until it gives a model's ID, or is cancelled.
Learn = Callable[[DataFolder, Training, threading.Event], str]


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
    arguments = [str(folder.root.resolve()), training.recording, *training.movements]
    arguments += ["--parent", training.parent] if training.parent else []
    crashed = _("Training crashed, or took too long. Try again, or restart the unit.")
    return run_job("footlift.learning.job", arguments, MAX_TRAINING_S, crashed, cancelled).decode()
