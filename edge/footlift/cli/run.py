"""`footlift run`."""

import time
from typing import Annotated

import typer

from footlift.cli.options import Data, Headless, ProbePort, WebPort
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.web_address import load_web_address


def run(
    data: Data,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate the stimulator, and listen on loopback only.")
    ] = False,
    headless: Headless = False,
    probe_port: ProbePort = None,
    web_port: WebPort = None,
) -> None:
    """Run all of the unit's services in the foreground, until Ctrl+C."""
    from footlift.runtime.process import Service
    from footlift.services.supervisor import Launch, ServiceFailed, Supervisor

    service = Service()
    try:
        with Supervisor(Launch(DataFolder(data), simulate, headless, probe_port, web_port)) as supervisor:
            port = probe_port or supervisor.config.network.probe_port
            kind = "SIMULATION: the unit" if simulate else "The unit"
            print(f"{kind} is running, disarmed. It waits for the probe on port {port}.", flush=True)
            try:
                print(f"Its page is at {load_web_address(DataFolder(data)).url}.", flush=True)
            except FootliftError:
                print("The card is full. Make room under Storage.", flush=True)
            while service.keep_running():
                supervisor.tend()
                time.sleep(0.05)
    except ServiceFailed:
        raise typer.Exit(1) from None
