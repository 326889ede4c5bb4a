"""Every text is marked and has its German, and translating harms no number, name or path."""

import ast
import calendar
import re
from string import Formatter

import polib
import pytest
from babel.messages.extract import extract_from_dir

from footlift.errors import describe
from footlift.movements import CLASSES
from footlift.screen import language
from footlift.screen.drawing.widgets import when
from footlift.screen.language import LOCALES, is_faithful, read_catalogue, worded
from footlift.settings.declarations import Choice
from footlift.settings.patient import BUNDLES, DECLARATIONS, label, named
from footlift.store.patients.strength import Provenance, in_words, why_unmeasured
from footlift.texts import DOT, _, capital, figure, joined, term, terms
from tests.screen.german import ENTRIES, PACKAGE, UNITS, is_mark, modules

# Folders, modules and definitions whose words go only to a terminal, the page, a log or a file.
NEVER_SHOWN = (
    "appliance", "cli", "services", "sim", "web", "spreadsheet", "files.check_output",
    "control.commands.pairing", "control.commands.permissions.check_shown",
    "emg.muovi", "foot.loopback", "learning.graded", "learning.scores", "protocol.client",
    "runtime.command_line", "runtime.process", "runtime.wifi", "screen.hardware.display",
    "screen.hardware.window", "stimulation.ds8r_driver",
    "stimulation.commissioning", "stimulation.ds8r", "stimulation.pi", "store.paired_devices",
    "stimulation.hasomed", "stimulation.usb", "settings.config_writer",
    "store.damage.damaged_models", "therapy.progress.reading", "therapy.progress.sheet", "therapy.remarks",
    "settings.assessments.parse_readings", "store.patients.readings.parse_day",
    "lsl.library.find_library", "lsl.library.load_for_reading", "lsl.library.load_for_sending",
    "lsl.library._load", "settings.config.Lsl.naming",
    # Only a recording or a stream that was made elsewhere can be refused in these ways.
    "store.recordings.channels", "store.recordings.cues", "store.recordings.reader.Recording.account",
    "store.recordings.reader.Recording.dropped", "store.recordings.reader.Recording._channel",
    "store.recordings.reader.Recording._require_unbroken", "store.recordings.signal_names",
)  # fmt: skip
ONLY_ELSEWHERE = ("someone beside the patient.", "the page can only lower", "Pull it again.", " were read.")
_SENTENCE = re.compile(r"[A-Za-z]{2,} [a-z]+[.?…](?: |$)")


@pytest.fixture(scope="module")
def extracted():
    return {message for _file, _line, message, *_rest in extract_from_dir(PACKAGE)}


