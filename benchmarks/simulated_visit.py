"""A simulated patient's visit, through the whole unit and faster than real time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from footlift.emg.frame import FRAME_S
from footlift.learning.train import train
from footlift.protocol import messages
from footlift.sim.patient import Patient
from footlift.store.recordings.reader import Recording
from footlift.therapy.tasks import TASKS
from footlift_lab.training.recipe import Recipe
from tests.support.bench import Bench

TESTS = ("separation", "target", "proportional", "sustained")


class FilmedPatient(Patient):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.angles_deg: list[float] = []

    def next_frame(self, seen):
        counts = super().next_frame(seen)
        self.angles_deg.append(self.ankle.angle_deg)
        return counts


def simulate_visit(
    folder: Path,
    tasks: Sequence[str] = TESTS,
    seed: int = 1,
    kind: str = "lda",
    movements: tuple[str, ...] = (),
    **settings: float,
) -> dict[Path, np.ndarray]:
    """A calibration and then the tasks: each recording, with the ankle's true angle at each of its frames."""
    patient, recordings = FilmedPatient(seed), {}
    with Bench(folder, patient) as bench:
        bench.ask(messages.SelectPatient(f"SIM{seed}"))
        maxima = {"dorsiflexion.max_ma": 40, "plantarflexion.max_ma": 30}
        bench.ask(messages.ChangeSettings({**maxima, **settings}))
        for task in ("calibrate", *tasks):
            if TASKS[task].stimulates:
                bench.ask(messages.ChangeSettings({"preset": task}))
            bench.attempt(2)
            if TASKS[task].stimulates:
                bench.arm()
            path = bench.run_task(messages.StartTask(task, movements))
            recording = Recording(path)
            recordings[path] = np.array(patient.angles_deg[-recording.frame_count :])
            bench.ask(messages.Stop())
            if task == "calibrate":
                (folder / "model.onnx").write_bytes(train([recording], Recipe(kind)).content)
                bench.activate(folder / "model.onnx")
    return recordings


def write_markers(path: Path, angles_deg: np.ndarray, lead_s: float) -> Path:
    """As from Motive at 120 Hz, starting `lead_s` before the recording, with a lamp on the recording pin."""
    duration_s = len(angles_deg) * FRAME_S
    times_s = np.arange(0, lead_s + duration_s + 1, 1 / 120)
    turn = np.radians(np.interp(times_s - lead_s, np.arange(len(angles_deg)) * FRAME_S, angles_deg) - 25)
    toe = np.column_stack([150 * np.cos(turn), 150 * np.sin(turn), 0 * turn])
    points = np.hstack([toe, 0 * toe, 0 * toe + [0, 250, 0], 0 * toe + 900])
    points += np.random.default_rng(0).normal(100, 0.3, points.shape)
    points[(times_s < lead_s) | (times_s > lead_s + duration_s), 9:] = np.nan
    names = "".join(f",Leg:{name}" * 3 for name in ("Toe", "Ankle", "Shin", "Lamp"))
    lines = ["Format Version,1.23,Take Name,Simulated", "", ",Type" + ",Marker" * 12, f",Name{names}"]
    lines += [",ID" + ",1" * 12, "," + ",Position" * 12, "Frame,Time (Seconds)" + ",X,Y,Z" * 4]
    for frame, (at_s, row) in enumerate(zip(times_s, points, strict=True)):
        lines.append(f"{frame},{at_s:.6f}," + ",".join(f"{value:.3f}" for value in row).replace("nan", ""))
    path.write_text("\n".join(lines) + "\n")
    return path
