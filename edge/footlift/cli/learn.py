"""`footlift train` and `footlift adapt`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from footlift.cli.options import Channels, ModelFile
from footlift.files import check_output, write_atomically
from footlift.movements import parse_movements

Out = Annotated[Path, typer.Option(metavar="FILE.onnx")]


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
    from footlift.store.recordings.channels import parse_channels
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
    from footlift.store.recordings.channels import parse_channels
    from footlift.store.recordings.reader import Recording

    check_output(out, [check, model])
    opened = Recording(check, parse_channels(channels))
    trained = learning.adapt(opened, load_model(model))
    print(*opened.account(), *scores.alike_warnings(trained.info), sep="\n", file=sys.stderr)
    write_atomically(out, trained.content)
    keys = ("turn_deg", "unexplained", "parent", "left_out", "accuracy")
    print(json.dumps({key: getattr(trained.info, key) for key in keys}))
