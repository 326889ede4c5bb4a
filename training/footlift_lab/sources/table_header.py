"""What the rows above a table's samples say of its columns: their names, units, rates and sensors."""

import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Channel, is_voltage
from footlift_lab.sources import makers
from footlift_lab.sources.samples import is_unit, stated_unit
from footlift_lab.tables import Table, is_number, key

_NUMBER = r"-?\d{1,9}(?:[.,]\d{1,12})?(?:e[-+]?\d{1,3})?"
_RATE = re.compile(rf"({_NUMBER}) ?(k?)hz", re.I)
_INTERVAL = re.compile(rf"{_NUMBER} ?s", re.I)
_RATE_IN_NAME = re.compile(rf" ?[\[(]{_RATE.pattern}[\])]", re.I)
_NAME_OF_RATE = r"(?:(?:sampl(?:e|ing)[ _]?)?(?:rate|frequency)|fs) ?(?:[\[(_](?:hz|samples/s)[\])]?)?"
_RATE_OF_ALL = re.compile(rf"[%# ]*{_NAME_OF_RATE}[ =:]*(?:({_NUMBER}) ?(k?)(?:hz)?)?", re.I)
_UNIT_OF_ALL = re.compile(r"[%# ]*units?(?: ?[=:] ?(.*))?", re.I)
_EMGWORKS = re.compile(rf"label: (.*?) sampling frequency: ({_NUMBER}) .*? unit: (\S*) domain unit", re.I)
_LONGEST_CELL = 300


class Header(NamedTuple):
    first: int  # The row of the first samples.
    channels: list[Channel]  # One for each column.
    ragged: bool = False  # Each sensor's columns end when its samples do.
    width: int = 0  # The number of columns, if no row of names gives it.
    counts: Mapping[int, makers.Counts] = {}  # By column.
    stated_rows: int = 0


def read_header(table: Table) -> Header:
    cell_units = table.take_units_from_cells(is_unit)
    first = _first_samples(table)
    above = [[cell[:_LONGEST_CELL] for cell in table.row(index)] for index in range(first)]
    header = _of_a_maker(table, above) or _of_names(table, above)
    for column, unit in cell_units.items():
        for named in header.channels[column : column + 1]:
            if named.unit and key(named.unit) != key(unit):
                raise FootliftError(
                    f"Column {column + 1} of {table.path} is headed {named.unit}, "
                    f"but its cells are in {unit}. Correct one of them."
                )
            header.channels[column] = named._replace(unit=unit)
    return header


def _of_a_maker(table: Table, above: list[list[str]]) -> Header | None:
    first = len(above)
    width, titles = len(table.row(first)), [table.separator.join(row).replace("\xa0", " ") for row in above]
    if any(title.lower().startswith("%openbci") for title in titles):
        # Some versions begin with a row of zeros, which is no sample, and may be of another width.
        last = next(row for row in reversed(above) if not _is_zeros(row))
        names = None if last[0].startswith("%") else last
        first += _is_zeros(table.row(first)) and first + 1 < len(table)
        width = len(table.row(first))
        channels = makers.openbci(titles, names, width, _rate_of_all_hz(above))
        return Header(first, channels, width=len(channels))
    channels, counts = makers.opensignals(table, first, width)
    if channels:
        return Header(first, channels, width=width, counts=counts)
    if not (channels := makers.biometrics(table, titles, width)):
        return None
    counts = {n: makers.BIOMETRICS_COUNTS for n, each in enumerate(channels) if each.unit == "counts"}
    return Header(first, channels, True, width, counts, makers.biometrics_rows(titles))


