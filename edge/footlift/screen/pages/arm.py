"""The checklist, the check of the stimulator's display, and the long press that arms."""

from footlift import palette
from footlift.protocol import messages
from footlift.protocol.events import Check, Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Plate, Scene, Target, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.navigation import checking_display
from footlift.screen.pages import notes
from footlift.screen.session import Page, Session
from footlift.texts import _, capital, figure, joined, term

HOLD_TO_ARM_S = 1.5
_REVIEW_ROWS = 12
_MENDED_AT = {
    "patient": (Page.PATIENT, _("Go to patient")),
    "model": (Page.MODELS, _("Go to models")),
    "comfort": (Page.COMFORT, _("Go to comfort")),
    "signal": (Page.SIGNAL, _("Go to signal")),
    "fit": (Page.FIT, _("Go to fit check")),
}


def checklist(scene: Scene, area: Box, session: Session, status: Status) -> None:
    lacking = [check for check in status.checklist if check.missing]
    ready = _("Pulses flow only while an exercise runs.")
    advice = _("Tap an open item to put it right.") if lacking else ready
    onward = widgets.onward(session.going(Page.EXERCISE), status.armed)
    warning = notes.skin_warning(session) or status.dose_warning
    skin = [] if status.armed else notes.skin_offers(session, status, "skin_before")
    area = widgets.heading(scene, area, _("Arm"), advice, *skin, onward, warning=warning)
    side, listed = area.cut_right(310)
    for cell, check in zip(listed.grid(2, 5, 6), status.checklist, strict=False):
        if check.missing:
            widgets.surface(
                scene, Target(f"Mend {check.code}", cell, _mending(session, check)), widgets.WARNING
            )
        else:
            scene.add(Plate(cell, palette.CARD))
        mark, words = cell.inset(12, 3).cut_left(24, 10)
        widgets.badge(scene, mark, "bad" if check.missing else "good")
        scene.add(Text(words, check.title))
    control, words = widgets.card(scene, side, 14, 12).cut_bottom(68)
    if status.armed:
        _summary(scene, words, session, status, _("Armed"))
        widgets.button(scene, control, _("Disarm"), session.stop)
    elif lacking:
        _first_lacking(scene, words, control, session, lacking[0])
    else:
        _summary(scene, words, session, status, _("Ready to arm"))
        _arm_button(scene, control, session, status)


def _mending(session: Session, check: Check) -> Action:
    if check.code == "display":
        return checking_display(session, Page.ARM)
    if check.code in _MENDED_AT:
        return session.going(_MENDED_AT[check.code][0])
    return lambda: session.say(check.missing or "")


def _first_lacking(scene: Scene, words: Box, control: Box, session: Session, check: Check) -> None:
    title, body = words.cut_top(30, 6)
    scene.add(
        Text(title, _("Still to do"), theme.LARGE, face="bold"), Text(body, check.missing or "", anchor="top")
    )
    if check.code == "display" or check.code in _MENDED_AT:
        caption = _("Check the display") if check.code == "display" else _MENDED_AT[check.code][1]
        widgets.button(scene, control, caption, _mending(session, check), PRIMARY)


def _summary(scene: Scene, box: Box, session: Session, status: Status, title: str) -> None:
    heading, box = box.cut_top(30, 6)
    scene.add(Text(heading, title, theme.LARGE, face="bold"))
    facts = {capital(name): maximum_in_words(status, name) for name in status.stimulated}
    facts |= {_("Intensity"): _intensity(session, status), _("Rate"): _rate(session)}
    widgets.facts(scene, box, facts)


def _intensity(session: Session, status: Status) -> str:
    return _("by the dial") if status.by_dial else f"{session.settings.intensity:.0%}"


def _rate(session: Session) -> str:
    return figure(f"{session.settings.frequency_hz:g} Hz, ") + term(session.settings.mode)


def unmeasured(status: Status, movement: str) -> str | None:
    """How one of its currents was set, if not by measuring."""
    return next((how for key, how in status.unmeasured.items() if key.startswith(movement)), None)


def _span(status: Status, movement: str) -> str:
    low, high = (status.settings[f"{movement}.{name}"] for name in ("min_ma", "max_ma"))
    return _("{low:g} to {high:g} mA", low=low, high=high) if low else _("up to {ma:g} mA", ma=high)


def maximum_in_words(status: Status, movement: str) -> str:
    doubtful = _("{ma:g} mA, not measured", ma=status.settings[f"{movement}.max_ma"])
    return doubtful if unmeasured(status, movement) else _span(status, movement)


