"""What the Storage page reads from the card. A thread reads it, and again only once something has changed."""

import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.screen.inputs.folder_reader import LOOK_EVERY_S
from footlift.store.inventory import Inventory, take_inventory
from footlift.store.patients.patient_files import PatientFiles, patient_files
from footlift.texts import _, joined

Asked = tuple[str | None, str]  # The active model, and the patient who may be about to be erased.


@dataclass(frozen=True)
class StorageFacts:
    asked: Asked | None = None
    changed_ns: tuple[int, ...] = ()
    inventory: Inventory | None = None
    belongings: PatientFiles | None = None
    problem: str = ""


class StorageReader:
    def __init__(self, folder: DataFolder, reader: Executor) -> None:
        self._folder = folder
        self._reader = reader
        self._facts = StorageFacts()
        self._reading: Future[StorageFacts] | None = None
        self._looked_s = -math.inf

    def stock(self, asked: Asked, now_s: float) -> StorageFacts:
        """The newest reading of the card, and never with another patient's files."""
        if self._reading is None and (asked != self._facts.asked or now_s - self._looked_s > LOOK_EVERY_S):
            self._looked_s = now_s
            self._reading = self._reader.submit(self._read, self._facts, asked)
        if self._reading and self._reading.done():
            self._facts, self._reading = self._reading.result(), None
        return self._facts if asked == self._facts.asked else replace(self._facts, belongings=None)

    def _read(self, before: StorageFacts, asked: Asked) -> StorageFacts:
        folder, (active_model, patient_id) = self._folder, asked
        try:
            places = (folder.patients, folder.models, folder.recordings)
            changed_ns = tuple(place.stat().st_mtime_ns if place.exists() else 0 for place in places)
            if (asked, changed_ns) == (before.asked, before.changed_ns):
                return before
            theirs = patient_files(folder, patient_id) if patient_id else None
            return StorageFacts(asked, changed_ns, take_inventory(folder, active_model), theirs)
        except (FootliftError, OSError) as error:
            return StorageFacts(asked, problem=joined(_("The card cannot be read."), describe(error)))
