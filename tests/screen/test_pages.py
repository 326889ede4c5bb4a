"""What each page asks of a real unit, and what it makes of bad input."""

import pytest
from msgspec.structs import replace

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.runtime import power
from footlift.screen.drawing import theme
from footlift.screen.drawing.scene import Disc
from footlift.screen.pages.result import earlier_than
from footlift.screen.pages.settings import GROUPS
from footlift.settings.declarations import Number
from footlift.settings.patient import DECLARATIONS
from footlift.sim.patient import Seen
from footlift.store.patients.patient import patient_ids
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy.progress.history import compared


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [("", "is empty"), ("P1", "exists already"), ("-X", "starts with no -"), ("X" * 26, "up to 24")],
)
def test_a_bad_patient_id_gets_a_message_beside_the_field(desk, typed, complaint):
    desk.bench.ask(messages.SelectPatient("p1"))
    desk.tap("New patient", *typed, "Create")
    assert complaint in desk.screen.session.scratch.complaint
    assert complaint in desk.words
    assert patient_ids(desk.bench.folder) == ["p1"]


@pytest.mark.parametrize("name", ["[b]x[b]", "a b"])
def test_a_strange_file_among_the_patients_is_text_and_is_refused(ready, name):
    (ready.bench.folder.patients / f"{name}.json").write_text("{}")
    ready.wait(0.6)
    ready.tap(name)
    assert "A patient ID has" in ready.words
    assert ready.bench.status.patient == "P1"


def test_a_damaged_patient_file_is_named(ready):
    (ready.bench.folder.patients / "P2.json").write_text("{")
    ready.wait(0.6)
    ready.tap("P2")
    assert "P2.json" in ready.words


def test_a_patients_settings_come_back(ready):
    ready.tap("Left leg", "New patient", *"P2", "Create", "Left leg", "Patient")
    assert "30 mA" not in ready.words
    ready.tap("P1")
    assert "30 mA, not measured" in ready.words
    assert "Left leg  ·  signal live" in ready.words


def test_every_setting_is_two_taps_from_the_exercise(exercising):
    reached = set()
    for group in GROUPS:
        exercising.tap("Adjust", group)
        reached |= set(exercising.names)
        exercising.tap("Done")
    exercising.tap("Finish", "Exercise", "Programme", "Prescribe")
    reached |= set(exercising.names)
    left = {key for key in DECLARATIONS if key not in reached and not key.endswith("_ma")}
    assert left == {"side", "programme.movements"}  # Each has ticks in place of a control.


@pytest.mark.parametrize("key", ["intensity", "frequency_hz", "target_size", "eversion.threshold"])
def test_a_control_stops_at_the_ends_of_its_range(ready, key):
    declared = DECLARATIONS[key]
    assert isinstance(declared, Number)
    ready.bench.ask(messages.ChangeSettings({key: declared.low + 0.3 * declared.step}))
    ready.tap("Exercise", "Adjust", next(group for group, keys in GROUPS.items() if key in keys))
    for way, end in (("down", declared.low), ("up", declared.high)):
        for _ in range(25):
            ready.tap(*[f"{key} {way}"] * (f"{key} {way}" in ready.names))
        assert ready.bench.status.settings[key] == end
        assert f"{key} {way}" not in ready.names


def test_smoothing_steps_from_the_models_own_value(ready):
    ready.tap("Exercise", "Adjust", "Cursor", "smoothing up")
    assert ready.bench.status.settings["smoothing"] == round(ready.bench.status.model.smoothing) + 2


def test_the_cursor_is_drawn_in_the_mapped_direction(exercising):
    def cursor():
        return next(shape.centre for shape in exercising.scene.shapes if isinstance(shape, Disc))

    exercising.wire.retouch = lambda status: replace(status, cursor=(0, 0))
    exercising.draw()
    x, y = cursor()
    exercising.wire.retouch = lambda status: replace(status, cursor=(0, 1))
    exercising.draw()
    assert cursor()[0] == x and cursor()[1] < y - theme.TOUCH
    exercising.tap("Adjust", "Cursor", "dorsiflexion.direction up", "Done")
    assert cursor()[0] == x and cursor()[1] > y + theme.TOUCH


