"""`footlift doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footlift.errors import FootliftError
from footlift.folder import INSTALLED_ROOT, DataFolder
from footlift.texts import in_english

if TYPE_CHECKING:
    from footlift.appliance.findings import Finding

REPORT_VERSION = 1


def doctor(
    data: Annotated[Path, typer.Option(metavar="DIR", help="The unit's data folder.")] = INSTALLED_ROOT,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    benchmark: Annotated[
        bool, typer.Option("--benchmark", help="Instead, time frames and pulses in a simulation.")
    ] = False,
) -> None:
    """Check the installation. It only reads, so it is safe while the unit is in use."""
    from footlift.appliance.doctor import Verdict, run_checks

    if data != INSTALLED_ROOT and not data.is_dir():
        raise FootliftError(f"There is no folder {data}. Check the name.")
    findings = _benchmark(DataFolder(data)) if benchmark else run_checks(DataFolder(data))
    failures = [finding.name for finding in findings if finding.verdict is Verdict.FAILED]
    if as_json:
        report = {"version": REPORT_VERSION, "passed": not failures, "findings": findings}
        print(in_english(report).decode())
    else:
        for finding in findings:
            print(f"{finding.verdict:8} {finding.name:19} {finding.detail}")
            if finding.remedy:
                print(f"{'':28} {finding.remedy}")
    if failures:
        raise FootliftError(f"Failed: {', '.join(failures)}. Follow the remedy given for each.")


def _benchmark(folder: DataFolder) -> list["Finding"]:
    from footlift.cli.benchmark import run_benchmark

    return run_benchmark(folder)
