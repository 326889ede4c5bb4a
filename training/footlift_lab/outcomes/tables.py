"""The tables for R, SPSS and pandas. Each column is declared once, and the codebook is made from that."""

from collections.abc import Iterator, Mapping
from statistics import fmean, median
from typing import NamedTuple

from footlift.settings.assessments import ADVERSE, BASELINE, END, FOLLOW_UP, OF_THE_PATIENT, POINTS
from footlift.spreadsheet import Cell, encode_csv
from footlift_lab.outcomes.dose import given_figures
from footlift_lab.outcomes.statistics import Estimate
from footlift_lab.outcomes.study import Result, Study

NAMES = ("changes", "groups", "wide", "long", "visits", "codebook")
Row = Mapping[str, Cell]


class Column(NamedTuple):
    meaning: str
    unit: str = ""


Columns = dict[str, Column]
_OWN = "as the measure"
_WHO = {"patient": Column("The pseudonymous ID."), "group": Column("The study group.")}
_WHEN = {
    "leg": Column("left, right, or unset if none was chosen."),
    "date": Column("By the unit's clock, or as entered.", "YYYY-MM-DD"),
    "point": Column("baseline, end or follow-up, if the visit is marked."),
}
_WHAT = {
    "measure": Column("Its row in this codebook says what it is."),
    "source": Column("goniometer, clinician, sensor, markers, table, emg or decoder."),
    "unit": Column("Of the measure. A share runs from 0 to 1."),
}
_PAIRED = {
    "n": Column("Patients with a value at both time points."),
    "mean_change": Column("The mean of their changes.", _OWN),
    "sd_change": Column("The standard deviation of their changes.", _OWN),
    "ci_low": Column("The lower end of the 95% interval, by Student's t.", _OWN),
    "ci_high": Column("Its upper end.", _OWN),
    "p_t": Column("Two-sided, by the paired t test."),
    "p_wilcoxon": Column("Two-sided, by Wilcoxon's signed-rank test, without those who did not change."),
    "cohens_dz": Column("The mean change over its standard deviation."),
    "note": Column("Why a figure is empty, or what to bear in mind."),
}
_CONTRAST = {
    "n": Column("Patients of both groups with a value at baseline and at the end."),
    "difference": Column("The mean change of group, less that of against.", _OWN),
    "sd_pooled": Column("The pooled standard deviation of the changes.", _OWN),
    "ci_low": Column("The lower end of the difference's 95% interval, by Welch's t.", _OWN),
    "ci_high": Column("Its upper end.", _OWN),
    "p_welch": Column("Two-sided, and not adjusted for the number of pairs."),
    "p_mann_whitney": Column("Likewise."),
    "hedges_g": Column("The difference over the pooled standard deviation, corrected for small groups."),
    "note": _PAIRED["note"],
}
_GIVEN = {
    "repetitions": Column("Done in programmes. Empty, like all of the dose, if there is no recording."),
    "stimulated_min": Column("All muscles together, with the comfort calibration.", "min"),
    "peak_current_min_ma": Column("The lowest of the visits' highest currents.", "mA"),
    "peak_current_max_ma": Column("The highest current, comfort calibration included.", "mA"),
    "rate_min_hz": Column("The lowest pulse rate with which a stimulated task began.", "Hz"),
    "rate_max_hz": Column("The highest.", "Hz"),
    "pulse_width_min_us": Column(
        "The shortest phase, as set in unit.toml. Recorded from release 3 on.", "us"
    ),
    "pulse_width_max_us": Column("The longest.", "us"),
    "mode": Column("bursts or hold."),
    "by_dial": Column("1 if a current was set on the stimulator's dial, so that the unit could not know it."),
    "models": Column("How many different models were used."),
}
_COURSE = {
    "course_days": Column("From baseline to end.", "days"),
    "visits": Column(
        "Days attended from baseline to end. The dose is over these; all, if they are not marked."
    ),
    "stimulated_visits": Column("Those with stimulation."),
    **_GIVEN,
    "skin_problems": Column("Visits at which the skin was not fine, at any time."),
    "adverse_events": Column("Days with another adverse event, at any time."),
}
_AT = {BASELINE: "baseline", END: "end", FOLLOW_UP: "followup"}
_CHANGE = {END: "change", FOLLOW_UP: "change_fu"}


def encode_tables(study: Study) -> list[bytes]:
    """In the order of NAMES."""
    tables = {"changes": _changes(study), "groups": _groups(study), "wide": _wide(study)}
    tables |= {"long": _long(study), "visits": _visits(study)}
    codebook: list[list[Cell]] = [["table", "variable", "unit", "meaning"]]
    for each in (result.variable for result in study.results):
        codebook.append(
            [
                "measure",
                each.name,
                each.unit,
                f"{each.label}. {each.meaning} {each.better.capitalize()} is better.",
            ]
        )
    for table, (columns, _) in tables.items():
        codebook += [[table, name, column.unit, column.meaning] for name, column in columns.items()]
    return [*(_encoded(*table) for table in tables.values()), encode_csv(codebook)]


def _encoded(columns: Columns, rows: Iterator[Row]) -> bytes:
    header: list[Cell] = list(columns)
    return encode_csv([header, *([row.get(name) for name in columns] for row in rows)])


def _figures(columns: Columns, found: Estimate, prefix: str = "") -> dict[str, Cell]:
    figures = found.n, found.mean, found.sd, found.low, found.high, found.p_t, found.p_ranks, found.effect
    return {prefix + name: value for name, value in zip(columns, (*figures, found.note), strict=True)}


def _what(result: Result) -> dict[str, Cell]:
    return {"measure": result.variable.name, "source": result.variable.source, "unit": result.variable.unit}


