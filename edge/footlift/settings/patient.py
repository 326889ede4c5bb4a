"""A patient's settings, each declared once with its unit, range and help."""

import difflib
import functools
from collections.abc import Mapping
from operator import attrgetter
from typing import Annotated, get_args, get_type_hints

import msgspec
from msgspec import Struct

from footlift.errors import FootliftError
from footlift.movements import MOVEMENTS, pointed_at
from footlift.settings.declarations import ANY_STEP, Choice, Declaration, Number, Value
from footlift.settings.programme import PROGRAMME, PROGRAMMES, TEMPLATE, ProgrammeSettings
from footlift.texts import Message, _, capital

DIRECTIONS = {"up": (0.0, 1.0), "down": (0.0, -1.0), "right": (1.0, 0.0), "left": (-1.0, 0.0)}
NO_SIDE = "unset"
LEGS = {"left": _("Left leg"), "right": _("Right leg")}
HOLD = "hold"
WINDOW_FRAMES = {"model": None, "120": 13, "252": 28}


# fmt: off
class MovementSettings(Struct, frozen=True, kw_only=True):
    max_ma: Annotated[float, Number(
        _("Comfort maximum"),
        _("The strongest current that is comfortable. At 0 the movement is not stimulated."),
        0, 100, 1, "mA", zero_means=_("not set"))] = 0.0
    min_ma: Annotated[float, Number(
        _("Motor threshold"),
        _("The current at which the foot first moves. The weakest effort gives this much."),
        0, 100, 1, "mA", zero_means=_("not set"))] = 0.0
    threshold: Annotated[float, Number(
        _("Threshold"), _("How far the cursor must go before a burst starts."),
        0, 1, 0.05, share=True, armed_step=0.1)] = 0.5
    sensitivity: Annotated[float, Number(
        _("Effort needed"), _("With a graded model, the share of the calibrated effort that counts as full."),
        0.2, 1, 0.05, share=True)] = 1.0
    channel: Annotated[int, Number(
        _("Channel"), _("The stimulator's channel for this muscle. A change clears the comfort maximum."),
        1, 8, 1, whole=True)]
    direction: Annotated[str, Choice(
        _("Direction"),
        _("Which way the cursor is drawn. It swaps with the movement that had this direction."),
        tuple(DIRECTIONS), while_armed=True)]


