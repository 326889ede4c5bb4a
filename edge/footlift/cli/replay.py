"""`footlift replay`."""

from pathlib import Path
from typing import Annotated

import typer

from footlift.cli.options import Channels, ModelFile, parse_settings
from footlift.emg.frame import FRAME_S
from footlift.files import check_output, replacing

COLUMNS = b"time_s,movement,x,y,state,current_ma,blocked,burst\n"


def replay(
    recording: Path,
    model: ModelFile,
    out: Annotated[Path, typer.Option(metavar="TRACE.csv", help="Gets a row per frame.")],
    blanking: Annotated[bool, typer.Option("--blanking", help="Apply the artefact rule throughout.")] = False,
    channels: Channels = "",
    armed: Annotated[
        bool, typer.Option("--armed", help="As if armed for each movement with a maximum.")
    ] = False,
    pairs: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="As for 'ctl set'. Repeat it for more."),
    ] = None,
) -> None:
    """Decode a recording as fast as possible."""
    from footlift.decoding.model import load_model
    from footlift.loop.replay import replay as outcomes
    from footlift.loop.replay import settings_by_frame
    from footlift.store.recordings.channels import parse_channels
    from footlift.store.recordings.reader import Recording

    opened, loaded = Recording(recording, parse_channels(channels)), load_model(model)
    check_output(out, [recording, model])
    overrides = parse_settings(pairs or ())
    used = settings_by_frame(opened, overrides).values()
    with replacing(out) as file:
        file.write(COLUMNS)
        replayed = outcomes(opened, loaded, blanking, armed, overrides)
        for frame, ((x, y), decision, state, burst, _) in enumerate(replayed, 1):
            reason = decision.blocked.in_traces if decision.blocked else ""
            file.write(
                f"{frame * FRAME_S:.3f},{decision.movement or ''},{x:.6f},{y:.6f},{state.name.lower()},"
                f"{burst.current_ma if burst else 0},{reason},{burst.movement if burst else ''}\n".encode()
            )
    print(*opened.account(), sep="\n")
    print(f"Wrote {opened.frame_count} frames to {out}.")
    if armed and not any(settings.of(name).max_ma for settings in used for name in loaded.info.movements):
        print("No movement has a maximum, so there are no bursts. Add --set dorsiflexion.max_ma=30, say.")
