"""A visit's notes: the skin, the placing, and a few words. None of them holds anything up."""

from datetime import date
from functools import partial

import msgspec

from footlift import palette
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen.drawing import keyboard, theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Plate, Scene, Target, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.session import Page, Session
from footlift.store.patients.notes import FINE, MAX_TEXT, NO_NAMES, NOT_FINE, Topic, VisitNote
from footlift.texts import _

_KEYS = ("1234567890ß", "qwertzuiopü", "asdfghjklöä", "yxcvbnm,.-/", "")
_SKIN: dict[Topic, str] = {
    "skin_before": _("Skin before stimulation"),
    "skin_after": _("Skin after stimulation"),
}
_TEXTS: dict[Topic, str] = {
    "placing": _("Placing of the electrodes"),
    "note": _("Note for this visit"),
}
_ANSWERS = {FINE: _("Skin is fine"), NOT_FINE: _("Skin problem")}


def today(session: Session) -> VisitNote:
    return session.shelf.notebook.at(date.today().isoformat(), session.settings.side)


def overview(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if editing := next((topic for topic in _TEXTS if topic == session.scratch.picked), None):
        _edit(scene, area, session, status, editing)
        return
    area = widgets.heading(scene, area, _("Notes"), NO_NAMES, Offer(_("Done"), session.back, PRIMARY))
    written = today(session)
    for topic, title in _SKIN.items():
        row, area = area.cut_top(theme.TOUCH + 8, 6)
        answers, name = widgets.card(scene, row, 4, 4).cut_right(380)
        scene.add(Text(name.inset(10, 0), title, face="bold"))
        for cell, (answer, label) in zip(answers.columns(2, 6), _ANSWERS.items(), strict=True):
            chosen = getattr(written, topic) == answer
            widgets.option(
                scene, cell, label, "", chosen, _writing(session, status, topic, "" if chosen else answer)
            )
    texts = {"placing": session.shelf.notebook.placing(session.settings.side), "note": written.note}
    for row, (topic, title) in zip(area.rows(2, 6), _TEXTS.items(), strict=True):
        widgets.surface(
            scene, Target(title, row, partial(_begin, session, topic, texts[topic])), widgets.PLAIN
        )
        name, words = row.inset(14, 6).cut_top(24, 0)
        text = texts[topic] or _("Tap to write.")
        scene.add(Text(name, title, face="bold"), Text(words, text, 16, palette.MUTED, anchor="top"))


def reminder(scene: Scene, box: Box, session: Session) -> None:
    """What the last visit left for this one. It leads to the notes."""
    warning, placing = skin_warning(session), session.shelf.notebook.placing(session.settings.side)
    widgets.surface(
        scene, Target("Notes", box, session.going(Page.NOTES)), widgets.WARNING if warning else widgets.PLAIN
    )
    lines = [each for each in (warning, placing) if each] or [_("Notes, placing and skin")]
    for row, words in zip(box.inset(12, 2).rows(len(lines), 0), lines, strict=True):
        scene.add(Text(row, words, 16))


def skin_warning(session: Session) -> str:
    if session.shelf.notes_damaged:
        return _("The notes cannot be read. Check the skin.")
    is_sore = session.shelf.notebook.is_sore(session.settings.side)
    return _("The skin was not fine at the last check.") if is_sore else ""


def skin_offers(session: Session, status: Status, topic: Topic) -> list[Offer]:
    """One tap answers it. There are none once it has been answered today."""
    if status.patient is None or getattr(today(session), topic):
        return []
    return [
        Offer(label, _writing(session, status, topic, answer), width=124)
        for answer, label in _ANSWERS.items()
    ]


def _writing(session: Session, status: Status, topic: Topic, text: str, done: Action | None = None) -> Action:
    def write() -> None:
        fields = {"patient_id": status.patient or "", "side": session.settings.side, "day": date.today()}
        session.ask(msgspec.convert(fields | {"topic": topic, "text": text}, messages.WriteNote), done)
        if text == NOT_FINE and topic in _SKIN:
            session.say(_("Do not stimulate over damaged skin. Have it looked at, and add a note."))

    return write


def _begin(session: Session, topic: Topic, text: str) -> None:
    session.scratch.picked, session.scratch.typed = topic, text


def _edit(scene: Scene, area: Box, session: Session, status: Status, topic: Topic) -> None:
    scene.view += topic
    typed, back = session.scratch.typed, session.picking("")
    save = Offer(_("Save"), _writing(session, status, topic, typed, back), PRIMARY)
    area = widgets.heading(scene, area, _TEXTS[topic], NO_NAMES, Offer(_("Cancel"), back), save)
    entry, keys = area.cut_top(60, 4)
    scene.add(Plate(entry, palette.CARD, edge=palette.ACCENT), Text(entry.inset(10, 3), typed + "|", 19))
    qwerty = str.maketrans("yz", "zy" if session.preferences.language == "en" else "yz")
    keyboard.draw(scene, keys, session, [row.translate(qwerty) for row in _KEYS], MAX_TEXT)
