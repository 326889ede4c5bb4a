"""onnxruntime's telemetry leaves a device ID in the home folder, unless it is switched off in time."""

import os
import sys
from pathlib import Path

import pytest

from footlift.sim.demo import demo_model
from tests.support.running import succeed

CALIBRATION = Path(__file__).parent / "released/1/workstation/calibration.edf"
RECORDING = next((Path(__file__).parent / "released/1/bursts").glob("*.edf"))
WAYS_IN = {
    "replay": ["footlift", "replay", RECORDING, "--model", demo_model(), "--out", "trace.csv"],
    "train": ["footlift-lab", "train", CALIBRATION, "--model", "lda", "--out", "m.onnx"],
    "trial": [sys.executable, "-m", "footlift.decoding.trial", demo_model()],
    "services": ["footlift", "demo", "--headless", "--seconds", "1"],
}


@pytest.mark.slow
@pytest.mark.parametrize("way_in", WAYS_IN)
def test_nothing_is_left_in_an_empty_home_folder(tmp_path, way_in):
    (home := tmp_path / "home").mkdir()
    # onnxruntime also keeps quiet where it sees signs of a test or of CI, so nothing else is passed on.
    env = {"PATH": os.environ["PATH"], "HOME": str(home)}
    succeed(*WAYS_IN[way_in], env=env, cwd=tmp_path)
    assert list(home.rglob("*")) == []
