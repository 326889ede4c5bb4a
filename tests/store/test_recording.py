import errno
import os
import threading

import numpy as np
import pyedflib
import pytest

from footlift.emg.features import Blanking
from footlift.emg.frame import UV_PER_COUNT
from footlift.errors import FootliftError
from footlift.loop.replay import replay
from footlift.protocol import messages
from footlift.store.recordings import recorder, writer
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.recorder import recover_recordings
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy.results import score_recording
from tests.support.benches import exercise, into_burst, is_off, ready
from tests.support.running import wait_for
from tests.support.signals import LIFT, PUSH, write_edf


@pytest.fixture(scope="module", params=["lda", "graded"])
def eventful(request, tmp_path_factory):
    """Free exercise with bursts, a changed setting, a stall and lost samples; and what was seen live."""
    with ready(tmp_path_factory.mktemp("unit"), request.param, preset="proportional") as bench:
        exercise(bench)
        sent, live = [], []
        for frame in range(701):
            if frame == 300:
                bench.ask(messages.ChangeSettings({"wait_s": 0.2, "controller_speed": 9}))
            sent.append(bench.patient.next_frame(LIFT if frame < 450 else PUSH))
            bench.frame(sent[-1], fresh=not 200 < frame < 220, lost_samples=36 * (frame == 350))
            live.append(bench.exercise.outcome)
        bench.ask(messages.Stop())
        return bench, bench.next_recording(None), np.concatenate(sent), live


def test_replay_gives_the_live_cursor_exactly(eventful):
    bench, path, _, live = eventful
    assert {outcome.burst and outcome.burst.movement for outcome in live} == {
        None,
        "dorsiflexion",
        "plantarflexion",
    }
    assert {outcome.blanking for outcome in live} == set(Blanking)
    assert list(replay(Recording(path), bench.visit.model)) == live


def test_pyedflib_opens_it_and_finds_every_count_that_was_sent(eventful):
    bench, path, sent, live = eventful
    with pyedflib.EdfReader(str(path)) as edf:
        labels = edf.getSignalLabels()
        assert (labels[0], labels[31], edf.getSampleFrequency(0)) == ("EMG 1", "EMG 32", pytest.approx(2000))
        np.testing.assert_array_equal(np.array([edf.readSignal(n, digital=True) for n in range(32)]).T, sent)
        np.testing.assert_allclose(edf.readSignal(0), sent[:, 0] * UV_PER_COUNT, atol=0.01)
        cursor_y, lost, pulses = (
            edf.readSignal(labels.index(name)) for name in ("Cursor y", "Lost samples", "Pulses")
        )
    np.testing.assert_allclose(cursor_y, [outcome.cursor[1] for outcome in live], atol=2e-5)
    assert (lost.sum(), lost[350]) == (36, 36)
    assert len(bench.pulses) - 1 <= pulses.sum() <= len(bench.pulses)
    start = Recording(path).notes.start
    assert (start.patient, start.model_id, start.settings["frequency_hz"]) == (
        "P1",
        bench.visit.model.id,
        35,
    )


def test_a_crash_loses_under_a_second(tmp_path):
    with ready(tmp_path / "unit") as bench:
        bench.ask(messages.StartTask("free"))
        bench.attempt(3)
        path = wait_for(lambda: next(bench.folder.recordings.glob("*.edf"), None))
        wait_for(lambda: path.stat().st_size > 300_000)
        at_the_crash = path.read_bytes()
    path.with_suffix(".json").unlink()
    path.write_bytes(at_the_crash + b"half a record")
    recover_recordings(bench.folder, score_recording)
    (summary,) = list_summaries(bench.folder)
    assert 2 < summary.duration_s < 3
    assert not summary.complete
    pyedflib.EdfReader(str(path)).close()


