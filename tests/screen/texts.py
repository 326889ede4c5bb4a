"""Every English text that can reach the screen, found in the source. A variable part is written `{}`.

A new module counts until it is listed here, so a text cannot be forgotten.
"""

import ast
import calendar
import errno
import itertools
import os
import re
import tomllib
from pathlib import Path

import footlift
from footlift.loop.burst import State
from footlift.movements import CLASSES
from footlift.screen.catalogue import BETWEEN_SENTENCES, JOINTS, UNITS
from footlift.screen.drawing.widgets import MODEL_KINDS
from footlift.settings.declarations import Choice
from footlift.settings.patient import DECLARATIONS, PRESETS
from footlift.settings.programme import PROGRAMMES

PACKAGE = Path(footlift.__file__).parent
# Folders, modules and definitions whose words go only to a terminal, the page, a log or a file.
NEVER_SHOWN = (
    "appliance", "cli", "services", "sim", "web",
    "control.commands.pairing", "control.sockets.server", "emg.muovi", "files.check_output",
    "learning.graded",
    "learning.scores", "protocol.client", "runtime.command_line", "runtime.process", "runtime.wifi",
    "screen.hardware.display", "screen.hardware.window", "stimulation.commissioning", "stimulation.pi",
    "store.paired_devices",
    "store.recordings.writer", "therapy.progress.sheet", "therapy.remarks", "spreadsheet",
    "store.damage.damaged_models", "store.recordings.edf.Header",
    # Only a recording that was made elsewhere can be refused in these ways.
    "store.recordings.channels", "store.recordings.cues", "store.recordings.reader.Recording.account",
    "store.recordings.reader.Recording.dropped",
    "store.recordings.reader.Recording._channel", "store.recordings.reader.Recording._require_unbroken",
)  # fmt: skip
_EXCEPTIONS = tomllib.loads(Path(__file__).with_name("texts.toml").read_text())
EXCEPTIONS = dict.fromkeys(_EXCEPTIONS["never_shown"], ()) | _EXCEPTIONS["spelt_out"]
_NOT_FOR_READING = {"Signal", "Target", "TypeVar", "add_argument", "compile", "record", "search", "strftime"}
_PROSE = re.compile(r" |^[A-Z][a-z]+[.…]?$|^[A-Z]{4,}$")
_SETTING = re.compile(r"\{\}\.(?:m.._ma|channel)")  # The screen shows its label.
_OTHER_SENTENCES = re.compile(r"^\{\} (?=[A-Z][a-z]+ )|(?<=\.)\{\}$")


def in_the_package():
    """Each sentence, with a module that has it."""
    found = {}
    for path in sorted(PACKAGE.rglob("*.py")):
        found |= dict.fromkeys(in_source(path.read_text(), _module(path)), _module(path))
    return found


def in_source(source, module=""):
    for literal in filter(_PROSE.search, _literals(ast.parse(source), module)):
        yield from sentences_of(literal)


def messages_of(*modules):
    """Whole messages, each as its sentences, from these modules and folders."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if (module := _module(path)).startswith(modules):
            for literal in _literals(ast.parse(path.read_text()), module):
                sentences = sentences_of(literal)
                if literal.endswith(".") and sentences and not EXCEPTIONS.keys() & sentences:
                    yield sentences


def sentences_of(literal):
    sentences = BETWEEN_SENTENCES.split(_SETTING.sub("{}", literal))[::2]
    return [_OTHER_SENTENCES.sub("", each.strip()) for each in sentences if _has_words(each)]


def shown(sentences):
    return {text for sentence in sentences for text in EXCEPTIONS.get(sentence, [sentence])}


def made_at_run_time():
    """Single words, which the source does not tell apart from keys, and forms that have no words."""
    yield from (*CLASSES, *calendar.month_abbr[1:], *MODEL_KINDS.values())
    yield from ("OK", "held", "alternating", "incomplete", "never", "none", "better", "worse")
    yield from ("measured", "typed", "restored")
    yield from ("{} {}", "{} {} {}", "Programme {}", "Programme {} {}", "“{}”")  # Settings.
    yield from ("{} {} {}, {}", "{} {}, {}")  # Dates.
    yield from (state.name.capitalize() for state in State)
    yield from (name.replace("-", ", ").capitalize() for name in (*PRESETS, *PROGRAMMES))
    for declared in DECLARATIONS.values():
        yield from declared.options if isinstance(declared, Choice) else [declared.zero_means]
    yield from map(os.strerror, (errno.EACCES, errno.EIO, errno.ENOENT, errno.ENOSPC, errno.EROFS))


def entries_for(text, entries):
    """Those that translate a text, whole or part by part. None if they do not."""
    for form in (text, text.capitalize(), text.lower()):
        if form in entries:
            return {form}
    if not _has_words(text):
        return set()
    joint = next((joint for joint in JOINTS if joint in text), None)
    parts = [entries_for(part, entries) for part in text.removesuffix(".").split(joint)] if joint else [None]
    return None if None in parts else set().union(*parts)


def _module(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def _has_words(text):
    return any(map(str.isalpha, UNITS.sub("", text)))


def _literals(node, place):
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        place += f".{node.name}"
    if any(f"{place}.".startswith(f"{each}.") for each in NEVER_SHOWN):
        return
    if isinstance(node, ast.JoinedStr):
        yield from map("".join, itertools.product(*map(_forms, node.values)))
        inside = [each.value for each in node.values if _forms(each) == ["{}"]]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.sub(r"\{[^}]*\}", "{}", node.value)
        inside = []
    else:
        inside = _children(node)
    for child in inside:
        yield from _literals(child, place)


def _forms(part):
    """What a part of an f-string can be. A choice between two literals is followed both ways."""
    match part:
        case ast.Constant(words):
            return [words]
        case ast.FormattedValue(ast.IfExp(_, ast.Constant(str(one)), ast.Constant(str(other)))):
            return [one, other]
    return ["{}"]


def _children(node):
    """Less docstrings, annotations, log lines and the names of targets."""
    match node:
        case ast.Expr(ast.Constant()) | ast.keyword("name") | ast.arg():
            return []
        case ast.Call(ast.Name(called) | ast.Attribute(_, called)) if called in _NOT_FOR_READING:
            return []
        case ast.Call(ast.Attribute(_, "exception" | "warning")):
            return []
    return [child for child in ast.iter_child_nodes(node) if child is not getattr(node, "returns", None)]
