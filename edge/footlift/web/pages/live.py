"""The live page, the state in every page's header, and STOP."""

import time
from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import Forbidden

from footlift.errors import FootliftError
from footlift.movements import MOVEMENTS, position
from footlift.protocol.events import Status
from footlift.settings.patient import LEGS, drawn, unflatten
from footlift.texts import joined
from footlift.therapy.tasks import TASKS
from footlift.web.pages.look import KIND_NAMES, minutes, whose
from footlift.web.site import site

routes = Blueprint("live", __name__)


@routes.get("/")
def show() -> str:
    return render_template("live.html")


@routes.get("/live")
def view() -> dict[str, Any]:
    return _view(site().control.recent_status())


@routes.post("/stop")
def stop() -> ResponseReturnValue:
    """Guarded by the browser's word on where the form was, since a form's token can go stale.

    Unlike any other form, it acts each time that it is sent, and whatever the page showed.
    """
    if request.origin != f"https://{request.host}":
        raise Forbidden("This request came from another site. Use STOP on the unit's own page.")
    if request.accept_mimetypes.best == "application/json":
        return _view(site().control.stop())
    try:
        site().control.stop()
        flash(f"Stopped and disarmed at {time.strftime('%H:%M:%S')}.", "stopped")
    except FootliftError as error:
        flash(str(error), "refused")
    return redirect(url_for("live.show"), 303)


def conditions(now: Status) -> dict[str, object]:
    """What parts of a page depend on. The templates draw them by these, and the script keeps them so."""
    return {
        "armed": now.armed,
        "busy": bool(now.armed or now.task or now.comfort),
        "whom": whose(now),
        "revision": now.revision,
        "model": now.model.id if now.model else "",
    }


def _view(now: Status) -> dict[str, Any]:
    """What the page's script puts in place, ready to show."""
    settings, task = unflatten(now.settings), now.task
    cued = task is not None and task.duration_s is not None
    return {
        "tone": "fault" if now.fault else "armed" if now.armed or now.comfort else "disarmed",
        "stimulating": now.state == "stimulating",
        "cursor": drawn(settings, *now.cursor),
        "reference": drawn(settings, *position(task.movement, task.level)) if task and cued else None,
        "texts": _texts(now) | {settings.of(movement).direction: movement for movement in MOVEMENTS},
        "checklist": [[check.title, check.missing] for check in now.checklist],
        "conditions": conditions(now),
    }


def _texts(now: Status) -> dict[str, str]:
    state = "ARMED" if now.armed else "COMFORT TEST" if now.comfort else "Disarmed"
    return {
        "state": "FAULT" if now.fault else state,
        "simulated": "Simulation" if now.simulated else "",
        "patient": now.patient or "No patient",
        "leg": LEGS.get(str(now.settings["side"]), "No leg yet") if now.patient else "",
        "dose": now.dose_warning or "",
        "intensity": "By the dial" if now.by_dial else f"{float(now.settings['intensity']) * 100:g}%",
        "repetition": _repetition(now),
        "fault": now.fault or "",
        "notice": now.notice or "",
        "warning": _warning(now) or "",
        "prompt": now.task.prompt if now.task else "",
        "task": _task(now),
        "model": f"{KIND_NAMES.get(now.model.kind, now.model.kind)} {now.model.id}" if now.model else "None",
        "probe": now.source_problem or now.signal_problem or now.probe.capitalize(),
        "decoded": (now.decoded or "nothing").capitalize(),
        "burst": now.state.capitalize() if now.armed or now.comfort else "Off",
        "current": ("On" if now.current_ma else "Off") if now.by_dial else f"{now.current_ma:.1f} mA",
        "lost": str(now.lost_samples),
    }


def _warning(now: Status) -> str | None:
    no_pulses = now.task.programme.no_pulses if now.task and now.task.programme else None
    lost = ", ".join(map(str, now.lost_electrodes))
    others = now.foot_warning or now.hold_warning or (now.model.warning if now.model else None)
    return joined(no_pulses, lost and f"Electrodes with no contact: {lost}.", others)


def _repetition(now: Status) -> str:
    if not (programme := now.task and now.task.programme):
        return ""
    place = "Set {} of {}, repetition {} of {}".format(*programme.sets, *programme.repetitions)
    return f"{place}, paused" if programme.paused else place


def _task(now: Status) -> str:
    if now.task is None:
        return "None"
    whole = f" of {minutes(now.task.duration_s)}" if now.task.duration_s else ""
    return f"{TASKS[now.task.name].title}, {minutes(now.task.elapsed_s)}{whole}"
