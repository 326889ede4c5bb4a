"""`tune`, and `train` with its result."""

import json
import shutil

import numpy as np
import pytest

from footlift.decoding.model import load_model
from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.errors import FootliftError
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import CatBoostSettings
from footlift_lab.tuning.result import catboost_settings
from footlift_lab.tuning.search import Split, people_in
from tests.support.served import calibrated
from tests.support.workstation import SMALL_CATBOOST, lab

pytestmark = pytest.mark.slow


@pytest.fixture
def calibration(tmp_path):
    path = tmp_path / "p1.edf"
    path.write_bytes(next(content for name, content in calibrated()[0].items() if name.endswith(".edf")))
    return path


@pytest.fixture
def tried(monkeypatch):
    """The settings that were scored. Fitting is replaced by a score that prefers shallow trees."""
    settings = []
    monkeypatch.setattr(Split, "accuracy", lambda _, each, __: settings.append(each) or 1 / each.depth)
    return settings


def test_no_training_window_shares_a_frame_with_a_test_window(calibration):
    [[split]] = people_in([Recording(calibration)])
    apart = np.abs(split.training.places[:, 1, None] - split.testing.places[:, 1])
    assert apart.min() >= LONG_WINDOW_FRAMES
    assert split.accuracy(CatBoostSettings(**SMALL_CATBOOST["catboost"]), lambda _: None) > 0.95


def test_two_sittings_of_one_patient_count_as_one_person(calibration):
    assert [len(person) for person in people_in([Recording(calibration), Recording(calibration)])] == [2]


def test_a_study_begins_with_the_defaults_and_is_resumed(calibration, tmp_path, tried):
    out = tmp_path / "tuned.json"
    for trials in (2, 5, 5):
        lab("tune", calibration, "--out", out, "--trials", trials)
    result = json.loads(out.read_text())
    assert len(tried) == result["trials"] == 5
    assert tried[0] == CatBoostSettings() and result["default_accuracy"] == 0.1
    assert catboost_settings(out).depth == min(each.depth for each in tried)


@pytest.mark.parametrize("storage", ["{}/shared study", "sqlite:///{}/shared.db"])
def test_machines_share_a_study_whatever_they_call_the_files(calibration, tmp_path, tried, storage):
    shared = ["--storage", storage.format(tmp_path)]
    lab("tune", calibration, "--out", tmp_path / "one.json", "--trials", 2, *shared)
    renamed = shutil.copy(calibration, tmp_path / "other name.edf")
    assert "Best of 3 trials" in lab("tune", renamed, "--out", tmp_path / "two.json", "--trials", 3, *shared)
    assert len(tried) == 3


def test_storage_that_is_no_study_is_refused_and_left_alone(calibration, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("mine")
    for storage, reason in {notes: "not a study", "nothing://": "cannot be opened"}.items():
        with pytest.raises(FootliftError, match=reason):
            lab("tune", calibration, "--out", tmp_path / "tuned.json", "--storage", storage)
    assert notes.read_text() == "mine" and not (tmp_path / "tuned.json").exists()


def test_train_takes_the_result_as_any_editor_saves_it(calibration, tmp_path):
    tuned, out = tmp_path / "tuned.json", tmp_path / "model.onnx"
    tuned.write_text(json.dumps(SMALL_CATBOOST), encoding="utf-16")
    lab("train", calibration, "--model", "catboost", "--tuned", tuned, "--out", out)
    assert (
        load_model(out).info.kind == "catboost" and out.stat().st_size < 200_000
    )  # Untuned it is over 20 MB.
    with pytest.raises(FootliftError, match="use --model catboost"):
        lab("train", calibration, "--model", "lda", "--tuned", tuned, "--out", out)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ({"version": 2}, "format version 2"),
        ({"version": 1, "catboost": {"depth": 40}}, "depth cannot be 40"),
        ({"version": 1, "catboost": {"deepness": 4}}, "unknown field `deepness`"),
    ],
)
def test_a_bad_result_is_refused(tmp_path, content, reason):
    path = tmp_path / "tuned.json"
    path.write_text(json.dumps(content))
    with pytest.raises(FootliftError, match=reason):
        catboost_settings(path)


def test_each_public_recording_is_a_person_whom_catboost_decodes(real_data):
    recordings = [Recording(path) for path in sorted(real_data.glob("graded/*calibration.edf"))[:2]]
    small = CatBoostSettings(**SMALL_CATBOOST["catboost"])
    accuracies = [split.accuracy(small, lambda _: None) for [split] in people_in(recordings)]
    assert len(accuracies) == 2 and min(accuracies) > 0.6  # Chance is 0.2.
