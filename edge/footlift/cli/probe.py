"""`footlift probe`."""

from pathlib import Path
from typing import Annotated

import typer

from footlift.cli.options import Channels
from footlift.emg.frame import FRAME_S
from footlift.folder import DataFolder
from footlift.settings.config import PROBE_PORT
from footlift.store.recordings.channels import parse_channels


def probe(
    play: Annotated[
        Path | None, typer.Option(metavar="RECORDING", help="Send this once, instead of a simulated patient.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The unit's probe port.")] = PROBE_PORT,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The unit whose cues to follow, if it is not found.")
    ] = None,
    channels: Channels = "",
    hard: Annotated[
        bool, typer.Option("--hard", help="A patient with faint, alike and restless signals.")
    ] = False,
    turn: Annotated[
        int, typer.Option(metavar="DEG", min=0, max=359, help="Turn the patient's bracelet.")
    ] = 0,
) -> None:
    """Be a simulated Muovi that dials this machine."""
    from footlift.runtime.process import Service
    from footlift.sim.bedside import patient_frames
    from footlift.sim.patient import Patient
    from footlift.sim.probe import SimulatedProbe, played
    from footlift.sim.traits import EASY, HARD
    from footlift.store.recordings.reader import Recording

    service = Service()
    if play:
        frames = played(opened := Recording(play, parse_channels(channels)))
        print(*opened.account(), sep="\n")
    else:
        patient = Patient(traits=HARD if hard else EASY)
        patient.turn_bracelet(turn)
        frames = patient_frames(patient, DataFolder(data) if data else None, port)
    print(f"Dialling port {port} with {play or 'a simulated patient'}. Ctrl+C ends it.", flush=True)
    simulated = SimulatedProbe(frames, port)
    simulated.run(service.keep_running)
    print(f"Sent {simulated.frames_sent} frames ({simulated.frames_sent * FRAME_S:.1f} s).")
