"""How long a frame takes and how even the pulses are, on this machine. It never opens real pins."""

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from footlift.appliance.backup import require_idle
from footlift.appliance.findings import Finding, Verdict
from footlift.clock import Clock
from footlift.control.output.state_machine import Output
from footlift.decoding.model import Model, load_model
from footlift.emg.frame import FRAME_S, FRAME_SAMPLES
from footlift.emg.freshness import Freshness
from footlift.emg.muovi_stream import Reassembler
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.loop.core import Core, Inputs
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.services.supervisor import Launch, Supervisor
from footlift.settings.patient import Settings
from footlift.sim import demo
from footlift.sim.patient import Patient, Seen
from footlift.sim.probe import encode_frame
from footlift.stimulation.messages import Train
from footlift.store.models import ModelStore

RATE_HZ = 35
AIM_S = 0.001
PULSING_S = 20.0
_BETWEEN_BURSTS_S = 0.25
_ARMS_WITHIN_S = 20.0


def frame_times_s(model: Model, frames: int = 500) -> NDArray[np.float64]:
    """From a frame's bytes to an encoded request, at the probe's pace: a sleep leaves the caches cold.

    A live frame is either decoded or, within a burst, blanked and leased. Here each is decoded and leased.
    """
    patient, stream, freshness = Patient(), Reassembler(), Freshness(0.0)
    wire = [encode_frame(patient.next_frame(Seen(None)), number * FRAME_SAMPLES) for number in range(frames)]
    core, sent = Core(model, Settings()), []
    output = Output(lambda envelope: sent.append(len(msgspec.json.encode(envelope))), Clock(), by_dial=False)
    output.arm(MOVEMENTS, {}, 0)
    train, times_s = Train(1, 1, 30, 10, RATE_HZ, 17), np.zeros(frames)
    for number, data in enumerate(wire):
        time.sleep(FRAME_S - time.monotonic() % FRAME_S)
        began_s = time.perf_counter()
        for frame in stream.feed(data):
            fresh = freshness.judge(FRAME_SAMPLES + frame.lost_samples, number * FRAME_S)
            core.step(frame.counts, Inputs(MOVEMENTS, not fresh, False))
            output.lease_burst(train, began_s)
        times_s[number] = time.perf_counter() - began_s
    return times_s


@contextlib.contextmanager
def exercising(folder: DataFolder, model: Path) -> Iterator[Client]:
    """A simulated unit in an empty folder, armed and recording, with the proportional preset."""
    launch = Launch(folder, True, True, demo.free_port(), demo.free_port())
    with Supervisor(launch), demo.patient_at(folder, launch.probe_port or 0), Client(folder) as client:
        client.ask(messages.SelectPatient(demo.PATIENT_ID))
        client.ask(messages.ActivateModel(ModelStore(folder).add(model, demo.PATIENT_ID).id))
        client.ask(messages.ChangeSettings({"preset": "proportional", **demo.COMFORT_MA}))
        client.ask(messages.StartTask("free"))
        arm_simulated(client)
        yield client


def arm_simulated(client: Client) -> None:
    deadline_s = time.monotonic() + _ARMS_WITHIN_S
    while True:
        try:
            for command in (messages.ShowTestLevel(), messages.ConfirmDisplay(True), messages.Arm(True)):
                client.ask(command)
            return
        except FootliftError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.2)


def run_benchmark(installed: DataFolder) -> list[Finding]:
    """It competes with the installed unit for the processor, so that one must not be in use."""
    require_idle(installed, "The unit is in use, and the benchmark would disturb it. Stop it first.")
    frame_s = float(np.median(frame_times_s(load_model(demo.demo_model()))))
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        with exercising(folder, demo.demo_model()):
            time.sleep(PULSING_S)
        error_s = float(np.percentile(interval_errors_s(folder), 99))
    pulses = f"Intervals at {RATE_HZ} Hz are within {error_s * 1000:.2f} ms at the 99th percentile."
    frames = f"A frame takes {frame_s * 1e6:.0f} µs at the median."
    cool, prioritise = "Check the cooling.", "Run it as root, for real-time priority, with nothing else busy."
    return [_finding("frame", frame_s, frames, cool), _finding("pulses", error_s, pulses, prioritise)]


def _finding(name: str, found_s: float, detail: str, remedy: str) -> Finding:
    if found_s <= AIM_S:
        return Finding(name, Verdict.OK, detail, "")
    return Finding(name, Verdict.WARNING, f"{detail} The aim is {AIM_S * 1000:g} ms.", remedy)


def interval_errors_s(folder: DataFolder, since_s: float = 0.0) -> NDArray[np.float64]:
    """Of the simulated unit's pulses within bursts. A dropped pulse is an error of a whole interval."""
    times_s = [float(line.partition(",")[0]) for line in folder.simulated_pulses.read_text().split()[1:]]
    intervals_s = np.diff([each for each in times_s if each >= since_s])
    if len(intervals_s) < RATE_HZ:
        raise FootliftError("The benchmark gave too few pulses to measure. Close other programs, and retry.")
    return np.asarray(np.abs(intervals_s[intervals_s < _BETWEEN_BURSTS_S] - 1 / RATE_HZ))
