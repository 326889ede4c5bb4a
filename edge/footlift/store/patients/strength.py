"""What makes stimulation stronger, and whether what a leg felt, or was last armed with, covers it now."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Literal

from msgspec import Struct

from footlift.abilities import StimulatorAbilities
from footlift.movements import MOVEMENTS
from footlift.settings.config import UnitConfig
from footlift.settings.declarations import Value
from footlift.settings.patient import DECLARATIONS, NO_SIDE, label
from footlift.texts import Message, _, joined, term

# After an "outdated" current, a change was not saved. After a "moved" one, the pulses showed elsewhere.
How = Literal["measured", "typed", "restored", "outdated", "moved"]
Strength = dict[str, Value]  # Some settings, with the `pulse_width_us` and the `stimulator`.
HIGHER, LOWER, OTHER = "higher", "lower", "other"
# Which way each gives more current, gives it for longer, or gives it for less effort.
STRONGER = {
    "intensity": HIGHER, "frequency_hz": HIGHER, "pulse_width_us": HIGHER,
    "mode": HIGHER,  # "hold" sorts after "bursts".
    "burst_s": HIGHER, "wait_s": LOWER, "onset_pulses": LOWER, "dwell_s": LOWER,
    "max_effort_s": HIGHER, "daily_limit_min": HIGHER,
    "max_ma": HIGHER, "min_ma": HIGHER, "threshold": LOWER, "sensitivity": LOWER,
    "side": OTHER, "channel": OTHER, "stimulator": OTHER, "dial_ma": HIGHER,
}  # fmt: skip
# These shape a task, whose own page shows them. So they are listed only once they have risen.
PRESCRIBED = {
    "hold_top_s": HIGHER, "repetitions": HIGHER,
    "programme.sets": HIGHER, "programme.repetitions": HIGHER, "programme.work_s": HIGHER,
    "programme.effort": HIGHER, "programme.rest_s": LOWER, "programme.pause_s": LOWER,
}  # fmt: skip
_NOT_SETTINGS = {"pulse_width_us": _("Pulse width"), "stimulator": _("Stimulator"), "dial_ma": _("Dial")}
_SIMULATED, _BY_DIAL = (
    "simulated ",
    ", by the dial",
)  # As they are stored, before and after a stimulator's name.


class Conditions(Struct, frozen=True):
    """Those under which a current is felt."""

    side: str
    channel: int
    frequency_hz: float
    pulse_width_us: int
    stimulator: str

    def shortfall(self, now: "Conditions") -> Message | None:
        """Why a current that was felt under these says nothing of `now`; None if it does."""
        if now.side != self.side:
            return _("felt with no leg chosen") if self.side == NO_SIDE else _("felt on the other leg")
        if now.channel != self.channel:
            return _("felt on channel {channel}", channel=self.channel)
        if now.stimulator != self.stimulator:
            return _("felt with another stimulator")
        if now.pulse_width_us > self.pulse_width_us:
            return _("felt at {us} µs", us=self.pulse_width_us)
        return _("felt at {hz:g} Hz", hz=self.frequency_hz) if now.frequency_hz > self.frequency_hz else None


class Equipment(Struct, frozen=True):
    pulse_width_us: int
    stimulator: str
    by_dial: bool = False

    @classmethod
    def of(cls, config: UnitConfig, stimulator: StimulatorAbilities, simulated: bool) -> "Equipment":
        """A dial counts as another stimulator: its levels are only noted, and the intensity has no effect."""
        by_dial = not stimulator.sets_current
        device = f"{stimulator.name} {config.wiring.stimulator_id or ''}".strip()
        name = _SIMULATED * simulated + device + _BY_DIAL * by_dial
        return cls(config.wiring.pulse_width_us, name, by_dial)

    def conditions(self, settings: Mapping[str, Value], current_key: str) -> Conditions:
        side, rate = str(settings["side"]), float(settings["frequency_hz"])
        channel = int(settings[f"{current_key.partition('.')[0]}.channel"])
        return Conditions(side, channel, rate, self.pulse_width_us, self.stimulator)

    def strength(self, settings: Mapping[str, Value], movements: Collection[str]) -> Strength:
        both = {"pulse_width_us": self.pulse_width_us, "stimulator": self.stimulator, **settings}
        if self.by_dial:
            both["dial_ma"] = dial_limit_ma(settings)
        keys = [key for group in ("", *movements) for key in _keys(group)]
        return {key: both[key] for key in (*keys, *PRESCRIBED) if key in both}


class Provenance(Struct, frozen=True):
    """How a current came to be set."""

    how: How
    when: str
    felt: Conditions | None = None  # If it was measured. Version 2 kept none.

    @classmethod
    def now(cls, how: How, felt: Conditions | None = None) -> "Provenance":
        return cls(how, datetime.now().astimezone().isoformat(timespec="seconds"), felt)


def dial_limit_ma(settings: Mapping[str, Value]) -> float:
    """One dial serves every channel, so it may stand at the lowest maximum at most."""
    return min(filter(None, (float(settings[f"{name}.max_ma"]) for name in MOVEMENTS)), default=0.0)


def why_unmeasured(provenance: Provenance | None, now: Conditions) -> Message | None:
    if provenance and provenance.felt:
        return provenance.felt.shortfall(now)
    if provenance is None or provenance.how == "measured":
        return _("set by an earlier release")
    if provenance.how == "outdated":
        return _("older than a change that was not saved")
    if provenance.how == "moved":
        return _("older than a move of the electrodes")
    how, when = term(provenance.how), provenance.when
    return _("{how} on {year}-{month}-{day}", how=how, year=when[:4], month=when[5:7], day=when[8:10])


def not_measured(why: str) -> Message:
    return _("not measured: {why}", why=why)


def stronger(now: Strength, last: Strength) -> list[str]:
    """The keys that have risen since `last`, and those that it lacks."""
    return [
        key for key in now if (_exceeds(key, now[key], last[key]) if key in last else key not in PRESCRIBED)
    ]


def risen(settings: Strength, before: Strength) -> list[str]:
    """Of two whole sets of settings, the keys whose value is a stronger one."""
    return [key for key in stronger(settings, before) if _way(key) != OTHER]


def weakest(last: Strength, now: Mapping[str, Value]) -> Strength:
    """Another leg, channel or stimulator is not a weaker one, so neither of the two is kept."""
    eased = {key: now[key] for key in last if key in now and _exceeds(key, last[key], now[key])}
    return {key: value for key, value in (last | eased).items() if key not in eased or _way(key) != OTHER}


def in_words(key: str, now: Strength, last: Strength) -> Message:
    """Such as "Rate: 50 Hz, was 15 Hz"."""
    line = (_NOT_SETTINGS.get(key) or label(key)) + ": " + _shown(key, now[key])
    return _("{now}, was {before}", now=line, before=_shown(key, last[key])) if key in last else line


def _shown(key: str, value: Value) -> str:
    if key in DECLARATIONS:
        return DECLARATIONS[key].show(value)
    if key == "stimulator":
        name, by_dial = str(value).partition(_BY_DIAL)[:2]
        if name.startswith(_SIMULATED):
            name = _("simulated {name}", name=name.removeprefix(_SIMULATED))
        return joined(name, by_dial and _("by the dial"), by=", ")
    return _("up to {ma:g} mA", ma=value) if key == "dial_ma" else f"{value} µs"


def _keys(group: str) -> list[str]:
    return [f"{group}.{name}".lstrip(".") for name in STRONGER]


def _way(key: str) -> str:
    return PRESCRIBED.get(key) or STRONGER.get(key.rpartition(".")[2], OTHER)


def _exceeds(key: str, new: Value, old: Value) -> bool:
    way = _way(key)
    if new == old or way == OTHER or isinstance(new, str) != isinstance(old, str):
        return new != old
    return (max(new, old) == new) == (way == HIGHER)