def test_a_weak_movement_is_flagged_and_redone_alone(ready):
    patient = ready.bench.patient
    frames = patient.next_frame
    patient.next_frame = lambda seen: frames(Seen() if seen.movement == "plantarflexion" else seen)
    ready.tap("Calibrate", "Start calibration")
    ready.finish_task()
    ready.tap("Left leg")
    assert ready.words.count("Hardly above rest") == 1
    del patient.next_frame
    first = ready.bench.status.last_recording
    ready.tap("Redo plantarflexion")
    ready.finish_task()
    assert ready.sent(messages.StartTask)[-1] == messages.StartTask(
        "calibrate", ("plantarflexion",), "held", first
    )
    assert ready.words.count("times the signal at rest") == 2


def test_losing_the_probe_keeps_the_recording_and_says_why(ready):
    ready.tap("Exercise", "Task separation", "Start")
    ready.wait(3)
    ready.probe_on = False
    ready.finish_task()
    assert "The probe disconnected" in ready.words
    ready.tap("OK")
    assert ("incomplete" in ready.words, "The probe disconnected" in ready.words) == (True, False)
    (kept,) = list_summaries(ready.bench.folder)
    assert kept.duration_s > 3


def test_no_task_starts_without_a_signal(ready):
    ready.probe_on = False
    ready.tap("Exercise", "Start")
    assert "No signal is arriving" in ready.words
    assert ready.sent(messages.StartTask) == []


def test_the_checklist_leads_to_what_is_missing(desk):
    for code, page in (
        ("patient", "Patient"),
        ("model", "Models"),
        ("fit", "Fit check"),
        ("comfort", "Comfort"),
    ):
        desk.tap("Arm", f"Mend {code}")
        assert desk.screen.session.page == page


def test_a_wrong_display_is_a_fault_until_a_person_clears_it(ready):
    ready.tap("Comfort", "Find dorsiflexion", "No")
    assert "did not show the expected current" in ready.words
    assert ready.sent(messages.StartComfort) == []
    ready.tap("Clear the fault")
    assert ready.bench.status.fault is None


def test_earlier_visits_come_before_todays_other_runs(exercising):
    exercising.tap("Finish")
    exercising.await_recording(None)
    (model,) = list_summaries(exercising.bench.folder)
    stamps = ["01T09", "01T10", "08T09", "15T09", "15T10", "15T11", "15T12"]
    runs = [replace(model, start=replace(model.start, started=f"2026-03-{stamp}:00")) for stamp in stamps]
    runs[5] = replace(runs[5], ending="It was stopped early.")
    assert earlier_than(runs[6], compared(runs[6], runs).alike) == [runs[4], runs[2], runs[1]]


@pytest.fixture
def powered(monkeypatch):
    """What the system would have been asked."""
    asked = []

    def refuse():
        raise FootliftError("Cannot restart: not allowed.")

    monkeypatch.setattr(power, "shut_down", lambda: asked.append("shut down"))
    monkeypatch.setattr(power, "restart", refuse)
    return asked


def test_shutting_down_needs_confirmation_and_a_refusal_is_shown(desk, powered):
    desk.wire.retouch = lambda status: replace(status, simulated=False)
    desk.tap("Unit", "Shut down", "Cancel")
    assert powered == []
    desk.tap("Shut down", "Shut down now", "Restart", "Restart now")
    assert powered == ["shut down"]
    assert "Cannot restart: not allowed." in desk.words


def test_a_simulated_unit_never_shuts_the_computer_down(desk, powered):
    desk.tap("Unit", "Shut down", "Shut down now")
    assert powered == []
    assert "A simulated unit does not" in desk.words


def test_an_armed_unit_does_not_offer_to_shut_down(ready, powered):
    ready.bench.arm()
    ready.tap("Unit", "Shut down")
    assert "Shut down now" not in ready.names
    assert "only while disarmed" in ready.words


def test_the_emergency_stop_shows_while_disarmed_until_it_is_released(desk):
    shown = []
    for pressed in (True, False):
        desk.bench.wires.set_emergency_stop(pressed=pressed)
        desk.wait(0.3)
        shown.append(("Emergency stop is active" in desk.words, "Disarmed" in desk.words))
    assert shown == [(True, False), (False, True)]
