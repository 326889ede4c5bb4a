"""Units on the stepped clock, ready for a test."""

import contextlib
import functools
import itertools
import json
import tempfile
from pathlib import Path

import onnx

from footlift.decoding.model import load_model
from footlift.files import write_json
from footlift.learning.train import train
from footlift.protocol import messages
from footlift.sim.demo import demo_model
from footlift.store.models import StoredModel
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import Recipe
from tests.support.bench import Bench
from tests.support.signals import LIFT, calibration, write_edf

MAXIMA = {"dorsiflexion.max_ma": 30, "plantarflexion.max_ma": 20}


@functools.cache
def model_bytes(kind):
    """For the simulated patient."""
    if kind == "graded":
        return demo_model().read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        path = write_edf(Path(folder) / "c.edf", *calibration(["rest", "dorsiflexion", "plantarflexion"], 5))
        return train([Recording(path)], Recipe(kind)).content


def without_stand_ins(content):
    """As the releases before stand-ins made it."""
    model = onnx.load_from_string(content)
    info = json.loads(model.metadata_props[0].value)
    del info["stand_ins"], info["calibrated"]["alone"]
    model.metadata_props[0].value = json.dumps(info)
    return model.SerializeToString()


def store_model(folder, content, added=""):
    """Without the trial in a subprocess, which has tests of its own."""
    folder.models.mkdir(exist_ok=True)
    (scratch := folder.models / "new").write_bytes(content)
    model = load_model(scratch)
    path = scratch.rename(folder.models / f"{model.id}.onnx")
    write_json(path.with_suffix(".json"), StoredModel(id=model.id, added=added, info=model.info))
    return model


@contextlib.contextmanager
def ready(root, kind="graded", config=None, content=None, patient=None, **settings):
    """A patient with a model and maxima, at rest and disarmed."""
    with Bench(root, patient, config) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.ask(messages.ActivateModel(store_model(bench.folder, content or model_bytes(kind)).id))
        bench.ask(messages.ChangeSettings(MAXIMA | settings))
        bench.attempt(0.1)
        yield bench


@contextlib.contextmanager
def returning(root, config=None):
    """The unit is started again, and the patient is back, at rest."""
    with Bench(root, config=config) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.attempt(1)
        yield bench


def judged(bench, fits):
    """As if a fit check had just ended with these verdicts."""
    bench.visit.judge_fit(fits, bench.visit.placing, {})


def passed(bench):
    judged(bench, dict.fromkeys(bench.status.model.movements, True))


def hold(bench, duration_s):
    """The comfort calibration's button."""
    for _ in range(round(duration_s / 0.025)):
        bench.ask(messages.HoldComfort(bench.clock.now_s()))
        bench.wait(0.025)


def begin_comfort(bench, movement):
    for command in (messages.ShowTestLevel(), messages.ConfirmDisplay(True), messages.StartComfort(movement)):
        bench.ask(command)


def measure(bench, movement):
    """A comfort maximum of 1 mA."""
    begin_comfort(bench, movement)
    hold(bench, 0.4)
    bench.ask(messages.KeepComfort())


def exercise(bench):
    bench.arm()
    bench.ask(messages.StartTask("free"))


def into_burst(bench, seen=LIFT, pulses=4):
    before = len(bench.pulses)
    for _ in range(1000):
        bench.attempt(0.009, seen)
        if len(bench.pulses) >= before + pulses:
            return
    raise AssertionError("no burst came")


def burst_starts_s(pulses, frequency_hz):
    times_s = [-1.0] + [pulse[0] for pulse in pulses]
    return [now for last, now in itertools.pairwise(times_s) if now - last > 2.5 / frequency_hz]


def is_off(bench):
    if twin := getattr(bench.wires, "twin", None):
        bench.wait(0.06)  # The stop follows the answer to whatever is in flight, which may be the start.
        return twin.level == 0
    return (bench.wires.dac_word, bench.wires.channel) == (0x3000, 0)
