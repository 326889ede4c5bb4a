"""The live page, the state in every page's header, and STOP."""

from typing import Any

from flask import Blueprint, render_template, request
from werkzeug.exceptions import Forbidden

from footlift.movements import MOVEMENTS, position
from footlift.protocol.events import Status
from footlift.settings.patient import drawn, unflatten
from footlift.therapy.tasks import TASKS
from footlift.web.pages.look import KIND_NAMES, minutes
from footlift.web.site import back_to, site

routes = Blueprint("live", __name__)


@routes.get("/")
def show() -> str:
    return render_template("live.html")


@routes.get("/live")
def view() -> dict[str, Any]:
    """What the page's script puts in place, ready to show."""
    now = site().control.recent_status()
    settings, task = unflatten(now.settings), now.task
    cued = task is not None and task.duration_s is not None
    return {
        "tone": "fault" if now.fault else "armed" if now.armed or now.comfort else "disarmed",
        "stimulating": now.state == "stimulating",
        "cursor": drawn(settings, *now.cursor),
        "reference": drawn(settings, *position(task.movement, task.level)) if task and cued else None,
        "texts": _texts(now) | {settings.of(movement).direction: movement for movement in MOVEMENTS},
        "checklist": [[check.title, check.missing] for check in now.checklist],
    }


@routes.post("/stop")
@back_to("live.show")
def stop() -> str:
    """Guarded by the browser's word on where the form was, since a form's token can go stale."""
    if request.origin != f"https://{request.host}":
        raise Forbidden("This request came from another site. Use STOP on the unit's own page.")
    site().control.stop()
    return "Stopped and disarmed."


def _texts(now: Status) -> dict[str, str]:
    state = "ARMED" if now.armed else "COMFORT TEST" if now.comfort else "Disarmed"
    return {
        "state": "FAULT" if now.fault else state,
        "simulated": "Simulation" if now.simulated else "",
        "patient": now.patient or "No patient",
        "fault": now.fault or "",
        "notice": now.notice or "",
        "warning": now.hold_warning or (now.model and now.model.warning) or "",
        "prompt": now.task.prompt if now.task else "",
        "task": _task(now),
        "model": f"{KIND_NAMES.get(now.model.kind, now.model.kind)} {now.model.id}" if now.model else "None",
        "probe": now.signal_problem or now.probe.capitalize(),
        "decoded": (now.decoded or "nothing").capitalize(),
        "burst": now.state.capitalize() if now.armed or now.comfort else "Off",
        "current": ("On" if now.current_ma else "Off") if now.by_dial else f"{now.current_ma:.1f} mA",
        "lost": str(now.lost_samples),
    }


def _task(now: Status) -> str:
    if now.task is None:
        return "None"
    whole = f" of {minutes(now.task.duration_s)}" if now.task.duration_s else ""
    return f"{TASKS[now.task.name].title}, {minutes(now.task.elapsed_s)}{whole}"
