"""One connection's bytes as `Tilt`s. A backlog or a flood gives none, since its packets' age is not known."""

import math
from collections.abc import Callable

from footlift.foot import dot, witmotion
from footlift.foot.tilt import Tilt
from footlift.settings.foot_sensor import Sensor

STALL_S = 0.45  # One notification may hold four packets at 10 a second.
WINDOW_S = 0.25
MAX_BYTES_PER_WINDOW = 1600  # 320 of the shorter packets a second.
_PARSERS: dict[str, Callable[[], dot.Parser | witmotion.Parser]] = {
    "witmotion": witmotion.Parser,
    "dot": dot.Parser,
}


class Stream:
    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._parser = _PARSERS[sensor.kind]()
        self._heard_s = self._window_s = self.ignored_until_s = -math.inf
        self._window_bytes = 0

    def feed(self, data: bytes, at_s: float) -> list[Tilt]:
        if at_s - self._window_s > WINDOW_S:
            self._window_s, self._window_bytes = at_s, 0
        self._window_bytes += len(data)
        if self._window_bytes > MAX_BYTES_PER_WINDOW or STALL_S < at_s - self._heard_s < math.inf:
            self._parser, self.ignored_until_s = _PARSERS[self._sensor.kind](), at_s + WINDOW_S
        self._heard_s = at_s
        if at_s < self.ignored_until_s:
            return []
        return [Tilt(self._sensor.address, at_s, up) for up in self._parser.feed(data, at_s)]
