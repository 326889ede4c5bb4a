"""The workstation confirms its copies and keeps the notes; the page frees what it has confirmed."""

import html
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace
from werkzeug.exceptions import MethodNotAllowed, NotFound

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.store.inventory import take_inventory
from footlift.store.patients.notes import load_notebook, write_down
from footlift.store.patients.patient import patient_ids
from footlift.store.recordings.summaries import load_summary
from footlift.therapy.progress.reading import readable_notebook
from footlift.web import api
from footlift_lab.commands import sync
from footlift_lab.sync import remote, watching
from footlift_lab.sync.connection import UnitAway
from footlift_lab.sync.units import load_units
from tests.support.running import wait_for
from tests.support.stocked import add_model, add_patient, add_recording
from tests.support.workstation import Workstation

pytestmark = pytest.mark.slow


@pytest.fixture
def station(served, tmp_path):
    station = Workstation(tmp_path)
    station.pair("bed1", served)
    return station


SPOILINGS = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "other bytes": lambda path: path.write_bytes(path.read_bytes()[::-1]),
    "missing": lambda path: path.unlink(),
}


def events(served):
    return [json.loads(line)["event"] for line in served.folder.audit.read_text().splitlines()]


def test_each_copy_is_hashed_once_a_pull(served, station, monkeypatch):
    new, earlier = (add_recording(served.folder, "P1", confirmed=False) for _ in range(2))
    (here := station.root / "bed1/recordings").mkdir()
    (here / earlier).write_bytes((served.folder.recordings / earlier).read_bytes())
    hashed, real = [], remote.sha256_of
    monkeypatch.setattr(remote, "sha256_of", lambda path: hashed.append(f"{path.stem}.edf") or real(path))
    station.run("pull")
    assert (hashed, take_inventory(served.folder).unconfirmed) == ([earlier, new], 0)


@pytest.mark.parametrize("how", SPOILINGS)
def test_a_spoilt_copy_is_kept_aside_and_fetched_again(served, station, how):
    name = add_recording(served.folder, "P1", confirmed=False)
    station.run("pull")
    SPOILINGS[how](copy := station.root / "bed1/recordings" / name)
    spoilt = [copy.read_bytes()] if copy.exists() else []
    assert f"Pulled {name}" in station.run("pull")
    assert copy.read_bytes() == (served.folder.recordings / name).read_bytes()
    assert [path.read_bytes() for path in station.root.glob("bed1/damaged/*")] == spoilt
    assert take_inventory(served.folder).unconfirmed == 0
    wait_for(lambda: [each for each in events(served) if "cop" in each] == ["copied", "copy lost", "copied"])


@pytest.mark.parametrize("failure", [UnitAway("Gone."), OSError("The disk is full."), KeyboardInterrupt()])
def test_no_receipt_outlasts_its_copy_when_fetching_fails(served, station, monkeypatch, failure):
    def fail(*_):
        raise failure

    names = [add_recording(served.folder, "P1", confirmed=False) for _ in range(4)]
    station.run("pull")
    for name, spoil in zip(names, SPOILINGS.values(), strict=False):
        spoil(station.root / "bed1/recordings" / name)
    monkeypatch.setattr(remote.Remote, "_fill", fail)
    with pytest.raises(type(failure)), remote.Remote(load_units(station.root)[0]) as link:
        sync._pull(link)
    found = take_inventory(served.folder)
    assert (found.unconfirmed, found.freeable) == (3, ())


def test_a_receipt_is_withdrawn_only_by_the_workstation_that_gave_it(served, station):
    name = add_recording(served.folder, "P1", confirmed=False)
    station.run("pull")
    path, browser = f"/api/v1/recordings/{name}/confirm", served.browser()
    browser.headers["Authorization"] = f"Bearer {browser.cookies[served.web.site.cookie]}"
    answers = [each.delete(path).status_code for each in (served.stranger(), browser, served.workstation())]
    assert (answers, take_inventory(served.folder).unconfirmed) == ([401, 400, 200], 0)


def test_a_unit_that_cannot_withdraw_is_warned_of_and_still_pulled(served, station):
    def no_route(**_):
        raise MethodNotAllowed

    name = add_recording(served.folder, "P1")
    served.web.app.view_functions["api.withdraw"] = no_route
    printed = station.run("pull")
    assert "Free nothing" in printed and f"Pulled {name}" in printed


def test_the_watch_mends_a_spoilt_copy(served, station):
    name, (unit,) = add_recording(served.folder, "P1", confirmed=False), load_units(station.root)
    station.run("pull")
    SPOILINGS["other bytes"](unit.recording(name))
    with ThreadPoolExecutor(1) as slow, remote.Remote(unit) as link:
        watching.UnitWatch(unit, None, slow)._turn(link)
    assert unit.recording(name).read_bytes() == (served.folder.recordings / name).read_bytes()
    assert take_inventory(served.folder).unconfirmed == 0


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
    path, here = served.folder.notes / "p1.json", DataFolder(station.root / "bed1")
    whole = path.read_bytes()
    path.write_text("{")
    with pytest.raises(FootliftError, match="notes of p1 were not pulled"):
        station.run("pull")
    notebook, (gap,) = readable_notebook(here, "P1")
    assert notebook.visits[0].note == "Größer." and "may be missing" in gap
    path.write_bytes(whole)
    station.run("pull")
    assert [each.name for each in here.notes.iterdir()] == ["p1.json"]


def test_a_recording_without_a_readable_summary_is_named_and_holds_up_no_other(served, station, capsys):
    bad, good = (add_recording(served.folder, "P1") for _ in range(2))
    (served.folder.recordings / bad).with_suffix(".json").write_text("{")
    with pytest.raises(FootliftError, match=f"{bad} was not pulled"):
        station.run("pull")
    assert (station.root / "bed1/recordings" / good).exists()
    assert bad in served.browser().get("/recordings?patient=p1").text
    (unit,) = load_units(station.root)
    with remote.Remote(unit) as link:
        watch = watching.UnitWatch(unit, None, None)
        for _ in range(3):
            watch._turn(link)
    assert capsys.readouterr().out.count(f"{bad} was not pulled") == 1


def test_notes_that_the_unit_has_lost_are_kept_each_time(served, station):
    path, earlier = served.folder.notes / "p1.json", []
    for day, topic in ((1, "note"), (2, "note"), (2, "placing"), (3, "note")):
        write_down(served.folder, "P1", f"2026-01-0{day}", "left", topic, "Words.")
        earlier.append(path.read_bytes())
        assert "lack" not in station.run("pull")
    for backup in (earlier[2], earlier[1]):
        path.write_bytes(backup)
        assert "lack some that were here" in station.run("pull")
    kept = sorted(station.root.glob("bed1/notes/*.kept"))
    assert [json.loads(each.read_bytes()) for each in kept] == [json.loads(earlier[n]) for n in (3, 2)]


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
