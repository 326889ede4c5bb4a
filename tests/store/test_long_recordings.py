"""A recording of any length is mended and summarised a block at a time. benchmarks/mending.py has hours."""

import tracemalloc

import numpy as np

from footlift.folder import DataFolder
from footlift.store.recordings import reader
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.recorder import recover_recordings
from footlift.store.recordings.summaries import list_summaries
from footlift.store.recordings.tracks import HEADER, Frame
from footlift.store.recordings.writer import RecordingFile
from tests.support.long_recording import crashed_recording


def growth_bytes(tmp_path, monkeypatch, score, task="free"):
    """Of the peak memory, with 20,000 more frames. One track of those is 160,000 bytes."""
    monkeypatch.setattr(reader, "_READ_BYTES", 500 * HEADER.record_bytes)
    peaks = []
    for frame_count in (2_000, 22_000):
        crashed_recording(folder := DataFolder(tmp_path / str(frame_count)), frame_count, task)
        tracemalloc.start()
        try:
            recover_recordings(folder, score)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
        assert [summary.frames for summary in list_summaries(folder)] == [frame_count]
    return peaks[1] - peaks[0]


def test_mending_takes_no_more_memory_for_a_longer_recording(tmp_path, monkeypatch):
    assert (
        growth_bytes(tmp_path, monkeypatch, lambda _: {"overall": {}, "movements": {}, "repetitions": []})
        < 100_000
    )


def test_the_totals_are_those_of_the_whole_tracks(tmp_path):
    path = crashed_recording(folder := DataFolder(tmp_path), 10_000)
    recover_recordings(folder, lambda _: {"overall": {}, "movements": {}, "repetitions": []})
    assert list_summaries(folder)[0].pulses == Recording(path).tracks()["pulses"].sum() > 0


def test_a_recording_that_is_being_written_is_not_mended(tmp_path):
    start = Recording(crashed_recording(DataFolder(tmp_path / "other"), 5_000)).notes.start
    file = RecordingFile((folder := DataFolder(tmp_path)).recordings, start)
    for _ in range(500):
        file.add(Frame(np.zeros((18, 32), np.int16), *[0] * 12))
    file.flush()
    recover_recordings(folder, lambda _: {"overall": {}, "movements": {}, "repetitions": []})
    assert list_summaries(folder) == []
    file.close()
    recover_recordings(folder, lambda _: {"overall": {}, "movements": {}, "repetitions": []})
    assert len(list_summaries(folder)) == 1
