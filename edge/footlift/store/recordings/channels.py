"""The one rule for which of a file's signals are EMG, whatever its format, and the words for the result."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from footlift.emg.frame import CHANNELS
from footlift.errors import FootliftError
from footlift.store.recordings.signal_names import MOST_NAMED, MOST_OFFERED, listed, places_of

MIN_RATE_HZ = 1000
MAX_RATE_HZ = 50_000
MAX_CHANNELS = 512
UNCLEAR = "unclear"
TIMING = "a time or a counter"
NO_UNIT = {"-", "?", "n/a", "na", "none", "unknown"}
_VOLTS = re.compile(r"(n|nano|u|[âî]?[µμ¼]|micro|m|milli|)[ -]?v(?:olts?)?")
_UV_PER = {"n": 1e-3, "nano": 1e-3, "m": 1e3, "milli": 1e3, "": 1e6}
_LOST_MICRO = re.compile(r"[^a-z0-9]{1,3}v|ï¿½v")  # As ?V: a program could not write the µ.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_ORGAN = re.compile(r"[hv]?e[ckeo]g[ilr]{0,3}")
# These are no muscle's signal even in a label that says EMG, as a sensor's accelerometer or switch may.
_NEVER = re.compile(
    r"(acc|accel|gyro?|mag)[xyz]?|acceleration|accelerometer|gyroscope|(emg)?rms|env|envelope|mav|rectified"
    r"|sync|(foot)?switch|trig|trigger|marker|label|timestamp"
)
_OTHER = re.compile(r"analog|angle|auxiliary|digital|event|force|fsr|status|torque")
# A label with one of these words is a counter or a marker, unless its unit is volts.
_COUNTING = re.compile(r"class|cue|frame|gesture|index|repetition|stimulus|subject|time")
# These words rule a signal out only at a label's start: an electrode's name can hold them later.
_OTHER_FIRST = re.compile(
    r"\W*(aux|acquired data|performed path|ramp|buffer|quaternion|load ?cell|(?:gsr|mic|resp|stim?)(?![a-z]))"
)
_AXIS = re.compile(r"([afgm][xyz])\d*\b")  # Of a force plate or an inertial sensor.
_SCALP = re.compile(r"(?:fp|af|f[ct]?|cp?|tp?|po?|[oi]|[a-h])(?:z|\d+)\b.*")


class Channel(NamedTuple):
    """One signal of a file, as the file describes it."""

    label: str
    unit: str = ""
    rate_hz: float | None = None
    unusable: str = ""  # Why, if its reader knows that it cannot be EMG.
    device: str = ""  # The sensor that it belongs to.

    @property
    def name(self) -> str:
        """The label with its sensor's, since each of a maker's sensors may call its muscle EMG 1."""
        return f"{self.device}: {self.label}" if self.device and "emg" in self.label.lower() else self.label


@dataclass(frozen=True)
class Asked:
    """What the person said. The unit and the rate only supply what the file lacks."""

    channels: Sequence[int] | None = None  # Among the EMG channels, from 1.
    most: int = CHANNELS
    unit: str | None = None
    rate_hz: float | None = None
    columns: str = ""  # The names of the EMG channels. With them, no label or unit is judged.
    table: str = ""  # Of `unit.toml`, if it was said there and not with flags.

    def option(self, name: str, of_lab: bool = False) -> str:
        return f"{self.table}.{name}" if self.table else "footlift-lab's " * of_lab + f"--{name}"

    def named(self, source: object, channels: Sequence[Channel]) -> list[int]:
        timing = [place for place, each in enumerate(channels) if each.unusable == TIMING]
        return places_of(
            source, self.columns, [each.name for each in channels], timing, self.option("columns")
        )


@dataclass(frozen=True)
class Selection:
    indices: list[int]  # Of the file's channels.
    uv_per_unit: list[float]
    rate_hz: float
    labels: list[str]
    units: list[str]
    left_out: dict[str, list[str]]  # Labels, by the reason.

    def account(self, name: str, duration_s: float) -> list[str]:
        count, units = len(self.indices), " and ".join(dict.fromkeys(self.units))
        taken = f"{count} channel{'s' * (count != 1)} at {self.rate_hz:g} Hz, in {units}, {duration_s:.1f} s"
        return [f"Read {name}: {taken}: {listed(self.labels)}.", *_leavings(self.left_out)]


def uv_per_unit(unit: str) -> float | None:
    found = _VOLTS.fullmatch(unit.strip().lower())
    return _UV_PER.get(found[1], 1.0) if found else None


def is_voltage(unit: str) -> bool:
    return uv_per_unit(unit) is not None or bool(_LOST_MICRO.fullmatch(unit.strip().lower()))


def reasons(channels: Sequence[Channel]) -> list[str]:
    """For each signal, why it is not EMG; nothing if it is.

    Units and labels of other things are out first. Of the rest, those that are labelled EMG are taken,
    or else those in volts that are fast enough, or else all.
    """
    found = [each.unusable or _why_not(each) for each in channels]
    open_ones = [each for each, why in zip(channels, found, strict=True) if not why]
    if labelled := set(filter(_says_emg, open_ones)):
        beside = _beside_labelled(open_ones, labelled)
        return [
            why or ("" if each in labelled else beside.get(each, "not labelled EMG"))
            for each, why in zip(channels, found, strict=True)
        ]
    in_volts = [each for each in open_ones if each.unit]
    fastest_hz = max((each.rate_hz or 0 for each in in_volts or open_ones), default=0)
    for place, each in enumerate(channels):
        if in_volts and not (found[place] or each.unit):
            found[place] = "not in volts"
        elif not found[place] and (each.rate_hz or math.inf) < min(fastest_hz, MIN_RATE_HZ):
            found[place] = "too slow"
    return found


def _beside_labelled(channels: list[Channel], labelled: set[Channel]) -> dict[Channel, str]:
    """The verdict on channels that are not labelled EMG, but have the rate of one that is.

    With its unit too, they are electrodes named for their muscles if they fill the gaps in the others'
    numbers, as the first of `TA, EMG 2, EMG 3` does, or if they are the most. Otherwise they may be.
    """
    channels = [each for each in channels if each in labelled or not _SCALP.fullmatch(each.label.lower())]
    rates_hz = {each.rate_hz for each in labelled}
    verdicts = {each: UNCLEAR for each in channels if each.rate_hz in rates_hz and _is_amplified(each.unit)}
    for kind in {(each.unit, each.rate_hz) for each in labelled}:
        alike = [each for each in channels if each[1:3] == kind]
        others = [each for each in alike if each not in labelled]
        numbers = [number for number, each in enumerate(alike, 1) if each in labelled]
        in_step = all(str(number) in re.findall(r"[1-9]\d*", alike[number - 1].label) for number in numbers)
        are_most = _is_amplified(kind[0]) and len(others) > len(labelled)
        verdicts |= dict.fromkeys(others, "" if are_most else UNCLEAR)
        if in_step:
            verdicts |= dict.fromkeys(alike[: numbers[-1]], "")
    return verdicts


def _is_amplified(unit: str) -> bool:
    """In volts, or in no unit, a signal could be any input."""
    return (uv_per_unit(unit) or 1e6) < 1e6


def select(source: object, channels: Sequence[Channel], asked: Asked) -> Selection:
    named = asked.named(source, channels)
    why_not = [each.unusable for each in channels] if named else reasons(channels)
    emg = named or [place for place, why in enumerate(why_not) if not why]
    for each in (channels[place] for place in named if why_not[place]):
        raise FootliftError(
            f"{listed([each.name])} in {source} is {each.unusable}. Leave it out of --columns."
        )
    by_name = f"Name the EMG with {asked.option('columns', of_lab=True)}, in which * stands for any text."
    chosen = _chosen(source, emg, asked) if emg else []
    left_out: dict[str, list[str]] = {}
    for place in sorted(set(range(len(channels))) - set(chosen)):
        left_out.setdefault(why_not[place] or "not chosen", []).append(channels[place].name)
    if not emg:
        signals = _leavings(left_out, MOST_OFFERED)[:MOST_NAMED]
        raise FootliftError(" ".join([f"{source} has no EMG that footlift can tell.", *signals, by_name]))
    if UNCLEAR in left_out and not asked.channels:
        raise FootliftError(
            f"{source} has EMG in {listed((channels[place].name for place in emg), MOST_OFFERED)}, and "
            f"perhaps in {listed(left_out[UNCLEAR], MOST_OFFERED)}. {by_name} "
            f"Or give {asked.option('channels')} {_ranges(list(range(1, len(emg) + 1)))} "
            "to leave the others out."
        )
    rate_hz = _rate_hz(source, {emg.index(place) + 1: channels[place].rate_hz for place in chosen}, asked)
    units = _units(source, [channels[place].unit for place in chosen], asked)
    labels = [channels[place].name for place in chosen]
    return Selection(chosen, [uv_per_unit(unit) or 1.0 for unit in units], rate_hz, labels, units, left_out)


def parse_channels(text: str) -> list[int] | None:
    """Channel numbers from a list such as 1-16,33-48; None from an empty one."""
    numbers: list[int] = []
    for part in filter(None, re.split(r"[,;]", text.replace(" ", ""))):
        found = re.fullmatch(r"(\d{1,3})(?:[-–](\d{1,3}))?", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise FootliftError(f"{part[:20]!r} is not a channel or a range. Write them as 1-16,33-48.")
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    if len(set(numbers)) < len(numbers):
        raise FootliftError("A channel is listed twice. Name each once.")
    return numbers or None


def _leavings(left_out: dict[str, list[str]], most: int = MOST_NAMED) -> list[str]:
    counted = {
        why: [label if count == 1 else f"{count} of {label}" for label, count in Counter(labels).items()]
        for why, labels in left_out.items()
    }
    return [f"Left out, as {why}: {listed(labels, most)}." for why, labels in counted.items()]


def _word_of(text: str, *kinds: re.Pattern[str]) -> str:
    words = (word.lower() for word in _WORD.findall(text[:200]))
    return next((word for word in words if any(kind.fullmatch(word) for kind in kinds)), "")


def _says_emg(channel: Channel) -> bool:
    return "emg" in f"{channel.label} {channel.device}".lower()


def _why_not(channel: Channel) -> str:
    if channel.unit and not is_voltage(channel.unit):
        return f"in {listed([channel.unit])}"
    label, device = channel.label.lower(), channel.device
    other = _word_of(channel.label, _NEVER, _ORGAN) or _word_of(device, _ORGAN)
    if not other and "emg" not in label:
        is_amplified = _is_amplified(channel.unit)  # Then Fz is a scalp position.
        first = _OTHER_FIRST.match(label) or (None if is_amplified else _AXIS.match(label))
        other = (
            _word_of(channel.label, _OTHER, *(() if channel.unit else (_COUNTING,)))
            or ("" if _says_emg(channel) else _word_of(device, _NEVER, _OTHER))
            or (first[1] if first else "")
        )
    return f"labelled {other!r}" if other else ""


def _chosen(source: object, emg: list[int], asked: Asked) -> list[int]:
    if asked.channels and max(asked.channels) > len(emg):
        raise FootliftError(
            f"{source} has {len(emg)} EMG channels, and no channel {max(asked.channels)}. Choose others."
        )
    chosen = [emg[number - 1] for number in asked.channels] if asked.channels else emg
    if len(chosen) > asked.most:
        raise FootliftError(
            f"{source} gives {len(chosen)} EMG channels, and at most {asked.most} can be used. "
            f"Choose them with {asked.option('channels')}, such as 1-{asked.most}."
        )
    return chosen


def _same(one_hz: float, other_hz: float) -> bool:
    return math.isclose(one_hz, other_hz, rel_tol=1e-4)


def _rate_hz(source: object, rates_hz: dict[int, float | None], asked: Asked) -> float:
    """`rates_hz` are by the number that --channels takes."""
    groups: dict[float, list[int]] = {}
    for number, stated_hz in rates_hz.items():
        if (own_hz := stated_hz or asked.rate_hz) is None:
            raise FootliftError(f"{source} does not state its sampling rate. Give it with --rate.")
        groups.setdefault(next((hz for hz in groups if _same(hz, own_hz)), own_hz), []).append(number)
    if len(groups) > 1:
        which = "; ".join(f"{_ranges(numbers)} at {hz:g} Hz" for hz, numbers in list(groups.items())[:4])
        raise FootliftError(
            f"The EMG channels of {source} have different rates: {which}. "
            "Choose those of one with --channels."
        )
    (rate_hz,) = groups
    if asked.rate_hz and not math.isclose(rate_hz, asked.rate_hz, rel_tol=1e-3):
        rate = asked.option("rate_hz" if asked.table else "rate")
        remedy = f"Leave {rate} out." if rate_hz >= MIN_RATE_HZ else f"EMG needs {MIN_RATE_HZ} Hz or more."
        raise FootliftError(
            f"{source} is sampled at {rate_hz:g} Hz, but {rate} says {asked.rate_hz:g}. {remedy}"
        )
    if rate_hz < MIN_RATE_HZ:
        raise FootliftError(
            f"{source} is sampled at {rate_hz:g} Hz, too slowly to hold the EMG band up to 500 Hz. "
            f"Record at {MIN_RATE_HZ} Hz or more."
        )
    if not rate_hz <= MAX_RATE_HZ:
        raise FootliftError(f"{source} is sampled at {rate_hz:g} Hz. The limit is {MAX_RATE_HZ} Hz.")
    return rate_hz


def _ranges(numbers: list[int]) -> str:
    starts = [each for each in numbers if each - 1 not in numbers]
    stops = [each for each in numbers if each + 1 not in numbers]
    return ",".join(
        f"{a}-{b}" if b > a else str(a) for a, b in zip(sorted(starts), sorted(stops), strict=True)
    )


def _units(source: object, stated: list[str], asked: Asked) -> list[str]:
    unknown = [unit for unit in stated if uv_per_unit(unit) is None]
    option = asked.option("unit")
    if unknown and asked.unit is None:
        doubt = "may be a µ that was lost" if is_voltage(unknown[0]) else "is no voltage"
        other = f"gives its unit as {listed(unknown[:1])}, which {doubt}"
        cause = other if unknown[0] else "does not state the unit of its EMG"
        raise FootliftError(
            f"{source} {cause}. Give {option} uV, mV or V{' to footlift-lab' * (not asked.table)}."
        )
    for unit in stated if asked.unit and not unknown else ():
        if uv_per_unit(unit) != uv_per_unit(asked.unit or ""):
            raise FootliftError(f"{source} is in {unit}, but {option} says {asked.unit}. Leave {option} out.")
    return [unit if uv_per_unit(unit) else asked.unit or "" for unit in stated]
