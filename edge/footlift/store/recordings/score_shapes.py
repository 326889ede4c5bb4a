"""The shape that a summary's readers count on in its scores. Keys that are not named here may hold anything."""

import msgspec
from msgspec import Struct

from footlift.store.recordings.tracks import Given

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
    weak: list[str] = []
    no_pulses: list[str] = []
    tiring: list[int] = []
    turn_deg: float | None = None
    prescription: str = ""
    resumed: str = ""


def check_scores(scores: object) -> None:
    """Raises msgspec.ValidationError."""
    for row in msgspec.convert(scores, _Scores, str_keys=True).repetitions:
        msgspec.convert(row.get("movement"), str)
        msgspec.convert(row | {"movement": None}, _Figures)
