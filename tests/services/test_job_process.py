import threading

import pytest

from footlift.errors import FootliftError
from footlift.runtime.job_process import run_job
from footlift.texts import term

CRASHED = term("It crashed.")
JOB = """
import os, signal, sys, time
from footlift.errors import FootliftError
from footlift.runtime.job_process import serve_job

def work():
    {}

sys.exit(serve_job(work))
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(body, limit_s=60, cancelled=None):
        (tmp_path / "some_job.py").write_text(JOB.format(body))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        return run_job("some_job", ["a b"], limit_s, CRASHED, cancelled)

    return run


def test_a_job_answers(run):
    assert run("return sys.argv[1].encode()") == b"a b"


@pytest.mark.parametrize(
    ("body", "words"), [("raise FootliftError('No rest.')", "No rest."), ("return 1 / 0", "It crashed.")]
)
def test_a_refusal_comes_back_in_its_words_and_a_crash_in_ours(run, body, words):
    with pytest.raises(FootliftError, match=words):
        run(body)


def test_even_a_frozen_job_is_ended_at_its_limit(run):
    with pytest.raises(FootliftError, match=CRASHED):
        run("os.kill(os.getpid(), signal.SIGSTOP)", limit_s=2)


def test_a_cancelled_job_is_ended_before_it_answers(run):
    (cancelled := threading.Event()).set()
    with pytest.raises(FootliftError, match=CRASHED):
        run("return time.sleep(30) or b'late'", cancelled=cancelled)
