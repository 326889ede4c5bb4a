"""A visit's own rules. `test_visit.py` reaches them through the commands."""

import dataclasses
from types import SimpleNamespace as Fake

import pytest
from msgspec.structs import replace

from footlift.control.visit.visit import Visit, beyond_unit
from footlift.emg.layout import MUOVI
from footlift.errors import FootliftError
from footlift.settings.patient import Settings, changed
from footlift.stimulation.limits import Limits
from footlift.store.patients.patient import Patient
from footlift.store.patients.strength import Conditions, Equipment
from tests.support.fakes import FakeClock, read_back

LIMITS = Limits(ceiling_ma=80, rise_ma=35, channels=3, electrode_area_cm2=25, pulse_width_s=300e-6)
EQUIPMENT = Equipment(300, "DS8R")
LIFT, PUSH = "dorsiflexion", "plantarflexion"
LIFT_MA, PUSH_MA = "dorsiflexion.max_ma", "plantarflexion.max_ma"
PATIENT = Patient(id="P1", settings={LIFT_MA: 30, PUSH_MA: 20})


def model(model_id="a", patient=None, unexplained=False):
    return Fake(
        id=model_id,
        info=Fake(
            patient=patient,
            unexplained=unexplained,
            movements=(LIFT, PUSH, "inversion"),
        ),
    )


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def visit(clock):
    found = Visit(LIMITS, EQUIPMENT, clock)
    found.use_patient(PATIENT, model())
    return found


def test_at_first_there_is_nobody_and_nothing_to_stimulate(clock):
    visit = Visit(LIMITS, EQUIPMENT, clock)
    assert (visit.patient_id, visit.model, visit.fits, visit.failed) == (None, None, None, ())
    assert visit.with_maximum() == visit.fitting() == visit.stimulated() == ()
    assert (visit.who_is_in_doubt(), visit.day_is_in_doubt(), visit.stimulated_s()) == (False, False, {})


def test_arming_covers_what_has_a_maximum_and_has_not_failed(visit):
    assert (visit.patient_id, visit.with_maximum(), visit.stimulated()) == ("P1", (LIFT, PUSH), (LIFT, PUSH))
    visit.judge_fit({LIFT: True, PUSH: False}, visit.placing, {})
    assert (visit.fits, visit.passed) == ({LIFT: True, PUSH: False}, {LIFT})
    assert (visit.fitting(), visit.stimulated()) == ((LIFT, "inversion"), (LIFT,))


@pytest.mark.parametrize(
    "event",
    [
        lambda visit: visit.end_placing(),
        lambda visit: visit.use_model(model()),
        lambda visit: visit.use_patient(visit.patient, model()),
        lambda visit: visit.judge_fit({LIFT: True, PUSH: True}, visit.placing - 1, {}),
    ],
)
def test_a_pass_ends_and_a_failure_stands(visit, event):
    visit.judge_fit({LIFT: True, PUSH: False}, visit.placing, {})
    event(visit)
    assert (visit.passed, visit.fits) == (None, {PUSH: False})


def test_a_pass_does_not_go_to_a_patient_with_fewer_models(visit):
    visit.use_model(model())
    visit.judge_fit({LIFT: True}, visit.placing, {})
    visit.use_patient(Patient(id="P2"), model())
    assert visit.passed is None


def test_a_failure_stays_with_its_model_until_that_movement_passes(visit):
    visit.judge_fit({PUSH: False}, visit.placing, {})
    visit.judge_fit({LIFT: False, "inversion": True}, visit.placing, {})
    visit.use_model(model("b"))
    assert visit.fits is None
    visit.judge_fit({LIFT: False}, visit.placing, {})
    assert visit.patient.failures == {"a": (LIFT, PUSH), "b": (LIFT,)}
    visit.judge_fit({LIFT: True}, visit.placing, {})
    assert visit.patient.failures == {"a": (LIFT, PUSH)}


def test_failures_pass_from_nobody_to_the_first_patient_and_no_further(clock):
    visit = Visit(LIMITS, EQUIPMENT, clock)
    visit.use_model(model())
    visit.judge_fit({PUSH: False}, visit.placing, {})
    visit.use_patient(replace(PATIENT, failures={"a": (LIFT,), "b": (LIFT,)}), None)
    assert visit.patient.failures == {"a": (LIFT, PUSH), "b": (LIFT,)}
    visit.use_patient(Patient(id="P2"), None)
    assert visit.patient.failures == {}


