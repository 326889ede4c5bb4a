"""A card that is full, or stuck."""

import contextlib
import errno
import threading
import time
from types import SimpleNamespace as Fake
from unittest import mock

import pytest

from footlift.appliance.backup import back_up
from footlift.appliance.restore import restore
from footlift.control import disk
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.messages import ChangeSettings
from footlift.store.patients.patient import load_patient, save_patient
from footlift.store.patients.patient_files import patient_files
from footlift.store.recordings import recorder
from footlift.store.recordings.summaries import list_summaries
from footlift.store.recordings.writer import RecordingFile
from tests.support.bench import Bench
from tests.support.benches import exercise, into_burst, is_off, measure, ready, returning
from tests.support.running import wait_for
from tests.support.signals import RELAX

LIFT_MA = "dorsiflexion.max_ma"


def saves_fail():
    """Whole files cannot be written, and the audit trail can."""
    return mock.patch("footlift.files.open", side_effect=OSError(errno.ENOSPC, "No space"), create=True)


def free_bytes(count):
    return mock.patch.object(recorder.shutil, "disk_usage", return_value=Fake(free=count))


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, side="left") as found:
        yield found


def lower_in_vain(bench):
    with pytest.raises(FootliftError, match="in force, but is not saved"):
        bench.ask(ChangeSettings({LIFT_MA: 12}))
    bench.wait(0.01)


def test_the_fault_stands_until_the_lowered_maximum_is_saved(bench):
    bench.ask(messages.SelectPatient("P2"))
    bench.ask(messages.SelectPatient("P1"))
    with saves_fail():
        lower_in_vain(bench)
        bench.wait(3)
        for command in (
            messages.ClearFault(),
            messages.SelectPatient("P2"),
            messages.ArchivePatient("P1", True),
        ):
            with pytest.raises(FootliftError, match=r"still fails|saved first"):
                bench.ask(command)
        assert bench.status.fault_code == "STORAGE_FAILED"
        bench.settle()
    bench.wait(1.1)
    bench.settle()
    for command in (messages.ClearFault(), messages.SelectPatient("P2"), messages.SelectPatient("P1")):
        bench.ask(command)
    assert (bench.status.settings[LIFT_MA], bench.status.fault) == (12, None)
    assert [path.name for path in bench.folder.patients.glob("P1*")] == ["P1.json"]


def test_after_a_restart_a_file_that_missed_a_change_vouches_for_nothing(tmp_path):
    with contextlib.ExitStack() as full, ready(tmp_path, side="left", intensity=1) as bench:
        measure(bench, "dorsiflexion")
        bench.attempt(1)
        bench.arm()
        bench.settle()
        bench.wait(0.01)
        bench.settle()
        full.enter_context(saves_fail())
        with pytest.raises(FootliftError, match="not saved"):
            bench.ask(ChangeSettings({"intensity": 0.4}))
    assert "P1.unsaved" in [path.name for path in patient_files(bench.folder, "p1").files]
    with returning(tmp_path) as bench:
        assert bench.status.unmeasured[LIFT_MA] == "older than a change that was not saved"
        assert bench.status.review.stronger["intensity"] == "Intensity: 100%"


def test_an_activation_is_answered_once_the_file_holds_it(bench, monkeypatch):
    monkeypatch.setattr(disk, "save_patient", lambda *given: (time.sleep(0.1), save_patient(*given)))
    bench.ask(messages.ActivateModel(bench.status.model.id))
    assert len(load_patient(bench.folder, "P1").model_history) == 2


def test_an_activation_that_is_not_saved_says_so(bench):
    with saves_fail(), pytest.raises(FootliftError, match="in force, but is not saved"):
        bench.ask(messages.ActivateModel(bench.status.model.id))


def test_a_change_of_leg_that_is_refused_does_not_happen(bench):
    with saves_fail(), pytest.raises(FootliftError, match="saved first"):
        bench.ask(ChangeSettings({"side": "right"}))
    bench.wait(1.1)
    bench.settle()
    assert (bench.status.settings["side"], load_patient(bench.folder, "P1").side) == ("left", "left")


def test_one_that_leaves_no_room_for_free_exercise_happens_and_says_so(bench):
    bench.ask(messages.StartTask("free"))
    with free_bytes(60e6):
        wait_for(lambda: not bench.control.disk.recorder.has_room(1800))
        bench.ask(ChangeSettings({"side": "right"}))
    assert (load_patient(bench.folder, "P1").side, bench.status.task) == ("right", None)
    assert "no room" in bench.status.notice


