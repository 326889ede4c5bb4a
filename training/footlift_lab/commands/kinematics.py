"""`footlift-lab kinematics`."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import typer

from footlift.errors import FootliftError
from footlift.files import write_atomically
from footlift_lab.commands.options import Columns, Cues, Rate, Unit, check_outputs, check_suffix


def _video(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="DeepLabCut")


def _table(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="A table of angles")


def _aligning(metavar: str, text: str) -> Any:
    panel = "Aligning (by default, cross-correlation)"
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def kinematics(
    markers: Annotated[
        Path,
        typer.Argument(metavar="TAKE.csv", help="Motive's or DeepLabCut's markers, or times and angles."),
    ],
    out: Annotated[Path, typer.Option(metavar="ANGLE.csv", help="Gets a row per frame.")],
    foot: Annotated[
        str, typer.Option(metavar="TOE,ANKLE,SHIN", help="Marker names; A+B is the point between two.")
    ] = "toe,ankle,shin",
    unaffected: Annotated[str, typer.Option(metavar="TOE,ANKLE,SHIN", help="The other foot's.")] = "",
    unaffected_file: Annotated[
        Path | None, typer.Option(metavar="MARKERS.csv", help="If the other foot was a take of its own.")
    ] = None,
    fps: Annotated[float | None, _video("N", "The video's frames per second.")] = None,
    min_likelihood: Annotated[float, _video("P", "A point that is less likely counts as hidden.")] = 0.6,
    corners: Annotated[str, _video("A,B,C", "Of a rectangle, in order: tracked points or X:Y pixels.")] = "",
    sides: Annotated[str, _video("ABxBC", "The rectangle's true sides, such as 297x210.")] = "",
    angle: Annotated[str, _table("NAME", "The ankle's column, if there are several.")] = "",
    neutral: Annotated[float | None, _table("DEG", "Its reading at neutral. By default 0, or 90.")] = None,
    lift: Annotated[
        Literal["rises", "falls"] | None, _table("rises|falls", "What the reading does as the toes lift.")
    ] = None,
    recording: Annotated[Path | None, _aligning("FILE", "The recording made meanwhile.")] = None,
    offset: Annotated[float | None, _aligning("S", "When it begins, in the markers' file.")] = None,
    sync: Annotated[str, _aligning("NAME", "The column or lamp that shows the recording pin.")] = "",
    sync_file: Annotated[Path | None, _aligning("FILE.csv", "If that column is in another table.")] = None,
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
    cues: Cues = None,
) -> None:
    """Ankle angle and range of motion from tracked markers, or from a table of angles."""
    from footlift.spreadsheet import encode_csv
    from footlift_lab.kinematics import output
    from footlift_lab.kinematics.analysis import Timing, Tracking, analyse
    from footlift_lab.kinematics.ranges import read_task
    from footlift_lab.kinematics.result import RANGES_ENDING, result_path
    from footlift_lab.sources import SourceOptions

    check_suffix(out, ".csv")
    outputs = [out, out.with_name(out.stem + RANGES_ENDING), out.with_suffix(".png"), result_path(out)]
    check_outputs(outputs, [markers, unaffected_file, recording, sync_file, cues])
    if offset is not None and (sync or not math.isfinite(offset)):
        raise FootliftError("Give either --offset, as a number of seconds, or --sync.")
    if (sync or sync_file) and not (sync and recording):
        raise FootliftError("Aligning by the recording pin needs both --sync and --recording. Give them.")
    task, patient = read_task(recording, SourceOptions("1", rate, unit, cues, columns))
    tracking = Tracking(
        foot, fps, min_likelihood, corners, sides, unaffected, unaffected_file, angle, neutral, lift
    )
    # Cues without a recording are timed on the markers' own clock.
    motion = analyse(markers, tracking, task, Timing(offset if recording else offset or 0.0, sync, sync_file))
    motion = msgspec.structs.replace(motion, recording=recording.name if recording else None, patient=patient)
    tables = map(encode_csv, (output.angle_rows(motion), output.range_rows(motion)))
    contents = [*tables, output.plot_motion(motion, task), msgspec.json.encode(motion)]
    for path, content in zip(outputs, contents, strict=True):
        write_atomically(path, content)
    print(*motion.remarks, *motion.findings(), f"Wrote {out}, with its ranges and plot beside it.", sep="\n")
