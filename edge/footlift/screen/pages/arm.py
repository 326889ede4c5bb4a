"""The checklist, the check of the DS8R's display, and the long press that arms."""

from footlift import palette
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Check, Status
from footlift.screen import theme, widgets
from footlift.screen.box import Box
from footlift.screen.guide import checking_display
from footlift.screen.pages import notes
from footlift.screen.scene import Action, Panel, Scene, Target, Text
from footlift.screen.session import Page, Session
from footlift.screen.widgets import PRIMARY, Offer

HOLD_TO_ARM_S = 1.5
_REVIEWING = "reviewing"
_MENDED_AT = {
    "patient": Page.PATIENT,
    "model": Page.MODELS,
    "comfort": Page.COMFORT,
    "signal": Page.SIGNAL,
    "fit": Page.FIT,
}


def checklist(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if session.scratch.picked == _REVIEWING and status.unconfirmed:
        _review_currents(scene, area, session, status)
        return
    lacking = [check for check in status.checklist if check.missing]
    advice = "Tap an open item to put it right." if lacking else "Pulses flow only while an exercise runs."
    onward = widgets.onward(session.going(Page.EXERCISE), status.armed)
    warning = notes.skin_warning(session) or status.dose_warning
    skin = [] if status.armed else notes.skin_offers(session, status, "skin_before")
    area = widgets.heading(scene, area, "Arm", advice, *skin, onward, warning=warning)
    side, listed = area.cut_right(310)
    for cell, check in zip(listed.grid(2, 5, 6), status.checklist, strict=True):
        if check.missing:
            widgets.surface(
                scene, Target(f"Mend {check.code}", cell, _mending(session, check)), widgets.WARNING
            )
        else:
            scene.add(Panel(cell, palette.CARD))
        mark, words = cell.inset(12, 3).cut_left(24, 10)
        widgets.badge(scene, mark, "bad" if check.missing else "good")
        scene.add(Text(words, check.title))
    control, words = widgets.card(scene, side, 14, 12).cut_bottom(68)
    if status.armed:
        _summary(scene, words, session, status, "Armed")
        widgets.button(scene, control, "Disarm", session.stop)
    elif lacking:
        _first_lacking(scene, words, control, session, lacking[0])
    elif status.unconfirmed:
        _summary(scene, words, session, status, "Not measured")
        widgets.button(scene, control, "Review the currents", session.picking(_REVIEWING), PRIMARY)
    else:
        _summary(scene, words, session, status, "Ready to arm")
        _arm_button(scene, control, session, status)


def _mending(session: Session, check: Check) -> Action:
    if check.code == "display":
        return checking_display(session, Page.ARM)
    if check.code in _MENDED_AT:
        return session.going(_MENDED_AT[check.code])
    return lambda: session.say(check.missing or "")


def _first_lacking(scene: Scene, words: Box, control: Box, session: Session, check: Check) -> None:
    title, body = words.cut_top(30, 6)
    scene.add(
        Text(title, "Still to do", theme.LARGE, face="bold"), Text(body, check.missing or "", anchor="top")
    )
    if check.code == "display" or check.code in _MENDED_AT:
        caption = (
            "Check the display" if check.code == "display" else f"Go to {_MENDED_AT[check.code].lower()}"
        )
        widgets.button(scene, control, caption, _mending(session, check), PRIMARY)


def _summary(scene: Scene, box: Box, session: Session, status: Status, title: str) -> None:
    heading, box = box.cut_top(30, 6)
    scene.add(Text(heading, title, theme.LARGE, face="bold"))
    settings = session.settings
    facts = {name.capitalize(): maximum_in_words(status, name) for name in status.stimulated}
    widgets.facts(scene, box, facts | {"Intensity": f"{settings.intensity:.0%}"})


def unmeasured(status: Status, movement: str) -> str | None:
    """How one of its currents was set, if not by measuring."""
    return next((how for key, how in status.unmeasured.items() if key.startswith(movement)), None)


def _span(status: Status, movement: str) -> str:
    lowest_ma, highest_ma = (status.settings[f"{movement}.{name}"] for name in ("min_ma", "max_ma"))
    return f"{lowest_ma:g} to {highest_ma:g} mA" if lowest_ma else f"up to {highest_ma:g} mA"


def maximum_in_words(status: Status, movement: str) -> str:
    highest_ma = status.settings[f"{movement}.max_ma"]
    return f"{highest_ma:g} mA, not measured" if unmeasured(status, movement) else _span(status, movement)


def _review_currents(scene: Scene, area: Box, session: Session, status: Status) -> None:
    scene.view += status.revision
    lines = [
        f"{name.capitalize()}, {_span(status, name)}: {how}"
        for name in MOVEMENTS
        if (how := unmeasured(status, name))
    ]
    accept = session.asking(messages.ConfirmCurrents(status.revision), Page.ARM)
    answers = Offer("Measure them", session.going(Page.COMFORT)), Offer("Use them", accept)
    widgets.statement(
        scene, area, "These were not measured on this leg", "\n".join(lines), *answers, alarm=True
    )


def _arm_button(scene: Scene, box: Box, session: Session, status: Status) -> None:
    def held(held_s: float) -> None:
        if held_s >= HOLD_TO_ARM_S and session.scratch.picked != "asked":
            session.scratch.picked = "asked"  # Once a press: a refusal is not to be worn down.
            resume = session.asking(messages.ResumeTask(), Page.EXERCISE)
            session.ask(messages.Arm(), resume if session.resume_once_armed else session.going(Page.EXERCISE))

    target = Target("Hold to arm", box, held=held, released=session.picking(""))
    widgets.surface(scene, target, widgets.Look(palette.LIVE_SHADE, palette.INK, palette.LIVE))
    bar, words = box.inset(14, 10).cut_bottom(8, 2)
    widgets.meter(scene, bar, (scene.held_s(*target.key) or 0) / HOLD_TO_ARM_S, palette.LIVE)
    caption = "Hold to arm and go on" if session.resume_once_armed or status.task else target.name
    scene.add(Text(words, caption, theme.LARGE, face="bold", align="center"))


def display_check(scene: Scene, area: Box, session: Session, status: Status) -> None:
    def answer(matches: bool) -> None:
        page, then = session.after_display_check
        session.go(page)
        session.ask(messages.ConfirmDisplay(matches), session.asking(then) if then and matches else None)

    why = "No pulse is given. The unit cannot read the stimulator's mode or limit, so please look."
    why += "\nThe DS8R's Output Enable must be on, and the D188 out of Standby."
    if status.simulated:
        why += "\nThis stimulator is simulated, and has no display: answer yes."
    # Neither answer is made to look like the expected one.
    answers = Offer("No", lambda: answer(False)), Offer("Yes", lambda: answer(True))
    widgets.statement(scene, area, status.display_question, why, Offer("Cancel", session.stop), *answers)
