"""A form acts on what it showed, and once."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from playwright.sync_api import expect

from footlift.protocol import messages
from footlift.protocol.messages import ChangeSettings, Origin, SelectPatient, Shown
from footlift.store.models import ModelStore
from footlift.store.patients.notes import load_notebook, write_down
from footlift.store.patients.patient import load_patient
from tests.support.bad_models import with_info
from tests.web.test_browser import chromium, look_at, page  # noqa: F401

pytestmark = pytest.mark.slow
TODAY = date.today().isoformat()


@pytest.fixture(params=[True, False], ids=["scripts", "no scripts"])
def either(request, chromium, page, served):  # noqa: F811
    options = {"storage_state": page.context.storage_state(), "java_script_enabled": request.param}
    with chromium.new_context(ignore_https_errors=True, base_url=served.url, **options) as context:
        yield context.new_page(), request.param


@pytest.fixture
def two_models(served, p1_model, tmp_path):
    (other := tmp_path / "other.onnx").write_bytes(with_info(p1_model.read_bytes(), patient=None))
    return [ModelStore(served.folder).add(path, "P1").id for path in (p1_model, other)]


def notes(served, patient):
    return [(each.date, each.note) for each in load_notebook(served.folder, patient).visits]


def save(shown):
    shown.get_by_role("button", name="Save").click()


def test_a_note_follows_the_patient_and_the_visit_that_are_picked_and_no_text_is_lost(either, served):
    shown, scripts = either
    served.ask(SelectPatient("P2"))
    write_down(served.folder, "P1", "2026-01-02", "unset", "note", "Earlier")
    shown.goto("/progress/P2")
    note = shown.get_by_label("Note", exact=True)
    note.fill("Tired")
    for picker, choice, button in [
        ("Patient", "P1", f"Save for P1 (no leg chosen), {TODAY}"),
        ("Visit", "2026-01-02 unset", "Save for P1 (no leg chosen), 2026-01-02"),
    ]:
        shown.get_by_label(picker, exact=True).select_option(choice)
        if not scripts:
            save(shown)
        expect(shown.get_by_role("button", name=button)).to_be_visible()
        expect(note).to_have_value("Tired")
    expect(shown.get_by_text("Saving replaces what the unit has: “Earlier”")).to_be_visible()
    assert (notes(served, "P1"), notes(served, "P2")) == ([("2026-01-02", "Earlier")], [])
    save(shown)
    expect(shown.locator(".done")).to_have_text("The note of 2026-01-02 is saved for P1 (no leg chosen).")
    assert (notes(served, "P1"), notes(served, "P2")) == ([("2026-01-02", "Tired")], [])


def test_a_note_that_is_too_long_or_comes_second_is_refused_and_kept(page, served):  # noqa: F811
    page.goto("/progress")
    note = page.get_by_label("Note", exact=True)
    note.focus()
    page.keyboard.insert_text("x" * 271)
    save(page)
    expect(page.get_by_text("This has 271 characters.")).to_be_visible()
    expect(note).to_have_value("x" * 271)
    served.browser().submit("/progress/P1/notes", "/progress/P1", note="Theirs", placing="Their placing")
    note.fill("Mine")
    save(page)
    expect(page.get_by_text("Someone else has written here")).to_be_in_viewport()
    expect(page.get_by_text("the unit has: “Theirs”")).to_be_visible()
    look_at(page, "note-refused")
    assert notes(served, "P1") == [(TODAY, "Theirs")]
    save(page)
    expect(page.locator(".done")).to_be_visible()
    (visit,) = load_notebook(served.folder, "P1").visits
    assert (visit.note, visit.placing) == ("Mine", "Their placing")


def test_a_current_typed_for_one_leg_never_reaches_the_other(page, served):  # noqa: F811
    served.ask(ChangeSettings({"side": "left", "intensity": 0.5, "mode": "hold"}))
    page.goto("/settings")
    page.get_by_text("Each movement", exact=True).click()
    page.get_by_label("Dorsiflexion comfort maximum").fill("26")
    other = served.browser()
    other.submit("/leg", "/settings", side="right")
    assert "own settings: intensity 100%, mode bursts." in other.get("/settings").text
    expect(page.get_by_text("This page shows P1 (left leg)")).to_be_visible()
    look_at(page, "settings-outdated")
    save(page)
    expect(page.get_by_text("switched to P1 (right leg). Your edits for P1 (left leg) were")).to_be_visible()
    save(page)
    expect(page.locator(".done")).to_have_text("Nothing was changed.")
    assert [leg.settings["dorsiflexion.max_ma"] for leg in load_patient(served.folder, "P1").legs] == [0, 0]


def test_the_settings_are_put_away_while_the_list_names_another_patient(either, served):
    shown, _ = either
    served.ask(SelectPatient("P2"))
    shown.goto("/settings")
    shown.get_by_label("Intensity").fill("40")
    shown.get_by_label("Patient", exact=True).select_option("P1")
    expect(shown.get_by_role("button", name="Save")).to_be_hidden()
    shown.get_by_label("Patient", exact=True).select_option("P2")
    save(shown)
    expect(shown.locator(".done")).to_have_text("Saved for P2 (no leg chosen).")
    assert served.status().settings["intensity"] == 0.4


def test_a_stale_preset_marks_what_someone_else_changed(page, served):  # noqa: F811
    page.goto("/settings")
    served.ask(ChangeSettings({"burst_s": 3}))
    page.get_by_label("Preset").select_option("proportional")
    save(page)
    expect(page.get_by_text("Someone else changed this from 1.2. Saving will replace it.")).to_be_visible()
    look_at(page, "settings-stale")
    assert served.status().settings["burst_s"] == 3


def test_a_model_chosen_for_one_leg_is_not_activated_for_the_other(served, two_models):
    served.ask(ChangeSettings({"side": "left"}))
    browser = served.browser()
    form = browser.fields("/models")
    served.ask(ChangeSettings({"side": "right"}))
    browser.post(f"/models/{two_models[0]}/activate", data=form)
    assert "from P1 (left leg) to P1 (right leg), so nothing was changed" in browser.get("/models").text
    assert served.status().model is None


def test_control_compares_what_was_shown_after_its_wait_for_the_disk(served, two_models):
    served.ask(SelectPatient("P2"))
    answers = []
    with served.bench() as bench:
        bench.control.commands.handle(SelectPatient("P1"), Origin.SCREEN, answers.append)
        activation = messages.ActivateModel(two_models[1], Shown("P2", "unset", ""))
        bench.control.commands.handle(activation, Origin.WEB, answers.append)
        bench._await(lambda: len(answers) == 2)
    assert (answers[0], "Someone else has switched" in answers[1], served.status().model) == (
        None,
        True,
        None,
    )


def test_a_model_activated_for_nobody_says_whose_it_replaces(served, two_models):
    theirs, anyones = two_models
    served.ask(messages.ActivateModel(theirs))
    served.ask(messages.DeselectPatient())
    browser = served.browser()
    browser.submit(f"/models/{anyones}/activate", "/models")
    assert "will replace the model of whoever is selected" in browser.get("/settings").text
    browser.submit("/patient", "/settings", patient="P1")
    assert f"replaces their model {theirs}" in browser.get("/settings").text
    assert f"replaces their model {theirs}" in served.status().notice


def test_an_upload_that_names_no_patient_is_not_said_to_be_for_the_one_shown(served, p1_model):
    browser = served.browser()
    browser.submit("/models", files={"model": ("any.onnx", with_info(p1_model.read_bytes(), patient=None))})
    assert "is on offer for anyone." in browser.get("/models").text


def test_a_form_that_is_sent_twice_at_once_is_done_once_and_both_answers_say_so(served, two_models):
    browser = served.stranger()

    def twice(path, shown_at, **typed):
        form = browser.fields(shown_at) | typed
        with ThreadPoolExecutor(2) as taps:
            answers = list(taps.map(lambda _: browser.post(path, data=form), range(2)))
        assert [each.status_code for each in answers] == [303, 303], path
        text = browser.get(answers[1].headers["Location"]).text
        assert text.count('"message refused"') == 1, path  # The header's empty one.
        return text.count('"message done"')

    twice("/pair", "/pair", code=served.new_code(), name="Phone")
    assert len(served.web.site.devices.paired) == 1
    assert twice("/settings", "/settings", burst_s="2") == 1
    for model in (*two_models, two_models[0]):
        assert twice(f"/models/{model}/activate", "/models") == 1
    assert len(load_patient(served.folder, "P1").model_history) == 3
    assert twice("/patient", "/settings", patient="P2", new="") == 1
    assert twice("/storage/archive", "/storage", patient="P1", archived="yes") == 1


def test_a_form_that_was_refused_can_be_sent_again(served, p1_model):
    browser = served.browser()
    served.arm(p1_model)
    form = browser.fields("/settings") | {"burst_s": "2"}
    assert browser.post("/settings", data=form).status_code == 400
    served.ask(messages.Stop())
    assert browser.post("/settings", data=form).status_code == 303


def test_a_double_tap_on_pair_leaves_one_device_and_it_is_this_one(chromium, served, monkeypatch):  # noqa: F811
    pair = served.web.site.pair
    monkeypatch.setattr(served.web.site, "pair", lambda *given: (pair(*given), time.sleep(0.5))[0])
    with chromium.new_context(ignore_https_errors=True, base_url=served.url) as context:
        shown = context.new_page()
        shown.goto("/pair")
        shown.get_by_label("Pairing code").fill(served.new_code())
        shown.get_by_label("Name of this device").fill("Phone")
        shown.get_by_role("button").evaluate("it => { it.click(); setTimeout(() => it.click(), 200) }")
        expect(shown.locator(".state")).to_have_text("Disarmed")
    assert len(served.web.site.devices.paired) == 1


def test_edits_outlast_a_unit_that_is_away_and_comes_back_with_nobody_selected(page, served):  # noqa: F811
    page.goto("/settings")
    page.get_by_label("Intensity").fill("40")
    served.stop_control()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("No unit is running")).to_have_count(1)
    expect(page.get_by_role("listitem")).to_have_text("Intensity: 40")
    look_at(page, "unsaved")
    served.start_control()
    served.ask(messages.DeselectPatient())
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("No patient is selected")).to_be_visible()
    served.ask(SelectPatient("P1"))
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_label("Intensity")).to_have_value("40")  # Beside the settings as they are now.
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved for P1")).to_be_visible()
    assert served.status().settings["intensity"] == 0.4


def test_a_refusal_is_shown_once_while_the_unit_is_away(served):
    browser = served.browser()
    fields = browser.fields("/settings") | {"side": "left"}
    served.stop_control()
    assert browser.get(browser.post("/leg", data=fields).headers["Location"]).text.count("No unit is") == 1


def test_leaving_edits_behind_is_asked_about_but_stop_is_not(page, served):  # noqa: F811
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
    page.goto("/settings")
    page.get_by_role("button", name="Left leg").click()
    expect(page.get_by_text("P1 (left leg) is selected")).to_be_visible()
    page.get_by_label("Intensity").fill("40")
    for name in ("Right leg", "Select", "STOP"):
        page.get_by_role("button", name=name).click()
    expect(page.get_by_text("Stopped and disarmed.")).to_be_visible()
    assert asked == ["Your edits for P1 (left leg) are not saved. Drop them?"] * 2
    expect(page.get_by_label("Intensity")).to_have_value("40")
    assert served.status().settings["side"] == "left"
