"""Freeing, removing, archiving and erasing: only what was asked for goes, whatever interrupts it."""

import itertools
import os
import shutil
import threading
from pathlib import Path

import pytest
from msgspec.structs import replace

from footlift.appliance.backup import back_up
from footlift.appliance.doctor import run_checks
from footlift.appliance.restore import restore
from footlift.control.commands import storage_cleanup
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.events import Training
from footlift.protocol.messages import ArchivePatient, ErasePatient, FreeRecordings, Origin, RemoveModels
from footlift.store.audit import read_audit
from footlift.store.damage import damage_notice
from footlift.store.inventory import USUAL_VISIT_BYTES, take_inventory
from footlift.store.models import ModelStore
from footlift.store.patients.notes import load_notebook, write_down
from footlift.store.patients.patient import (
    Leg,
    ModelUse,
    Patient,
    load_patient,
    offered_patient_ids,
    save_patient,
)
from footlift.store.patients.patient_files import patient_files
from footlift.store.recordings.receipts import is_confirmed, receipt_path
from footlift.store.recordings.summaries import list_summaries
from tests.support.bad_models import with_info
from tests.support.bench import Bench
from tests.support.benches import begin_comfort, judged, model_bytes, ready, store_model
from tests.support.stocked import add_model, add_patient, add_recording, files_of


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path / "unit") as bench:
        yield bench


def freeing(folder):
    return FreeRecordings(take_inventory(folder).freeable_digest)


def refused(bench, command, words):
    bench.settle()
    before = files_of(bench.folder)
    with pytest.raises(FootliftError, match=words):
        bench.ask(command)
    assert before.items() <= files_of(bench.folder).items()


def audited(folder, event):
    return [entry for entry in read_audit(folder.audit) if entry["event"] == event]


def test_only_what_is_confirmed_and_no_longer_needed_is_freed(bench):
    folder = bench.folder
    goes = [add_recording(folder, "P1", "calibrate"), add_recording(folder, "P1")]
    add_recording(folder, "P1", "calibrate", amends=add_recording(folder, "P1", "calibrate"))
    add_recording(folder, "P1", confirmed=False)
    receipt_path(folder, add_recording(folder, "P1")).write_text("{")
    shutil.copy(receipt_path(folder, goes[0]), receipt_path(folder, add_recording(folder, "P1")))
    add_recording(folder, "P1", "target", resumed={"recording": add_recording(folder, "P1", "target")})
    before, summaries = files_of(folder), list_summaries(folder)
    bench.ask(freeing(folder), Origin.WEB)
    assert before.keys() - files_of(folder).keys() == {f"recordings/{name}" for name in goes}
    assert (list_summaries(folder, "p1", freed=True), list_summaries(folder)) == (summaries, summaries[2:])
    assert [(each["origin"], each["recordings"]) for each in audited(folder, "free")] == [("web", 2)]


def test_no_more_is_freed_or_erased_than_the_person_was_shown(bench):
    add_patient(bench.folder, "P1")
    shown = freeing(bench.folder)
    add_recording(bench.folder, "P1")
    add_recording(bench.folder, "P1", confirmed=False)
    refused(bench, shown, "has changed")
    refused(bench, ErasePatient("P1", unconfirmed=1), "has changed")
    refused(bench, ErasePatient("P", 9), "no patient P ")
    refused(bench, ErasePatient("../P1", 9), "patient ID")


def test_a_model_in_use_anywhere_stays(bench):
    folder = bench.folder
    bench.ask(messages.ActivateModel(active := store_model(folder, model_bytes("graded")).id))
    old, left, right, unknown = (add_model(folder, name) for name in ("P1", "P1", "P1", "P2"))
    other = {"left": Leg(settings={"side": "left"}, model_history=(ModelUse.now(left),))}
    history = ModelUse.now(old), ModelUse.now(right)
    save_patient(folder, Patient(id="P1", model_history=history, other_legs=other, standing="archived"))
    refused(bench, RemoveModels((old, active)), "not in use")
    (folder.patients / "P2.json").write_text("{")
    for kept in (left, right, unknown, "../unit"):
        refused(bench, RemoveModels((old, kept)), "not in use")
    bench.ask(RemoveModels((old,)))
    assert {model.id for model in ModelStore(folder).everyones()} == {active, left, right, unknown}
    refused(bench, messages.ActivateModel(old), "no model")


def test_a_failed_fit_check_outlasts_its_model_and_an_archiving(tmp_path):
    with ready(tmp_path) as bench:
        failed = bench.status.model.id
        judged(bench, {"dorsiflexion": False})
        bench.visit.add_dose("dorsiflexion", 30)
        bench.ask(
            messages.ActivateModel(
                store_model(bench.folder, with_info(model_bytes("graded"), smoothing=9)).id
            )
        )
        bench.ask(RemoveModels((failed,)))
        before = bench.visit.patient
        bench.ask(ArchivePatient("p1", True), Origin.WEB)
        assert (bench.status.patient, bench.status.model, offered_patient_ids(bench.folder)) == (
            None,
            None,
            [],
        )
        refused(bench, messages.SelectPatient("P1"), "is archived")
        bench.ask(ArchivePatient("P1", False))
        bench.ask(messages.SelectPatient("P1"))
        assert bench.visit.patient == before
        bench.ask(messages.ActivateModel(store_model(bench.folder, model_bytes("graded")).id))
        assert bench.status.fits == {"dorsiflexion": False}


