"""Slow work, done in order on another thread, so that the control loop never waits on the disk."""

import queue
from collections.abc import Callable
from concurrent.futures import Executor
from contextvars import copy_context
from typing import TypeVar

from footlift.errors import FootliftError, describe
from footlift.texts import Message

T = TypeVar("T")
Answer = Callable[[Message | None], None]  # Called once: with None, or with the reason for a refusal.


class Jobs:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._finished: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def run(self, work: Callable[[], T], then: Callable[[T], None], answer: Answer) -> None:
        """`work` runs off the loop; `then` and `answer` run on it. Either of the first two may refuse."""
        future = self._executor.submit(work)
        context = copy_context()  # The audit trail finds in it which device has asked.

        def finish() -> None:
            try:
                then(future.result())
            except (FootliftError, OSError) as error:
                answer(describe(error))
            else:
                answer(None)

        future.add_done_callback(lambda _: self.post(lambda: context.run(finish)))

    def post(self, action: Callable[[], None]) -> None:
        """From any thread: run `action` on the loop."""
        self._finished.put(action)

    def wait(self) -> None:
        """Wait until the work that has been handed over is done. Never call it while the loop runs."""
        self._executor.submit(lambda: None).result()

    def finish(self) -> None:
        while not self._finished.empty():
            self._finished.get()()
