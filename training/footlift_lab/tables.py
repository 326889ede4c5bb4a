"""Tables as people and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.files import read_text

HEADER_LINES = 300  # How far down a header is looked for.
_SEPARATORS = "\t;|,"  # The comma comes last, since it may be a decimal mark.
_CHUNK_ROWS = 2000
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
# Not a spreadsheet's #N/A or #DIV/0!, nor a header as numpy writes it.
_COMMENT = re.compile(r"#(?![A-Z]+[/!?])[^,;\t|]*$")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]{1,30}(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,].{0,9})")
_QUOTED = re.compile(r'"[^"]*"')
_FILLED = re.compile(r'[^\s,;|"\x1a\ufeff]')


class Table:
    """The rows of a text file that hold anything, counted from 0."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path = path
        if path.is_file() and path.stat().st_size > max_bytes:
            raise FootliftError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB. Split it.")
        lines = read_text(path, max_bytes).split("\n")
        self._numbers = [
            n for n, line in enumerate(lines) if _FILLED.search(line) and not _COMMENT.match(line)
        ]
        self._lines = [lines[number] for number in self._numbers]
        self.comments = [line[:300] for line in lines[:HEADER_LINES] if _COMMENT.match(line)]
        if not self._lines:
            raise FootliftError(f"{path} is empty. Export it again.")
        if "\0" in self._lines[0] or self._lines[0].startswith("PK\x03"):
            raise FootliftError(f"{path} is not a text table. Save it as CSV.")
        self.separator = _separator(self._lines[-30:])
        self._decimal_marks: set[str] = set()
        self._cell_units: dict[int, str] = {}
        self._is_unit: Callable[[str], bool] = lambda _: False

    def __len__(self) -> int:
        return len(self._lines)

    def keep_section(self, name: str) -> list[str]:
        """Vicon writes several tables into one file, each under its name and its rate. Returns the others."""
        if not any(line[: len(name) + 1].lower().lstrip('"').startswith(name) for line in self._lines):
            return []
        words = [index for index, line in enumerate(self._lines[:-1]) if line.lstrip('"')[:1].isalpha()]
        starts = [
            n for n in words if len(self.row(n)) == 1 and list(map(is_number, self.row(n + 1))) == [True]
        ]
        if (own := next((start for start in starts if self.keys(start) == [key(name)]), None)) is None:
            return []
        others = [self.row(start)[0][:30] for start in starts[:10] if start != own]
        rows = slice(own, next((start for start in starts if start > own), len(self)))
        self._lines, self._numbers = self._lines[rows], self._numbers[rows]
        return others

    def take_units_from_cells(self, is_unit: Callable[[str], bool]) -> dict[int, str]:
        """The unit of each column whose cells are written as `12.5 uV`. From now on they read as numbers."""
        self._is_unit = is_unit
        rows = (self.row(index) for index in (len(self) // 2, len(self) - 1))
        for column, cells in enumerate(zip(*rows, strict=False)):
            units = {found[2] if found else "" for found in map(_WITH_UNIT.fullmatch, cells)} - {""}
            if units and is_unit(min(units)):
                self._cell_units[column] = min(units)
        return self._cell_units

    def line(self, index: int) -> str:
        return self._lines[index].lstrip("\ufeff").rstrip("\x1a")

    def commas_may_be_decimal(self, index: int) -> bool:
        return self.separator == "," and "." not in self._lines[index]

    def row(self, index: int) -> list[str]:
        cells = [cell.strip() for cell in self._split(index)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def keys(self, index: int) -> list[str]:
        return [key(cell) for cell in self.row(index)]

    def head(self) -> range:
        return range(min(len(self), HEADER_LINES))

    def where(self, index: int) -> str:
        return f"{self.path}, line {self._numbers[index] + 1}"

    def header(self, *wanted: Sequence[str]) -> tuple[int, list[int]]:
        """The first row that has one name from each group, and the columns of those names."""
        for index in self.head():
            keys = self.keys(index)
            found = [[n for n, name in enumerate(keys) if name in map(key, names)] for names in wanted]
            for names, columns in zip(wanted, found, strict=True):
                if all(found) and len(columns) > 1:
                    raise FootliftError(f"{self.where(index)} has two columns for {names[0]}. Keep one.")
            if all(found):
                return index, [columns[0] for columns in found]
        names_wanted = ", ".join(names[0] for names in wanted)
        raise FootliftError(f"{self.path} has no header with the columns {names_wanted}. Add one.")

    def cell(self, index: int, column: int) -> str:
        return "".join(self.row(index)[column : column + 1])

    def numbers(
        self, first: int, columns: Sequence[int], gaps: bool = False, width: int = 0
    ) -> NDArray[np.float64]:
        """Rows by columns, from the row below the header to the end. With `gaps`, an empty cell is NaN.

        `width` is the number of columns, if no row of names gives it.
        """
        values = np.empty((len(self) - first, len(columns)))
        # A row of units may be shorter than the names, and a title is no header at all.
        above = [n for n in range(max(first - 3, 0), first) if not self._lines[n].startswith("%")]
        if not width and first < len(self):
            width = max(len(self._split(index)) for index in above or [first])
        for start in range(first, len(self), _CHUNK_ROWS):
            rows = range(start, min(start + _CHUNK_ROWS, len(self)))
            values[start - first : rows.stop - first] = self._chunk(rows, columns, width)
        bad = np.isinf(values) if gaps else ~np.isfinite(values)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise FootliftError(
                f"{self.where(first + row)} has no number in column {columns[column] + 1}. Fill it in."
            )
        return values

    def number(self, index: int, cell: str) -> float:
        text = cell.strip().replace("−", "-")
        if text.lower() in _MISSING:
            return math.nan
        if not is_number(text):
            raise FootliftError(f"{self.where(index)}: {text[:30]!r} is not a number. Correct it.")
        self._decimal_marks |= {mark for mark in ".," if mark in text}
        if len(self._decimal_marks) > 1 or (self.separator == "," and _GROUPED.fullmatch(text)):
            raise FootliftError(
                f"{self.where(index)}: the mark in {text[:30]!r} could be a decimal or a thousands mark. "
                "Save the table with one decimal mark and no thousands marks."
            )
        return float(text.replace(",", "."))

    def _chunk(self, rows: range, columns: Sequence[int], width: int) -> NDArray[np.float64]:
        picked, needed = [], max(columns) + 1
        for index in rows:
            cells = self._split(index)
            if any(cell.strip() for cell in cells[width:]):
                commas = "If its commas are decimal marks, save it with semicolons between the cells."
                remedy = commas if self.commas_may_be_decimal(index) else "Give each column a name."
                raise FootliftError(f"{self.where(index)} has more cells than the header. {remedy}")
            cells += [""] * (needed - len(cells))
            picked.append([cells[column].strip() or "nan" for column in columns])
        if (plain := self._plain_numbers(picked)) is not None:
            return plain
        return np.array([[self.number(n, cell) for cell in row] for n, row in zip(rows, picked, strict=True)])

    def _plain_numbers(self, rows: list[list[str]]) -> NDArray[np.float64] | None:
        """Many times faster than a cell at a time, which is left to find the line that is at fault."""
        text = "\n".join("\n".join(row) for row in rows)
        marks = self._decimal_marks | {mark for mark in ".," if mark in text}
        if len(marks) > 1 or self.separator in marks:
            return None
        try:
            values = np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
        except ValueError:
            return None
        self._decimal_marks = marks
        return values.reshape(len(rows), -1)

    def _split(self, index: int) -> list[str]:
        cells = self._cells(index)
        for column, unit in self._cell_units.items():
            found = _WITH_UNIT.fullmatch(cells[column].strip()) if column < len(cells) else None
            if found and (found[2] == unit or key(found[2]) == key(unit)):
                cells[column] = found[1]
            elif found and self._is_unit(found[2]):
                raise FootliftError(
                    f"{self.where(index)}: column {column + 1} has cells in {found[2]} and in {unit}. "
                    "Write each column in one unit."
                )
        return cells

    def _cells(self, index: int) -> list[str]:
        line = self.line(index)
        if self.separator == " ":
            line = line.strip()
        elif '"' not in line:
            return line.split(self.separator)
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise FootliftError(f"{self.where(index)} is not a row of a table. Save it as CSV.") from error


def key(name: str) -> str:
    """A name without its case, spaces and punctuation, so that `Time (s)` is `time_s`."""
    return re.sub(r"[\W_]+", "", name.lower().replace("µ", "u").replace("μ", "u"))


def is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return False
    return True


def _separator(last_lines: list[str]) -> str:
    bare = [_QUOTED.sub("", line).strip(" ") for line in last_lines]
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in bare) > len(bare):
            return separator
    return " " if all(" " in line for line in bare) else ";"
