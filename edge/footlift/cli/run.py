"""The commands that run in the foreground until Ctrl+C: the unit and the demo."""

import contextlib
import math
import os
import shlex
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footlift.cli.ctl import confirm_display
from footlift.cli.options import Data, Stimulator
from footlift.cli.terminal import LiveLine, status_line
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.runtime.process import Service
from footlift.settings.config import Lsl, load_config
from footlift.store.web_address import load_web_address

if TYPE_CHECKING:
    from footlift.sim.patient import Patient

UNAIDED_S = 5.0  # The patient's first lift is over by then.
Headless = Annotated[bool, typer.Option("--headless", help="Run without the touchscreen.")]
Port = Annotated[int | None, typer.Option(min=1, max=65535, help="Instead of unit.toml's.")]


def run(
    data: Data,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate the stimulator, and listen on loopback only.")
    ] = False,
    headless: Headless = False,
    probe_port: Port = None,
    web_port: Port = None,
    foot_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="With --simulate: listen for a simulated foot sensor."),
    ] = None,
    stimulator: Stimulator = None,
    lsl: Annotated[
        str | None, typer.Option(metavar="NAME[@HOST]", help="Take EMG from this Lab Streaming Layer stream.")
    ] = None,
) -> None:
    """Run all of the unit's services in the foreground, until Ctrl+C."""
    from footlift.services.supervisor import Launch, Supervisor

    if foot_port and not simulate:
        raise FootliftError("--foot-port is for a simulated foot sensor. Add --simulate, or leave it out.")
    service, folder = Service(), DataFolder(data)
    stream = (load_config(folder.config).lsl if lsl is None else Lsl().naming(lsl)).stream
    launch = Launch(folder, simulate, headless, probe_port, web_port, foot_port, stimulator, lsl)
    with Supervisor(launch) as supervisor:
        awaited = f"the stream {stream}" if stream else f"the probe on port {supervisor.probe_port}"
        kind = "SIMULATION: the unit" if simulate else "The unit"
        print(f"{kind} is running, disarmed. It waits for {awaited}.", flush=True)
        try:
            print(f"Its page is at {load_web_address(folder).url}.", flush=True)
        except FootliftError:
            print("The card is full. Make room under Storage.", flush=True)
        while service.keep_running():
            supervisor.tend()
            time.sleep(0.05)


def demo(
    headless: Headless = False,
    seconds: Annotated[float | None, typer.Option(metavar="N", help="End after this long.")] = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the unit's files here.")] = None,
) -> None:
    """Run the whole unit with a simulated patient and stimulator. It never opens real pins."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from footlift.screen.hardware.display import find_display
    from footlift.services.supervisor import Launch, Supervisor
    from footlift.sim import demo as simulation

    if seconds is not None and not 0 < seconds < math.inf:
        raise FootliftError(f"--seconds cannot be {seconds:g}. Give a number above 0.")
    if not headless and find_display() is None:
        print("There is no display for the touchscreen, so the demo runs in the terminal.", flush=True)
        headless = True
    service = Service()
    with contextlib.ExitStack() as exits:
        root = data or Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="footlift-")))
        folder = DataFolder(root)
        simulation.require_simulated(folder)
        probe_port, foot_port = simulation.free_port(), simulation.free_port()
        launch = Launch(folder, True, headless, probe_port, simulation.free_port(), foot_port)
        supervisor = exits.enter_context(Supervisor(launch))
        patient = exits.enter_context(simulation.patient_at(folder, probe_port, foot_port))
        with Client(folder) as client:
            simulation.prepare_patient(client, folder, **simulation.EXERCISE)
            until_s = time.monotonic() + (seconds or math.inf)

            def keep_running() -> bool:
                supervisor.tend()
                return service.keep_running() and time.monotonic() < until_s

            pair = f"footlift ctl --data {shlex.quote(str(folder.root))} pair"
            print(f"The unit's page is at {load_web_address(folder).url} and asks for a pairing code.")
            print(f"For one, tap Unit on the touchscreen, or run: {pair}")
            (_in_terminal if headless else _on_screen)(client, patient, keep_running)


def _on_screen(client: Client, _patient: "Patient", keep_running: Callable[[], bool]) -> None:
    """The person at the screen is the therapist. The simulated patient follows its cues."""
    print("SIMULATION. On the touchscreen, watch an exercise or try a visit yourself.")
    print("Closing the window, or Ctrl+C, ends it.", flush=True)
    client.tell(messages.BeginDemo())
    client.tell(messages.AlignFoot())
    while keep_running():
        time.sleep(0.05)


def _in_terminal(client: Client, patient: "Patient", keep_running: Callable[[], bool]) -> None:
    """Free exercise: first unaided, then armed. It arms once; after a stop or a fault it stays disarmed."""
    line, has_armed = LiveLine(), False
    lift_deg = {False: 0.0, True: 0.0}  # By whether any pulse had been given.
    line.say("SIMULATION. The patient tries to lift the foot, first without stimulation. Ctrl+C ends it.")
    pulses_before = client.ask(messages.StartTask("free")).pulses
    for status in client.watch():
        if not keep_running():
            break
        if status.task and status.task.elapsed_s > UNAIDED_S and not has_armed:
            with contextlib.suppress(FootliftError):  # The signal may be late for a moment.
                confirm_display(client)
                has_armed = client.ask(messages.Arm(without_fit_check=True)).armed
                line.say("Armed: now the same effort is stimulated.")
        stimulated = status.pulses > pulses_before
        if not has_armed or stimulated:
            lift_deg[stimulated] = max(lift_deg[stimulated], patient.ankle.angle_deg)
        line.show(f"{status_line(status)} foot {patient.ankle.angle_deg:+5.1f} deg {status.fault or ''}")
    pulses = client.ask(messages.Stop()).pulses - pulses_before
    aided = f"{lift_deg[True]:.1f} degrees with it ({pulses} pulses)" if pulses else "was not stimulated"
    line.say(f"The simulated foot lifted {lift_deg[False]:.1f} degrees without stimulation, and {aided}.")
