"""Puts a message into the touchscreen's language, from the gettext catalogues in `locales`."""

import re
from pathlib import Path
from typing import get_args

import polib

from footlift.settings.preferences import Language
from footlift.texts import CAPITAL, FIGURE, JOINED, LOWER, PLACEHOLDER, VERBATIM, Message, _

LOCALES = Path(__file__).with_name("locales")
# Translators: the decimal point.
POINT = _(".")
# Keys, and the system's words, that are shown through `term`. They are marked here for extraction.
TERMS = (
    _("rest"), _("dorsiflexion"), _("plantarflexion"), _("inversion"), _("eversion"), _("programme"),
    _("left"), _("right"), _("up"), _("down"), _("unset"), _("held"), _("alternating"), _("pulses"),
    _("bursts"), _("hold"), _("model"), _("steady"), _("varied"), _("typed"), _("restored"),
    _("proportional"), _("sustained"), _("slow"), _("sustained-slow"), _("strength"), _("endurance"),
    _("control"), _("reading"), _("stimulating"), _("waiting"), _("Jan"), _("Feb"), _("Mar"), _("Apr"),
    _("May"), _("Jun"), _("Jul"), _("Aug"), _("Sep"), _("Oct"), _("Nov"), _("Dec"),
    _("baseline"), _("end"), _("follow-up"), _("dysreflexia"), _("spasms"), _("pain"), _("dizziness"),
    _("fall"), _("injury"), _("other"), _("mild"), _("moderate"), _("severe"), _("serious"), _("unlikely"),
    _("possibly"), _("probably"),
    _("Permission denied"), _("Input/output error"), _("No such file or directory"),
    _("No space left on device"), _("Read-only file system"),
)  # fmt: skip


def is_faithful(english: str, translation: str) -> bool:
    """It has the same placeholders and numbers, so a slip in it cannot show a wrong current."""
    one, other = (sorted(re.findall(r"\{[^{}]*\}|[{}]|\d+", each)) for each in (english, translation))
    return one == other


def read_catalogue(path: Path) -> dict[str, str]:
    """Translations by ID, less any that are fuzzy or unfaithful."""
    entries = polib.pofile(str(path)).translated_entries()
    return {entry.msgid: entry.msgstr for entry in entries if is_faithful(entry.msgid, entry.msgstr)}


# All are read at the start: the language can change while armed, when the screen must not stall.
CATALOGUES = {code: read_catalogue(LOCALES / f"{code}.po") for code in get_args(Language) if code != "en"}


def worded(text: str, language: Language) -> str:
    """A plain string, such as one that a person typed, is never translated."""
    if not isinstance(text, Message) or text.id == VERBATIM:
        return str(text)
    catalogue = CATALOGUES.get(language, {})
    values = {field: worded(value, language) for field, value in text.values.items()}
    if text.id == JOINED:
        by, *parts = values.values()
        return by.join(parts)
    if text.id == FIGURE:
        return str(text).replace(".", catalogue.get(POINT, "."))
    if text.id == CAPITAL:
        return values[""][:1].upper() + values[""][1:]
    if text.id == LOWER:  # A translation keeps its own case, since German nouns need their capitals.
        return values[""] if catalogue else values[""].lower()
    return PLACEHOLDER.sub(lambda found: values.get(found[0], found[0]), catalogue.get(text.id, text.id))
