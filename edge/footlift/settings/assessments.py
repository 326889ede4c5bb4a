"""What a clinician assesses, each declared once. The screen, the page, the shell and the tables follow."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass

from footlift.errors import FootliftError
from footlift.settings.declarations import Choice, Number, Several, Value
from footlift.texts import Message, _, figure

POINT, GROUP = "point", "group"
BASELINE, END, FOLLOW_UP = POINTS = ("baseline", "end", "follow-up")
NOT_ASSESSED = ""  # In place of a value, it takes a reading back.
LONGEST_LABEL = 24
# The smallest change in dorsiflexion that one rater could detect, lowest and highest of the figures
# for 20 healthy people bearing weight (Int J Sports Phys Ther 2012, 7:279).
DETECTABLE_DEG = {"goniometer": (5.0, 7.7), "inclinometer": (3.7, 3.8)}


@dataclass(frozen=True)
class Angle(Number):
    """From neutral, toes up being positive."""

    def parse(self, key: str, given: Value) -> float:
        return super().parse(key, str(given).strip().replace("−", "-").removesuffix("deg")) + 0.0

    def show(self, value: Value) -> str:
        return figure(f"{float(value):g}°")


@dataclass(frozen=True)
class Code(Choice):
    """Its options are in capitals, and alike in every language."""

    @property
    def span(self) -> str:
        return ", ".join(self.options)

    def parse(self, key: str, given: Value) -> str:
        if (text := str(given).strip().upper()) not in self.options:
            cause = _("{key} cannot be {value!r}.", key=key, value=text[:20])
            raise FootliftError(cause, _("Give one of: {options}.", options=self.span))
        return text

    def show(self, value: Value) -> str:
        return str(value)


@dataclass(frozen=True)
class Label:
    label: Message
    help: str
    span: str = _("up to {n} characters", n=LONGEST_LABEL)

    def parse(self, key: str, given: Value) -> str:
        if len(text := " ".join(str(given).split())) > LONGEST_LABEL or not text.isprintable():
            cause = _("{key} cannot be {value!r}.", key=key, value=text[:20])
            raise FootliftError(cause, _("Give a code of {span}.", span=self.span))
        return text

    def show(self, value: Value) -> str:
        return str(value)


Assessed = Number | Choice | Label
_SEGMENTS = {"C": 8, "T": 12, "L": 5, "S": 5}
# fmt: off
MEASURED: dict[str, Number | Code] = {
    "active_dorsiflexion_deg": Angle(
        _("Active dorsiflexion"),
        _("By goniometer, the patient's own lift. From neutral, toes up being positive."), -90, 90, 1, "°"),
    "stimulated_dorsiflexion_deg": Angle(
        _("Stimulated dorsiflexion"),
        _("By goniometer, with stimulation. From neutral, toes up being positive."), -90, 90, 1, "°"),
    "passive_dorsiflexion_deg": Angle(
        _("Passive dorsiflexion"), _("By goniometer, lifted by hand. From neutral, toes up being positive."),
        -90, 90, 1, "°"),
    "muscle_grade": Number(
        _("Muscle grade"), _("Of the dorsiflexors: 0 is no contraction, and 5 is normal strength."),
        0, 5, 1, whole=True),
    "ashworth": Code(
        _("Modified Ashworth"), _("Of the calf: 0 is no rise in tone, and 4 is rigid."),
        ("0", "1", "1+", "2", "3", "4")),
    "walk_10m_s": Number(
        _("10 m walk"), _("The time for 10 m. Leave it out if the patient cannot walk that far."),
        2, 900, 0.1, "s"),
    "pain": Number(_("Pain"), _("0 is none, and 10 the worst imaginable."), 0, 10, 1),
}
ADVERSE: dict[str, Choice] = {
    "adverse_event": Several(
        _("Adverse event"), _("Other than of the skin, which the notes have."),
        ("dysreflexia", "spasms", "pain", "dizziness", "fall", "injury", "other")),
    "adverse_severity": Choice(
        _("Severity"), _("Of the day's worst adverse event."),
        ("mild", "moderate", "severe", "serious")),
    "adverse_related": Choice(
        _("Caused by the therapy"), _("Of the day's worst adverse event."),
        ("unlikely", "possibly", "probably")),
}
# These are of the person, whatever the day and the leg.
OF_THE_PATIENT: dict[str, Assessed] = {
    GROUP: Label(_("Study group"), _("A code such as A or control, with nothing that identifies a person.")),
    "injury_level": Code(
        _("Injury level"), _("The neurological level."),
        tuple(f"{part}{n}" for part, count in _SEGMENTS.items() for n in range(1, count + 1))),
    "ais_grade": Code(_("AIS grade"), _("On the ASIA Impairment Scale."), tuple("ABCDE")),
}
ASSESSED: dict[str, Assessed] = {
    POINT: Choice(_("Time point"), _("A study's result is the change from baseline to end."), POINTS),
    **MEASURED, **ADVERSE, **OF_THE_PATIENT,
}
# fmt: on


def parse_readings(given: Mapping[str, Value]) -> dict[str, Value]:
    """All or none."""
    for key in given.keys() - ASSESSED.keys():
        close = difflib.get_close_matches(key, ASSESSED, 1)
        remedy = f"Did you mean {close[0]}?" if close else f"Give one of: {', '.join(ASSESSED)}."
        raise FootliftError(f"There is no assessment {key[:40]!r}.", remedy)
    parsed = {key: ASSESSED[key].parse(key, value) for key, value in given.items() if str(value).strip()}
    return dict.fromkeys(given, NOT_ASSESSED) | parsed


def better_way(key: str) -> str:
    return "lower" if key in ("ashworth", "walk_10m_s", "pain") else "higher"


def format_of(key: str) -> str:
    unit = declared.unit if isinstance(declared := MEASURED[key], Number) else ""
    return {"°": "{:.1f}°", "s": "{:.1f} s"}.get(unit, "{:g}")


def as_number(value: Value) -> float:
    """Of a measured reading. Ashworth's 1+ counts as 1.5."""
    return 1.5 if value == "1+" else float(value)
