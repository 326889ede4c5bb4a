"""A clinician's readings of one day and leg. Each is stored as soon as it is entered."""

import calendar
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

import msgspec

from footlift import palette
from footlift.errors import FootliftError, describe
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen.drawing import keyboard, theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Plate, Scene, Target, Text
from footlift.screen.drawing.widgets import CHOSEN, PLAIN, PRIMARY, WARNING, Look, Offer
from footlift.screen.session import Session
from footlift.settings.assessments import ASSESSED, LONGEST_LABEL, NOT_ASSESSED, Angle, Label
from footlift.settings.declarations import Choice, Number, Several, Value
from footlift.settings.patient import LEGS
from footlift.store.patients.readings import YEARS
from footlift.texts import DOT, _, capital, joined

_DATE = "date"
_LETTERS = ("1234567890", "QWERTYUIOP", "ASDFGHJKL-", "ZXCVBNM")
_MOST_DIGITS = 6
_MOST_BUTTONS = 11  # A number with no more steps than this is chosen, not typed.
Store = Callable[[Value], None]


def overview(scene: Scene, area: Box, session: Session, status: Status) -> None:
    day, side, notebook = _day(session), session.settings.side, session.shelf.notebook
    stored = notebook.assessed(day.isoformat(), side) | notebook.about
    whose = joined(LEGS.get(side), _in_words(day), by=DOT)
    if (key := session.scratch.picked) == _DATE:
        _choose_day(scene, area, session)
        return
    if key in ASSESSED:
        _edit(scene, area, session, key, stored.get(key), partial(_store, session, status, key))
        return
    unread = _("The notes cannot be read. Check the skin.") if session.shelf.notes_damaged else None
    done = Offer(_("Done"), session.back, PRIMARY)
    area = widgets.heading(scene, area, _("Assessment"), whose, done, warning=unread)
    first, *cells = area.grid(3, 5, 6)
    look = PLAIN if day == date.today() else WARNING
    _cell(scene, first, _("Date"), _in_words(day), look, session.picking(_DATE))
    for cell, (key, declared) in zip(cells, ASSESSED.items(), strict=True):
        value = declared.show(stored[key]) if key in stored else "–"
        typed = str(stored.get(key, "")) if isinstance(declared, Several) else ""
        _cell(
            scene,
            cell,
            declared.label,
            value,
            CHOSEN if key in stored else PLAIN,
            partial(_begin, session, key, typed),
        )


def _cell(scene: Scene, box: Box, title: str, value: str, look: Look, action: Action) -> None:
    widgets.surface(scene, Target(title, box, action), look)
    widgets.two_lines(scene, box.inset(12, 2), title, value, palette.INK)


def _day(session: Session) -> date:
    return session.scratch.day or date.today()


def _in_words(day: date) -> str:
    return _("{day} {month}", day=day.day, month=_month(day)) + f" {day.year}"


def _month(day: date) -> str:
    return capital(day.strftime("%b"))


def _begin(session: Session, key: str, typed: str) -> None:
    session.scratch.picked, session.scratch.typed, session.scratch.complaint = key, typed, ""


def _store(session: Session, status: Status, key: str, value: Value) -> None:
    try:  # Here a refusal can name the reading as the screen does.
        value = value if value == NOT_ASSESSED else ASSESSED[key].parse(ASSESSED[key].label, value)
    except FootliftError as error:
        session.scratch.complaint = describe(error)
        return
    fields = {"patient_id": status.patient or "", "side": session.settings.side, "day": _day(session)}
    session.ask(msgspec.convert(fields | {"values": {key: value}}, messages.Assess), session.picking(""))


def _edit(scene: Scene, area: Box, session: Session, key: str, stored: Value | None, store: Store) -> None:
    declared, typed = ASSESSED[key], session.scratch.typed
    options: list[Value] = list(declared.options) if isinstance(declared, Choice) else []
    if isinstance(declared, Number) and (declared.high - declared.low) / declared.step < _MOST_BUTTONS:
        options = list(range(round(declared.low), round(declared.high) + 1))
    scene.view += key
    offers = [Offer(_("Remove"), partial(store, NOT_ASSESSED))] * (stored is not None)
    offers.append(Offer(_("Cancel"), session.picking("")))
    if not options or isinstance(declared, Several):
        offers.append(Offer(_("Save"), partial(store, typed) if typed else None, PRIMARY))
    now = _("Stored: {value}", value=declared.show(stored)) if stored is not None else ""
    area = widgets.heading(
        scene, area, declared.label, joined(_in_words(_day(session)), now, by=DOT), *offers
    )
    words, area = area.cut_top(64 if not options else 40, 8)
    if options:
        _choose(scene, area, session, key, options, stored, store)
    else:
        entry, words = words.cut_left(340 if isinstance(declared, Label) else 200, 12)
        edge = palette.WARNING if session.scratch.complaint else palette.ACCENT
        scene.add(
            Plate(entry, palette.CARD, edge=edge),
            Text(entry.inset(14, 4), typed + "|", theme.TITLE, face="bold"),
        )
        marks = "-" * isinstance(declared, Angle) + ("." if session.preferences.language == "en" else ",")
        keys = (
            (_LETTERS, LONGEST_LABEL)
            if isinstance(declared, Label)
            else (("12345", "67890", marks), _MOST_DIGITS)
        )
        keyboard.draw(scene, area, session, *keys)
    colour = palette.WARNING if session.scratch.complaint else palette.MUTED
    scene.add(Text(words.inset(4, 0), session.scratch.complaint or declared.help, colour=colour))


def _choose(
    scene: Scene,
    area: Box,
    session: Session,
    key: str,
    options: list[Value],
    stored: Value | None,
    store: Store,
) -> None:
    declared, ticked = ASSESSED[key], set(session.scratch.typed.split(",")) - {""}
    across = 10 if len(options) > _MOST_BUTTONS else 6 if len(str(options[0])) == 1 else 4
    cells = [cell for row in area.rows(3, 6) for cell in row.columns(min(across, len(options)), 6)]
    for cell, option in zip(cells, options, strict=False):
        label = declared.show(option).capitalize()
        if isinstance(declared, Several):
            toggle = partial(_begin, session, key, ",".join(ticked ^ {str(option)}))
            widgets.option(scene, cell, label, "", option in ticked, toggle)
        else:
            # No button, which would draw a single digit larger than the rest.
            widgets.surface(
                scene, Target(label, cell, partial(store, option)), CHOSEN if option == stored else PLAIN
            )
            scene.add(Text(cell.inset(6, 2), label, theme.LARGE, face="bold", align="center"))


def _choose_day(scene: Scene, area: Box, session: Session) -> None:
    day = _day(session)
    scene.view += _DATE

    def to(other: date | None) -> Action | None:
        return None if other and other.year not in YEARS else partial(setattr, session.scratch, "day", other)

    def months_on(count: int) -> date:
        year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
        return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))

    advice = _("For a paper form, choose the day of its visit.")
    offers = Offer(_("Today"), to(None)), Offer(_("Done"), session.picking(""), PRIMARY)
    area = widgets.heading(scene, area, _("Date"), advice, *offers)
    parts = {
        _("Day"): (str(day.day), day - timedelta(1), day + timedelta(1)),
        _("Month"): (_month(day), months_on(-1), months_on(1)),
        _("Year"): (str(day.year), months_on(-12), months_on(12)),
    }
    for name, (value, earlier, later) in parts.items():
        row, area = area.cut_top(theme.TOUCH + 12, 6)
        scene.add(Text(widgets.stepper(scene, row, name, value, to(earlier), to(later)), name, face="bold"))
