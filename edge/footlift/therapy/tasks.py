"""The tasks: programmes, free exercise, calibration, the fit check and the study's four tests."""

import random
from collections.abc import Callable
from typing import Literal, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from footlift.emg.frame import FRAME_S, frames_in
from footlift.movements import REST
from footlift.settings.patient import Settings
from footlift.settings.programme import PROGRAMME
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.summaries import Summary
from footlift.texts import _
from footlift.therapy.cues import PROMPTS, Playback, Protocol, Zone
from footlift.therapy.fit import opposite
from footlift.therapy.programme import Programme

FIT_CHECK, RANGE = "fit-check", "range"
PREPARATIONS = ("calibrate", FIT_CHECK)  # They run only while disarmed.
REACTION_S = 1.0  # The start of each held cue is left unlabelled.
HOLD_S = 10.0
BY_HAND_S = 8.0
LIGHT_LEVEL = 0.3
LIGHT_BAND = (0.2, 0.4)
LIGHT_S = 4.0
FINDING_S = 2.0  # For the light effort, by the bar.
# The fit check's cue for an opposite that the model does not move by. Adapting needs 1.5 s of it. One that is
# far stronger than the calibration closes the gate, and 3 s of that would count as the bracelet being off.
OPPOSITE_S, OPPOSITE_REACTION_S = 1.5, 0.7
REST_BELOW = 0.3
FULL_ABOVE = 0.7
_GENTLY = {
    "dorsiflexion": _("Lift the foot gently"),
    "plantarflexion": _("Point the foot gently"),
    "inversion": _("Turn the foot in gently"),
    "eversion": _("Turn the foot out gently"),
}

SHAPES_PROGRAMMES = ("programme.movements", "programme.sets", "programme.repetitions")
SHAPES_TESTS = ("ramp_hz", "hold_top_s", "hold_rest_s", "repetitions", "target_level", "target_size")


class Resumed(Struct, frozen=True):
    """After its opening rest, the test goes on from the repetition that was interrupted."""

    recording: str
    opening_frames: int = 0
    from_frame: int = 0  # Of the whole test.
    done: int = 0  # A programme goes by its repetitions instead, and keeps its points.
    points: int = 0


class TaskOptions(Struct, frozen=True):
    movements: tuple[str, ...]
    form: Literal["held", "alternating"] = "held"
    # The calibration in which this one replaces its movements.
    amends: str | None = None
    seed: int = 0
    armed: bool = False  # When it began.
    short: bool = False  # For a fit check of a model that has just been adapted.
    resumed: Resumed | None = None


def zone(level: float, settings: Settings) -> Zone:
    """The target box at rest, at the partial level or at full effort."""
    if level in (0, 1):
        return (FULL_ABOVE, 1.0) if level else (0.0, REST_BELOW)
    return max(level - settings.target_size / 2, 0.0), min(level + settings.target_size / 2, 1.0)


def _held(protocol: Protocol, movement: str, duration_s: float, reaction_s: float = REACTION_S) -> None:
    protocol.hold(movement, float(movement != REST), reaction_s + duration_s, PROMPTS[movement])
    protocol.label(movement, duration_s)


def _ramp(protocol: Protocol, movement: str, settings: Settings) -> None:
    protocol.begin_repetition()
    slope_s = 0.5 / settings.ramp_hz
    protocol.move(movement, 1, slope_s, PROMPTS[movement])
    protocol.hold(movement, 1, settings.hold_top_s, _("Hold"))
    protocol.move(movement, 0, slope_s, _("Ease off"))
    # As in the scores, the reference counts as a movement beyond half way.
    upper_s = slope_s + settings.hold_top_s
    mean_level = (0.75 * slope_s + settings.hold_top_s) / upper_s
    protocol.label(movement, upper_s, round(mean_level, 2), before_end_s=slope_s / 2)
    _held(protocol, REST, settings.hold_rest_s, reaction_s=0)


def _calibrate(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 4 if options.amends else HOLD_S)
    for place, movement in enumerate(options.movements):
        if options.form == "held":
            protocol.hold(REST, 0, 3 if place else 0, PROMPTS[REST])
            _held(protocol, movement, HOLD_S)
            protocol.hold(REST, 0, 2, PROMPTS[REST])
        else:
            _alternating(protocol, movement)
        protocol.hold(movement, LIGHT_LEVEL, FINDING_S + LIGHT_S, _GENTLY[movement], LIGHT_BAND)
        protocol.label(movement, LIGHT_S, LIGHT_LEVEL)
        if options.form != "held":
            protocol.hold(REST, 0, 2, PROMPTS[REST])


def _alternating(protocol: Protocol, movement: str) -> None:
    for _repetition in range(4):
        protocol.move(movement, 1, 1, PROMPTS[movement])
        _held(protocol, movement, HOLD_S / 4, reaction_s=0.5)
        protocol.move(movement, 0, 0.5, _("Ease off"))
        _held(protocol, REST, 1.5)


def _fit_check(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 2 if options.short else 3)
    for movement in options.movements:
        _held(protocol, movement, 1.8 if options.short else 2.5)
        _held(protocol, REST, 1 if options.short else 1.5)
        if opposite(movement) not in options.movements:
            _held(protocol, opposite(movement), OPPOSITE_S, OPPOSITE_REACTION_S)
            _held(protocol, REST, 1 if options.short else 1.5)


def _separation(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 2)
    for movement in options.movements:
        for _repetition in range(settings.repetitions):
            _ramp(protocol, movement, settings)