class Settings(Struct, frozen=True, kw_only=True):
    side: Annotated[str, Choice(
        _("Side"), _("The leg being treated. Each leg has its own maxima, settings and model."),
        (NO_SIDE, "left", "right"))] = NO_SIDE
    intensity: Annotated[float, Number(
        _("Intensity"), _("The share of the comfort maximum that a full effort gives."),
        0.1, 1, 0.05, share=True, armed_step=0.1)] = 1.0
    mode: Annotated[str, Choice(
        _("Mode"), _("Bursts with waits, as in the study, or a steady hold, which times its own trains."),
        ("bursts", HOLD))] = "bursts"
    burst_s: Annotated[float, Number(
        _("Burst"), _("How long each burst lasts."), 0.1, 5, 0.1, "s", armed_step=0.5)] = 1.2
    wait_s: Annotated[float, Number(
        _("Wait"), _("The pause after a burst, before the muscle is read again."),
        0.1, 5, 0.1, "s", armed_step=0.5)] = 0.5
    frequency_hz: Annotated[float, Number(
        _("Rate"), _("Pulses per second. A higher rate feels stronger, so measure the maxima again."),
        10, 50, 5, "Hz", armed_step=5)] = 25.0
    onset_pulses: Annotated[int, Number(
        _("Soft start"), _("A burst reaches its current over this many pulses."),
        1, 10, 1, "pulses", whole=True, armed_step=1)] = 3
    controller_speed: Annotated[int, Number(
        _("Controller speed"), _("How fast the cursor catches up after a pause."),
        1, 10, 1, whole=True, armed_step=1)] = 8
    smoothing: Annotated[int, Number(
        _("Smoothing"),
        _("Each frame the cursor moves one part in this many. 0 takes the model's own value."),
        0, 200, 2, whole=True, armed_step=10, zero_means=_("model's"))] = 0
    window_ms: Annotated[str, Choice(
        _("Window"), _("Milliseconds of signal behind each decision."), tuple(WINDOW_FRAMES))] = "model"
    ramp_hz: Annotated[float, Number(
        _("Ramp pace"), _("The pace of the reference: at 0.1 Hz it takes 5 s out and 5 s back."),
        0.05, 0.5, 0.05, "Hz", armed_step=ANY_STEP)] = 0.1
    hold_top_s: Annotated[float, Number(
        _("Hold at top"), _("The pause at the top of each ramp."),
        0, 10, 0.5, "s", armed_step=ANY_STEP)] = 0.5
    hold_rest_s: Annotated[float, Number(
        _("Hold at rest"), _("The pause between ramps."), 0, 10, 0.5, "s", armed_step=ANY_STEP)] = 0.5
    repetitions: Annotated[int, Number(
        _("Repetitions"), _("Ramps per movement."), 1, 10, 1, whole=True, armed_step=ANY_STEP)] = 3
    target_level: Annotated[float, Number(
        _("Target position"), _("The centre of the partial target."),
        0.2, 0.8, 0.05, share=True, armed_step=ANY_STEP)] = 0.5
    target_size: Annotated[float, Number(
        _("Target size"), _("The length of the partial target."),
        0.1, 0.6, 0.05, share=True, armed_step=ANY_STEP)] = 0.4
    dwell_s: Annotated[float, Number(
        _("Start delay"),
        _("How long a movement must be clear before its first burst. 0 is the study's rule."),
        0, 0.5, 0.025, "s", armed_step=0.05)] = 0.125
    max_effort_s: Annotated[float, Number(
        _("Longest effort"),
        _("One effort is stimulated for this long at most. Then the patient must relax."),
        5, 60, 5, "s")] = 30.0
    daily_limit_min: Annotated[float, Number(
        _("Daily limit"), _("Each muscle is stimulated for this long a day at most."),
        1, 60, 1, "min")] = 20.0
    programme: ProgrammeSettings = ProgrammeSettings()
    dorsiflexion: MovementSettings = MovementSettings(channel=1, direction="up")
    plantarflexion: MovementSettings = MovementSettings(channel=2, direction="down")
    inversion: MovementSettings = MovementSettings(channel=3, direction="right")
    eversion: MovementSettings = MovementSettings(channel=4, direction="left")

    def of(self, movement: str) -> MovementSettings:
        found: MovementSettings = getattr(self, movement)
        return found
# fmt: on


def _declared(struct: type[Struct]) -> dict[str, Declaration]:
    hints = get_type_hints(struct, include_extras=True)
    return {name: get_args(hint)[1] for name, hint in hints.items() if get_args(hint)}


DECLARATIONS = _declared(Settings) | {
    f"{group}.{name}": declaration
    for group in (*MOVEMENTS, PROGRAMME)
    for name, declaration in _declared(type(getattr(Settings(), group))).items()
}
RELEASE_1: dict[str, Value] = {"dwell_s": 0}  # How it ran, where that is not the default of a later setting.
CURRENTS = tuple(key for key in DECLARATIONS if key.endswith("_ma"))
RAISED_AT_THE_UNIT = ("max_effort_s", "daily_limit_min")
LOWERED_AT_THE_UNIT = ("dwell_s",)


def _preset(threshold: float, *timing: Value) -> dict[str, Value]:
    keys = ("burst_s", "wait_s", "frequency_hz", "controller_speed", "window_ms", "mode")
    return dict(zip(keys, timing, strict=True)) | {f"{name}.threshold": threshold for name in MOVEMENTS}


# A preset never sets a current: that comes only from the person's own comfort calibration.
PRESETS = {
    "proportional": _preset(0.1, 0.5, 0.3, 35, 8, "120", "bursts"),
    "sustained": _preset(0.5, 1.2, 0.5, 25, 8, "252", "bursts"),
    "sustained-slow": _preset(0.5, 1.2, 0.7, 15, 1, "252", "bursts"),
    HOLD: _preset(0.1, 0.5, 0.3, 40, 8, "120", HOLD),
}
PRESET = Choice(
    _("Preset"), _("A preset sets no current. At a higher rate, measure the maxima again."), tuple(PRESETS)
)
BUNDLES = {"preset": (PRESET, PRESETS), PROGRAMME: (TEMPLATE, PROGRAMMES)}  # Each sets several keys.