def scatter(folder, patient_id):
    """As restores and damage do."""
    unused = add_patient(folder, patient_id)
    add_patient(DataFolder(folder.root / "replaced/1"), patient_id)
    folder.damaged.mkdir(exist_ok=True)
    (folder.damaged / f"{patient_id}.json.1").write_text("{")
    for path in folder.models.glob(f"{unused}.*"):
        (folder.damaged / f"{path.name}.1").write_bytes(path.read_bytes()[:-9])
    (folder.recordings / f"000099_20260101-090000_{patient_id}_fit-check.edf").write_text("No summary.")


@pytest.mark.parametrize("erased", ["P1", "P1_free", "X"])
def test_erasing_takes_all_of_one_patient_and_nothing_of_another(bench, erased):
    folder = bench.folder
    add_recording(folder, None)
    add_model(folder, None)
    for other in sorted({"P1", "P10", "P1_free", "A_P1", "json"} - {erased}):
        scatter(folder, other)
    others = files_of(folder)
    add_patient(folder, erased) if erased == "X" else scatter(folder, erased)
    add_recording(folder, erased.lower())
    save_patient(folder, Patient(id=erased.lower()))
    bench.ask(messages.SelectPatient(erased))
    bench.ask(ErasePatient(erased.lower(), patient_files(folder, erased).unconfirmed))
    assert (files_of(folder), bench.status.patient) == (others, None)
    bench.ask(messages.SelectPatient(erased))
    assert "was erased" in bench.status.notice


def test_a_recording_that_has_only_just_ended_is_erased_too(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("free"))
        bench.attempt(0.5)
        bench.ask(messages.Stop())
        bench.ask(ErasePatient("P1", 1))
    assert list(bench.folder.recordings.iterdir()) == []


def test_erasing_gives_no_second_dose(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.ChangeSettings({"side": "left"}))
        bench.visit.add_dose("dorsiflexion", 30)
        bench.ask(messages.ChangeSettings({"side": "right"}))
        refused(bench, ErasePatient("P1", 0), "stimulated today")
        bench.clock.sleep_until(bench.clock.now_s() + 24 * 3600)
        bench.ask(ErasePatient("P1", 0))
        assert load_patient(bench.folder, "P1") is None


@pytest.mark.parametrize(
    "occupy",
    [
        Bench.arm,
        lambda bench: bench.ask(messages.StartTask("free")),
        lambda bench: begin_comfort(bench, "dorsiflexion"),
        lambda bench: bench.control.trainer.request(Training("a.edf")),
    ],
)
def test_nothing_goes_while_the_unit_is_in_use(tmp_path, occupy):
    with ready(tmp_path) as bench:
        unused = add_patient(bench.folder, "P2")
        bench.attempt(2)
        occupy(bench)
        for act in (
            freeing(bench.folder),
            RemoveModels((unused,)),
            ArchivePatient("P2", True),
            ErasePatient("P2", 1),
        ):
            refused(bench, act, "Stop first|being trained")


def test_arming_and_stopping_do_not_wait_and_the_deleting_gives_way(tmp_path, monkeypatch):
    stuck, go_on, answers = threading.Event(), threading.Event(), []
    monkeypatch.setattr(storage_cleanup, "sync_folder", lambda _: (stuck.set(), go_on.wait(20)))
    with ready(tmp_path) as bench:
        unused = [add_model(bench.folder, "P1") for _ in range(3)]
        bench.attempt(2)
        bench.control.commands.handle(RemoveModels(tuple(unused)), Origin.WEB, answers.append)
        bench._await(stuck.is_set)
        for command in (
            messages.ActivateModel(unused[2]),
            messages.SelectPatient("P2"),
            ErasePatient("P1", 0),
        ):
            refused(bench, command, "being tidied")
        bench.ask(messages.Stop())
        bench.ask(messages.ChangeSettings({"intensity": 0.5}))  # Answered once it is on the disk.
        bench.arm()
        assert bench.status.armed and not answers
        go_on.set()
        bench._await(lambda: answers)
        assert "gave way" in answers[0]
    assert [(each["deleted"], each["left"]) for each in audited(bench.folder, "tidied")] == [(1, 2)]


def test_nothing_goes_unaudited(bench, monkeypatch):
    add_patient(bench.folder, "P1")
    go_on = threading.Event()
    monkeypatch.setattr(storage_cleanup, "AUDITED_WITHIN_S", 0.05)
    monkeypatch.setattr(bench.control.disk.audit, "_append", lambda _: go_on.wait(20))
    refused(bench, ErasePatient("P1", 1), "audit trail")
    go_on.set()