def test_models_are_noted_and_another_patients_is_refused(visit):
    visit.use_model(model("b", "P1"))
    visit.use_model(model("c"))
    with pytest.raises(FootliftError, match="patient P2"):
        visit.use_model(model("d", "P2"))
    assert (visit.model.id, [use.model_id for use in visit.patient.model_history]) == ("c", ["b", "c"])


def test_new_settings_are_kept_with_the_patient_checked_and_given_a_new_revision(visit):
    revision = visit.revision
    visit.use_settings(changed(visit.settings, {LIFT_MA: 90}))
    assert visit.settings.dorsiflexion.max_ma == visit.patient.settings[LIFT_MA] == 90
    assert (list(visit.beyond_unit), visit.revision != revision, len(revision)) == ([LIFT], True, 8)


@pytest.mark.parametrize("how", ["typed", "restored"])
def test_a_measured_current_keeps_its_conditions_and_another_none(visit, how):
    assert list(visit.unmeasured()) == [LIFT_MA, PUSH_MA]
    visit.use_settings(visit.settings, [LIFT_MA, PUSH_MA, "burst_s"], read_back("measured"))
    felt = {key: each.felt for key, each in visit.patient.currents.items()}
    assert felt == {key: Conditions("unset", n, 25, 300, "DS8R") for n, key in ((1, LIFT_MA), (2, PUSH_MA))}
    assert visit.unmeasured() == {}
    visit.use_settings(visit.settings, [PUSH_MA], how)
    assert {key: why.split()[0] for key, why in visit.unmeasured().items()} == {PUSH_MA: how}


def change(visit, **changes):
    visit.use_settings(changed(visit.settings, changes))


@pytest.mark.parametrize(("armed", "other"), [("left", "right"), ("right", "left")])
def test_with_no_arming_of_this_leg_everything_that_is_set_is_reviewed(visit, armed, other):
    change(visit, side=armed, dwell_s=0)
    visit.note_arming()
    for side in (other, "unset"):
        change(visit, side=side)
        review = visit.review()
        assert (review.first, review.stronger["dwell_s"]) == (True, "Start delay: 0 s")
        assert {"side", "dorsiflexion.min_ma", "inversion.channel"}.isdisjoint(review.stronger)
        assert {"pulse_width_us", "stimulator"} < review.stronger.keys()
        assert [*review.unmeasured, *review.stronger].count(LIFT_MA) == 1 and PUSH_MA in review.unmeasured


def test_later_only_what_is_stronger_or_unmeasured_and_would_be_armed(visit):
    visit.use_settings(
        changed(visit.settings, {"side": "left", "eversion.channel": 3, "eversion.max_ma": 5}),
        [LIFT_MA],
        "measured",
    )
    visit.note_arming()
    change(visit, side=read_back("left"))
    first = visit.review()
    assert (first.first, first.stronger, list(first.unmeasured), len(first.token)) == (
        False,
        {},
        [PUSH_MA],
        16,
    )
    visit.use_settings(visit.settings, [PUSH_MA], "measured")
    assert visit.review() is None
    change(visit, burst_s=2, wait_s=1)
    assert visit.review().lines == ("Burst: 2 s, was 1.2 s",)
    assert visit.review().token != first.token


def test_what_is_eased_while_armed_lowers_the_last_arming_and_nothing_raises_it(visit):
    visit.note_arming()
    change(visit, intensity=0.4, frequency_hz=30)
    visit.lower_last_arming()
    change(visit, intensity=1)
    assert list(visit.review().stronger.values()) == ["Intensity: 100%, was 40%", "Rate: 30 Hz, was 25 Hz"]


@pytest.mark.parametrize(
    ("event", "in_doubt"),
    [
        (lambda visit: None, False),
        (lambda visit: visit.use_model(model("b")), False),
        (lambda visit: visit.use_model(model("b", unexplained=True)), True),
        (lambda visit: visit.use_model(model("a", unexplained=True)), False),
        (lambda visit: visit.use_patient(Patient(id="P0"), None), True),
        (lambda visit: visit.use_patient(Patient(id="P2"), None), True),
        (lambda visit: change(visit, side="right"), True),
    ],
)
def test_who_it_is_is_known_only_while_it_is_whom_someone_named(visit, event, in_doubt):
    assert visit.who_is_in_doubt()
    change(visit, side=read_back("unset"))
    visit.note_named()
    assert visit.who == ("P1", None, "a")
    event(visit)
    assert visit.who_is_in_doubt() == in_doubt


