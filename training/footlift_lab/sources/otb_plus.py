"""OTBioLab+'s own file: interleaved counts in NAME.sig, described by NAME.xml."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Asked, Channel, select
from footlift_lab.sources.otb_archive import EXPORT, number, open_archive, remarks
from footlift_lab.sources.samples import EMG_INPUT, Samples


class _Amplifier(NamedTuple):
    range_v: float
    gains: tuple[int, ...]  # For 16 bits, the standard one first.


# The file holds no range. These are the maker's. Gains below 128 are missing on purpose: such a setting of
# the Sessantaquattro is a wider range in the maker's scripts, but stands for a preamplifier's gain in MUedit.
_AMPLIFIERS = {
    **dict.fromkeys(("QUATTROCENTO", "QUATTRO"), _Amplifier(5, (150,))),
    **dict.fromkeys(("DUE+", "QUATTRO+"), _Amplifier(3.3, (202,))),
    "DUE": _Amplifier(5, (200,)),
    **dict.fromkeys(
        ("MUOVI", "MUOVI+", "SESSANTAQUATTRO", "SESSANTAQUATTRO+", "SYNCSTATION"), _Amplifier(4.8, (256, 128))
    ),
}
# For the Muovi, Quattro and Due, OTBioLab+ writes the gain of the adapter alone, and for every probe of a
# SyncStation that of the Quattrocento. The maker's reader takes the standard gain for these.
_ADAPTER_GAINS = (1, 5)
_SYNCSTATION_GAIN = 150
_OTHER_ADAPTERS = re.compile(r"adapter(control|quaternion|load|aux|imu)|direct connection|iso-aux", re.I)
_SAMPLE_BYTES = {"16": 2, "24": 4}


def read_otb_plus(path: Path, asked: Asked) -> Samples:
    with open_archive(path) as archive:
        signals = archive.named("*.sig")
        if len(signals) != 1:
            raise FootliftError(f"{path} holds {len(signals)} signals. Export one as a MATLAB file.")
        device = ElementTree.fromstring(archive.text(signals[0].removesuffix(".sig") + ".xml"))
        width, rate_hz = int(device.attrib["DeviceTotalChannels"]), number(device.attrib["SampleFrequency"])
        inputs = _inputs(path, device, width)
        channels = [_channel(*each, column, rate_hz) for column, each in enumerate(inputs)]
        channels += [Channel(name, unusable="computed by OTBioLab") for name in archive.named("*.sip")]
        selection = select(path, channels, asked)
        scales = [_uv_per_count(path, device, *inputs[column]) for column in selection.indices]
        stored = archive.counts(signals[0], width, _SAMPLE_BYTES[device.attrib["ad_bits"]])
        markers = sum(archive.text(name).count(b"</Marker>") for name in archive.named("marker*.xml"))
    return Samples(stored, selection.indices, selection, scales, remarks(scales, markers))


def _inputs(path: Path, device: Element, width: int) -> list[tuple[Element, Element]]:
    """Each column's adapter and electrode.

    Only their order counts, as in the maker's reader: a Muovi's ChannelStartIndex numbers its adapters
    from 1, and an Index skips the sockets that were empty.
    """
    places = {
        (adapter, electrode): (int(adapter.attrib["ChannelStartIndex"]), int(electrode.attrib["Index"]))
        for adapter in device.findall("Channels/Adapter")
        for electrode in adapter.findall("Channel")
    }
    leading = len(places) < width and sorted(map(sum, places.values())) == list(range(len(places)))
    if len(places) != width and not leading:
        raise FootliftError(f"{path} describes {len(places)} channels but holds {width}. {EXPORT}")
    return sorted(places, key=places.__getitem__)


def _channel(adapter: Element, electrode: Element, column: int, rate_hz: float) -> Channel:
    other = "an auxiliary or control input" if _OTHER_ADAPTERS.match(adapter.attrib["ID"]) else ""
    return Channel(f"{electrode.get('ID', 'channel')} {column + 1}", "uV", rate_hz, other, EMG_INPUT)


def _uv_per_count(path: Path, device: Element, adapter: Element, electrode: Element) -> float:
    name, probe = _model(device.attrib["Name"]), _model(adapter.attrib["ID"])
    if name not in _AMPLIFIERS:
        raise FootliftError(
            f"{path} is from the device {name[:30]!r}, whose scale footlift does not know. {EXPORT}"
        )
    station = name == "SYNCSTATION"
    range_v, gains = _AMPLIFIERS[probe if station and probe in _AMPLIFIERS else name]
    gain, own_gain = number(adapter.get("Gain", "1")), number(electrode.get("Gain", "1"))
    if own_gain != 1:
        raise FootliftError(
            f"{path} states a gain of {own_gain:g} for an electrode, which may not be in its counts. {EXPORT}"
        )
    if gain in _ADAPTER_GAINS or (station and gain == _SYNCSTATION_GAIN):
        gain = gains[0]  # With 24 bits too: the 8 more widen the range, and leave the step as it is.
    elif gain not in gains or device.attrib["ad_bits"] != "16":
        raise FootliftError(
            f"{path} states a gain of {gain:g}, at which footlift does not know the scale "
            f"of the {name.title()}. {EXPORT}"
        )
    return range_v * 1e6 / 2**16 / gain


def _model(name: str) -> str:
    return name.partition(";")[0].strip().upper()
