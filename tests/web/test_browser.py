"""The pages in real Chromium. FOOTLIFT_SCREENSHOTS names a folder in which to keep pictures of them."""

import itertools
import os
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from footlift.protocol import messages
from footlift.sim.patient import Seen
from tests.support.bad_models import with_info
from tests.support.running import wait_for

pytestmark = pytest.mark.slow

OFFLINE = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
OFFLINE += ["--disable-component-update", "--disable-sync"]
SIZES = {
    "phone": {"width": 360, "height": 740},
    "tablet": {"width": 768, "height": 1024},
    "desktop": {"width": 1280, "height": 800},
}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def chromium():
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def page(chromium, served):
    """Paired as a person would do it. A script error or a breach of the content policy fails the test."""
    with chromium.new_context(ignore_https_errors=True, base_url=served.url) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        page.goto("/settings")
        look_at(page, "pair")
        page.get_by_label("Pairing code").fill(served.new_code())
        page.get_by_label("Name of this device").fill("Ward tablet")
        page.get_by_role("button", name="Pair").click()
        expect(page.locator(".state")).to_have_text("Disarmed")
        yield page
        assert errors == []


def look_at(page, name):
    for kind, size in SIZES.items():
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], (name, kind)
        if folder := os.environ.get("FOOTLIFT_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{kind}.png"), full_page=True)


def upload(page, name, content):
    page.get_by_label("Model file").set_input_files({"name": name, "mimeType": "", "buffer": content})
    page.get_by_role("button", name="Upload").click()


def test_a_changed_setting_reaches_the_unit(page, served):
    page.get_by_role("link", name="Settings").click()
    page.get_by_role("button", name="Left leg").click()
    expect(page.locator(".whose")).to_contain_text("Left leg")
    page.get_by_text("Bursts", exact=True).click()
    page.get_by_label("Burst", exact=True).fill("0,7")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".done")).to_have_text("Saved for P1 (left leg).")
    settings = served.status().settings
    assert (settings["burst_s"], settings["side"]) == (0.7, "left")


def test_the_settings_fit_a_screen_and_save_stays_in_sight(page, served):
    served.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 30, "preset": "sustained-slow"}))
    page.goto("/settings")
    expect(page.get_by_text("Not measured", exact=True)).to_be_visible()
    look_at(page, "settings-folded")
    for size in (SIZES["tablet"], SIZES["desktop"]):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollHeight") <= size["height"]
    for summary in page.locator("summary").all():
        summary.click()
    expect(page.get_by_text("Not measured:")).to_be_visible()
    page.evaluate("scrollTo(0, 0)")
    look_at(page, "settings-open")
    for size, down in itertools.product(SIZES.values(), (0, 600, 9000)):
        page.set_viewport_size(size)
        page.evaluate("down => scrollTo(0, down)", down)
        for name in ("Save", "STOP"):
            expect(page.get_by_role("button", name=name)).to_be_in_viewport(ratio=1)


def test_without_scripts_the_settings_show_what_is_in_force_and_can_be_changed(chromium, page, served):
    for patient in ("P3", "P2"):
        served.ask(messages.SelectPatient(patient))
    served.ask(messages.ChangeSettings({"programme": "control", "programme.movements": "inversion,eversion"}))
    before, paired = served.status(), page.context.storage_state()
    with chromium.new_context(
        ignore_https_errors=True, java_script_enabled=False, storage_state=paired
    ) as bare:
        form = bare.new_page()
        form.goto(f"{served.url}/settings")
        for name, shown in {"Patient": "P2", "Preset": "no match", "Programme": "control"}.items():
            expect(form.get_by_label(name, exact=True).locator("option:checked")).to_have_text(shown)
        answers = {"Select": "Patient P2 (no leg chosen) is selected.", "Save": "Nothing was changed."}
        for button, answer in answers.items():
            form.get_by_role("button", name=button).click()
            expect(form.locator(".done")).to_have_text(answer)
        assert served.status().revision == before.revision
        for movement in ("inversion", "eversion"):
            form.get_by_role("checkbox", name=movement).uncheck()
        form.get_by_text("Each movement", exact=True).click()
        form.get_by_label("Eversion threshold").fill("30")
        form.get_by_role("button", name="Save").click()
        expect(form.get_by_text("Not saved: the unit has inversion, eversion.")).to_be_visible()
        expect(form.get_by_label("Eversion threshold")).to_be_visible()
        look_at(form, "settings-refused")
        for movement in ("dorsiflexion", "eversion"):
            form.get_by_role("checkbox", name=movement).check()
        form.get_by_role("button", name="Save").click()
        expect(form.locator(".done")).to_have_text("Saved for P2 (no leg chosen).")
    edits = {"programme.movements": "dorsiflexion,eversion", "eversion.threshold": 0.3}
    assert served.status().settings == before.settings | edits


