"""A movement that was recorded and left out must not stimulate a kept one's muscle."""

import functools
import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

from benchmarks import bursts, left_out
from footlift.decoding.model import Model
from footlift.errors import FootliftError
from footlift.learning.adapt import adapt
from footlift.learning.scores import alike_warnings
from footlift.learning.train import Recipe, train
from footlift.loop.replay import replay
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import Traits
from footlift.store.recordings.reader import Recording
from footlift.therapy.remarks import remarks
from footlift.therapy.results import score_recording
from tests.learning.test_adapt import check
from tests.support.bad_models import with_info
from tests.support.benches import exercise, into_burst, ready
from tests.support.running import succeed
from tests.support.signals import PUSH, RELAX

LIFT_ONLY, OTHERS = MOVEMENTS[:1], MOVEMENTS[1:]
ALIKE = Traits(crosstalk=0.8)  # As on real limbs, where a model takes what it never met for what it knows.
recorded = functools.partial(check, traits=ALIKE)


@functools.cache
def lift_model(cued=MOVEMENTS):
    with tempfile.TemporaryDirectory() as folder:
        calibration = recorded(Path(folder, "c.edf"))
        calibration.cues = [cue for cue in calibration.cues if cue.movement in ("rest", *cued)]
        return train([calibration], Recipe(movements=LIFT_ONLY)).content


def stimulated_in(test, content):
    """The cues that a burst answers."""
    cues, classes, _ = bursts.felt(test, Model(content, ""))
    return [cue.movement for cue in cues if cue.movement != "rest" and classes[cue.frames(0)].any()]


def on_a_unit(root, content=None, **settings):
    return ready(root, content=content or lift_model(), patient=Patient(7, traits=ALIKE), **settings)


def test_only_the_kept_movement_stimulates(tmp_path):
    test = recorded(tmp_path / "t.edf", seed=4)
    assert stimulated_in(test, lift_model()) == ["dorsiflexion"]
    assert len(stimulated_in(test, lift_model(cued=LIFT_ONLY))) > 1


def test_a_left_out_movement_keeps_its_name_and_does_not_move_the_cursor(tmp_path):
    test, model = recorded(tmp_path / "t.edf", seed=4), Model(lift_model(), "")
    assert (model.info.movements, model.info.ignored, model.info.alike) == (LIFT_ONLY, OTHERS, ())
    outcomes = list(replay(test, model))
    for cue in (cue for cue in test.cues if cue.movement in OTHERS):
        during = [outcomes[frame] for frame in cue.frames(0)[:-1]]
        assert {each.decision.movement for each in during} == {cue.movement}
        assert np.abs([each.cursor for each in during]).max() < 0.01


def test_it_is_no_rest_for_the_limit_on_one_effort(tmp_path):
    with on_a_unit(tmp_path, max_effort_s=5) as bench:
        exercise(bench)
        into_burst(bench)
        bench.attempt(6, PUSH)
        before = len(bench.pulses)
        bench.attempt(2, Seen("dorsiflexion", 1.0))
        assert len(bench.pulses) == before
        bench.attempt(3, RELAX)
        into_burst(bench)


@pytest.mark.parametrize("other", OTHERS)
def test_it_does_not_keep_a_hold_going(tmp_path, other):
    with on_a_unit(tmp_path, preset="hold") as bench:
        exercise(bench)
        into_burst(bench, pulses=40)
        bench.attempt(1, Seen(other, 1.0))
        before = len(bench.pulses)
        bench.attempt(2, Seen(other, 1.0))
        assert (len(bench.pulses), bench.status.armed) == (before, True)


def test_one_that_is_like_a_kept_one_is_warned_of_and_costs_that_nothing(tmp_path):
    twin = functools.partial(recorded, does=lambda name: name.replace("inversion", "dorsiflexion"))
    first, out = twin(tmp_path / "c.edf"), tmp_path / "m.onnx"
    said = succeed("footlift", "train", first.path, "--movements", "dorsiflexion", "--out", out)
    assert "Although it is left out, inversion will stimulate the muscle for dorsiflexion." in said
    adapted = adapt(twin(tmp_path / "a.edf", seed=5), Model(out.read_bytes(), ""))
    assert len(alike_warnings(adapted.info)) == 1
    for content in (out.read_bytes(), adapted.content):
        assert Model(content, "").info.mistaken == {"inversion": "dorsiflexion"}
        assert stimulated_in(twin(tmp_path / "t.edf", seed=4), content) == ["dorsiflexion", "inversion"]


