"""Free exercise and a paused programme have no end, so they are scored a block at a time."""

import pytest

from footlift.folder import DataFolder
from footlift.store.recordings import reader
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.tracks import HEADER
from footlift.store.recordings.writer import mend
from footlift.therapy.results import score_recording
from tests.store.test_long_recordings import growth_bytes
from tests.support.long_recording import crashed_recording

pytestmark = pytest.mark.parametrize("task", ["free", "programme"])


def test_scoring_takes_no_more_memory_for_a_longer_recording(tmp_path, monkeypatch, task):
    assert growth_bytes(tmp_path, monkeypatch, score_recording, task) < 100_000


def test_the_scores_do_not_depend_on_where_the_blocks_end(tmp_path, monkeypatch, task):
    mend(path := crashed_recording(DataFolder(tmp_path), 1_500, task))
    in_one_block = score_recording(Recording(path))
    assert in_one_block["facts"]["peak_ma"]
    for frame_count in (1, 7, 100):
        monkeypatch.setattr(reader, "_READ_BYTES", frame_count * HEADER.record_bytes)
        assert score_recording(Recording(path)) == in_one_block
