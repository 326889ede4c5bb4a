"""Like is compared only with like, and chance is never called progress."""

import json

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.spreadsheet import encode_csv
from footlift.store.patients.notes import Notebook, Reading, Tried, VisitNote
from footlift.store.patients.patient import Patient
from footlift.store.recordings.tracks import CUT_OFF
from footlift.therapy.progress import sheet
from footlift.therapy.progress.history import compared, history_of
from footlift.therapy.progress.reading import read_history
from footlift.therapy.progress.verdict import Score, trend
from tests.support.course import day, run

LOW, HIGH = [0.3, 0.32, 0.29, 0.31], [0.8, 0.82, 0.79, 0.81]
NO_NOTES = Notebook(patient="P1")


def verdicts(*runs):
    """For each leg, and each of its stretches of like conditions."""
    return [
        [each.verdict(found) for stretch in each.stretches for found in each.trends(stretch).values()]
        for leg in history_of(NO_NOTES, runs).legs
        for each in leg.courses
        if each.followed.least
    ]


def test_a_clear_change_under_like_conditions_is_named_for_its_way():
    assert verdicts(run(1, LOW), run(2, HIGH)) == [["better"]]
    assert verdicts(run(1, HIGH), run(2, LOW)) == [["worse"]]
    assert verdicts(*(run(n, each, "separation", "nmae") for n, each in enumerate((HIGH, LOW), 1))) == [
        ["better"]
    ]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"target_size": 0.6}, "Target size 40% to 60%"),
        ({"dorsiflexion.sensitivity": 0.5}, "Dorsiflexion effort needed 100% to 50%"),
        ({"model": "b"}, "Model changed"),
        ({"smoothing": 20}, "Smoothing model's to 20"),
        ({"pulses": 40}, "Stimulation off to on"),
        ({"facts": {"changed": ["smoothing"]}}, "Settings changed during a run"),
    ],
)
def test_a_change_of_conditions_is_marked_and_named_and_gets_no_verdict(change, named):
    runs = [run(1, LOW), run(2, HIGH, **change)]
    (course,) = history_of(NO_NOTES, runs).legs[0].courses
    assert (verdicts(*runs), [str(each) for each in course.points[1].changes]) == ([[]], [named])
    page = sheet.render(history_of(NO_NOTES, runs))
    assert (page.count('class="change"'), "No verdict" in page, "better" in page) == (1, True, False)
    assert compared(runs[1], runs) == ([], course.points[1].changes, {})


@pytest.mark.parametrize(
    "other", [{"burst_s": 2}, {"ramp_hz": 0.5}, {"eversion.sensitivity": 0.5}, {"programme.sets": 1}]
)
def test_a_setting_that_the_run_did_not_use_is_no_change(other):
    runs = [run(1, LOW), run(2, HIGH, **other)]
    assert compared(runs[1], runs) == ([runs[0]], (), {("in_zone_partial", "dorsiflexion"): "better"})


def test_the_stimulation_counts_where_it_was_given():
    runs = [run(1, LOW, pulses=9), run(2, HIGH, pulses=9, intensity=0.5)]
    assert [each.name for each in compared(runs[1], runs).changes] == ["Intensity"]


def test_a_change_that_was_undone_leaves_out_its_own_visit_and_no_other():
    runs = [run(1, LOW), run(2, HIGH, smoothing=20), run(3, HIGH)]
    assert (verdicts(*runs), compared(runs[2], runs).alike) == ([["better"]], runs[:1])
    assert verdicts(run(1, HIGH), run(2, LOW, smoothing=20), run(3, HIGH)) == [["no clear change"]]


def marked(*readings):
    return NO_NOTES.with_readings(Reading(day(visit), "left", *each, day(9)) for visit, *each in readings)


def test_the_sheet_states_a_change_that_gets_no_verdict_beside_what_can_be_detected():
    runs = [run(n, [deg] * 3, "sustained", "angle_without") for n, deg in enumerate((1, 2.1, 9.5), 1)]
    page = sheet.render(history_of(marked((2, "point", "baseline")), runs))
    assert "+7.4° since baseline." in page and "by inclinometer: 3.7 to 3.8°." in page
    assert "no clear change" in page and "verdict better" not in page
    assert "+8.5° since visit 1." in sheet.render(history_of(NO_NOTES, runs))


def test_readings_alone_make_a_sheet():
    key = "active_dorsiflexion_deg"
    readings = (1, "point", "baseline"), (1, key, -10), (5, key, -4), (5, "adverse_event", "spasms,fall")
    page = sheet.render(history_of(marked(*readings), []))
    for words in (
        "2 visits",
        "+6.0° since baseline.",
        "No verdict before 6 visits.",
        "goniometer: 5 to 7.7°",
        "Adverse event: spasms, fall.",
    ):
        assert words in page


