"""Builds `control`'s parts, and hands each only what it needs."""

from collections.abc import Callable
from concurrent.futures import Future

from footlift.clock import Clock
from footlift.control.commands.dispatch import Commands
from footlift.control.commands.foot_choice import FootChoice
from footlift.control.commands.pairing import Pairing
from footlift.control.commands.screen_state import ScreenState
from footlift.control.commands.selection import Selection
from footlift.control.commands.storage_cleanup import StorageCleanup
from footlift.control.disk import Disk
from footlift.control.output.checklist import Setup
from footlift.control.output.state_machine import Output
from footlift.control.sockets.status import StatusReader
from footlift.control.tasks.task_starter import TaskStarter
from footlift.control.tasks.trainer import Learn, Trainer
from footlift.control.unit import Unit
from footlift.control.visit.visit import Visit
from footlift.folder import DataFolder
from footlift.stimulation.messages import Envelope
from footlift.stimulation.pulser import limits_of
from footlift.store.patients.strength import Equipment
from footlift.store.recordings.summaries import Scorer


class Control:
    def __init__(
        self,
        folder: DataFolder,
        setup: Setup,
        send: Callable[[Envelope], None],
        clock: Clock,
        learn: Learn,
        score: Scorer,
    ) -> None:
        """`send` takes orders to the pulser."""
        stimulator = setup.devices.stimulator
        self.disk = disk = Disk(
            folder,
            clock,
            score,
            treated=lambda: self.visit.who[:2],
            on_stored=lambda summary: self.tasks.note_stored(summary),
            on_recording_failed=lambda fault, reason: self.unit.trip(fault, reason),
        )
        self.output = output = Output(send, clock, by_dial=not stimulator.sets_current)
        visit = Visit(limits_of(setup.config), Equipment.of(setup.config, stimulator, setup.simulated), clock)
        self.visit: Visit = visit
        self.unit: Unit = Unit(setup, output, visit, disk, clock)
        self.trainer = Trainer(folder, disk.jobs, disk.audit, learn)
        self.tasks: TaskStarter = TaskStarter(setup, self.unit, output, visit, disk, self.trainer)
        self._cleanup = StorageCleanup(self.unit, output, visit, disk, self.trainer, clock)
        self._selection = Selection(self.unit, visit, disk, self.tasks, self._cleanup, clock)
        pairing, screen_state = Pairing(clock), ScreenState(folder, disk.jobs, setup.simulated)
        self.foot_choice = FootChoice(setup, disk, clock)
        self.commands = Commands(
            self.unit,
            visit,
            disk,
            self._selection,
            self.tasks,
            self._cleanup,
            pairing,
            screen_state,
            self.foot_choice,
            setup.simulated,
        )
        self.status = StatusReader(
            setup, self.unit, self.tasks, self.trainer, pairing, screen_state, self.foot_choice, clock
        )

    def mend_recordings(self) -> Future[None]:
        """Those that a crash left without a summary. It goes on beside the loop."""
        mending = self.disk.recorder.recover()
        mending.add_done_callback(lambda _: self.disk.jobs.post(self._selection.recall_exercise))
        return mending

    def tick(self, listened_s: float) -> None:
        self.unit.tick(listened_s)
        self.trainer.tick(self.output.live)
        if self.output.live or self.unit.exercise.is_cued:  # A search can hold up the probe's Wi-Fi.
            self.foot_choice.end_search()
        self.disk.jobs.finish()

    def close(self, origin: str) -> None:
        self.unit.stop(origin)
        self.disk.jobs.wait()  # The jobs end first, since one may hand work to the cleanup.
        self._cleanup.close()
        self.trainer.close()
        self.disk.close()
