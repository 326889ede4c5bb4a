"""The progress page, its figures and its notes."""

import csv
import re
import shutil
from datetime import date
from pathlib import Path

import pytest
from msgspec.structs import replace

from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.store.audit import read_audit
from footlift.store.patients.notes import (
    MAX_TEXT,
    Notebook,
    VisitNote,
    load_notebook,
    notebook_path,
    save_notebook,
)
from footlift.therapy.progress.courses import FOLLOWED
from tests.support.course import day, run, store
from tests.support.served import ServedUnit
from tests.web.test_browser import chromium, look_at, page  # noqa: F401

pytestmark = pytest.mark.slow

HOSTILE = '=1+1;@SUM(A1) <script>alert("ü")</script> {{ 7*7 }}'


def write(browser, **fields):
    return browser.submit("/progress/P1/notes", page="/progress/P1", **fields)


def figures(browser):
    return list(
        csv.DictReader(browser.get("/progress/p1/figures.csv").content.decode("utf-8-sig").splitlines())
    )


def test_a_note_stays_text_in_the_page_and_the_figures_and_out_of_the_audit_trail(served):
    browser = served.browser()
    assert write(browser, note=HOSTILE, placing="4 cm\r\nbelow\0").status_code == 303
    shown = browser.get("/progress/P1").text
    assert ("<script>alert" in shown, "&lt;script&gt;alert" in shown, "{{ 7*7 }}" in shown) == (
        False,
        True,
        True,
    )
    written = {row["measure"]: row["value"] for row in figures(browser)}
    assert written == {"note": "'" + HOSTILE.replace(";@", ";'@"), "placing": "4 cm below"}
    served.stop_control()
    served.start_control()
    assert "SUM" not in str(read_audit(served.folder.audit))


def test_a_note_that_is_refused_comes_back_and_one_that_is_emptied_is_gone(served):
    browser = served.browser()
    refused = write(browser, note="x" * (MAX_TEXT + 1))
    assert (refused.status_code, "at most 240" in refused.text, "x" * 241 in refused.text) == (
        400,
        True,
        True,
    )
    assert write(browser, note="a", visit="2030-13-01 left").status_code == 400
    write(browser, note="A name")
    write(browser, note="")
    assert load_notebook(served.folder, "P1").visits == ()


def test_a_damaged_notebook_is_named_and_kept(served):
    served.folder.notes.mkdir()
    notebook_path(served.folder, "P1").write_text("{")
    store(served.folder, [run(1, [0.5])])
    browser = served.browser()
    assert [each in browser.get("/progress/P1").text for each in ("is damaged", "In the partial zone")] == [
        True,
        True,
    ]
    assert (write(browser, note="a").status_code, notebook_path(served.folder, "P1").read_text()) == (
        400,
        "{",
    )


def test_a_notebook_that_names_someone_else_lends_the_sheet_neither_its_id_nor_its_notes(served):
    browser = served.browser()
    write(browser, note="Theirs")
    path = notebook_path(served.folder, "P1")
    path.write_text(path.read_text().replace('"P1"', '"P7"'))
    text = browser.get("/progress/P1").text
    assert [each in text for each in ("names another patient", "of P7", "Theirs")] == [True, False, False]


def test_a_fault_with_no_task_running_is_in_the_history(served, p1_model):
    served.arm(p1_model)
    with served.bench() as bench:
        bench.wires.set_emergency_stop(pressed=True)
        bench.attempt(0.1)
        bench.settle()
    (row,) = figures(served.browser())
    assert (row["date"], row["value"]) == (date.today().isoformat(), Fault.EMERGENCY_STOP.words)


def test_an_unknown_patient_has_no_page_and_gets_no_note(served):
    assert [served.browser().get(path).status_code for path in ("/progress/P9", "/progress/..%2Fx")] == [
        404,
        400,
    ]
    with pytest.raises(Exception, match="belong to a patient"):
        served.ask(messages.WriteNote("P9", "left", date.today(), "note", "a"))


def test_release_1_appears_in_it(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "released/1", tmp_path / "unit")
    for path in (folder / "bursts").iterdir():
        shutil.copy(path, folder / "recordings")
    with ServedUnit(folder) as unit:
        browser = unit.browser()
        assert "2 visits, 2026-12-21 to 2026-12-23" in browser.get("/progress/P1").text
        peaks = {row["leg"]: float(row["value"]) for row in figures(browser) if row["measure"] == "peak_ma"}
    assert peaks == pytest.approx({"left": 27.9, "right": 30.8})


def crowded(folder, sides):
    """Every plot, with four movements, and as many words as there can be."""
    notebook, runs = Notebook(patient="P1"), []
    for visit in range(1, 31):
        side = sides[visit % len(sides)]
        words = "Wide words, WWW. " * 14
        notebook = notebook.with_visit(
            VisitNote(day(visit), side, words, words, faults=tuple(Fault.__members__))
        )
        sizes = {f"{name}.sensitivity": 0.2 + visit / 50 for name in MOVEMENTS}
        for task, key in dict.fromkeys((each.tasks[0], each.key) for each in FOLLOWED):
            tallies = {name: dict.fromkeys(MOVEMENTS, 77.7) for name in ("stimulated_s", "peak_ma", "hold_s")}
            one = run(visit, [0.5], task, key, facts=tallies, side=side, **sizes)
            runs.append(
                replace(one, scores=one.scores | {"movements": {name: {key: 0.5} for name in MOVEMENTS}})
            )
    save_notebook(folder, notebook)
    store(folder, runs)


@pytest.mark.parametrize("sides", [["left"], ["left", "right"], ["left", "right", "unset"]], ids=len)
def test_the_fullest_sheet_prints_on_one_a4_page(page, served, sides):  # noqa: F811
    crowded(served.folder, sides)
    page.get_by_role("link", name="Progress").click()
    page.get_by_role("heading", name="Progress of P1").wait_for()
    look_at(page, "progress")
    assert re.findall(rb"/Count (\d+)", page.pdf(prefer_css_page_size=True)) == [b"1"]
