"""A fit check's estimate of how the bracelet is turned. A model can pass on a bracelet that it ill suits."""

import numpy as np

from footlift.decoding.model import Model
from footlift.emg.features import rms_per_frame
from footlift.emg.ring import turning
from footlift.learning.patterns import best_match, patterns_of
from footlift.learning.turn import find_turn
from footlift.movements import REST
from footlift.store.recordings.cues import indices
from footlift.store.recordings.reader import Recording


def turn_in(check: Recording, model: Model) -> int | None:
    """In degrees; None if no turn is clear."""
    if not check.layout.ring:
        return None
    info, count = model.info, check.channel_count
    lost = check.notes.first_lost_s if check.notes else {}
    channels = [number for number in info.channels if number not in lost] or list(info.channels)
    every_uv = rms_per_frame(check.frames(), channels, info.mains_hz, info.window_frames)
    frames: dict[str, list[int]] = {}
    for cue in check.cues:
        frames.setdefault(cue.movement, []).extend(indices(cue.frames(info.window_frames), len(every_uv)))
    moves = {name: every_uv[frames[name]] for name in info.all_classes[1:] if frames.get(name)}
    if not (moves and frames.get(REST)):
        return None
    if (degrees := find_turn(model, check.layout, channels, moves).degrees) is not None or not info.memory:
        return degrees
    # A model of one movement has no direction to tell a turn by, but it remembers its pattern.
    rest_uv2, to_all = np.median(every_uv[frames[REST]], axis=0) ** 2, range(1, count + 1)
    today = {
        name: np.sqrt((np.median(each, axis=0) ** 2 - rest_uv2).clip(0)) @ turning(count, channels, to_all, 0)
        for name, each in moves.items()
    }
    match = best_match(patterns_of(info.memory, info.all_classes[1:], info.channels, count), today)
    return match.turn_deg if match.is_close else None
