import json
import statistics
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import adapting, bursts, strangers
from footlift.control.tasks.trainer import learn_in_a_process
from footlift.decoding.model import Model, load_model
from footlift.emg.frame import FRAME_S, UV_PER_COUNT
from footlift.errors import FootliftError
from footlift.learning.adapt import adapt
from footlift.learning.train import Recipe, train
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Training
from footlift.sim.demo import demo_model
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import EASY, HARD
from footlift.store.models import ModelStore
from footlift.store.recordings.reader import Recording
from tests.support.bad_models import with_info
from tests.support.bench import Bench
from tests.support.benches import model_bytes, store_model
from tests.support.closed_loop import calibrated
from tests.support.running import refusal, succeed
from tests.support.signals import write_edf

RELEASE_1 = Path(__file__).parents[1] / "released/1/models/9910607ba9d4.onnx"
OLD = {"release 1": RELEASE_1, "now": demo_model()}
MIRRORED = np.r_[15:-1:-1, 31:15:-1]  # The other leg has its muscles the other way round.


def check(path, turn_deg=0, does=lambda name: name, spoil=lambda samples: samples, traits=EASY, seed=3):
    patient, frames, cues = Patient(seed, traits=traits), [], []
    patient.turn_bracelet(turn_deg)
    for name in [each for movement in MOVEMENTS for each in ("rest", movement)]:
        done = "rest" if name == "rest" else does(name)
        frames += [patient.next_frame(Seen(done, float(done != "rest"))) for _ in range(330)]
        cues.append(((len(frames) - 260) * FRAME_S, 260 * FRAME_S, name))
    return Recording(write_edf(path, spoil(np.concatenate(frames) * UV_PER_COUNT), cues))


def serves(trained, test):
    found = bursts.pooled([bursts.felt(test, Model(trained.content, "new"))])
    return (found["answered"], found["wrong_muscle"]) == (1, 0)


@pytest.mark.parametrize("old", OLD)
@pytest.mark.parametrize("turn_deg", [0, 100, 305])
def test_it_finds_the_turn_and_serves_the_new_placing(tmp_path, old, turn_deg):
    model = load_model(OLD[old])
    trained = adapt(check(tmp_path / "c.edf", turn_deg), model)
    assert (abs((trained.info.turn_deg - turn_deg + 180) % 360 - 180) <= 10, trained.info.parent) == (
        True,
        model.id,
    )
    assert serves(trained, check(tmp_path / "t.edf", turn_deg, seed=4))
    assert all(trained.info.memory.light) == (old == "now")


@pytest.mark.parametrize("old", OLD)
def test_it_works_even_if_the_channels_are_in_another_order(tmp_path, old):
    order = np.random.default_rng(0).permutation(32)
    made = [
        check(tmp_path / f"{seed}.edf", 90, spoil=lambda samples: samples[:, order], seed=seed)
        for seed in (3, 4)
    ]
    trained = adapt(made[0], load_model(OLD[old]))
    assert (trained.info.turn_deg, serves(trained, made[1])) == (None, True)


@pytest.mark.slow
def test_alike_movements_are_not_taken_for_one(tmp_path):
    trained = adapt(check(tmp_path / "c.edf", 135, traits=HARD), Model(calibrated(HARD), "old"))
    assert (trained.info.turn_deg, trained.info.alike) == (pytest.approx(135, abs=12), ())


