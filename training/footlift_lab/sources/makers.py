"""Tables whose columns are described in their maker's own way, and not by a plain row of names."""

import contextlib
import re
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct, field

from footlift.errors import FootliftError
from footlift.store.recordings.channels import MIN_RATE_HZ, Channel
from footlift.store.recordings.signal_names import listed
from footlift_lab.sources.samples import EMG_INPUT
from footlift_lab.tables import Table, key

_OPENBCI_COUNT = re.compile(r"%? *number of channels *= *(\d{1,3})\b", re.I)
_OPENBCI_BOARDS = (4, 8, 16)
_BIOMETRICS = re.compile(r"channel \d+: *'(.*)'[,;\t ]+(\d{1,12}) values\b(.*)", re.I)
_BIOMETRICS_UNIT = re.compile(r"engineering units: *([^,;\t]*)", re.I)
_BIOMETRICS_RATES = re.compile(r"from (\d{1,6})(?:[.,]\d+)? to (\d{1,6}) samples", re.I)
# The converter's range over the EMG sensor's gain, by OpenSignals' name for the device.
_PLUX_RANGE_UV = {
    **dict.fromkeys(("biosignalsplux", "bioplux", "bioplux_exp", "channeller"), 3e6 / 1000),
    **dict.fromkeys(("bitalino_rev", "bitalino_riot"), 3.3e6 / 1009),
}


class Counts(NamedTuple):
    """How a column of a converter's counts becomes microvolts."""

    zero: int
    uv_per_count: float
    unknown: str = ""  # Why they cannot become that, and the remedy.


BIOMETRICS_COUNTS = Counts(0, 0, "Export it again in engineering units.")


class _PluxDevice(Struct):
    column: list[str]
    sensor: list[str]  # Of the last columns. A counter and the digital lines come before them.
    rate_hz: float = field(name="sampling rate")
    resolution: list[Annotated[int, Meta(ge=0, le=32)]] = []  # Of each sensor, or of each column.
    label: list[str] = []
    device: str = ""
    position: int = 0
    converted: int = field(name="convertedValues", default=0)


def openbci(titles: list[str], names: list[str] | None, width: int, rate_hz: float | None) -> list[Channel]:
    """It writes microvolts after a counter. Its times are when the packets arrived, and no sample clock."""
    other = "not one of OpenBCI's electrodes"
    count = next((int(found[1]) for found in map(_OPENBCI_COUNT.match, titles) if found), 0)
    if names is None:
        # Versions that state no count add three accelerations and up to two times.
        fitting = (count for count in _OPENBCI_BOARDS if 4 <= width - count <= 6)
        count = count or next(fitting, 0)
        if not 0 < count < width:
            count, other = 0, "not told apart by OpenBCI's header"
        names = ["Sample Index", *(f"EXG Channel {number}" for number in range(count))]
    names = names + [f"column {column + 1}" for column in range(len(names), width)]
    # Electrodes may have been named for their muscles. Their places hold while the accelerometer's does.
    in_place = key("".join(names[count + 1 : count + 2])).startswith("accel")
    return [
        Channel(name, "uV", rate_hz, "" if "exg" in key(name) or (in_place and 0 < place <= count) else other)
        for place, name in enumerate(names)
    ]


def noraxon(channels: list[Channel]) -> list[Channel]:
    """Its sensors are called EMG until a muscle is chosen. Nothing else is in microvolts."""
    if not any("noraxon" in key(each.label) for each in channels):
        return channels
    return [each._replace(device=EMG_INPUT) if key(each.unit) == "uv" else each for each in channels]


def biometrics(table: Table, titles: list[str], width: int) -> list[Channel]:
    """A line describes each column. The rate is stated only where a slower channel was filled up to it."""
    described = [found for found in map(_BIOMETRICS.match, titles) if found]
    if not described:
        return []
    rates = [_BIOMETRICS_RATES.search(found[3]) for found in described]
    rate_hz = next((float(found[2]) for found in rates if found), None)
    channels = []
    for found, own in zip(described, rates, strict=True):
        unit = _BIOMETRICS_UNIT.search(found[3])
        slow = "too slow" if own and int(own[1]) < MIN_RATE_HZ else ""
        channels.append(Channel(found[1], unit[1].strip(" .") if unit else "counts", rate_hz, slow))
    channels += [Channel("Digitals", "bits", rate_hz) for each in titles if key(each).startswith("digitals")]
    if len(channels) != width:
        raise FootliftError(
            f"{table.path} has {width} columns, and its Biometrics header describes {len(channels)}. "
            "Replace the header with a row of names, such as TA (mV)."
        )
    return channels


def biometrics_rows(titles: list[str]) -> int:
    return max(int(found[2]) for found in map(_BIOMETRICS.match, titles) if found)


def opensignals(table: Table, first: int, width: int) -> tuple[list[Channel], dict[int, Counts]]:
    """A line of JSON describes each device's columns. The devices stand side by side."""
    channels: list[Channel] = []
    counts: dict[int, Counts] = {}
    devices = _plux_devices(table, first)
    for number, device in enumerate(devices, 1):
        others = device.column[: len(device.column) - len(device.sensor)]
        channels += [Channel(name, "", device.rate_hz, "a counter or a digital line") for name in others]
        labels = device.label if len(device.label) == len(device.sensor) else device.column[len(others) :]
        skipped = len(others) if len(device.resolution) >= len(device.column) else 0
        bits = dict(enumerate(device.resolution[skipped:]))
        for place, (label, sensor) in enumerate(zip(labels, device.sensor, strict=False)):
            unit = "mV" if device.converted else "OpenSignals' counts of unknown size"
            if not device.converted and device.device in _PLUX_RANGE_UV and bits.get(place):
                steps, unit = 2 ** bits[place], "uV"
                counts[len(channels)] = Counts(steps // 2, _PLUX_RANGE_UV[device.device] / steps)
            elif not device.converted:
                cause = f"footlift does not know the converter of the device {device.device[:30]!r}."
                counts[len(channels)] = Counts(0, 0, f"{cause} Export converted values from OpenSignals.")
            name = f"{label} of device {number}" if len(devices) > 1 else label
            other = "" if "emg" in key(sensor) else f"from OpenSignals' sensor {listed([sensor])}"
            channels.append(Channel(name, unit, device.rate_hz, other, EMG_INPUT))
    if devices and len(channels) != width:
        raise FootliftError(
            f"{table.path} has {width} columns, and its OpenSignals header describes {len(channels)}. "
            "Export it again."
        )
    return channels, counts


def _plux_devices(table: Table, first: int) -> list[_PluxDevice]:
    for index in range(first):
        # The second spelling is for a spreadsheet, which saves the line as a cell in quotes.
        for line in (table.line(index), table.separator.join(table.row(index))):
            with contextlib.suppress(msgspec.DecodeError, RecursionError):
                found = msgspec.json.decode(line.strip("#,;\t "), type=dict[str, _PluxDevice])
                return sorted(found.values(), key=lambda device: device.position)
    if first and table.cell(first - 1, 0).startswith("# {") and "opensignals" in key("".join(table.comments)):
        raise FootliftError(
            f"{table.where(first - 1)} is not OpenSignals' description of its columns. Export it again."
        )
    return []
