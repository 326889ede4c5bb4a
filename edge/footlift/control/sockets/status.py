"""The unit's state, for every interface: a small live part, and the rest."""

import math
import os
from typing import Any

from msgspec.structs import asdict

from footlift.clock import Clock
from footlift.control.commands.foot_choice import FootChoice
from footlift.control.commands.pairing import Pairing
from footlift.control.commands.screen_state import ScreenState
from footlift.control.output.checklist import Setup
from footlift.control.output.comfort import Comfort
from footlift.control.output.disarming import Watched
from footlift.control.tasks.task_starter import TaskStarter
from footlift.control.tasks.trainer import Trainer
from footlift.control.unit import Unit
from footlift.control.visit.visit import Visit
from footlift.decoding.model import Model
from footlift.loop.burst import State
from footlift.protocol.events import ComfortStatus, LinkStatus, Live, ModelStatus, Resumable, Status
from footlift.store.patients.patient import Patient
from footlift.texts import Message, _, capital, minutes

NO_PATIENT_WARNING = _("This model names no patient. Check that it was trained on this person.")
OTHER_LEG_WARNING = _("This model has served the other leg. Check that it was trained on this one.")
WARN_AT_SHARE_LEFT = 0.2
SAGS_FROM_S = 0.04
REST_STANDS_FOR_S = 0.25


class StatusReader:
    def __init__(
        self,
        setup: Setup,
        unit: Unit,
        tasks: TaskStarter,
        trainer: Trainer,
        pairing: Pairing,
        screen_state: ScreenState,
        foot_choice: FootChoice,
        clock: Clock,
    ) -> None:
        self._foot_choice = foot_choice
        self._setup, self._unit, self._tasks, self._trainer = setup, unit, tasks, trainer
        self._pairing, self._screen_state, self._clock = pairing, screen_state, clock
        self.edition = 0  # Counts the changes of what is not `Live`.
        self._rest: dict[str, Any] = {}
        self._rest_s = -math.inf
        self._phase: tuple[object, ...] = ()

    def read(self) -> Status:
        self._rest_s = -math.inf
        return self.whole(self.live())

    def whole(self, live: Live) -> Status:
        return Status(**asdict(live), **self._rest)

    def live(self) -> Live:
        """The rest is looked at again too, if that is due or the unit has moved on to something else."""
        now_s, unit = self._clock.now_s(), self._unit
        watched, exercise, comfort = unit.watched, unit.exercise, unit.comfort
        output, signal, delivery, outcome = watched.output, watched.signal, watched.delivery, exercise.outcome
        phase = output.state, output.fault, exercise.task
        if phase != self._phase or now_s - self._rest_s >= REST_STANDS_FOR_S:
            rest = self._read_rest(now_s)
            self.edition += rest != self._rest
            self._rest, self._rest_s, self._phase = rest, now_s, phase
        # A hold shows its last train through each gap, which is too short to show without flicker.
        holding = exercise.is_holding
        train = comfort.train if comfort else delivery.last_train if holding else delivery.train
        movement = delivery.movement if train and not comfort else None
        # The train says whether it stimulates: the core hears of a stop only with its next frame.
        state = State.WAITING if outcome.state in (State.STIMULATING, State.LISTENING) else outcome.state
        in_deg, up_deg = (None if math.isnan(each) else round(each, 1) for each in unit.foot.position)
        return Live(
            armed=output.armed,
            fault=self._setup.devices.explain(output.fault, output.fault_detail) if output.fault else None,
            fault_code=output.fault.name if output.fault else None,
            frames=signal.frames,
            lost_samples=signal.lost_samples,
            probe=signal.probe(now_s),
            signal_problem=signal.problem(now_s),
            must_relax=output.armed and exercise.effort.cut_off,
            task=exercise.task.status(output.armed) if exercise.task else None,
            comfort=_comfort_status(comfort) if comfort else None,
            cursor=outcome.cursor,
            decoded=movement or signal.decoded,
            state=(State.STIMULATING if train else state).name.lower(),
            burst_movement=movement,
            hold_warning=_hold_warning(watched) if holding else None,
            current_ma=train.current_ma if train else 0.0,
            pulses=output.pulses,
            foot_deg=up_deg,
            foot_in_deg=in_deg,
            foot_warning=unit.foot.warning,
        )

    def _read_rest(self, now_s: float) -> dict[str, Any]:
        unit, watched, last = self._unit, self._unit.watched, self._tasks.interrupted()
        output, visit, signal = watched.output, watched.visit, watched.signal
        pulser = {"pulser": output.report.pid} if output.report and not output.pulser_is_lost(now_s) else {}
        bridges = self._foot_choice.pids() | signal.source_pids
        return {
            "notice": None if unit.comfort else unit.notice,  # It would cover the held button.
            "pids": {"control": os.getpid(), **pulser, **watched.presence.pids, **bridges},
            "simulated": self._setup.simulated,
            "demo": self._screen_state.demo,
            "devices": self._setup.devices,
            "battery_percent": output.battery_percent,
            "ceiling_ma": self._setup.config.limits.ceiling_ma,
            "config": self._setup.config,
            "probe_connected": signal.connected,
            "source_problem": signal.source_problem,
            "layout": visit.layout,
            "link": _link_status(watched),
            "patient": visit.patient_id,
            "who_in_doubt": visit.who_is_in_doubt(),
            "revision": visit.revision,
            "model": _model_status(visit.model, visit.patient) if visit.model else None,
            "fits": visit.fits,
            "stimulated": output.movements if output.armed else visit.stimulated(),
            "unmeasured": visit.unmeasured(),
            "review": None if output.armed or not visit.stimulated() else visit.review(),
            "failed_models": tuple(visit.patient.failures),
            "stimulated_s": visit.stimulated_s(),
            "dose_warning": _dose_warning(visit),
            "day_in_doubt": visit.day_is_in_doubt(),
            "checklist": unit.checklist.checks(),
            "display_ma": unit.checklist.display_ma(),
            "last_recording": self._tasks.recent.last_recording,
            "scoring": watched.disk.recorder.unscored > 0,
            "resumable": last and Resumable(last.start.task, last.start.options["armed"] or last.pulses > 0),
            "adaptable": self._tasks.check_to_adapt_to() is not None,
            "training": self._trainer.latest,
            "settings": visit.flat_settings,
            "contacts": signal.contacts(now_s, visit.layout),
            "foot": unit.foot.status(),
            "lost_electrodes": unit.exercise.outcome.lost,
            "preferences": self._screen_state.preferences,
            "foot_sensor": self._foot_choice.status(),
            "pairing": self._pairing.status(),
        }


