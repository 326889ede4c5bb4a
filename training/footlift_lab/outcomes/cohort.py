"""Finding the patients in any number of folders. Whatever is there twice counts once."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from footlift.errors import FootliftError
from footlift.files import read_json
from footlift.settings.assessments import OF_THE_PATIENT
from footlift.store.patients.notes import Notebook, Reading, read_notebook
from footlift.store.patients.patient_files import REPLACED
from footlift.store.recordings import summaries
from footlift.store.recordings.summaries import Summary
from footlift_lab.kinematics.result import ENDING, Motion, load_motions
from footlift_lab.report.inputs import ReportInputs, entry_of, read_each
from footlift_lab.report.page import counted
from footlift_lab.report.summary import with_angles
from footlift_lab.sources import SourceOptions

Stage = Callable[[str, float], None]
_LEFT_BY_PULL = {
    ".old": "is not used. If that ID was erased and used again, move the first patient's recordings away.",
    ".outdated": "shows that the unit could not read these notes, so later assessments may be missing.",
}
_SET_ASIDE = (REPLACED, "damaged", "run")


@dataclass(frozen=True)
class Person:
    id: str
    notebook: Notebook
    summaries: list[Summary]  # Oldest first, with any angles from `kinematics` among their repetitions.

    @property
    def is_simulated(self) -> bool:
        starts = (each.start for each in self.summaries)
        return any(each.simulated for each in starts) or any(
            each.simulated for each in self.notebook.readings
        )


@dataclass(frozen=True)
class Cohort:
    people: list[Person]
    warnings: list[str]


def read_cohort(folders: Sequence[Path], angles: Sequence[Path], stage: Stage) -> Cohort:
    files, warnings = _files(folders), list[str]()
    stored = {
        kind: [path for path in files if _is_in(path, kind)] for kind in ("notes", "patients", "recordings")
    }
    notebooks: dict[str, list[Notebook]] = defaultdict(list)
    for path in stored["notes"]:
        try:
            notebook = read_notebook(path)
            notebooks[notebook.patient.lower()].append(notebook)
        except FootliftError as error:
            warnings.append(f"A patient's assessments are left out. {error}")
    runs = _runs(
        stored["recordings"], [path for path in files if path.suffix.lower() == ".edf"], stage, warnings
    )
    motions = _motions([*angles, *(path for path in files if path.name.endswith(ENDING))], runs, warnings)
    names = [path.stem for path in stored["patients"]] + [each.start.patient or "" for each in runs]
    names += [each.patient for own in notebooks.values() for each in own]
    people = []
    for key, name in sorted({name.lower(): name for name in names if name}.items()):
        own = [with_angles(each, motions) for each in runs if (each.start.patient or "").lower() == key]
        if merged := _merged(name, notebooks[key], warnings):
            people.append(Person(name, merged, own))
    if not people:
        none = f"There is no patient in {', '.join(map(str, folders))}."
        raise FootliftError(none, *warnings[-1:], "Name a unit's data folder, or the one that 'pull' fills.")
    warnings += [
        f"{path} {_LEFT_BY_PULL[path.suffix]}"
        for path in files
        if path.parent.name == "notes" and path.suffix in _LEFT_BY_PULL
    ]
    return Cohort(people, warnings)


def _is_in(path: Path, folder: str) -> bool:
    return path.parent.name == folder and path.suffix == ".json" and not path.name.endswith(ENDING)


def _files(folders: Sequence[Path]) -> list[Path]:
    found: set[Path] = set()
    for folder in folders:
        if not folder.is_dir():
            raise FootliftError(
                f"{folder} is not a folder. Name a unit's data folder, or a pulled copy of one."
            )
        for root, within, names in os.walk(folder.resolve(), onerror=_refuse):
            within[:] = [name for name in within if name not in _SET_ASIDE and not name.startswith(".")]
            found |= {Path(root, name) for name in names if not name.startswith(".")}
    return sorted(found)


def _refuse(error: OSError) -> None:
    """`os.walk` would pass over a folder that it cannot read, and patients with it."""
    raise error


def _runs(stored: list[Path], recordings: list[Path], stage: Stage, warnings: list[str]) -> list[Summary]:
    """A unit keeps each recording's scores. A pulled copy has only the recording, which is scored again."""
    found: dict[Path, Summary] = {}
    for path in stored:
        try:
            found[path.with_suffix(".edf")] = read_json(path, Summary, summaries.VERSION)
        except FootliftError as error:
            if not path.with_suffix(".edf").exists():
                warnings.append(f"Left out: {error}")
    if unscored := [path for path in recordings if path not in found]:
        try:
            entries, failures = read_each(ReportInputs(unscored, SourceOptions(), (), stage), entry_of)
        except FootliftError as error:
            entries, failures = [], [str(error)]
        found |= {entry.path: summary for entry in entries if (summary := entry.summary)}
        warnings += [f"Left out: {failure}" for failure in failures]
    runs = {(each.start.started, each.name): each for each in found.values()}
    return [runs[key] for key in sorted(runs)]


