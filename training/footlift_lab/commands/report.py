"""`footlift-lab report` and `footlift-lab compare`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footlift_lab.commands.options import Channels, Columns, Cues, Rate, Unit, check_outputs, check_suffix
from footlift_lab.commands.progress import stages

if TYPE_CHECKING:
    from footlift_lab.sources import SourceOptions

Recordings = Annotated[list[Path], typer.Argument(metavar="RECORDING...", help="Files, or folders of them.")]
Page = Annotated[Path, typer.Option(metavar="FILE.html", help="Its figures go beside it, as CSV.")]
Kinematics = Annotated[
    list[Path] | None, typer.Option(metavar="ANGLE.csv", help="What 'kinematics' wrote. May be repeated.")
]


def report(
    recordings: Recordings,
    out: Page,
    kinematics: Kinematics = None,
    channels: Channels = "",
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
    cues: Cues = None,
    patient: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this patient, with their progress sheet first.")
    ] = None,
) -> None:
    """Report on recordings: scores, signal quality, separability and progress."""
    from footlift_lab.report.build import write_report
    from footlift_lab.report.inputs import of_patient, recordings_in
    from footlift_lab.sources import SourceOptions

    if patient is not None:
        recordings = of_patient(recordings_in(recordings), patient)
    write = partial(write_report, sheet_first=patient is not None)
    _make(
        write,
        recordings,
        SourceOptions(channels, rate, unit, cues, columns),
        kinematics or [],
        out,
        "progress",
    )


def compare(
    recordings: Recordings,
    out: Page,
    kinematics: Kinematics = None,
    channels: Channels = "",
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
    cues: Cues = None,
) -> None:
    """Compare people, models and movements with the study's statistical tests."""
    from footlift_lab.compare.build import write_comparison
    from footlift_lab.sources import SourceOptions

    _make(
        write_comparison,
        recordings,
        SourceOptions(channels, rate, unit, cues, columns),
        kinematics or [],
        out,
    )


def _make(
    write: Callable[..., list[str]],
    given: list[Path],
    options: "SourceOptions",
    angles: list[Path],
    out: Path,
    *more_tables: str,
) -> None:
    from footlift_lab.kinematics.result import load_motions
    from footlift_lab.report.inputs import ReportInputs, recordings_in

    check_suffix(out, ".html")
    paths = recordings_in(given)
    tables = [out.with_name(f"{out.stem}-{name}.csv") for name in ("figures", *more_tables)]
    check_outputs([out, *tables], [*paths, *angles, options.cues])
    with stages() as stage:
        failures = write(ReportInputs(paths, options, load_motions(angles), stage), (out, *tables))
    for failure in failures:
        print(f"Left out: {failure}", file=sys.stderr)
    written = " and ".join(map(str, (out, *tables)))
    print(f"Wrote {written}, from {len(paths) - len(failures)} of {len(paths)} recordings.")
