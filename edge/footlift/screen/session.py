"""Where the person is on the screen, and what they have chosen but not yet sent."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from footlift.errors import FootliftError, describe
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.protocol.messages import Command
from footlift.runtime.wifi import Network
from footlift.screen.drawing.scene import Action
from footlift.screen.drawing.time_plot import History
from footlift.screen.game.flight import Flight
from footlift.screen.inputs.control_link import Link
from footlift.screen.inputs.folder_reader import Shelf
from footlift.settings.patient import Settings, unflatten
from footlift.settings.preferences import Preferences
from footlift.settings.programme import PROGRAMME
from footlift.texts import _

MESSAGE_LASTS_S = 7.0


class Page(StrEnum):
    WELCOME = _("Demo")
    PATIENT = _("Patient")
    NEW_PATIENT = _("New patient")
    LEG = "Leg"
    PROGRESS = _("Progress")
    NOTES = _("Notes")
    ASSESS = _("Assessment")
    SIGNAL = _("Signal")
    FOOT = _("Foot")
    TRACES = _("Traces")
    CALIBRATE = _("Calibrate")
    REVIEW = _("Review")
    MODELS = _("Models")
    FIT = _("Fit check")
    PRESET = _("Preset")
    COMFORT = _("Comfort")
    DISPLAY = "Display check"
    ARM = _("Arm")
    EXERCISE = _("Exercise")
    PRESCRIBE = _("Prescribe")
    SETTINGS = _("Settings")
    RESULT = _("Result")
    UNIT = _("Unit")
    STORAGE = _("Storage")
    FOOT_SENSOR = _("Foot sensor")


_AFTER_TASK = {"calibrate": Page.REVIEW, "fit-check": Page.FIT}


@dataclass
class Choices:
    """They last while the patient stays the same."""

    calibrated: set[str] = field(default_factory=lambda: set(MOVEMENTS[:2]))
    form: str = "held"
    task: str = PROGRAMME
    tested: set[str] = field(default_factory=set)


@dataclass
class Scratch:
    """It lasts while the page stays the same."""

    sheet: int = 0  # Of a list that needs several, or a tab.
    picked: str = ""
    typed: str = ""
    complaint: str = ""
    day: date | None = None  # Of an assessment, if it is not today.
    explaining: bool = False
    skipped_s: float = -math.inf
    order: list[str] = field(default_factory=list)  # Of a list, which must not move under a finger.


class Session:
    def __init__(self, link: Link, worker: Executor, simulated: bool, preferences: Preferences) -> None:
        self.link = link
        self.simulated = simulated
        self.preferences = preferences  # The last that are known.
        self.sound_problem: str | None = None
        self.network = Network.UNKNOWN  # As it was when no probe was connected.
        self._worker = worker
        self._errand: Future[object] | None = None
        self.now_s = 0.0
        self.page = Page.PATIENT
        self.came_from = Page.PATIENT
        self.choices, self.scratch = Choices(), Scratch()
        self.shelf = Shelf()
        self.settings = Settings()
        self.history, self.flight = History(), Flight()
        self.after_display_check: tuple[Page, Command | None] = (Page.ARM, None)
        self.resume_once_armed = False
        self.read_notice: str | None = None
        self.message = ""
        self._message_until_s = -math.inf
        self._before: Status | None = None

    def tick(self, now_s: float) -> None:
        self.now_s = now_s
        if now_s > self._message_until_s:
            self.message = ""
        if (errand := self._errand) and errand.done():
            self._errand = None
            try:
                errand.result()
            except FootliftError as error:
                self.say(describe(error))

    def follow(self, status: Status) -> None:
        """Keep up with the unit, whoever changed it."""
        before, self._before = self._before, status
        if before is None or status.revision != before.revision:
            self.settings = unflatten(status.settings)
        if before is None:
            self.go(Page.EXERCISE if status.armed else Page.PATIENT)
        elif status.patient != before.patient:
            self.choices, self.scratch.picked = Choices(), ""
        elif before.task and not status.task:
            self.go(_AFTER_TASK.get(before.task.name, Page.RESULT))
        if status.demo and not (before and before.demo) and not status.task:
            self.go(Page.WELCOME)
        if status.task and not (before and before.task):
            self.go(self.page if status.task.name in _AFTER_TASK else Page.EXERCISE)
        if status.notice != self.read_notice:
            self.read_notice = None
        self.simulated, self.preferences = status.simulated, status.preferences
        self.history.follow(status)
        if status.task and status.task.programme:
            earlier = before.task if before else None
            if not (earlier and earlier.programme and earlier.elapsed_s <= status.task.elapsed_s):
                self.flight = Flight()
            self.flight.follow(status, status.task.programme, self.settings, self.now_s)

    def is_storing(self, status: Status) -> bool:
        """A task has ended, and what is on the shelf is from before it."""
        return status.scoring or self.shelf.wanted[:2] != (status.patient, status.last_recording)

    def go(self, page: Page) -> None:
        if page is not self.page:
            self.came_from, self.page = self.page, page
        self.scratch, self.message = Scratch(), ""
        self.resume_once_armed &= page in (Page.DISPLAY, Page.ARM)

    def back(self) -> None:
        self.go(self.came_from)

    def say(self, message: str) -> None:
        self.message, self._message_until_s = message, self.now_s + MESSAGE_LASTS_S

    def ask(self, command: Command, done: Action | None = None) -> None:
        self.link.ask(command, done, self.say)

    def send_off(self, errand: Action) -> None:
        """For what would keep the loop waiting."""
        self._errand = self._worker.submit(errand)

    def stop(self) -> None:
        self.link.tell(messages.Stop())
        if self.page is Page.DISPLAY:
            self.back()

    # Actions for controls.

    def going(self, page: Page) -> Action:
        return lambda: self.go(page)

    def asking(self, command: Command, then: Page | None = None) -> Action:
        return lambda: self.ask(command, self.going(then) if then else None)

    def turning_to(self, sheet: int) -> Action:
        return lambda: setattr(self.scratch, "sheet", sheet)

    def picking(self, name: str) -> Action:
        return lambda: setattr(self.scratch, "picked", name)


def missing(status: Status, code: str) -> str | None:
    """What the checklist says is lacking under this code."""
    return next((check.missing for check in status.checklist if check.code == code), None)


def toggling(chosen: set[str], name: str) -> Callable[[], None]:
    return lambda: chosen.symmetric_difference_update({name})
