"""A programme on a whole unit, judged at the pins."""

import numpy as np
import pytest

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.loop.replay import replay
from footlift.protocol import messages
from footlift.protocol.events import Phase, Resumable
from footlift.protocol.messages import Origin, SteerProgramme
from footlift.sim.patient import Seen
from footlift.store.patients.notes import Notebook
from footlift.store.recordings.reader import Recording
from footlift.therapy.progress.history import history_of
from footlift.therapy.results import score_recording
from tests.screen.desk import Desk
from tests.support.benches import ready, returning
from tests.support.signals import LIFT, PUSH

BOTH = ("dorsiflexion", "plantarflexion")
SHORT = {
    f"programme.{key}": value
    for key, value in {"sets": 2, "repetitions": 2, "work_s": 2, "rest_s": 3, "pause_s": 2}.items()
}
PRESETS = ["sustained", "proportional", "hold"]


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, preset="hold", **SHORT) as found:
        yield found


def begin(bench, movements=(), armed=True):
    if armed:
        bench.arm()
    bench.ask(messages.StartTask("programme", movements))


def state(bench):
    return bench.status.task.programme


def run_to(bench, phase, seen=None):
    while state(bench).phase is not phase:
        bench.attempt(FRAME_S, seen)


def finish(bench, seen=None):
    before = bench.status.last_recording
    while bench.exercise.task:
        bench.attempt(FRAME_S, seen)
    bench.next_recording(before)
    return bench.control.tasks.recent.last_summary


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("seen", "channel"), [(LIFT, 1), (PUSH, 2)], ids=BOTH)
def test_an_effort_that_never_stops_gets_pulses_only_in_its_own_work(tmp_path, preset, seen, channel):
    with ready(tmp_path, preset=preset, max_effort_s=60, **SHORT) as bench:
        bench.ask(messages.ChangeSettings({"burst_s": 5, "programme.repetitions": 1}))
        begin(bench, BOTH)
        began_s = bench.clock.now_s()
        cues = Recording(bench.folder.recordings / finish(bench, seen).name).cues
        own = [cue for cue in cues if cue.movement == seen.movement]
        times_s = np.array([pulse.monotonic_s for pulse in bench.pulses]) - began_s
        inside = [
            times_s[(cue.start_s <= times_s) & (times_s <= cue.start_s + cue.duration_s)] for cue in own
        ]
        assert (len(own), sum(map(len, inside))) == (2, len(times_s))
        assert [each[0] - cue.start_s < 0.05 for each, cue in zip(inside, own, strict=True)] == [True, True]
        assert ({pulse.channel for pulse in bench.pulses}, bench.status.fault) == ({channel}, None)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("action", ["pause", "skip"])
def test_a_pause_or_a_skip_ends_the_burst_at_once(tmp_path, preset, action):
    with ready(tmp_path, preset=preset, **SHORT) as bench:
        begin(bench)
        while len(bench.pulses) < 4:
            bench.attempt(FRAME_S, LIFT)
        bench.ask(SteerProgramme(action))
        bench.wait(0.07)  # The lease would last this long.
        bench.attempt(20 if action == "pause" else 2.5, LIFT)
        assert (len(bench.pulses), bench.status.armed) == (4, True)


def test_work_that_is_resumed_is_announced_and_has_the_rest_of_its_time(bench):
    begin(bench)
    run_to(bench, Phase.WORK)
    bench.attempt(1.2)
    for action in ("pause", "resume", "resume", "pause", "resume"):
        bench.ask(SteerProgramme(action))
    pulses = len(bench.pulses)
    bench.attempt(2.9, LIFT)
    assert (len(bench.pulses), bench.status.task.prompt) == (pulses, "Get ready")
    run_to(bench, Phase.WORK, LIFT)
    assert bench.status.task.remaining_s == pytest.approx(0.8, abs=0.01)
    scores = finish(bench).scores
    assert (scores["overall"]["done"], scores["repetitions"][0]["effort"]) == (4, None)


@pytest.mark.parametrize("how", ["resumed at the end of a rest", "armed in the work"])
def test_current_is_always_announced_for_3_s(bench, how):
    begin(bench, armed=how.startswith("resumed"))
    run_to(bench, Phase.WORK, LIFT)
    if how.startswith("resumed"):
        run_to(bench, Phase.RELAX, LIFT)
        bench.attempt(bench.status.task.remaining_s - 0.05, LIFT)
        bench.ask(SteerProgramme("pause"))
        bench.ask(SteerProgramme("resume"))
    else:
        bench.arm()
    before = len(bench.pulses)
    bench.attempt(2.95, LIFT)
    assert len(bench.pulses) == before
    bench.attempt(0.5, LIFT)
    assert len(bench.pulses) > before


