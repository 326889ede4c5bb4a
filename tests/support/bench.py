"""A whole unit in one thread, on a clock that moves only when told to, and so faster than real time.

Everything but the sockets is the real thing: commands, decoding, output, pulser, drivers, recorder.
"""

import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from footlift.abilities import Devices
from footlift.clock import Clock, Stamp
from footlift.control.assembly import Control
from footlift.control.output.checklist import Setup
from footlift.devices import stimulator_of
from footlift.emg.frame import FRAME_S, frames_in
from footlift.emg.muovi import Muovi
from footlift.emg.source import Arrival
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.foot import witmotion
from footlift.foot.tilt import Tilt
from footlift.learning.scoring_job import score_here
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.protocol.messages import Origin
from footlift.settings.config import UnitConfig, Wiring, wiring_digest
from footlift.sim.bedside import seen_in
from footlift.sim.foot_sensor import SimulatedFootSensor
from footlift.sim.patient import Patient, Seen
from footlift.sim.stimulator import DeliveredPulse, SimulatedHasomed, SimulatedStimulator, WireLevels
from footlift.stimulation.messages import Envelope
from footlift.stimulation.panel import Panel
from footlift.stimulation.pulser import Pulser, limits_of
from footlift.store.models import ModelStore
from footlift.store.recordings.summaries import recording_path

_DISK_WITHIN_S = 60.0


def devices_of(config):
    return Devices(stimulator_of(config).abilities, Muovi.abilities)


def simulated_setup(config):
    return Setup(config, devices_of(config), simulated=True, has_screen=False)


def wired(config, clock, on_pulse, on_output):
    """The real driver and panel, and the wires beyond them. A Hasomed has been greeted."""
    stimulator, wiring = stimulator_of(config), config.wiring
    if wiring.make.usb:
        wires = SimulatedHasomed(wiring, clock, on_pulse)
        driver = stimulator.open_port(wires.twin.connect, clock)
        driver.shut_down()
    else:
        wires = SimulatedStimulator(wiring, clock, on_pulse, on_output)
        driver = stimulator.open(wires.pins, clock)
    panel = Panel(wiring, wires.pins)
    wires.set_emergency_stop(pressed=False)
    return driver, panel, wires


def never_learn(*_):
    """Most tests need no model of their calibration, and training takes seconds."""
    raise FootliftError("This bench trains nothing.")


DIAL = UnitConfig(wiring=Wiring(amplitude="dial"))
HASOMEDS = ("rehamove3", "p24")
DEVICES, DIAL_DEVICES = devices_of(UnitConfig()), devices_of(DIAL)


class SteppedClock(Clock):
    def __init__(self) -> None:
        self._now_s = 1000.0
        self.boot, self.synchronised = "first", False
        self.booted_s = datetime(2030, 1, 1, 9).timestamp()  # By the wall clock.

    def stamp(self) -> Stamp:
        return Stamp(self.boot, self._now_s, self.booted_s + self._now_s, self.synchronised)

    def now_s(self) -> float:
        return self._now_s

    def sleep_until(self, moment_s: float) -> None:
        self._now_s = max(self._now_s, moment_s)