def flatten(settings: Settings) -> dict[str, Value]:
    return {key: attrgetter(key)(settings) for key in DECLARATIONS}


def unflatten(flat: Mapping[str, Value]) -> Settings:
    """Settings from stored values, each checked. A key that is absent keeps its default."""
    nested = msgspec.to_builtins(Settings())
    for key, value in _parsed(flat).items():
        group, name = key.rpartition(".")[::2]
        (nested[group] if group else nested)[name] = value
    settings = msgspec.convert(nested, Settings)
    channels = [settings.of(name).channel for name in MOVEMENTS if settings.of(name).max_ma]
    if len(set(channels)) < len(channels):
        raise FootliftError(_("Two stimulated movements would share a channel. Give each its own."))
    for name in MOVEMENTS:
        if settings.of(name).min_ma > settings.of(name).max_ma:
            low, high = named(f"{name}.min_ma"), named(f"{name}.max_ma")
            raise FootliftError(_("{low} cannot be above {high}. Set the maximum first.", low=low, high=high))
    return settings


def understood(requested: Mapping[str, Value]) -> dict[str, Value]:
    """A person's changes, checked, and with any preset spelt out."""
    wanted = {key.strip().lower(): value for key, value in requested.items()}
    for key, (choice, bundles) in BUNDLES.items():
        if key in wanted:
            wanted = bundles[choice.parse(key, wanted.pop(key))] | wanted
    return _parsed(wanted)


def changed(settings: Settings, requested: Mapping[str, Value]) -> Settings:
    """The settings after all of a person's changes, or an error and none of them."""
    flat, given = flatten(settings), understood(requested)
    for key, value in given.items():
        movement, _, name = key.rpartition(".")
        if name == "direction":
            holder = next(k for k in flat if k.endswith(".direction") and flat[k] == value)
            flat[holder] = flat[key]
        if name == "channel" and value != flat[key]:  # They were found with other electrodes.
            flat |= {each: 0.0 for each in CURRENTS if each.startswith(movement) and each not in given}
        flat[key] = value
    for movement in MOVEMENTS:
        lowest = f"{movement}.min_ma"
        if lowest not in given and float(flat[lowest]) > float(flat[f"{movement}.max_ma"]):
            flat[lowest] = 0.0
    return unflatten(flat)


def differences(old: Settings, new: Settings) -> dict[str, Value]:
    before = flatten(old)
    return {key: value for key, value in flatten(new).items() if value != before[key]}


@functools.cache
def label(key: str) -> Message:
    """What a therapist calls a setting."""
    group, own = key.rpartition(".")[0], DECLARATIONS[key].label
    return _("{group} {setting}", group=capital(group), setting=own.lower()) if group else own


@functools.cache
def named(key: str) -> Message:
    """A setting in a sentence: its key for the shell and the API, and its label on the touchscreen."""
    quoted = _("“{label}”", label=label(key))
    return Message(key, quoted.id, quoted.values)


def whom(patient_id: str | None, side: str | None) -> str:
    """A patient and leg in a sentence of the web page."""
    return f"{patient_id} ({LEGS.get(side or '', 'no leg chosen').lower()})" if patient_id else "no patient"


def drawn(settings: Settings, x: float, y: float) -> tuple[float, float]:
    """Where a cursor position appears under the patient's direction mapping."""
    drawn_x = drawn_y = 0.0
    for movement, level in (pointed_at(x, 0.0), pointed_at(0.0, y)):
        if level:
            towards_x, towards_y = DIRECTIONS[settings.of(movement).direction]
            drawn_x, drawn_y = drawn_x + level * towards_x, drawn_y + level * towards_y
    return drawn_x, drawn_y


def _parsed(values: Mapping[str, Value]) -> dict[str, Value]:
    for key in values:
        if key not in DECLARATIONS:
            near = difflib.get_close_matches(key[:40], DECLARATIONS, n=1)
            hints = [_("Did you mean {key}?", key=named(each)) for each in near]
            cause = _("There is no setting {key!r}.", key=key[:40])
            raise FootliftError(cause, *hints or [_("'footlift settings' lists them.")])
    return {key: DECLARATIONS[key].parse(named(key), value) for key, value in values.items()}