def unmarked(node, place=""):
    """The sentences that are written without `_`. A new module counts until it is in NEVER_SHOWN."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        place += f".{node.name}"
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or is_mark(node) or f"{place}.".startswith(tuple(f"{each}." for each in NEVER_SHOWN)):
        return []
    if isinstance(node, ast.Constant) and isinstance(text := node.value, str):
        return [text] if _SENTENCE.search(text) and not any(each in text for each in ONLY_ELSEWHERE) else []
    return [text for child in ast.iter_child_nodes(node) for text in unmarked(child, place)]


def misuses(tree):
    """The lines at which `_` would raise, or would hide its text from the extraction."""
    for call in filter(is_mark, ast.walk(tree)):
        literal = len(call.args) == 1 and isinstance(call.args[0], ast.Constant)
        fields = {name for _text, name, *_rest in Formatter().parse(call.args[0].value)} if literal else set()
        if not literal or fields - {None} != {keyword.arg for keyword in call.keywords}:
            yield call.lineno
    for function in (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef | ast.Lambda)):
        inside = list(ast.walk(function))
        bound = [each.id for each in inside if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)]
        if "_" in (*bound, *(each.arg for each in function.args.args)) and any(map(is_mark, inside)):
            yield function.lineno


def test_every_message_is_translated_and_no_entry_is_dead(extracted):
    assert extracted - ENTRIES.keys() == set(), "Run `make texts`, and fill these in."
    assert {entry.msgid for entry in polib.pofile(str(LOCALES / "de.po"))} - extracted == set()


def test_every_sentence_is_marked():
    assert [text for name, tree in modules().items() for text in unmarked(tree, name)] == []


def test_every_mark_has_a_literal_text_and_its_values():
    assert [(name, line) for name, tree in modules().items() for line in misuses(tree)] == []


def test_the_checks_of_the_source_can_fail():
    assert unmarked(ast.parse('"A doc string."; say(_("Stop first."), f"Wiggle {n} of the toes.")')) == [
        " of the toes."
    ]
    source = '_("{a}", a=1)\n_("{a}", b=1)\n_(f"{a}")\ndef f():\n    a, _ = b\n    _("c")'
    assert list(misuses(ast.parse(source))) == [2, 3, 4]


def test_every_key_that_is_shown_is_a_message(extracted):
    choices = [each for each in DECLARATIONS.values() if isinstance(each, Choice)]
    options = [name for each in (*choices, *(pair[0] for pair in BUNDLES.values())) for name in each.options]
    units = [each.unit for each in DECLARATIONS.values() if not isinstance(each, Choice)]
    keys = {*CLASSES, *calendar.month_abbr, *options, *units}
    assert {key for key in keys - extracted if re.search("[a-z]", UNITS.sub("", key))} == set()


def test_a_translation_has_exactly_the_placeholders_numbers_and_units_of_its_english():
    def kept(text):
        return sorted(re.findall(r"\{.*?\}|\d+", text)), UNITS.findall(re.sub(r"\{.*?\}|'s", "", text))

    assert [english for english, german in ENTRIES.items() if kept(english) != kept(german)] == []
    assert language.CATALOGUES["de"] == ENTRIES


@pytest.mark.parametrize(
    "slip", ["Speichern", "{ma:.0f} mA", "1{ma:g} mA", "{ma:g}0 mA", "{mA:g} mA", "{ma:g} {ma:g}", "{{ma:g}}"]
)
def test_a_translation_that_would_change_a_current_is_not_used(tmp_path, monkeypatch, slip):
    source = polib.POFile()
    source.extend(
        [polib.POEntry(msgid="Keep {ma:g} mA", msgstr=slip), polib.POEntry(msgid="No", msgstr="Nein")]
    )
    source.save(str(tmp_path / "de.po"))
    monkeypatch.setitem(language.CATALOGUES, "de", read_catalogue(tmp_path / "de.po"))
    assert worded(joined(_("Keep {ma:g} mA", ma=42), _("No")), "de") == "Keep 42 mA Nein"


def test_a_number_that_is_spelt_out_must_stay():
    assert is_faithful("At 0.1 Hz for 10 s.", "10 s lang bei 0,1 Hz.")
    assert not is_faithful("Record 10 s of it.", "Nehmen Sie 1 s davon auf.")


@pytest.mark.parametrize(
    ("message", "english", "german"),
    [
        (figure("-12.5 mA"), "-12.5 mA", "-12,5 mA"),
        (_("mA\nof {ma:g}", ma=42.5), "mA\nof 42.5", "mA\nvon 42,5"),
        (_("Left leg") + DOT + _("signal live"), "Left leg  ·  signal live", "Linkes Bein  ·  Signal aktiv"),
        (capital("left"), "Left", "Links"),
        (terms(["rest", "eversion"]), "rest, eversion", "Ruhe, Eversion"),
        (_("Next: {cue}", cue=_("Lift the foot").lower()), "Next: lift the foot", "Danach: Fuß heben"),
        (when("2026-03-03T09:05"), "3 Mar 2026, 09:05", "3. März 2026, 09:05"),
        (when("2026-10-03T09:05", year=False), "3 Oct, 09:05", "3. Okt., 09:05"),
        (
            why_unmeasured(Provenance("typed", "2026-12-04T10:00"), None),
            "typed on 2026-12-04",
            "eingetippt am 04.12.2026",
        ),
        (label("eversion.max_ma"), "Eversion comfort maximum", "Komfortgrenze (Eversion)"),
        (
            in_words("wait_s", {"wait_s": 0.3}, {"wait_s": 0.5}),
            "Wait: 0.3 s, was 0.5 s",
            "Wartezeit: 0,3 s, zuvor 0,5 s",
        ),
        (
            in_words("stimulator", {"stimulator": "simulated DS8R, by the dial"}, {"stimulator": "DS8R"}),
            "Stimulator: simulated DS8R, by the dial, was DS8R",
            "Stimulator: simulierter DS8R, am Drehregler, zuvor DS8R",
        ),
        (
            _("Patient {id} exists already.", id="rest"),
            "Patient rest exists already.",
            "Patient rest ist schon angelegt.",
        ),
        (
            describe(OSError(13, "Permission denied", "/data/1.5/a.edf")),
            "/data/1.5/a.edf: Permission denied",
            "/data/1.5/a.edf: Keine Berechtigung",
        ),
        (
            joined(_("Try again."), term("Wiggle {n} 1.5 toes.")),
            "Try again. Wiggle {n} 1.5 toes.",
            "Versuchen Sie es erneut. Wiggle {n} 1.5 toes.",
        ),
    ],
)
def test_a_text_that_was_put_together(message, english, german):
    assert (message, worded(message, "en"), worded(message, "de")) == (english, english, german)


@pytest.mark.parametrize("words", ["", "Back", "1.5", "https://192.168.1.5:8443", "{ma:g}"])
def test_a_plain_string_is_left_alone(words):
    assert worded(words, "de") == words
    assert worded(_("Patient {id} exists already.", id=words), "de") == f"Patient {words} ist schon angelegt."


def test_a_setting_has_its_key_in_the_shell_and_its_label_on_the_screen():
    message = _("{key} cannot be {value!r}.", key=named("wait_s"), value="0.05")
    assert message == "wait_s cannot be '0.05'."
    assert worded(message, "en") == "“Wait” cannot be '0.05'."
    assert worded(message, "de") == "„Wartezeit“ kann nicht '0.05' sein."
