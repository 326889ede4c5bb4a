"""The screen's loop leaves a note of what is to be heard, and a thread does all that could wait."""

import threading
import time
from collections import deque

from footlift.screen.session import Session
from footlift.screen.sound.conductor import Conductor, Passage
from footlift.screen.sound.devices import find_devices
from footlift.screen.sound.speaker import Speaker
from footlift.screen.sound.synthesis import Synthesiser
from footlift.texts import term

TURN_S = 0.01
CLOSE_WITHIN_S = 0.2


class Playback:
    def __init__(self) -> None:
        self._conductor, self._synthesiser = Conductor(), Synthesiser()
        self._speaker = Speaker(find_devices, self._synthesiser.render)
        self._passages: deque[Passage] = deque(maxlen=30)
        self._closed = False
        self._thread = threading.Thread(target=self._play, name="sound", daemon=True)
        self._thread.start()

    def follow(self, session: Session) -> None:
        passage = self._conductor.follow(session.link.status, session.preferences)
        self._passages.append(passage)
        # Muting is how a unit that has no speaker is rid of the notice.
        problem = self._speaker.problem if passage.gain else None
        session.sound_problem = term(problem.value) if problem else None

    def close(self) -> None:
        self._closed = True
        self._thread.join(CLOSE_WITHIN_S)

    def _play(self) -> None:
        while not self._closed:
            now_s = time.monotonic()
            while self._passages:
                self._synthesiser.take(self._passages.popleft(), now_s)
            self._speaker.turn(now_s)
            time.sleep(TURN_S)
        self._speaker.close(CLOSE_WITHIN_S)
