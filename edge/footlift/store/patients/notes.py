"""What a therapist wrote down and assessed at each visit. A visit is a day by the unit's clock."""

import datetime
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from footlift.errors import FootliftError, describe
from footlift.files import decode_json, read_text, write_json
from footlift.folder import DataFolder, check_patient_id
from footlift.settings.assessments import NOT_ASSESSED, POINT, parse_readings
from footlift.settings.declarations import Value
from footlift.settings.patient import NO_SIDE
from footlift.texts import _

VERSION = 2
MAX_TEXT = 240
MAX_BYTES = 20_000_000
FINE, NOT_FINE = "fine", "not fine"
NO_NAMES = _("Use no names, and nothing else that identifies a person.")
Topic = Literal["note", "placing", "skin_before", "skin_after"]


class Tried(Struct, frozen=True):
    """The current of one search for a comfort maximum, which no recording holds."""

    movement: str
    stimulated_s: float
    peak_ma: float


class VisitNote(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    date: str
    side: str
    note: str = ""
    placing: str = ""  # Of the electrodes and the bracelet.
    skin_before: str = ""  # FINE, NOT_FINE, or empty if nobody looked.
    skin_after: str = ""
    faults: tuple[str, ...] = ()  # Codes of those that no recording holds, since no task was running.
    comfort: tuple[Tried, ...] = ()

    @property
    def shows_attendance(self) -> bool:
        """Words alone do not: they can be written on any day."""
        return bool(self.skin_before or self.skin_after or self.faults or self.comfort)


class Reading(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One value of an assessment. What is of the patient, such as the study group, has no date or side."""

    date: str
    side: str
    key: str
    value: Value  # One that was taken back stays, as NOT_ASSESSED, so that no older copy brings it back.
    entered: str
    simulated: bool = False

    def __post_init__(self) -> None:
        """A date that is none makes msgspec refuse the file."""
        if self.date:
            datetime.date.fromisoformat(self.date)
        datetime.datetime.fromisoformat(self.entered)

    @property
    def place(self) -> tuple[str, str, str]:
        return self.date, self.side, self.key


class Notebook(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    version: int = VERSION
    patient: str
    visits: tuple[VisitNote, ...] = ()  # Oldest first.
    readings: tuple[Reading, ...] = ()  # Likewise.

    @property
    def assessments(self) -> dict[tuple[str, str], dict[str, Value]]:
        """By date and side, oldest first."""
        found: dict[tuple[str, str], dict[str, Value]] = {}
        for each in self._standing():
            if each.date:
                found.setdefault((each.date, each.side), {})[each.key] = each.value
        return found

    @property
    def about(self) -> dict[str, Value]:
        """The patient's own readings."""
        return {each.key: each.value for each in self._standing() if not each.date}

    def assessed(self, date: str, side: str) -> dict[str, Value]:
        return self.assessments.get((date, side), {})

    def days_marked(self, side: str, point: str) -> list[str]:
        """A leg with no mark of this kind takes the other's, on days that it has not marked otherwise."""
        marks = [each for each in self._standing() if each.key == POINT]
        own = {each.date: each.value for each in marks if each.side == side}
        by_day = own if point in own.values() else {each.date: each.value for each in marks} | own
        return sorted(day for day, marked in by_day.items() if marked == point)

    def with_readings(self, readings: Iterable[Reading]) -> "Notebook":
        """Each replaces any that is in its place."""
        by_place = {each.place: each for each in (*self.readings, *readings)}
        return replace(self, readings=tuple(by_place[place] for place in sorted(by_place)))

    def _standing(self) -> list[Reading]:
        return [each for each in self.readings if each.value != NOT_ASSESSED]

    def at(self, date: str, side: str) -> VisitNote:
        return next(
            (each for each in self.visits if (each.date, each.side) == (date, side)), VisitNote(date, side)
        )

    def placing(self, side: str, until: str = "9999") -> str:
        """The last placing that was written down for this leg."""
        written = [each.placing for each in self._of(side) if each.placing and each.date <= until]
        return written[-1] if written else ""

    def is_sore(self, side: str) -> bool:
        """The skin was not fine when somebody last looked."""
        checks = [each for visit in self._of(side) for each in (visit.skin_before, visit.skin_after) if each]
        return checks[-1:] == [NOT_FINE]

    def _of(self, side: str) -> list[VisitNote]:
        """What was written before a leg was chosen may be about either."""
        return [each for each in self.visits if each.side in (side, NO_SIDE)]

    def with_visit(self, visit: VisitNote) -> "Notebook":
        others = [each for each in self.visits if (each.date, each.side) != (visit.date, visit.side)]
        kept = [] if visit == VisitNote(visit.date, visit.side) else [visit]
        return replace(self, visits=tuple(sorted(others + kept, key=lambda each: each.date)))


def checked(topic: Topic, text: str) -> str:
    """The text on one line, and without characters that cannot be seen."""
    words = " ".join("".join(each for each in text if each.isprintable() or each.isspace()).split())
    if len(words) > MAX_TEXT:
        raise FootliftError(_("A note has at most {text} characters. Shorten it.", text=MAX_TEXT))
    if topic.startswith("skin") and words not in (FINE, NOT_FINE, ""):
        raise FootliftError(_("The skin is either fine or not fine. Choose one."))
    return words


def notebook_path(folder: DataFolder, patient_id: str) -> Path:
    """The file's name is in lower case, since p01 and P01 are one person."""
    return folder.notes / f"{check_patient_id(patient_id).lower()}.json"


def outdated_mark(folder: DataFolder, patient_id: str) -> Path:
    """On a workstation, this file is there while the unit cannot read its own notebook."""
    return notebook_path(folder, patient_id).with_suffix(".outdated")


def load_notebook(folder: DataFolder, patient_id: str) -> Notebook:
    path = notebook_path(folder, patient_id)
    if not path.exists():
        return Notebook(patient=patient_id)
    return read_notebook(path)


def read_notebook(path: Path) -> Notebook:
    notebook = decode_json(read_text(path, MAX_BYTES), path, Notebook, VERSION)
    if notebook.patient.lower() != path.stem:  # Saving it would replace that other patient's.
        raise FootliftError(_("{path} names another patient.", path=path), _("Restore it from a backup."))
    try:
        values = (parse_readings({each.key: each.value})[each.key] for each in notebook.readings)
        readings = [replace(each, value=value) for each, value in zip(notebook.readings, values, strict=True)]
    except FootliftError as error:
        raise FootliftError(_("{path} is damaged: {error}", path=path, error=describe(error))) from error
    return replace(notebook, version=VERSION).with_readings(readings)


def save_notebook(folder: DataFolder, notebook: Notebook) -> None:
    folder.notes.mkdir(exist_ok=True)
    write_json(notebook_path(folder, notebook.patient), notebook)


def write_down(
    folder: DataFolder,
    patient_id: str,
    date: str,
    side: str,
    topic: Topic,
    text: str,
    shown: str | None = None,
) -> None:
    """`shown` is the text that the writer saw there, if they saw it."""
    notebook = load_notebook(folder, patient_id)
    changes: dict[str, object] = {topic: checked(topic, text)}
    if shown is not None and getattr(notebook.at(date, side), topic) not in (shown, changes[topic]):
        raise FootliftError(_("Someone else has written here meanwhile. Read both, then save again."))
    save_notebook(folder, notebook.with_visit(replace(notebook.at(date, side), **changes)))


def amend_today(
    folder: DataFolder, patient_id: str, side: str, change: Callable[[VisitNote], VisitNote]
) -> None:
    notebook = load_notebook(folder, patient_id)
    visit = notebook.at(datetime.date.today().isoformat(), side)
    if (changed := change(visit)) != visit:
        save_notebook(folder, notebook.with_visit(changed))
