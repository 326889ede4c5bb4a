"""From a frame's last byte leaving the probe to its request reaching the real pulser's `handle`."""

import contextlib
import multiprocessing
import subprocess
import time

import numpy as np

from footlift.cli.benchmark import arm_simulated
from footlift.clock import Clock
from footlift.control.output.state_machine import LEASE_S
from footlift.devices import stimulator_of
from footlift.emg.frame import FRAME_S, frames_in
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.runtime import ipc
from footlift.runtime.process import Service, raise_priority
from footlift.services.__main__ import PULSER_PRIORITY
from footlift.services.supervisor import Launch
from footlift.settings.config import UnitConfig, wiring_digest
from footlift.sim.demo import COMFORT_MA, free_port
from footlift.sim.stimulator import open_simulated
from footlift.stimulation.messages import Lease
from footlift.stimulation.pulser import Pulser, limits_of
from footlift.stimulation.service import PulserLoop
from footlift.store.models import ModelStore
from tests.support.mishaps import LiftingProbe
from tests.support.running import wait_for


def timed_pulser(folder, results):
    """Sends back, for each lease: when it came, when `control` read its frame, and its train's number."""
    leases, config, clock = [], UnitConfig(), Clock()

    class Timed(Pulser):
        def handle(self, envelope):
            if isinstance(order := envelope.order, Lease):
                leases.append((time.monotonic(), order.expires_s - LEASE_S, order.train.number / 1e9))
            super().handle(envelope)

    driver, panel, _ = open_simulated(stimulator_of(config), config.wiring, clock, folder)
    pulser = Timed(driver, panel, limits_of(config), wiring_digest(config.wiring, True), clock)
    with ipc.listen(folder.socket("pulser")) as listener:
        raise_priority(PULSER_PRIORITY)
        PulserLoop(pulser, listener, clock).run(Service())
    results.send(leases)


def relay(source, sink):
    raise_priority(PULSER_PRIORITY)
    while sent_s := source.recv():
        sink.send(sent_s)
    sink.send(None)


def stamp(source, results):
    raise_priority(PULSER_PRIORITY)
    results.send([time.monotonic() - sent_s for sent_s in iter(source.recv, None)])


def floor_s(duration_s):
    """The same two wake-ups at the same pace, by processes that do nothing else: what the machine costs."""
    spawn, (first, second, back) = (
        multiprocessing.get_context("spawn"),
        [multiprocessing.Pipe() for _ in range(3)],
    )
    spawn.Process(target=relay, args=(first[1], second[0])).start()
    spawn.Process(target=stamp, args=(second[1], back[0])).start()
    time.sleep(5)  # For their imports.
    for _ in range(frames_in(duration_s)):
        time.sleep(FRAME_S)
        first[0].send(time.monotonic())
    first[0].send(None)
    return back[1].recv()


def latencies_s(folder, model, duration_s):
    """Of every request, and of those that start a burst, which alone wait for the model."""
    folder.root.mkdir()
    ours, theirs = multiprocessing.Pipe()
    pulser = multiprocessing.get_context("spawn").Process(target=timed_pulser, args=(folder, theirs))
    launch = Launch(folder, True, True, free_port())
    with contextlib.ExitStack() as exits:
        pulser.start()
        exits.callback(pulser.terminate)
        control = exits.enter_context(subprocess.Popen(launch.command("control")))
        exits.callback(control.terminate)
        wait_for(folder.socket("shell").exists)
        client = exits.enter_context(Client(folder))
        client.ask(messages.SelectPatient("P1"))
        client.ask(messages.ActivateModel(ModelStore(folder).add(model, "P1").id))
        client.ask(messages.ChangeSettings({"burst_s": 0.1, "wait_s": 0.1, "max_effort_s": 60, **COMFORT_MA}))
        probe = exits.enter_context(contextlib.closing(LiftingProbe(launch.probe_port)))
        client.ask(messages.StartTask("free"))
        arm_simulated(client)
        time.sleep(duration_s)
    handled_s, read_s, trains = np.array(ours.recv()).T
    sent_s = np.array(probe.sent_s)
    # Frames that were read together share a time, so each is charged from the first that was waiting.
    reads_s = np.unique(read_s)
    earlier_s = np.append(-np.inf, reads_s[:-1])[np.searchsorted(reads_s, read_s)]
    starts = np.diff(trains, prepend=0) != 0
    frames = np.where(starts, np.searchsorted(sent_s, read_s) - 1, np.searchsorted(sent_s, earlier_s))
    every_s = handled_s - sent_s[np.minimum(frames, np.searchsorted(sent_s, read_s) - 1)]
    return every_s, every_s[starts]