class Bench:
    def __init__(
        self,
        root: Path,
        patient: Patient | None = None,
        config: UnitConfig | None = None,
        clock=None,
        learn=never_learn,
        source=Muovi.abilities,
    ) -> None:
        config = config or UnitConfig()
        root.mkdir(parents=True, exist_ok=True)
        self.folder = DataFolder(root)
        self.patient = patient or Patient()
        self.clock = clock or SteppedClock()
        self.pulses: list[DeliveredPulse] = []
        self.outputs: list[WireLevels] = []
        driver, panel, self.wires = wired(config, self.clock, self._pulsed, self.outputs.append)
        self.pulser = Pulser(driver, panel, limits_of(config), wiring_digest(config.wiring, True), self.clock)
        self._orders: list[Envelope] = []
        setup = Setup(
            config, Devices(stimulator_of(config).abilities, source), simulated=True, has_screen=False
        )
        self.control = Control(self.folder, setup, self._orders.append, self.clock, learn, score_here)
        self.unit, self.visit, self._jobs = self.control.unit, self.control.visit, self.control.disk.jobs
        self.exercise, self.watched = self.unit.exercise, self.unit.watched
        self.foot_sensor: SimulatedFootSensor | None = None
        self.quaternion: tuple[int, ...] = ()
        self.wait(FRAME_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.control.close(Origin.SHELL)
        self.wires.pins.close()

    @property
    def status(self) -> Status:
        return self.control.status.read()

    def ask(self, command: messages.Command, origin: Origin = Origin.SHELL) -> None:
        answers: list[str | None] = []
        self.control.commands.handle(command, origin, answers.append)
        self._await(lambda: bool(answers))
        self._turn_pulser()
        if answers[0]:
            raise FootliftError(answers[0])

    def strap_on(self, seed: int = 0, side: str = "right", worn_s: float = 0.2) -> None:
        self.foot_sensor = SimulatedFootSensor(self.patient.ankle, seed, side)
        self._parser, self._packet_s = witmotion.Parser(), self.clock.now_s()
        self.attempt(worn_s)

    def align(self) -> None:
        self.ask(messages.AlignFoot())
        while self.unit.foot.status().step:
            self.attempt(FRAME_S)
        self.attempt(0.5)

    def activate(self, model: Path) -> None:
        self.ask(messages.ActivateModel(ModelStore(self.folder).add(model, self.visit.patient_id).id))

    def arm(self) -> None:
        """Waiving the fit check, unless one has been done."""
        self.ask(messages.ShowTestLevel())
        self.ask(messages.ConfirmDisplay(True))
        self.ask(messages.Arm(without_fit_check=True))

    def frame(self, counts: NDArray[np.int16], fresh: bool = True, lost_samples: int = 0) -> None:
        """A frame arrives now, and its 9 ms pass."""
        now_s = self.clock.now_s()
        self.hear_foot()
        self.unit.frame_arrived(Arrival(counts, lost_samples, now_s, fresh, self.quaternion))
        self.wait(FRAME_S)

    def hear_foot(self) -> None:
        now_s = self.clock.now_s()
        while self.foot_sensor and self._packet_s <= now_s:
            self._packet_s += self.foot_sensor.period_s
            for up in self._parser.feed(self.foot_sensor.next_packet(), now_s):
                self.unit.foot_tilted(Tilt("simulated", now_s, up))

    def attempt(self, duration_s: float, seen: Seen | None = None) -> None:
        """The patient does as the unit cues, or else as `seen` does."""
        for _ in range(frames_in(duration_s)):
            self.frame(self.patient.next_frame(seen or self._screen()))

    def run_task(self, request: messages.StartTask) -> Path:
        """A cued task from start to end; its recording."""
        before = self.control.tasks.recent.last_recording
        self.ask(request)
        while self.exercise.task:
            self.attempt(FRAME_S)
        return self.next_recording(before)

    def next_recording(self, before: str | None) -> Path:
        self._await(lambda: self.control.tasks.recent.last_recording != before)
        return recording_path(self.folder, self.control.tasks.recent.last_recording or "")

    def await_training(self):
        self.wait(FRAME_S)
        self._await(lambda: self.control.trainer.latest.is_over)
        return self.control.trainer.latest

    def settle(self) -> None:
        """Until the disk has done what it has been given."""
        self._jobs.wait()
        self._jobs.finish()

    def wait(self, duration_s: float, control: bool = True, pulser: bool = True) -> None:
        """Time passes with no frame. A process that is False is frozen meanwhile."""
        until_s = self.clock.now_s() + duration_s
        while self.clock.now_s() < until_s:
            if pulser:
                self._turn_pulser()
            if control:
                self.control.tick(self.clock.now_s())
            self.clock.sleep_until(
                min(self.pulser.next_step_s if pulser else self.clock.now_s() + 0.01, until_s)
            )

    def _turn_pulser(self) -> None:
        self.pulser.wake()
        while self._orders:
            self.pulser.handle(self._orders.pop(0))
        self.pulser.drive()
        self.unit.pulser_reported(self.pulser.report())

    def _screen(self) -> Seen:
        task, foot = self.exercise.task and self.exercise.task.status(), self.unit.foot.status()
        return seen_in(task, self.exercise.outcome.cursor, foot)

    def _pulsed(self, pulse: DeliveredPulse) -> None:
        self.pulses.append(pulse)
        self.patient.stimulate(pulse)

    def _await(self, done: Callable[[], bool]) -> None:
        """The disk works in real time, during which the bench's clock stands still."""
        deadline_s = time.monotonic() + _DISK_WITHIN_S
        while not done():
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"the disk's work was not done; the fault is {self.status.fault}")
            time.sleep(0.001)
            self._jobs.finish()
