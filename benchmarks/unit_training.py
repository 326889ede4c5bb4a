"""How long after a calibration's last frame the unit has its graded model, and how long adapting takes."""

import tempfile
import time
from pathlib import Path

from footlift.control.tasks.trainer import learn_in_a_process
from footlift.protocol import messages
from tests.support.bench import Bench


def waited_s(bench):
    began_s = time.monotonic()
    assert bench.await_training().model_id
    return time.monotonic() - began_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), learn=learn_in_a_process) as bench:
        bench.ask(messages.StartTask("calibrate"))
        while (task := bench.exercise.task.status()).duration_s - task.elapsed_s > 0.5:
            bench.attempt(0.009)
        time.sleep(2)  # The bench runs ahead of the disk, which a real unit does not.
        bench.attempt(0.6)
        ended_s = time.monotonic()
        bench.next_recording(None)
        waited_s(bench)
        print(f"Calibration of four movements: {time.monotonic() - ended_s:.1f} s")
        bench.ask(messages.ActivateModel(bench.status.training.model_id))
        bench.patient.turn_bracelet(90)
        bench.run_task(messages.StartTask("fit-check"))
        bench.ask(messages.AdaptModel())
        print(f"Adapting: {waited_s(bench):.1f} s")
