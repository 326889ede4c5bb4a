"""A recording of any length, as a crash leaves it: no summary, no closing note and a torn last record."""

from pathlib import Path

import numpy as np

from footlift.emg.frame import CHANNELS, FRAME_SAMPLES
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.tracks import HEADER, TRACKS, Frame
from footlift.store.recordings.writer import RecordingFile

_RELEASED = Path(__file__).parents[1] / "released"
_SOURCES = {"free": "1/bursts/*.edf", "programme": "2/recordings/*.edf"}


def crashed_recording(folder, frame_count, task="free"):
    """A released recording's frames, over and over."""
    source = Recording(next(_RELEASED.glob(_SOURCES[task])))
    tracks, flat = source.tracks(), np.zeros((FRAME_SAMPLES, CHANNELS), np.int16)
    frames = [
        Frame(flat, *values)
        for values in zip(*(tracks[name] for name in TRACKS if name in tracks), strict=True)
    ]
    file = RecordingFile(folder.recordings, source.notes.start)
    for frame in frames * 2:
        file.add(frame)
    file.flush(hold_frames=0)
    file.close()
    without_notes = file.path.read_bytes()[-len(frames) * HEADER.record_bytes :]
    with file.path.open("ab") as growing:
        for _ in range(frame_count // len(frames)):
            growing.write(without_notes)
        growing.truncate(HEADER.size_bytes + frame_count * HEADER.record_bytes + 100)
    return file.path