def _target(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 2)
    prompts = _("Hold in the box"), _("As far as you can"), PROMPTS[REST]
    for movement in options.movements:
        for _repetition in range(settings.repetitions):
            protocol.begin_repetition()
            for level, prompt in zip((settings.target_level, 1.0, 0.0), prompts, strict=True):
                box = zone(level, settings)
                protocol.move(movement, level, 1.5, PROMPTS[movement] if level else _("Ease off"), box)
                protocol.hold(movement if level else REST, level, HOLD_S, prompt, box)
                protocol.label(movement if level else REST, HOLD_S, level or 1.0)


def _proportional(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 2)
    protocol.stimulate = True
    mixed = list((options.movements * 10)[:10])
    random.Random(options.seed).shuffle(mixed)
    for movement in [each for each in options.movements for _repetition in range(3)] + mixed:
        _ramp(protocol, movement, settings)


def _sustained(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 4)
    for stimulate in (False, True):
        protocol.stimulate = stimulate
        for movement in options.movements:
            for _repetition in range(3):
                protocol.begin_repetition()
                _held(protocol, movement, HOLD_S, reaction_s=0)
                _held(protocol, REST, HOLD_S, reaction_s=0)


def _range(protocol: Protocol, options: TaskOptions, settings: Settings) -> None:
    _held(protocol, REST, 3)
    for movement in options.movements:
        for _repetition in range(3):
            _held(protocol, movement, 3)
            _held(protocol, REST, 3)
        # It is not annotated, since training would take it for an effort.
        protocol.hold(movement, 0, BY_HAND_S, _("Move it by hand"))
        protocol.by_hand.append(Cue((protocol.end - frames_in(BY_HAND_S)) * FRAME_S, BY_HAND_S, movement))
        _held(protocol, REST, 3)


class TaskKind(NamedTuple):
    title: str
    summary: str
    build: Callable[[Protocol, TaskOptions, Settings], None] | None = None  # Its fixed cues.
    needs_model: bool = True
    stimulates: bool = False  # If the unit is armed.


TASKS = {
    PROGRAMME: TaskKind(_("Programme"), _("The prescribed sets, as a game."), stimulates=True),
    "free": TaskKind(_("Free exercise"), _("No cues, until stopped."), needs_model=False, stimulates=True),
    "calibrate": TaskKind(
        _("Calibration"), _("Rest, then each movement in full and gently."), _calibrate, needs_model=False
    ),
    FIT_CHECK: TaskKind(_("Fit check"), _("Rest and each movement once."), _fit_check),
    "separation": TaskKind(_("Task separation"), _("Follow the ramps for each movement."), _separation),
    "target": TaskKind(_("Target reaching"), _("Hold a partial level, then a full one."), _target),
    "proportional": TaskKind(
        _("Proportional stimulation"),
        _("Follow ramps; the current follows effort."),
        _proportional,
        stimulates=True,
    ),
    "sustained": TaskKind(
        _("Sustained stimulation"),
        _("Three holds without, then three with stimulation."),
        _sustained,
        stimulates=True,
    ),
    RANGE: TaskKind(
        _("Range"), _("The patient's own best, then the range by hand."), _range, needs_model=False
    ),
}


def build_protocol(name: str, options: TaskOptions, settings: Settings) -> Protocol:
    protocol = Protocol()
    if build := TASKS[name].build:
        build(protocol, options, settings)
    skip = options.resumed
    return protocol.skipping(skip.opening_frames, skip.from_frame) if skip else protocol


def build_programme(options: TaskOptions, settings: Settings) -> Programme:
    earlier = options.resumed or Resumed("")
    return Programme(settings, options.movements, options.armed, options.seed, earlier.done, earlier.points)


def script_of(name: str, options: TaskOptions, settings: Settings) -> Playback | Programme:
    if name == PROGRAMME:
        return build_programme(options, settings)
    return Playback(build_protocol(name, options, settings))


def shaped_by(name: str) -> tuple[str, ...]:
    """The settings that must stay for a task to go on. A programme's rests and targets may be eased."""
    return SHAPES_PROGRAMMES if name == PROGRAMME else SHAPES_TESTS


def can_go_on(last: Summary) -> bool:
    """A programme that was stopped in its last work, once that had been reached, has nothing left."""
    rows, prescribed = last.scores.get("repetitions"), last.scores.get("overall", {}).get("prescribed")
    return not (last.complete or (rows and prescribed and rows[-1]["number"] == prescribed))


def resumed(last: Summary, settings: Settings) -> TaskOptions:
    """The options with which to go on from this recording."""
    name, recording, frames = last.start.task, last.name, last.frames
    options = msgspec.convert(last.start.options, TaskOptions)
    if not last.scores:
        return options  # It is too short to hold its notes, so it is no part of the run.
    if name == PROGRAMME:
        rows, points = last.scores["repetitions"], last.scores["overall"].get("points", 0)
        done = rows[-1]["number"] if rows else 0
        return replace(options, resumed=Resumed(recording, done=done, points=points))
    starts = build_protocol(name, replace(options, resumed=None), settings).repetitions
    if not starts:
        return options
    earlier = options.resumed or Resumed(recording, starts[0], starts[0])
    reached = earlier.from_frame + max(frames - earlier.opening_frames, 0)
    return replace(
        options, resumed=Resumed(recording, starts[0], max(each for each in starts if each <= reached))
    )
