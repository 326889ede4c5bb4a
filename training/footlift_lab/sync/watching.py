"""`retrain --watch`: a thread for each unit, and one that they share for CatBoost, which takes every core."""

import contextlib
import importlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from footlift.errors import FootliftError, describe
from footlift.protocol.schema import RecordingEntry
from footlift_lab.sync.connection import NotTrusted, UnitAway
from footlift_lab.sync.remote import Remote
from footlift_lab.sync.retraining import QUICK_KINDS, SLOW_KIND, Retraining, latest_calibrations
from footlift_lab.sync.units import PairedUnit, load_units
from footlift_lab.training.recipe import CatBoostSettings

ASK_EVERY_S = 0.25
RETRY_EVERY_S = 2.0
NOTES_EVERY_S = 2.0
END_WITHIN_S = 3.0
_SLOW_TO_IMPORT = ("sklearn.discriminant_analysis", "skl2onnx", "catboost")


class _Abandoned(Exception):
    """The watch is ending, or the patient has been calibrated again."""


class UnitWatch(threading.Thread):
    def __init__(self, unit: PairedUnit, catboost: CatBoostSettings, slow: ThreadPoolExecutor) -> None:
        super().__init__(name=unit.name, daemon=True)
        self.unit = unit
        self.ending = threading.Event()
        self._catboost = catboost
        self._slow = slow
        self._say = unit.say
        self._latest: dict[str | None, RecordingEntry] = {}
        self._taken_up: set[tuple[str, str]] = set()  # What was done to which recording, or failed for good.
        self._away: bool | None = None
        self._notes_due_s = 0.0
        self._unreadable: list[str] = []

    def run(self) -> None:
        with Remote(self.unit) as remote:
            while not self.ending.wait(RETRY_EVERY_S if self._away else ASK_EVERY_S):
                try:
                    self._turn(remote)
                except NotTrusted as error:
                    self._say(f"No longer watched. {error}")
                    return
                except FootliftError as error:
                    if not self._away:
                        self._say(f"{error} Still trying.")
                    self._away = True

    def _turn(self, remote: Remote) -> None:
        """One piece of work at most, so that a backlog never keeps a new calibration waiting for long."""
        recordings = remote.recordings()
        self._latest = latest_calibrations(recordings)
        calibrations = [each for each in self._latest.values() if ("train", each.name) not in self._taken_up]
        others = [each for each in recordings if ("pull", each.name) not in self._taken_up]
        if calibrations:
            with self._once("train", calibrations[0]):
                self._retrain(remote, calibrations[0])
        elif others:
            # A new recording comes before the check of an old copy.
            entry = min(others, key=lambda each: self.unit.recording(each.name).exists())
            with self._once("pull", entry):
                if not remote.check_copy(entry):
                    self._say(f"Pulled {remote.pull(entry).name}.")
                remote.confirm(entry)
        if time.monotonic() >= self._notes_due_s:
            try:
                remote.pull_notes()
            except OSError as error:
                raise FootliftError(f"{describe(error)}.") from error
            self._notes_due_s = time.monotonic() + NOTES_EVERY_S
        told, self._unreadable = self._unreadable, remote.unreadable()
        self._say("\n".join(each for each in self._unreadable if each not in told))
        if self._away is not False:
            self._say("Watching for calibrations.")
        self._away = False

    def _retrain(self, remote: Remote, calibration: RecordingEntry) -> None:
        """What is missing is read from the unit, so that a restart on either side repeats nothing."""
        work = Retraining(remote, calibration, self._catboost)
        if work.was_tidied:  # What a person removed is not sent again unasked.
            return
        missing = [kind for kind in QUICK_KINDS if kind not in work.offered]
        if missing or SLOW_KIND not in work.offered:
            work.pull(remote)
            for kind in missing:
                work.offer(remote, kind, self._stage(calibration))
            self._slow.submit(self._finish, work)

    def _finish(self, work: Retraining) -> None:
        with (
            contextlib.suppress(UnitAway, NotTrusted),  # The unit's own thread tells of these.
            self._once("train", work.calibration),
            Remote(self.unit) as remote,
        ):
            if SLOW_KIND not in work.offered:
                work.offer(remote, SLOW_KIND, self._stage(work.calibration))
            work.compare(remote)

    def _stage(self, calibration: RecordingEntry) -> Callable[[str, float], None]:
        def stage(_doing: str, _done: float) -> None:
            if not self._is_wanted(calibration):
                raise _Abandoned

        return stage

    def _is_wanted(self, calibration: RecordingEntry) -> bool:
        latest = self._latest.get(calibration.patient)
        return not self.ending.is_set() and latest is not None and latest.name == calibration.name

    @contextlib.contextmanager
    def _once(self, work: str, entry: RecordingEntry) -> Iterator[None]:
        """A failure is told once and ends nothing else. Work that the unit's absence cut short is redone."""
        self._taken_up.add((work, entry.name))
        try:
            yield
        except (UnitAway, NotTrusted):
            self._taken_up.discard((work, entry.name))
            raise
        except Exception as error:  # CatBoost wraps `_Abandoned` in an error of its own.
            if work == "pull" or self._is_wanted(entry):
                self._say(describe(error) if isinstance(error, OSError) else str(error) or repr(error))


def watch(root: Path, names: list[str], catboost: CatBoostSettings, keep_going: Callable[[], bool]) -> None:
    """`keep_going` paces the loop. A unit that is paired meanwhile, or paired again, is taken up."""
    units = load_units(root, names)
    for module in _SLOW_TO_IMPORT:
        importlib.import_module(module)
    watches: dict[PairedUnit, UnitWatch] = {}
    with ThreadPoolExecutor(1, "catboost") as slow:
        try:
            while True:
                for unit in watches.keys() - units:
                    watches.pop(unit).ending.set()
                for unit in set(units) - watches.keys():
                    watches[unit] = UnitWatch(unit, catboost, slow)
                    watches[unit].start()
                if not keep_going():
                    return
                if not any(each.is_alive() for each in watches.values()):
                    raise FootliftError("No unit is left to watch. Pair them again.")
                units = load_units(root, names)
        finally:
            for each in watches.values():
                each.ending.set()
            for each in watches.values():
                each.join(END_WITHIN_S)  # It may be waiting for a unit that has gone.
