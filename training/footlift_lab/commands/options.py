"""The options that commands share, and checking their outputs' names before time is spent on them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from footlift.errors import FootliftError
from footlift.files import check_output

_PANEL = "Other programs' files"

Channels = Annotated[
    str, typer.Option(metavar="LIST", help="Which EMG channels, such as 1-16,33-48.", rich_help_panel=_PANEL)
]
Columns = Annotated[
    str,
    typer.Option(
        metavar="NAMES",
        help="The signals that are EMG, whatever their labels, such as 'TA,GM' or 'EEG *'.",
        rich_help_panel=_PANEL,
    ),
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="If the file does not state it.", rich_help_panel=_PANEL)
]
Unit = Annotated[
    str | None, typer.Option(metavar="uV|mV|V", help="If the file does not state it.", rich_help_panel=_PANEL)
]
Cues = Annotated[
    Path | None,
    typer.Option(
        metavar="CUES.csv",
        help="A table of start_s, duration_s and movement. Otherwise NAME.cues.csv beside each file is used.",
        rich_help_panel=_PANEL,
    ),
]


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    given = [path for path in inputs if path]
    for path in outputs:
        check_output(path, given)


def check_suffix(out: Path, suffix: str) -> None:
    """Companion files are named after `out`, and must not turn out to be `out` itself."""
    if out.suffix.lower() != suffix:
        raise FootliftError(f"--out must name a {suffix} file, and {out} does not. Change its ending.")