def _comfort_status(it: Comfort) -> ComfortStatus:
    seen = it.recruitment.curve, it.recruitment.threshold_ma, it.recruitment.saturated_ma
    return ComfortStatus(it.movement, it.level_ma, it.felt_ma, it.moves_ma, it.must_release, *seen)


def _hold_warning(watched: Watched) -> Message | None:
    if (delay_s := watched.echo.delay_s) is None:
        has_gaps = watched.delivery.is_following_on
        return _("No artefact seen: long gaps, so the foot may sag.") if has_gaps else None
    return _("The link is late: long gaps, so the foot may sag.") if delay_s > SAGS_FROM_S else None


def _link_status(watched: Watched) -> LinkStatus:
    delay_s = watched.echo.delay_s
    delay_ms = None if delay_s is None else round(1000 * delay_s)
    return LinkStatus(watched.signal.steady_share(), delay_ms, watched.echo.too_late)


def _dose_warning(visit: Visit) -> Message | None:
    """A warning about the muscle that is next to reach its daily limit, or else one that has."""
    left_s = {name: visit.left_s(name) for name in visit.stimulated_s()}
    low = [name for name in left_s if left_s[name] < WARN_AT_SHARE_LEFT * 60 * visit.settings.daily_limit_min]
    if not low:
        return None
    name = min(low, key=lambda name: (left_s[name] <= 0, left_s[name]))
    if left_s[name] <= 0:
        return _("{movement} has no stimulation left today.", movement=capital(name))
    left = minutes(math.ceil(left_s[name]))
    return _("{movement} has {time} of stimulation left today.", movement=capital(name), time=left)


def _model_status(model: Model, patient: Patient) -> ModelStatus:
    info = model.info
    warning = None if info.patient else NO_PATIENT_WARNING
    if any(use.model_id == model.id for leg in patient.other_legs.values() for use in leg.model_history):
        warning = OTHER_LEG_WARNING
    return ModelStatus(
        model.id, info.kind, info.movements, info.channels, info.smoothing, warning, info.parent
    )