def _motions(paths: list[Path], runs: list[Summary], warnings: list[str]) -> list[Motion]:
    """One for each recording and source, so that a take which was analysed twice counts once."""
    found: dict[tuple[str | None, str], Motion] = {}
    for motion in load_motions(paths):
        if motion.recording not in {each.name for each in runs}:
            warnings.append(
                f"Left out: the angles of {motion.markers}, which are aligned to no recording here."
            )
        elif (first := found.setdefault((motion.recording, motion.source), motion)) != motion:
            warnings.append(
                f"{motion.recording} has two results of 'kinematics'. That of {first.markers} counts."
            )
    return list(found.values())


def _merged(name: str, notebooks: list[Notebook], warnings: list[str]) -> Notebook | None:
    """None if the units describe different people."""
    units = _by_unit(notebooks)
    facts = [_latest(name, unit).about for unit in units]
    if unlike := [
        f"{key} ({' or '.join(sorted(values.values()))})"
        for key in OF_THE_PATIENT
        if len(values := {str(own[key]).casefold(): str(own[key]) for own in facts if key in own}) > 1
    ]:
        warnings.append(
            f"{name} is left out, as this ID may be two people: the units differ in {', '.join(unlike)}. "
            "If it is one person, correct that on the unit. If not, leave one's files out of the folders."
        )
        return None
    readings = [each for own in notebooks for each in own.readings]
    merged = _latest(name, readings)
    for visit in (
        visit for own in sorted(notebooks, key=lambda own: len(own.visits)) for visit in own.visits
    ):
        merged = merged.with_visit(visit)
    kept = {each.place: each.value for each in merged.readings}
    if differing := sorted({each.place for each in readings if each.value != kept[each.place]}):
        places = ", ".join(" ".join(place).strip() for place in differing)
        warnings.append(
            f"The folders disagree on {counted(len(differing), 'reading')} of {name}: {places}. "
            "The last entered counts."
        )
    if units[1:]:
        warnings.append(f"{name} was assessed on {len(units)} units, and is taken to be one person.")
    return merged


def _by_unit(notebooks: list[Notebook]) -> list[set[Reading]]:
    """Notebooks that share a reading, down to the time of its entry, are copies from one unit."""
    units: list[set[Reading]] = []
    for own in (set(each.readings) for each in notebooks if each.readings):
        copies = [unit for unit in units if unit & own]
        units = [unit for unit in units if unit not in copies] + [own.union(*copies)]
    return units


def _latest(name: str, readings: Iterable[Reading]) -> Notebook:
    """Where copies differ, the reading that was entered last counts: the other was most likely corrected."""
    return Notebook(patient=name).with_readings(sorted(readings, key=_entered_s))


def _entered_s(reading: Reading) -> float:
    return datetime.fromisoformat(reading.entered).timestamp()
