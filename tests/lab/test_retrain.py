"""`retrain`, once and watching."""

import re

import pytest

from footlift.decoding.model import Model, load_model
from footlift.errors import FootliftError
from footlift.learning import train
from footlift.learning.job import learn
from footlift.protocol import messages
from footlift.store.models import ModelStore
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import sha256_of
from footlift_lab.sync.retraining import held_out_accuracy, table
from footlift_lab.training.recipe import Recipe
from tests.support.bad_models import with_info
from tests.support.workstation import Workstation

pytestmark = pytest.mark.slow

KINDS = ["lda", "graded", "catboost"]


def offered(served):
    return [stored.info.kind for stored in reversed(ModelStore(served.folder).list("P1"))]


def test_retrain_takes_an_amended_calibration_and_compares_the_model_in_use(served, tmp_path, p1_model):
    station, first = Workstation(tmp_path), served.add_calibration()
    with served.bench() as bench:
        bench.activate(p1_model)
        second = bench.run_task(messages.StartTask("calibrate", ("dorsiflexion",), amends=first.name))
        bench.await_training()  # It fails, so the workstation makes the graded model.
    station.pair("bed1", served)
    printed = station.run("retrain", "--tuned", station.tuned)
    assert offered(served) == ["lda", *KINDS]
    assert served.status().model.id == load_model(p1_model).id
    newest = ModelStore(served.folder).list("P1")[0]
    assert {source.sha256 for source in newest.info.sources} == set(map(sha256_of, (first, second)))
    assert len(re.findall(r"bed1: \w+ \w{12}( +\d+\.\d%){4}\n", printed)) == len(KINDS)
    # It was fitted to all of the first calibration, so only the repeated movement can judge it.
    assert re.search(r"in use: lda \w{12} +- +- +100\.0% +-\n", printed)


@pytest.mark.parametrize("refit", [True, False])
def test_only_a_refit_sees_the_middle_fifth(served, monkeypatch, refit):
    rows, fit = [], Recipe.fit
    monkeypatch.setattr(Recipe, "fit", lambda *given: rows.append(len(given[1].labels)) or fit(*given))
    trained = train.train([Recording(served.add_calibration())], Recipe("lda", refit=refit))
    assert len(rows) == 1 + refit
    assert (rows[-1] - rows[0] >= trained.confusion.sum()) == refit


def test_the_model_in_use_is_run_on_the_signal_and_not_taken_at_its_word(served, p1_model):
    swapped = with_info(p1_model.read_bytes(), classes=["rest", "plantarflexion", "dorsiflexion"], sources=[])
    accuracy = held_out_accuracy(Model(swapped, "swapped"), Recording(served.add_calibration()))
    assert accuracy == {"rest": 1.0, "dorsiflexion": 0.0, "plantarflexion": 0.0}
    assert table({"swapped": accuracy}).splitlines()[1].split() == [
        "swapped",
        "33.3%",
        "100.0%",
        "0.0%",
        "0.0%",
    ]


def test_retrain_says_when_the_patient_has_no_calibration(served, tmp_path):
    station = Workstation(tmp_path)
    station.pair("bed1", served)
    served.add_calibration()
    served.ask(messages.SelectPatient("P2"))
    with pytest.raises(FootliftError, match="no complete calibration of patient 'P2'"):
        station.run("retrain")


def test_the_watch_rides_out_an_absence_repeats_nothing_and_stops_at_a_new_certificate(served, tmp_path):
    station = Workstation(tmp_path)
    station.pair("bed1", served)
    served.stop_web()
    with station.watching() as watch:
        station.await_words("Still trying")
        served.add_calibration()
        served.ask(messages.SelectPatient("P2"))  # The models are still for P1.
        served.start_web()
        station.await_words("held out from fitting")
    assert watch.returncode == 0 and offered(served) == KINDS
    with station.watching() as watch:
        station.await_words("Watching for calibrations")
        served.reinstall()
        assert watch.wait(60) == 1
    assert "Training" not in station.said() and "not the one that bed1 was paired with" in station.said()


def test_no_second_copy_of_the_units_own_model_is_offered(served, tmp_path):
    station, path = Workstation(tmp_path), served.add_calibration()
    own = learn(served.folder, path.name, (), None)
    station.pair("bed1", served)
    printed = station.run("retrain", "--tuned", station.tuned)
    assert (offered(served), f"graded {own}" in printed) == (["graded", "lda", "catboost"], True)
