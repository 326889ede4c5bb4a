"""The German catalogue as the tests read it, and what a scene in German must satisfy."""

import ast
import functools
import re
from pathlib import Path

import polib

import footlift
from footlift.screen.drawing.scene import Text
from footlift.screen.language import LOCALES
from footlift.settings.patient import named
from footlift.texts import PLACEHOLDER, _, joined, term
from tests.screen.layout import flaws

PACKAGE = Path(footlift.__file__).parent
ENTRIES = {entry.msgid: entry.msgstr for entry in polib.pofile(str(LOCALES / "de.po")).translated_entries()}
UNITS = re.compile(r"\b(?:mA|mC|µC|µV|µs|Hz|ms|s|min|MB|GB)\b")
# By a placeholder's name, a long value. Any other is given a number.
_SAMPLES = {
    **dict.fromkeys(("movement", "movements", "cued", "cues", "a", "b"), term("plantarflexion")),
    **dict.fromkeys(("path", "source", "name", "names", "id"), "models/v1.5"),
    **dict.fromkeys(("error", "reason", "why"), term("No space left on device")),
    "key": named("plantarflexion.max_ma"),
}
_WORD = re.compile(r"[^\W\d_]{2,}")
_CODE = re.compile(r"\S*[\d/_]\S*")  # An ID, a path, an address or a key.
_DECIMAL = re.compile(r"(?<!\S)\d+\.\d+(?![\d.])")
_VOCABULARY = {word for each in ENTRIES.values() for word in _WORD.findall(PLACEHOLDER.sub("", each).lower())}
_VOCABULARY |= {"english", "deutsch"}  # Each language is offered in its own words.
_VOCABULARY |= {"movella", "dot"}  # As a foot sensor calls itself.


@functools.cache
def modules():
    """The package's syntax trees, by dotted name."""
    paths = sorted(PACKAGE.rglob("*.py"))
    return {".".join(p.relative_to(PACKAGE).with_suffix("").parts): ast.parse(p.read_text()) for p in paths}


def is_mark(node):
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "_"


def filled(template):
    fields = PLACEHOLDER.findall(template)
    return _(template, **{name: 17.5 if ":" in field else _SAMPLES.get(name, 17.5) for field, name in fields})


def said_by(*places):
    """The sentences of these modules and folders, filled in. A refusal's cause and remedy come as one."""
    trees = [tree for name, tree in modules().items() if name.startswith(places)]
    whole = [each for tree in trees for each in _messages(tree) if each.endswith(".")]
    assert whole
    return whole


def _messages(node):
    match node:
        case ast.If(body=[*before, ast.Raise() | ast.Return(ast.Call(ast.Name("joined"))) as last]):
            causes = [each for each in before if ast.unparse(each).startswith("cause = _(")][:1]
            parts = (causes or before) + [last]
            yield joined(*(each for part in parts for each in _messages(part)))
            children = node.orelse
        case _ if is_mark(node):
            yield filled(node.args[0].value)
            children = []
        case _:
            children = ast.iter_child_nodes(node)
    for child in children:
        yield from _messages(child)


def english_in(words):
    """The words that no translation has."""
    return [
        each for each in _WORD.findall(UNITS.sub("", _CODE.sub("", words))) if each.lower() not in _VOCABULARY
    ]


def german_flaws(desk):
    """In what the desk is showing: the layout's flaws, and whatever is left in English."""
    found, session = flaws(desk), desk.screen.session
    typed = {text for visit in session.shelf.notebook.visits for text in (visit.note, visit.placing)}
    typed.add(session.scratch.typed + "|")
    shown = [
        shape.words for shape in desk.scene.shapes if isinstance(shape, Text) and shape.words not in typed
    ]
    found += [f"{words!r} is not German" for words in shown if english_in(words)]
    return found + [f"{words!r} has a decimal point" for words in shown if _DECIMAL.search(words)]
