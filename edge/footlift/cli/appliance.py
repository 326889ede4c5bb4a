"""Looking after an installed unit: `doctor`, `backup` and `restore`."""

from pathlib import Path
from typing import Annotated

import typer

from footlift.appliance.findings import Verdict
from footlift.cli.options import Data
from footlift.errors import FootliftError
from footlift.folder import INSTALLED_ROOT, DataFolder
from footlift.texts import in_english

REPORT_VERSION = 1
Archive = Annotated[Path, typer.Argument(metavar="FILE.zip")]


def doctor(
    data: Data = INSTALLED_ROOT,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    benchmark: Annotated[
        bool, typer.Option("--benchmark", help="Instead, time frames and pulses in a simulation.")
    ] = False,
) -> None:
    """Check the installation. It only reads, so it is safe while the unit is in use."""
    from footlift.appliance.doctor import run_checks

    if data != INSTALLED_ROOT and not data.is_dir():
        raise FootliftError(f"There is no folder {data}. Check the name.")
    if benchmark:
        from footlift.cli.benchmark import run_benchmark

        findings = run_benchmark(DataFolder(data))
    else:
        findings = run_checks(DataFolder(data))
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


def backup(archive: Archive, data: Data = INSTALLED_ROOT) -> None:
    """Write the data folder to one new file: configuration, patients, models, recordings, audit trail."""
    from footlift.appliance.backup import back_up

    manifest = back_up(DataFolder(data), archive)
    print(f"Wrote {len(manifest.files)} files to {archive} ({archive.stat().st_size / 1e6:.1f} MB).")


def restore(archive: Archive, data: Data = INSTALLED_ROOT) -> None:
    """Put a backup into the data folder of a stopped unit. It raises no limit, and what was there is kept."""
    from footlift.appliance.restore import restore as restore_into

    done = restore_into(archive, DataFolder(data))
    print(f"Restored {len(done.manifest.files)} files, backed up on {done.manifest.created[:10]}.")
    if done.replaced:
        print(f"What was there before is in {done.replaced}.")
    print("Restored comfort maxima count as not measured.")
    _print_list("Held back, or to be checked:", done.held_back)
    devices = [f"{device.name} ({device.kind}, paired on {device.paired[:10]})" for device in done.paired]
    _print_list("Paired again. Revoke on the page any that should not be:", devices)
    if done.uncommissioned:
        print("The backup's commissioning is not this unit's present one. Run 'footlift commission'.")


def _print_list(heading: str, lines: list[str]) -> None:
    if lines:
        print(heading, *lines, sep="\n  ")
