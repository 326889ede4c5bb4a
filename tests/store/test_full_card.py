"""A card with no byte free can still be emptied. tests/processes/test_full_card.py fills a real one."""

import errno
import shutil
import threading

import pytest

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.sim.stimulator import csv_log
from footlift.store.audit import AuditTrail, read_audit
from footlift.store.inventory import take_inventory
from footlift.store.paired_devices import PairedDevices, new_device
from footlift.store.patients.patient import load_patient
from footlift.store.patients.patient_files import patient_files
from footlift.store.recordings import recorder
from footlift.store.recordings.receipts import confirm
from footlift.store.recordings.recorder import RESERVED_BYTES
from footlift.store.recordings.summaries import list_summaries, load_summary
from footlift.store.web_address import WebAddress, load_web_address, save_web_address
from tests.control.test_failing_disk import saves_fail
from tests.control.test_storage_cleanup import ACTS, audited, refused
from tests.support.bench import Bench
from tests.support.full_card import FullCard
from tests.support.long_recording import crashed_recording
from tests.support.running import wait_for
from tests.support.stocked import add_patient, add_recording, files_of


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path / "unit") as bench:
        add_patient(bench.folder, "P1")
        yield bench


@pytest.mark.parametrize("act", ["free", "remove", "erase"])
def test_deleting_works_and_the_trail_says_how_much_went_before_its_entry(bench, monkeypatch, act):
    before = files_of(bench.folder)
    FullCard(bench.folder.root, monkeypatch)
    bench.ask(ACTS[act](bench.folder))
    (entry,), (tidied,) = audited(bench.folder, act), wait_for(lambda: audited(bench.folder, "tidied"))
    assert (tidied["act"], tidied["before_entry"], tidied["left"]) == (entry["act"], 1, 0)
    assert tidied["finished"] and files_of(bench.folder).keys() < before.keys()


def test_with_room_nothing_goes_before_its_entry(bench):
    bench.ask(ACTS["erase"](bench.folder))
    assert [each["before_entry"] for each in wait_for(lambda: audited(bench.folder, "tidied"))] == [0]


def test_deleting_goes_on_until_the_entry_fits(bench, monkeypatch):
    for _ in range(4):
        add_recording(bench.folder, "P1")
    FullCard(bench.folder.root, monkeypatch, deletions_for_room=2)
    bench.ask(ACTS["free"](bench.folder))
    (tidied,) = wait_for(lambda: audited(bench.folder, "tidied"))
    assert (tidied["before_entry"], tidied["deleted"]) == (2, 4)


def test_an_act_that_frees_too_little_says_so_and_is_audited_once_there_is_room(bench, monkeypatch):
    card = FullCard(bench.folder.root, monkeypatch, deletions_for_room=9)
    with pytest.raises(FootliftError, match="Free some space"):
        bench.ask(ACTS["free"](bench.folder))
    card.make_room()
    (tidied,) = wait_for(lambda: audited(bench.folder, "tidied"))
    assert (len(audited(bench.folder, "free")), tidied["deleted"], tidied["before_entry"]) == (1, 1, 1)


def test_archiving_makes_no_room_and_is_refused(bench, monkeypatch):
    card = FullCard(bench.folder.root, monkeypatch)
    refused(bench, messages.ArchivePatient("P1", True), "Free some space")
    card.make_room()
    assert not wait_for(lambda: audited(bench.folder, "tidied"))[0]["finished"]
    assert load_patient(bench.folder, "P1").standing == "current"


@pytest.mark.parametrize("code", [errno.EIO, errno.EROFS])
def test_a_card_that_fails_in_another_way_loses_nothing(bench, monkeypatch, code):
    FullCard(bench.folder.root, monkeypatch, code=code)
    refused(bench, ACTS["erase"](bench.folder), "audit trail")


def test_an_archiving_whose_entry_fits_but_not_its_patient_changes_nothing(bench):
    with saves_fail():
        refused(bench, messages.ArchivePatient("P1", True), "Free some space")


def fail_to_save(bench, monkeypatch, dose_s=0, **card):
    """The storage fault latches, and cannot be cleared."""
    bench.ask(messages.SelectPatient("P1"))
    bench.control.disk.audit.flush(within_s=20)
    card = FullCard(bench.folder.root, monkeypatch, **card)
    if dose_s:
        bench.visit.add_dose("dorsiflexion", dose_s)
    with pytest.raises(FootliftError, match="not saved"):
        bench.ask(messages.ChangeSettings({"intensity": 0.4}))
    bench.wait(0.01)
    with pytest.raises(FootliftError, match="still fails"):
        bench.ask(messages.ClearFault())
    return card


def recover_from_the_fault(bench):
    bench.wait(1.1)
    bench.settle()
    bench.ask(messages.ClearFault())
    bench.wait(0.01)
    assert bench.status.fault is None


def test_freeing_under_the_storage_fault_lets_the_change_be_saved(bench, monkeypatch):
    fail_to_save(bench, monkeypatch)
    bench.ask(ACTS["free"](bench.folder))
    recover_from_the_fault(bench)
    assert load_patient(bench.folder, "P1").settings["intensity"] == 0.4


