"""Protocols, and their scores on traces whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from footlift.emg.frame import FRAME_S
from footlift.movements import CLASSES, MOVEMENTS, position
from footlift.settings.patient import Settings, changed, flatten
from footlift.store.recordings.cues import Cue
from footlift.therapy import fit, measures
from footlift.therapy.results import score_recording
from footlift.therapy.tasks import TaskOptions, build_protocol

UP_DOWN = MOVEMENTS[:2]
SETTINGS = changed(Settings(), {"dorsiflexion.max_ma": 50, "plantarflexion.max_ma": 40, "repetitions": 2})


def recording(task, respond, movements=UP_DOWN):
    """`respond` turns the reference into tracks."""
    protocol = build_protocol(task, TaskOptions(movements), SETTINGS)
    frames = range(protocol.frame_count)
    reference = np.array([position(each.movement, each.level) for each in map(protocol.at, frames)])
    names = ("x", "y", "current_ma", "channel", "decoded", "blocked", "state")
    tracks = dict.fromkeys(names, 0 * reference[:, 0]) | respond(*reference.T)
    tracks |= {"reference_x": reference[:, 0], "reference_y": reference[:, 1]}
    start = SimpleNamespace(
        task=task,
        foot=None,
        settings=flatten(SETTINGS),
        options={"movements": movements, "mains_hz": 50},
        model_kind="lda",
    )
    noise = np.random.default_rng(0).normal(0, 1, (18, 32))
    return SimpleNamespace(
        notes=SimpleNamespace(start=start, changes=[], first_lost_s={}, faults=[], given={}),
        tracks=lambda: tracks,
        track_blocks=lambda: [tracks],
        cues=[cue for frame in frames if (cue := protocol.cue_ending_at(frame))],
        channel_count=2,
        frames=lambda: ((noise * (10 + 300 * abs(y))).astype(np.int16) for y in reference[:, 1]),
    )


def test_a_ramp_takes_5_s_out_and_back_with_half_second_holds():
    protocol = build_protocol("separation", TaskOptions(("eversion",)), SETTINGS)
    levels = [protocol.at(round((3 + at_s) / FRAME_S)).level for at_s in (1, 2.5, 5.25, 8, 10.75, 12)]
    assert levels == pytest.approx([0.2, 0.5, 1, 0.5, 0, 0.2], abs=0.01)


@pytest.mark.parametrize("form", ["held", "alternating"])
def test_a_calibration_labels_10_s_of_each_full_effort_and_4_s_of_a_light_one(form):
    protocol = build_protocol("calibrate", TaskOptions(MOVEMENTS, form), SETTINGS)
    cues = [cue for frame in range(protocol.frame_count) if (cue := protocol.cue_ending_at(frame))]
    lengths_s = [
        sum(cue.duration_s for cue in cues if (cue.movement, cue.level) == (name, level))
        for level in (1, 0.3)
        for name in MOVEMENTS
    ]
    assert [cues[0].duration_s, *lengths_s] == pytest.approx([10] * 5 + [4] * 4, abs=0.02)


def test_the_fit_check_takes_under_30_s():
    assert build_protocol("fit-check", TaskOptions(MOVEMENTS), SETTINGS).frame_count * FRAME_S < 30


def test_separation_with_no_answer_and_with_a_perfect_one():
    still = score_recording(recording("separation", lambda x, y: {}))
    assert still["overall"] == pytest.approx({"nmae": 5.5 / 11, "accuracy": 5.5 / 11}, abs=0.002)
    perfect = recording(
        "separation", lambda x, y: {"x": x + 0.1, "y": y, "decoded": (y > 0.5) + 2 * (y < -0.5)}
    )
    scores = score_recording(perfect)
    assert scores["movements"]["plantarflexion"] == pytest.approx({"nmae": 0.1, "accuracy": 1})
    assert [row["movement"] for row in scores["repetitions"]] == [UP_DOWN[0]] * 2 + [UP_DOWN[1]] * 2


def test_target_reaching_when_down_falls_short():
    scores = score_recording(recording("target", lambda x, y: {"y": np.where(y < 0, 0.65 * y, y)}))[
        "movements"
    ]
    common = {"in_zone_partial": 1, "in_zone_rest": 1, "divergence": 1}
    assert scores["dorsiflexion"] == pytest.approx(common | {"in_zone_full": 1}, abs=0.01)
    assert scores["plantarflexion"] == pytest.approx(common | {"in_zone_full": 0}, abs=0.01)


def test_proportional_levels_and_correlation():
    def respond(x, y):
        share = np.where(y > 0, y, 0.65 * (y < 0)) * (np.arange(len(y)) % 20 == 0)
        return {"current_ma": share * np.where(y > 0, 50, 40), "channel": 1.0 + (y < 0)}

    scores = score_recording(recording("proportional", respond))
    assert scores["movements"]["dorsiflexion"] == pytest.approx({"stable_levels": 10, "correlation": 1})
    assert scores["movements"]["plantarflexion"] == {"stable_levels": 1, "correlation": None}
    assert len(scores["repetitions"]) == 16


def test_sustained_compares_the_two_halves():
    def respond(x, y):
        late = np.arange(len(y)) * FRAME_S > 64
        return {"y": y * np.where(late, 0.9, 0.4), "current_ma": 30 * y * late}

    scores = score_recording(recording("sustained", respond, UP_DOWN[:1]))
    assert scores["overall"] == pytest.approx(
        {"range_without": 0.4, "range_with": 0.9, "stimulated_share": 1}
    )


def test_divergence_of_half_overlapping_distributions_is_half_a_bit():
    first, second = np.array([[0.0, 0], [1, 1]]), np.array([[1.0, 0], [2, 1]])
    assert measures.js_divergence(first, second) == pytest.approx((0.5 + 0) / 2)


def test_a_level_is_stable_when_reached_three_times():
    assert measures.stable_levels(np.array([0.3, 0.35, 0.39, 0.5, 0.55, 0.9, 0.95, 1.0])) == 2


@pytest.mark.parametrize(
    ("answers", "fitting"),
    [
        (("rest", "dorsiflexion", "plantarflexion"), UP_DOWN),
        (("rest", "dorsiflexion", "rest"), UP_DOWN[:1]),
        (("rest", "dorsiflexion", "dorsiflexion"), ()),
        (("dorsiflexion", "dorsiflexion", "plantarflexion"), UP_DOWN[1:]),
    ],
)
def test_each_movement_fits_or_not_by_itself(answers, fitting):
    cues = [Cue(2.7 * place, 2.7, name) for place, name in enumerate(CLASSES[:3])]
    shares = fit.decoded_shares(cues, np.repeat([CLASSES.index(name) for name in answers], 300))
    assert fit.verdicts(MOVEMENTS, shares) == {name: name in fitting for name in MOVEMENTS}
