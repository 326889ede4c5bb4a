"""Notes, skin checks and comparisons at the touchscreen."""

from datetime import date, timedelta

from footlift.files import write_atomically
from footlift.protocol import messages
from footlift.store.patients.notes import Notebook, VisitNote, load_notebook, notebook_path, save_notebook
from tests.support.course import run, store


def written(desk):
    return load_notebook(desk.bench.folder, "P1").at(date.today().isoformat(), "left")


def test_the_skin_takes_one_tap_before_and_one_after_and_holds_nothing_up(ready):
    ready.tap("Arm")
    assert {"Skin is fine", "Check the display", "STOP"} <= set(ready.names)
    ready.tap("Skin is fine")
    ready.bench.arm()
    ready.tap("Exercise", "Free exercise", "Start")
    ready.wait(3)
    ready.tap("STOP")
    ready.await_recording(None)
    ready.tap("Skin problem")
    ready.wait(0.6)
    assert (written(ready).skin_before, written(ready).skin_after) == ("fine", "not fine")
    assert ("damaged skin" in ready.words, "Skin problem" in ready.names) == (True, False)
    ready.tap("Patient")
    assert "not fine at the last check" in ready.words


def test_the_placing_is_shown_when_the_patient_is_chosen_again_and_is_never_translated(ready):
    ready.tap("Notes", "Placing of the electrodes", *"resx", "Delete", "t")
    assert "Use no names" in ready.words
    ready.tap("Save", "Done", "Unit", "Deutsch", "Patient")
    for patient, shown in (("P2", False), ("P1", True)):
        ready.bench.ask(messages.SelectPatient(patient))
        ready.wait(0.7)
        assert ("\nRest\n" in ready.words) == shown


def test_a_result_stands_only_beside_runs_like_it(ready):
    low, high = [0.3, 0.32, 0.31], [0.8, 0.82, 0.81]
    ready.bench.ask(messages.ChangeSettings({"side": "left"}))
    store(
        ready.bench.folder,
        [run(1, low), run(2, low, side="right"), run(3, high), run(4, high, target_size=0.6)],
    )
    ready.tap("Result")
    ready.wait(0.7)
    assert ("Changed: Target size" in ready.words, "better" in ready.words, "31%" in ready.words) == (
        True,
        False,
        False,
    )
    ready.tap("▶")
    assert ("partial zone: better" in ready.words, "1 Jan" in ready.words, "2 Jan" in ready.words) == (
        True,
        True,
        False,
    )
    ready.tap("Patient", "Progress")
    assert ("Visits: 3" in ready.words, "Changed: Target size" in ready.words) == (True, True)


def test_the_skin_is_asked_about_again_after_further_pulses(ready):
    for _ in range(2):
        before = ready.bench.status.last_recording
        ready.bench.arm()
        ready.tap("Exercise", "Free exercise", "Start")
        ready.wait(3)
        ready.tap("STOP")
        ready.await_recording(before)
        ready.wait(0.7)
        assert written(ready).skin_after == ""
        ready.tap("Skin is fine")
        ready.wait(0.6)
        assert written(ready).skin_after == "fine"


def test_a_skin_problem_is_shown_with_the_placing_and_before_arming_whichever_leg_was_chosen_then(ready):
    visit = VisitNote("2020-01-01", "unset", placing="4 cm below", skin_after="not fine")
    save_notebook(ready.bench.folder, Notebook(patient="P1", visits=(visit,)))
    ready.bench.ask(messages.ChangeSettings({"side": "left"}))
    ready.wait(0.7)
    assert ("not fine at the last check" in ready.words, "4 cm below" in ready.words) == (True, True)
    ready.tap("Arm")
    assert "not fine at the last check" in ready.words
    write_atomically(notebook_path(ready.bench.folder, "P1"), b"{")
    ready.wait(0.7)
    assert "The notes cannot be read" in ready.words


def test_an_assessment_is_entered_by_touch_for_today_or_for_a_paper_forms_day(ready):
    ready.tap("Progress", "Assess", "Active dorsiflexion", *"-125", "Save")
    assert "Active dorsiflexion cannot be '-125'" in ready.words
    ready.tap("Delete", *".5", "Save", "Date", "Day down", "Done", "Time point", "Baseline", "Pain", "3")
    ready.wait(0.7)
    ready.tap("Pain", "Remove", "Adverse event", "Fall", "Spasms", "Save")
    assert load_notebook(ready.bench.folder, "P1").assessments == {
        (str(date.today() - timedelta(1)), "left"): {"point": "baseline", "adverse_event": "spasms,fall"},
        (str(date.today()), "left"): {"active_dorsiflexion_deg": -12.5},
    }
