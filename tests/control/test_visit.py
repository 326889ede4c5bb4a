"""Verdicts and legs."""

import json
import shutil
from pathlib import Path

import pytest

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.messages import ChangeSettings, Origin
from tests.support.bench import Bench
from tests.support.benches import exercise, judged, model_bytes, passed, ready, store_model
from tests.support.signals import PUSH, RELAX, steady

FAILED = {"plantarflexion": False, "eversion": False}


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, side="left") as found:
        yield found


def swap_muscles(bench):
    """Pushing down now looks like turning out."""
    bench.patient._patterns[1] = bench.patient._patterns[3]


def lose_signal(bench):
    for counts in 0 * steady(RELAX, 4):
        bench.frame(counts)


def other_leg_and_back(bench):
    for side in ("right", "left"):
        bench.ask(ChangeSettings({"side": side}))


ENDS_OF_A_PASS = {
    "the same model": lambda bench: bench.ask(messages.ActivateModel(bench.status.model.id)),
    "another patient": lambda bench: [bench.ask(messages.SelectPatient(name)) for name in ("P2", "P1")],
    "no probe": lambda bench: bench.wait(31),
    "a bad signal": lose_signal,
    "the other leg": other_leg_and_back,
    "a new check": lambda bench: [
        bench.ask(each) for each in (messages.StartTask("fit-check"), messages.Stop())
    ],
}


@pytest.mark.parametrize("event", ENDS_OF_A_PASS)
def test_a_failure_stands_where_a_pass_ends(bench, event):
    judged(bench, {"dorsiflexion": True, "inversion": True} | FAILED)
    ENDS_OF_A_PASS[event](bench)
    assert bench.status.fits == FAILED
    bench.attempt(1, RELAX)
    exercise(bench)
    bench.attempt(2, PUSH)
    assert (bench.status.stimulated, bench.pulses) == (("dorsiflexion",), [])


def test_a_check_that_is_stopped_just_before_its_end_leaves_no_pass(bench):
    bench.run_task(messages.StartTask("fit-check"))
    bench.patient.turn_bracelet(180)
    bench.ask(messages.StartTask("fit-check"))
    bench.attempt(bench.status.task.duration_s - 1)
    for command in (messages.Stop(), messages.ShowTestLevel(), messages.ConfirmDisplay(True)):
        bench.ask(command)
    with pytest.raises(FootliftError, match="fit check has not been done"):
        bench.ask(messages.Arm())


def test_a_failure_outlasts_a_restart_until_a_new_check_passes(tmp_path):
    with ready(tmp_path, **{"dorsiflexion.max_ma": 0}) as bench:
        swap_muscles(bench)
        bench.run_task(messages.StartTask("fit-check"))
    with Bench(tmp_path) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.attempt(0.5)
        with pytest.raises(FootliftError, match="fits the model"):
            bench.arm()
        bench.run_task(messages.StartTask("fit-check"))
        bench.ask(messages.Arm())
        assert bench.status.stimulated == ("plantarflexion",)


def test_nothing_arms_when_every_movement_has_failed(bench):
    judged(bench, dict.fromkeys(bench.status.model.movements, False))
    ENDS_OF_A_PASS["the same model"](bench)
    with pytest.raises(FootliftError, match="No movement passed"):
        bench.arm()


def test_a_failure_from_before_a_patient_was_selected_becomes_theirs(tmp_path):
    with Bench(tmp_path) as bench:
        bench.ask(messages.ActivateModel(store_model(bench.folder, model_bytes("graded")).id))
        judged(bench, FAILED)
        bench.ask(messages.SelectPatient("P1"))
        assert bench.status.fits == FAILED


@pytest.mark.parametrize("fails", [True, False])
def test_a_unit_armed_during_the_check_is_stopped_by_a_failure(bench, fails):
    if fails:
        swap_muscles(bench)
    bench.ask(messages.StartTask("fit-check"))
    bench.arm()
    bench.attempt(29)
    assert (bench.status.task, bench.status.armed, bench.pulses) == (None, not fails, [])


