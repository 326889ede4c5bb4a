"""Assessments from the shell and the page: stored whole, corrected openly, and kept with the patient."""

import shutil

import pytest
from typer.testing import CliRunner

from footlift.appliance.merge_patients import merge_notes
from footlift.cli.main import app
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.store.audit import read_audit
from footlift.store.patients.notes import load_notebook

pytestmark = pytest.mark.slow

DAY, ACTIVE = "2026-03-02", "active_dorsiflexion_deg"
FORM = "/progress/P1/assessments"
SHOWN = f"{FORM}?day={DAY}&side=left"


def ctl(served, *words):
    arguments = ["ctl", "--data", str(served.folder.root), *words]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


def assess(served, *pairs, day=DAY):
    return ctl(served, "assess", *pairs, "--date", day)


def stored(served, patient="P1"):
    return load_notebook(served.folder, patient).assessments


@pytest.fixture
def left(served):
    ctl(served, "set", "side=left")
    return served


def test_a_correction_is_shown_and_audited_and_a_first_value_stays_out_of_the_trail(left):
    assess(left, "Point=Baseline", f"{ACTIVE}=−12,5°", "ashworth=1+", "injury_level=t12", "group=Arm Q")
    assert stored(left) == {(DAY, "left"): {ACTIVE: -12.5, "ashworth": "1+", "point": "baseline"}}
    assert f"{ACTIVE} = -11.0 (corrected from -12.5)" in assess(left, f"{ACTIVE}=-11", "ashworth=")
    left.ask(messages.Stop())
    with left.bench() as bench:
        bench.control.disk.audit.flush(5)
    first, second = (each for each in read_audit(left.folder.audit) if each.get("visit") == DAY)
    assert (first["event"], first["leg"], "Arm Q" in str(first)) == ("assess", "left", False)
    assert second["old"] == {ACTIVE: -12.5, "ashworth": "1+"} and second["new"] == {
        ACTIVE: -11,
        "ashworth": "",
    }
    assert "-12.5 → -11" in left.browser().get("/audit").text
    assert "P1: group=Arm Q injury_level=T12" in ctl(left, "assess")
    assert "are all marked baseline" in assess(left, "point=baseline", day="2026-03-03")


def test_a_refusal_names_its_cause_and_stores_nothing(served):
    with pytest.raises(FootliftError, match="Choose the side first"):
        assess(served, "pain=1")
    ctl(served, "set", "side=left")
    assess(served, "point=baseline", "pain=1")
    for pairs, day, message in (
        (["pain=2", f"{ACTIVE}=nan"], DAY, "from -90 to 90"),
        (["muscle_grade=2.5"], DAY, "a whole number"),
        (["active_dorsiflexion=2"], DAY, f"Did you mean {ACTIVE}"),
        (["pain=2"], "02/03/2026", "Write it as 2026-12-31"),
        (["point=end", "pain=5"], DAY, "marked as baseline.*other visit's date"),
    ):
        with pytest.raises(FootliftError, match=message):
            assess(served, *pairs, day=day)
    assert stored(served) == {(DAY, "left"): {"point": "baseline", "pain": 1}}


def test_the_form_saves_for_the_patient_leg_and_day_that_it_showed(left):
    browser = left.browser()
    fields = browser.fields(SHOWN) | {"pain": "3", "group": "<b>=1"}
    ctl(left, "patient", "P2")
    moved = browser.post(FORM, data=fields | {"side": "right"})
    assert ("is not saved yet" in moved.text, "&lt;b&gt;=1" in moved.text, stored(left)) == (True, True, {})
    refused = browser.post(FORM, data=fields | {ACTIVE: "200"})
    assert (refused.status_code, 'name="pain" value="3"' in refused.text, stored(left)) == (400, True, {})
    assert browser.post(FORM, data=fields).status_code == 303
    assert (stored(left), stored(left, "P2")) == ({(DAY, "left"): {"pain": 3}}, {})
    assert "Someone else has written" in browser.post(FORM, data=fields | {"pain": "4"}).text


def test_a_restore_keeps_the_units_corrections_and_an_erasing_keeps_nothing(left, tmp_path_factory):
    assess(left, "pain=9", "muscle_grade=1", "group=Arm Q")
    assess(left, "pain=2", day="2026-01-01")
    backed_up = DataFolder(tmp_path_factory.mktemp("backup"))
    shutil.move(left.folder.notes, backed_up.notes)
    assess(left, "pain=1", "muscle_grade=1")
    assess(left, "muscle_grade=")
    merge_notes(backed_up, left.folder)
    assert list(load_notebook(backed_up, "P1").assessments.values()) == [{"pain": 2}, {"pain": 1}]
    for group in ("Arm Q", "B", "Arm Q"):
        assess(left, f"group={group}")
    ctl(left, "patient", "P2")
    left.ask(messages.ErasePatient("P1", 0))
    with left.bench() as bench:
        bench.control.disk.audit.flush(5)
    assert not any(b"Arm Q" in path.read_bytes() for path in left.folder.root.rglob("*") if path.is_file())


def test_a_second_adverse_event_does_not_replace_the_first(left):
    assess(left, "adverse_event=fall", "adverse_severity=serious")
    with pytest.raises(FootliftError, match="give adverse_event=fall,spasms"):
        assess(left, "adverse_event=Spasms", "adverse_severity=mild")
    assess(left, "adverse_event=fall,spasms")
    assert stored(left)[DAY, "left"] == {"adverse_event": "spasms,fall", "adverse_severity": "serious"}
    assess(left, "adverse_event=")
    assert "adverse_event = pain" in assess(left, "adverse_event=pain")