def dead(count):
    return lambda samples: samples * (np.arange(32) % 6 + np.arange(32) // (6 * count) * 9 != 0)


def test_it_does_without_four_dead_electrodes(tmp_path):
    trained = adapt(check(tmp_path / "c.edf", 45, spoil=dead(4)), load_model(demo_model()))
    assert (list(trained.info.left_out), trained.info.turn_deg) == ([1, 7, 13, 19], pytest.approx(45, abs=10))
    assert serves(trained, check(tmp_path / "t.edf", 45, spoil=dead(4), seed=4))


NOISE_UV = np.random.default_rng(0).normal(0, 1, (8 * 330 * 18, 32))
NONSENSE = {
    "did not move for any cue": {"does": lambda _: "rest"},
    "did not move for eversion": {"does": lambda name: "rest" if name == "eversion" else name},
    "same movement for dorsiflexion and plantarflexion": {"does": lambda _: "inversion"},
    "same movement for inversion and eversion": {"does": lambda name: name.replace("eversion", "inversion")},
    "bad on 5 electrodes": {"spoil": dead(5)},
    "signal was bad. ": {"spoil": lambda samples: 900 * NOISE_UV},
    "signal was bad": {"spoil": lambda samples: samples + 40 * NOISE_UV},
}


@pytest.mark.parametrize("old", OLD)
@pytest.mark.parametrize("cause", NONSENSE)
def test_nonsense_is_refused_with_its_cause(tmp_path, old, cause):
    with pytest.raises(FootliftError, match=cause):
        adapt(check(tmp_path / "c.edf", 60, **NONSENSE[cause]), load_model(OLD[old]))


@pytest.mark.slow
def test_real_refits_meet_their_aims(real_data):
    for name in ("ring", "rotated"):
        found, turns_deg = adapting.adapted(real_data / name)
        assert found["wrong_muscle"] <= 0.02 and found["answered"] >= 0.95 and found["unwanted_per_min"] <= 3
    assert statistics.median(adapting.turn_errors_deg(real_data / "rotated", turns_deg)) <= 10


@pytest.mark.slow
@pytest.mark.parametrize("person", ["s1", "s2", "s3", "s4"])
def test_real_repeats_of_one_movement_are_refused(tmp_path, real_data, person):
    old = Model(
        train(
            [Recording(real_data / f"rotated/{person}-calibration.edf")], Recipe(movements=MOVEMENTS[:2])
        ).content,
        "",
    )
    test = Recording(real_data / f"rotated/{person}-1-test.edf")
    lifts = [cue for cue in test.cues if cue.movement == "dorsiflexion"]
    cues = [cue[:3] for cue in test.cues if cue.movement == "rest"] + [
        (*cue[:2], name) for cue, name in zip(lifts, MOVEMENTS, strict=False)
    ]
    with pytest.raises(FootliftError, match="same movement"):
        adapt(
            Recording(write_edf(tmp_path / "c.edf", test.samples_uv(0, test.sample_count), cues, 1000)), old
        )


@pytest.mark.slow
def test_the_commands(tmp_path):
    first, turned = check(tmp_path / "a.edf"), check(tmp_path / "b.edf", 180)
    old, new = tmp_path / "old.onnx", tmp_path / "new.onnx"
    assert "for patient P7" in succeed("footlift", "train", first.path, "--out", old, "--patient", "P7")
    said = json.loads(succeed("footlift", "adapt", turned.path, "--model", old, "--out", new))
    assert (said["turn_deg"], load_model(new).info.patient) == (pytest.approx(180, abs=5), "P7")
    assert "overwrite" in refusal("footlift", "adapt", turned.path, "--model", old, "--out", old)


def test_arming_ends_the_training_and_it_begins_again_afterwards(tmp_path):
    calls = []

    def learn(folder, training, cancelled):
        calls.append(cancelled)
        return "second" if len(calls) > 1 or not cancelled.wait(30) else "first"

    with Bench(tmp_path, learn=learn) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.ask(messages.ActivateModel(store_model(bench.folder, model_bytes("graded")).id))
        bench.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 9}))
        bench.ask(messages.TrainModel("a.edf", ()))
        bench.attempt(0.1)
        bench.arm()
        bench.attempt(1)
        assert ([each.is_set() for each in calls], bench.status.training.is_over) == ([True], False)
        bench.ask(messages.Stop())
        assert bench.await_training().model_id == "second"


@pytest.mark.slow
def test_a_cancelled_process_stores_nothing(tmp_path):
    (cancelled := threading.Event()).set()
    with Bench(tmp_path) as bench:
        path = bench.run_task(messages.StartTask("calibrate", MOVEMENTS[:1]))
    with pytest.raises(FootliftError):
        learn_in_a_process(bench.folder, Training(path.name), cancelled)
    assert ModelStore(bench.folder).list(None) == []


@pytest.mark.slow
def test_alike_movements_in_another_order_adapt_from_a_model_with_no_memory(tmp_path):
    order, old = (
        np.random.default_rng(0).permutation(32),
        Model(with_info(calibrated(HARD), memory=None), "old"),
    )
    calm = replace(HARD, dead_electrodes=(), spasms_per_min=0)
    assert (
        adapt(check(tmp_path / "c.edf", spoil=lambda samples: samples[:, order], traits=calm), old).info.alike
        == ()
    )


def test_a_check_of_other_electrodes_is_refused(tmp_path):
    with pytest.raises(FootliftError, match=r"of 32 channels, and .* has 8"):
        adapt(check(tmp_path / "c.edf", spoil=lambda samples: samples[:, :8]), load_model(demo_model()))


@pytest.mark.parametrize(
    ("old", "change", "unexplained"),
    [
        ("now", {}, False),
        ("now", {"turn_deg": 100}, False),
        ("now", {"turn_deg": 100, "spoil": dead(4)}, False),
        ("now", {"spoil": lambda samples: samples[:, MIRRORED]}, True),
        ("now", {"traits": replace(EASY, effort_uv=20)}, True),
        ("release 1", {"turn_deg": 100}, True),
    ],
    ids=["put on again", "turned", "dead electrodes", "other leg", "far weaker", "nothing to compare with"],
)
def test_a_change_that_is_more_than_a_turn_is_unexplained(tmp_path, old, change, unexplained):
    model = load_model(OLD[old])
    adapted = adapt(check(tmp_path / "c.edf", **change), model)
    assert (model.info.unexplained, adapted.info.unexplained) == (False, unexplained)


@pytest.mark.slow
def test_real_strangers_are_unexplained_and_most_refits_are_not(real_data):
    counts = strangers.outcomes(real_data / "rotated", "*-1-check.edf", MOVEMENTS)
    assert (counts[False, "not asked"], counts[False, "asked"] > 8, counts[True, "not asked"]) == (0, True, 4)
