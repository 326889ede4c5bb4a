"""Starting tasks, and taking in their results once the recording is stored."""

import secrets
from datetime import datetime

import msgspec
from msgspec.structs import replace

from footlift import __version__
from footlift.control.disk import Disk
from footlift.control.output.checklist import RECORDER_BEHIND, Setup
from footlift.control.output.state_machine import Output
from footlift.control.tasks.recent_tasks import RecentTasks
from footlift.control.tasks.running_task import NO_PROGRAMME, RunningTask
from footlift.control.tasks.trainer import Trainer
from footlift.control.unit import Unit
from footlift.control.visit.foot import NOT_ALIGNED
from footlift.control.visit.visit import Visit
from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError, describe
from footlift.movements import MOVEMENTS, parse_movements
from footlift.protocol.events import Training
from footlift.protocol.messages import StartTask
from footlift.settings.programme import PROGRAMME
from footlift.store.audit import UNIT
from footlift.store.recordings.recorder import FREE_EXERCISE_ROOM_S
from footlift.store.recordings.summaries import Summary, check_recording_name
from footlift.store.recordings.tracks import FootNote, StartNote
from footlift.texts import Message, _, terms
from footlift.therapy.tasks import (
    FIT_CHECK,
    PREPARATIONS,
    RANGE,
    TASKS,
    TaskOptions,
    can_go_on,
    resumed,
    script_of,
    shaped_by,
)


