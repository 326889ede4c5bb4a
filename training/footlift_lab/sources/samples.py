"""EMG read from another program's file, and what the user said about that file."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Selection, is_voltage, uv_per_unit

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_UV = 9_999_999  # What an EDF header can state, and far beyond any amplifier.
# As a channel's device. Without it, one electrode with EMG in its name would displace all the others.
EMG_INPUT = "EMG input"
_BRACKETED = re.compile(r"[\[(] *([^\[\]()]{1,20}?) *[\])]")
_ENDING = re.compile(r"(?:[_,/] ?| (?!v))([nuµμm]?v)$", re.I)  # EMG V is the fifth.
# Other words in brackets are part of the name, such as (left), or (MG) for the medial gastrocnemius.
_OTHER_UNIT = re.compile(
    r"m?g|m?G|[mu]?s|(?i:m?m/s.{0,2}|(deg|°|rad)(/s)?|dps|k?n|n.?m|kg|lb|%.*|bpm|[mc]m|[uµm]t|k?ohm|k?pa|°c"
    r"|a\.? ?u\.?|m?secs?|min)"
)


@dataclass(frozen=True)
class SourceOptions:
    channels: str = ""
    rate_hz: float | None = None
    unit: str | None = None
    cues: Path | None = None
    columns: str = ""

    def __post_init__(self) -> None:
        if self.unit is not None and uv_per_unit(self.unit) is None:
            raise FootliftError(f"--unit {self.unit[:20]!r} is not a unit of voltage. Give uV, mV or V.")
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise FootliftError("--rate must be a number above 0. Give the samples per second.")


@dataclass(frozen=True)
class Samples:
    """Kept in the file's own number type, which may be a quarter the size of floats."""

    stored: NDArray[np.generic]  # Samples by columns.
    columns: Sequence[int]  # Of the selected channels.
    selection: Selection
    units_per_count: Sequence[float] | float = 1.0
    remarks: Sequence[str] = ()

    @property
    def rate_hz(self) -> float:
        return self.selection.rate_hz

    @property
    def sample_count(self) -> int:
        return len(self.stored)

    def samples_uv(self, start: int, stop: int) -> NDArray[np.float64]:
        scales = np.multiply(self.selection.uv_per_unit, self.units_per_count)
        with np.errstate(over="ignore", invalid="ignore"):  # What is no longer a number is refused as such.
            return np.asarray(self.stored[start:stop, list(self.columns)] * scales, np.float64)


def is_unit(text: str) -> bool:
    return is_voltage(text) or bool(_OTHER_UNIT.fullmatch(text))


def stated_unit(name: str) -> str:
    """The unit in a name such as `EMG 1 [uV]`, `ACC X (G)` or `emg1_uv`."""
    name = name.strip()[-300:]
    found = [*_ENDING.findall(name), *reversed(_BRACKETED.findall(name))]
    return next(filter(is_unit, found), "")


def check_unpacked_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise FootliftError(
            f"{path} holds more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. Export a shorter part."
        )