@pytest.mark.parametrize(("effort_s", "in_target"), [(5, 1), (0.6, 0)])
def test_time_under_a_burst_is_judged_by_the_next_reading(tmp_path, effort_s, in_target):
    with ready(tmp_path, burst_s=3, **SHORT | {"programme.work_s": 5, "programme.band": 0.6}) as bench:
        begin(bench)
        run_to(bench, Phase.WORK)
        bench.attempt(effort_s, Seen("dorsiflexion", 0.8))
        run_to(bench, Phase.RELAX, Seen())
        row = finish(bench).scores["repetitions"][0]
        assert (row["done"], row["in_target"]) == (True, in_target)


def test_it_goes_on_after_a_fit_check_and_with_a_lower_target(bench):
    begin(bench)
    run_to(bench, Phase.RELAX)
    bench.ask(messages.Stop())
    bench.next_recording(None)
    bench.run_task(messages.StartTask("fit-check"))
    bench.ask(messages.ChangeSettings({"programme.effort": 0.5}))
    bench.ask(messages.ResumeTask())
    scores = finish(bench).scores
    assert ([row["level"] for row in scores["repetitions"]], scores["prescription"]) == (
        [0.8, 0.5, 0.5, 0.5],
        "",
    )


def test_finishing_in_the_last_rest_leaves_it_whole(bench):
    bench.ask(messages.ChangeSettings({"programme.sets": 1, "programme.repetitions": 1}))
    begin(bench)
    run_to(bench, Phase.RELAX)
    bench.ask(messages.EndTask())
    assert (finish(bench).complete, bench.status.resumable) == (True, None)


def test_a_spasm_is_cut_off_across_repetitions(bench):
    bench.ask(messages.ChangeSettings({"max_effort_s": 5}))
    begin(bench)
    scores = finish(bench, LIFT).scores["overall"]
    assert bench.pulses[-1].monotonic_s - bench.pulses[0].monotonic_s <= 5
    assert (scores["reached"], scores["relaxed"]) == (1, 0)


@pytest.mark.parametrize("preset", PRESETS)
def test_it_replays_to_the_same_bursts_and_scores(tmp_path, preset):
    with ready(tmp_path, preset=preset, **SHORT) as bench:
        begin(bench, BOTH)
        for wait_s, action in ((4.2, "pause"), (1, "resume"), (8, "skip"), (2.5, "skip"), (3, "skip")):
            bench.attempt(wait_s)
            bench.ask(SteerProgramme(action))
        while bench.status.task.duration_s - bench.status.task.elapsed_s > 0.02:
            bench.attempt(FRAME_S)
        live, summary = state(bench), finish(bench)
        recording = Recording(bench.folder.recordings / summary.name)
        tracks, replayed = recording.tracks(), list(replay(recording, bench.visit.model))
        currents_ma = [each.burst.current_ma if each.burst else 0 for each in replayed]
        np.testing.assert_allclose(currents_ma, tracks["current_ma"], atol=0.01)
        cursors = dict(zip("xy", np.array([each.cursor for each in replayed]).T, strict=True))
        recording.tracks = lambda: tracks | cursors
        assert score_recording(recording) == summary.scores
        rows = summary.scores["repetitions"]
        assert (live.points, live.reached) == (
            summary.scores["overall"]["points"],
            sum(bool(row.get("reached")) for row in rows),
        )
        assert (len(rows), 0 < summary.scores["overall"]["done"] < 8) == (8, True)
        assert live.points > 50 or preset == "sustained"  # Whose one burst hides so short a work.


def test_the_result_has_each_muscles_time_and_charge_as_the_wires_saw_them(bench):
    bench.visit.add_dose("dorsiflexion", 100)
    begin(bench, BOTH)
    given = finish(bench).scores["given"]
    for channel, (name, earlier_s) in enumerate(zip(BOTH, (100, 0), strict=True), 1):
        currents_ma = [pulse.current_ma for pulse in bench.pulses if pulse.channel == channel]
        expected = {"stimulated_s": len(currents_ma) / 40, "charge_mc": sum(currents_ma) * 300e-6}
        assert given[name] == pytest.approx(
            expected | {"today_s": earlier_s + len(currents_ma) / 40}, rel=0.02
        )


