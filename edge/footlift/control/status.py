"""The unit's state as one message, for every interface."""

import math
import os
from typing import Any

from footlift.control import checklist
from footlift.control.task_starter import check_to_adapt_to, interrupted
from footlift.control.unit import Unit
from footlift.control.visit import Visit
from footlift.decoding.model import Model
from footlift.loop.burst import State
from footlift.protocol.events import ComfortStatus, LinkStatus, ModelStatus, Resumable, Status
from footlift.store.patients import Patient, Provenance

NO_PATIENT_WARNING = "This model names no patient. Check that it was trained on this person."
OTHER_LEG_WARNING = "This model has served the other leg. Check that it was trained on this one."
WARN_AT_SHARE_LEFT = 0.2
SAGS_FROM_S = 0.04


def standing_of(unit: Unit) -> dict[str, Any]:
    """The fields that take longest to work out, and seldom change."""
    visit, last = unit.visit, interrupted(unit)
    return {
        "model": _model_status(visit.model, visit.patient) if visit.model else None,
        "fits": visit.fits,
        "unmeasured": {key: _how(each) for key, each in visit.unmeasured().items()},
        "unconfirmed": visit.unconfirmed(),
        "stimulated_s": visit.stimulated_s(),
        "dose_warning": _dose_warning(visit),
        "day_in_doubt": visit.day_is_in_doubt(),
        "checklist": checklist.checklist(unit),
        "display_ma": checklist.display_ma(unit),
        "last_recording": visit.last_recording,
        "resumable": last and Resumable(last.start.task, last.start.options["armed"] or last.pulses > 0),
        "adaptable": check_to_adapt_to(unit) is not None,
    }


def status_of(unit: Unit, standing: dict[str, Any] | None = None) -> Status:
    now_s = unit.clock.now_s()
    interlock, visit, signal, outcome, comfort = (
        unit.interlock,
        unit.visit,
        unit.signal,
        unit.outcome,
        unit.comfort,
    )
    # A hold's gaps are too short to show without flicker.
    holding = bool(interlock.armed and unit.task and unit.core and unit.core.hold)
    train = comfort.train if comfort else unit.delivery.last_train if holding else unit.delivery.train
    movement = unit.delivery.movement if train and not comfort else None
    pulser_pid = {"pulser": unit.pulser.report.pid} if unit.pulser.report else {}
    # The core hears of a stop with its next frame, which may never come.
    state = State.WAITING if outcome.state in (State.STIMULATING, State.LISTENING) else outcome.state
    return Status(
        **(standing or standing_of(unit)),
        armed=interlock.armed,
        fault=interlock.fault.text_with(interlock.fault_detail) if interlock.fault else None,
        fault_code=interlock.fault.name if interlock.fault else None,
        notice=unit.notices.latest,
        from_afar=unit.notices.from_afar,
        frames=signal.frames,
        lost_samples=signal.lost_samples,
        pids={"control": os.getpid(), **pulser_pid, **unit.presence.pids},
        simulated=unit.setup.simulated,
        dial_mode=unit.setup.config.dial_mode,
        ceiling_ma=unit.limits.ceiling_ma,
        probe=signal.probe(now_s),
        probe_connected=signal.connected,
        link=_link_status(unit),
        signal_problem=signal.problem(now_s),
        patient=visit.patient_id,
        revision=visit.revision,
        stimulated=interlock.permitted or visit.stimulated(),
        failed_models=tuple(visit.patient.failures),
        must_relax=interlock.armed and unit.effort.cut_off,
        task=unit.task.status() if unit.task else None,
        comfort=ComfortStatus(comfort.movement, comfort.level_ma, comfort.felt_ma, comfort.moves_ma)
        if comfort
        else None,
        training=unit.trainer.latest,
        cursor=outcome.cursor,
        decoded=movement or unit.signal.decoded,
        state=(State.STIMULATING if train else state).name.lower(),
        burst_movement=movement,
        hold_warning=_hold_warning(unit) if holding else None,
        current_ma=train.current_ma if train else 0.0,
        pulses=unit.pulser.pulses,
        settings=visit.flat_settings,
        contacts=signal.contacts(now_s),
        preferences=unit.presentation.preferences,
        foot_deg=unit.presentation.foot_deg,
        pairing=unit.pairing.status(),
    )


def _hold_warning(unit: Unit) -> str | None:
    if unit.echo.delay_s is None:
        return "No artefact seen: long gaps, so the foot may sag." if unit.delivery.is_following_on else None
    return "The link is late: long gaps, so the foot may sag." if unit.echo.delay_s > SAGS_FROM_S else None


def _link_status(unit: Unit) -> LinkStatus:
    delay_s = unit.echo.delay_s
    delay_ms = None if delay_s is None else round(1000 * delay_s)
    return LinkStatus(unit.signal.steady_share(), delay_ms, unit.echo.too_late)


def _how(provenance: Provenance | None) -> str:
    return f"{provenance.how} on {provenance.when[:10]}" if provenance else "set by an earlier release"


def _dose_warning(visit: Visit) -> str | None:
    """About the muscle that is next to reach its limit, or else one that has."""
    left_s = {name: visit.left_s(name) for name in visit.stimulated_s()}
    low = [name for name in left_s if left_s[name] < WARN_AT_SHARE_LEFT * 60 * visit.settings.daily_limit_min]
    if not low:
        return None
    name = min(low, key=lambda name: (left_s[name] <= 0, left_s[name]))
    left = "{}:{:02} of".format(*divmod(math.ceil(left_s[name]), 60)) if left_s[name] > 0 else "no"
    return f"{name.capitalize()} has {left} stimulation left today."


def _model_status(model: Model, patient: Patient) -> ModelStatus:
    info = model.info
    warning = None if info.patient else NO_PATIENT_WARNING
    if any(use.model_id == model.id for leg in patient.other_legs.values() for use in leg.model_history):
        warning = OTHER_LEG_WARNING
    return ModelStatus(
        model.id, info.kind, info.movements, info.channels, info.smoothing, warning, info.parent
    )