def test_one_that_was_not_made_is_not_learnt(tmp_path):
    calibration = recorded(tmp_path / "c.edf", does=lambda name: name.replace("eversion", "rest"))
    trained = train([calibration], Recipe(movements=LIFT_ONLY))
    assert (trained.info.ignored, trained.weak, trained.info.alike) == (OTHERS[:2], ["eversion"], ())


@pytest.mark.parametrize("cued", [MOVEMENTS, MOVEMENTS[:2], LIFT_ONLY], ids=len)
def test_adapted_models_keep_it_whatever_their_checks_cue(tmp_path, cued):
    content = lift_model()
    for seed, turn_deg in enumerate((100, 215)):
        turned = recorded(tmp_path / f"{turn_deg}.edf", turn_deg, seed=10 + seed)
        turned.cues = [cue for cue in turned.cues if cue.movement in ("rest", *cued)]
        content = adapt(turned, Model(content, "")).content
    assert set(Model(content, "").info.ignored) == set(OTHERS)
    assert stimulated_in(recorded(tmp_path / "t.edf", 215, seed=4), content) == ["dorsiflexion"]


def test_an_opposite_that_the_patient_cannot_make_does_not_stop_adapting(tmp_path):
    turned = recorded(tmp_path / "c.edf", 100, does=lambda name: name.replace("plantarflexion", "rest"))
    content = adapt(turned, Model(lift_model(), "")).content
    assert stimulated_in(recorded(tmp_path / "t.edf", 100, seed=4), content) == ["dorsiflexion"]


@pytest.mark.parametrize("cued", [MOVEMENTS, LIFT_ONLY], ids=len)
def test_the_fit_check_cues_the_opposite_and_warns_if_it_would_stimulate(tmp_path, cued):
    with on_a_unit(tmp_path, lift_model(cued)) as bench:
        done = Recording(bench.run_task(messages.StartTask("fit-check")))
        assert bench.status.fits == {"dorsiflexion": True}
    assert [cue.movement for cue in done.cues if cue.movement != "rest"] == ["dorsiflexion", "plantarflexion"]
    warning = "Warning: plantarflexion is left out. It will stimulate the muscle for dorsiflexion."
    assert remarks(done.notes.start, score_recording(done)) == [warning] * (cued == LIFT_ONLY)


def test_the_units_own_check_is_long_enough_to_learn_the_opposite_from(tmp_path):
    with on_a_unit(tmp_path) as bench:
        bench.patient.turn_bracelet(100)
        done = Recording(bench.run_task(messages.StartTask("fit-check")))
    adapted = adapt(done, Model(lift_model(), ""))
    assert (adapted.info.match.movement_count, adapted.info.match.turn_deg) == (2, pytest.approx(100, abs=6))
    assert stimulated_in(recorded(tmp_path / "t.edf", 100, seed=4), adapted.content) == ["dorsiflexion"]


def test_evaluate_warns_of_it_too(tmp_path):
    (model := tmp_path / "m.onnx").write_bytes(lift_model(cued=LIFT_ONLY))
    said = json.loads(succeed("footlift", "evaluate", recorded(tmp_path / "t.edf").path, "--model", model))
    assert said["warnings"]["plantarflexion"] == "It will stimulate the muscle for dorsiflexion."


@pytest.mark.parametrize(
    "damage",
    [
        {"ignored": ("dorsiflexion", "inversion", "eversion")},
        {"ignored": OTHERS[:2]},
        {"alike": (("dorsiflexion", "waving"),)},
        {"patterns": {"dorsiflexion": (1.0,) * 32}},
    ],
    ids=str,
)
def test_metadata_that_disagrees_with_itself_is_refused(damage):
    with pytest.raises(FootliftError, match="damaged"):
        Model(with_info(lift_model(), **damage), "")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bracelet", "rotated"])
def test_real_left_out_movements_hardly_stimulate(real_data, name):
    found = left_out.measured(real_data / name, [LIFT_ONLY])
    assert found["wrong_muscle"] <= 0.02 and found["answered"] >= 0.95