def test_disarmed_it_is_biofeedback(bench):
    begin(bench, armed=False)
    scores = finish(bench).scores
    found = [scores["overall"][key] for key in ("done", "prescribed", "reached", "relaxed")]
    assert (found, scores["given"], scores["tiring"], bench.pulses) == ([4, 4, 1, 1], {}, [], [])
    assert 0.25 < scores["overall"]["start_s"] < 0.45 and scores["overall"]["in_target"] > 0.9


def test_doing_nothing_or_the_wrong_movement_scores_nothing(bench):
    for seen in (Seen(), PUSH):
        begin(bench, armed=False)
        overall = finish(bench, seen).scores["overall"]
        assert overall == {"done": 0, "prescribed": 4, "reached": 0, "in_target": 0, "points": 0}


def test_a_falling_effort_is_named_and_changes_no_setting(bench):
    bench.ask(messages.ChangeSettings({"programme.repetitions": 3}))
    begin(bench)
    settings = bench.status.settings
    for level in (0.8, 0.65, 0.45):
        run_to(bench, Phase.WORK)
        run_to(bench, Phase.RELAX, Seen("dorsiflexion", level))
    assert state(bench).tiring
    assert (finish(bench).scores["tiring"], bench.status.settings) == ([1], settings)


def test_finishing_early_keeps_what_was_done_and_going_on_adds_to_it(bench):
    begin(bench)
    for phase in (Phase.WORK, Phase.READY, Phase.WORK):
        run_to(bench, phase)
    bench.ask(messages.EndTask())
    bench.next_recording(None)
    first = bench.control.tasks.recent.last_summary.scores
    assert (first["overall"]["done"], first["overall"]["prescribed"]) == (1, 4)
    bench.ask(messages.ResumeTask())
    assert (state(bench).repetitions, state(bench).points) == ((2, 2), first["overall"]["points"])
    whole = finish(bench).scores
    assert [row["number"] for row in whole["repetitions"]] == [1, 2, 3, 4]
    assert whole["given"]["dorsiflexion"]["stimulated_s"] == pytest.approx(len(bench.pulses) / 40)


def test_everything_can_be_skipped(bench):
    begin(bench)
    for _ in range(30):
        bench.ask(SteerProgramme("skip"))
    bench.attempt(FRAME_S)
    assert (bench.status.task, bench.status.fault, bench.pulses) == (None, None, [])


def test_it_is_steered_only_at_the_unit_and_only_while_it_runs(bench):
    for task in (None, "free"):
        if task:
            bench.ask(messages.StartTask(task))
        with pytest.raises(FootliftError, match="No programme is running"):
            bench.ask(SteerProgramme("pause"))
    begin(bench)
    with pytest.raises(FootliftError, match="only at the unit"):
        bench.ask(SteerProgramme("resume"), Origin.WEB)


def test_the_prescription_is_there_at_the_next_visit(bench):
    bench.ask(
        messages.ChangeSettings(
            {"programme": "control", "programme.movements": "Plantarflexion; dorsiflexion"}
        )
    )
    for patient in ("P2", "P1"):
        bench.ask(messages.SelectPatient(patient))
    begin(bench, armed=False)
    lanes = state(bench).lanes
    assert [lane.movement for lane in lanes[:3]] == [*BOTH, BOTH[0]]
    assert [round(sum(lane.target) / 2, 2) for lane in lanes[:3]] == [0.7, 0.7, 0.35]


def stopped(bench):
    before = bench.status.last_recording
    bench.ask(messages.Stop())
    bench.next_recording(before)
    return bench.control.tasks.recent.last_summary


@pytest.mark.parametrize(("worked_s", "goes_on"), [(0.1, True), (1.8, False)])
def test_a_stop_in_the_last_work_never_counts_it_twice(bench, worked_s, goes_on):
    bench.ask(messages.ChangeSettings({"programme.sets": 1}))
    begin(bench)
    for phase in (Phase.WORK, Phase.READY, Phase.WORK):
        run_to(bench, phase)
    bench.attempt(worked_s)
    last = stopped(bench)
    assert bool(bench.status.resumable) == goes_on
    if goes_on:
        bench.ask(messages.ResumeTask())
        last = finish(bench)
    assert (last.scores["overall"]["done"], last.scores["overall"]["prescribed"]) == (2, 2)


