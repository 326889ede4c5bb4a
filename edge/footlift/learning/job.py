"""The unit's training, as a process of its own. It answers with the ID of the model that it has stored."""

import argparse
import sys
import tempfile
from pathlib import Path

from footlift.decoding.model import load_model
from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.learning.adapt import adapt
from footlift.learning.train import Recipe, train
from footlift.runtime.job_process import serve_job
from footlift.store.models import ModelStore
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import recording_path
from footlift.texts import _


def learn(folder: DataFolder, name: str, movements: tuple[str, ...], parent: str | None) -> str:
    store, recording = ModelStore(folder), Recording(recording_path(folder, name))
    if parent:
        trained = adapt(recording, load_model(store.path(parent)))
    else:
        trained = train([recording], Recipe(movements=movements))
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "model.onnx")).write_bytes(trained.content)
        return store.add(path, trained.info.patient, _("The new model")).id  # It is tried as an upload is.


def main() -> bytes:
    parser = argparse.ArgumentParser(prog="footlift.learning.job")
    parser.add_argument("data", type=Path)
    parser.add_argument("recording")
    parser.add_argument("movements", nargs="*")
    parser.add_argument("--parent", help="adapt this model instead")
    options = parser.parse_args()
    folder = DataFolder(options.data)
    try:
        return learn(folder, options.recording, tuple(options.movements), options.parent).encode()
    except (FootliftError, OSError) as error:
        path = str(folder.recordings / options.recording)
        raise FootliftError(describe(error).renamed(path, _("The recording"))) from error


if __name__ == "__main__":
    sys.exit(serve_job(main))
