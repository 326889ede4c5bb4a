"""What the pages' forms do to the unit."""

import html
import re
from pathlib import Path

import pytest

from footlift import web
from footlift.protocol import messages
from footlift.settings.patient import BUNDLES, DECLARATIONS
from footlift.store.models import ModelStore
from footlift.web.pages.settings import GROUPS
from tests.support.bad_models import with_info

pytestmark = pytest.mark.slow


def test_the_form_has_every_declared_setting_and_saving_it_untouched_changes_nothing(served):
    browser, before = served.browser(), served.status()
    assert DECLARATIONS.keys() <= set(re.findall(r' name="([^"]+)"', browser.get("/settings").text))
    assert browser.submit("/settings").status_code == 303
    assert served.status().revision == before.revision


def test_a_setting_that_no_group_names_still_appears(served, monkeypatch):
    browser = served.browser()
    assert "<b>Other</b>" not in browser.get("/settings").text
    monkeypatch.delitem(GROUPS, "Limits")
    assert 'name="daily_limit_min"' in browser.get("/settings").text.partition("<b>Other</b>")[2]


@pytest.mark.parametrize(("key", "part"), [("preset", "wait_s"), ("programme", "programme.sets")])
def test_the_preset_and_the_programme_in_force_are_shown_and_not_applied_again(served, key, part):
    browser = served.browser()
    for name, values in BUNDLES[key][1].items():
        browser.submit("/settings", **{key: name})
        assert values.items() <= served.status().settings.items()
        assert browser.fields("/settings")[key] == name
        browser.submit("/settings")
        assert "Nothing was changed." in browser.get("/settings").text
    browser.submit("/settings", **{part: "4"})
    assert key not in browser.fields("/settings")
    browser.submit("/settings", **{key: ""})
    assert "Nothing was changed." in browser.get("/settings").text
    assert served.status().settings[part] == 4


@pytest.mark.parametrize(
    ("typed", "words", "opened"),
    [
        ({"intensity": "5%"}, "Intensity cannot be '5%'. Give a number from 10% to 100%.", []),
        ({"intensity": "1"}, "Intensity is ambiguous: 1 could mean 1% or 100%.", []),
        ({"eversion.threshold": "1,0"}, "Eversion threshold is ambiguous", ["Each movement"]),
        ({"wait_s": ""}, "Wait cannot be empty.", ["Bursts"]),
        ({"programme.movements": ""}, "Programme movements cannot be empty.", []),
        ({"preset": "mode"}, "Preset cannot be 'mode'.", []),
        (
            {"daily_limit_min": "30", "programme.sets": "2"},
            "Daily limit is raised only at the unit",
            ["Sets and targets", "Limits"],
        ),
        (
            {"eversion.min_ma": "9"},
            "Eversion motor threshold cannot be above eversion comfort maximum. Set",
            ["Each movement"],
        ),
    ],
)
def test_a_refusal_uses_the_words_of_the_page_and_opens_the_groups_concerned(served, typed, words, opened):
    answer = served.browser().submit("/settings", **typed)
    assert answer.status_code == 400 and words in html.unescape(answer.text)
    assert re.findall(r"<details open>\s*<summary>\s*<b>([^<]+)", answer.text) == opened


def test_numbers_are_understood_as_people_type_them(served):
    browser = served.browser()
    for key, typed, meant in [
        ("burst_s", " 1,5 ", 1.5),
        ("dorsiflexion.max_ma", "12,5 mA", 12.5),
        ("dorsiflexion.threshold", "60", 0.6),
        ("dorsiflexion.threshold", "0,3", 0.3),
        ("dorsiflexion.threshold", "22,5 %", 0.225),
    ]:
        browser.submit("/settings", **{key: typed})
        assert served.status().settings[key] == meant


def test_a_bad_value_saves_nothing_and_keeps_what_was_typed(served):
    before = served.status().settings
    answer = served.browser().submit("/settings", burst_s="<b>9", wait_s="2")
    assert answer.status_code == 400 and "Burst cannot be" in answer.text
    assert 'name="wait_s" value="2"' in answer.text and "<b>9" not in answer.text
    assert served.status().settings == before


