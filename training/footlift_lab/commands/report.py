"""`footlift-lab report` and `footlift-lab compare`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footlift.errors import FootliftError
from footlift_lab.commands.options import Channels, Columns, Cues, Rate, Unit, check_outputs, check_suffix
from footlift_lab.commands.progress import stages

if TYPE_CHECKING:
    from footlift_lab.sources import SourceOptions

Recordings = Annotated[list[Path], typer.Argument(metavar="RECORDING...", help="Files, or folders of them.")]
Page = Annotated[Path, typer.Option(metavar="FILE.html", help="Its figures go beside it, as CSV.")]
Kinematics = Annotated[
    list[Path] | None,
    typer.Option(metavar="ANGLE.csv", help="What 'kinematics' wrote: one or more files, or a folder."),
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

    recordings, angles = apart_from_angles(recordings, kinematics)
    if patient is not None:
        own = of_patient(recordings_in(recordings), patient)
        for path in recordings:
            if path not in own and not path.is_dir() and path.suffix.lower() != ".edf":
                why = "names no patient, and is no result of 'kinematics'"
                print(f"Left out: {path} {why}.", file=sys.stderr)
        recordings = own
    write = partial(write_report, sheet_first=patient is not None)
    _make(
        write,
        recordings,
        SourceOptions(channels, rate, unit, cues, columns),
        angles,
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
    """Compare people, models and movements, pooling all visits. For change over time, use 'outcomes'."""
    from footlift_lab.compare.build import POOLS_VISITS, write_comparison
    from footlift_lab.sources import SourceOptions

    recordings, angles = apart_from_angles(recordings, kinematics)
    _make(write_comparison, recordings, SourceOptions(channels, rate, unit, cues, columns), angles, out)
    print(POOLS_VISITS)


def apart_from_angles(given: list[Path], angles: list[Path] | None) -> tuple[list[Path], list[Path]]:
    """An option takes one value, so the rest of `--kinematics *.csv` arrives among the arguments."""
    from footlift_lab.kinematics.result import result_beside

    others = [path for path in given if not result_beside(path)]
    if not others:
        raise FootliftError("These are all results of 'kinematics'. Name the recordings or their folder too.")
    return others, [*(angles or []), *(path for path in given if path not in others)]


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
    motions = load_motions(angles)
    with stages() as stage:
        failures = write(ReportInputs(paths, options, motions, stage), (out, *tables))
    for failure in failures:
        print(f"Left out: {failure}", file=sys.stderr)
    written = " and ".join(map(str, (out, *tables)))
    print(f"Wrote {written}, from {len(paths) - len(failures)} of {len(paths)} recordings.")
    if motions:
        print(f"Results of 'kinematics' that were read: {len(motions)}.")
