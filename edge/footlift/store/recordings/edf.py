"""The EDF+ container, a record at a time.

The libraries for it read and write whole files. A unit must append while a task runs, and replay
hours of signal in constant memory, so the layout is spelt out here and tested against them.
"""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate
from typing import BinaryIO, NamedTuple
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from footlift.texts import _

BLOCK_BYTES = 256
RECORD_COUNT_AT = 236
MAX_RECORD_BYTES = 64_000_000
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
NOT_EDF = _("it does not begin like one")
_CONVERTED = "Was: "
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SECONDS = rb"(?:\d{1,12}(?:\.\d{0,30})?|\.\d{1,30})"
_TIMED_TEXTS = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14([^\0]*)" % (_SECONDS, _SECONDS))


class Annotation(NamedTuple):
    start_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    samples: int  # In each record.
    physical: tuple[float, float] = (-32768, 32767)
    digital: tuple[int, int] = (-32768, 32767)
    transducer: str = ""

    def converted_from(self, label: str) -> "Signal":
        """With as much of its label in another file as the field holds, escaped to ASCII."""
        letters = (quote(letter, safe=" :()[]") for letter in label[: _SIGNAL_WIDTHS[1]])
        fitting = [each for each in accumulate(letters, initial=_CONVERTED) if len(each) <= _SIGNAL_WIDTHS[1]]
        return replace(self, transducer=fitting[-1])

    @property
    def first_label(self) -> str:
        is_converted = self.transducer.startswith(_CONVERTED)
        return unquote(self.transducer.removeprefix(_CONVERTED)) if is_converted else self.label

    @property
    def is_used(self) -> bool:
        return self.samples > 0 and self.digital[0] < self.digital[1] and self.physical[0] != self.physical[1]

    @property
    def gain(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])

    @property
    def offset(self) -> float:
        return self.physical[0] - self.digital[0] * self.gain


@dataclass(frozen=True)
class Header:
    signals: tuple[Signal, ...]
    record_s: float
    records: int = 0  # -1 while another program is still writing.
    sample_bytes: int = 2  # 3 in BDF.
    continuous: bool = True

    @property
    def size_bytes(self) -> int:
        return BLOCK_BYTES * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)

    def span(self, index: int) -> slice:
        """The bytes of a record that belong to one signal."""
        start = self.sample_bytes * sum(signal.samples for signal in self.signals[:index])
        return slice(start, start + self.sample_bytes * self.signals[index].samples)

    def encode(self, patient: str, started: datetime, equipment: str) -> bytes:
        if not 1985 <= started.year <= 2084:  # A Pi without a clock battery may believe anything.
            started = datetime(1985, 1, 1)
        day = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}"
        fields = [
            ("0", 8), (f"{patient} X X X", 80), (f"Startdate {day} X X {equipment}", 80),
            (f"{started:%d.%m.%y}", 8), (f"{started:%H.%M.%S}", 8), (self.size_bytes, 8), ("EDF+C", 44),
            (self.records, 8), (_number(self.record_s), 8), (len(self.signals), 4),
        ]  # fmt: skip
        rows = [
            (
                each.label,
                each.transducer,
                each.unit,
                *map(_number, each.physical),
                *each.digital,
                "",
                each.samples,
                "",
            )
            for each in self.signals
        ]
        fields += [(row[column], width) for column, width in enumerate(_SIGNAL_WIDTHS) for row in rows]
        return "".join(str(value).ljust(width)[:width] for value, width in fields).encode("ascii", "replace")


def read_header(file: BinaryIO) -> Header:
    """Raises ValueError if this is not EDF or BDF, and EOFError if the header is cut short."""
    fixed = file.read(BLOCK_BYTES)
    if fixed[:8] not in (b"0       ", b"\xffBIOSEMI"):
        raise ValueError(NOT_EDF)
    if len(fixed) < BLOCK_BYTES:
        raise EOFError
    count = _whole(fixed[252:])
    table = file.read(BLOCK_BYTES * max(count, 0))
    if len(table) < BLOCK_BYTES * count:
        raise EOFError
    header = Header(
        signals=tuple(_signal(table, count, index) for index in range(count)),
        record_s=_decimal(fixed[244:252]),
        records=_whole(fixed[RECORD_COUNT_AT:244]),
        sample_bytes=3 if fixed[0] == 0xFF else 2,
        continuous=fixed[195:197] != b"+D",
    )
    timed = header.record_s > 0 or all(each.label in ANNOTATION_LABELS for each in header.signals)
    if not (timed and 0 < header.record_bytes <= MAX_RECORD_BYTES and header.records >= -1):
        raise ValueError(_("its records have an impossible size"))
    return header


def digital_values(stored: NDArray[np.uint8], sample_bytes: int) -> NDArray[np.int32]:
    """One signal's bytes, from any number of records, as its numbers in order."""
    if sample_bytes == 2:
        return stored.view("<i2").astype(np.int32).ravel()
    low, middle, high = stored.reshape(-1, 3).T
    return low | middle.astype(np.int32) << 8 | high.astype(np.int8).astype(np.int32) << 16


def encode_annotations(record_start_s: float, annotations: list[Annotation], decimals: int = 4) -> bytes:
    listed = "".join(f"{start:+.4f}\x15{length:.4f}\x14{text}\x14\0" for start, length, text in annotations)
    return f"{record_start_s:+.{decimals}f}\x14\x14\0{listed}".encode()


def decode_annotations(stored: bytes) -> list[Annotation]:
    """The first of a record has no text, and gives the record's own start."""
    return [
        Annotation(float(start), float(length or 0), text.decode(errors="replace"))
        for start, length, texts in _TIMED_TEXTS.findall(stored)
        for text in texts.split(b"\x14")[:-1]
    ]


def _signal(table: bytes, count: int, index: int) -> Signal:
    fields, start = [], 0
    for width in _SIGNAL_WIDTHS:
        fields.append(table[start + index * width : start + (index + 1) * width].strip(b" \0"))
        start += count * width
    label, transducer, unit, low, high, digital_low, digital_high, _filters, samples, _reserved = fields
    digital = (_whole(digital_low), _whole(digital_high))
    if _whole(samples) < 0:
        raise ValueError(_("signal {index} has a negative length", index=index + 1))
    physical = (_decimal(low), _decimal(high))
    return Signal(_text(label), _text(unit), _whole(samples), physical, digital, _text(transducer))


def _text(field: bytes) -> str:
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _whole(field: bytes) -> int:
    return int(_decimal(field))


def _decimal(field: bytes) -> float:
    """A header's number. An unused signal's fields may be blank."""
    try:
        value = float(field.replace(b",", b".").strip(b" \0") or 0)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise ValueError(_("its header holds something else in the place of a number"))
    return value


def _number(value: float) -> str:
    """As many digits as a field's eight characters hold."""
    spellings = (f"{value:.{digits}f}".rstrip("0").rstrip(".") for digits in range(7, 0, -1))
    return next((text for text in spellings if len(text) <= 8), f"{value:.0f}")