def test_a_stuck_disk_delays_neither_pulses_nor_a_stop(tmp_path, monkeypatch):
    with ready(tmp_path) as bench:
        unstuck = threading.Event()
        monkeypatch.setattr(os, "fsync", lambda _: unstuck.wait())
        try:
            exercise(bench)
            into_burst(bench, pulses=40)
            frames = bench.exercise.task.frames
            bench.ask(messages.Stop())
            assert is_off(bench)
        finally:
            unstuck.set()
        assert Recording(bench.next_recording(None)).frame_count == frames


def test_a_full_disk_is_a_fault(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with ready(tmp_path) as bench:
        exercise(bench)
        monkeypatch.setattr(writer.RecordingFile, "flush", full)
        wait_for(lambda: bench.attempt(0.009, LIFT) or bench.status.fault)
        bench._turn_pulser()  # The fault may have come in the frame's last tick. No time passes.
        assert (bench.status.fault_code, bench.status.armed, is_off(bench)) == ("STORAGE_FAILED", False, True)


def test_a_task_without_room_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "RESERVED_BYTES", 10**18)
    with ready(tmp_path) as bench, pytest.raises(FootliftError, match="no room"):
        bench.ask(messages.StartTask("calibrate"))


def test_a_wall_clock_that_repeats_overwrites_nothing(eventful, tmp_path):
    start = Recording(eventful[1]).notes.start
    files = [writer.RecordingFile(tmp_path, start) for _ in range(3)]
    for file in files:
        file.close()
    assert len(list(tmp_path.iterdir())) == 3


def test_losing_the_probe_keeps_the_cues_so_far_and_marks_it_incomplete(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("calibrate"))
        bench.attempt(14)
        bench.unit.probe_left()
        recording = Recording(bench.next_recording(None))
    assert [(cue.movement, round(cue.duration_s)) for cue in recording.cues] == [
        ("rest", 10),
        ("dorsiflexion", 2),
    ]
    assert "probe" in recording.notes.ending


@pytest.mark.parametrize(("rate_hz", "unit"), [(1000, "uV"), (2000, "mV"), (2048, "uV"), (10240, "uV")])
def test_any_rate_and_unit_is_read_as_counts_at_2000_hz(tmp_path, rate_hz, unit):
    def wave(hz):
        return 500 * np.sin(2 * np.pi * 83 * np.arange(6 * hz) / hz)

    recording = Recording(write_edf(tmp_path / "r.edf", wave(rate_hz)[:, None], rate_hz=rate_hz, unit=unit))
    counts = np.concatenate(list(recording.frames()))
    np.testing.assert_allclose(counts[50:-50, 0] * UV_PER_COUNT, wave(2000)[50 : len(counts) - 50], atol=2)
    assert not counts[:, 1:].any()


def test_channels_beyond_32_are_the_users_choice(tmp_path):
    path = write_edf(tmp_path / "r.edf", np.tile(np.arange(40.0) * 100, (2000, 1)))
    with pytest.raises(FootliftError, match="--channels"):
        Recording(path)
    assert Recording(path, [40, 2]).samples_uv(0, 1)[0] == pytest.approx([3900, 100], abs=0.3)


def test_annotations_may_be_written_loosely(tmp_path):
    path = write_edf(
        tmp_path / "r.edf", np.zeros((4000, 1)), [(0, 1, " Rest "), (1, 1, "DORSIFLEXION 42,5 %")]
    )
    assert Recording(path).cues == [(0, 1, "rest", 1), (1, 1, "dorsiflexion", 0.425)]


def test_many_changes_while_no_frames_come_are_all_kept(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("free"))
        bench.attempt(1)
        for smoothing in range(1, 61):
            bench.ask(messages.ChangeSettings({"smoothing": smoothing, "wait_s": 1}))
        bench.ask(messages.Stop())
        notes = Recording(bench.next_recording(None)).notes
    assert (notes.changes[-1].settings, notes.ending) == ({"smoothing": 60, "wait_s": 1}, "")
