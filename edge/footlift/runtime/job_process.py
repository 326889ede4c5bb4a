"""Slow work in a process of its own, at a low priority, where it cannot hold up the loop's interpreter."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence

from footlift.errors import REFUSED, FootliftError, describe
from footlift.texts import Message, from_json, to_json

NICENESS = 10
LOOK_EVERY_S = 0.02  # Whether the job has been cancelled.


def run_job(
    module: str,
    arguments: Sequence[str],
    limit_s: float,
    if_crashed: Message,
    cancelled: threading.Event | None = None,
) -> bytes:
    """Run a module that calls `serve_job`. Returns its answer, or raises its refusal."""
    command, deadline_s = [sys.executable, "-P", "-m", module, *arguments], time.monotonic() + limit_s
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, process_group=0) as job:
        with contextlib.suppress(OSError):  # From here, since the imports are most of a short job.
            os.setpriority(os.PRIO_PROCESS, job.pid, NICENESS)
        while job.returncode is None:
            try:
                answer = job.communicate(timeout=LOOK_EVERY_S if cancelled else limit_s)[0]
            except subprocess.TimeoutExpired:
                is_overdue = time.monotonic() >= deadline_s
                if is_overdue or (cancelled and cancelled.is_set()):
                    with contextlib.suppress(ProcessLookupError):
                        os.killpg(job.pid, signal.SIGKILL if is_overdue else signal.SIGTERM)
    if job.returncode:
        raise FootliftError(from_json(answer) if job.returncode == REFUSED else if_crashed)
    return answer


def serve_job(work: Callable[[], bytes]) -> int:
    """The job's own end. Returns its exit status."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # So that no scratch folder is left.
    try:
        sys.stdout.buffer.write(work())
    except (FootliftError, OSError) as error:
        sys.stdout.buffer.write(to_json(describe(error)))
        return REFUSED
    return 0