def test_the_patient_who_cannot_be_saved_can_be_erased_and_does_not_come_back(bench, monkeypatch):
    fail_to_save(bench, monkeypatch)
    deleted, go_on, answers = threading.Event(), threading.Event(), []
    monkeypatch.setattr(bench.control.disk.recorder, "recover", lambda: deleted.set() or go_on.wait(20))
    bench.control.commands.handle(messages.ErasePatient("p1", 1), messages.Origin.SHELL, answers.append)
    wait_for(lambda: bench.control.disk.jobs.finish() or deleted.is_set())
    bench.wait(1.1)  # A failed save is due again before the erasing has been answered.
    go_on.set()
    wait_for(lambda: bench.control.disk.jobs.finish() or answers)
    recover_from_the_fault(bench)
    assert (answers, patient_files(bench.folder, "P1").files) == ([None], ())


def test_a_dose_that_could_not_be_saved_forbids_erasing(bench, monkeypatch):
    fail_to_save(bench, monkeypatch, dose_s=30)
    refused(bench, messages.ErasePatient("P1", 1), "stimulated today")


def test_if_their_erasing_fails_their_change_is_still_saved(bench, monkeypatch):
    card = fail_to_save(bench, monkeypatch, code=errno.EIO)
    refused(bench, messages.ErasePatient("P1", 1), "audit trail")
    card.make_room()
    recover_from_the_fault(bench)
    patient = load_patient(bench.folder, "P1")
    assert (patient.settings["intensity"], patient.standing) == (0.4, "erasing")


def test_erasing_waits_for_the_mending_so_that_no_summary_is_left(bench, monkeypatch):
    path, go_on, summarise = crashed_recording(bench.folder, 500), threading.Event(), recorder.summarise
    monkeypatch.setattr(recorder, "summarise", lambda *given: go_on.wait(20) and summarise(*given))
    mending = bench.control.disk.recorder.recover()
    threading.Timer(0.2, go_on.set).start()
    bench.ask(messages.ErasePatient("P1", 2))
    assert (mending.done(), list(path.parent.iterdir())) == (True, [])


def test_a_recording_without_a_summary_gets_one_once_there_is_room(bench, monkeypatch):
    path = crashed_recording(bench.folder, 500)
    FullCard(bench.folder.root, monkeypatch)
    bench.ask(ACTS["remove"](bench.folder))
    assert wait_for(lambda: list_summaries(bench.folder)[2:])[0].name == path.name


@pytest.mark.parametrize(("task", "freeable"), [("free", 1), ("target", 0)])
def test_free_exercise_that_filled_the_card_can_be_freed_though_it_is_the_newest(
    tmp_path, monkeypatch, task, freeable
):
    add_recording(folder := DataFolder(tmp_path), "P1", task)
    assert take_inventory(folder).freeable == ()
    disk = shutil.disk_usage(tmp_path)._replace(free=RESERVED_BYTES)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    assert len(take_inventory(folder).freeable) == freeable


def test_a_copy_is_confirmed(tmp_path, monkeypatch):
    name = add_recording(folder := DataFolder(tmp_path), "P1", confirmed=False)
    FullCard(tmp_path, monkeypatch)
    with pytest.raises(FootliftError, match="not the checksum"):
        confirm(folder, name, "0" * 64, "Lab")
    assert take_inventory(folder).unconfirmed == 1
    assert confirm(folder, name, load_summary(folder, name).sha256, "Lab")
    assert take_inventory(folder).unconfirmed == 0


def test_a_workstation_is_paired_and_stored_once_there_is_room(tmp_path, monkeypatch):
    (folder := DataFolder(tmp_path)).web.mkdir()
    card, devices, (device, token) = (
        FullCard(tmp_path, monkeypatch),
        PairedDevices(folder),
        new_device("Lab", "workstation"),
    )
    devices.add(device)
    assert (devices.holder_of(token), PairedDevices(folder).paired) == (device, ())
    card.make_room()
    devices.save_unsaved()
    assert PairedDevices(folder).paired == (device,)


def test_the_pages_address_is_kept_if_it_is_right_and_never_left_wrong(tmp_path, monkeypatch):
    (folder := DataFolder(tmp_path)).web.mkdir()
    save_web_address(folder, address := WebAddress(url="https://127.0.0.1:1", fingerprint="00"))
    FullCard(tmp_path, monkeypatch)
    save_web_address(folder, address)
    assert load_web_address(folder) == address
    save_web_address(folder, WebAddress(url="https://127.0.0.1:2", fingerprint="00"))
    with pytest.raises(FootliftError, match="not started"):
        load_web_address(folder)


def test_entries_that_waited_reach_the_trail_once_and_in_order(tmp_path, monkeypatch):
    card, trail = FullCard(tmp_path, monkeypatch), AuditTrail(tmp_path / "audit.jsonl")
    for event in ("start", "stop"):
        trail.record(event, "shell")
        with pytest.raises(OSError, match="No space"):
            trail.flush(within_s=20)
    card.make_room()
    trail.close()
    assert [entry["event"] for entry in read_audit(tmp_path / "audit.jsonl")] == ["start", "stop"]


def test_the_simulated_stimulator_writes_its_rows_once_there_is_room(tmp_path, monkeypatch):
    card, log = FullCard(tmp_path, monkeypatch), csv_log(tmp_path / "log.csv", ("at_s", "channel"))
    log((1, 2))
    card.make_room()
    log((3, 4))
    assert (tmp_path / "log.csv").read_text() == "at_s,channel\n1.000000,2\n3.000000,4\n"