def test_an_angle_under_other_conditions_says_so_and_a_decoded_score_is_not_stated():
    for key, stated in (("angle_with", True), ("range_with", False)):
        runs = [run(n, [n], "sustained", key, pulses=9, intensity=n / 2) for n in (1, 2)]
        page = sheet.render(history_of(NO_NOTES, runs))
        assert ("since visit 1" in page, "under other conditions" in page) == (stated, stated)


def test_the_legs_are_kept_apart_and_a_run_that_was_cut_short_is_left_out():
    runs = [run(1, LOW), run(2, HIGH, side="right"), run(3, HIGH, ending="Stopped."), run(4, LOW)]
    assert (verdicts(*runs), compared(runs[-1], runs).alike) == ([["no clear change"], []], runs[:1])


@pytest.mark.parametrize(
    "ends",
    [([0.1, 0.9] * 50, [0.3, 1.0] * 50), ([0.3], [0.9]), ([0.5] * 4, [0.55] * 4), ([0.3, 0.4], [0.7, 0.8])],
    ids=["within the spread", "no spread is known", "too small to matter", "too few to tell"],
)
def test_what_is_no_clear_change(ends):
    assert verdicts(run(1, ends[0]), run(2, ends[1])) == [["no clear change"]]


def course_of(random, visits, gain):
    """With three repetitions a visit, and good and bad days."""
    days = np.linspace(0.4, 0.4 + gain, visits) + random.normal(0, 0.05, visits)
    return [Score(each.mean(), tuple(each)) for each in days[:, None] + random.normal(0, 0.07, (visits, 3))]


def test_an_unchanged_patient_is_hardly_ever_judged_and_one_who_gains_mostly_is():
    random = np.random.default_rng(0)
    unchanged = [
        trend(course_of(random, visits, 0), 0.1).clear for visits in range(2, 31) for _ in range(100)
    ]
    gaining = [trend(course_of(random, 30, 0.35), 0.1).clear for _ in range(100)]
    assert (np.mean(unchanged) < 0.003, np.mean(gaining) > 0.9) == (True, True)


def test_the_tallies_count_each_part_of_a_resumed_programme_once():
    def part(numbers, done_before, **given):
        own = run(
            1,
            [1],
            "programme",
            "in_target",
            pulses=100,
            facts={"stimulated_s": {"dorsiflexion": 30}},
            **given,
        )
        rows = [{"movement": "dorsiflexion", "number": number, "done": True} for number in numbers]
        start = replace(own.start, options=own.start.options | {"resumed": {"done": done_before}})
        return replace(own, start=start, scores=own.scores | {"repetitions": rows})

    (leg,) = history_of(NO_NOTES, [part([1, 2], 0, ending="Stopped."), part([1, 2, 3], 2)]).legs
    assert (leg.tally("done"), leg.tally("stimulated_min")) == ([3], [1])


def test_what_went_wrong_is_gathered_from_recordings_and_notes():
    runs = [
        run(1, LOW, ending="It was stopped early."),
        run(2, LOW, ending=Fault.PROBE_LOST.words, facts={"faults": ["PROBE_LOST"]}),
        run(3, LOW, ending=CUT_OFF),
    ]
    written = VisitNote(day(4), "left", skin_after="not fine", faults=("EMERGENCY_STOP",))
    (leg,) = history_of(NO_NOTES.with_visit(written), runs).legs
    assert [len(visit.trouble) for visit in leg.visits] == [0, 1, 1, 2]
    assert leg.visits[3].trouble == ("The skin was not fine after stimulation.", Fault.EMERGENCY_STOP.words)


def test_good_and_bad_days_get_no_verdict_before_there_are_enough_to_know_them():
    random = np.random.default_rng(0)
    courses = [
        [
            Score(each.mean(), tuple(each))
            for each in random.normal(0.5, 0.1, (n, 1)) + random.normal(0, 0.03, (n, 5))
        ]
        for n in (2, 3, 4, 5) * 250
    ]
    assert np.mean([trend(each, 0.1).clear for each in courses]) < 0.003
    assert "too few to show a small one" in sheet.render(history_of(NO_NOTES, [run(1, LOW), run(2, LOW)]))


def test_a_gain_that_the_last_visit_has_lost_is_not_called_better():
    values = [LOW] * 5 + [HIGH] * 9 + [[0.45] * 4]
    assert verdicts(*(run(n, each) for n, each in enumerate(values, 1))) == [["no clear change"]]


def of_eversion(summary):
    scores = json.loads(json.dumps(summary.scores).replace("dorsiflexion", "eversion"))
    return replace(summary, scores=scores, start=replace(summary.start, options={"movements": ["eversion"]}))