ACTS = {
    "free": freeing,
    "remove": lambda folder: RemoveModels(tuple(model.id for model in take_inventory(folder).unused)),
    "archive": lambda _: ArchivePatient("P1", True),
    "erase": lambda folder: ErasePatient("P1", patient_files(folder, "P1").unconfirmed),
}


@pytest.mark.parametrize("act", ACTS)
def test_a_power_cut_at_any_file_operation_is_mended_by_asking_again(tmp_path, monkeypatch, act):
    """The card is copied as it stands before each operation, so no clean-up after the cut can help."""
    folder, cuts = DataFolder(tmp_path / "unit"), []
    scatter(folder, "P1")
    add_patient(folder, "P10")
    before, numbers = files_of(folder), itertools.count()

    def cutting(real):
        def step(*arguments, **options):
            cuts.append(DataFolder(shutil.copytree(folder.root, tmp_path / str(next(numbers)))))
            return real(*arguments, **options)

        return step

    with Bench(folder.root) as bench, monkeypatch.context() as patch:
        for name in ("unlink", "replace", "rename"):
            patch.setattr(os, name, cutting(getattr(os, name)))
        bench.ask(ACTS[act](folder))
    after = files_of(folder)
    assert len(cuts) >= max(len(before) - len(after), 1)
    for cut in cuts:
        assert {name: after[name] for name in after if after[name] == before[name]}.items() <= files_of(
            cut
        ).items()
        assert audited(cut, act) and damage_notice(cut, None) is None
        if files_of(cut).keys() < before.keys() and act == "erase":
            assert offered_patient_ids(cut) == ["P10"]
        with Bench(cut.root) as bench:
            bench.ask(ACTS[act](cut))
        half_written = {name for name in files_of(cut) if name.endswith(".partial") and act == "archive"}
        assert {name: kept for name, kept in files_of(cut).items() if name not in half_written} == after


def test_the_room_is_counted_in_this_units_own_visits(bench, monkeypatch):
    disk = shutil.disk_usage(bench.folder.root)._replace(free=50_000_000 + 10 * USUAL_VISIT_BYTES)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    add_recording(bench.folder, "P1", size_bytes=900_000_000)
    assert take_inventory(bench.folder).room.visits == 10
    for day, patient_id in itertools.product(range(2, 7), ("P1", "p1", "P2", "P2")):
        add_recording(bench.folder, patient_id, day=day, size_bytes=13_000_000)
    add_recording(bench.folder, "P3", day=7)
    bench.ask(freeing(bench.folder))
    assert take_inventory(bench.folder).room.visits == 100


def test_a_tidied_unit_is_backed_up_restored_and_found_healthy(bench, tmp_path):
    folder, new = bench.folder, DataFolder(tmp_path / "new")
    bench.ask(messages.SetPreferences(replace(bench.status.preferences, language="de")))
    bench.ask(RemoveModels((add_patient(folder, "P1"),)))
    bench.ask(freeing(folder))
    bench.ask(ArchivePatient("P1", True))
    back_up(folder, tmp_path / "a.zip")
    restore(tmp_path / "a.zip", new)
    assert files_of(folder).keys() <= files_of(new).keys()
    assert (offered_patient_ids(new), damage_notice(new, None)) == ([], None)
    assert len(list_summaries(new, freed=True)) == 2
    assert {each.verdict for each in run_checks(new) if each.name in ("Patients", "Model")} == {"ok"}
    for path in (new.notes / "p1.json", min(new.recordings.glob("*.json"))):
        path.write_text("{")
        assert f"{path.name} is damaged" in {each.name: each.detail for each in run_checks(new)}["Patients"]
        path.unlink()


def test_a_restore_undoes_no_note_or_archiving_and_no_erased_patients_maximum(tmp_path):
    with ready(tmp_path / "unit") as bench:
        folder = bench.folder
        add_patient(folder, "P2")
        folder.run.mkdir()
        back_up(folder, tmp_path / "a.zip")
        write_down(folder, "P2", "2026-01-02", "left", "skin_after", "not fine")
        bench.ask(ArchivePatient("P2", True))
        bench.ask(ErasePatient("P1", 0))
    assert "P1 was erased since" in restore(tmp_path / "a.zip", folder).held_back[0]
    assert load_patient(folder, "P1").settings["dorsiflexion.max_ma"] == 0
    assert [visit.skin_after for visit in load_notebook(folder, "P2").visits] == ["", "not fine"]
    assert offered_patient_ids(folder) == ["P1"]


def test_the_pinned_files_of_a_tidied_unit_open():
    folder = DataFolder(Path(__file__).parents[1] / "released/2/tidied")
    (summary,) = list_summaries(folder, "P1", freed=True)
    assert is_confirmed(folder, summary) and list_summaries(folder) == []
    assert load_patient(folder, "P1").standing == "archived"
