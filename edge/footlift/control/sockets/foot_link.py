"""The socket that the `foot` process dials. Killed, frozen or flooding, it costs the loop next to nothing."""

import contextlib
import math
import socket
from collections.abc import Callable

import msgspec

from footlift.clock import Clock
from footlift.control.commands.foot_choice import FootChoice
from footlift.folder import DataFolder
from footlift.foot.messages import MAX_MESSAGE_BYTES, News, Report, Wanted
from footlift.foot.tilt import Tilt
from footlift.runtime import ipc

STALE_AFTER_S = 0.25
MAX_TILTS_PER_TURN = 8  # The newest.
MAX_WORK_PER_S = 1000  # Reads and messages. The process's own limit keeps it well below this.
SHUT_OUT_S = 0.5
_NEWS: msgspec.json.Decoder[News] = msgspec.json.Decoder(News)


class FootLink:
    def __init__(
        self, folder: DataFolder, choice: FootChoice, deliver: Callable[[Tilt], None], clock: Clock
    ) -> None:
        self._choice, self._deliver, self._clock = choice, deliver, clock
        self._listener = ipc.listen(folder.socket("foot")) if choice.is_configured else None
        self._peer: ipc.Connection[News] | None = None
        self._told: Wanted | None = None
        self._accept_from_s = self._newest_s = -math.inf
        self._second = self._work = 0

    def sockets(self) -> list[socket.socket | ipc.Connection[News]]:
        if self._peer:
            return [self._peer]
        return [self._listener] if self._listener and self._clock.now_s() >= self._accept_from_s else []

    def serve(self, ready: list[object]) -> None:
        if self._listener and self._listener in ready:
            with contextlib.suppress(OSError):
                self._peer = ipc.Connection(self._listener.accept()[0], _NEWS.decode, MAX_MESSAGE_BYTES)
        if (peer := self._peer) is None:
            return
        if (wanted := self._choice.wanted()) != self._told:
            peer.send(wanted)
            self._told = wanted
        if peer in ready:
            self._hear(peer)
        if peer.closed:
            self._peer, self._told, self._accept_from_s = None, None, self._clock.now_s() + SHUT_OUT_S
            self._choice.note_report(None)

    def close(self) -> None:
        for each in (self._peer, self._listener):
            if each:
                each.close()

    def _hear(self, peer: ipc.Connection[News]) -> None:
        tilts = []
        try:
            self._count_work()
            for news in peer.receive():
                self._count_work()
                if isinstance(news, Report):
                    self._choice.note_report(news)
                else:
                    tilts.append(news.tilt)
        except ipc.BadMessage:
            peer.close()
            return
        for tilt in tilts[-MAX_TILTS_PER_TURN:]:
            if self._is_sound(tilt):
                self._newest_s = tilt.at_s
                self._choice.note_tilt()
                self._deliver(tilt)

    def _count_work(self) -> None:
        second = math.floor(self._clock.now_s())
        self._second, self._work = second, self._work + 1 if second == self._second else 1
        if self._work > MAX_WORK_PER_S:
            raise ipc.BadMessage("too many messages")

    def _is_sound(self, tilt: Tilt) -> bool:
        now_s, chosen = self._clock.now_s(), self._choice.chosen
        return (
            chosen is not None
            and tilt.sensor == chosen.address
            and max(now_s - STALE_AFTER_S, self._newest_s) <= tilt.at_s <= now_s
            and abs(math.hypot(*tilt.up) - 1) < 1e-6
        )
