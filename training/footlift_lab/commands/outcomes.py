"""`footlift-lab outcomes`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from footlift.files import replacing, write_atomically
from footlift_lab.commands.options import check_outputs, check_suffix
from footlift_lab.commands.progress import stages
from footlift_lab.commands.report import Kinematics, apart_from_angles


def outcomes(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="Units' data folders, or what 'pull' has filled."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Its tables go beside it, as CSV.")],
    kinematics: Kinematics = None,
) -> None:
    """A study's result: the change from baseline to end, across patients."""
    from footlift_lab.outcomes import page, tables
    from footlift_lab.outcomes.cohort import read_cohort
    from footlift_lab.outcomes.observations import DECODER
    from footlift_lab.outcomes.study import study_of
    from footlift_lab.report.page import counted, write_page

    check_suffix(out, ".html")
    folders, angles = apart_from_angles([each.expanduser() for each in folders], kinematics)
    beside = [out.with_name(f"{out.stem}-{name}.csv") for name in tables.NAMES]
    check_outputs([out, *beside], angles)
    with stages() as stage:
        study = study_of(read_cohort(folders, angles, stage))
    contents = tables.encode_tables(study)
    with replacing(out) as file:
        write_page(file, "Outcomes of the study", page.sections(study, [each.name for each in beside]))
    for path, content in zip(beside, contents, strict=True):
        write_atomically(path, content)
    for warning in study.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    for result in (each for each in study.results if each.variable.source != DECODER):
        print(page.headline(result))
    print(
        f"Wrote {out} and {len(beside)} tables beside it, from {counted(len(study.participants), 'patient')}."
    )
