"""`footlift probe`: a simulated patient or a recording, sent as a Muovi or another amplifier would."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.runtime.process import Service
from footlift.settings.config import PROBE_PORT, Lsl
from footlift.store.recordings.channels import parse_channels


def probe(
    play: Annotated[
        Path | None, typer.Option(metavar="RECORDING", help="Send this once, instead of a simulated patient.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The unit's probe port.")] = PROBE_PORT,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The unit whose cues to follow, if it is not found.")
    ] = None,
    channels: Annotated[
        str,
        typer.Option(help="Which of a recording's to send, such as 1-16; with --lsl, also the patient's."),
    ] = "",
    hard: Annotated[
        bool, typer.Option("--hard", help="A patient with faint, alike and restless signals.")
    ] = False,
    turn: Annotated[
        int, typer.Option(metavar="DEG", min=0, max=359, help="Turn the patient's bracelet.")
    ] = 0,
    foot_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Wear a foot sensor, which dials this port.")
    ] = None,
    lsl: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Send a Lab Streaming Layer stream of this name instead."),
    ] = None,
) -> None:
    """Be a simulated Muovi that dials this machine, or a simulated stream."""
    from footlift.sim import lsl_stream
    from footlift.sim.bedside import patient_frames
    from footlift.sim.foot_sensor import SimulatedFootSensor
    from footlift.sim.patient import Patient
    from footlift.sim.probe import SimulatedProbe, played
    from footlift.sim.traits import EASY, HARD
    from footlift.store.recordings.reader import Recording

    if play and foot_port:
        raise FootliftError("A played recording has no foot to wear a sensor. Leave out --foot-port.")
    if lsl is not None and Lsl().naming(lsl).host:
        raise FootliftError("A simulated stream is on this machine. Give --lsl a name without @HOST.")
    service, worn, chosen = Service(), contextlib.ExitStack(), parse_channels(channels)
    if play:
        recording = Recording(play, chosen)
        print(*recording.account(), sep="\n")
    else:
        patient = Patient(traits=HARD if hard else EASY)
        patient.turn_bracelet(turn)
        sensor = SimulatedFootSensor(patient.ankle)
        frames = patient_frames(patient, DataFolder(data) if data else None, port, sensor)
        if foot_port:
            worn.enter_context(sensor.dialling(foot_port))
    with worn:
        if lsl:
            signal = lsl_stream.of_recording(recording) if play else lsl_stream.of_patient(frames, chosen)
            stream = lsl_stream.SimulatedStream(lsl, *signal)
            print(f"Streaming {play or 'a simulated patient'} as {lsl}. Ctrl+C ends it.", flush=True)
            stream.run(service.keep_running)
            print(f"Sent {stream.sent_s:.1f} s.")
        else:
            simulated = SimulatedProbe(played(recording) if play else frames, port)
            print(f"Dialling port {port} with {play or 'a simulated patient'}. Ctrl+C ends it.", flush=True)
            simulated.run(service.keep_running)
            print(f"Sent {simulated.frames_sent} frames ({simulated.frames_sent * FRAME_S:.1f} s).")
