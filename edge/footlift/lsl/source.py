"""A stream as a source: the socket that the bridge dials, whether each frame is fresh, and its words."""

import contextlib
import math
import socket

import msgspec
import numpy as np

from footlift.abilities import SourceAbilities
from footlift.clock import Clock
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES
from footlift.emg.freshness import SETTLING_S, Freshness
from footlift.emg.layout import Layout
from footlift.emg.source import Arrival, Listener
from footlift.folder import DataFolder
from footlift.lsl.messages import MAX_MESSAGE_BYTES, Closed, Doubt, Framed, News, Opened
from footlift.lsl.stamps import MAX_AGE_S
from footlift.runtime import ipc
from footlift.texts import Message, _, from_wire, joined

SILENT_AFTER_S = 0.25
NAMED_FOR_S = 1.0  # After the last frame that had the trouble.
_NEWS: msgspec.json.Decoder[News] = msgspec.json.Decoder(News, dec_hook=from_wire)
_NO_BRIDGE = _("The program that reads the stream is not running. Restart the unit.")
_START = _("Put the EMG electrodes on, and start the amplifier's stream.")
_RESTART = _("Start the stream again, repeat the fit check, and then arm.")
_STEADY = _(
    "Use a cable to the sender, lighten its load, and have it send every 30 ms or less. Start it again."
)


class LslSource:
    abilities = SourceAbilities(
        on_own_wifi=False,
        may_come_back_changed=True,
        if_absent=_START,
        if_silent=_("If this lasts, start the amplifier's stream again."),
        remedies={
            "PROBE_LOST": _RESTART,
            "LINK_UNEVEN": _STEADY,
            "LINK_DELAYED": _RESTART,
        },
    )

    def __init__(self, folder: DataFolder, clock: Clock) -> None:
        self._clock = clock
        self._listener = ipc.listen(folder.socket("lsl"))
        self._bridge: ipc.Connection[News] | None = None
        self._layout: Layout | None = None  # While a stream is being read.
        self._why_closed = _NO_BRIDGE
        self.pids: dict[str, int] = {}
        self._begin_stream()

    @property
    def connected(self) -> bool:
        return self._layout is not None

    @property
    def problem(self) -> Message | None:
        if self._layout is None:
            return self._why_closed
        now_s, name = self._clock.now_s(), self._layout.source
        if now_s - self._heard_s > SILENT_AFTER_S:
            return _("The stream {name} sends nothing.", name=name)
        if self._age_s < -MAX_AGE_S:
            return _("The stream {name} is stamped ahead of its sender's clock.", name=name)
        late_ms = round(1000 * self._age_s, -1)
        late = (
            _("The stream {name} is {ms:.0f} ms late.", name=name, ms=late_ms)
            if self._age_s > MAX_AGE_S
            else None
        )
        doubt = _in_words(self._doubt, name) if now_s - self._doubted_s < NAMED_FOR_S else None
        if late or doubt:
            return joined(late, doubt)
        if now_s - self._fresh_s > SETTLING_S + SILENT_AFTER_S:
            return _("The stream {name} does not keep its stated rate.", name=name)
        return None

    def sockets(self) -> list[socket.socket | ipc.Connection[News]]:
        return [self._bridge or self._listener]

    def serve(self, ready: list[object], listener: Listener) -> None:
        if self._listener in ready:
            with contextlib.suppress(OSError):
                self._bridge = ipc.Connection(self._listener.accept()[0], _NEWS.decode, MAX_MESSAGE_BYTES)
        elif (bridge := self._bridge) and bridge in ready:
            try:
                for news in bridge.receive():
                    self._take(news, listener)
            except ipc.BadMessage:
                bridge.close()
            if bridge.closed:
                self._bridge, self.pids = None, {}
                self._end_stream(_NO_BRIDGE, listener)

    def close(self) -> None:
        self._listener.close()
        if self._bridge:
            self._bridge.close()

    def _take(self, news: News, listener: Listener) -> None:
        match news:
            case Framed() if self._layout:
                listener.frame_arrived(self._judged(news, self._layout))
            case Opened():
                self._end_stream(self._why_closed, listener)
                self._layout = news.layout
                self._begin_stream()
            case Closed():
                self.pids = {"lsl": news.pid}
                self._end_stream(news.why, listener)

    def _begin_stream(self) -> None:
        self._heard_s = self._fresh_s = self._clock.now_s()
        self._freshness = Freshness(self._heard_s)
        self._age_s, self._doubted_s = 0.0, -math.inf
        self._doubt: Doubt = "gap"

    def _end_stream(self, why: Message, listener: Listener) -> None:
        was_read, self._layout, self._why_closed = self._layout, None, why
        if was_read:
            listener.probe_left()

    def _judged(self, frame: Framed, layout: Layout) -> Arrival:
        """Fresh means on time by the count of samples, as for any source, and young by its stamp too."""
        now_s = self._heard_s = self._clock.now_s()
        self._age_s = now_s - frame.sampled_s
        on_time = self._freshness.judge(FRAME_SAMPLES + frame.lost_samples, now_s)
        if fresh := on_time and abs(self._age_s) <= MAX_AGE_S and not frame.doubt:
            self._fresh_s = now_s
        if frame.doubt or frame.lost_samples:
            self._doubted_s, self._doubt = now_s, frame.doubt or "gap"
        counts = np.frombuffer(frame.counts, np.int16).reshape(FRAME_SAMPLES, CHANNELS)
        return Arrival(counts, frame.lost_samples, now_s, fresh, layout=layout)


def _in_words(doubt: Doubt, name: str) -> Message:
    match doubt:
        case "gap":
            return _("The stream {name} is losing samples.", name=name)
        case "repeats":
            return _("The stream {name} repeats old samples.", name=name)
        case "no numbers":
            return _("The stream {name} sends samples that are not numbers.", name=name)
