"""Trying a model file in a process of its own, under limits, before `control` may open it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgspec
import numpy as np

from footlift.decoding.model import Model, read_model_file
from footlift.decoding.model_info import ModelInfo
from footlift.errors import REFUSED, FootliftError, describe
from footlift.texts import _, from_json, to_json

MAX_TRIAL_S = 30
MAX_MEMORY_BYTES = 2_000_000_000
MAX_FRAME_S = 0.003  # A third of the frame, since features, recording and the screen need the rest.
_TRIED_FRAMES = 200


def try_model(path: Path, name: str) -> ModelInfo:
    """The model's metadata, if it passes. `name` is what a refusal calls it."""
    command = [sys.executable, "-P", "-m", __name__, file := str(path.resolve())]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as empty:
        try:
            done = subprocess.run(
                command, capture_output=True, timeout=MAX_TRIAL_S, cwd=empty, env=one_thread
            )
        except subprocess.TimeoutExpired as error:
            cause = _("{name} took over {s} s to try.", name=name, s=MAX_TRIAL_S)
            raise FootliftError(cause, _("Train a smaller one.")) from error
    if done.returncode == REFUSED:
        raise FootliftError(from_json(done.stdout).renamed(file, name))
    if done.returncode:
        cause = _("{name} crashed its trial, or needs over {gb:g} GB.", name=name, gb=MAX_MEMORY_BYTES / 1e9)
        raise FootliftError(cause, _("Train it again."))
    return msgspec.json.decode(done.stdout, type=ModelInfo)


def _exercise(model: Model, name: str) -> None:
    """From silence to beyond the probe's range, it must answer in time and with finite numbers."""
    runner, random = model.runner(), np.random.default_rng(0)
    allowed_s = time.thread_time() + _TRIED_FRAMES * MAX_FRAME_S  # Its own time: a busy unit is not to blame.
    for level_uv in (0, *np.geomspace(0.01, 20_000, _TRIED_FRAMES - 1)):
        runner.given[:] = level_uv * random.random(len(runner.given))
        runner.run()
        if not np.isfinite(runner.answer).all():
            raise FootliftError(
                _("{name} returns values that are not finite.", name=name), _("Train it again.")
            )
        if time.thread_time() > allowed_s:
            ms = MAX_FRAME_S * 1000
            cause = _("{name} is too slow: it needs over {ms:g} ms of each 9 ms frame.", name=name, ms=ms)
            raise FootliftError(cause, _("Train a smaller one."))


def _main(path: str) -> int:
    import resource

    os.nice(10)
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    try:
        model = Model(read_model_file(Path(path), path), path)
        _exercise(model, path)
    except FootliftError as error:
        sys.stdout.buffer.write(to_json(describe(error)))
        return REFUSED
    sys.stdout.buffer.write(msgspec.json.encode(model.info))
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
