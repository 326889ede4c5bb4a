"""Starting tasks, and taking in their results once the recording is stored."""

import secrets
from datetime import datetime

import msgspec
from msgspec.structs import replace

from footlift import __version__
from footlift.control.running_task import RunningTask
from footlift.control.unit import Unit
from footlift.emg.muovi import FRAME_S
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.movements import MOVEMENTS, parse_movements
from footlift.protocol.events import Training
from footlift.protocol.messages import StartTask
from footlift.settings.programme import PROGRAMME
from footlift.store.audit import UNIT
from footlift.store.recorder import FREE_EXERCISE_ROOM_S, Recorder
from footlift.store.summaries import Summary, check_recording_name
from footlift.store.tracks import StartNote
from footlift.therapy.results import score_recording
from footlift.therapy.tasks import FIT_CHECK, PREPARATIONS, TASKS, TaskOptions, resumed, script_of, shaped_by


def interrupted(unit: Unit) -> Summary | None:
    """The last exercise, if it can go on: a test that was cut short, and whose cues would be the same."""
    last, settings = unit.visit.last_of_this_model(exercise=True), unit.visit.flat_settings
    if unit.task or last is None:
        return None
    same_cues = all(last.start.settings[key] == settings[key] for key in shaped_by(last.start.task))
    return last if last.start.task == "free" or (same_cues and not last.complete) else None


def check_to_adapt_to(unit: Unit) -> Summary | None:
    last = unit.visit.last_of_this_model()
    return last if last and last.start.task == FIT_CHECK and last.complete and not unit.task else None


class TaskStarter:
    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self.recorder = Recorder(
            unit.folder,
            on_closed=lambda summary: unit.jobs.post(lambda: self._stored(summary)),
            on_error=lambda reason: unit.jobs.post(lambda: self._failed(reason)),
            score=score_recording,
        )

    def start(self, request: StartTask, origin: str) -> None:
        self._begin(request, self._options(request), origin)

    def resume(self, origin: str) -> None:
        if (last := interrupted(self._unit)) is None:
            raise FootliftError("There is no task to go on with. Start one.")
        request, options = StartTask(last.start.task), resumed(last, self._unit.visit.settings)
        self._begin(request, replace(options, armed=self._unit.interlock.armed), origin)

    def _begin(self, request: StartTask, options: TaskOptions, origin: str) -> None:
        unit = self._unit
        script = script_of(request.name, options, unit.visit.settings)
        duration_s = script.frames_left * FRAME_S if script.frames_left else FREE_EXERCISE_ROOM_S
        if not self.recorder.has_room(duration_s):
            raise FootliftError("There is no room to record this task. Make room under Storage.")
        unit.end_task("Another task was started.")
        note = self._note(request.name, options)
        self.recorder.add(note)
        unit.visit.note_task(note)
        unit.begin_task(
            RunningTask(request, script, self.recorder, unit.pulser.pulses, unit.setup.config.signal.mains_hz)
        )
        unit.audit.record("task", origin, name=request.name, movements=options.movements)

    def _options(self, request: StartTask) -> TaskOptions:
        name, model = request.name, self._unit.visit.model
        if name not in TASKS:
            raise FootliftError(f"There is no task {name[:30]!r}. Choose one of: {', '.join(TASKS)}.")
        if TASKS[name].needs_model and model is None:
            raise FootliftError("This task needs a model. Activate one first.")
        if name in PREPARATIONS and self._unit.interlock.armed:
            raise FootliftError("This task runs only while disarmed. Stop first.")
        if request.form not in ("held", "alternating"):
            raise FootliftError(f"There is no form {request.form[:30]!r}. Choose held or alternating.")
        known = model.info.movements if model and name != "calibrate" else MOVEMENTS
        wanted = request.movements or self._usual(name, known)
        for movement in set(wanted) - set(known):
            raise FootliftError(f"This task cannot use {movement[:30]!r}. Choose from: {', '.join(known)}.")
        if name == PROGRAMME:
            wanted = tuple(dict.fromkeys(wanted))
        # A movement fits only if no other is taken for it, so the fit check always cues them all.
        movements = known if name == FIT_CHECK else wanted
        amends = request.amends and check_recording_name(request.amends)
        fields = {
            "movements": movements,
            "form": request.form,
            "amends": amends,
            "armed": self._unit.interlock.armed,
        }
        made = self._unit.trainer.latest
        fields["short"] = bool(model and made and made.parent and made.model_id == model.id)
        return msgspec.convert(fields | {"seed": secrets.randbits(31)}, TaskOptions)

    def _usual(self, name: str, known: tuple[str, ...]) -> tuple[str, ...]:
        if name == PROGRAMME:
            return parse_movements(self._unit.visit.settings.programme.movements)
        if name in ("free", "calibrate", "separation"):
            return known
        usable = known if name == "target" else self._unit.interlock.permitted or known
        up_and_down = tuple(movement for movement in usable if movement in MOVEMENTS[:2]) or usable
        return up_and_down[:1] if name == "sustained" else up_and_down

    def _note(self, name: str, options: TaskOptions) -> StartNote:
        visit, setup = self._unit.visit, self._unit.setup
        return StartNote(
            task=name,
            options=msgspec.to_builtins(options) | {"mains_hz": setup.config.signal.mains_hz},
            patient=visit.patient_id,
            side=None if visit.settings.side == "unset" else visit.settings.side,
            model_id=visit.model.id if visit.model else None,
            model_kind=visit.model.info.kind if visit.model else None,
            settings=visit.flat_settings,
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            simulated=setup.simulated,
            dial_mode=setup.config.dial_mode,
            footlift=__version__,
        )

    def _stored(self, summary: Summary) -> None:
        unit, start = self._unit, summary.start
        unit.visit.note_recording(summary)
        if start.task == "calibrate" and summary.complete:
            unit.trainer.request(Training(summary.name))
        if start.task == FIT_CHECK and summary.complete:
            unit.audit.record(
                "fit", UNIT, model=start.model_id, fits=summary.scores["fits"], recording=summary.name
            )

    def _failed(self, reason: str) -> None:
        self._unit.trip(Fault.STORAGE_FAILED, reason)
        self._unit.end_task(Fault.STORAGE_FAILED.words)
