"""A unit's recording is known by its notes, whichever tracks it has."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from footlift.errors import FootliftError
from footlift.store.recordings import edf
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.tracks import TRACKS
from footlift.store.recordings.writer import mend
from footlift.therapy.results import score_recording

SAMPLES = sorted((Path(__file__).parents[1] / "released").glob("*/recordings/*.edf"))


def relabelled(sample, folder, label, new):
    content = sample.read_bytes().replace(label.ljust(16).encode(), new.ljust(16).encode(), 1)
    (folder / sample.name).write_bytes(content)
    return folder / sample.name


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.parts[-3])
def test_a_released_recording_outlives_a_new_track(sample, tmp_path, monkeypatch):
    before = Recording(sample)
    tracks, notes, scores, account = before.tracks(), before.notes, score_recording(before), before.account()
    monkeypatch.setitem(TRACKS, "knee_deg", edf.Signal("Knee", "deg", 1))
    path = Path(shutil.copy(sample, tmp_path))
    with path.open("ab") as file:
        file.write(b"a torn record")
    mend(path)
    after = Recording(path)
    assert (path.read_bytes(), after.notes, after.account()) == (sample.read_bytes(), notes, account)
    assert (score_recording(after), len(tracks)) == (scores, 12)
    np.testing.assert_equal(after.tracks(), tracks)


def test_a_track_that_is_not_known_is_passed_over_and_one_that_is_needed_is_named(tmp_path):
    recording = Recording(relabelled(SAMPLES[0], tmp_path, "Cursor x", "Knee"))
    assert (recording.notes.start.patient, recording.channel_count, len(recording.tracks())) == ("P1", 32, 11)
    with pytest.raises(FootliftError, match="lacks its signal Cursor x"):
        recording.tracks()["x"]


def test_the_same_signals_without_our_notes_are_another_programs_and_are_not_mended(tmp_path):
    path = tmp_path / "other.edf"
    path.write_bytes(content := SAMPLES[0].read_bytes().replace(b'"start"', b'"begin"', 1) + b"more")
    assert (Recording(path).notes, Recording(path).tracks()) == (None, None)
    with pytest.raises(ValueError, match="did not write"):
        mend(path)
    assert path.read_bytes() == content
