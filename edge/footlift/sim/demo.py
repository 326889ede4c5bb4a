"""The demo: a whole simulated unit, with a simulated patient at it."""

import contextlib
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.settings.config import load_config
from footlift.settings.declarations import Value
from footlift.sim.bedside import Bedside
from footlift.sim.foot_sensor import SimulatedFootSensor
from footlift.sim.patient import Patient
from footlift.sim.probe import SimulatedProbe
from footlift.store.models import ModelStore

PATIENT_ID = "DEMO"
COMFORT_MA = {"dorsiflexion.max_ma": 50, "plantarflexion.max_ma": 40}
EXERCISE: dict[str, Value] = {
    "preset": "hold",
    "programme.movements": "dorsiflexion,plantarflexion",
    "programme.sets": 2,
    "programme.repetitions": 3,
    "programme.work_s": 4,
    "programme.rest_s": 4,
    "programme.pause_s": 5,
    "programme.levels": "varied",
}


def demo_model() -> Path:
    """A wheel has it in the package; a checkout has it in `models/`."""
    packaged = Path(__file__).with_name("demo.onnx")
    return packaged if packaged.exists() else Path(__file__).parents[3] / "models" / "demo.onnx"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return int(holder.getsockname()[1])


def require_simulated(folder: DataFolder) -> None:
    if folder.config.exists() and not load_config(folder.config).is_commissioned(simulated=True):
        raise FootliftError(f"{folder.root} is not a simulated unit's folder. Give the demo an empty one.")


def prepare_patient(client: Client, folder: DataFolder, **exercise: Value) -> None:
    """As if they had been here before: a model, comfort maxima and any other settings."""
    status = client.ask(messages.SelectPatient(PATIENT_ID))
    if status.model is None:
        client.ask(messages.ActivateModel(ModelStore(folder).add(demo_model(), PATIENT_ID).id))
        client.ask(messages.ChangeSettings({"side": "right", **COMFORT_MA, **exercise}))


@contextlib.contextmanager
def patient_at(folder: DataFolder, probe_port: int, foot_port: int | None = None) -> Iterator[Patient]:
    patient, leaving = Patient(), threading.Event()
    sensor = SimulatedFootSensor(patient.ankle)
    probe = SimulatedProbe(Bedside(patient, folder, sensor).frames(), probe_port)
    thread = threading.Thread(target=probe.run, args=(lambda: not leaving.is_set(),), daemon=True)
    thread.start()
    try:
        with sensor.dialling(foot_port) if foot_port else contextlib.nullcontext():
            yield patient
    finally:
        leaving.set()
        thread.join()
