"""Everything that was measured, as one list. Each instrument and task has measures of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from footlift.movements import MOVEMENTS
from footlift.settings.assessments import DETECTABLE_DEG, MEASURED, Angle, as_number, better_way
from footlift.settings.declarations import Number
from footlift.therapy.progress.conditions import Conditions, conditions_of, side_of
from footlift.therapy.progress.courses import FOLLOWED, INSTRUMENTS, Followed, day_of, followed_runs
from footlift.therapy.tasks import RANGE, TASKS
from footlift_lab.outcomes.cohort import Person

TYPED, DECODER = "clinician", "decoder"
WALK, WALK_M = "walk_10m_s", 10.0
_AID = {"without": "active", "with": "stimulated", "passive": "passive"}
_BY = {"sensor": "the foot's sensor", "markers": "markers", "table": "a table of angles"}
_GRADES = ("muscle_grade", "ashworth", "pain")
_UNITS = {"%}": "share", "°": "deg", " s": "s", "×": "ratio"}  # By the ending of a score's format.


@dataclass(frozen=True)
class Variable:
    name: str  # Fit for R and SPSS.
    label: str
    unit: str
    source: str
    meaning: str
    better: str = "higher"
    detectable_deg: tuple[float, float] | None = None
    is_grade: bool = False  # Its steps are not equal.

    @property
    def detectable(self) -> str:
        return "{:g} to {:g}°".format(*self.detectable_deg) if self.detectable_deg else ""


class Observation(NamedTuple):
    """One reading, or one movement's score in one recording."""

    variable: Variable
    side: str
    date: str
    value: float
    repetitions: tuple[float, ...] = ()
    recording: str = ""
    conditions: Conditions | None = None


def _typed(key: str) -> Variable:
    declared, is_angle = MEASURED[key], isinstance(MEASURED[key], Angle)
    return Variable(
        name=key,
        label=f"{declared.label}{', by goniometer' * is_angle}",
        unit="deg" if is_angle else (isinstance(declared, Number) and declared.unit) or "points",
        source="goniometer" if is_angle else TYPED,
        meaning=f"{declared.help}{' 1+ counts as 1.5.' * (key == 'ashworth')}",
        better=better_way(key),
        detectable_deg=DETECTABLE_DEG["goniometer"] if is_angle else None,
        is_grade=key in _GRADES,
    )


def _recorded(followed: Followed, movement: str, stimulated: bool) -> Variable:
    (task,), measure, (prefix, _, aid) = followed.tasks, followed.measure, followed.key.partition("_")
    title, task = TASKS[task].title, task.replace("-", "_")
    if source := INSTRUMENTS.get(prefix):
        taken = "best repetition" if (task, source) == (RANGE, "sensor") else "mean"
        return Variable(
            name=f"{task}_{source}_{_AID[aid]}_{movement}_deg",
            label=f"{_AID[aid].capitalize()} {movement}, by {_BY[source]} ({title})",
            unit="deg",
            source=source,
            meaning=f"From the foot's rest, and not from neutral. A run's {taken} counts.",
            detectable_deg=DETECTABLE_DEG["inclinometer"] if source == "sensor" else None,
        )
    return Variable(
        name=f"{task}_{followed.key}_{movement}{'_stim' * stimulated}",
        label=f"{measure.label}, {movement} ({title}{', with stimulation' * stimulated})",
        unit=next((unit for ending, unit in _UNITS.items() if measure.format.endswith(ending)), ""),
        source="emg" if followed.key == "above_rest" else DECODER,
        meaning=measure.meaning,
        better=measure.better,
    )


_SPEED = Variable("walk_speed_m_s", "Walking speed", "m/s", TYPED, "10 m, divided by the time for them.")
_TYPED = {key: _typed(key) for key in MEASURED}
_SCORED = [each for each in FOLLOWED if each.least is not None]


def in_order(variables: set[Variable]) -> list[Variable]:
    """Readings first, then the foot, then the signal."""
    typed = [_TYPED[key] for key in MEASURED]
    typed.insert(list(MEASURED).index(WALK) + 1, _SPEED)
    recorded = (_recorded(each, name, on) for each in _SCORED for name in MOVEMENTS for on in (False, True))
    ordered = dict.fromkeys([*typed, *sorted(recorded, key=lambda each: each.unit != "deg")])
    return [each for each in ordered if each in variables]


def observations(person: Person) -> Iterator[Observation]:
    for (date, side), values in person.notebook.assessments.items():
        for key in (key for key in MEASURED if key in values):
            yield Observation(_TYPED[key], side, date, as_number(values[key]))
        if WALK in values:
            yield Observation(_SPEED, side, date, WALK_M / float(values[WALK]))
    for followed in _SCORED:
        for summary, scores in followed_runs(followed, person.summaries):
            # A programme may be run with stimulation or without, and its scores are then two measures.
            stimulated = summary.start.task == "programme" and summary.pulses > 0
            when, conditions = (side_of(summary), day_of(summary)), conditions_of(summary, followed.parts)
            for movement, score in scores.items():
                yield Observation(
                    _recorded(followed, movement, stimulated), *when, *score, summary.name, conditions
                )
