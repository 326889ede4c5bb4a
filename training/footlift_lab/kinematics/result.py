"""What `kinematics` found, as `report`, `compare` and `outcomes` take it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct

from footlift.errors import FootliftError
from footlift.files import check_version, read_text
from footlift.therapy.ranges import TYPICAL_DEG

VERSION = 2
ENDING = ".kinematics.json"
RANGES_ENDING = "-ranges.csv"
MAX_BYTES = 50_000_000


class Repetition(Struct, frozen=True):
    """Angles count towards the movement; at rest, towards dorsiflexion."""

    movement: str
    start_s: float
    level: float
    stimulated: bool  # For a rest: whether the attempt before it was.
    range_deg: float
    decoded: float | None  # How far the cursor went, full scale being 1.
    unaffected_deg: float | None

    @property
    def share(self) -> float | None:
        """Of the typical range."""
        return self.range_deg / TYPICAL_DEG[self.movement] if self.movement in TYPICAL_DEG else None


class Range(Struct, frozen=True):
    """The mean of one movement's repetitions, with or without stimulation."""

    movement: str
    stimulated: bool
    count: int
    range_deg: float
    share: float
    decoded: float | None
    unaffected_deg: float | None


class Motion(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    markers: str  # The name of the file that was read.
    source: Literal["markers", "table"] = "markers"
    resting_deg: float | None = None  # From neutral, which only a table of angles can say.
    recording: str | None
    patient: str | None
    offset_s: float
    remarks: list[str]
    repetitions: list[Repetition]
    unaffected_r: float | None
    times_s: list[float]  # From the start of the recording.
    angle_deg: list[float | None]
    unaffected_deg: list[float | None] | None

    def hardest(self, movement: str) -> list[Repetition]:
        """The attempts at the movement's highest level."""
        own = [each for each in self.repetitions if each.movement == movement]
        top = max((each.level for each in own), default=0)
        return [each for each in own if each.level == top]

    def ranges(self) -> list[Range]:
        found = []
        for movement, typical_deg in TYPICAL_DEG.items():
            for stimulated in (False, True):
                if some := [each for each in self.hardest(movement) if each.stimulated == stimulated]:
                    mean_deg = float(np.mean([each.range_deg for each in some]))
                    decoded = _mean([each.decoded for each in some])
                    other_deg = _mean([each.unaffected_deg for each in some])
                    share = mean_deg / typical_deg
                    found.append(Range(movement, stimulated, len(some), mean_deg, share, decoded, other_deg))
        return found

    def findings(self) -> list[str]:
        lines = []
        if self.resting_deg is not None:
            way = "dorsiflexion" if self.resting_deg > 0 else "plantarflexion"
            lines.append(f"Resting angle: {self.resting_deg:+.1f}° from neutral, in {way}.")
        unaided: dict[str, float] = {}
        for each in self.ranges():
            line = (
                f"{each.movement.capitalize()} {'with' if each.stimulated else 'without'} stimulation: "
                f"{each.range_deg:.1f}°, {each.share:.0%} of typical range (n = {each.count})"
            )
            if each.movement in unaided:
                line += f", a change of {each.share - unaided[each.movement]:+.0%} of typical"
            unaided[each.movement] = each.share
            line += "" if each.decoded is None else f"; decoded range {each.decoded:.0%}"
            line += "" if each.unaffected_deg is None else f"; unaffected foot {each.unaffected_deg:.1f}°"
            lines.append(line + ".")
        if self.unaffected_r is not None:
            lines.append(f"Affected against unaffected foot: r = {self.unaffected_r:.2f}.")
        return lines


class _Versioned(Struct):
    version: int


def result_path(out: Path) -> Path:
    return out if out.name.endswith(ENDING) else out.with_name(out.stem + ENDING)


def result_beside(path: Path) -> Path | None:
    """If this is one of the files that `kinematics` wrote together. A wildcard gives them all."""
    if path.suffix.lower() not in (".csv", ".png") and not path.name.endswith(ENDING):
        return None
    of_ranges = path.with_name(path.name.removesuffix(RANGES_ENDING) + ENDING)
    return next((each for each in (result_path(path), of_ranges) if each.is_file()), None)


def load_motion(out: Path) -> Motion:
    """From the name that `kinematics` was given as --out, or that of the result beside it."""
    path = result_path(out)
    text = read_text(path, MAX_BYTES)
    try:
        check_version(path, msgspec.json.decode(text, type=_Versioned).version, VERSION)
        motion = msgspec.json.decode(text, type=Motion)
    except msgspec.DecodeError as error:
        raise FootliftError(f"{path} is damaged ({error}). Run 'footlift-lab kinematics' again.") from error
    lengths = {len(each) for each in (motion.times_s, motion.angle_deg, motion.unaffected_deg) if each}
    if len(lengths) != 1 or not motion.angle_deg or not motion.times_s:
        raise FootliftError(f"{path} is damaged (its angles). Run 'footlift-lab kinematics' again.")
    return motion


def load_motions(outs: Sequence[Path]) -> list[Motion]:
    """Each once, since a result that counted twice would double its sample."""
    found: dict[Path, Path] = {}
    for out in outs:
        within = (
            sorted(out.rglob(f"[!.]*{ENDING}")) if out.is_dir() else [result_beside(out) or result_path(out)]
        )
        if not within:
            raise FootliftError(
                f"{out} holds nothing that 'footlift-lab kinematics' wrote. Name another folder."
            )
        found |= {path.resolve(): path for path in within}
    return list(map(load_motion, found.values()))


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None
