"""A summary or a notebook that is damaged, however plausibly, is known to be."""

import json
import shutil
import threading
from pathlib import Path

import pytest

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.store.patients.notes import notebook_path, write_down
from footlift.store.patients.patient import Patient
from footlift.store.recordings import recorder
from footlift.store.recordings.summaries import list_entries, list_summaries, summarise
from footlift.store.recordings.tracks import HEADER
from footlift.store.recordings.unread import unread_recordings
from footlift.therapy.progress.reading import read_history
from footlift.therapy.results import score_recording
from tests.support.benches import ready
from tests.support.running import wait_for


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "released/2/recordings", tmp_path / "recordings")
    return DataFolder(tmp_path)


def gaps(folder):
    return " ".join(read_history(folder, Patient(id="P1")).gaps)


@pytest.mark.parametrize(
    "spoil",
    [
        None,
        lambda found: found.update(scores={}),
        lambda found: found["scores"].update(movements=[1]),
        lambda found: found["scores"].update(overall={"done": "many"}),
        lambda found: found["scores"].update(repetitions=[{"done": True}]),
        lambda found: found["scores"].update(facts={"peak_ma": 3}),
        lambda found: found["start"].update(started="soon"),
        lambda found: found["start"].update(settings={}),
        lambda found: found["start"]["settings"].update(daily_limit_min="x"),
        lambda found: found["scores"]["repetitions"][0].pop("done"),
    ],
)
def test_a_bad_summary_is_a_gap_until_it_is_made_again(folder, spoil):
    (path,) = folder.recordings.glob("*.json")
    assert not gaps(folder)
    found = json.loads(path.read_text())
    path.unlink()
    if spoil:
        spoil(found)
        path.write_text(json.dumps(found))
    assert path.name in gaps(folder)
    recorder.recover_recordings(folder, score_recording)
    assert (gaps(folder), len(list_summaries(folder))) == ("", 1)


@pytest.mark.parametrize("frames", [0, 5])
def test_a_recording_that_was_cut_off_before_its_first_note_is_no_gap(folder, frames):
    (path,) = folder.recordings.glob("*.edf")
    path.with_suffix(".json").unlink()
    path.write_bytes(path.read_bytes()[: HEADER.size_bytes + frames * HEADER.record_bytes])
    recorder.recover_recordings(folder, score_recording)
    assert not gaps(folder)


def test_a_recording_is_no_gap_while_it_is_made_or_scored(tmp_path, monkeypatch):
    scoring, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr(
        recorder, "summarise", lambda *given: scoring.set() or (go_on.wait(20) and summarise(*given))
    )
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("separation"))
        bench.attempt(4)
        wait_for(lambda: any(path.stat().st_size > 300_000 for path in bench.folder.recordings.glob("*.edf")))
        while_made = unread_recordings(bench.folder, [])
        bench.ask(messages.Stop())
        assert scoring.wait(20)
        while_scored = unread_recordings(bench.folder, [])
        go_on.set()
    assert (while_made, while_scored, len(unread_recordings(bench.folder, []))) == ([], [], 1)


@pytest.mark.parametrize(("right", "wrong"), [("visits", "vists"), ('"note"', '"nte"'), ("P1", "P7")])
def test_a_notebook_with_a_wrong_key_or_patient_is_a_gap_and_is_not_saved(folder, right, wrong):
    write_down(folder, "P1", "2026-01-01", "left", "note", "Tired.")
    path = notebook_path(folder, "P1")
    path.write_text(spoilt := path.read_text().replace(right, wrong))
    assert "p1.json" in gaps(folder)
    with pytest.raises(FootliftError, match="Restore it"):
        write_down(folder, "P1", "2026-01-02", "left", "note", "Rested.")
    assert [each.read_text() for each in folder.notes.iterdir()] == [spoilt]


def test_an_entry_keeps_what_a_list_needs_of_a_summary(folder):
    (whole,), (entry,) = list_summaries(folder), list_entries(folder)
    assert (entry.name, entry.sha256, entry.task) == (whole.name, whole.sha256, whole.start.task)
