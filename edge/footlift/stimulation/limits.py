"""The hard limits. The pulser applies them to everything that it is sent, and clips nothing.

Each range is written as "inside, or refuse", because NaN fails every comparison.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from footlift.stimulation.messages import Train
from footlift.texts import _

_DENSITY = _("current_ma for these electrodes")
_PAUSE, _UNBROKEN = _("seconds since the last train"), _("seconds of unbroken train")
MAX_LEASE_S = 0.1
MIN_FREQUENCY_HZ = 10
MAX_FREQUENCY_HZ = 50
MAX_UNBROKEN_S = 5
MIN_BREAK_S = 0.1
MAX_DENSITY_MA_RMS_PER_CM2 = 2
MAX_SHOWN_MA = 20


class OutsideLimits(Exception):
    """The text names the quantity, its value and its range."""


@dataclass(frozen=True)
class Limits:
    ceiling_ma: float
    rise_ma: float
    channels: int
    electrode_area_cm2: float
    pulse_width_s: float
    step_ma: float = 0.0

    def stepped(self, current_ma: float) -> float:
        return rounded_down(current_ma, self.step_ma)

    def check_maxima(self, maxima_ma: Mapping[int, float]) -> None:
        for channel, maximum_ma in maxima_ma.items():
            _require("channel", channel, 1, self.channels)
            _require("maximum_ma", maximum_ma, 0, self.ceiling_ma)

    def check_train(self, train: Train, maxima_ma: Mapping[int, float]) -> None:
        if train.channel not in maxima_ma:
            raise OutsideLimits(_("channel {channel} is not armed", channel=train.channel))
        _require("current_ma", train.current_ma, 0, min(self.ceiling_ma, maxima_ma[train.channel]))
        _require("rise_ma", train.rise_ma, 0, self.rise_ma)
        _require("fall_ma", train.fall_ma, 0, train.current_ma)
        _require("frequency_hz", train.frequency_hz, MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
        _require("pulse_count", train.pulse_count, 1, MAX_UNBROKEN_S * train.frequency_hz)
        _require(_DENSITY, train.current_ma, 0, self.densest_ma(train.frequency_hz))

    def densest_ma(self, frequency_hz: float) -> float:
        """The current at which biphasic pulses at this rate reach the limit on current density."""
        duty = 2 * self.pulse_width_s * frequency_hz
        return MAX_DENSITY_MA_RMS_PER_CM2 * self.electrode_area_cm2 / math.sqrt(duty)

    def check_shown(self, current_ma: float) -> None:
        _require("shown_ma", current_ma, 0, min(self.ceiling_ma, MAX_SHOWN_MA))


def rounded_down(current_ma: float, step_ma: float) -> float:
    """To a whole step, if there is one. A sum such as ten times 0.1 mA counts as what it was meant to be."""
    return math.floor(round(current_ma / step_ma, 9)) * step_ma if step_ma else current_ma


def check_lease(sent_s: float, expires_s: float) -> None:
    # A lease that was over before it was sent is merely late, and gives no pulse.
    _require("expires_s", expires_s, 0, sent_s + MAX_LEASE_S)


@dataclass(frozen=True)
class History:
    """The pulses so far, so that a string of legal trains cannot add up to an illegal one."""

    last_pulse_s: float = -math.inf
    break_from_s: float = -math.inf  # When the pulse after the last would have been due.
    unbroken_from_s: float = -math.inf

    def check_start(self, now_s: float) -> None:
        _require(_PAUSE, now_s - self.last_pulse_s, 1 / MAX_FREQUENCY_HZ, math.inf)

    def with_pulse(self, now_s: float, frequency_hz: float) -> "History":
        rested = now_s - self.break_from_s >= MIN_BREAK_S
        unbroken_from_s = now_s if rested else self.unbroken_from_s
        _require(_UNBROKEN, now_s - unbroken_from_s, 0, MAX_UNBROKEN_S)
        return History(now_s, now_s + 1 / frequency_hz, unbroken_from_s)


def _require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        span = _("{low:.4g} to {high:.4g}", low=low, high=high)
        raise OutsideLimits(_("{name} is {n}, outside {span}", name=name, n=round(value, 3), span=span))
