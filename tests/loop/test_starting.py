"""A burst only when it is meant: on simulated signal, and on real recordings with faults added."""

import csv
from pathlib import Path

import numpy as np
import pytest

from benchmarks import bursts
from footlift.decoding.model import Model, load_model
from footlift.emg.frame import FRAME_S, UV_PER_COUNT
from footlift.errors import FootliftError
from footlift.learning.train import Recipe, train
from footlift.loop.core import Core, Inputs
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.settings.patient import Settings, changed
from footlift.sim.artefact import pop_uv, tug_uv
from footlift.sim.demo import demo_model
from footlift.sim.traits import HARD
from footlift.store.recordings.reader import Recording
from tests.support.benches import begin_comfort, exercise, hold, ready, without_stand_ins
from tests.support.closed_loop import calibrated, efforts
from tests.support.running import refusal, succeed
from tests.support.signals import LIFT, PUSH, RELAX, calibration, steady, write_edf


def outcomes(frames, model=None, **changes):
    core = Core(model or load_model(demo_model()), changed(Settings(), bursts.ARMED | changes))
    return [core.step(counts, Inputs(MOVEMENTS)) for counts in frames]


def starts(found):
    return [n for n in range(1, len(found)) if found[n].burst and not found[n - 1].burst]


def test_the_first_burst_waits_and_the_later_ones_do_not():
    frames = np.concatenate([steady(RELAX, 0.9), steady(LIFT, 4)])
    study, waiting = (outcomes(frames, dwell_s=dwell_s, wait_s=0.1) for dwell_s in (0, 0.125))
    assert (starts(study)[0] - 100 < 5, starts(waiting)[0] - 100) == (True, 13)
    assert set(np.diff(starts(waiting))) == set(np.diff(starts(study)))
    first, second = (waiting[n].burst.current_ma for n in starts(waiting)[:2])
    assert first / second > 0.7


def test_a_new_movement_and_a_new_effort_wait_again():
    frames = np.concatenate(
        [steady(RELAX, 0.9), steady(LIFT, 0.9), steady(PUSH, 1.8), steady(RELAX, 0.9), steady(PUSH, 1)]
    )
    found = outcomes(frames, dwell_s=0.5, burst_s=0.1, wait_s=0.1)
    pushes = [n for n in starts(found) if found[n].burst.movement == "plantarflexion"]
    assert pushes[0] >= 200 + 55
    assert min(n for n in pushes if n > 450) >= 500 + 55


def test_a_blend_of_two_movements_starts_neither():
    blend = ((steady(LIFT, 3).astype(int) + steady(PUSH, 3, seed=6)) * 0.7).astype(np.int16)
    assert (len(starts(outcomes(blend, dwell_s=0))) > 1, starts(outcomes(blend))) == (True, [])


def disturbed(frames, disturbance, scale=1.0, channels=32):
    """One each second."""
    samples, random = frames.reshape(-1, 32).astype(float), np.random.default_rng(0)
    for at in range(2000, len(samples) - 2000, 2000):
        added = disturbance(random)[:, :channels] * scale / UV_PER_COUNT
        samples[at : at + len(added), :channels] += added
    return samples.astype(np.int16).reshape(-1, 18, 32)


@pytest.mark.parametrize("window_ms", ["120", "252"])
@pytest.mark.parametrize("disturbance", [pop_uv, tug_uv])
def test_pops_and_tugs_start_no_burst(disturbance, window_ms):
    frames = disturbed(steady(RELAX, 40), disturbance)
    hasty = outcomes(frames, window_ms=window_ms, dwell_s=0)
    if disturbance is tug_uv:  # With an older model, which cannot tell what is shared, it takes the dwell.
        older = Model(without_stand_ins(demo_model().read_bytes()), "")
        hasty = outcomes(frames, older, window_ms=window_ms, dwell_s=0)
        assert starts(hasty) != [] == starts(outcomes(frames, older, window_ms=window_ms))
    else:  # A pop is caught even without the dwell, since it puts its electrode in doubt.
        assert (starts(hasty), any(each.decision.in_doubt for each in hasty)) == ([], True)
    assert starts(outcomes(frames, window_ms=window_ms)) == []


def leg(real_data, person):
    """A model, its person's calibrated rest at their quietest, and a held dorsiflexion."""
    recording = Recording(real_data / f"leg/{person}-calibration.edf")
    frames = np.array(list(recording.frames()))
    spans = {
        name: [frames[cue.frames()] for cue in recording.cues if cue.movement == name]
        for name in ("rest", "dorsiflexion")
    }
    rest = min(spans["rest"], key=lambda span: np.diff(span.reshape(-1, 32), axis=0).std())
    return Model(train([recording], Recipe()).content, person), rest, spans["dorsiflexion"][0]


def test_real_faint_rest_stays_still_when_it_has_grown_or_is_disturbed(real_data):
    astray = []
    for person in ("s1", "s2", "s3", "s4"):
        model, rest, effort = leg(real_data, person)
        for gain in (1.1, 1.3, 1.5):
            found = outcomes(np.concatenate([effort, (rest * gain).astype(np.int16)]), model)[
                len(effort) + 100 :
            ]
            assert starts(found) == []
            astray += [np.hypot(*each.cursor) > 0.1 for each in found]
        there_and_back = np.concatenate([rest, rest[::-1, ::-1]] * 5)
        for disturbance in (pop_uv, tug_uv):
            assert starts(outcomes(disturbed(there_and_back, disturbance, 0.3, 8), model)) == []
    assert np.mean(astray) <= 0.03