def test_each_leg_has_its_own_maxima_settings_model_and_dose(bench):
    bench.ask(ChangeSettings({"burst_s": 2}))
    bench.visit.add_dose("dorsiflexion", 7)
    passed(bench)
    left = bench.status
    bench.ask(ChangeSettings({"side": "right", "plantarflexion.max_ma": 9}))
    right = bench.status
    assert (right.model, right.fits, right.stimulated_s, right.settings["burst_s"]) == (None, None, {}, 1.2)
    assert [right.settings[f"{name}flexion.max_ma"] for name in ("dorsi", "plantar")] == [0, 9]
    bench.ask(messages.ActivateModel(left.model.id))
    assert "other leg" in bench.status.model.warning
    for command in (
        messages.SelectPatient("P2"),
        messages.SelectPatient("P1"),
        ChangeSettings({"side": "left"}),
    ):
        bench.ask(command)
    back = bench.status
    assert (back.settings, back.model.id, back.stimulated_s) == (
        left.settings,
        left.model.id,
        left.stimulated_s,
    )
    assert back.fits is None


def test_what_was_set_with_no_side_passes_to_the_first_leg_only(tmp_path):
    with ready(tmp_path) as bench:
        passed(bench)
        found = []
        for side in ("right", "unset", "left", "right"):
            bench.ask(ChangeSettings({"side": side}))
            found.append((bench.status.settings["dorsiflexion.max_ma"], bool(bench.status.model)))
        assert found == [(30, True), (0, False), (0, False), (30, True)]


def test_the_leg_changes_neither_while_armed_nor_in_a_test_and_a_refusal_changes_nothing(bench):
    with pytest.raises(FootliftError, match="share a channel"):
        bench.ask(
            ChangeSettings(
                {"side": "right", "dorsiflexion.max_ma": 5, "eversion.max_ma": 5, "eversion.channel": 1}
            )
        )
    bench.ask(messages.StartTask("separation"))
    with pytest.raises(FootliftError, match="task is running"):
        bench.ask(ChangeSettings({"side": "right"}))
    bench.arm()
    with pytest.raises(FootliftError, match="disarmed"):
        bench.ask(ChangeSettings({"side": "right"}))
    assert bench.status.settings["side"] == "left"


def test_a_release_1_patient_belongs_to_the_leg_that_was_set(tmp_path):
    root = shutil.copytree(Path(__file__).parents[1] / "released/1", tmp_path / "unit")
    stored = json.loads((root / "patients/P1.json").read_text())
    stored["settings"]["side"] = "left"
    (root / "patients/P1.json").write_text(json.dumps(stored))
    with Bench(root) as bench:
        bench.ask(messages.SelectPatient("P1"))
        other_leg_and_back(bench)
        status = bench.status
    assert (stored["settings"].items() <= status.settings.items(), status.model.id) == (True, "9910607ba9d4")
    assert status.unmeasured["dorsiflexion.max_ma"] == "set by an earlier release"


def test_unsetting_the_side_is_no_way_round_the_limits(bench):
    bench.ask(ChangeSettings({"daily_limit_min": 1}))
    bench.visit.add_dose("dorsiflexion", 60)
    bench.ask(ChangeSettings({"side": "unset"}), Origin.WEB)
    assert bench.visit.left_s("dorsiflexion") == 0


@pytest.mark.parametrize(
    "sides", [("unset", "left"), ("unset", "right"), ("unset", "right", "unset", "left")]
)
def test_a_dose_that_was_given_with_no_leg_chosen_counts_for_each(bench, sides):
    bench.visit.add_dose("dorsiflexion", 10)
    bench.ask(ChangeSettings({"side": sides[0]}))
    bench.visit.add_dose("dorsiflexion", 5)
    for side in sides[1:]:
        bench.ask(ChangeSettings({"side": side}))
    assert bench.status.stimulated_s == {"dorsiflexion": 15}


def test_it_does_so_too_if_the_wrong_leg_was_tapped_first(tmp_path):
    with ready(tmp_path) as bench:
        bench.visit.add_dose("dorsiflexion", 5)
        other_leg_and_back(bench)
        assert bench.status.stimulated_s == {"dorsiflexion": 5}


def test_a_fit_check_that_waited_for_the_probe_can_pass(bench):
    bench.ask(messages.StartTask("fit-check"))
    bench.wait(31)
    bench.attempt(29)
    assert set(bench.status.fits.values()) == {True}
