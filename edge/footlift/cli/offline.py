"""The commands that work on recordings, with no unit running: `replay`, `evaluate`, `train` and `adapt`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from footlift.cli.options import Channels, ModelFile, parse_settings
from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.files import check_output, replacing, write_atomically
from footlift.movements import parse_movements
from footlift.store.recordings.channels import parse_channels

TRACE_COLUMNS = b"time_s,movement,x,y,state,current_ma,blocked,burst\n"
Out = Annotated[Path, typer.Option(metavar="FILE.onnx")]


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
    from footlift.store.recordings.reader import Recording
    from footlift.therapy.remarks import lost_in_words

    opened, loaded = Recording(recording, parse_channels(channels)), load_model(model)
    check_output(out, [recording, model])
    overrides = parse_settings(pairs or ())
    used = settings_by_frame(opened, overrides).values()
    lost_s: dict[int, float] = {}
    with replacing(out) as file:
        file.write(TRACE_COLUMNS)
        replayed = outcomes(opened, loaded, blanking, armed, overrides)
        for frame, outcome in enumerate(replayed, 1):
            (x, y), decision, state, burst = outcome.cursor, outcome.decision, outcome.state, outcome.burst
            lost_s = dict.fromkeys(outcome.lost, (frame - 1) * FRAME_S) | lost_s
            reason = decision.blocked.in_traces if decision.blocked else ""
            file.write(
                f"{frame * FRAME_S:.3f},{decision.movement or ''},{x:.6f},{y:.6f},{state.name.lower()},"
                f"{burst.current_ma if burst else 0},{reason},{burst.movement if burst else ''}\n".encode()
            )
    print(*opened.account(), sep="\n")
    print(f"Wrote {opened.frame_count} frames to {out}.")
    if lost_s:
        print(lost_in_words(lost_s))
    if armed and not any(settings.of(name).max_ma for settings in used for name in loaded.info.movements):
        print("No movement has a maximum, so there are no bursts. Add --set dorsiflexion.max_ma=30, say.")


def evaluate(recording: Path, model: ModelFile, channels: Channels = "") -> None:
    """Score a model on an annotated recording, and apply the fit check. Prints one JSON object."""
    from footlift.decoding.model import load_model
    from footlift.loop import evaluation
    from footlift.loop.replay import replay
    from footlift.store.recordings.reader import Recording

    opened, loaded = Recording(recording, parse_channels(channels)), load_model(model)
    cued = {cue.movement for cue in opened.cues}
    if "rest" not in cued or len(cued) < 2:
        lacking = "no movement" if "rest" in cued else "no rest"
        raise FootliftError(
            f"{recording} has {lacking} annotated. Use a recording with both. {' '.join(opened.dropped)}"
        )
    print(json.dumps(evaluation.evaluate(replay(opened, loaded), opened.cues, loaded.info.movements)))
    print(*opened.account(), sep="\n", file=sys.stderr)


def train(
    recordings: Annotated[list[Path], typer.Argument(metavar="RECORDING...")],
    out: Out,
    patient: Annotated[
        str | None, typer.Option(metavar="ID", help="By default the one that the recordings name.")
    ] = None,
    movements: Annotated[str, typer.Option(help="Comma-separated; by default all that are cued.")] = "",
    channels: Channels = "",
) -> None:
    """Fit a graded model to annotated recordings."""
    from footlift.learning import scores
    from footlift.learning import train as learning
    from footlift.store.recordings.reader import Recording

    check_output(out, recordings)
    opened = [Recording(path, parse_channels(channels)) for path in recordings]
    print(*(line for each in opened for line in each.account()), sep="\n")
    trained = learning.train(opened, learning.Recipe(patient=patient, movements=parse_movements(movements)))
    write_atomically(out, trained.content)
    scores.print_scores(trained)
    print(scores.wrote(out, trained))


def adapt(check: Path, model: ModelFile, out: Out, channels: Channels = "") -> None:
    """Make a model for the bracelet as it sits in an annotated recording. Prints one JSON object."""
    from footlift.decoding.model import load_model
    from footlift.learning import adapt as learning
    from footlift.learning import scores
    from footlift.store.recordings.reader import Recording

    check_output(out, [check, model])
    opened = Recording(check, parse_channels(channels))
    trained = learning.adapt(opened, load_model(model))
    print(*opened.account(), *scores.alike_warnings(trained.info), sep="\n", file=sys.stderr)
    write_atomically(out, trained.content)
    keys = ("turn_deg", "unexplained", "parent", "left_out", "accuracy")
    print(json.dumps({key: getattr(trained.info, key) for key in keys}))
