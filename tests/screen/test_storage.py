"""Making room by touch."""

import pytest

from footlift.protocol import messages
from footlift.settings.preferences import Preferences
from footlift.store.inventory import take_inventory
from footlift.store.patients.patient import offered_patient_ids, patient_ids
from tests.screen.german import german_flaws
from tests.screen.layout import flaws
from tests.support.stocked import add_patient

WIDEST = "W" * 22 + "01"


def stops(desk):
    unused = [add_patient(desk.bench.folder, name) for name in ("P01", "P02", "P03", WIDEST, "X01")]
    desk.tap("Unit", "Storage")
    yield "storage"
    desk.tap("free")
    yield "storage-free"
    desk.tap("Free up")
    desk.wait(0.8)
    desk.tap("models")
    yield "storage-models"
    desk.tap(next(name for name in desk.names if name.removeprefix("remove:") in unused))
    yield "storage-remove"
    desk.tap("Remove")
    desk.wait(0.8)
    desk.tap("Back", "patients", f"archive:{WIDEST}")
    desk.wait(0.8)
    yield "storage-patients"
    desk.tap(f"erase:{WIDEST}")
    yield "storage-erase"


@pytest.mark.parametrize(("language", "check"), [("en", flaws), ("de", german_flaws)])
def test_each_act_fits_the_screen_and_erasing_needs_a_long_hold(desk, language, check):
    folder = desk.bench.folder
    desk.bench.ask(messages.SetPreferences(Preferences(language=language)))
    assert [(stop, flaw) for stop in stops(desk) for flaw in check(desk)] == []
    found = take_inventory(folder)
    assert (found.freeable, len(found.unused), WIDEST in offered_patient_ids(folder)) == ((), 4, False)
    desk.hold("Hold to erase", 2.5)
    assert WIDEST in patient_ids(folder)
    desk.hold("Hold to erase", 3.5)
    assert patient_ids(folder) == ["P01", "P02", "P03", "X01"]
    assert len(desk.sent(messages.ErasePatient)) == 1


def test_while_armed_no_act_is_offered(ready):
    add_patient(ready.bench.folder, "P2")
    ready.tap("Unit", "Storage", "free")
    ready.bench.arm()
    ready.wait(0.1)
    assert not {"Free up", "free", "models", "patients"} & set(ready.names)
    assert "Visits left" in ready.words
