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
from footlift.texts import Message, _

MAX_DESCRIPTION_BYTES = 1_000_000
_NAME_ANOTHER = _("To use another, name it with lsl.stream.")
_POWERS_OF_TEN = {"-3": "mV", "-6": "uV", "0": ""}  # As MNE writes units. Its 0 may also mean "unknown".


class Description(NamedTuple):
    selection: Selection
    layout: Layout


def describe_stream(xml: str, config: Lsl) -> Description:
    name, channels = config.stream or "", _channels(xml, config)
    numbers, columns = parse_channels(config.channels or ""), config.columns or ""
    asked = Asked(numbers, unit=config.unit, rate_hz=config.rate_hz, columns=columns, table="lsl")
    selection = select(f"The stream {name}", channels, asked)
    labels = tuple(listed([channels[place].label]) for place in selection.indices)
    if len(set(labels)) < len(labels):
        labels = tuple(f"{label} {place + 1}" for label, place in zip(labels, selection.indices, strict=True))
    if config.ring and len(labels) < FEWEST_IN_RING:
        raise FootliftError(
            _("The stream {name} has too few channels for a ring. Leave lsl.ring out.", name=name)
        )
    return Description(selection, Layout(name, selection.rate_hz, labels, bool(config.ring)))


def _channels(xml: str, config: Lsl) -> list[Channel]:
    def refusal(cause: Message, remedy: Message = _NAME_ANOTHER) -> FootliftError:
        return FootliftError(_("The stream {name} cannot be used.", name=config.stream), cause, remedy)

    try:
        info = ElementTree.fromstring(xml[:MAX_DESCRIPTION_BYTES])
        count, rate_hz = int(info.findtext("channel_count", "")), float(info.findtext("nominal_srate", ""))
    except (ElementTree.ParseError, ValueError) as error:
        raise refusal(_("Its description is too long, or cannot be read.")) from error
    if info.findtext("channel_format") == "string":
        raise refusal(_("It holds text, not signal."))
    if count > MAX_CHANNELS:
        raise refusal(_("It has {n} channels, and the limit is {most}.", n=count, most=MAX_CHANNELS))
    if not (rate_hz or config.rate_hz):
        raise refusal(_("Its rate is irregular."), _("If it does keep one, give that as lsl.rate_hz."))
    if 0 < rate_hz < MIN_RATE_HZ:
        raise refusal(
            _("Its rate is {hz:g} Hz. Raise that to {least} or more.", hz=rate_hz, least=MIN_RATE_HZ)
        )
    described = info.findall("desc/channels/channel") or [ElementTree.Element("channel")] * count
    if len(described) != count:
        raise refusal(_("It has {n} channels, and describes {other}.", n=count, other=len(described)))
    return [_channel(number, each, rate_hz) for number, each in enumerate(described, 1)]


def _channel(number: int, described: ElementTree.Element, rate_hz: float) -> Channel:
    label, unit, kind = (described.findtext(key, "").strip() for key in ("label", "unit", "type"))
    unit = "" if unit.lower() in NO_UNIT else _POWERS_OF_TEN.get(unit, unit)
    device = "" if "emg" in label.lower() else kind  # The rule judges a type as it does a sensor's name.
    return Channel(label or f"Ch {number}", unit, rate_hz or None, device=device)
