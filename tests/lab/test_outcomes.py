"""From a unit to a study's result. The patient is the sample, and every figure is SciPy's."""

import csv
import re
import shutil
from datetime import date

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.patients.notes import Notebook, Reading
from footlift.store.patients.readings import assess
from footlift_lab.kinematics.result import Motion, Repetition
from footlift_lab.outcomes.cohort import Cohort, Person
from footlift_lab.outcomes.statistics import between, paired
from footlift_lab.outcomes.study import study_of
from tests.support import cohort
from tests.support.course import day, run, store
from tests.support.workstation import lab

ACTIVE = "active_dorsiflexion_deg"


class Outcomes:
    def __init__(self, out, *folders):
        self.said, self._out = lab("outcomes", *folders, "--out", out / "study.html"), out
        self.page = (out / "study.html").read_text()
        self.changes = {row["measure"]: row for row in self.table("changes")}

    def table(self, name):
        return list(csv.DictReader((self._out / f"study-{name}.csv").read_text().splitlines()))

    def figures(self, measure=ACTIVE, names="n mean_change ci_low ci_high"):
        return [float(cell) if (cell := self.changes[measure][name]) else None for name in names.split()]


def enter(root, patient, visit, side="left", **values):
    root.mkdir(parents=True, exist_ok=True)
    values = {key.replace("deg", ACTIVE): value for key, value in values.items()}
    assess(DataFolder(root), patient, day(visit), side, values, {}, simulated=False)


def course(root, patient, before, after, side="left", **more):
    enter(root, patient, 1, side, point="baseline", deg=before, **more)
    enter(root, patient, 29, side, point="end", deg=after)


@pytest.mark.slow
def test_a_cohort_goes_from_the_unit_to_its_result_with_one_pull(tmp_path):
    found = Outcomes(tmp_path, cohort.pulled(tmp_path, recorded=["P04"]))
    assert found.figures("range_sensor_active_dorsiflexion_deg")[:2] == pytest.approx([1, 8], abs=0.5)
    assert "P04: model changed" in found.changes["programme_in_target_dorsiflexion_stim"]["left_out"]
    gains = {name: each.gain_deg for name, each in cohort.COHORT.items() if each.gain_deg is not None}
    test = stats.ttest_1samp(changes := list(gains.values()), 0)
    expected = 7, np.mean(changes), *test.confidence_interval(), test.pvalue, stats.wilcoxon(changes).pvalue
    assert found.figures(names="n mean_change ci_low ci_high p_t p_wilcoxon") == pytest.approx(expected)
    assert found.figures(names="cohens_dz n_beyond_detectable") == pytest.approx([test.statistic / 7**0.5, 3])
    assert (found.changes[ACTIVE]["left_out"], found.changes["walk_10m_s"]["n"]) == (
        "P07: missing at end",
        "3",
    )
    welch, groups = stats.ttest_ind(changes[:4], changes[4:], equal_var=False), found.table("groups")[0]
    figures = [float(groups[name]) for name in ("ci_low", "ci_high", "p_welch")]
    assert figures == pytest.approx([*welch.confidence_interval(), welch.pvalue])
    first, *others = sorted(found.table("wide"), key=lambda row: row["patient"] != "P04")
    given = [
        first[name] for name in ("rate_max_hz", "pulse_width_max_us", "stimulated_visits", "course_days")
    ]
    assert (given, len(others), others[0]["stimulated_min"]) == (["35", "300", "2", "28"], 7, "")
    for words in ("from a simulated unit", "spasms, pain", "The pulse width was 300 µs."):
        assert words in found.page
    explained = {(row["table"], row["variable"]) for row in found.table("codebook")}
    for table in ("changes", "groups", "wide", "long", "visits"):
        assert {(table, name) for name in found.table(table)[0]} <= explained
    assert all(re.fullmatch(r"[a-z]\w{0,63}", name) for _, name in explained)


def test_of_a_thousand_cohorts_with_no_gain_about_one_in_twenty_is_significant():
    """Every patient has two legs that change alike. Counted as two samples, they would give 17%."""
    random, found = np.random.default_rng(0), []
    for _ in range(1000):
        people = []
        for number, values in enumerate(random.normal(random.normal(-10, 5, (8, 1)), 3, (8, 2)).tolist()):
            readings = [
                Reading(day(visit), side, key, value, day(1))
                for visit, point, deg in zip((1, 29), ("baseline", "end"), values, strict=True)
                for side in ("left", "right")
                for key, value in (("point", point), (ACTIVE, deg))
            ]
            people.append(Person(f"P{number}", Notebook(patient="P").with_readings(readings), []))
        estimate = study_of(Cohort(people, [])).results[0].overall["end"]
        found.append((estimate.p_t < 0.05, estimate.p_ranks < 0.05, not estimate.low < 0 < estimate.high))
    assert np.mean(found, axis=0) == pytest.approx([0.05, 0.039, 0.05], abs=0.02)


