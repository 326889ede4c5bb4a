"""A programme at the touchscreen: prescribing it, its game, its result, and the demo's way into it."""

import numpy as np
import pytest

from footlift import palette
from footlift.control.commands.screen_state import ScreenState
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Fan, Plate
from footlift.settings.preferences import load_preferences
from footlift.sim.patient import Seen
from tests.screen.desk import Desk

FRAME_S = 0.018


def prescribe(desk, **changes):
    short = {"programme.sets": 1, "programme.repetitions": 2, "programme.work_s": 3, "programme.rest_s": 3}
    desk.bench.ask(messages.ChangeSettings(short | changes))
    desk.wait(0.1)


def trying(desk, level):
    frames = type(desk.bench.patient).next_frame
    desk.bench.patient.next_frame = lambda seen: frames(
        desk.bench.patient, Seen(seen.movement, level * bool(seen.level))
    )


def filmed(desk, duration_s):
    for _ in range(round(duration_s / FRAME_S)):
        desk.wait(FRAME_S / 2, turn_s=FRAME_S)
        yield desk.scene


def bird(scene):
    return [shape for shape in scene.shapes if isinstance(shape, Fan)][-1]


@pytest.mark.parametrize("language", ["English", "Deutsch"])
@pytest.mark.parametrize("width", [800, 853], ids=["800x480", "1280x720"])
def test_a_whole_programme_by_touch(ready, width, language):
    ready.whole = Box(0, 0, width, 480)
    ready.wait(0.1)
    ready.tap("Unit", language, "Exercise", "Prescribe", "Control", *["programme.sets down"] * 2)
    ready.tap(*["programme.repetitions down"] * 4, "Done", "Go to arm", "Yes")
    ready.hold("Hold to arm", 1.7)
    ready.tap("Start", "Pause", "Resume", "Skip")
    ready.finish_task()
    overall = ready.bench.control.tasks.recent.last_summary.scores["overall"]
    assert (overall["done"], overall["prescribed"], overall["reached"]) == (1, 2, 1)
    assert f"\n{overall['points']}\n" in ready.words


def test_the_bird_and_the_lanes_move_smoothly_while_the_cursor_stands_still(ready):
    prescribe(ready, preset="sustained")
    ready.bench.arm()
    ready.tap("Exercise", "Start")
    rows = [(bird(scene).points[1], ready.screen.session.flight.clock_s) for scene in filmed(ready, 9)]
    heights, clocks_s = np.array(rows).T
    assert (len(ready.bench.pulses) > 30, np.ptp(heights) > 120) == (True, True)
    assert np.abs(np.diff(heights, 2)).max() < 5
    np.testing.assert_allclose(np.diff(clocks_s), FRAME_S, atol=0.002)


def test_nothing_flashes_more_than_three_times_a_second_under_the_shortest_bursts(ready):
    prescribe(ready, burst_s=0.1, wait_s=0.1, controller_speed=1, **{"programme.work_s": 8})
    trying(ready, 0.62)  # At the target's edge.
    ready.bench.arm()
    ready.tap("Exercise", "Start")
    ready.wait(3)
    amber, given, glow = np.array(
        [
            (
                sum(
                    getattr(s, "fill" if isinstance(s, Plate) else "colour") == palette.LIVE
                    for s in scene.shapes
                ),
                ready.bench.status.current_ma > 0,
                ready.screen.session.flight.glow,
            )
            for scene in filmed(ready, 6)
        ]
    ).T
    assert (np.diff(given) > 0).sum() > 3 * 6
    assert np.diff(np.flatnonzero(np.diff(amber) > 0)).min(initial=99) * FRAME_S > 1 / 3
    assert np.abs(np.diff(glow)).max() < 0.06


def test_the_personal_best_is_of_the_same_prescription(ready):
    def play(level):
        trying(ready, level)
        ready.tap("Exercise", "Start")
        during = ready.words
        ready.finish_task()
        return during, ready.bench.control.tasks.recent.last_summary.scores["overall"]["points"]

    prescribe(ready, **{"programme.repetitions": 1})
    _, weak = play(0.6)
    during, strong = play(0.8)
    assert (0 < weak < strong, f"Best {weak}" in during, "a new best" in ready.words) == (True, True, True)
    prescribe(ready, **{"programme.repetitions": 1, "programme.work_s": 2})
    assert "Best" not in play(0.8)[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"programme.effort": 0.5}, "under the threshold"),
        ({"programme.movements": "plantarflexion"}, "Plantarflexion is not armed"),
        ({"programme.work_s": 40}, "outlasts the longest effort"),
        ({}, "preset Hold"),
    ],
)
def test_it_says_beforehand_why_a_programme_would_get_less_current(ready, changes, words):
    prescribe(ready, **changes)
    ready.bench.arm()
    ready.tap("Exercise")
    assert words in ready.words


def test_a_double_tap_on_skip_keeps_the_rest(ready):
    prescribe(ready)
    ready.tap("Exercise", "Start")
    ready.wait(3.5)
    ready.tap("Skip", "Skip")
    assert ready.bench.status.task.prompt == "Relax"


def test_the_last_movement_cannot_be_unticked(ready):
    ready.tap("Exercise", "Prescribe", "Eversion", "Dorsiflexion", "Eversion")
    assert (ready.bench.status.settings["programme.movements"], "at least one" in ready.words) == (
        "eversion",
        True,
    )


def test_a_refusal_names_the_label_and_leaves_done_free(exercising):
    exercising.tap("Adjust", "Limits", "max_effort_s up")
    assert "“Longest effort” changes only while disarmed" in exercising.words
    assert {"Dismiss", "Done"} <= set(exercising.names)


def test_the_language_and_the_volume_outlast_a_restart(desk):
    desk.tap("Unit", "Deutsch", "volume up", "Mute")
    stored = load_preferences(desk.bench.folder)
    assert (stored.language, stored.volume, stored.muted) == ("de", 0.7, True)
    desk.bench.folder.preferences.write_text("{")
    assert load_preferences(desk.bench.folder).language == "en"


def test_a_real_unit_has_no_demo(ready):
    real = ScreenState(ready.bench.folder, ready.bench.control.disk.jobs, simulated=False)
    with pytest.raises(FootliftError, match="Only a simulated unit"):
        real.begin_demo()
    assert (real.demo, "Watch an exercise" in Desk(ready.bench).names) == (False, False)
    ready.bench.ask(messages.BeginDemo())
    assert "Watch an exercise" in Desk(ready.bench).names
