"""A table of times and angles, as a goniometer's logger, Kinovea or Vicon exports it."""

import itertools
import re
from typing import Literal

import numpy as np

from footlift.errors import FootliftError
from footlift.therapy.measures import Values
from footlift_lab.kinematics.angle import START_S, Angle, from_its_start, smoothed
from footlift_lab.kinematics.exports import MAX_FRAMES, MIN_FRAMES, checked_rate, read_numbers
from footlift_lab.kinematics.markers import listed, matching
from footlift_lab.tables import Table, is_number, key

Lift = Literal["rises", "falls"]  # What the reading does as the toes come up.
FURTHEST_REST_DEG = 60.0  # From neutral.
RIGHT_ANGLE_DEG = 90.0  # Between shin and foot, at neutral.
_TIME = re.compile(
    r"(?:(?:elapsed)?(?:time|timestamp|zeit|t)(?:in)?)?(s|secs?|seconds|ms|msec|milliseconds)*"
)
_COUNTERS = ("frame", "frames", "subframe", "sample", "index", "")
_ANGLE = re.compile(r"angle|deg|°|winkel|dorsi|gonio|(ankle|foot)[\W_]*(l|r|left|right)?\W*$", re.IGNORECASE)
_FOOT = re.compile(r"ankle|foot(?!.?progress)|dorsi|fu(ß|ss)|sprunggelenk", re.IGNORECASE)
_OTHER_JOINT = re.compile(
    r"knee|knie|hip|hüft|thigh|shank|pelvi|trunk|thorax|spine|neck|shoulder|elbow|wrist|progress",
    re.IGNORECASE,
)
_RADIANS = re.compile(r"(?<![a-z])rad(ians?)?(?![a-z])", re.IGNORECASE)
_NO_ANGLE = re.compile(r"/s|velocity|accel|moment|(?<![a-z])([mµu]?v|mm)(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_CELL_UNITS = ("s", "ms", "°", "deg", "rad")
_SURELY_MS = 2.0  # A step between times that have no unit. In seconds it would be far too slow.


class AngleTable:
    def __init__(self, table: Table, fps: float | None) -> None:
        self._table, self.path = table, table.path
        table.keep_section("model outputs")
        header = _header(table)
        has_units = header + 1 < len(table) and not any(map(is_number, table.row(header + 1)))
        self._first = header + 1 + has_units
        self._names = _names(table, header, has_units)
        if not MIN_FRAMES <= len(table) - self._first <= MAX_FRAMES:
            raise FootliftError(
                f"{self.path} has {len(table) - self._first} rows, and needs {MIN_FRAMES} to {MAX_FRAMES}. "
                "Export another part."
            )
        for column, unit in table.take_units_from_cells(_CELL_UNITS.__contains__).items():
            self._names[column : column + 1] = [
                f"{name} ({unit})" for name in self._names[column : column + 1]
            ]
        self._read_s, timed_by = self._times_s(header, fps)
        steps_s = np.diff(self._read_s)
        usual_s = steps_s[steps_s <= 1.6 * np.median(steps_s)].mean()  # Times are rounded, and rows get lost.
        self.rate_hz = checked_rate(table, round(1 / usual_s, 6))
        count = round((self._read_s[-1] - self._read_s[0]) * self.rate_hz) + 1
        if count > min(MAX_FRAMES, 4 * len(self._read_s)):
            raise FootliftError(f"The times in {self.path} jump by {steps_s.max():g} s. Export one take.")
        self.times_s = np.linspace(self._read_s[0], self._read_s[-1], count)
        self.summary = f"Read {len(self._read_s)} rows at {self.rate_hz:.4g} Hz, timed by {timed_by}."

    def signal(self, name: str, option: str) -> Values:
        """That column at `times_s`."""
        return self._evenly(self._column(name, option))

    def angle(self, name: str, option: str, neutral_deg: float | None, lift: Lift | None) -> Angle:
        column = self._column(name, option) if name else self._only_angle()
        title, raw = self._names[column], self._evenly(column)
        raw = np.degrees(raw) if _RADIANS.search(title) else raw
        seen = raw[~np.isnan(raw)]
        if len(seen) < self.rate_hz * START_S:
            raise FootliftError(f"{listed([title])} in {self.path} has under {START_S:g} s. Name another.")
        if np.ptp(seen) > 180:
            raise FootliftError(
                f"{listed([title])} in {self.path} runs from {seen.min():g} to {seen.max():g}, which no "
                f"ankle does in degrees. Correct it, or name another column with {option}."
            )
        first_deg = float(np.median(seen[: round(self.rate_hz * START_S)]))
        if neutral_deg is None:
            neutral_deg = 0.0 if abs(first_deg) <= FURTHEST_REST_DEG else RIGHT_ANGLE_DEG
        if not abs(first_deg - neutral_deg) <= FURTHEST_REST_DEG:
            raise FootliftError(
                f"{listed([title])} in {self.path} begins at {first_deg:.0f}°, far from a neutral of "
                f"{neutral_deg:g}°. Give the reading at neutral with --neutral, and its way with --lift."
            )
        lift = lift or ("falls" if neutral_deg == RIGHT_ANGLE_DEG else "rises")
        degrees = smoothed((raw - neutral_deg) * (1 if lift == "rises" else -1), self.rate_hz)
        words = (
            f"{listed([title])} is taken to read {neutral_deg:g}° at neutral, and {lift} as the toes lift; "
            f"if not, give --neutral or --lift. Of the rows, {np.isnan(raw).mean():.1%} were missing."
        )
        moved, start_deg = from_its_start(degrees, self.rate_hz)
        return Angle(self.times_s, moved, words, start_deg)

    def _times_s(self, header: int, fps: float | None) -> tuple[Values, str]:
        table, keys = self._table, list(map(key, self._names))
        clocks = [column for column, each in enumerate(keys) if _is_time(each)]
        if not clocks and "frame" not in table.keys(header):
            raise FootliftError(f"{self.path} has {listed(self._names)}. Give the times in s or ms.")
        column = clocks[0] if clocks else table.keys(header).index("frame")
        if ":" in (first := table.cell(self._first, column)):
            raise FootliftError(
                f"{table.where(self._first)}: the time {first[:30]!r} is written as on a clock. "
                "Export the times as plain seconds or milliseconds."
            )
        times, name = read_numbers(table, self._first, [column])[:, 0], listed([self._names[column]])
        if (wrong := np.diff(times) <= 0).any():
            raise FootliftError(
                f"{table.where(self._first + int(wrong.argmax()) + 1)}: the time does not rise. "
                "Keep one take to a file, in order and with enough decimals."
            )
        if not clocks:
            rows = (table.row(index) for index in range(header))
            stated = [table.number(0, row[0]) for row in rows if len(row) == 1 and is_number(row[0])]
            if not (rate_hz := stated[-1] if stated else fps):  # Vicon has it on a row of its own.
                raise FootliftError(f"{self.path} counts frames, and states no rate. Give it with --fps.")
            return (times - 1) / checked_rate(table, rate_hz), f"{name}, of which number 1 is at 0 s"
        unit = (_TIME.fullmatch(keys[column]) or ["", ""])[1]
        if unit.startswith("m") if unit else np.median(np.diff(times)) >= _SURELY_MS:
            return times / 1000, f"{name} in milliseconds"
        if not unit and np.median(np.diff(times)) >= 1:
            raise FootliftError(f"{name} in {self.path} has no unit. Call it 'Time (s)' or 'Time (ms)'.")
        return times, f"{name} in seconds"

    def _evenly(self, column: int) -> Values:
        values = read_numbers(self._table, self._first, [column], gaps=True)[:, 0]
        places = ((self._read_s - self.times_s[0]) / (self.times_s[1] - self.times_s[0])).round().astype(int)
        even = np.full(len(self.times_s), np.nan)
        even[places] = values
        return even

    def _offered(self) -> dict[int, str]:
        named = ((column, name, key(_UNIT.sub("", name))) for column, name in enumerate(self._names))
        return {column: name for column, name, bare in named if not (_is_time(bare) or bare in _COUNTERS)}

    def _column(self, name: str, option: str) -> int:
        """The unit may be left out, and so may the X of Vicon's flexion."""
        offered = self._offered()
        for ending in ("$", _UNIT.pattern, rf" [Xx]({_UNIT.pattern}|$)"):
            short = {column: re.sub(ending, "", each) for column, each in offered.items()}
            fitting = matching(list(short.values()), name)
            if len(found := [column for column, each in short.items() if each in fitting]) == 1:
                return found[0]
        raise FootliftError(
            f"{self.path} has no one column {name[:40]!r}. "
            f"Choose with {option} from {listed(offered.values())}."
        )

    def _only_angle(self) -> int:
        offered = self._offered()
        found = [column for column, name in offered.items() if not _NO_ANGLE.search(name)]
        for hint in (_ANGLE, _FOOT, re.compile("ankle", re.IGNORECASE), re.compile(r" [Xx]\b")):
            found = [column for column in found if hint.search(offered[column])] or found
        if len(found) == 1 and _OTHER_JOINT.search(offered[found[0]]) and not _FOOT.search(offered[found[0]]):
            found = []
        if len(found) != 1:
            choices = listed([offered[column] for column in found] or offered.values()) or "no other column"
            raise FootliftError(f"{self.path} has {choices}. Name the ankle's angle with --angle.")
        return found[0]


def _is_time(name_key: str) -> bool:
    return bool(name_key and _TIME.fullmatch(name_key))


def _header(table: Table) -> int:
    """The last row of names before the numbers, since a title may say "Time" too."""
    found = None
    for index in table.head():
        cells, keys = table.row(index), table.keys(index)
        if found is not None and len(cells) > 1 and sum(map(is_number, cells)) > len(cells) / 2:
            break
        names_time = any(each == "frame" or (_is_time(each) and not _is_unit(each)) for each in keys)
        if len(cells) > 1 and (names_time or (found is None and "seconds" in keys)):
            found = index
    if found is None:
        raise FootliftError(
            f"{table.path} has neither Motive's nor DeepLabCut's header, nor a column of times. "
            "Export it as CSV, with a header such as 'Time (s),Angle'."
        )
    return found


def _filled(last: str, cell: str) -> str:
    return cell or last


def _is_unit(name_key: str) -> bool:
    return name_key.startswith(("s", "m"))


def _names(table: Table, header: int, has_units: bool) -> list[str]:
    """With their units. Vicon names an angle once, above its three axes."""
    names = table.row(header)
    if header and "subframe" in table.keys(header):
        above = (table.row(header - 1) + [""] * len(names))[: len(names)]
        owners = list(itertools.accumulate(above, _filled))
        names = [f"{owner} {axis}".strip() for owner, axis in zip(owners, names, strict=True)]
    units = (table.cell(header + 1, n).strip("()[]") if has_units else "" for n in range(len(names)))
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
