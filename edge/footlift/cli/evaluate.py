"""`footlift evaluate`."""

import json
import sys
from pathlib import Path

from footlift.cli.options import Channels, ModelFile
from footlift.errors import FootliftError


def evaluate(recording: Path, model: ModelFile, channels: Channels = "") -> None:
    """Score a model on an annotated recording, and apply the fit check. Prints one JSON object."""
    from footlift.decoding.model import load_model
    from footlift.loop import evaluation
    from footlift.loop.replay import replay
    from footlift.store.recordings.channels import parse_channels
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
