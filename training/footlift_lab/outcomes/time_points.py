"""One value for each patient, measure and time point. A change is within one leg and one instrument."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from footlift.settings.assessments import BASELINE, END, FOLLOW_UP, POINTS
from footlift.settings.patient import NO_SIDE
from footlift.store.patients.notes import Notebook
from footlift.therapy.progress.conditions import changes
from footlift_lab.outcomes.observations import DECODER, Observation, Variable

_DECIMALS = 9  # So that 0.3 - 0.1 ties with 0.2.


class Day(NamedTuple):
    date: str
    observations: list[Observation]

    @property
    def value(self) -> float:
        """A run that was cut short has fewer repetitions, and weighs less."""
        weights = [len(each.repetitions) or 1 for each in self.observations]
        return fmean([each.value for each in self.observations], weights)


@dataclass
class Series:
    """One patient's values of one measure."""

    values: dict[str, float] = field(default_factory=dict)  # By time point.
    sides: list[str] = field(default_factory=list)
    used: set[tuple[str, str]] = field(default_factory=set)  # The dates and sides behind the values.
    lacking: dict[str, str] = field(default_factory=dict)  # Why a time point has no value.
    remarks: list[str] = field(default_factory=list)

    def change(self, point: str) -> float | None:
        if BASELINE in self.values and point in self.values:
            return round(self.values[point] - self.values[BASELINE], _DECIMALS)
        return None

    def why_not(self, point: str) -> str:
        missing = [each for each in (BASELINE, point) if each not in self.values]
        reasons = [self.lacking[each] for each in missing if each in self.lacking]
        return "; ".join(reasons) or f"missing at {' and '.join(missing)}"


def series_of(variable: Variable, observed: Sequence[Observation], notebook: Notebook) -> Series:
    """Of two legs the mean is taken, if both have the change. Otherwise it is the one that has."""
    days: dict[str, dict[str, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    for each in observed:
        days[each.side][each.date].append(each)
    if days.keys() == {NO_SIDE}:
        return Series(lacking=dict.fromkeys([BASELINE], "recorded with no leg chosen"))
    legs = {side: _leg(variable, side, days[side], notebook) for side in sorted(days.keys() - {NO_SIDE})}
    best = max(map(_completeness, legs.values()), default=())
    chosen = [leg for leg in legs.values() if _completeness(leg) == best]
    joint = Series(sides=[side for leg in chosen for side in leg.sides])
    for point in POINTS:
        if known := [leg.values[point] for leg in chosen if point in leg.values]:
            if len(known) == len(chosen):
                joint.values[point] = fmean(known)
                joint.used |= {place for leg in chosen for place in leg.used if _is(place, point, notebook)}
            else:
                joint.lacking[point] = f"{point} of one leg only"
    for leg in chosen:
        joint.lacking |= leg.lacking
        joint.remarks += [each for each in leg.remarks if each not in joint.remarks]
    if len(legs) > 1 and BASELINE in joint.values and len(joint.values) > 1:
        one = f"only the {joint.sides[0]} leg counts, since the other lacks a visit"
        joint.remarks.append("the mean of both legs counts" if chosen[1:] else one)
    return joint


def _is(place: tuple[str, str], point: str, notebook: Notebook) -> bool:
    return place[0] in notebook.days_marked(place[1], point)


def _completeness(leg: Series) -> tuple[bool, ...]:
    has_change = leg.change(END) is not None
    return (
        has_change,
        has_change or leg.change(FOLLOW_UP) is not None,
        BASELINE in leg.values,
        bool(leg.values),
    )


def _leg(variable: Variable, side: str, days: dict[str, list[Observation]], notebook: Notebook) -> Series:
    leg, chosen = Series(sides=[side]), dict[str, Day]()
    for point in POINTS:
        if dates := [date for date in notebook.days_marked(side, point) if date in days]:
            chosen[point] = Day(dates[-1], days[dates[-1]])
            if dates[1:]:
                leg.remarks.append(
                    f"{len(dates)} visits are marked {point}, and the latest counts ({dates[-1]})"
                )
    first = chosen.get(BASELINE)
    for point, day in chosen.items():
        changed = _changed(first, day) if first and point != BASELINE else ""
        if first and day.date < first.date:
            leg.lacking[point] = f"{point} on {day.date} is before baseline on {first.date}"
        elif changed and variable.source == DECODER:  # The score would measure the change of conditions.
            leg.lacking[point] = f"{changed} changed before the {point}"
        else:
            leg.values[point] = day.value
            leg.used.add((day.date, side))
            if changed:
                leg.remarks.append(f"{changed} changed before the {point}")
    return leg


def _changed(first: Day, later: Day) -> str:
    pairs = ((one.conditions, other.conditions) for one in first.observations for other in later.observations)
    names = list(
        {each.name.lower(): None for one, other in pairs for each in changes(one or {}, other or {})}
    )
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
