"""Tables that a spreadsheet can open safely."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

Cell = str | float | None


def encode_csv(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_written(cell) for cell in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        text = " ".join(cell.split())
        # A spreadsheet would run these as formulas, and one that splits at semicolons finds more cells.
        # One that begins with a space is text already.
        return re.sub(r"(^|;)(?=[-=+@])", r"\1'", text)
    return "" if cell is None or math.isnan(cell) else f"{cell:.10g}"