def _changes(study: Study) -> tuple[Columns, Iterator[Row]]:
    columns = _WHAT | _PAIRED | {
        "median_change": Column("The median of the changes.", _OWN),
        "mean_baseline": Column("Of the same patients.", _OWN),
        "mean_end": Column("Likewise.", _OWN),
        "detectable_deg": Column("The instrument's smallest detectable change, at its most cautious.", "deg"),
        "n_beyond_detectable": Column("Patients who gained more than that."),
        "left_out": Column("Patients who are not in this row, and why."),
    }  # fmt: skip
    later = {
        name: Column(f"As {name}, from baseline to follow-up.", each.unit) for name, each in _PAIRED.items()
    }
    columns |= {f"followup_{name}": each for name, each in later.items()}

    def row(result: Result) -> Row:
        changes, least_deg = result.changes(), result.variable.detectable_deg
        return {
            **_what(result),
            **_figures(_PAIRED, result.overall[END]),
            **{f"mean_{at}": fmean(result.values(at, changes)) for at in (BASELINE, END) if changes},
            "median_change": median(changes.values()) if changes else None,
            "detectable_deg": least_deg[1] if least_deg else None,
            "n_beyond_detectable": result.beyond_detectable,
            "left_out": " | ".join(f"{name}: {why}" for name, why in result.left_out().items()),
            **_figures(_PAIRED, result.overall[FOLLOW_UP], "followup_"),
        }

    return columns, map(row, study.results)


def _groups(study: Study) -> tuple[Columns, Iterator[Row]]:
    columns = _WHAT | {"group": Column("One group."), "against": Column("The other.")}
    for role in ("group", "against"):
        columns[f"n_{role}"] = Column(f"Patients in {role}.")
        columns[f"mean_change_{role}"] = Column("Theirs, from baseline to end.", _OWN)

    def row(result: Result, pair: tuple[str, str]) -> Row:
        found = _what(result) | _figures(_CONTRAST, result.contrasts[pair])
        for role, name in zip(("group", "against"), pair, strict=True):
            own = result.within[name]
            found |= {role: name, f"n_{role}": own.n, f"mean_change_{role}": own.mean}
        return found

    return columns | _CONTRAST, (row(result, pair) for result in study.results for pair in result.contrasts)


def _wide(study: Study) -> tuple[Columns, Iterator[Row]]:
    columns = {key: Column(f"{each.label}. {each.help}") for key, each in OF_THE_PATIENT.items()}
    columns = _WHO | columns | _WHO | {"legs": Column("left, right or both.")}
    columns |= {"simulated": Column("1 if anything of theirs is from a simulated unit.")} | _COURSE
    for each in (result.variable for result in study.results):
        columns |= {
            f"{each.name}_{end}": Column(f"{each.label}, at {at}.", each.unit) for at, end in _AT.items()
        }
        for at, end in _CHANGE.items():
            columns[f"{each.name}_{end}"] = Column(f"{each.label}: {at} less baseline.", each.unit)

    def rows() -> Iterator[Row]:
        for each in study.participants:
            name = each.person.id
            row: dict[str, Cell] = {
                **each.person.notebook.about,
                **each.course,
                "patient": name,
                "group": each.group,
            }
            row |= {"legs": each.legs, "simulated": int(each.person.is_simulated)}
            for result in study.results:
                measure, series = result.variable.name, result.series[name]
                row |= {f"{measure}_{end}": series.values.get(at) for at, end in _AT.items()}
                row |= {f"{measure}_{end}": series.change(at) for at, end in _CHANGE.items()}
            yield row

    return columns, rows()


def _long(study: Study) -> tuple[Columns, Iterator[Row]]:
    columns = _WHO | _WHEN | _WHAT | {
        "recording": Column("Empty for a clinician's reading."),
        "repetition": Column("Counted from 1 within the recording and measure. Empty where there are none."),
        "value": Column("As measured.", _OWN),
        "score": Column("Its recording's, as the unit shows it. Most are the repetitions' mean.", _OWN),
        "used": Column("1 if it is behind one of the patient's values in the wide table."),
    }  # fmt: skip
    results = {each.variable.name: each for each in study.results}

    def rows() -> Iterator[Row]:
        for each in study.participants:
            name, notebook = each.person.id, each.person.notebook
            for one in sorted(each.observed, key=lambda one: (one.date, one.side)):
                result = results[one.variable.name]
                point = next((at for at in POINTS if one.date in notebook.days_marked(one.side, at)), "")
                row = _what(result) | {"patient": name, "group": each.group, "recording": one.recording}
                row |= {"score": one.value}
                row |= {"leg": one.side, "date": one.date, "point": point}
                row |= {"used": int((one.date, one.side) in result.series[name].used)}
                numbered: dict[int | None, float] = dict(enumerate(one.repetitions, 1))
                for number, value in (numbered or {None: one.value}).items():
                    yield row | {"repetition": number, "value": value}

    return columns, rows()


def _visits(study: Study) -> tuple[Columns, Iterator[Row]]:
    columns = _WHO | _WHEN | _GIVEN | {"skin_problem": Column("1 if the skin was not fine, before or after.")}
    columns |= {key: Column(f"{each.label}: {each.span}. {each.help}") for key, each in ADVERSE.items()}
    rows: Iterator[Row] = (
        {
            "patient": each.person.id,
            "group": each.group,
            "leg": visit.side,
            "date": visit.date,
            "point": visit.point,
        }
        | {**given_figures([visit]), **visit.adverse, "skin_problem": int(visit.sore)}
        for each in study.participants
        for visit in each.visits
    )
    return columns, rows
