"""What the rows above a table's samples say of its columns: their names, units, rates and sensors."""

import itertools
import re
from typing import NamedTuple

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Channel, is_voltage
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
_OPENBCI_CHANNELS = (16, 8, 4)
_LONGEST_CELL = 300


class Header(NamedTuple):
    first: int  # The row of the first samples.
    channels: list[Channel]  # One for each column.
    ragged: bool  # Each sensor's columns end when its samples do.


def read_header(table: Table) -> Header:
    first = _first_samples(table)
    above = [[cell[:_LONGEST_CELL] for cell in table.row(index)] for index in range(first)]
    width = len(table.row(first))
    rates_hz: list[float | None] = []
    units: list[str] = []
    while len(above) > 1:
        if _all_match(_RATE, above[-1]):
            rates_hz = [_rate_hz(_RATE.fullmatch(cell)) for cell in above[-1]]
        elif not units and any(is_voltage(_bare(cell)) or key(cell) in ("s", "ms") for cell in above[-1]):
            units = list(map(_bare, above[-1]))
        elif not _all_match(_INTERVAL, above[-1]):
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
    if above and above[0][0].lower().startswith("%openbci"):
        channels = _openbci(channels, has_names)
    return Header(first, channels, bool(rates_hz) or any(map(_RATE_IN_NAME.search, names)))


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


def _openbci(channels: list[Channel], has_names: bool) -> list[Channel]:
    """It writes microvolts after a counter. Its times are when the packets arrived, and no sample clock."""
    count = next((count for count in _OPENBCI_CHANNELS if count + 4 <= len(channels)), len(channels) - 1)
    return [
        each._replace(unit="uV")
        if ("exg" in key(each.label) if has_names else 1 <= column <= count)
        else each._replace(unusable="not one of OpenBCI's electrodes")
        for column, each in enumerate(channels)
    ]
