"""Choosing the patient and the side, and typing a new patient's ID."""

from functools import partial

from footlift import palette
from footlift.errors import FootliftError, describe
from footlift.folder import check_patient_id
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen import navigation
from footlift.screen.drawing import keyboard, theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Plate, Scene, Text
from footlift.screen.drawing.widgets import PLAIN, PRIMARY, Offer
from footlift.screen.pages import notes
from footlift.screen.pages.arm import maximum_in_words
from footlift.screen.session import Page, Session
from footlift.settings.patient import LEGS, NO_SIDE
from footlift.texts import _, capital, joined

WHO = _("Who is this, and which leg?")
_KEYS = ("1234567890", "QWERTYUIOP", "ASDFGHJKL-", "ZXCVBNM_")
_NEEDS_A_LEG = (Page.ASSESS, Page.PRESET, Page.COMFORT, Page.DISPLAY, Page.ARM)
_MOST_TYPED = 25  # One more than an ID may have, so that a long one is refused and not cut short.


def must_ask(session: Session, status: Status) -> bool:
    if status.armed or session.page is Page.NEW_PATIENT:
        return False
    no_leg = bool(status.patient) and session.settings.side == NO_SIDE
    return status.who_in_doubt or (no_leg and session.page in _NEEDS_A_LEG)


def ask_who(scene: Scene, area: Box, session: Session, status: Status) -> None:
    is_new = session.page is Page.LEG and not status.who_in_doubt
    offers = who_offers(
        session, status, navigation.onward(session, status, Page.PATIENT, True).action if is_new else None
    )
    ask = _("If it is {id}, choose the leg.", id=status.patient)
    why = joined(ask, _("Each leg of each patient has its own currents."))
    widgets.statement(scene, area, _("Which leg?") if is_new else WHO, why, *offers, alarm=not is_new)


def who_offers(session: Session, status: Status, then: Action | None) -> list[Offer]:
    """No answer is made to look like the expected one. `then` follows if the leg stays the same."""

    def leg(side: str) -> Offer:
        done = then if session.settings.side in (side, NO_SIDE) else session.going(Page.PATIENT)
        choose_side = messages.ChangeSettings({"side": side}, status.revision)
        return Offer(LEGS[side], lambda: session.ask(choose_side, done))

    someone_else = session.asking(messages.DeselectPatient(), Page.PATIENT)
    return [Offer(_("Someone else"), someone_else), leg("left"), leg("right")]


def choose(scene: Scene, area: Box, session: Session, status: Status) -> None:
    shown, turns = widgets.sheet_of(session, session.shelf.patients, 8)
    new = Offer(_("New patient"), session.going(Page.NEW_PATIENT), PLAIN if shown else PRIMARY, 130)
    ready = bool(status.patient) and session.settings.side != NO_SIDE
    advice = session.shelf.problem or (_("Choose one, then the leg.") if shown else _("Add the first one."))
    onward = navigation.onward(session, status, Page.PATIENT, ready)
    if status.demo:
        turns.append(Offer(_("Demo"), session.going(Page.WELCOME), width=84))
    area = widgets.heading(scene, area, _("Patient"), advice, *turns, new, onward)
    details, listed = area.cut_right(290)
    last, listed = listed.cut_bottom(theme.TOUCH, 6)
    if status.patient:
        progress, reminder = last.cut_right(112, 6)
        notes.reminder(scene, reminder, session)
        widgets.button(scene, progress, _("Progress"), session.going(Page.PROGRESS))
    for cell, patient_id in zip(
        [cell for row in listed.rows(4, 6) for cell in row.columns(2, 6)], shown, strict=False
    ):
        select = session.asking(messages.SelectPatient(patient_id))
        widgets.option(scene, cell, patient_id, "", patient_id == status.patient, select)
    if not shown:
        empty = _("No patients yet.\nEach is known by a code, never by name.")
        scene.add(Text(widgets.card(scene, listed), empty, colour=palette.MUTED, align="center"))
    _details(scene, widgets.card(scene, details), session, status)


def _details(scene: Scene, box: Box, session: Session, status: Status) -> None:
    if status.patient is None:
        words = _("A patient's settings and model come back when they are chosen.")
        scene.add(Text(box, words, colour=palette.MUTED, align="center"))
        return
    title, box = box.cut_top(32, 4)
    scene.add(Text(title, status.patient, theme.LARGE, face="bold"))
    sides, box = box.cut_top(theme.TOUCH, 12)
    for cell, side in zip(sides.columns(2), ("left", "right"), strict=True):
        choose_side = session.asking(messages.ChangeSettings({"side": side}, status.revision))
        widgets.option(scene, cell, LEGS[side], "", session.settings.side == side, choose_side)
    summaries = session.shelf.summaries
    facts = {
        _("Last recorded"): widgets.when(summaries[-1].start.started) if summaries else _("never"),
        _("Model"): widgets.MODEL_KINDS[status.model.kind] if status.model else _("none yet"),
    }
    for movement in MOVEMENTS:
        if session.settings.of(movement).max_ma:
            facts[capital(movement)] = maximum_in_words(status, movement)
    widgets.facts(scene, box, facts)


def create(scene: Scene, area: Box, session: Session, status: Status) -> None:
    scratch = session.scratch
    cancel = Offer(_("Cancel"), session.going(Page.PATIENT))
    accept = Offer(_("Create"), partial(_create, session), PRIMARY)
    advice = _("Use a study code, never a name.")
    area = widgets.heading(scene, area, _("New patient"), advice, cancel, accept)
    row, keys = area.cut_top(64, 12)
    entry, beside = row.cut_left(400, 12)
    scene.add(
        Plate(entry, palette.CARD, edge=palette.WARNING if scratch.complaint else palette.ACCENT),
        Text(entry.inset(14, 4), scratch.typed + "|", theme.TITLE, face="bold"),
    )
    if scratch.complaint:
        scene.add(Text(beside, scratch.complaint, colour=palette.WARNING))
    else:
        scene.add(Text(beside, _("Letters and digits, such as P01."), colour=palette.MUTED))
    keyboard.draw(scene, keys, session, _KEYS, _MOST_TYPED)


def _create(session: Session) -> None:
    complain = partial(setattr, session.scratch, "complaint")
    try:
        request = messages.SelectPatient(check_patient_id(session.scratch.typed), must_be_new=True)
    except FootliftError as error:
        complain(describe(error))
    else:
        session.link.ask(request, session.going(Page.LEG), complain)
