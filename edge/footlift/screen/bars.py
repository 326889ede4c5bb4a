"""The bar at the top, which is on every view, and the steps of a visit at the bottom."""

from footlift import palette
from footlift.protocol.events import Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Plate, Scene, Target, Text
from footlift.screen.drawing.widgets import Look
from footlift.screen.session import Page, Session, missing
from footlift.settings.patient import LEGS
from footlift.texts import DOT, _, joined, term

STOP_WIDTH = 176
# Each step, and the entry of the checklist that ticks it.
_STEPS = {
    Page.PATIENT: "patient",
    Page.SIGNAL: "signal",
    Page.CALIBRATE: "model",
    Page.FIT: "fit",
    Page.COMFORT: "comfort",
    Page.ARM: None,
    Page.EXERCISE: None,
    Page.RESULT: None,
    Page.UNIT: None,
}
_PART_OF = {
    Page.PROGRESS: Page.PATIENT,
    Page.LEG: Page.PATIENT,
    Page.PRESET: Page.COMFORT,
    Page.TRACES: Page.SIGNAL,
    Page.FOOT: Page.SIGNAL,
    Page.REVIEW: Page.CALIBRATE,
    Page.MODELS: Page.CALIBRATE,
    Page.STORAGE: Page.UNIT,
    Page.FOOT_SENSOR: Page.UNIT,
}
_PROBE = {"live": _("signal live"), "late": _("signal late"), "absent": _("no signal")}


def top(scene: Scene, box: Box, session: Session, status: Status | None) -> None:
    scene.add(Plate(scene.whole.cut_top(box.bottom + 4)[0], palette.BAR, 0))
    stop, box = box.cut_right(STOP_WIDTH, 12)
    # The target reaches to the panel's edges, so that a hurried finger cannot miss it there.
    reach = Box(stop.x - 4, 0, scene.whole.right - stop.x + 4, stop.bottom + 2)
    scene.targets.append(Target("STOP", reach, session.stop, urgent=True))
    pressed = scene.held_s("STOP", reach) is not None
    scene.add(
        Plate(stop, palette.INK if pressed else palette.STOP),
        Text(stop, _("STOP"), theme.TITLE, palette.STOP if pressed else palette.INK, "bold", "center"),
    )
    state, box = box.inset(0, 8).cut_right(150, 12)
    widgets.pill(scene, state, *_state(status))
    if session.simulated:
        mark, box = box.cut_right(116)
        widgets.pill(
            scene, mark.inset(0, 6), _("SIMULATION"), Look(palette.SIMULATION, palette.GROUND), theme.SMALLEST
        )
    upper, lower = box.inset(4, -3).cut_top(27, 0)
    title, detail = _patient(session, status) if status else ("footlift", _("The unit's state is not known"))
    scene.add(Text(upper, title, theme.LARGE, face="bold"), Text(lower, detail, theme.SMALL, palette.MUTED))


def steps(scene: Scene, box: Box, session: Session, status: Status | None) -> None:
    scene.add(Plate(scene.whole.cut_bottom(scene.whole.bottom - box.y + 3)[0], palette.BAR, 0))
    current = _PART_OF.get(session.page, session.page)
    for number, (cell, page) in enumerate(zip(box.columns(len(_STEPS), 4), _STEPS, strict=True), 1):
        look = widgets.CHOSEN if page is current else Look(palette.BAR, palette.INK)
        widgets.surface(scene, Target(page.value, cell, session.going(page)), look)
        mark, label = cell.inset(2, 4).cut_top(21, 0)
        if page is Page.UNIT:
            scene.add(Text(mark, "⚙", theme.BODY, palette.MUTED, "symbols", "center"))
        elif status and _is_done(page, status):
            widgets.badge(scene, mark.inset(0, 1), "good")
        else:
            scene.add(Text(mark, str(number), theme.SMALL, palette.MUTED, "bold", "center"))
        scene.add(Text(label, term(page.value), theme.SMALL, align="center"))


def _is_done(page: Page, status: Status) -> bool:
    code = _STEPS[page]
    if page is Page.SIGNAL and any(contact.problem for contact in status.contacts):
        return False
    return not missing(status, code) if code else page is Page.ARM and status.armed


def _state(status: Status | None) -> tuple[str, Look] | tuple[str, Look, float]:
    if status is None:
        return _("No contact"), widgets.WARNING
    if status.armed:
        return _("ARMED"), widgets.LIVE
    if status.comfort:
        return _("OUTPUT LIVE"), widgets.LIVE
    if status.fault:
        return _("Fault: disarmed"), widgets.WARNING
    if "pulser" in status.pids and missing(status, "emergency_stop"):  # Only the pulser can read the stop.
        return _("Emergency stop is active"), widgets.WARNING, theme.SMALL
    return _("Disarmed"), Look(palette.GROUND, palette.INK, palette.RULE)


def _patient(session: Session, status: Status) -> tuple[str, str]:
    leg, percent = LEGS.get(session.settings.side), status.battery_percent
    detail = joined(leg, _PROBE[status.probe], by=DOT).capitalize()
    if percent is not None and status.probe == "live":  # There is room for only one of the two devices.
        battery = status.devices.stimulator.name + ", " + _("battery {percent}%", percent=percent)
        detail = joined(leg and leg.capitalize(), battery, by=DOT)
    return status.patient or _("No patient"), detail