@pytest.mark.slow
def test_the_bursts_on_real_recordings_meet_their_aims(real_data):
    from benchmarks.decoding import figures, score

    scores = score(real_data, Recipe(), cursor_rows=())
    graded, others = figures(scores, "graded/test"), ("leg/test", "bracelet/test", "bracelet/later")
    assert graded["unwanted_per_min"] <= 0.2 and graded["wrong_muscle"] <= 0.05 and graded["answered"] >= 0.87
    assert graded["delay_ms"] <= 160 and graded["first_current"] >= 0.7
    assert sum(figures(scores, row)["unwanted"] for row in (*others, "steps/test", "stim/test")) <= 1
    for row in others:
        assert figures(scores, row)["answered"] >= 0.95 and figures(scores, row)["wrong_muscle"] <= 0.02
    _, stimulated, _ = scores["stim/test", "s1"][1]
    assert not stimulated[round(26 / FRAME_S) :].any()  # The other device is on from then.


@pytest.mark.slow
def test_the_hard_patient_gets_few_unwanted_bursts_and_most_efforts_answered(tmp_path):
    found = bursts.pooled([efforts(tmp_path, HARD, calibrated(HARD), 32)])
    assert found["unwanted_per_min"] <= 0.5 and found["answered"] >= 0.85 and found["wrong_muscle"] <= 0.1


def test_movements_that_cannot_be_told_apart_are_named(tmp_path):
    samples, cues = calibration(["rest", "dorsiflexion", "plantarflexion", "plantarflexion"])
    cues[-1] = (*cues[-1][:2], "eversion")
    info = train([Recording(write_edf(tmp_path / "c.edf", samples, cues))], Recipe()).info
    assert info.alike == (("plantarflexion", "eversion"),)


def test_the_page_cannot_lower_the_dwell_and_presets_leave_it(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.ChangeSettings({"dwell_s": 0.2, "preset": "proportional"}), messages.Origin.WEB)
        bench.ask(messages.ChangeSettings({"preset": "sustained"}))
        with pytest.raises(FootliftError, match="only at the unit"):
            bench.ask(messages.ChangeSettings({"dwell_s": 0.175}), messages.Origin.WEB)
        assert bench.status.settings["dwell_s"] == 0.2


@pytest.mark.parametrize(
    ("intensity", "lowest_ma", "highest_ma"), [(1, 20, 50), (0.5, 20, 25), (0.2, 10, 10)]
)
def test_effort_is_mapped_from_the_motor_threshold(intensity, lowest_ma, highest_ma):
    frames = np.concatenate([steady(RELAX, 0.9), (steady(LIFT, 2) * 0.4).astype(np.int16)])
    found = outcomes(frames, intensity=intensity, **{"dorsiflexion.min_ma": 20})
    first = found[starts(found)[0]]
    assert first.burst.current_ma == pytest.approx(
        lowest_ma + first.cursor[1] * (highest_ma - lowest_ma), abs=0.1
    )


def test_the_motor_threshold_is_marked_kept_and_cleared_with_the_maximum(tmp_path):
    key = "dorsiflexion.min_ma"
    with ready(tmp_path) as bench:
        begin_comfort(bench, "dorsiflexion")
        with pytest.raises(FootliftError, match="Nothing has been given"):
            bench.ask(messages.MarkMovement())
        for command in (messages.MarkMovement(), messages.KeepComfort()):
            hold(bench, 2.45)
            bench.ask(command)
        assert 0 < bench.status.settings[key] < bench.status.settings["dorsiflexion.max_ma"]
        assert key not in bench.status.unmeasured
        for clearing in ({"dorsiflexion.max_ma": 0}, {"dorsiflexion.max_ma": 9}, {"dorsiflexion.channel": 3}):
            bench.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 30, key: 10}))
            assert key in bench.status.unmeasured
            bench.ask(messages.ChangeSettings(clearing))
            assert bench.status.settings[key] == 0
        with pytest.raises(FootliftError, match="cannot be above"):
            bench.ask(messages.ChangeSettings({key: 1}))
        bench.attempt(1)
        exercise(bench)
        with pytest.raises(FootliftError, match="disarmed"):
            bench.ask(messages.ChangeSettings({"plantarflexion.min_ma": 1}))


def test_the_calibrations_bar_lets_the_patient_find_a_light_effort(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("calibrate", ("dorsiflexion",)))
        shown = []
        for duration_s in (10, 10, 9):
            bench.attempt(duration_s)
            shown.append((bench.status.task.effort, bench.status.task.target))
    assert shown == [(0, None), (pytest.approx(1, abs=0.2), None), (pytest.approx(0.3, abs=0.07), (0.2, 0.4))]


@pytest.mark.slow
def test_replay_as_if_armed(tmp_path):
    samples = np.concatenate([steady(RELAX, 1), steady(LIFT, 8)]).reshape(-1, 32) * UV_PER_COUNT
    words = [
        "footlift",
        "replay",
        write_edf(tmp_path / "r.edf", samples),
        "--model",
        demo_model(),
        "--out",
        tmp_path / "t.csv",
    ]

    def stimulated(*options):
        said = succeed(*words, *options)
        return [row for row in csv.DictReader(Path(words[-1]).read_text().splitlines()) if row["burst"]], said

    settings = ["--set", "preset=proportional", "--set", "dorsiflexion.max_ma=30", "--set", "max_effort_s=5"]
    rows, _ = stimulated("--armed", *settings)
    assert ({row["burst"] for row in rows}, list(rows[0])[-1]) == ({"dorsiflexion"}, "burst")
    assert 4.5 < float(rows[-1]["time_s"]) - float(rows[0]["time_s"]) <= 5
    assert (stimulated(*settings)[0], "No movement has a maximum" in stimulated("--armed")[1]) == ([], True)
    assert "Did you mean dwell_s" in refusal(*words, "--armed", "--set", "dwel_s=0")
