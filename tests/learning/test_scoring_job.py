import pytest

from footlift.errors import FootliftError
from footlift.learning.scoring_job import score_here, score_in_a_process
from footlift.protocol import messages
from footlift.sim.patient import Patient
from footlift.store.recordings.reader import Recording
from footlift.texts import in_english, messages_in
from tests.support.benches import ready

pytestmark = pytest.mark.slow


def test_a_process_gives_the_same_scores_with_their_messages_or_says_why_not(tmp_path):
    (turned := Patient()).turn_bracelet(90)
    with ready(tmp_path, patient=turned) as bench:
        check = Recording(bench.run_task(messages.StartTask("fit-check")))
    here, there = score_here(check), score_in_a_process(check)
    assert (in_english(there), messages_in(there)) == (in_english(here), messages_in(here))
    assert messages_in(there) and abs(there["turn_deg"] - 90) < 10
    check.path.write_bytes(b"gone")
    with pytest.raises(FootliftError, match="not an EDF file"):
        score_in_a_process(check)
