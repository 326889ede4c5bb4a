"""In German, nothing is left in English, and every text fits its place at both sizes."""

import dataclasses
import re
from functools import partial

import msgspec
import pytest
from msgspec.structs import replace

from footlift.control.unit import SLIPPED_IN_CHECK
from footlift.decoding.gate import REASONS
from footlift.emg.quality import HINTS
from footlift.errors import FootliftError, describe
from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import ComfortStatus, Contact, Review
from footlift.screen.pages.exercise import EXERCISES
from footlift.screen.pages.settings import GROUPS
from footlift.screen.session import Page
from footlift.settings.config import load_config
from footlift.settings.patient import CURRENTS
from footlift.settings.preferences import Preferences
from footlift.store.patients.strength import Equipment, Provenance, in_words, not_measured, why_unmeasured
from footlift.store.recordings.summaries import Summary
from footlift.texts import _, in_english, joined, messages_in, term
from footlift.therapy.cues import PROMPTS
from footlift.therapy.measures import MEASURES
from footlift.therapy.tasks import shaped_by
from tests.screen.german import ENTRIES, filled, german_flaws, said_by
from tests.screen.tour import tour
from tests.support.bench import DEVICES, DIAL_DEVICES

pytestmark = pytest.mark.slow
FULL_CARD = describe(
    OSError(28, "No space left on device", "/var/lib/footlift/recordings/" + "w" * 60 + ".edf")
)
NO_RESTART = joined(
    _("Cannot {act}: {reason}.", act=_("restart"), reason=_("the system did not answer")),
    _("Use the Pi's power button, and run the installer again."),
)
LATCHED = [joined(fault.words, _("Clear the fault first.")) for fault in Fault if fault.latches]


@pytest.fixture(autouse=True)
def in_german(desk):
    desk.bench.ask(messages.SetPreferences(Preferences(language="de")))
    desk.wait(0.1)


def flaws_with(desk, **fields):
    """With these in the unit's status."""
    before, desk.wire.retouch = desk.wire.retouch, lambda status: replace(status, **fields)
    found = german_flaws(desk)
    desk.wire.retouch = before
    desk.draw()
    return found


def flaws_with_newest(desk, **fields):
    """With these in the newest recording's summary."""
    library = desk.screen._folder_reader
    shelf = library._shelf
    *earlier, newest = shelf.summaries
    texts = newest.texts + messages_in(fields)
    stored = msgspec.json.decode(in_english(replace(newest, **fields, texts=texts)), type=Summary)
    library._shelf = dataclasses.replace(shelf, summaries=(*earlier, stored))
    found = german_flaws(desk)
    library._shelf = shelf
    desk.draw()
    return found


def _training_refusals(desk):
    for refusal in said_by("learning.dataset", "learning.survey", "control.tasks.trainer"):
        yield from flaws_with(
            desk, training=replace(desk.bench.status.training, model_id=None, refusal=refusal)
        )


def _adapting_refusals(desk):
    for refusal in (
        *said_by("learning.adapt"),
        *(joined(_("The signal was bad."), each) for each in REASONS.values()),
    ):
        yield from flaws_with(desk, training=replace(desk.bench.status.training, refusal=refusal))


def _gentle_cues(desk):
    for movement in MOVEMENTS:
        yield from flaws_with(
            desk, task=replace(desk.bench.status.task, prompt=term(f"{PROMPTS[movement]} gently"))
        )


def _misfits(desk):
    scores = desk.screen.session.shelf.summaries[-1].scores
    for reason in said_by("therapy.fit"):
        yield from flaws_with_newest(desk, scores=scores | {"misfits": dict.fromkeys(MOVEMENTS, reason)})
    for reason in REASONS.values():
        yield from flaws_with(desk, signal_problem=reason)


def _endings(desk):
    more = {"resumed": "It was interrupted, and resumed once."}
    scores = desk.screen.session.shelf.summaries[-1].scores | more
    for fault in Fault:
        yield from flaws_with_newest(desk, ending=fault.words, scores=scores)


def _no_limits(desk):
    scores = desk.screen.session.shelf.summaries[-1].scores
    every = dict.fromkeys(MOVEMENTS, scores["movements"]["dorsiflexion"])
    return flaws_with_newest(desk, scores=scores | {"movements": every, "passive_deg": {}})


def _sound_problems(desk):
    for problem in said_by("screen.sound"):
        desk.screen.session.sound_problem = problem
        yield from german_flaws(desk)
    desk.screen.session.sound_problem = None


