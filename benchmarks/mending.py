"""Peak memory of mending and scoring a long recording after a crash: `python -m benchmarks.mending`.

The longest recording takes 2.6 GB in the temporary folder. Each is mended in a process of its own.
"""

import multiprocessing
import re
import sys
import tempfile
import time
from pathlib import Path

from footlift.emg.frame import frames_in
from footlift.folder import DataFolder
from footlift.store.recordings.recorder import recover_recordings
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy.results import score_recording
from tests.support.long_recording import crashed_recording

HOURS = (0.5, 2, 5)
MAX_GROWTH_MB = 10


def mend(folder):
    began_s = time.monotonic()
    recover_recordings(folder, score_recording)
    (summary,) = list_summaries(folder)
    peak_kb = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return peak_kb / 1024, time.monotonic() - began_s, summary


def peak_mb(task, hours):
    with tempfile.TemporaryDirectory() as scratch, multiprocessing.get_context("spawn").Pool(1) as process:
        folder = DataFolder(Path(scratch))
        crashed_recording(folder, frames_in(hours * 3600), task)
        used_mb, took_s, summary = process.apply(mend, [folder])
    print(f"{task:9} {hours:3} h: {used_mb:.0f} MB, {took_s:.1f} s; {summary.scores['overall']}")
    return used_mb


if __name__ == "__main__":
    peaks_mb = [[peak_mb(task, hours) for hours in HOURS] for task in ("free", "programme")]
    sys.exit(any(max(each) - min(each) > MAX_GROWTH_MB for each in peaks_mb))
