"""The screen's line to `control`. It never waits, and it dials again whenever the line drops."""

import math
import os
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from footlift.emg.frame import frames_in
from footlift.protocol import messages
from footlift.protocol.client import Client, Unreachable
from footlift.protocol.events import Event, Samples, Status
from footlift.protocol.messages import Command

BEAT_EVERY_S = 0.06
REDIAL_EVERY_S = 0.25
STALE_AFTER_S = 1.0
TRACE_FRAMES = frames_in(2.0)


class _Asked(NamedTuple):
    command: Command
    done: Callable[[], object] | None
    refused: Callable[[str], object]


class Link:
    def __init__(self, dial: Callable[[], Client]) -> None:
        self.status: Status | None = None  # None while the unit's state is not known.
        self.frames: deque[bytes] = deque(maxlen=TRACE_FRAMES)
        self._dial = dial
        self._client: Client | None = None
        self._watch: messages.Watch | None = None
        self._asked: dict[int, _Asked] = {}
        self._dialled_s = self._beaten_s = self._heard_s = -math.inf

    def turn(self, watch: messages.Watch, now_s: float) -> None:
        """Call this from the loop that takes touches, so that the heartbeat ceases if that loop hangs."""
        try:
            if self._client is None and now_s - self._dialled_s >= REDIAL_EVERY_S:
                self._dialled_s = now_s
                self._client = self._dial()
            for event in self._client.poll() if self._client else ():
                self._heard_s = now_s
                self._take(event)
        except Unreachable:
            self.close()
        if now_s - self._heard_s > STALE_AFTER_S:
            self.status = None
        if self._client and watch != self._watch:
            self._watch = watch
            self._client.tell(watch)
            self.frames.clear()
        if self.status and now_s - self._beaten_s >= BEAT_EVERY_S:
            self._beaten_s = now_s
            self.tell(messages.Heartbeat(os.getpid()))

    def tell(self, command: Command) -> None:
        if self._client:
            self._client.tell(command)

    def ask(
        self, command: Command, done: Callable[[], object] | None, refused: Callable[[str], object]
    ) -> None:
        """A request that is still unanswered is not sent again, so an impatient second tap does nothing."""
        if self._client and all(asked.command != command for asked in self._asked.values()):
            self._asked[self._client.send(command)] = _Asked(command, done, refused)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = self._watch = self.status = None
        self._asked.clear()

    def _take(self, event: Event) -> None:
        if isinstance(event, Samples):
            self.frames.append(event.counts)
        elif isinstance(event, Status):
            self.status = event
        else:
            self.status = event.status
            asked = self._asked.pop(event.number)
            if event.error is not None:
                asked.refused(event.error)
            elif asked.done:
                asked.done()
