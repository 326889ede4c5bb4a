"""Scoring a finished recording. A unit does it in a process of its own, which cannot hold up the loop."""

import contextlib
import json
import sys
from pathlib import Path

import msgspec

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.runtime.job_process import run_job, serve_job
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Scores
from footlift.texts import Message, _, from_wire, to_json
from footlift.therapy.results import score_recording
from footlift.therapy.tasks import FIT_CHECK

MAX_SCORING_S = 60.0  # And the recording's own length, which is many times what a Pi should need.
_MESSAGE = "#message"  # The key under which one is passed on, with its ID and values.


def score_here(recording: Recording) -> Scores:
    scores = score_recording(recording)
    start = recording.notes.start if recording.notes else None
    if start and start.task == FIT_CHECK and start.model_id:
        from footlift.decoding.model import load_model  # Slow to import, and no other task needs them.
        from footlift.learning.placing import turn_in
        from footlift.store.models import ModelStore

        with contextlib.suppress(FootliftError):  # The model may have been removed since.
            model = load_model(ModelStore(DataFolder(recording.path.parents[1])).path(start.model_id))
            scores["turn_deg"] = turn_in(recording, model)
    return scores


def score_in_a_process(recording: Recording) -> Scores:
    crashed = _("The recording could not be scored. It is kept, and a restart tries again.")
    limit_s = MAX_SCORING_S + recording.frame_count * FRAME_S
    answer = run_job("footlift.learning.scoring_job", [str(recording.path)], limit_s, crashed)
    return dict(json.loads(answer, object_hook=_message_or_table))


def _message_or_table(table: dict[str, object]) -> object:
    return from_wire(Message, table[_MESSAGE]) if _MESSAGE in table else table


def main() -> bytes:
    scores = score_here(Recording(Path(sys.argv[1])))
    return msgspec.json.encode(scores, enc_hook=lambda message: {_MESSAGE: msgspec.Raw(to_json(message))})


if __name__ == "__main__":
    sys.exit(serve_job(main))