class TaskStarter:
    def __init__(
        self, setup: Setup, unit: Unit, output: Output, visit: Visit, disk: Disk, trainer: Trainer
    ) -> None:
        self._setup, self._unit, self._output = setup, unit, output
        self._visit, self._disk, self._trainer = visit, disk, trainer
        self._recent = visit.selection, RecentTasks()

    @property
    def recent(self) -> RecentTasks:
        """The tasks since this patient and leg were chosen."""
        if self._recent[0] != self._visit.selection:
            self._recent = self._visit.selection, RecentTasks()
        return self._recent[1]

    @property
    def newest_model_id(self) -> str | None:
        """The model that the last training or adaptation made, if it has succeeded."""
        return self._trainer.latest.model_id if self._trainer.latest else None

    def interrupted(self) -> Summary | None:
        """The last exercise, if it can go on: a test that was cut short, and whose cues would be the same."""
        last, settings = self.recent.last_of(self._visit.who, exercise=True), self._visit.flat_settings
        if self._unit.exercise.task or last is None:
            return None
        same_cues = all(last.start.settings.get(key) == settings[key] for key in shaped_by(last.start.task))
        return last if last.start.task == "free" or (same_cues and can_go_on(last)) else None

    def check_to_adapt_to(self) -> Summary | None:
        last = None if self._unit.exercise.task else self.recent.last_of(self._visit.who)
        return last if last and last.start.task == FIT_CHECK and last.complete else None

    def start(self, request: StartTask, origin: str) -> None:
        self._begin(request, self._options(request), origin)

    def resume(self, origin: str) -> None:
        if (last := self.interrupted()) is None:
            raise FootliftError(_("There is no task to go on with. Start one."))
        request, options = StartTask(last.start.task), resumed(last, self._visit.settings)
        self._begin(request, replace(options, armed=self._output.armed), origin)

    def start_afresh(self, origin: str, notice: Message | None) -> None:
        """A recording has one patient, leg and model, so free exercise goes on in a new one, if it can."""
        exercise = self._unit.exercise
        task = exercise.task
        exercise.end_task("")
        exercise.restart_core()
        try:
            if task:
                self.start(StartTask(task.request.name), origin)
        except FootliftError as error:
            notice = notice or describe(error)
        self._unit.show_notice(notice)

    def steer(self, action: str, origin: str) -> None:
        if (task := self._unit.exercise.task) is None:
            raise FootliftError(NO_PROGRAMME)
        task.steer(action)
        self._unit.exercise.end_uncued_burst()
        self._disk.audit.record("programme", origin, action=action)

    def train(self, recording: str, movements: tuple[str, ...]) -> None:
        known = tuple(name for name in MOVEMENTS if name in movements)
        self._trainer.request(Training(check_recording_name(recording), known))

    def adapt(self) -> None:
        if (check := self.check_to_adapt_to()) is None:
            raise FootliftError(_("Adapting needs a fit check that has just been done. Run one."))
        self._trainer.request(Training(check.name, parent=check.start.model_id))

    def note_stored(self, summary: Summary) -> None:
        start = summary.start
        self.recent.note_stored(summary)
        if start.task == "calibrate" and summary.complete:
            self._trainer.request(Training(summary.name))
        if start.task == FIT_CHECK and summary.complete:
            whose = {"patient": start.patient, "leg": start.side, "recording": summary.name}
            self._disk.audit.record("fit", UNIT, model=start.model_id, fits=summary.scores["fits"], **whose)

    def _begin(self, request: StartTask, options: TaskOptions, origin: str) -> None:
        recorder, mains_hz = self._disk.recorder, self._setup.config.signal.mains_hz
        script = script_of(request.name, options, self._visit.settings)
        if recorder.is_behind:
            raise FootliftError(RECORDER_BEHIND)
        if not recorder.has_room(
            script.frames_left * FRAME_S if script.frames_left else FREE_EXERCISE_ROOM_S
        ):
            raise FootliftError(_("There is no room to record this task. Make room under Storage."))
        self._unit.exercise.end_task(_("Another task was started."))
        note = self._note(request.name, options)
        recorder.add(note)
        self.recent.note_start(note)
        self._unit.begin_task(RunningTask(request, script, recorder, self._output.pulses, mains_hz))
        self._disk.audit.record("task", origin, name=request.name, movements=options.movements)

    def _options(self, request: StartTask) -> TaskOptions:
        name, model = request.name, self._visit.model
        if name not in TASKS:
            choice = _("Choose one of: {tasks}.", tasks=", ".join(TASKS))
            raise FootliftError(_("There is no task {name!r}.", name=name[:30]), choice)
        if TASKS[name].needs_model and model is None:
            raise FootliftError(_("This task needs a model. Activate one first."))
        if TASKS[name].needs_model and (refusal := self._visit.other_layout()):
            raise FootliftError(refusal)
        if name == RANGE and not self._unit.foot.aligned:
            raise FootliftError(NOT_ALIGNED)
        if name in (*PREPARATIONS, RANGE) and self._output.armed:
            raise FootliftError(_("This task runs only while disarmed. Stop first."))
        if request.form not in ("held", "alternating"):
            form = request.form[:30]
            raise FootliftError(_("There is no form {form!r}. Choose held or alternating.", form=form))
        known = model.info.movements if model and name not in ("calibrate", RANGE) else MOVEMENTS
        wanted = request.movements or self._usual(name, known)
        for movement in set(wanted) - set(known):
            choice = _("Choose from: {movements}.", movements=terms(known))
            raise FootliftError(_("This task cannot use {name!r}.", name=movement[:30]), choice)
        if name == PROGRAMME:
            wanted = tuple(dict.fromkeys(wanted))
        # A movement fits only if no other is taken for it, so the fit check always cues them all.
        movements = known if name == FIT_CHECK else wanted
        amends = request.amends and check_recording_name(request.amends)
        fields = {"movements": movements, "form": request.form, "amends": amends, "armed": self._output.armed}
        made = self._trainer.latest
        fields["short"] = bool(model and made and made.parent and made.model_id == model.id)
        return msgspec.convert(fields | {"seed": secrets.randbits(31)}, TaskOptions)

    def _usual(self, name: str, known: tuple[str, ...]) -> tuple[str, ...]:
        if name == PROGRAMME:
            return parse_movements(self._visit.settings.programme.movements)
        if name in ("free", "calibrate", "separation"):
            return known
        usable = known if name == "target" else self._output.movements or known
        up_and_down = tuple(movement for movement in usable if movement in MOVEMENTS[:2]) or usable
        return up_and_down[:1] if name in ("sustained", RANGE) else up_and_down

    def _note(self, name: str, options: TaskOptions) -> StartNote:
        visit, setup = self._visit, self._setup
        return StartNote(
            task=name,
            options=msgspec.to_builtins(options)
            | {
                "mains_hz": setup.config.signal.mains_hz,
                "pulse_width_us": setup.config.wiring.pulse_width_us,
            },
            patient=visit.patient_id,
            side=None if visit.settings.side == "unset" else visit.settings.side,
            model_id=visit.model.id if visit.model else None,
            model_kind=visit.model.info.kind if visit.model else None,
            settings=visit.flat_settings,
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            simulated=setup.simulated,
            dial_mode=self._output.by_dial,
            footlift=__version__,
            foot=FootNote(aligned.neutral_deg) if (aligned := self._unit.foot.aligned) else None,
        )