def _warnings_above_the_game(desk):
    for reason in (*REASONS.values(), *said_by("control.sockets.status")):
        yield from flaws_with(desk, signal_problem=reason)


def _meanings(desk):
    summary = desk.screen.session.shelf.summaries[-1]
    for key in MEASURES:
        yield from flaws_with_newest(desk, scores=summary.scores | {"overall": {key: 1}})


# These places take a visit to reach, so their other texts are tried as the tour passes.
ON_THE_WAY = {
    "cue": _gentle_cues,
    "review": _training_refusals,
    "fit": _misfits,
    "not-adapted": _adapting_refusals,
    "range-result": _no_limits,
    "incomplete": _endings,
    "comfort": partial(
        flaws_with, devices=DIAL_DEVICES, comfort=ComfortStatus("dorsiflexion", 1, 0, 0, True)
    ),
    "diving": partial(flaws_with, devices=DIAL_DEVICES),
    "game": _warnings_above_the_game,
    "paused": _sound_problems,
    "programme-result": _endings,
    "meanings": _meanings,
    "unit": _sound_problems,
}


def test_every_view_of_a_visit(desk):
    found = {}
    for stop in tour(desk):
        assert "STOPP" in desk.words
        found[stop] = german_flaws(desk) + list(ON_THE_WAY[stop](desk) if stop in ON_THE_WAY else ())
    assert {stop: each for stop, each in found.items() if each} == {}
    assert ON_THE_WAY.keys() < found.keys()


def test_every_fault_and_notice(desk):
    found = [flaw for fault in Fault for flaw in flaws_with(desk, fault=DEVICES.explain(fault, FULL_CARD))]
    names = ", ".join(f"patients/{letter * 24}.json" for letter in "WMO")
    names = _("{names} and {count} more", names=names, count=2)
    remedy = _("Take them from a backup, or set up again.")
    damaged = joined(_("Damaged files were kept aside. They are {names}.", names=names), remedy)
    unusable = [
        joined(_("The last model cannot be used."), why) for why in said_by("decoding.model", "files")
    ]
    for notice in (
        *(DEVICES.explain(fault, term("dorsiflexion")) for fault in Fault),
        SLIPPED_IN_CHECK,
        damaged,
        *said_by("store.damage"),
        *unusable,
    ):
        found += flaws_with(desk, notice=notice)
    assert found == []


def test_every_refusal(desk):
    lacking = (*said_by("control.output.checklist"), *LATCHED)
    refusals = said_by("control", "folder", "settings.declarations", "store.models", "store.web_address")
    refusals += [joined(_("Cannot start the comfort calibration."), each) for each in lacking]
    refusals += [
        joined(_("Cannot arm."), each) for each in (*REASONS.values(), DEVICES.explain(Fault.LINK_DELAYED))
    ]
    found = []
    for refusal in (*refusals, NO_RESTART):
        desk.screen.session.say(refusal)
        found += german_flaws(desk)
    assert found == []


def test_everything_that_the_checklist_can_lack(ready):
    ready.tap("Arm")
    checks, found = ready.bench.status.checklist, []
    for lacking in (*said_by("control.output.checklist", "control.visit.visit"), *REASONS.values(), *LATCHED):
        found += flaws_with(ready, checklist=[replace(check, missing=lacking) for check in checks])
    assert found == []


@pytest.mark.parametrize("line", ["ceiling_ma = 1,5", "ceiling_mA = 50", "ceiling_ma = 'a'"])
def test_what_is_wrong_with_the_units_settings(desk, tmp_path, line):
    (path := tmp_path / "unit.toml").write_text(f"[limits]\n{line}\n")
    with pytest.raises(FootliftError) as raised:
        load_config(path)
    desk.screen.session.say(describe(raised.value))
    desk.draw()
    assert f"{path}, Zeile 2: " in desk.words
    assert ("'ceiling_ma = 1,5'" in desk.words) == ("," in line)


def test_a_patients_id_is_never_translated(desk):
    desk.tap("New patient", *"MAY")
    assert "MAY|" in desk.words
    desk.tap("Create", "Left leg", "Patient")
    desk.wait(0.6)
    assert desk.words.split("\n").count("MAY") == 3  # In the list, beside it and in the top bar.


def test_each_exercise_before_it_starts(ready):
    found = []
    for name in EXERCISES:
        ready.screen.session.go(Page.EXERCISE)
        ready.screen.session.choices.task = name
        found += german_flaws(ready)
    assert found == []