def test_two_editors_do_not_overwrite_each_other(served):
    browser = served.browser()
    form = browser.fields("/settings")
    served.ask(messages.ChangeSettings({"burst_s": 3, "wait_s": 2}))
    answer = browser.post("/settings", data=form | {"burst_s": "0.4"})
    assert answer.status_code == 409 and "Not saved: the unit has 3." in answer.text
    assert 'name="wait_s" value="2"' in answer.text
    assert served.status().settings["burst_s"] == 3


def test_edits_for_one_patient_are_not_offered_for_the_next(served):
    browser = served.browser()
    form = browser.fields("/settings")
    browser.submit("/patient", "/settings", patient="P2", new="")
    answer = browser.post("/settings", data=form | {"dorsiflexion.max_ma": "77"})
    assert answer.status_code == 409 and 'value="77"' not in answer.text
    assert (served.status().patient, served.status().settings["dorsiflexion.max_ma"]) == ("P2", 0)


def test_a_new_channel_clears_the_comfort_maximum(served):
    served.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 30}))
    served.browser().submit("/settings", **{"dorsiflexion.channel": "3"})
    assert served.status().settings["dorsiflexion.max_ma"] == 0


def test_a_preset_gives_way_to_what_is_typed_with_it(served):
    served.browser().submit("/settings", preset="proportional", burst_s="0.8")
    settings = served.status().settings
    assert (settings["frequency_hz"], settings["burst_s"]) == (35, 0.8)


@pytest.mark.parametrize(
    "raised",
    [{"intensity": "55%"}, {"dorsiflexion.max_ma": "31"}, {"frequency_hz": "30"}, {"preset": "hold"}],
)
def test_while_armed_the_page_lowers_the_intensity_and_raises_nothing(served, p1_model, raised):
    browser = served.browser()
    served.arm(p1_model)
    browser.submit("/settings", intensity="50%")
    before = served.status().settings
    assert before["intensity"] == 0.5
    answer = browser.submit("/settings", **raised)
    assert answer.status_code == 400 and "While armed, the page can only lower the intensity." in answer.text
    assert served.status().settings == before


def test_a_stale_page_cannot_replace_the_model_that_someone_else_chose(served, p1_model, tmp_path):
    browser, other = served.browser(), tmp_path / "other.onnx"
    other.write_bytes(with_info(p1_model.read_bytes(), created="another day"))
    first, second = (ModelStore(served.folder).add(path, "P1").id for path in (p1_model, other))
    form = browser.fields("/models")
    served.ask(messages.ActivateModel(first))
    browser.post(f"/models/{second}/activate", data=form)
    assert "Someone else" in browser.get("/models").text
    assert served.status().model.id == first


def test_names_are_shown_as_text(served, p1_model):
    hostile = "<img src=x>{{7*7}}"
    browser = served.browser(hostile)
    content = with_info(p1_model.read_bytes(), sources=[{"name": hostile, "sha256": ""}])
    browser.submit("/models", files={"model": ("m.onnx", content)})
    browser.submit("/models", files={"model": (f"../{hostile}", b"no model")})
    for page, times in {"/models": 2, "/devices": 2, "/audit": 1}.items():
        text = browser.get(page).text
        assert hostile not in text and text.count("&lt;img src=x&gt;{{7*7}}") >= times, page


def test_stop_says_so_when_the_unit_does_not_confirm_it(served):
    browser = served.browser()
    served.stop_control()
    assert "Press its emergency stop" in browser.get(browser.post("/stop").headers["Location"]).text


def test_each_colour_that_the_page_uses_is_one_of_the_touchscreen(served):
    style = Path(web.__file__).with_name("static").joinpath("style.css").read_text()
    defined = re.findall(r"(--[\w-]+):", style + served.stranger().get("/colours.css").text)
    assert set(re.findall(r"var\((--[\w-]+)", style)) <= set(defined)
