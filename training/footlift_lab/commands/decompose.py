"""`footlift-lab decompose`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footlift.errors import FootliftError
from footlift.files import write_atomically
from footlift_lab.commands.options import Channels, Columns, Cues, Rate, Unit, check_outputs, check_suffix
from footlift_lab.commands.progress import stages

if TYPE_CHECKING:
    from footlift_lab.motor_units.signal import Emg
    from footlift_lab.motor_units.trains import Train

_COMPANIONS = ("-units.csv", "-rates.csv", "-potentials.csv", ".png")


def decompose(
    recording: Annotated[Path, typer.Argument(help="EDF, BDF, OTBioLab .mat, .otb+ or .otb4, or CSV.")],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Gets a row per discharge.")],
    min_pnr: Annotated[float, typer.Option(metavar="DB", help="The least pulse-to-noise ratio.")] = 35.0,
    edited: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Take these discharges, and do not search.")
    ] = None,
    start: Annotated[float, typer.Option(metavar="S", help="Where to begin.")] = 0.0,
    end: Annotated[float | None, typer.Option(metavar="S", help="Where to stop.")] = None,
    channels: Channels = "",
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
    cues: Cues = None,
) -> None:
    """Find motor units, with their rates, task modulation and action potentials."""
    from footlift.spreadsheet import encode_csv
    from footlift.store.recordings.channels import MAX_CHANNELS
    from footlift_lab.motor_units import output
    from footlift_lab.motor_units.figures import describe_units
    from footlift_lab.motor_units.signal import read_emg
    from footlift_lab.reference import levels_by_movement, reference_path
    from footlift_lab.sources import SourceOptions, open_recording

    check_suffix(out, ".csv")
    outputs = [out, *(out.with_name(out.stem + ending) for ending in _COMPANIONS)]
    check_outputs(outputs, [recording, cues])
    if math.isnan(min_pnr):
        raise FootliftError("--min-pnr must be a number. Give it in decibels, such as 30.")
    with open_recording(
        recording, SourceOptions(channels, rate, unit, cues, columns), MAX_CHANNELS
    ) as opened:
        emg = read_emg(opened, start, end)
        remark = ""
        references = levels_by_movement(reference_path(opened))
        if (tracks := opened.tracks()) and tracks["pulses"].any():
            remark = "The recording holds stimulation, whose artefacts can pass for a unit."
    trains = output.read_discharges(edited, emg) if edited else _search(emg, min_pnr)
    units = describe_units(emg, trains, references)
    tables = [output.discharge_rows(units), output.unit_rows(units)]
    tables += [output.rate_rows(units, emg), output.potential_rows(units, emg)]
    contents = [*map(encode_csv, tables), output.plot_units(units, emg, references)]
    for path, content in zip(outputs, contents, strict=True):
        write_atomically(path, content)
    for each in units:
        print(f"Unit {each.number}: {len(each.times_s)} discharges, {each.quality}")
    print(f"Wrote {len(units)} units to {out}, with their figures and plot beside it. {remark}".strip())


def _search(emg: "Emg", min_pnr_db: float) -> dict[int, "Train"]:
    from threadpoolctl import threadpool_limits

    from footlift_lab.motor_units.search import find_units

    # One thread, so that the rounding, and with it the units, do not depend on the number of cores.
    with threadpool_limits(1), stages() as stage:
        stage("Decomposing", 0)
        found = find_units(emg.samples_uv, emg.rate_hz, lambda share: stage("Decomposing", share))
    if weaker := [unit.pnr_db for unit in found if unit.pnr_db < min_pnr_db]:
        print(
            f"Left out {len(weaker)} units of {min(weaker):.1f} to {max(weaker):.1f} dB. "
            f"A --min-pnr below {min_pnr_db:g} keeps them."
        )
    return dict(enumerate((unit.train for unit in found if unit.pnr_db >= min_pnr_db), 1))