def test_upload_activate_and_roll_back(page, served, p1_model):
    page.get_by_role("link", name="Models").click()
    upload(page, "half.onnx", p1_model.read_bytes()[:500])
    expect(page.get_by_text("half.onnx is not an ONNX model")).to_be_visible()
    activated = []
    for content in (p1_model.read_bytes(), with_info(p1_model.read_bytes(), patient=None)):
        upload(page, "model.onnx", content)
        expect(page.locator(".done")).to_contain_text("on offer")
        page.get_by_role("button", name="Activate").click()
        expect(page.locator(".done")).to_contain_text("is active")
        activated.append(served.status().model.id)
    page.get_by_role("button", name="Roll back").click()
    expect(page.locator(".done")).to_contain_text(activated[0])
    assert served.status().model.id == activated[0] != activated[1]
    look_at(page, "history")


def test_download_a_recording(page, served):
    recording = served.add_calibration()
    page.get_by_role("link", name="Recordings").click()
    expect(page.locator(".result").get_by_text("Signal above rest")).to_be_visible()
    with page.expect_download() as started:
        page.get_by_role("link", name="Download").click()
    assert started.value.suggested_filename == recording.name
    assert started.value.path().read_bytes() == recording.read_bytes()


def test_the_cursor_follows_the_patient_and_stop_disarms(page, served, p1_model):
    served.arm(p1_model)
    with served.bench() as bench:
        bench.ask(messages.StartTask("free"))
        while not bench.pulses:
            bench.attempt(0.1, Seen("dorsiflexion", 1.0))
    expect(page.locator(".state")).to_have_text("ARMED")
    expect(page.locator("[data-text=current]")).to_have_text(f"{served.status().current_ma:.1f} mA")
    field, cursor = (page.locator(name).bounding_box() for name in ("#field", "#cursor"))
    assert cursor["y"] + cursor["height"] < field["y"] + field["height"] / 2
    look_at(page, "armed")
    page.get_by_role("button", name="STOP").click()
    expect(page.locator(".state")).to_have_text("Disarmed")
    assert (served.status().armed, served.status().current_ma) == (False, 0)


def test_stop_is_obeyed_while_the_browser_has_no_connection_to_spare(page, served, p1_model):
    released, held = threading.Event(), []
    served.web.app.view_functions["recordings.download"] = lambda name: (
        held.append(name) or str(released.wait(100))
    )
    served.arm(p1_model)
    try:
        page.evaluate("() => { for (let n = 0; n < 6; n++) fetch(`/recordings/${n}`).catch(() => {}) }")
        wait_for(lambda: len(held) == 6)  # All that a browser opens to one host.
        page.get_by_role("button", name="STOP").click(no_wait_after=True)
        wait_for(lambda: not served.status().armed, 10)
        assert len(held) == 6
    finally:
        released.set()
    expect(page.locator(".done")).to_have_text("Stopped and disarmed.")


def test_a_unit_that_goes_away_leaves_no_old_value_showing(page, served):
    served.stop_control()
    expect(page.locator(".state")).to_have_text("No contact")
    expect(page.locator("[data-text=current]")).to_be_empty()
    served.start_control()
    expect(page.locator(".state")).to_have_text("Disarmed")


def test_a_revoked_browser_is_sent_back_to_pair(page, served):
    served.browser().submit(f"/devices/{served.web.site.devices.paired[0].id}/revoke", "/devices")
    expect(page.get_by_role("heading", name="Pair this device")).to_be_visible()


def test_every_page_fits_a_phone_and_a_desktop_with_stop_in_view(page, served, p1_model):
    served.add_calibration()
    served.workstation()
    served.arm(p1_model)
    served.ask(messages.Stop())
    for name in page.locator("nav a").all_inner_texts():
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("[aria-current]")).to_have_text(name)
        expect(page.locator(".state")).to_have_text("Disarmed")
        look_at(page, name.lower())
        page.mouse.wheel(0, 5000)
        expect(page.get_by_role("button", name="STOP")).to_be_in_viewport(ratio=1)
