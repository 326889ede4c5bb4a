"""One turn of the screen: hear the unit, choose the view, describe it, and renew any held button."""

from collections.abc import Callable
from concurrent.futures import Executor

from footlift.folder import DataFolder
from footlift.protocol.events import Status
from footlift.protocol.messages import Watch
from footlift.screen import alerts, bars
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene
from footlift.screen.inputs.control_link import Link
from footlift.screen.inputs.folder_reader import FolderReader, Wanted
from footlift.screen.inputs.touches import Touches
from footlift.screen.pages import (
    arm,
    assess,
    calibrate,
    comfort,
    exercise,
    fit,
    foot,
    foot_sensor,
    models,
    notes,
    patient,
    prescribe,
    programme,
    progress,
    result,
    running,
    settings,
    signal,
    storage,
    unit,
    welcome,
)
from footlift.screen.session import Page, Session
from footlift.settings.preferences import load_preferences
from footlift.therapy.tasks import RANGE

View = Callable[[Scene, Box, Session, Status], None]
TOP_BAR = 58
_PAGES: dict[Page, View] = {
    Page.WELCOME: welcome.choose,
    Page.PATIENT: patient.choose,
    Page.NEW_PATIENT: patient.create,
    Page.LEG: patient.ask_who,
    Page.PROGRESS: progress.brief,
    Page.NOTES: notes.overview,
    Page.ASSESS: assess.overview,
    Page.SIGNAL: signal.contacts,
    Page.FOOT: foot.align,
    Page.TRACES: signal.traces,
    Page.CALIBRATE: calibrate.prepare,
    Page.REVIEW: calibrate.review,
    Page.MODELS: models.choose,
    Page.FIT: fit.verdicts,
    Page.PRESET: comfort.preset,
    Page.COMFORT: comfort.maxima,
    Page.DISPLAY: arm.display_check,
    Page.ARM: arm.checklist,
    Page.EXERCISE: exercise.choose,
    Page.PRESCRIBE: prescribe.prescribe,
    Page.SETTINGS: settings.adjust,
    Page.RESULT: result.scores,
    Page.UNIT: unit.overview,
    Page.FOOT_SENSOR: foot_sensor.choose,
}
_OF_THE_UNIT = (Page.UNIT, Page.STORAGE, Page.FOOT_SENSOR)
_WITHOUT_STEPS = (
    patient.create, arm.display_check, settings.adjust, comfort.finding, running.cues, running.exercise,
    programme.play, prescribe.prescribe, welcome.choose, notes.overview, arm.review, assess.overview,
)  # fmt: skip


class Screen:
    def __init__(self, link: Link, folder: DataFolder, worker: Executor, simulated: bool) -> None:
        self.session = Session(link, worker, simulated, load_preferences(folder))
        self.touches = Touches()
        self._folder_reader = FolderReader(folder, worker)
        self._pages = _PAGES | {Page.STORAGE: storage.Storage(folder, worker).show}

    def turn(self, whole: Box, now_s: float) -> Scene:
        session, link = self.session, self.session.link
        session.tick(now_s)
        link.turn(self._watch(), now_s)
        if link.status:
            session.follow(link.status)
        session.shelf = self._folder_reader.shelf(self._wanted(), now_s)
        scene = Scene(whole, self.touches.press(now_s), session.preferences.language)
        self._describe(scene, link.status)
        self.touches.follow(scene, now_s)
        return scene

    def _watch(self) -> Watch:
        status = self.session.link.status
        if status and status.task:
            return Watch(
                0.01
            )  # With each of the unit's ticks, which come about as often as the cursor is drawn.
        return Watch(0.05, samples=self.session.page is Page.TRACES)

    def _wanted(self) -> Wanted:
        session, status = self.session, self.session.link.status
        if status is None:
            return Wanted()
        shown = result.shown(session) if session.page is Page.RESULT else None
        return Wanted(
            status.patient,
            status.last_recording,
            shown.name if shown else None,
            session.page is Page.PROGRESS,
        )

    def _describe(self, scene: Scene, status: Status | None) -> None:
        session = self.session
        top, area = scene.whole.inset(theme.GAP, 4).cut_top(TOP_BAR, 10)
        view = self._view(status) if status else None
        if view in _WITHOUT_STEPS:
            area = area.cut_bottom(2, 0)[1]
        else:
            steps, area = area.cut_bottom(theme.TOUCH, 8)
            bars.steps(scene, steps, session, status)
        scene.view = f"{view.__module__}.{view.__name__}" if view else ""
        if view and status:
            view(scene, area, session, status)
        elif session.page is Page.UNIT:
            unit.overview(scene, area, session, None)
        else:
            alerts.unreachable(scene, area, session)
        if session.message:
            alerts.message(scene, area, session)
        bars.top(scene, top, session, status)  # Last, so that nothing can be drawn over STOP.

    def _view(self, status: Status) -> View:
        """What the unit is doing comes before the page that was asked for."""
        page = self.session.page
        if status.fault:  # One that will not clear must not bar the way to a restart, or to making room.
            return self._pages[page] if page in _OF_THE_UNIT else alerts.fault
        if status.notice and status.notice != self.session.read_notice:
            return alerts.notice
        if status.comfort:
            return comfort.finding
        if status.task and status.task.name in (*running.CUES_ONLY, RANGE):
            return running.cues
        if page not in _OF_THE_UNIT and patient.must_ask(self.session, status):
            return patient.ask_who
        arming = page in (Page.DISPLAY, Page.ARM) and not status.armed
        if status.task and page is not Page.SETTINGS and not arming:
            return programme.play if status.task.programme else running.exercise
        ready = not any(check.missing for check in status.checklist)
        return arm.review if page is Page.ARM and ready and status.review else self._pages[page]