def review(scene: Scene, area: Box, session: Session, status: Status) -> None:
    """In place of a checklist with nothing open. The button comes only with the last sheet."""
    if (found := status.review) is None:
        return
    risen = list(found.stronger.values())
    across = 1 if len(found.lines) <= _REVIEW_ROWS else 2
    rows = [[line] for line in found.unmeasured.values()]
    rows += [risen[first : first + across] for first in range(0, len(risen), across)]
    if session.scratch.order != [found.token]:
        session.scratch.order, session.scratch.sheet = [found.token], 0
    shown, turns = widgets.sheet_of(session, rows, _REVIEW_ROWS)
    title = _("Stronger than last time") if risen else _("Not measured")
    advice = _("Arming accepts all of this.")
    if found.first:
        title, advice = _("Check every value"), _("No earlier arming of this leg is known.")
    offers = [Offer(_("Measure"), session.going(Page.COMFORT), width=92)] if found.unmeasured else []
    offers += [
        *notes.skin_offers(session, status, "skin_before"),
        Offer(_("Cancel"), session.going(Page.EXERCISE)),
    ]
    warning = notes.skin_warning(session) or status.dose_warning
    foot, area = widgets.heading(scene, area, title, advice, *offers, warning=warning).cut_bottom(68)
    scene.add(Plate(area, palette.WARNING_SHADE, edge=palette.WARNING))
    for box, row in zip(area.inset(14, 6).rows(max(len(shown), 8), 0), shown, strict=False):
        cells = box.columns(1 if row[0] in found.unmeasured.values() else across)
        scene.add(*(Text(cell, line, theme.BODY) for cell, line in zip(cells, row, strict=False)))
    control, foot = foot.cut_right(282)
    if turns:
        back, foot = foot.cut_right(theme.TOUCH)
        widgets.button(scene, back, turns[0].label, turns[0].action)
    flows = joined(*(capital(name) + ": " + _span(status, name) for name in status.stimulated), by=", ")
    words = _rate(session) + ", " + _("Intensity") + ": " + _intensity(session, status) + "\n" + flows
    scene.add(Text(foot.inset(4, 0), words, theme.BODY, face="bold"))
    if turns and turns[1].action:
        widgets.button(scene, control, _("Read on"), turns[1].action, PRIMARY)
    else:
        _arm_button(scene, control, session, status)


def _arm_button(scene: Scene, box: Box, session: Session, status: Status) -> None:
    scene.view += status.revision  # A change while the finger is down ends the press.

    def held(held_s: float) -> None:
        if held_s >= HOLD_TO_ARM_S and session.scratch.picked != "asked":
            session.scratch.picked = "asked"  # Once a press: a refusal is not to be worn down.
            resume = session.asking(messages.ResumeTask(), Page.EXERCISE)
            arm = messages.Arm(seen=status.review.token if status.review else "")
            session.ask(arm, resume if session.resume_once_armed else session.going(Page.EXERCISE))

    target = Target("Hold to arm", box, held=held, released=session.picking(""))
    widgets.surface(scene, target, widgets.Look(palette.LIVE_SHADE, palette.INK, palette.LIVE))
    bar, words = box.inset(14, 10).cut_bottom(8, 2)
    widgets.meter(scene, bar, (scene.held_s(*target.key) or 0) / HOLD_TO_ARM_S, palette.LIVE)
    caption = _("Hold to arm and go on") if session.resume_once_armed or status.task else _("Hold to arm")
    scene.add(Text(words, caption, theme.LARGE, face="bold", align="center"))


def display_check(scene: Scene, area: Box, session: Session, status: Status) -> None:
    def answer(matches: bool) -> None:
        page, then = session.after_display_check
        session.go(page)
        session.ask(messages.ConfirmDisplay(matches), session.asking(then) if then and matches else None)

    why = _("No pulse is given. The unit cannot read the stimulator's mode or limit, so please look.")
    why += "\n" + status.devices.stimulator.to_be_ready
    if status.simulated:
        why += "\n" + _("This stimulator is simulated, and has no display: answer yes.")
    # Neither answer is made to look like the expected one.
    answers = Offer(_("No"), lambda: answer(False)), Offer(_("Yes"), lambda: answer(True))
    widgets.statement(scene, area, status.display_question, why, Offer(_("Cancel"), session.stop), *answers)