@pytest.mark.parametrize("second", [of_eversion, lambda each: replace(each, pulses=9)])
def test_two_kinds_of_run_at_each_visit_are_each_followed(second):
    runs = [each for n, own in ((1, LOW), (2, HIGH)) for each in (run(n, own), second(run(n, own)))]
    assert [each for course in verdicts(*runs) for each in course] == ["better", "better"]
    assert compared(runs[3], runs).alike == [runs[1]]


def test_a_setting_that_changed_while_another_movement_was_tested_is_still_a_change():
    easier = {"dorsiflexion.sensitivity": 0.5}
    assert verdicts(run(1, LOW), of_eversion(run(2, LOW, **easier)), run(3, HIGH, **easier)) == [[]]


def test_a_best_hold_under_easier_settings_is_marked_within_a_visit():
    def hold(visit, length_s, **given):
        return run(visit, [0.5], "sustained", facts={"hold_s": {"dorsiflexion": length_s}}, **given)

    runs = [hold(1, 2), hold(2, 9, **{"dorsiflexion.sensitivity": 0.3}), hold(2, 2)]
    rows = [row for row in history_of(NO_NOTES, runs).rows() if row[5] == "hold_s"]
    assert [(row[7], bool(row[10])) for row in rows] == [(2, False), (9, True), (2, True)]


def test_a_new_placing_is_a_change_for_the_signal_above_rest():
    runs = [run(n, [value], "fit-check", "above_rest") for n, value in enumerate([5, 5.1, 5, 8, 8.1, 8], 1)]
    notes = Notebook(patient="P1", visits=tuple(VisitNote(day(n), "left", placing=f"{n} cm") for n in (2, 4)))
    (course,) = history_of(notes, runs).legs[0].courses
    assert [(point.visit, str(*point.changes)) for point in course.points if point.changes] == [
        (4, "Placing changed")
    ]


def test_the_totals_count_a_copy_once_and_say_which_visits_they_lack():
    one = run(1, LOW, "free", pulses=9, facts={"stimulated_s": {"dorsiflexion": 30}})
    searched = VisitNote(day(2), "left", comfort=(Tried("eversion", 12, 20),))
    page = " ".join(sheet.render(history_of(NO_NOTES.with_visit(searched), [one, one])).split())
    assert "2 visits (1 with no recording here) · 0 repetitions · 0.7 min stimulated, at up to 20 mA" in page


def test_a_note_alone_is_no_visit_and_is_still_shown():
    written = (VisitNote(day(2), "left", "Phoned."), VisitNote(day(3), "left", skin_before="not fine"))
    history = history_of(Notebook(patient="P1", visits=written), [run(1, LOW)])
    assert history.days == [day(1), day(3)]
    assert f"{day(2)}, between visits.</b> Phoned." in sheet.render(history)
    assert ["P1", "left", None, day(2), "", "note", "", "Phoned.", None, None, "", None] in history.rows()


def test_the_last_column_is_numbers_alone_and_text_is_escaped_no_more_than_it_must_be():
    notebook = Notebook(patient="P1", visits=(VisitNote(day(1), "left", "-5°; +3°", placing="4;=1+1"),))
    rows = history_of(notebook, [run(1, LOW)]).rows()
    assert [row[-1] for row in rows] == [pytest.approx(0.305), None, None]
    assert ",'-5°; +3°," in (text := encode_csv(rows).decode()) and ",4;'=1+1," in text


def test_the_maximum_in_force_is_the_patients_and_not_the_last_runs():
    runs = [run(1, LOW, **{"dorsiflexion.max_ma": 40})]
    lowered = Patient(id="P1", settings={"side": "left", "dorsiflexion.max_ma": 25})
    known, unknown = (
        " ".join(sheet.render(history_of(NO_NOTES, runs, (), each)).split()) for each in (lowered, None)
    )
    assert "maximum now in force: dorsiflexion 25 mA" in known
    assert "in force" not in unknown and f"recording began, on {day(1)}: dorsiflexion 40 mA" in unknown


@pytest.mark.parametrize(
    ("damaged", "warned"),
    [
        ("notes/p1.json", True),
        ("recordings/000007_20300101-090000_p1_fit-check.json", True),
        ("recordings/000007_20300101-090000_P1_A_free.json", False),
    ],
)
def test_what_cannot_be_read_is_said_on_the_sheet_and_in_the_figures(tmp_path, damaged, warned):
    (path := tmp_path / damaged).parent.mkdir()
    path.write_text('{"version": 1, "pat')
    history = read_history(DataFolder(tmp_path), Patient(id="P1"))
    page = sheet.render(history)
    assert ("This sheet is incomplete" in page, path.name in page, "None." not in page) == (warned,) * 3
    assert [row[5] for row in history.rows()] == ["warning"] * warned
