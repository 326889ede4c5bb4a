"""What transfers cost a running task, and whether memory grows with a file's size.

Half an hour of recording is about 260 MB, and this pulls 1 GB. It needs Linux.

python -m benchmarks.transfers
"""

import os
import re
import tempfile
from pathlib import Path

import msgspec

from benchmarks.measured_run import run_lab
from benchmarks.paired_unit import Paired, paired_unit, until
from footlift.cli.ctl import confirm_display
from footlift.files import write_json
from footlift.loop.core import Inputs
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.store.models import ModelStore
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Summary, list_summaries, sha256_of
from tests.support.bench import Bench


def train_models(folder: Path) -> Summary:
    with Bench(folder) as bench:
        bench.ask(messages.SelectPatient("P1"))
        calibration = bench.run_task(messages.StartTask("calibrate"))
    for kind in ("lda", "catboost"):
        run_lab("train", calibration, "--model", kind, "--out", folder / f"{kind}.onnx")
    return list_summaries(bench.folder)[0]


def add_filler(unit: Paired, like: Summary, megabytes: int) -> None:
    path = unit.folder.recordings / f"filler-{megabytes}.edf"
    with path.open("wb") as file:
        for _ in range(megabytes):
            file.write(os.urandom(10**6))
        os.fsync(file.fileno())
    sizes = {"size_bytes": path.stat().st_size, "sha256": sha256_of(path)}
    write_json(path.with_suffix(".json"), msgspec.structs.replace(like, name=path.name, **sizes))


def lab(unit: Paired, what: str, *words: object) -> None:
    cost = run_lab(*words, "--data", unit.lab)
    status = Path(f"/proc/{unit.client.status().pids['web']}/status").read_text()
    peak_mb = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
    print(f"{what}: {cost}; the web process has peaked at {peak_mb:.0f} MB", flush=True)


def arm(unit: Paired, model: Path) -> None:
    unit.client.ask(messages.ActivateModel(ModelStore(unit.folder).add(model, "P1").id))
    unit.client.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 30}))
    until(
        lambda: {each.code for each in unit.client.status().checklist if each.missing} <= {"fit", "display"}
    )
    confirm_display(unit.client)
    unit.client.ask(messages.Arm(without_fit_check=True))


def report(unit: Paired, before: Status, recordings: int) -> None:
    after = unit.client.ask(messages.Stop())
    until(lambda: len(own(unit)) == recordings)
    new = [each for each in own(unit) if each.name > (before.last_recording or "")]
    bits = [int(each) for summary in new for each in tracks(unit, summary)["inputs"]]
    print(
        f"  {after.frames - before.frames} frames arrived and {len(bits)} were recorded, "
        f"{sum(Inputs.from_bits(each).stale for each in bits)} of them too late to act on; "
        f"{after.lost_samples} samples lost; {after.pulses - before.pulses} pulses; fault: {after.fault}"
    )


def own(unit: Paired) -> list[Summary]:
    return [summary for summary in list_summaries(unit.folder) if summary.start.task == "free"]


def tracks(unit: Paired, summary: Summary) -> dict:
    return Recording(unit.folder.recordings / summary.name).tracks()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        models = Path(scratch)
        like, large = train_models(models), models / "catboost.onnx"
        with paired_unit() as unit:
            unit.folder.recordings.mkdir(exist_ok=True)
            add_filler(unit, like, 10)
            lab(unit, "Pull of 10 MB", "pull")
            add_filler(unit, like, 1000)
            arm(unit, models / "lda.onnx")
            before = unit.client.ask(messages.StartTask("free"))
            lab(unit, "Pull of 1000 MB while armed", "pull")
            lab(unit, f"Push of {large.stat().st_size / 1e6:.0f} MB while armed", "push", "bed1", large)
            report(unit, before, recordings=1)
            until(lambda: unit.client.status().last_recording)
            before = unit.client.ask(messages.StartTask("free"))
            lab(unit, "Push and activation in free exercise", "push", "bed1", large, "--activate")
            activated = unit.client.status().frames
            until(lambda: unit.client.status().frames > activated + 200)
            report(unit, before, recordings=3)


if __name__ == "__main__":
    main()
