"""What a therapist prescribes, and three programmes to start from."""

from typing import Annotated

from msgspec import Struct

from footlift.movements import MOVEMENTS
from footlift.settings.declarations import ANY_STEP, Choice, Number, Several, Value
from footlift.texts import _

PROGRAMME = "programme"
STEADY, VARIED = "steady", "varied"


# fmt: off
class ProgrammeSettings(Struct, frozen=True, kw_only=True):
    """A running programme keeps the values that it began with, so they may change while armed."""

    movements: Annotated[str, Several(
        _("Movements"), _("One or more. They take turns within each set."), MOVEMENTS, while_armed=True,
    )] = MOVEMENTS[0]
    sets: Annotated[int, Number(
        _("Sets"), _("How many sets there are."), 1, 10, 1, whole=True, armed_step=ANY_STEP)] = 3
    repetitions: Annotated[int, Number(
        _("Repetitions"), _("Of each movement, in each set."), 1, 30, 1, whole=True, armed_step=ANY_STEP)] = 8
    work_s: Annotated[float, Number(
        _("Work"), _("How long each effort lasts. Current flows only then."),
        1, 60, 1, "s", armed_step=ANY_STEP)] = 5.0
    rest_s: Annotated[float, Number(
        _("Rest"), _("The time between two efforts."), 1, 120, 1, "s", armed_step=ANY_STEP)] = 10.0
    pause_s: Annotated[float, Number(
        _("Set break"), _("The pause between sets, on top of the rest."),
        0, 600, 15, "s", armed_step=ANY_STEP)] = 60.0
    effort: Annotated[float, Number(
        _("Target effort"), _("The middle of the target."),
        0.2, 1, 0.05, share=True, armed_step=ANY_STEP)] = 0.8
    band: Annotated[float, Number(
        _("Target width"), _("How much of the range of effort counts as on target."),
        0.1, 0.6, 0.05, share=True, armed_step=ANY_STEP)] = 0.4
    levels: Annotated[str, Choice(
        _("Levels"), _("Varied targets take turns: the target effort, half of it, and three quarters."),
        (STEADY, VARIED), while_armed=True)] = STEADY
# fmt: on


def _programme(*values: Value) -> dict[str, Value]:
    names = ProgrammeSettings.__struct_fields__[1:]
    return {f"{PROGRAMME}.{name}": value for name, value in zip(names, values, strict=True)}


# They leave the movements, and all that concerns the current, as they are.
PROGRAMMES = {
    "strength": _programme(3, 8, 5, 10, 60, 0.8, 0.4, STEADY),
    "endurance": _programme(2, 10, 12, 8, 90, 0.6, 0.4, STEADY),
    "control": _programme(3, 6, 6, 6, 30, 0.7, 0.25, VARIED),
}
TEMPLATE = Choice(_("Programme"), _("Sets, times and targets to start from."), tuple(PROGRAMMES))
