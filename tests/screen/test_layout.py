"""Nothing is clipped, overlapping, too small to touch or too faint to read."""

import pytest
from msgspec.structs import replace

from footlift.decoding.gate import REASONS
from footlift.emg.quality import HINTS
from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Contact
from footlift.screen.pages.settings import GROUPS
from footlift.screen.session import Page
from footlift.settings.patient import DECLARATIONS
from tests.screen.layout import flaws
from tests.screen.tour import tour
from tests.support.bench import DEVICES, DIAL_DEVICES

pytestmark = pytest.mark.slow


def test_every_view_of_a_visit(desk):
    found, pages = {}, set()
    for stop in tour(desk):
        found[stop] = flaws(desk)
        pages.add(desk.screen.session.page)
    assert {stop: each for stop, each in found.items() if each} == {}
    assert pages == set(Page)


@pytest.mark.parametrize("fault", Fault)
def test_a_fault_shows_its_words_and_remedy(desk, fault):
    desk.bench.unit.trip(fault, "/var/lib/footlift/recordings/" + "w" * 60 + ".edf: No space left on device")
    desk.wait(0.1)
    assert DEVICES.words(fault) in desk.words
    assert DEVICES.remedy(fault) in desk.words
    assert flaws(desk) == []


def test_the_checker_notices_words_that_do_not_fit(desk):
    desk.screen.session.say("Far too long. " * 40)
    assert [flaw for flaw in flaws(desk) if "cut short" in flaw]


def test_a_notice_of_damaged_files(desk):
    names = ", ".join(f"patients/{letter * 24}.json" for letter in "WMO")
    desk.bench.unit.notice = f"Damaged, and kept aside in damaged/: {names}. Restore a backup."
    desk.wait(0.3)
    assert names in desk.words
    assert flaws(desk) == []


def test_every_page_with_the_widest_id_and_every_movement_stimulated(ready):
    for number in range(12):
        ready.bench.ask(messages.SelectPatient(f"{'W' * 22}{number:02}"))
    ready.bench.ask(
        messages.ChangeSettings({f"{name}.max_ma": 99.5 for name in MOVEMENTS} | {"side": "left"})
    )
    ready.wire.retouch = lambda status: replace(status, stimulated=MOVEMENTS, devices=DIAL_DEVICES)
    ready.wait(0.6)
    for page in Page:
        ready.screen.session.go(page)
        ready.screen.session.scratch.typed = "W" * 25
        assert (page, flaws(ready)) == (page, [])


def test_every_hint_at_once(desk):
    contacts = [Contact(5.0, problem) for problem in HINTS] * 8
    desk.wire.retouch = lambda status: replace(status, contacts=contacts)
    desk.tap("Signal")
    assert [hint for hint in HINTS.values() if hint not in desk.words] == []
    assert flaws(desk) == []


def test_every_reason_to_refuse_the_signal_during_exercise(exercising):
    for reason in REASONS.values():
        exercising.wire.retouch = lambda status, reason=reason: replace(status, signal_problem=reason)
        assert flaws(exercising) == []
        assert reason in exercising.words


def test_every_settings_help(ready):
    ready.tap("Exercise", "Adjust")
    for group, keys in GROUPS.items():
        for key in keys:
            ready.tap(group, key)
            assert DECLARATIONS[key].help in ready.words
            assert flaws(ready) == []
