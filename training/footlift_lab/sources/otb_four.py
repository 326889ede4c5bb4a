"""OTBioLab 4's own file: tracks, listed in Tracks_000.xml, that are columns of one or more signal files."""

import math
import re
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Asked, Channel, select, uv_per_unit
from footlift.store.recordings.signal_names import listed
from footlift_lab.sources.otb_archive import EXPORT, Archive, number, open_archive, remarks
from footlift_lab.sources.samples import EMG_INPUT, Samples

MAX_DESCRIBED = 10_000  # Channels. The largest amplifier has about a thousand.
_AUXILIARY = re.compile(r"aux|load ?cell", re.I)


class _Stream(NamedTuple):
    name: str
    width: int
    sample_bytes: int


class _Track:
    def __init__(self, listing: str, element: Element) -> None:
        self._fields = {each.tag: (each.text or "").strip() for each in element}
        names = [element.findtext(tag, "") for tag in ("Title", "SubTitle", "StringsDescriptions/Channels")]
        self._named_auxiliary = any(map(_AUXILIARY.match, names))
        self.name = " ".join(names[:2]).strip()[:100]
        self.unit = self._fields.get("UnitOfMeasurement") or "mV"
        self.count = int(self._fields["NumberOfChannels"])
        self.markers = len(element.findall("Markers/*"))
        self.start = listing, number(self._fields.get("TimeShift", "0"))

    def channels(self) -> list[Channel]:
        rate_hz, why_not = number(self._fields["SamplingFrequency"]), self._why_not()
        labels = [f"{self.name} {n + 1}" for n in range(self.count)] if self.count != 1 else [self.name]
        return [Channel(label, self.unit, rate_hz, why_not, EMG_INPUT) for label in labels]

    def place(self) -> tuple[_Stream, int]:
        """With its first column. The Novecento+ has a file for each input, and counts within that block."""
        block = int(self._fields.get("ChannelsInBlock", "0"))
        width = block or int(self._fields["TotalChannelsInFile"])
        first = int(self._fields["ChannelOffsetInSubPacket" if block else "AcquisitionChannel"])
        return _Stream(self._fields["SignalStreamPath"], width, int(self._fields["SampleSize"])), first

    def uv_per_count(self, path: Path) -> float:
        range_v, bits, gain = (number(self._fields[tag]) for tag in ("ADC_Range", "ADC_Nbits", "Gain"))
        if not (0 < range_v < math.inf and 0 < gain < math.inf and 8 <= bits <= 32):
            raise FootliftError(
                f"{path} states a gain of {gain:g} and {range_v:g} V over {bits:g} bits "
                f"for {listed([self.name])}, which is no scale. {EXPORT}"
            )
        # One of the maker's readers applies this factor and another does not, so it must not matter.
        factor = self._fields.get("UnitOfMeasurementFactor")
        if factor and not math.isclose(number(factor) * (uv_per_unit(self.unit) or 1), 1e6):
            raise FootliftError(f"{path} states {number(factor):g} {self.unit} to the volt. {EXPORT}")
        return range_v * 1e6 / math.pow(2, bits) / gain

    def _why_not(self) -> str:
        if self._fields.get("IsControl") == "true":
            return "a control signal"
        if self._fields.get("IsProcessing") == "true" or self._fields["SampleSize"] == "8":
            return "computed by OTBioLab"
        unamplified = self.unit == "V" and number(self._fields["Gain"]) <= 1  # Its name can be changed.
        return "an auxiliary input" if unamplified or self._named_auxiliary else ""


def read_otb_four(path: Path, asked: Asked) -> Samples:
    with open_archive(path) as archive:
        tracks = _tracks(path, archive)
        selection = select(path, [channel for track in tracks for channel in track.channels()], asked)
        inputs = [(track, offset) for track in tracks for offset in range(track.count)]
        chosen = [inputs[index] for index in selection.indices]
        scales = [track.uv_per_count(path) for track, _ in chosen]
        stored, columns = _joined(path, archive, chosen)
    per_count = [scale / uv for scale, uv in zip(scales, selection.uv_per_unit, strict=True)]
    markers = max(track.markers for track in tracks)
    return Samples(stored, columns, selection, per_count, remarks(scales, markers))


def _tracks(path: Path, archive: Archive) -> list[_Track]:
    tracks = [
        _Track(name, element)
        for name in archive.named("*tracks_*.xml")
        for element in ElementTree.fromstring(archive.text(name)).findall("TrackInfo")
    ]
    if not tracks:
        raise FootliftError(f"{path} lists no tracks in a Tracks_000.xml. {EXPORT}")
    if sum(abs(track.count) for track in tracks) > MAX_DESCRIBED:
        raise FootliftError(f"{path} describes over {MAX_DESCRIBED} channels. {EXPORT}")
    return tracks


def _joined(
    path: Path, archive: Archive, chosen: list[tuple[_Track, int]]
) -> tuple[NDArray[np.signedinteger], list[int]]:
    """The streams of the chosen channels side by side, and each channel's column there."""
    places = [(stream, first + offset) for track, offset in chosen for stream, first in [track.place()]]
    if len(set(places)) < len(places) or not all(0 <= column < stream.width for stream, column in places):
        raise FootliftError(f"{path} describes channels that it does not hold. {EXPORT}")
    streams = list(dict.fromkeys(stream for stream, _ in places))
    blocks = [archive.counts(*stream) for stream in streams]
    if len({track.start for track, _ in chosen}) > 1 or len(set(map(len, blocks))) > 1:
        raise FootliftError(
            f"The EMG tracks of {path} do not start and end together: "
            f"{listed(f'{track.name} ({track.count})' for track in dict(chosen))}. "
            "Choose the channels of one with --channels."
        )
    firsts = dict(zip(streams, accumulate((stream.width for stream in streams), initial=0), strict=False))
    stored = np.hstack(blocks) if len(blocks) > 1 else blocks[0]
    return stored, [firsts[stream] + column for stream, column in places]