@pytest.mark.parametrize("lasts_s", [0.02, 0.4, 0.6, 1.5])
def test_a_part_that_is_stopped_at_once_loses_nothing(bench, lasts_s):
    begin(bench)
    run_to(bench, Phase.RELAX)
    stopped(bench)
    for _ in range(2):
        bench.ask(messages.ResumeTask())
        bench.attempt(lasts_s)
        stopped(bench)
    bench.ask(messages.ResumeTask())
    assert [row["number"] for row in finish(bench).scores["repetitions"]] == [1, 2, 3, 4]


@pytest.mark.parametrize(("phase", "aid"), [(Phase.READY, ["hold"]), (Phase.RELAX, [])])
def test_one_that_is_armed_on_its_way_is_not_filed_as_unaided(bench, phase, aid):
    begin(bench, armed=False)
    bench.attempt(0.5)
    run_to(bench, phase)
    bench.arm()
    run_to(bench, Phase.BREAK)
    live = state(bench).prescription
    assert live.split()[-1:] == finish(bench).scores["prescription"].split()[-1:] == aid


def test_it_goes_on_after_a_restart_and_does_not_beat_its_own_first_part(tmp_path):
    with ready(tmp_path, preset="hold", **SHORT) as bench:
        begin(bench)
        run_to(bench, Phase.BREAK)
        points = stopped(bench).scores["overall"]["points"]
    with returning(tmp_path) as bench:
        assert (bench.status.resumable, bench.status.armed) == (Resumable("programme", True), False)
        bench.arm()
        bench.ask(messages.ResumeTask())
        desk = Desk(bench)
        desk.wait_until(lambda: state(bench).points > points > 0)
        assert "Points" in desk.words and "est" not in desk.words
        desk.finish_task()
        assert "4 of 4" in desk.words and "best" not in desk.words
    with returning(tmp_path) as bench:
        assert bench.status.resumable is None


def test_it_is_not_offered_again_when_its_last_part_cannot_be_read(bench):
    def offer_on_coming_back():
        for patient_id in ("P2", "P1"):
            bench.ask(messages.SelectPatient(patient_id))
        return bench.status.resumable

    begin(bench, armed=False)
    run_to(bench, Phase.BREAK)
    stopped(bench)
    assert offer_on_coming_back()
    bench.ask(messages.ResumeTask())
    (bench.folder.recordings / finish(bench).name).with_suffix(".json").write_text("{")
    assert offer_on_coming_back() is None


def test_it_goes_on_only_with_its_own_leg_even_after_a_look_at_the_other(bench):
    bench.ask(messages.ChangeSettings({"side": "left"}))
    model_id = bench.visit.model.id
    begin(bench)
    run_to(bench, Phase.RELAX)
    stopped(bench)
    bench.ask(messages.ChangeSettings({"side": "right", "preset": "hold", **SHORT}))
    bench.ask(messages.ActivateModel(model_id))
    with pytest.raises(FootliftError, match="no task to go on with"):
        bench.ask(messages.ResumeTask())
    bench.ask(messages.ChangeSettings({"side": "left"}))
    bench.ask(messages.ResumeTask())
    assert state(bench).repetitions == (2, 2)


def test_sustained_warns_of_its_current_and_keeps_its_holds_when_stopped(bench):
    bench.arm()
    bench.ask(messages.StartTask("sustained"))
    bench.attempt(60.5)
    assert bench.status.task.prompt == "Relax"
    bench.attempt(1)
    assert (bench.status.task.prompt, bench.pulses) == ("Current is next", [])
    bench.attempt(25)
    first = stopped(bench)
    bench.arm()
    bench.ask(messages.ResumeTask())
    bench.attempt(2)
    assert bench.status.task.prompt == "Current is next"
    bench.attempt(35)
    second = stopped(bench)
    assert (first.complete, second.complete, bench.status.resumable) == (False, True, None)

    def holds(*runs):
        courses = history_of(Notebook(patient="P1"), runs).legs[0].courses
        own = (each for each in courses if each.followed.key.startswith("range"))
        return [len(each.points[0].scores["dorsiflexion"].repetitions) for each in own]

    assert (holds(first), holds(first, second)) == ([3, 1], [3, 3])