def test_a_patient_is_not_taken_from_a_file_that_was_read_before_a_change(bench):
    answers = []
    for command in (
        messages.SelectPatient("P2"),
        messages.SelectPatient("P1"),
        ChangeSettings({LIFT_MA: 12}),
    ):
        bench.control.commands.handle(command, messages.Origin.SHELL, answers.append)
    bench.settle()
    assert (len(answers), bench.status.patient, bench.status.settings[LIFT_MA]) == (3, "P1", 12)


@pytest.mark.parametrize("armed", [True, False])
def test_free_exercise_ends_at_the_reserve_and_is_kept(bench, armed):
    exercise(bench) if armed else bench.ask(messages.StartTask("free"))
    bench.attempt(1, RELAX)
    with free_bytes(recorder.RESERVED_BYTES - 1):
        wait_for(lambda: not bench.control.disk.recorder.has_room(0))
        bench.attempt(0.1, RELAX)
    status = bench.status
    assert (status.task, status.armed, status.fault, "nearly full" in status.notice) == (
        None,
        False,
        None,
        True,
    )
    bench.next_recording(None)
    assert [summary.frames > 100 for summary in list_summaries(bench.folder)] == [True]


@pytest.fixture
def stuck(monkeypatch, bench):
    freed, flush = threading.Event(), RecordingFile.flush
    monkeypatch.setattr(recorder, "MAX_WAITING_FRAMES", 300)
    exercise(bench)
    into_burst(bench)
    wait_for(lambda: bench.control.disk.recorder._file)
    held = threading.Event()

    def hold_up(*given, **named):
        held.set()
        freed.wait()
        flush(*given, **named)

    monkeypatch.setattr(RecordingFile, "flush", hold_up)
    held.wait(60)
    yield freed
    freed.set()


def nothing_starts(bench):
    for attempt in (bench.arm, lambda: bench.ask(messages.StartTask("free"))):
        with pytest.raises(FootliftError, match=r"not keeping up|Clear the fault"):
            attempt()


def test_a_disk_that_stays_stuck_keeps_its_fault_and_allows_no_task(bench, stuck):
    bench.attempt(4, RELAX)
    assert (bench.status.fault_code, bench.status.task, is_off(bench)) == ("STORAGE_FAILED", None, True)
    with pytest.raises(FootliftError, match="still fails"):
        bench.ask(messages.ClearFault())
    nothing_starts(bench)
    stuck.set()
    bench.next_recording(None)
    bench.ask(messages.ClearFault())
    exercise(bench)
    into_burst(bench)


def test_nor_does_one_that_has_only_been_stuck_for_seconds(bench, stuck, monkeypatch):
    bench.ask(messages.Stop())
    monkeypatch.setattr(recorder, "BEHIND_AFTER_S", 0.3)
    wait_for(lambda: bench.control.disk.recorder.is_behind)
    assert bench.status.fault is None
    nothing_starts(bench)


def test_a_save_that_hangs_disarms_and_bars_arming(bench, monkeypatch):
    freed = threading.Event()
    exercise(bench)
    monkeypatch.setattr(disk, "save_patient", lambda *_: freed.wait())
    try:
        bench.control.commands.handle(ChangeSettings({"intensity": 0.5}), messages.Origin.WEB, [].append)
        bench.attempt(0.1, RELAX)
        assert bench.status.armed
        monkeypatch.setattr(disk, "BEHIND_AFTER_S", 0)
        bench.attempt(0.1, RELAX)
        assert (bench.status.armed, bench.status.fault_code) == (False, "STORAGE_FAILED")
        bench.ask(messages.ClearFault())
        with pytest.raises(FootliftError, match="not keeping up"):
            bench.arm()
    finally:
        freed.set()


def test_a_restore_does_not_forget_that_a_file_missed_a_change(tmp_path):
    folder, archive = DataFolder(tmp_path / "unit"), tmp_path / "before.zip"
    with Bench(folder.root) as bench:
        bench.ask(messages.SelectPatient("P2"))
    back_up(folder, archive)
    with ready(folder.root, side="left") as bench:
        measure(bench, "dorsiflexion")
    (folder.patients / "P1.unsaved").touch()
    folder.run.mkdir()
    restore(archive, folder)
    assert load_patient(folder, "P1").currents[LIFT_MA].how == "outdated"
