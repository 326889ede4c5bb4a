"""Rebuild demo.onnx: the simulated patient does a calibration, and a model is trained on it."""

import tempfile
from pathlib import Path

from footlift.files import write_atomically
from footlift.learning.scores import print_scores
from footlift.learning.train import Recipe, train
from footlift.protocol.messages import StartTask
from footlift.sim.patient import Patient
from footlift.store.recordings.reader import Recording
from tests.support.bad_models import with_info
from tests.support.bench import Bench

if __name__ == "__main__":
    # Another seed than the demo's, so that the model has never seen the signal that it will decode.
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), Patient(seed=1)) as bench:
        trained = train([Recording(bench.run_task(StartTask("calibrate")))], Recipe("graded"))
    # With no layout, it takes the simulated patient's 32 channels from a stream too.
    write_atomically(Path(__file__).with_name("demo.onnx"), with_info(trained.content, layout=None))
    print_scores(trained)