def test_one_patient_and_equal_changes_give_what_they_can(tmp_path):
    course(tmp_path / "unit", "P1", -10.1, -5)
    assert Outcomes(tmp_path, tmp_path / "unit").figures() == [1, 5.1, None, None]
    course(tmp_path / "unit", "P2", 0.2, 5.3)
    found = Outcomes(tmp_path, tmp_path / "unit")
    assert found.figures(names="n ci_low ci_high p_t cohens_dz") == [2, 5.1, 5.1, None, None]
    assert "All changes are equal" in found.page and "simulated" not in found.page
    assert between([1, 1], [1, 1]).p_t is between([1], [2, 3]).low is None


def test_two_legs_are_one_sample_and_are_never_crossed(tmp_path):
    unit = tmp_path / "unit"
    course(unit, "both", -10, -8)
    enter(unit, "both", 1, "right", deg=0)  # The day's mark holds for this leg too.
    enter(unit, "both", 29, "right", deg=6)
    course(unit, "one", -10, -2)
    enter(unit, "one", 1, "right", deg=20)
    enter(unit, "crossed", 1, point="baseline", deg=-20)
    enter(unit, "crossed", 29, "right", point="end", deg=20)
    found = Outcomes(tmp_path, unit)
    assert [row[f"{ACTIVE}_change"] for row in found.table("wide")] == ["4", "", "8"]
    assert (found.figures()[:2], found.changes[ACTIVE]["left_out"]) == ([2, 6], "crossed: missing at end")
    assert "both: the mean of both legs counts. one: only the left leg counts" in found.page


def test_of_two_baselines_the_latest_counts_and_an_end_before_it_does_not(tmp_path):
    course(unit := tmp_path / "unit", "P1", -10, -2, pain=5)
    enter(unit, "P1", 3, point="baseline", deg=-8)
    enter(unit, "P1", 29, pain=1)
    course(unit, "P2", 0, 9)
    enter(unit, "P2", 30, point="baseline", deg=1)
    found = Outcomes(tmp_path, unit)
    assert (found.figures()[:2], found.figures("pain")[:2]) == ([1, 6], [1, -4])
    assert (
        "P1 has 2 visits marked baseline for the left leg" in found.said
        and "is before baseline" in found.said
    )


def test_copies_count_once_and_a_correction_wins_over_an_old_copy(tmp_path):
    course(bed1 := tmp_path / "lab/bed1", "P1", -10, 50)
    shutil.copytree(bed1, tmp_path / "old")
    shutil.copytree(bed1, bed1 / "replaced/then")
    enter(bed1, "P1", 29, deg=-5)
    enter(bed1, "P2", 1, point="baseline", deg=0)
    enter(tmp_path / "lab/bed2", "p2", 29, point="end", deg=7)
    found = Outcomes(tmp_path, tmp_path / "lab", bed1, bed1 / "../bed1")
    assert found.figures()[:2] == [2, 6] and "disagree" not in found.said and "on 2 units" in found.said
    found = Outcomes(tmp_path, tmp_path / "lab", tmp_path / "old")
    assert found.figures()[:2] == [2, 6] and "disagree on 1 reading of P1" in found.said


def filmed(root, summary, deg, source="markers"):
    holds = [Repetition("dorsiflexion", 0, 1, False, deg, None, None)]
    motion = Motion(
        markers="take.csv", source=source, recording=summary.name, patient="P1", offset_s=0, remarks=[],
        repetitions=holds, unaffected_r=None, times_s=[0], angle_deg=[0], unaffected_deg=None,
    )  # fmt: skip
    (root / f"{source}{deg}.kinematics.json").write_bytes(msgspec.json.encode(motion))


def test_instruments_are_never_mixed_and_a_new_model_bars_only_the_decoded_scores(tmp_path):
    course(unit := tmp_path / "unit", "P1", -10, -5)
    runs = [run(1, [1, 2, 3], "sustained", "foot_without"), run(1, [6], "sustained", "foot_without")]
    runs += [
        run(29, [9, 11], "sustained", "foot_without", model="b"),
        run(9, [50], "sustained", "foot_without"),
    ]
    store(
        DataFolder(unit), [*runs, run(1, [0.3]), run(29, [0.8], model="b"), replace(runs[0], ending="Stop")]
    )
    filmed(unit, runs[0], 2)
    filmed(unit, runs[2], 12, "table")
    found, name = Outcomes(tmp_path, unit), "sustained_{}_active_dorsiflexion_deg".format
    assert [found.figures(name(each))[:2] for each in ("sensor", "markers", "table")] == [
        [1, 7],
        *[[0, None]] * 2,
    ]
    assert (
        found.changes["target_in_zone_partial_dorsiflexion"]["left_out"] == "P1: model changed before the end"
    )
    rows = [row for row in found.table("long") if row["measure"] == name("sensor")]
    assert [row["value"] for row in rows if row["used"] == "1"] == ["1", "2", "3", "6", "9", "11"]
    assert (rows[4]["date"], rows[4]["leg"], rows[4]["used"]) == (str(date(2030, 1, 9)), "left", "0")


