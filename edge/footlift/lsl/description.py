"""What a stream says of itself, and which of its channels are EMG, by the rule that files use."""

from typing import NamedTuple
from xml.etree import ElementTree

from footlift.emg.layout import FEWEST_IN_RING, Layout
from footlift.errors import FootliftError
from footlift.settings.config import Lsl
from footlift.store.recordings.channels import (
    MAX_CHANNELS,
    MIN_RATE_HZ,
    NO_UNIT,
    Asked,
    Channel,
    Selection,
    parse_channels,
    select,
)
from footlift.store.recordings.signal_names import listed

MAX_DESCRIPTION_BYTES = 1_000_000
_POWERS_OF_TEN = {"-3": "mV", "-6": "uV", "0": ""}  # As MNE writes units. Its 0 may also mean "unknown".


class Description(NamedTuple):
    selection: Selection
    layout: Layout


def describe_stream(xml: str, config: Lsl) -> Description:
    source, other = f"The stream {config.stream}", "Name another with lsl.stream."
    if len(xml) > MAX_DESCRIPTION_BYTES:
        raise FootliftError(f"{source} has a description of over {MAX_DESCRIPTION_BYTES} bytes. {other}")
    try:
        info = ElementTree.fromstring(xml)
        count, rate_hz = int(info.findtext("channel_count", "")), float(info.findtext("nominal_srate", ""))
    except (ElementTree.ParseError, ValueError) as error:
        raise FootliftError(f"{source} has a description that cannot be read. {other}") from error
    if info.findtext("channel_format") == "string":
        raise FootliftError(f"{source} holds text, not signal. {other}")
    if count > MAX_CHANNELS:
        raise FootliftError(f"{source} has {count} channels, and the limit is {MAX_CHANNELS}. {other}")
    if not (rate_hz or config.rate_hz):
        raise FootliftError(f"{source} has an irregular rate. If it keeps one, give it as lsl.rate_hz.")
    if 0 < rate_hz < MIN_RATE_HZ:
        raise FootliftError(
            f"{source} has a rate of {rate_hz:g} Hz, and EMG needs {MIN_RATE_HZ} or more. "
            "Raise it at the sender, or name another with lsl.stream."
        )
    described = info.findall("desc/channels/channel") or [ElementTree.Element("channel")] * count
    if len(described) != count:
        raise FootliftError(
            f"{source} has {count} channels, and describes {len(described)}. Mend its sender."
        )
    channels = [_channel(number, each, rate_hz) for number, each in enumerate(described, 1)]
    numbers, columns = parse_channels(config.channels or ""), config.columns or ""
    asked = Asked(numbers, unit=config.unit, rate_hz=config.rate_hz, columns=columns, table="lsl")
    selection = select(source, channels, asked)
    labels = tuple(listed([channels[place].label]) for place in selection.indices)
    if config.ring and len(labels) < FEWEST_IN_RING:
        raise FootliftError(f"{source} gives {len(labels)} channels, too few for a ring. Leave lsl.ring out.")
    return Description(selection, Layout(config.stream or "", selection.rate_hz, labels, bool(config.ring)))


def _channel(number: int, described: ElementTree.Element, rate_hz: float) -> Channel:
    label, unit, kind = (described.findtext(key, "").strip() for key in ("label", "unit", "type"))
    unit = "" if unit.lower() in NO_UNIT else _POWERS_OF_TEN.get(unit, unit)
    device = "" if "emg" in label.lower() else kind  # The rule judges a type as it does a sensor's name.
    return Channel(label or f"Ch {number}", unit, rate_hz or None, device=device)
