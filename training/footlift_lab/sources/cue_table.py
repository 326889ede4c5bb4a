"""Cues from a small table, for a file that has none of its own."""

import itertools
import math
from pathlib import Path

from footlift.errors import FootliftError
from footlift.store.recordings.cues import Cue, parse_cue
from footlift_lab.tables import Table, key

MAX_BYTES = 1_000_000
_START = ("start_s", "start", "onset_s", "onset", "start (seconds)")
_DURATION = ("duration_s", "duration", "duration (seconds)")
_END = ("end_s", "end", "stop_s", "stop", "end (seconds)")
_MOVEMENT = ("movement", "cue", "label", "annotation", "description", "trial_type")
_SLACK_S = 0.01  # Times are typed to a few decimals.


def read_cues(path: Path, duration_s: float) -> list[Cue]:
    table = Table(path, MAX_BYTES)
    header, (start, length, movement) = table.header(_START, _DURATION + _END, _MOVEMENT)
    gives_end = table.keys(header)[length] in map(key, _END)
    level = table.keys(header).index("level") if "level" in table.keys(header) else None
    cues = []
    for index, (start_s, second_s) in enumerate(table.numbers(header + 1, [start, length]), header + 1):
        text = table.cell(index, movement) + ("" if level is None else _level(table, index, header, level))
        length_s = second_s - start_s if gives_end else second_s
        cue = parse_cue(float(start_s), float(length_s), text, table.where(index))
        if cue.start_s < 0 or cue.start_s + cue.duration_s > duration_s + _SLACK_S:
            raise FootliftError(
                f"{table.where(index)}: the cue lies outside the recording, which lasts {duration_s:g} s. "
                "Give times in seconds from its first sample."
            )
        cues.append(cue)
    if not cues:
        raise FootliftError(f"{path} lists no cues. Add a row for each.")
    for earlier, later in itertools.pairwise(sorted(cues)):
        if later.start_s < earlier.start_s + earlier.duration_s - _SLACK_S:
            raise FootliftError(
                f"{path}: the cues at {earlier.start_s:g} s and {later.start_s:g} s overlap. Shorten one."
            )
    return sorted(cues)


def _level(table: Table, index: int, header: int, column: int) -> str:
    cell = table.cell(index, column)
    value = table.number(index, cell.rstrip("%"))
    if math.isnan(value):
        return ""
    if value and "%" not in cell + table.cell(header, column):
        raise FootliftError(f"{table.where(index)}: the level {cell[:20]!r} has no unit. Write it as 40%.")
    return f" {value:g}%"