def test_a_group_stays_text(tmp_path):
    course(unit := tmp_path / "unit", "P1", 0, 1, group="=1+1<b>$x^$")
    course(unit, "P2", 0, 2, group="Control")
    course(unit, "P3", 0, 4, group="control")
    found = Outcomes(tmp_path, unit)
    assert [row["group"] for row in found.table("wide")] == ["'=1+1<b>$x^$", "Control", "Control"]
    assert "=1+1&lt;b&gt;" in found.page and "<b>" not in found.page


def test_what_cannot_be_used_is_named(tmp_path):
    (unit := tmp_path / "unit").mkdir()
    for folder, message in ((unit, "There is no patient in"), (tmp_path / "none", "is not a folder")):
        with pytest.raises(FootliftError, match=message):
            Outcomes(tmp_path, folder)
    enter(unit, "P1", 1, deg=3)
    enter(unit, "P2", 1, pain=3)
    (unit / "notes/p2.json").write_text((unit / "notes/p2.json").read_text().replace("3.0", "33"))
    found = Outcomes(tmp_path, unit)
    assert "goniometer: no change can be worked out. P1: missing" in found.page
    for words in ("p2.json is damaged", "No visit is marked baseline for P1", "point=baseline"):
        assert words in found.said


def test_one_legs_baseline_does_not_move_the_others(tmp_path):
    course(unit := tmp_path / "unit", "P1", -15, -5)
    enter(unit, "P1", 15, deg=-7)
    enter(unit, "P1", 15, "right", point="baseline", deg=-12)
    found = Outcomes(tmp_path, unit)
    assert found.figures()[:2] == [1, 10] and "visits marked" not in found.said


def test_one_id_on_two_units_is_left_out_if_the_person_differs(tmp_path):
    course(bed1 := tmp_path / "bed1", "P1", -10, -5, injury_level="T6")
    course(bed1, "P2", 0, 2, group="typo")
    shutil.copytree(bed1, old := tmp_path / "old")
    enter(bed1, "P2", 1, group="A")
    enter(bed2 := tmp_path / "bed2", "P1", 8, injury_level="C5", point="baseline", deg=-25)
    enter(bed2, "P2", 29, group="A", deg=3)
    found = Outcomes(tmp_path, bed1, bed2, old)
    assert found.figures()[:2] == [1, 3]
    for words in (
        "P1 is left out",
        "injury_level (C5 or T6)",
        f"{day(29)} left {ACTIVE}",
        "P2 was assessed on 2",
    ):
        assert words in found.said and words in found.page


def test_tied_ranks_give_the_exact_p():
    assert between([0, 0, 0], [1, 1, 1]).p_ranks == pytest.approx(2 / 20)
    assert paired([1] * 11 + [-1] * 3).p_ranks == pytest.approx(stats.binomtest(3, 14).pvalue)
    assert len({between([0, 1, 1] * 4, [1, 2, 0] * 4).p_ranks for _ in range(2)}) == 1


def test_a_follow_up_of_one_leg_of_two_is_named_as_left_out(tmp_path):
    for side in ("left", "right"):
        course(unit := tmp_path / "unit", "P1", -10, -2, side)
    enter(unit, "P1", 30, point="follow-up", deg=-4)
    assert "Left out at follow-up. P1: follow-up of one leg only." in Outcomes(tmp_path, unit).page


def test_a_future_visit_an_unknown_dose_and_a_groups_equal_changes_are_told(tmp_path):
    for number, (group, after) in enumerate(zip("AABB", (1, 1, 2, 4), strict=True)):
        course(unit := tmp_path / "unit", f"P{number}", 0, after, group=group)
    assess(DataFolder(unit), "P1", "2099-02-04", "left", {"pain": 1}, {}, simulated=False)
    found = Outcomes(tmp_path, unit)
    assert re.search(r"P1 has a visit after today: .*2099-02-04", found.said)
    assert "Group A: All changes are equal, so the interval has no width" in found.page
    assert {row["stimulated_visits"] for row in found.table("wide")} == {""}
