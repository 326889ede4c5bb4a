"""The study's page: the changes at a glance, who took part, each measure, and the methods."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median, stdev

from footlift.settings.assessments import ADVERSE, BASELINE, END, FOLLOW_UP
from footlift.settings.declarations import Value
from footlift_lab.outcomes.observations import DECODER, Variable
from footlift_lab.outcomes.plots import plot_result
from footlift_lab.outcomes.statistics import Estimate
from footlift_lab.outcomes.study import Participant, Result, Study
from footlift_lab.report.page import Block, Cell, Grid, Heading, Lines, Picture, counted, section

_STATISTICS = (
    "The patient is the sample. Each has one value for a measure and time point: a clinician's reading, or "
    "the mean of that day's runs, weighted by their repetitions. Where both legs have the change, their "
    "mean counts. A patient who lacks a visit is left out of that row only, and nothing is imputed.",
    "Changes from baseline are given with 95% intervals by Student's t, and tested by the paired t test and "
    "by Wilcoxon's signed-rank test. The effect size is Cohen's dz, the mean change over its standard "
    "deviation. Groups are compared by their changes, with Welch's t, the Mann-Whitney test and Hedges' g. "
    "With ties, the rank tests' p is by permutation: exact, or from 20,000 seeded draws if there are more. "
    "All tests are two-sided, and none is adjusted for the number of measures or pairs: name the primary "
    "outcome beforehand.",
    "Angles from a goniometer, the sensor, markers and tables are separate measures. The smallest "
    "detectable changes are those of one rater in 20 healthy people bearing weight (Int J Sports Phys Ther "
    "2012, 7:279). The inclinometer's stands in for the sensor, whose own has not been measured.",
)
_PICTURE = (
    "Left, a line for each patient; hollow marks are left out. Right, their changes, and the mean with its "
    "95% interval."
)
_SIGNS = {"deg": "°", "share": "%", "ratio": "×", "s": "\xa0s", "m/s": "\xa0m/s"}


def sections(study: Study, tables: Sequence[str]) -> Iterator[bytes]:
    changed = [each for each in study.results if each.overall[END].n or each.overall[FOLLOW_UP].n]
    yield section("Change from baseline to end", _summary(study, changed))
    yield section("Patients and dose", _patients(study.participants))
    for title, decoded in (("Each measure", False), ("Scores of the decoded signal", True)):
        if own := [each for each in changed if (each.variable.source == DECODER) == decoded]:
            caveat = ["These describe the decoded signal, not the foot. Only like conditions are compared."]
            yield section(
                title,
                [Lines(caveat * decoded, "small"), *(block for each in own for block in _measure(each))],
            )
    files = f"Beside this page are {', '.join(tables)}."
    yield section("Methods", [Lines([*_therapy(study.participants), *_STATISTICS]), Lines([files], "small")])


def headline(result: Result) -> str:
    variable, found = result.variable, result.overall[END]
    interval = f", 95% CI {_interval(variable, found)}" if found.low is not None else ""
    change = _shown(variable, found.mean, "+") or "no change can be worked out"
    without = f" Left out: {_by_reason(left_out)}" if (left_out := result.left_out()) else ""
    return f"{variable.label}: {change}{interval}, n = {found.n}.{without}".replace("\xa0", " ").replace(
        "−", "-"
    )


def _shown(variable: Variable, value: float | None, sign: str = "", unit: bool = True) -> str:
    if value is None:
        return ""
    digits = {"share": 0, "deg": 1, "ratio": 1}.get(variable.unit, 2)
    number = f"{value * (100 if variable.unit == 'share' else 1):{sign}.{digits}f}".replace("-", "−")
    return number + _SIGNS.get(variable.unit, "") * unit


def _interval(variable: Variable, found: Estimate) -> str:
    ends = (_shown(variable, each, "+", unit=False) for each in (found.low, found.high))
    return "" if found.low is None else "\xa0to\xa0".join(ends)


def _p(p: float | None) -> str:
    return "" if p is None else "<\xa00.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def _tested(variable: Variable, found: Estimate) -> list[str]:
    effect = "" if found.effect is None else f"{found.effect:z.2f}".replace("-", "−")
    return [
        _shown(variable, found.mean, "+"),
        _interval(variable, found),
        _p(found.p_t),
        _p(found.p_ranks),
        effect,
    ]


def _row(result: Result, point: str, found: Estimate, patients: Sequence[str] | None = None) -> list[str]:
    variable, cells = result.variable, [str(found.n)]
    for values in (result.values(at, result.changes(point, patients)) for at in (BASELINE, point)):
        spread = f"\xa0({_shown(variable, stdev(values), unit=False)})" if values[1:] else ""
        cells.append(_shown(variable, fmean(values)) + spread)
    return cells + _tested(variable, found)


def _header(first: str, later: str) -> list[str]:
    return [first, "n", "Baseline", later, "Change", "95% CI", "p,\xa0t\xa0test", "p,\xa0Wilcoxon", "dz"]


def _summary(study: Study, changed: list[Result]) -> list[Block]:
    people = [each.person for each in study.participants]
    groups = ", ".join(f"{name} ({len(patients)})" for name, patients in study.groups.items())
    complete = {name for each in changed for name in each.changes()}
    count = (
        f"{counted(len(people), 'patient')}, of whom {len(complete)} can be compared from baseline to end."
    )
    simulated = sum(each.is_simulated for each in people)
    whose = "All patients'" if simulated == len(people) else f"{simulated} of the patients'"
    attention = [f"{whose} data is from a simulated unit."] * bool(simulated) + study.warnings
    rows: list[list[str | Cell]] = [
        [Cell(each.variable.label, link=each.variable.name), *_row(each, END, each.overall[END])]
        for each in changed
        if each.overall[END].n
    ]
    contrasts = [
        [
            each.variable.label,
            " − ".join(pair),
            " and ".join(str(each.within[name].n) for name in pair),
            *_tested(each.variable, found),
        ]
        for each in changed
        for pair, found in each.contrasts.items()
    ]
    against = ["Measure", "Groups", "n", "Difference", "95% CI", "p,\xa0Welch", "p,\xa0Mann-Whitney", "g"]
    unpaired = [
        f"{each.variable.label}: no change can be worked out. {_by_reason(each.left_out())}"
        for each in study.results
        if not each.overall[END].n
    ]
    return [
        Lines([count + f" Groups: {groups}." * bool(groups)]),
        Lines(attention, "attention"),
        Grid(
            "All patients. Baseline and end are means, with their standard deviations.",
            _header("Measure", "End"),
            rows,
            "figures",
        ),
        Grid("Between groups: the difference in their mean changes.", against, contrasts, "figures"),
        Lines(unpaired, "small"),
    ]


def _by_reason(reasons: Mapping[str, str]) -> str:
    names: dict[str, list[str]] = defaultdict(list)
    for name, why in reasons.items():
        names[why].append(name)
    return " ".join(f"{', '.join(own)}: {why}." for why, own in names.items())


def _measure(result: Result) -> list[Block]:
    variable, end, later = result.variable, result.overall[END], result.overall[FOLLOW_UP]
    rows = [["All, at the end", *_row(result, END, end)]] if end.n else []
    for name, found in result.within.items() if len(result.within) > 1 else ():
        rows.append([f"Group {name}, at the end", *_row(result, END, found, result.groups[name])])
    lines = [f"Left out. {_by_reason(left_out)}"] if (left_out := result.left_out()) else []
    notes = {"All": end.note, "At follow-up": later.note}
    notes |= {f"Group {name}": each.note for name, each in result.within.items() if len(result.within) > 1}
    if later.n:
        rows.append(["All, at follow-up", *_row(result, FOLLOW_UP, later)])
    followed = any(FOLLOW_UP in (*each.values, *each.lacking) for each in result.series.values())
    if followed and (gone := result.left_out(FOLLOW_UP)):
        lines.append(f"Left out at follow-up. {_by_reason(gone)}")
    lines.append(
        _by_reason({name: "; ".join(each.remarks) for name, each in result.series.items() if each.remarks})
    )
    band = ""
    if variable.detectable and end.n:
        band = " The band is the smallest detectable change."
        lines.append(
            f"{result.beyond_detectable} of {end.n} gained more than the smallest detectable change, "
            f"which is {variable.detectable}."
        )
    if variable.is_grade and end.n:
        middle = _shown(variable, median(result.changes().values()), "+")
        lines.append(
            f"A grade's steps are not equal, so prefer Wilcoxon's test and the median change, {middle}."
        )
    return [
        Heading(variable.label, variable.name),
        Lines([f"{variable.meaning} {variable.better.capitalize()} is better."], "small"),
        Picture(_PICTURE + band, plot_result(result)),
        Grid("", _header("", "Later"), rows, "figures"),
        Lines(
            list(
                filter(
                    None,
                    [
                        *lines,
                        _by_reason({row: note.removesuffix(".") for row, note in notes.items() if note}),
                    ],
                )
            ),
            "small",
        ),
    ]


def _number(value: Value | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{round(value, 1):g}"


def _span(participants: Sequence[Participant], key: str) -> str:
    """Of a figure that has a lowest and a highest, where `key` has a place for min or max."""
    known = [each.course[key.format(end)] for each in participants for end in ("min", "max")]
    numbers = sorted(float(each) for each in known if each is not None)
    return "\xa0to\xa0".join(dict.fromkeys(map(_number, numbers[:1] + numbers[-1:])))


def _patients(participants: Sequence[Participant]) -> list[Block]:
    columns: dict[str, list[str]] = defaultdict(list)
    totals = {"Days": "course_days", "Visits": "visits", "Stimulated, min": "stimulated_min"}
    spans = {
        "Highest current, mA": "peak_current_{}_ma",
        "Rate, Hz": "rate_{}_hz",
        "Pulse width, µs": "pulse_width_{}_us",
    }
    for each in participants:
        about = each.person.notebook.about
        cells = {"Patient": each.person.id, "Group": each.group, "Leg": each.legs}
        cells |= {"Level": str(about.get("injury_level", "")), "AIS": str(about.get("ais_grade", ""))}
        cells |= {title: _number(each.course[key]) for title, key in totals.items()}
        cells |= {title: _span([each], key) for title, key in spans.items()}
        for title, cell in (cells | {"Models": _number(each.course["models"])}).items():
            columns[title].append(cell)
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    events = [
        [each.person.id, visit.date, visit.side, ", ".join(filter(None, what)), *more]
        for each in participants
        for visit in each.visits
        for event, *more in [[str(visit.adverse.get(key, "")).replace(",", ", ") for key in ADVERSE]]
        if any(what := ["skin not fine" * visit.sore, event or "not named" * bool(visit.adverse)])
    ]
    header = ["Patient", "Date", "Leg", "Event", "Severity", "Caused by the therapy"]
    return [
        Grid(
            "From baseline to end, or to the last visit.",
            list(filled),
            list(zip(*filled.values(), strict=True)),
            "figures",
        ),
        Heading("Adverse events"),
        Grid("", header, events, "words") if events else Lines(["None was entered."]),
    ]


def _therapy(participants: Sequence[Participant]) -> list[str]:
    if not (treated := [each for each in participants if each.course["stimulated_min"]]):
        return ["No stimulation is recorded in these folders, so the dose is not known."]

    def middle(key: str) -> str:
        values = [float(each.course[key] or 0) for each in treated]
        return f"{_number(median(values))} (range {_number(min(values))} to {_number(max(values))})"

    rate, width = _span(treated, "rate_{}_hz"), _span(treated, "pulse_width_{}_us")
    settings = [f"The rate was {rate}\xa0Hz."] * bool(rate)
    settings.append(f"The pulse width was {width} µs." if width else "The pulse width was not recorded.")
    settings.append(f"A visit's highest current was {_span(treated, 'peak_current_{}_ma')} mA.")
    if dial := [each.person.id for each in treated if each.course["by_dial"]]:
        settings.append(
            f"For {', '.join(dial)} a dial set the current, so the figure may not be the true one."
        )
    return [
        f"{counted(len(treated), 'patient')} had stimulation. The median was {middle('stimulated_visits')} "
        f"visits, and {middle('stimulated_min')} minutes in all. {' '.join(settings)}"
    ]