@pytest.mark.parametrize(("model_id", "in_doubt"), [("a", False), ("b", False), ("c", True)])
def test_an_answer_covers_the_model_that_has_just_been_adapted_and_no_later_one(visit, model_id, in_doubt):
    visit.note_named("b")
    visit.use_model(model(model_id, unexplained=True))
    assert visit.who_is_in_doubt() == in_doubt


@pytest.mark.parametrize("use", [Visit.note_use, lambda visit: visit.add_dose(LIFT, 1)])
@pytest.mark.parametrize(("idle_s", "in_doubt"), [(14399, False), (14400, True), (20000, True)])
def test_4_idle_hours_put_it_in_doubt_and_later_use_does_not_undo_that(visit, clock, use, idle_s, in_doubt):
    clock.at_s = 7
    visit.note_named()
    for wait_s in (14000, idle_s):
        clock.at_s += wait_s
        use(visit)
    assert visit.who_is_in_doubt() == in_doubt


@pytest.mark.parametrize(("max_ma", "in_doubt"), [(0, False), (30, True)])
def test_a_calibration_puts_it_in_doubt_once_there_is_a_maximum(visit, max_ma, in_doubt):
    visit.use_patient(Patient(id="P1", settings={LIFT_MA: max_ma}), None)
    visit.note_named()
    visit.note_calibration()
    assert visit.who_is_in_doubt() == in_doubt


def test_other_channels_count_as_a_change_until_a_fit_check(visit):
    for layout, has_changed in ((MUOVI, False), (replace(MUOVI), False), (replace(MUOVI, ring=False), True)):
        visit.use_layout(layout)
        assert visit.needs_check == has_changed
    visit.judge_fit({LIFT: True}, visit.placing, {})
    assert not visit.needs_check


@pytest.mark.parametrize("max_ma", [0, 20])
def test_so_do_moved_electrodes_until_the_maxima_are_set_anew(visit, max_ma):
    visit.use_patient(Patient(id="P1", settings={LIFT_MA: 30}), None)
    visit.use_settings(visit.settings, [LIFT_MA], "measured")
    assert not (visit.unmeasured() or visit.needs_check)
    visit.note_moved_electrodes()
    visit.use_patient(visit.patient, None)
    assert visit.needs_check and visit.unmeasured() == {LIFT_MA: "older than a move of the electrodes"}
    visit.use_settings(visit.proposed(visit.patient, {LIFT_MA: max_ma}), [LIFT_MA] if max_ma else [])
    assert not visit.needs_check


def test_where_the_check_found_the_muscles_holds_as_long_as_its_pass(visit):
    assert visit.muscles_uv == {}
    visit.judge_fit({LIFT: True}, visit.placing, {LIFT: "in front"})
    assert visit.muscles_uv == {LIFT: "in front"}
    visit.end_placing()
    assert visit.muscles_uv == {}


def test_the_model_is_asked_about_the_channels_once_there_are_both(visit):
    visit.model.other_layout = lambda layout: f"not for {layout.source}"
    assert visit.other_layout() is None
    visit.use_layout(replace(MUOVI, source="a stream"))
    assert visit.other_layout() == "not for a stream"
    visit.use_patient(PATIENT, None)
    assert visit.other_layout() is None


def test_a_passive_range_replaces_only_that_of_its_movement(visit):
    visit.note_passive({LIFT: 20, PUSH: 30})
    visit.note_passive({LIFT: 25})
    assert visit.patient.passive_deg == {LIFT: 25, PUSH: 30}


def test_each_choice_of_a_patient_is_counted(visit):
    before = visit.selection
    visit.use_patient(PATIENT, None)
    assert visit.selection == before + 1


def test_a_change_is_refused_for_nobody_or_if_it_makes_a_new_problem(visit, clock):
    with pytest.raises(FootliftError, match="Select one"):
        Visit(LIMITS, EQUIPMENT, clock).proposed(PATIENT, {})
    with pytest.raises(FootliftError, match="above the unit's"):
        visit.proposed(PATIENT, {LIFT_MA: 90})
    assert visit.proposed(Patient(id="P1", settings={LIFT_MA: 95}), {LIFT_MA: 90}).dorsiflexion.max_ma == 90


@pytest.mark.parametrize(
    ("movement", "words"),
    [("a" * 31, f"no movement '{'a' * 30}'"), ("eversion", "not wired"), (LIFT, "all of today")],
)
def test_what_cannot_be_measured(visit, movement, words):
    visit.add_dose(LIFT, 1200)
    visit.require_measurable(PUSH)
    with pytest.raises(FootliftError, match=words):
        visit.require_measurable(movement)