def _of_names(table: Table, above: list[list[str]]) -> Header:
    first = len(above)
    width = len(table.row(first))
    rates_hz: list[float | None] = []
    units: list[str] = []
    while len(above) > 1:
        if _all_match(_RATE, above[-1]):
            rates_hz = [_rate_hz(_RATE.fullmatch(cell)) for cell in above[-1]]
        elif not units and any(is_voltage(_bare(cell)) or key(cell) in ("s", "ms") for cell in above[-1]):
            units = list(map(_bare, above[-1]))
        elif any(map(_bare, above[-1])) and not _all_match(_INTERVAL, above[-1]):
            break
        above.pop()
    has_names = bool(above) and not above[-1][0].startswith("%") and (len(above[-1]) > 1 or width == 1)
    names = above.pop() if has_names else [f"channel {column + 1}" for column in range(width)]
    columns = itertools.zip_longest(
        names + [""] * (width - len(names)), units, rates_hz, _devices(table, above, names)
    )
    titles = [*([comment] for comment in table.comments), *above]
    of_all_hz, unit_of_all = _rate_of_all_hz(titles), _unit_of_all(titles)
    titled = {found[1]: found for row in above if (found := _EMGWORKS.match(table.separator.join(row)))}
    channels = []
    for name, unit, rate_hz, device in columns:
        name = name or ""
        if found := titled.get(name):
            unit, rate_hz = found[3], float(found[2].replace(",", "."))
        rate_hz = rate_hz or _rate_hz(_RATE_IN_NAME.search(name))
        unit = stated_unit(_RATE_IN_NAME.sub("", name)) or (unit if unit and (units or is_unit(unit)) else "")
        channels.append(Channel(name, unit or unit_of_all, rate_hz or of_all_hz, device=device or ""))
    ragged = bool(rates_hz) or any(map(_RATE_IN_NAME.search, names))
    titled_only = not has_names and any(not row[0].startswith("%") for row in above[-3:])
    if titled_only and not table.commas_may_be_decimal(first):
        # Titles may say what the columns are, in words that footlift does not know.
        unknown = [each._replace(unusable="below a title, without a row of names") for each in channels]
        return Header(first, unknown, ragged, width)
    return Header(first, makers.noraxon(channels), ragged)


def _first_samples(table: Table) -> int:
    """The first of three rows running that have numbers in most of the same places."""
    for index in table.head():
        rows = [table.row(each) for each in range(index, min(index + 3, len(table)))]
        places = [column for column, cell in enumerate(rows[-1]) if is_number(cell)]
        if all(2 * sum(is_number(row[n]) for n in places if n < len(row)) > len(places) for row in rows):
            return index + _is_numbered_header(rows[0])
    raise FootliftError(f"{table.path} has no rows of numbers. Export a row for each sample.")


def _is_numbered_header(cells: list[str]) -> bool:
    numbers = cells if is_number(cells[0]) else cells[1:]
    counting = [str(number) for number in range(len(numbers) + 1)]
    return len(cells) > 2 and numbers in (counting[:-1], counting[1:])


def _is_zeros(cells: list[str]) -> bool:
    return not any(cell.strip("0.,") for cell in cells)


def _all_match(pattern: re.Pattern[str], row: list[str]) -> bool:
    return all(pattern.fullmatch(cell) for cell in row if cell)


def _bare(unit: str) -> str:
    return unit.strip("[]() -")


def _rate_hz(found: re.Match[str] | None) -> float | None:
    """Delsys gives -1 Hz for a signal without a steady rate."""
    if not (found and found[1]):
        return None
    in_thousands = found[2] or re.fullmatch(r"[1-9][.,]\d{3}", found[1])
    rate_hz = round(float(found[1].replace(",", ".")) * (1000 if in_thousands else 1), 9)
    return rate_hz if rate_hz > 0 else None


def _devices(table: Table, above: list[list[str]], names: list[str]) -> list[str]:
    """Trigno Discover and Vicon name each sensor once, over its first column."""
    row: list[str] = []
    if len(above) > 1 and key(above[-1][0]).startswith("sensormode"):
        row = above[-2]
        if any(name and not mode for name, mode in itertools.zip_longest(row, above[-1])):
            raise FootliftError(
                f"The sensors' names in {table.path} do not line up with their columns. "
                "Take any comma out of a name."
            )
    elif above and "subframe" in map(key, names):
        row = above[-1]
    devices = [""]
    for own in (row + [""] * len(names))[: len(names)]:
        devices.append(own or devices[-1])
    return devices[1:]


def _rate_of_all_hz(rows: list[list[str]]) -> float | None:
    """It stands in its name's cell, the next, or the one below. Vicon's stands under the table's name."""
    for row, below in itertools.pairwise([*rows, []]):
        for column, cell in enumerate(row):
            if (found := _RATE_OF_ALL.fullmatch(cell)) or (len(row) == 1 and key(cell) == "devices"):
                beside = (
                    _RATE_OF_ALL.fullmatch(f"rate {each}")
                    for each in row[column + 1 : column + 2] + below[column : column + 1]
                )
                if rate_hz := next(filter(None, map(_rate_hz, (found, *beside))), None):
                    return rate_hz
    return None


def _unit_of_all(rows: list[list[str]]) -> str:
    for row, below in itertools.pairwise([*rows, []]):
        for column, cell in enumerate(row):
            if found := _UNIT_OF_ALL.fullmatch(cell):
                beside = [found[1] or "", *row[column + 1 : column + 2], *below[column : column + 1]]
                return next(filter(is_unit, beside), "")
    return ""
