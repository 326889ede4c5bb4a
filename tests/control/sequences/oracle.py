"""How strong a pulse may be, worked out only from what people did and read, and from the pins.

It imports nothing of footlift, so that it cannot share a mistake with it.
"""

import statistics
from dataclasses import dataclass, field

STRENGTHS = ("intensity", "frequency_hz", "pulse_width_us")
CURRENTS = ("max_ma", "min_ma")
ROUNDING_MA = 0.1 + 1e-9  # Of the DAC and the DS8R's display.
LATENESS_S = 0.004 + 1e-9  # A pulse may be this late, and the next one still on the beat.
LONGEST_PERIOD_S = 0.1 + LATENESS_S
COMFORT_STEP_MA = 1
EFFORT_MARGIN = 0.25  # A model may read an effort as this much stronger than it is.


@dataclass
class Felt:
    current_ma: float
    channel: int
    frequency_hz: float
    pulse_width_us: int


@dataclass
class Leg:
    """Both are by setting key. A leg with no name may be either, so it vouches for neither."""

    felt: dict[str, Felt] = field(default_factory=dict)
    last_arming: dict[str, float] = field(default_factory=dict)

    def typed(self, changes):
        """Whoever lowers a current says that what was felt is too much."""
        for key in changes.keys() & self.felt.keys():
            self.felt[key].current_ma = min(self.felt[key].current_ma, changes[key])


class Calibration:
    """One comfort calibration. `chosen` is the settings on the screen, with unit.toml's pulse width."""

    def __init__(self, leg, muscle, chosen):
        self.leg, self.muscle, self.chosen = leg, muscle, chosen
        self.muscles = {chosen[f"{muscle}.channel"]: muscle}
        self.felt_ma = self.moved_ma = 0.0
        self.gaps_s = []

    def pulsed(self, pulse, gap_s):
        assert pulse.current_ma <= self.felt_ma + COMFORT_STEP_MA + ROUNDING_MA, f"{pulse} skips a step"
        self.felt_ma = max(self.felt_ma, pulse.current_ma)
        self.gaps_s += [gap_s] if gap_s <= LONGEST_PERIOD_S else []

    def mark_movement(self):
        self.moved_ma = self.felt_ma

    def keep(self, level_ma):
        """It replaces both the maximum and the threshold."""
        [channel] = self.muscles
        frequency_hz = 1 / statistics.median(self.gaps_s or [LONGEST_PERIOD_S])
        for name, current_ma in (("max_ma", self.felt_ma), ("min_ma", self.moved_ma)):
            felt = Felt(min(current_ma, level_ma), channel, frequency_hz, self.chosen["pulse_width_us"])
            self.leg.felt[f"{self.muscle}.{name}"] = felt


class Arming:
    """One arming. Whoever armed read that the keys `confirmed` were not measured, and `shown` had risen."""

    def __init__(self, leg, muscles, chosen, confirmed, shown, by_dial):
        self.leg, self.chosen, self.confirmed, self.by_dial = leg, chosen, confirmed, by_dial
        self.muscles = {chosen[f"{name}.channel"]: name for name in muscles}
        read = {*shown, *confirmed}  # A line of either kind states the value.
        self.seen = {
            key: chosen[key] if key in read else min(chosen[key], leg.last_arming.get(key, 0))
            for key in (*STRENGTHS, *(f"{muscle}.{name}" for muscle in muscles for name in CURRENTS))
        }
        leg.last_arming = chosen
        self.stepped_to_hz = 0

    def step_up(self, key, value):
        """By someone at the unit, which confirms it until the unit disarms."""
        self.seen[key], self.chosen[key] = max(self.seen[key], value), max(self.chosen[key], value)
        if key == "frequency_hz":
            self.stepped_to_hz = max(self.stepped_to_hz, value)

    def pulsed(self, pulse, gap_s, effort):
        """`effort` is the strongest that the patient may still be decoded as making."""
        muscle, share = self.muscles[pulse.channel], 1 if self.by_dial else min(effort + EFFORT_MARGIN, 1)
        assert pulse.current_ma <= self.chosen[f"{muscle}.max_ma"], f"{pulse} is above the armed maximum"
        self.check_felt_or_confirmed(muscle, pulse, gap_s, share)
        self.check_rise_was_shown(muscle, pulse, gap_s, share)

    def check_felt_or_confirmed(self, muscle, pulse, gap_s, share):
        max_ma, min_ma = (self._vouched_ma(f"{muscle}.{name}", pulse.channel, gap_s) for name in CURRENTS)
        assert _is_within(pulse, min_ma, max_ma, share), (
            f"{pulse}, {gap_s:.3f} s after the last, was neither felt nor confirmed: {self.leg.felt}"
        )

    def check_rise_was_shown(self, muscle, pulse, gap_s, share):
        seen = self.seen
        max_ma = seen[f"{muscle}.max_ma"] * (1 if self.by_dial else seen["intensity"])
        assert (
            _is_within(pulse, seen[f"{muscle}.min_ma"], max_ma, share)
            and _is_no_faster(gap_s, seen["frequency_hz"])
            and self.chosen["pulse_width_us"] <= seen["pulse_width_us"]
        ), f"{pulse}, {gap_s:.3f} s after the last, is stronger than was last armed or shown: {seen}"

    def _vouched_ma(self, key, channel, gap_s):
        if key in self.confirmed:
            return self.chosen[key]
        felt = self.leg.felt.get(key)
        holds = (
            felt
            and felt.channel == channel
            and felt.pulse_width_us >= self.chosen["pulse_width_us"]
            and _is_no_faster(gap_s, max(felt.frequency_hz, self.stepped_to_hz))
        )
        return felt.current_ma if holds else 0.0


def _is_within(pulse, min_ma, max_ma, share):
    min_ma = min(min_ma, max_ma)
    return pulse.current_ma <= min_ma + share * (max_ma - min_ma) + ROUNDING_MA


def _is_no_faster(gap_s, frequency_hz):
    return (gap_s + LATENESS_S) * frequency_hz >= 1