def test_measuring_needs_only_the_first_step_to_be_within_the_units_ceiling(clock):
    visit = Visit(dataclasses.replace(LIMITS, ceiling_ma=1), EQUIPMENT, clock)
    visit.use_patient(Patient(id="P1"), None)
    visit.require_measurable(LIFT)
    with pytest.raises(FootliftError, match="above the unit's 1 mA"):
        visit.proposed(visit.patient, {LIFT_MA: 2})


@pytest.mark.parametrize(("side", "either"), [("unset", True), ("left", False)])
def test_a_dose_with_no_leg_is_also_that_of_either_leg_until_the_day_is_ended(visit, side, either):
    change(visit, side=read_back(side))
    visit.add_dose(LIFT, 5)
    assert visit.patient.day_of_either_leg == (visit.patient.day if either else None)
    visit.end_day()
    assert visit.patient.day_of_either_leg is None


@pytest.mark.parametrize(("side", "either"), [("unset", True), ("left", False)])
def test_so_is_a_dose_that_was_stored_with_no_leg(visit, side, either):
    visit.add_dose(LIFT, 5)
    day = visit.patient.day
    visit.use_patient(Patient(id="P1", settings={"side": read_back(side)}, day=day), None)
    assert visit.patient.day_of_either_leg == (day if either else None)


@pytest.mark.parametrize(("given_s", "covered"), [(1199.5, (LIFT, PUSH)), (1200, (PUSH,)), (1201, (PUSH,))])
def test_a_muscle_that_has_had_its_20_minutes_is_left_out(visit, given_s, covered):
    visit.add_dose(LIFT, 1000)
    visit.add_dose(LIFT, given_s - 1000)
    assert (visit.left_s(LIFT), visit.left_s(PUSH), visit.stimulated()) == (1200 - given_s, 1200, covered)


def test_the_shortest_day_is_counted_to_the_microsecond(visit):
    change(visit, daily_limit_min=1)
    visit.add_dose(LIFT, 59.999999)
    assert (visit.left_s(LIFT), visit.is_spent(LIFT)) == (1e-6, False)
    visit.add_dose(LIFT, 1e-6)
    assert visit.is_spent(LIFT)


def test_the_next_day_starts_from_nothing(visit, clock):
    visit.add_dose(LIFT, 1200)
    clock.at_s += 26 * 3600
    assert (visit.stimulated_s(), visit.is_spent(LIFT)) == ({}, False)
    visit.add_dose(PUSH, 1)
    assert visit.stimulated_s() == {PUSH: 1}


@pytest.mark.parametrize(
    ("boot", "hours", "in_doubt"),
    [(read_back("first"), 1, False), ("another", 1, True), ("second", 1, True), ("second", 26, False)],
)
def test_a_day_that_runs_across_a_power_off_is_in_doubt_and_can_be_ended(visit, clock, boot, hours, in_doubt):
    visit.add_dose(LIFT, 5)
    clock.boot, clock.at_s = boot, hours * 3600
    assert visit.day_is_in_doubt() == in_doubt
    visit.end_day()
    assert visit.stimulated_s() == {}


@pytest.mark.parametrize(
    ("was", "now", "in_doubt"), [(True, True, False), (True, False, True), (False, True, True)]
)
def test_it_is_not_in_doubt_if_a_time_server_gave_both_dates(visit, clock, was, now, in_doubt):
    clock.synchronised = was
    visit.add_dose(LIFT, 5)
    clock.boot, clock.synchronised = "second", now
    assert visit.day_is_in_doubt() is in_doubt


@pytest.mark.parametrize(
    ("changes", "densest_ma", "words"),
    [
        ({LIFT_MA: 80}, 90, None),
        ({LIFT_MA: 80.1}, 90, "above the unit's 80 mA"),
        ({LIFT_MA: 50}, 50, None),
        ({LIFT_MA: 50.1}, 50, "above the 50.0 mA that the electrodes can carry"),
        ({LIFT_MA: 5, "dorsiflexion.channel": 3}, 90, None),
        ({LIFT_MA: 5, "dorsiflexion.channel": 4}, 90, "not wired. Choose one from 1 to 3"),
    ],
)
def test_what_the_pulser_would_refuse_is_said_beforehand(changes, densest_ma, words):
    limits = Fake(ceiling_ma=80, channels=3, densest_ma=lambda frequency_hz: densest_ma)
    problems = beyond_unit(changed(Settings(), changes), limits)
    assert list(problems) == ([LIFT] if words else [])
    assert all(words in problem for problem in problems.values())
