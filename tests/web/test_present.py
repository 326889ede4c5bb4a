"""A page shows the unit as it is now."""

import pytest
from playwright.sync_api import expect

from footlift.protocol import messages
from tests.support.course import run, store
from tests.web.test_browser import chromium, look_at, page  # noqa: F401

pytestmark = pytest.mark.slow


def stop(shown):
    shown.get_by_role("button", name="STOP").click()


def test_words_about_being_armed_or_stopped_last_only_while_they_are_true(page, served, p1_model):  # noqa: F811
    served.arm(p1_model)
    for path in ("/settings", "/models", "/"):
        page.goto(path)
        warning, stopped = page.get_by_text("The unit is armed."), page.get_by_text("Stopped and disarmed.")
        expect(warning).to_be_visible(visible=path != "/")
        stop(page)
        expect(stopped).to_be_in_viewport()
        expect(warning).to_be_hidden()
        assert not served.status().armed
        with served.bench() as bench:
            bench.arm()
        expect(stopped).to_be_hidden()
        expect(warning).to_be_visible(visible=path != "/")


@pytest.mark.parametrize("network", ["down", "silent"])
def test_a_stop_that_does_not_arrive_leaves_the_page_and_says_so(page, served, p1_model, network):  # noqa: F811
    served.arm(p1_model)
    page.goto("/settings")
    page.get_by_label("Intensity").fill("40")
    page.route("**/stop", lambda route: route.abort() if network == "down" else None)
    stop(page)
    failure = page.get_by_text("The stop was not delivered. Press the emergency stop")
    expect(failure).to_be_in_viewport(timeout=5000)
    expect(page.get_by_label("Intensity")).to_have_value("40")
    expect(page.locator(".state")).to_have_text("ARMED")
    look_at(page, "not-delivered")
    served.ask(messages.Stop())
    expect(failure).to_be_hidden()


def test_a_stop_that_is_not_confirmed_is_still_told_on_the_next_page(page, served, p1_model):  # noqa: F811
    served.arm(p1_model)
    page.goto("/settings")
    page.route("**/stop", lambda _: None)
    stop(page)
    page.get_by_role("link", name="Live").click()
    expect(page.get_by_role("heading", name="Before arming")).to_be_visible()
    failure = page.get_by_text("The stop was not delivered.")
    expect(failure).to_be_in_viewport(timeout=5000)
    served.ask(messages.Stop())
    expect(failure).to_be_hidden()
    with served.bench() as bench:
        bench.arm()
    page.reload()
    expect(page.locator(".state")).to_have_text("ARMED")
    assert not failure.is_visible()


def test_the_last_press_of_stop_is_the_one_that_is_told(page, served, p1_model):  # noqa: F811
    served.arm(p1_model)
    page.goto("/settings")
    page.clock.install()
    page.evaluate("""() => {
        const real = fetch, button = document.querySelector(".stop");
        window.fetch = () => new Promise(() => {});
        button.click();
        window.fetch = real;
        button.click();
    }""")
    expect(page.locator("#stopping")).to_have_text("Stopped and disarmed.")
    page.clock.fast_forward(1500)
    assert (page.locator("#stopping").inner_text(), served.status().armed) == ("Stopped and disarmed.", False)


def test_stop_works_without_scripts(chromium, page, served, p1_model):  # noqa: F811
    served.arm(p1_model)
    options = {"storage_state": page.context.storage_state(), "java_script_enabled": False}
    with chromium.new_context(ignore_https_errors=True, **options) as bare:
        shown = bare.new_page()
        shown.goto(f"{served.url}/models")
        stop(shown)
        expect(shown.get_by_text("Stopped and disarmed at ")).to_be_visible()
    assert not served.status().armed


def test_live_has_the_daily_limit_the_repetition_and_the_intensity(page, served, p1_model):  # noqa: F811
    served.ask(messages.ChangeSettings({"side": "left", "intensity": 0.6, "daily_limit_min": 1}))
    served.arm(p1_model)
    with served.bench() as bench:
        bench.control.visit.add_dose("dorsiflexion", 50)
        bench.ask(messages.StartTask("programme"))
        bench.attempt(0.1)
    for words in ("0:10 of stimulation left today", "Set 1 of 3, repetition 1 of 8", "60%", "Left leg"):
        expect(page.get_by_text(words)).to_be_visible()
    look_at(page, "programme")


def test_a_paired_browser_that_follows_a_link_from_another_site_is_let_in(page, served):  # noqa: F811
    link = f'<a href="{served.url}/recordings?patient=P1">The unit</a>'
    page.route("https://ward.example/", lambda route: route.fulfill(body=link, content_type="text/html"))
    for heading in ("Recordings", "Pair this device"):
        page.goto("https://ward.example/")
        page.get_by_role("link").click()
        expect(page.get_by_role("heading", name=heading)).to_be_visible()
        page.goto("about:blank")
        page.context.clear_cookies()


def test_unit_shows_the_values_in_force_beside_a_file_that_has_changed(served):
    browser = served.browser()
    served.folder.config.write_text("version = 1\n[limits]\nceiling_ma = 40\n")
    row = browser.get("/unit").text.partition("ceiling_ma")[2].partition("</div>")[0]
    assert "<dd>100.0" in row and "unit.toml has 40.0" in row
    served.folder.config.write_text("[limits")
    text = browser.get("/unit").text
    assert "<dd>ds8r" in text and "dac_gain</code></dt><dd>1" in text
    assert "not valid TOML" in text and "<dd>100.0" in text.partition("ceiling_ma")[2]


def test_a_freed_recording_keeps_its_card_and_its_results(page, served):  # noqa: F811
    served.add_calibration().unlink()
    store(served.folder, [run(1, [0.5], side="right")])
    page.goto("/recordings")
    card = page.locator(".card", has_text="Signal above rest")
    expect(card.get_by_text("Freed", exact=True)).to_be_visible()
    expect(card.get_by_role("link")).to_have_count(0)
    expect(page.get_by_role("heading", name="P1 (right leg)")).to_be_visible()
    look_at(page, "freed")