def test_a_real_probe_that_is_absent_or_late(desk):
    desk.tap("Signal")
    found = flaws_with(desk, probe="absent", simulated=False) + flaws_with(desk, probe="late")
    assert [flaw for flaw in found if not flaw.endswith("the simulation is not marked")] == []


def test_every_hint_at_once(desk):
    desk.tap("Signal")
    assert flaws_with(desk, contacts=[Contact(5.0, problem) for problem in HINTS] * 8) == []
    assert [flaw for reason in REASONS.values() for flaw in flaws_with(desk, signal_problem=reason)] == []


def test_every_cue_and_warning_during_exercise(exercising):
    status, found = exercising.bench.status, []
    for reason in REASONS.values():
        found += flaws_with(exercising, signal_problem=reason)
    for warning in said_by("control.sockets.status"):
        found += flaws_with(exercising, hold_warning=warning)
    for prompt in (*PROMPTS.values(), _("Ease off"), _("As far as you can")):
        found += flaws_with(exercising, task=replace(status.task, prompt=prompt, duration_s=600))
    found += flaws_with(exercising, model=replace(status.model, movements=MOVEMENTS), devices=DIAL_DEVICES)
    assert found == []


def test_every_settings_help(ready):
    ready.tap("Exercise", "Adjust")
    found = []
    for group, keys in GROUPS.items():
        ready.tap(group)
        found += flaws_with(ready, armed=True)
        for key in keys:
            ready.screen.session.scratch.picked = key
            found += german_flaws(ready)
    assert found == []


def test_everything_that_can_be_stronger_or_not_measured(ready):
    ready.tap("Arm", "Check the display", "Yes")
    now = Equipment(1000, "simulated DS8R").strength(ready.bench.status.settings, MOVEMENTS)
    now |= (currents := dict.fromkeys(CURRENTS, 99.5))
    stronger = {key: in_words(key, now, now | {"stimulator": "DS8R"}) for key in now if key != "side"}
    restored = why_unmeasured(Provenance("restored", "2026-12-04"), None)
    reasons = [*map(filled, filter(re.compile("felt |older than").match, ENTRIES)), restored]
    found = []
    for why in reasons:
        unmeasured = {key: in_words(key, now, {}) + ", " + not_measured(why) for key in CURRENTS}
        review, settings = Review(unmeasured, stronger, False, why), ready.bench.status.settings | currents
        ready.wire.retouch = partial(replace, review=review, stimulated=MOVEMENTS, settings=settings)
        found += german_flaws(ready)
        while why == reasons[-1] and "Read on" in ready.names:
            ready.tap("Read on")
            found += german_flaws(ready)
    assert (found, len(reasons), "Hold to arm" in ready.names) == ([], 9, True)


def test_every_help_and_caveat_of_a_programme(ready):
    ready.tap("Exercise", "Programme")
    found = flaws_with(ready, armed=True)
    for changes in ({"work_s": 60}, {"effort": 0.2}, {"movements": ",".join(reversed(MOVEMENTS))}):
        ready.bench.ask(
            messages.ChangeSettings({f"programme.{key}": value for key, value in changes.items()})
        )
        found += flaws_with(ready, armed=True) + flaws_with(ready, armed=True, stimulated=())
    ready.tap("Prescribe")
    for key in shaped_by("programme"):
        ready.screen.session.scratch.picked = key
        found += german_flaws(ready)
    assert found == []


def test_every_page_with_every_movement_stimulated(ready):
    ready.bench.ask(
        messages.ChangeSettings({f"{name}.max_ma": 99.5 for name in MOVEMENTS} | {"side": "left"})
    )
    found = []
    for page in Page:
        ready.screen.session.go(page)
        found += flaws_with(ready, stimulated=MOVEMENTS, devices=DIAL_DEVICES)
        found += flaws_with(ready, stimulated=MOVEMENTS, armed=True)
    assert found == []


@pytest.mark.parametrize(
    ("words", "flaw"),
    [
        ("Wiggle the toes.", "is not German"),
        ("Kanal 1.5", "has a decimal point"),
        ("Starten Sie das Gerät neu. " * 12, "is cut short"),
        ("Kanal" * 20, "is broken across lines"),
    ],
)
def test_the_checks_can_fail(desk, words, flaw):
    desk.screen.session.say(words)
    assert [found for found in german_flaws(desk) if found.endswith(flaw)]
