import numpy as np
import pytest

from footlift.decoding.model import Model
from footlift.errors import FootliftError
from footlift.learning.dataset import split_in_time
from footlift.learning.survey import survey
from footlift.learning.train import train
from footlift.loop.evaluation import evaluate
from footlift.loop.replay import replay
from footlift.protocol import messages
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import CatBoostSettings, Lda, Recipe
from tests.support.bench import Bench
from tests.support.signals import calibration, write_edf

pytestmark = pytest.mark.slow

QUICK = CatBoostSettings(iterations=20, depth=4, learning_rate=0.3)
TWO = ["rest", "eversion"]


def scores(model, path):
    recording = Recording(path)
    return evaluate(replay(recording, model), recording.cues, model.info.movements)


@pytest.mark.parametrize("kind", ["lda", "catboost", "graded"])
@pytest.mark.parametrize("classes", [TWO, ["inversion", "rest", "plantarflexion"]])
def test_any_subset_of_movements_trains_exports_and_decodes_new_signal(tmp_path, kind, classes):
    trained = train(
        [Recording(write_edf(tmp_path / "c.edf", *calibration(classes)))], Recipe(kind, catboost=QUICK)
    )
    found = scores(Model(trained.content, ""), write_edf(tmp_path / "t.edf", *calibration(classes, seed=50)))
    assert found["fits"] == {name: True for name in classes if name != "rest"}
    assert (found["direction"], found["rest_active"]) == (1, 0)
    assert sum(trained.info.accuracy.values()) / len(trained.info.accuracy) > 0.95


def test_an_export_with_a_doubled_logit_is_caught(tmp_path, monkeypatch):
    export = Lda.to_onnx

    def doubled(self):
        self.library.coef_, self.library.intercept_ = 2 * self.library.coef_, 2 * self.library.intercept_
        model = export(self)
        self.library.coef_, self.library.intercept_ = self.library.coef_ / 2, self.library.intercept_ / 2
        return model

    monkeypatch.setattr(Lda, "to_onnx", doubled)
    with pytest.raises(FootliftError, match="exported model"):
        train([Recording(write_edf(tmp_path / "c.edf", *calibration(TWO)))], Recipe("lda"))


def test_no_window_spans_the_offline_split():
    training, testing = split_in_time(np.repeat([0, 1], 1000), 28)
    assert np.flatnonzero(testing[:1000]).tolist() == list(range(427, 600))
    assert np.flatnonzero(training[1000:]).tolist() == [*range(400), *range(627, 1000)]


def test_bad_channels_are_left_out_and_the_mains_is_found(tmp_path):
    samples, cues = calibration(TWO)
    samples += 50 * np.sin(120 * np.pi * np.arange(len(samples)) / 2000)[:, None]
    samples[:, 3] = 0
    samples[-5000::50, 6] = 9375
    samples[:, 9] += np.random.default_rng(0).normal(0, 200, len(samples))
    info = train([Recording(write_edf(tmp_path / "c.edf", samples, cues))], Recipe("lda")).info
    assert (info.left_out, len(info.channels), info.mains_hz) == (
        {4: "flat", 7: "clipped", 10: "noisy"},
        29,
        60,
    )


@pytest.mark.parametrize("kind", ["lda", "graded"])
def test_one_channel_is_enough(tmp_path, kind):
    samples, cues = calibration(TWO)
    path = write_edf(tmp_path / "c.edf", samples[:, 4:5], cues)
    assert scores(Model(train([Recording(path)], Recipe(kind)).content, ""), path)["fits"] == {
        "eversion": True
    }


def test_a_units_calibration_trains_and_a_redone_movement_replaces_its_first_try(tmp_path):
    with Bench(tmp_path) as bench:
        bench.ask(messages.SelectPatient("P7"))
        strength, bench.patient._patterns[1] = bench.patient._patterns[1].copy(), 0
        first = bench.run_task(
            messages.StartTask("calibrate", ("dorsiflexion", "plantarflexion"), "alternating")
        )
        bench.patient._patterns[1] = strength
        redone = bench.run_task(messages.StartTask("calibrate", ("plantarflexion",), amends=first.name))
    assert train([Recording(first)], Recipe("lda")).weak == ["plantarflexion"]
    kept = {each.path: {cue.movement for cue in cues} for each, cues in survey([Recording(redone)]).cues}
    assert kept == {first: {"rest", "dorsiflexion"}, redone: {"rest", "plantarflexion"}}
    trained = train([Recording(redone)], Recipe("graded"))
    assert (trained.info.patient, trained.weak) == ("P7", [])
    with pytest.raises(FootliftError, match="P7 and P8"):
        train([Recording(redone)], Recipe("lda", patient="P8"))


def mean_scores(folder, kind, suffixes=("test",)):
    found = []
    for path in sorted(folder.glob("*-calibration.edf")):
        model = Model(train([Recording(path)], Recipe(kind)).content, path)
        found += [scores(model, path.with_name(path.name.replace("calibration", each))) for each in suffixes]
    return {
        key: np.mean([each[key] for each in found]) for key in found[0] if isinstance(found[0][key], float)
    }


@pytest.mark.parametrize(
    ("folder", "suffix", "published"),
    [
        ("leg", "test", 0.12),
        ("bracelet", "test", 0.06),
        ("bracelet", "later", 0.19),
        ("graded", "test", 0.38),
    ],
)
def test_lda_scores_as_the_studys_method_does(real_data, folder, suffix, published):
    found = mean_scores(real_data / folder, "lda", [suffix])
    assert found["hold_error"] == pytest.approx(published, abs=0.05)
    assert found["gate_closed"] < 0.005


def test_the_graded_decoder_meets_its_aims(real_data):
    graded, leg = (mean_scores(real_data / folder, "graded") for folder in ("graded", "leg"))
    bracelet = mean_scores(real_data / "bracelet", "graded", ["test", "later"])
    assert graded["hold_error"] <= 0.16 and graded["in_zone"] >= 0.8 and graded["onset_ms"] <= 115
    assert graded["rest_active"] <= 0.02 and leg["rest_active"] <= 0.05 and bracelet["rest_active"] <= 0.02
    assert leg["direction"] >= 0.95 and bracelet["direction"] >= 0.98


@pytest.mark.parametrize("kind", ["lda", "graded"])
def test_a_refitted_bracelet_fails_the_fit_check(real_data, kind):
    model = Model(train([Recording(real_data / "bracelet/s1-calibration.edf")], Recipe(kind)).content, "")
    assert list(scores(model, real_data / "bracelet/s1-test.edf")["fits"].values()) == [True] * 4
    assert list(scores(model, real_data / "bracelet/s1-refitted.edf")["fits"].values()) == [False] * 4
