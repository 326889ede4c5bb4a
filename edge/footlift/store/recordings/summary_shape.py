"""The shape that a summary's readers count on. Keys that are not named here may hold anything."""

from datetime import datetime

import msgspec
from msgspec import Struct

from footlift.settings.declarations import Number
from footlift.settings.patient import DECLARATIONS
from footlift.store.recordings.tracks import Given, StartNote

_NUMBERS = [key for key, declared in DECLARATIONS.items() if isinstance(declared, Number)]
_Figures = dict[str, float | bool | None]


class _Given(Given, frozen=True, forbid_unknown_fields=True):
    pass


class _Facts(Struct):
    stimulated_s: dict[str, float] = {}
    peak_ma: dict[str, float] = {}
    hold_s: dict[str, float] = {}
    faults: list[str] = []
    changed: list[str] = []


class _Scores(Struct):
    overall: _Figures
    movements: dict[str, _Figures]
    repetitions: list[dict[str, object]]
    facts: _Facts = msgspec.field(default_factory=_Facts)
    given: dict[str, _Given] = {}
    fits: dict[str, bool] = {}
    misfits: dict[str, str] = {}
    warnings: dict[str, str] = {}
    faint: dict[str, float] = {}
    lost_s: dict[int, float] = {}
    passive_deg: dict[str, float] = {}
    weak: list[str] = []
    no_pulses: list[str] = []
    tiring: list[int] = []
    turn_deg: float | None = None
    prescription: str = ""
    resumed: str = ""


class _Repetition(Struct):
    movement: str


class _Numbered(_Repetition):
    """A programme's."""

    number: int
    done: bool


def check_start(start: StartNote) -> None:
    """Raises ValueError or msgspec.ValidationError."""
    datetime.fromisoformat(start.started)
    msgspec.convert(start.options.get("resumed"), dict[str, object] | None)
    # Every release has stored the rate. Other settings came later.
    numbers = [start.settings.get("frequency_hz"), *(start.settings.get(key, 0) for key in _NUMBERS)]
    msgspec.convert(numbers, list[float])


def check_scores(scores: object) -> None:
    """Raises msgspec.ValidationError."""
    for row in msgspec.convert(scores, _Scores, str_keys=True).repetitions:
        msgspec.convert(row, _Numbered if "number" in row else _Repetition)
        msgspec.convert(row | {"movement": None}, _Figures)
