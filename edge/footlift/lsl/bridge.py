"""The `lsl` process: it finds the named stream, reads it, and hands `control` frames. It has no outlet."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from typing import Any

from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.lsl import library
from footlift.lsl.converter import Converter
from footlift.lsl.description import Description, describe_stream
from footlift.lsl.messages import MAX_MESSAGE_BYTES, Closed, Opened
from footlift.runtime import ipc
from footlift.settings.config import Lsl
from footlift.store.recordings.signal_names import listed
from footlift.texts import Message, _

LISTEN_S = 0.7  # For the host's answers, among which may be a twin's.
ANSWER_WITHIN_S = 2.0
REDIAL_S = 0.1
LOOK_ROUND_EVERY_S = 0.5
GIVE_UP_S = 2.0  # A sender that lost power never says goodbye.
MAX_SPEED = 8  # Times the stated rate.
BUFFER_S = 1  # The least that an inlet can have. What waited there is known by its stamps.
MOST_AT_ONCE_S = 0.1


class Bridge:
    def __init__(self, folder: DataFolder, config: Lsl, keep_running: Callable[[], bool]) -> None:
        self._folder, self._config, self._keep_running = folder, config, keep_running
        self._name, self._host = config.stream, config.host or "localhost"
        self._pylsl: Any = None
        library.find_library()

    def run(self) -> None:
        while self._keep_running():
            try:
                peer = ipc.connect(self._folder.socket("lsl"))
            except OSError:
                time.sleep(REDIAL_S)
                continue
            self._control = ipc.Connection(peer, bytes, MAX_MESSAGE_BYTES)
            with contextlib.closing(self._control):
                why: Message | None = self._not_found([])
                while why and self._is_wanted():
                    self._control.send(Closed(os.getpid(), why))
                    why = self._attempt()

    def _is_wanted(self) -> bool:
        if not self._control.closed:
            list(self._control.receive())  # It finds out whether `control` has gone.
        return self._keep_running() and not self._control.closed

    def _attempt(self) -> Message | None:
        """Find the stream and read it for as long as it lasts. Returns why it is not being read."""
        if self._pylsl is None:
            try:
                address = library.address_of(self._host)
            except FootliftError as error:  # The network may still be coming up.
                time.sleep(LISTEN_S)
                return describe(error)
            self._pylsl = library.load_for_reading(address)
        pylsl = self._pylsl
        os.truncate(library.LOG, 0)
        resolver = pylsl.ContinuousResolver(forget_after=GIVE_UP_S)
        time.sleep(LISTEN_S)
        try:
            if (found := self._only_one(resolver)) is None:
                return self._not_found([each.name() for each in resolver.results()])
            inlet = pylsl.StreamInlet(found, max_buflen=BUFFER_S, recover=False, as_numpy=True)
            description = self._described(inlet.info(ANSWER_WITHIN_S).as_xml())
            inlet.time_correction(ANSWER_WITHIN_S)
            inlet.open_stream(ANSWER_WITHIN_S)
            self._control.send(Opened(description.layout))
            return self._read(inlet, description, resolver)
        except FootliftError as error:
            return describe(error)
        except pylsl.util.LostError:
            return _("The stream {name} has ended.", name=self._name)
        except (pylsl.util.TimeoutError, pylsl.util.InternalError):
            return _("The stream {name} does not answer. Check its sender's firewall.", name=self._name)

    def _not_found(self, others: list[str]) -> Message:
        absent = _("The stream {name} is not found on {host}.", name=self._name, host=self._host)
        if self._name in others:
            return absent + " " + _("One of that name has another ID than lsl.source_id in unit.toml.")
        return absent + " " + _("It has: {names}.", names=listed(sorted(others))) if others else absent

    def _only_one(self, resolver: Any) -> Any:
        wanted_id = self._config.source_id
        named = [each for each in resolver.results() if each.name() == self._name]
        found = [each for each in named if wanted_id in (None, each.source_id())]
        if len(found) > 1:
            ids = listed(sorted(each.source_id() for each in found))
            twins = _(
                "{n} streams are named {name}, with the IDs {ids}.", n=len(found), name=self._name, ids=ids
            )
            raise FootliftError(twins, _("End the others, or choose one with lsl.source_id in unit.toml."))
        return found[0] if found else None

    def _described(self, xml: str) -> Description:
        try:
            return describe_stream(xml, self._config)
        except FootliftError as error:
            raise FootliftError(describe(error), _("After changing unit.toml, restart the unit.")) from error

    def _read(self, inlet: Any, description: Description, resolver: Any) -> Message | None:
        converter, rate_hz, heard_s = Converter(description), description.layout.rate_hz, time.monotonic()
        while self._is_wanted():
            self._only_one(resolver)
            clock_offset_s = inlet.time_correction(ANSWER_WITHIN_S)
            until_s, allowed = time.monotonic() + LOOK_ROUND_EVERY_S, MAX_SPEED * LOOK_ROUND_EVERY_S * rate_hz
            while time.monotonic() < until_s:
                fewest, most = converter.framer.samples_wanted, round(MOST_AT_ONCE_S * rate_hz)
                samples, stamps_s = inlet.pull_chunk(MOST_AT_ONCE_S, most, min_samples=fewest)
                if not len(samples):
                    continue
                if (allowed := allowed - len(samples)) < 0 or not math.isfinite(stamps_s[-1]):
                    return _("The stream {name} does not keep its stated rate.", name=self._name)
                sender_s, heard_s = self._pylsl.local_clock() - clock_offset_s, time.monotonic()
                for frame in converter.convert(samples, float(stamps_s[-1]), sender_s, heard_s):
                    self._control.send(frame)
            if time.monotonic() - heard_s > GIVE_UP_S:
                return _("The stream {name} sends nothing.", name=self._name)
        return None
