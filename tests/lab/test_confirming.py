"""The workstation confirms its copies and keeps the notes; the page frees what it has confirmed."""

import html
from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace
from werkzeug.exceptions import NotFound

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.store.inventory import take_inventory
from footlift.store.patients.notes import load_notebook, write_down
from footlift.store.patients.patient import patient_ids
from footlift.store.recordings.summaries import load_summary
from footlift.web import api
from footlift_lab.sync import remote, watching
from footlift_lab.sync.units import load_units
from tests.support.stocked import add_model, add_patient, add_recording
from tests.support.workstation import Workstation

pytestmark = pytest.mark.slow


@pytest.fixture
def station(served, tmp_path):
    station = Workstation(tmp_path)
    station.pair("bed1", served)
    return station


def test_each_copy_is_hashed_once_and_a_damaged_one_is_not_confirmed(served, station, monkeypatch):
    new, earlier, damaged = (add_recording(served.folder, "P1", confirmed=False) for _ in range(3))
    (here := station.root / "bed1/recordings").mkdir()
    (here / earlier).write_bytes((served.folder.recordings / earlier).read_bytes())
    (here / damaged).write_bytes(bytes(100))
    hashed, real = [], remote.sha256_of
    monkeypatch.setattr(remote, "sha256_of", lambda path: hashed.append(f"{path.stem}.edf") or real(path))
    with pytest.raises(FootliftError, match=f"{damaged} does not match"):
        station.run("pull")
    assert (hashed, take_inventory(served.folder).unconfirmed) == ([new, earlier, damaged], 1)
    (here / damaged).unlink()
    station.run("pull")
    station.run("pull")
    assert (hashed[3:], take_inventory(served.folder).unconfirmed) == ([damaged], 0)


def test_only_a_workstation_with_the_right_checksum_confirms(served):
    name = add_recording(served.folder, "P1", confirmed=False)
    path, right = f"/api/v1/recordings/{name}/confirm", {"sha256": load_summary(served.folder, name).sha256}
    lab, browser = served.workstation(), served.browser()
    browser.headers["Authorization"] = f"Bearer {browser.cookies[served.web.site.cookie]}"
    answers = [
        served.stranger().post(path, json=right),
        browser.post(path, json=right),
        lab.post(path, json={"sha256": "0" * 64}),
        lab.post(path, data="["),
        lab.post("/api/v1/recordings/none.edf/confirm", json=right),
    ]
    assert [answer.status_code for answer in answers] == [401, 400, 400, 400, 404]
    assert take_inventory(served.folder).unconfirmed == 1


def test_a_unit_of_release_1_is_still_pulled(served, station, monkeypatch):
    def no_route(**_):
        raise NotFound

    name, entry = add_recording(served.folder, "P1", confirmed=False), api._recording
    monkeypatch.setattr(api, "_recording", lambda summary: replace(entry(summary), confirmed=None))
    served.web.app.view_functions.update({"api.confirm": no_route, "api.notes": no_route})
    assert f"Pulled {name}" in station.run("pull")


def test_pull_keeps_the_notes_and_no_damaged_one_replaces_them(served, station):
    for text in ("First.", "Größer."):
        write_down(served.folder, "P1", "2026-01-01", "left", "note", text)
        station.run("pull")
    (served.folder.notes / "p1.json").write_text("{")
    station.run("pull")
    assert load_notebook(DataFolder(station.root / "bed1"), "P1").visits[0].note == "Größer."


def test_the_watch_confirms_keeps_notes_and_does_not_send_a_removed_model_again(served, station, capsys):
    folder, (unit,) = served.folder, load_units(station.root)
    name = add_recording(folder, "P1", "calibrate", confirmed=False)
    source = {"name": name, "sha256": load_summary(folder, name).sha256}
    served.ask(messages.RemoveModels((add_model(folder, "P1", sources=[source]),)))
    write_down(folder, "P1", "2026-01-01", "left", "note", "Tired.")
    with ThreadPoolExecutor(1) as slow, remote.Remote(unit) as link:
        watch = watching.UnitWatch(unit, None, slow)
        for _ in range(3):
            watch._turn(link)
    assert capsys.readouterr().out.splitlines() == [
        "bed1: Watching for calibrations.",
        f"bed1: Pulled {name}.",
    ]
    assert take_inventory(folder).unconfirmed == 0
    assert load_notebook(DataFolder(unit.folder), "P1") == load_notebook(folder, "P1")


def test_the_page_frees_removes_archives_and_erases(served):
    browser, lab, folder = served.browser(), served.workstation(), served.folder
    unused = add_patient(folder, "P2")

    def outcome(act, page="/storage", **fields):
        browser.submit(f"/storage/{act}", page, **fields)
        return html.unescape(browser.get("/storage").text)

    assert "were freed" in outcome("free")
    assert [each["confirmed"] for each in lab.get("/api/v1/recordings").json()["recordings"]] == [False]
    assert "Models removed: 1" in outcome("remove")
    served.ask(messages.SelectPatient("P2"))
    assert f"<code>{unused}</code>, removed" in browser.get("/models").text
    assert "Bring back" in outcome("archive", patient="P2", archived="yes")
    assert "1 of their recordings is on no workstation" in browser.get("/storage?erase=P2").text
    assert "Nothing was erased" in outcome("erase", "/storage?erase=P2", typed="P1")
    assert patient_ids(folder) == ["P1", "P2"]
    assert "P2 was erased" in outcome("erase", "/storage?erase=P2", typed=" p2")
    assert patient_ids(folder) == ["P1"]
    assert browser.get("/storage?erase=P2").status_code == 400


def test_an_id_that_was_erased_and_used_again_does_not_replace_the_notes_that_were_pulled(served, station):
    for day in ("2026-01-01", "2026-02-02"):
        (served.folder.notes / "p1.json").unlink(missing_ok=True)
        write_down(served.folder, "P1", day, "left", "note", f"Of {day}.")
        station.run("pull")
    assert "Of 2026-01-01." in (station.root / "bed1/notes/p1.until-2026-01-01.old").read_text()
