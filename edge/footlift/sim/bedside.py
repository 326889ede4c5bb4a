"""The simulated patient at a running unit: they see its screen and feel its simulated stimulator."""

import contextlib
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import frames_in
from footlift.folder import DataFolder
from footlift.movements import END_POINTS, REST, position
from footlift.protocol.client import Client, Unreachable
from footlift.protocol.events import FootStatus, Status, TaskStatus
from footlift.protocol.messages import Watch
from footlift.sim.foot_sensor import SimulatedFootSensor
from footlift.sim.patient import Patient, Seen
from footlift.sim.stimulator import DeliveredPulse
from footlift.sim.unit_discovery import address

LOOK_EVERY_S = 0.03
RETRY_S = 1.0
ALIGNING_DEG, PASSIVE_DEG = 18.0, 30.0


def seen_in(task: TaskStatus | None, cursor: tuple[float, float], foot: FootStatus | None = None) -> Seen:
    if foot and foot.step:
        return Seen(hand_deg=ALIGNING_DEG if foot.step == "lift" else None)
    if task is None:
        return Seen()
    if task.name == "range" and task.movement != REST and not task.level:
        return Seen(hand_deg=PASSIVE_DEG * END_POINTS[task.movement][1])
    if task.duration_s is None:
        return Seen(None)
    shown = cursor if task.effort is None else position(task.movement, task.effort)
    return Seen(task.movement, task.level, shown)


def find_unit(port: int) -> DataFolder | None:
    """The folder of the simulated unit that has this probe port."""
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as signpost:
        signpost.settimeout(0.5)
        signpost.connect(address(port))
        return DataFolder(Path(os.fsdecode(signpost.recv(8192))))
    return None


def patient_frames(
    patient: Patient, folder: DataFolder | None, port: int, sensor: SimulatedFootSensor | None = None
) -> Iterator[NDArray[np.int16]]:
    """A unit can be found only once all its services are up. Until then the patient moves as they like."""
    while not (folder := folder or find_unit(port)):
        yield from (patient.next_frame(Seen(None)) for _ in range(frames_in(RETRY_S)))
    yield from Bedside(patient, folder, sensor).frames()


class Bedside:
    def __init__(
        self, patient: Patient, folder: DataFolder, sensor: SimulatedFootSensor | None = None
    ) -> None:
        """`sensor` goes on the leg that the unit treats."""
        self._patient, self._sensor = patient, sensor
        self._folder = folder
        self._client: Client | None = None
        self._retry_s = 0.0
        self._seen = Seen()
        self._read_bytes: int | None = None

    def frames(self) -> Iterator[NDArray[np.int16]]:
        try:
            while True:
                self._look(self._folder)
                self._feel(self._folder.simulated_pulses)
                yield self._patient.next_frame(self._seen)
        finally:
            if self._client:
                self._client.close()

    def _look(self, folder: DataFolder) -> None:
        try:
            if self._client is None and time.monotonic() >= self._retry_s:
                self._client = Client(folder)
                self._client.tell(Watch(LOOK_EVERY_S))
            for event in self._client.poll() if self._client else ():
                if isinstance(event, Status):
                    self._seen = seen_in(event.task, event.cursor, event.foot)
                    if self._sensor:
                        self._sensor.side = str(event.settings["side"])
        except Unreachable:
            self._client, self._seen, self._retry_s = None, Seen(), time.monotonic() + RETRY_S

    def _feel(self, log: Path) -> None:
        size = log.stat().st_size if log.exists() else 0
        if self._read_bytes and size > self._read_bytes:
            with log.open("rb") as file:
                file.seek(self._read_bytes)
                *lines, unfinished = file.read(size - self._read_bytes).split(b"\n")
                size -= len(unfinished)  # A row that crosses a page of the file appears in two steps.
                for line in lines:
                    at_s, channel, current_ma = line.split(b",")
                    self._patient.stimulate(DeliveredPulse(float(at_s), int(channel), float(current_ma)))
        self._read_bytes = size
