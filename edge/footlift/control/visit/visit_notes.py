"""What the unit itself adds to a visit's notes. A notebook that cannot be written holds nothing up."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from footlift.control.jobs import Jobs
from footlift.control.visit.visit import Visit
from footlift.folder import DataFolder
from footlift.store.patients.notes import FINE, Tried, VisitNote, amend_today


class VisitNotes:
    def __init__(self, folder: DataFolder, jobs: Jobs, visit: Visit) -> None:
        self._folder, self._jobs, self._visit = folder, jobs, visit
        self._given_s = self._peak_ma = 0.0  # Since pulses became possible.

    def pulsed(self, period_s: float, current_ma: float) -> None:
        self._given_s += period_s
        self._peak_ma = max(self._peak_ma, current_ma)

    def disarmed(self, comfort_movement: str | None) -> None:
        """Note the pulses that were given. Skin that was fine before them has to be looked at again."""
        given = round(self._given_s, 1), round(self._peak_ma, 1)
        tried = (Tried(comfort_movement, *given),) if comfort_movement else ()

        def after_pulses(note: VisitNote) -> VisitNote:
            skin = "" if note.skin_after == FINE else note.skin_after
            return replace(note, skin_after=skin, comfort=note.comfort + tried)

        if self._given_s:
            self._amend(after_pulses)
        self._given_s = self._peak_ma = 0.0

    def fault(self, code: str) -> None:
        self._amend(lambda note: replace(note, faults=tuple(dict.fromkeys((*note.faults, code)))))

    def _amend(self, change: Callable[[VisitNote], VisitNote]) -> None:
        if patient_id := self._visit.patient_id:
            write = partial(amend_today, self._folder, patient_id, self._visit.settings.side, change)
            self._jobs.run(write, lambda _: None, lambda _: None)
