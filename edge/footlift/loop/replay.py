"""A recording through the live loop's own step, as fast as it will go."""

import math
from collections.abc import Iterator, Mapping

from footlift.decoding.model import Model
from footlift.emg.features import Blanking
from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.loop.core import Core, Inputs, Outcome
from footlift.loop.echo import MAX_DELAY_S
from footlift.loop.effort import EffortLimit
from footlift.loop.hold import WARNING_S
from footlift.movements import MOVEMENTS
from footlift.settings.declarations import Value
from footlift.settings.patient import HOLD, RELEASE_1, Settings, changed, unflatten
from footlift.store.recordings.reader import Recording


def replay(
    recording: Recording,
    model: Model,
    force_blanking: bool = False,
    armed: bool = False,
    overrides: Mapping[str, Value] | None = None,
) -> Iterator[Outcome]:
    """An outcome per frame. A unit's recording brings its settings and arming, and so its bursts.

    `armed` puts every movement that has a maximum in place of that arming.
    """
    model.require_channels(recording.channel_count, recording.path)
    if recording.layout.source and (refusal := model.other_layout(recording.layout)):
        raise FootliftError(refusal)
    settings_at = settings_by_frame(recording, overrides or {})
    notes = recording.notes
    core = Core(
        model,
        settings_at[0],
        Blanking.BY_RULE if force_blanking else Blanking.OFF,
        ramps=not (notes and notes.start.dial_mode),
        lost=next((each.electrodes for each in notes.losses if not each.frame), ()) if notes else (),
    )
    effort, frame, was_stimulated = EffortLimit(), 0, False
    due_until_s = -math.inf
    for block in recording.blocks():
        tracks, nothing = block.tracks, [0] * len(block.counts)
        all_bits = tracks["inputs"].astype(int).tolist() if tracks else nothing
        currents_ma = tracks["current_ma"].tolist() if tracks else nothing
        for counts, bits, current_ma in zip(block.counts, all_bits, currents_ma, strict=True):
            if frame in settings_at:
                core.configure(settings := settings_at[frame])
                movements = tuple(name for name in MOVEMENTS if settings.of(name).max_ma)
            inputs = Inputs.from_bits(bits)
            if armed:  # The artefacts of the bursts that were given are in the signal, whatever is given now.
                now_s, holding = frame * FRAME_S, settings.mode == HOLD
                inputs = Inputs(
                    effort.permit(movements, now_s, settings.max_effort_s),
                    inputs.stale,
                    inputs.other_pulses or was_stimulated or now_s < due_until_s,
                    holding and effort.left_s(now_s, settings.max_effort_s) < WARNING_S,
                )
            outcome = core.step(counts, inputs)
            if armed:
                effort.follow(outcome, now_s)
                if holding and outcome.burst:  # No artefact of it is seen, so the gap is the cautious one.
                    due_until_s = now_s + FRAME_S + MAX_DELAY_S
            yield outcome
            frame, was_stimulated = frame + 1, current_ma > 0


def settings_by_frame(recording: Recording, overrides: Mapping[str, Value]) -> dict[int, Settings]:
    """The settings in force from frame 0, and from each change on."""
    notes = recording.notes
    stored = RELEASE_1 | notes.start.settings if notes else {}
    found = {0: changed(unflatten(stored), overrides)}
    for change in notes.changes if notes else ():
        stored |= change.settings
        found[change.frame] = changed(unflatten(stored), overrides)
    return found
