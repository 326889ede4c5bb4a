"""The whole result, from which the page and the tables are written."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from footlift.settings.assessments import BASELINE, END, FOLLOW_UP, GROUP
from footlift.settings.patient import LEGS
from footlift_lab.outcomes.cohort import Cohort, Person
from footlift_lab.outcomes.dose import Attendance, Figures, attendances, course_figures
from footlift_lab.outcomes.observations import Observation, Variable, in_order, observations
from footlift_lab.outcomes.statistics import Estimate, between, paired
from footlift_lab.outcomes.time_points import Series, series_of


class Participant(NamedTuple):
    person: Person
    group: str  # Empty if none is given.
    observed: list[Observation]
    visits: list[Attendance]
    course: Figures

    @property
    def legs(self) -> str:
        sides = {each.side for each in self.visits} & LEGS.keys()
        return "both" if len(sides) > 1 else "".join(sides)


@dataclass(frozen=True)
class Result:
    """Of one measure."""

    variable: Variable
    series: dict[str, Series]  # By patient. Everyone has one, though it may be empty.
    groups: dict[str, list[str]]  # The patients of each.

    def changes(self, point: str = END, patients: Iterable[str] | None = None) -> dict[str, float]:
        found = {
            name: self.series[name].change(point) for name in (self.series if patients is None else patients)
        }
        return {name: change for name, change in found.items() if change is not None}

    def values(self, at: str, patients: Iterable[str]) -> list[float]:
        return [self.series[name].values[at] for name in patients]

    def left_out(self, point: str = END) -> dict[str, str]:
        return {name: each.why_not(point) for name, each in self.series.items() if each.change(point) is None}

    @cached_property
    def overall(self) -> dict[str, Estimate]:
        """By the time point that is compared with the baseline."""
        return {point: paired(list(self.changes(point).values())) for point in (END, FOLLOW_UP)}

    @cached_property
    def within(self) -> dict[str, Estimate]:
        """By group, from baseline to end."""
        return {group: paired(changes) for group, changes in self._by_group.items()}

    @cached_property
    def contrasts(self) -> dict[tuple[str, str], Estimate]:
        pairs = itertools.combinations(self._by_group.items(), 2)
        return {(one, other): between(first, second) for (one, first), (other, second) in pairs}

    @property
    def beyond_detectable(self) -> int | None:
        """How many gained more than the instrument's smallest detectable change, at its most cautious."""
        least_deg = self.variable.detectable_deg
        return sum(each > least_deg[1] for each in self.changes().values()) if least_deg else None

    @property
    def _by_group(self) -> dict[str, list[float]]:
        found = {group: list(self.changes(END, patients).values()) for group, patients in self.groups.items()}
        return {group: changes for group, changes in found.items() if changes}


@dataclass(frozen=True)
class Study:
    participants: list[Participant]
    groups: dict[str, list[str]]
    results: list[Result]
    warnings: list[str]


def study_of(cohort: Cohort) -> Study:
    participants, groups, spellings = [], defaultdict[str, list[str]](list), dict[str, str]()
    for person in cohort.people:
        typed = str(person.notebook.about.get(GROUP, ""))
        if group := spellings.setdefault(typed.casefold(), typed):
            groups[group].append(person.id)
        visits = attendances(person)
        participants.append(
            Participant(person, group, list(observations(person)), visits, course_figures(visits))
        )
    ordered = {name: groups[name] for name in sorted(groups, key=str.casefold)}
    results = [
        Result(variable, {each.person.id: _series(variable, each) for each in participants}, ordered)
        for variable in in_order({one.variable for each in participants for one in each.observed})
    ]
    warnings = cohort.warnings + _warnings(participants)
    if not any(each.overall[END].n for each in results):
        warnings.append(
            "No patient has a measure at both baseline and end, so no change can be worked out. Mark those "
            "visits on the unit, as with 'footlift ctl assess point=baseline --date 2026-12-31'."
        )
    return Study(participants, ordered, results, warnings)


def _series(variable: Variable, participant: Participant) -> Series:
    own = [each for each in participant.observed if each.variable.name == variable.name]
    return series_of(variable, own, participant.person.notebook)


def _warnings(participants: list[Participant]) -> list[str]:
    found = []
    for point in (BASELINE, END):
        if names := [
            each.person.id for each in participants if all(one.point != point for one in each.visits)
        ]:
            found.append(f"No visit is marked {point} for {', '.join(names)}.")
        for each in participants:
            for side in sorted({one.side for one in each.visits} & LEGS.keys()):
                if (days := each.person.notebook.days_marked(side, point))[1:]:
                    found.append(
                        f"{each.person.id} has {len(days)} visits marked {point} for the {side} leg: "
                        f"{', '.join(days)}. For each measure the latest counts."
                    )
    for each in participants:
        if days := sorted({one.date for one in each.visits if one.date > str(date.today())}):
            found.append(f"{each.person.id} has a visit after today: {', '.join(days)}. Check the date.")
    if any(each.group for each in participants) and (
        names := [each.person.id for each in participants if not each.group]
    ):
        found.append(f"No group is given for {', '.join(names)}, so they count only among all patients.")
    return found
