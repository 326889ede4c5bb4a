"""The German catalogue as the tests read it, and what a scene in German must satisfy."""

import re

import polib

from footlift.screen.catalogue import PLACEHOLDER, UNITS
from footlift.screen.drawing.scene import Text
from footlift.screen.language import LOCALES
from tests.screen import texts
from tests.screen.layout import flaws

ENTRIES = {entry.msgid: entry.msgstr for entry in polib.pofile(str(LOCALES / "de.po")).translated_entries()}
# By the form that `texts` gives them.
ENTRY_OF = {PLACEHOLDER.sub("{}", entry): entry for entry in ENTRIES}
# For each kind of placeholder, a long thing that it may catch, and what must become of that.
_SAMPLES = {
    "n": ("{}7.5", "{}7,5"),
    "date": ("2026-12-0{}", "0{}.12.2026"),
    "name": ("models/v{}.5", "models/v{}.5"),
    "text": ("dorsiflexion", "Dorsalextension"),
    "detail": ("The recording", "Die Aufnahme"),
    "movement": ("plantarflexion", "Plantarflexion"),
    "setting": ("Comfort maximum", "Komfortgrenze"),
    "month": ("Oct", "Okt."),
}
_WORD = re.compile(r"[^\W\d_]{2,}")
_CODE = re.compile(r"\S*[\d/_]\S*")  # An ID, a path, an address or a key.
_DECIMAL = re.compile(r"(?<!\S)\d+\.\d+(?![\d.])")
_VOCABULARY = {word for each in ENTRIES.values() for word in _WORD.findall(PLACEHOLDER.sub("", each).lower())}


def filled(entry, german=False):
    return PLACEHOLDER.sub(lambda found: _sample(found, german), entry)


def _sample(found, german):
    return _SAMPLES[found[2]][german].format(found[1].removeprefix(found[2]) or 1)


def said_by(*modules):
    """The messages of these modules, in English and filled in."""
    whole = [each for each in texts.messages_of(*modules) if ENTRY_OF.keys() >= set(each)]
    assert whole
    return [" ".join(filled(ENTRY_OF[sentence]) for sentence in sentences) for sentences in whole]


def english_in(words):
    """The words that no translation has."""
    return [
        each for each in _WORD.findall(UNITS.sub("", _CODE.sub("", words))) if each.lower() not in _VOCABULARY
    ]


def german_flaws(desk):
    """In what the desk is showing: the layout's flaws, and whatever is left in English."""
    found = flaws(desk)
    shown = [shape.words for shape in desk.scene.shapes if isinstance(shape, Text) and not shape.verbatim]
    found += [f"{words!r} is not German" for words in shown if english_in(words)]
    return found + [f"{words!r} has a decimal point" for words in shown if _DECIMAL.search(words)]
