"""A whole unit on a stream, on the stepped clock."""

import re

import numpy as np
import pytest

from benchmarks.bursts import ARMED, felt, pooled
from footlift.control.tasks.trainer import learn_in_a_process
from footlift.decoding.model import Model, load_model
from footlift.emg.frame import FRAME_S
from footlift.emg.layout import MUOVI, Layout
from footlift.errors import FootliftError
from footlift.learning.adapt import adapt
from footlift.learning.train import Recipe, train
from footlift.loop.replay import replay
from footlift.movements import CLASSES
from footlift.protocol import messages
from footlift.sim.demo import demo_model
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import list_summaries
from tests.screen.desk import Desk
from tests.support.benches import MAXIMA, exercise, into_burst, passed, store_model
from tests.support.signals import LIFT, calibration, write_edf
from tests.support.streamed import PAIRS, StreamedBench

SWAPPED = dict(reversed(PAIRS.items()))
OF_THE_MUOVI = re.compile("bracelet|muovi|probe|wi-fi", re.IGNORECASE)


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    with StreamedBench(tmp_path_factory.mktemp("pairs")) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.attempt(1)
        path = bench.run_task(messages.StartTask("calibrate", ("dorsiflexion", "plantarflexion")))
    return train([Recording(path)], Recipe()).content


@pytest.fixture
def bench(tmp_path, content):
    with StreamedBench(tmp_path) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.ask(messages.ActivateModel(store_model(bench.folder, content).id))
        bench.ask(messages.ChangeSettings(MAXIMA | {"burst_s": 5}))
        bench.attempt(1.2)
        yield bench


@pytest.fixture
def bursting(bench):
    passed(bench)
    exercise(bench)
    into_burst(bench)
    return bench


def missing(bench):
    return {check.code: check.missing for check in bench.status.checklist if check.missing}


def test_the_recording_holds_those_channels_alone_and_replays_exactly(bursting, content):
    bursting.ask(messages.Stop())
    recording = Recording(bursting.next_recording(None))
    assert (recording.channel_count, recording.layout) == (2, Layout("Amp", 2000, tuple(PAIRS), ring=False))
    replayed = [bool(each.burst) for each in replay(recording, Model(content, ""))]
    assert any(replayed) and replayed == (recording.tracks()["current_ma"] > 0).tolist()


def stall(bench):
    bench.wait(1.05)


def end(bench):
    bench.end()
    bench.wait(0.2)
    bench.open(PAIRS)


def be_late(bench):
    bench.late_s = 0.3
    bench.attempt(1.05, LIFT)
    bench.late_s = 0


def drop_chunks(bench):
    for _ in range(80):
        bench.wait(FRAME_S)
        bench.attempt(4 * FRAME_S, LIFT)


def repeat_a_buffer(bench):
    buffer = [bench.patient.next_frame(LIFT) for _ in range(5)]
    for counts in buffer * 26:
        bench.frame(counts)


def send_no_numbers(bench):
    for _ in range(120):
        bench.chunk(np.full((18, 2), np.nan), FRAME_S)


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (repeat_a_buffer, "repeats old samples"),
        (send_no_numbers, "not numbers"),
        (stall, "sends nothing"),
        (end, "has ended"),
        (be_late, "300 ms late"),
        (drop_chunks, "losing samples"),
    ],
)
def test_a_stream_that_fails_ends_the_pulses_and_needs_a_fit_check_and_arming(bursting, mishap, words):
    began_s = bursting.clock.now_s()
    mishap(bursting)
    notice = bursting.status.notice
    assert (bursting.status.armed, words in notice, OF_THE_MUOVI.search(notice)) == (False, True, None)
    bursting.attempt(6, LIFT)
    assert bursting.pulses[-1][0] < began_s + 0.12
    assert (bursting.status.probe, missing(bursting).keys()) == ("live", {"fit", "display"})


def test_a_short_stall_ends_the_burst_and_its_backlog_starts_none(bursting):
    began_s = bursting.clock.now_s()
    bursting.wait(0.45)
    for waited in range(50, 0, -1):
        bursting.late_s = waited * FRAME_S
        bursting.chunk(bursting.patient.next_frame(LIFT)[:, [1, 9]] * 0.2861, 0.0001)
    assert bursting.pulses[-1][0] < began_s + 0.12
    assert (bursting.status.armed, bursting.status.lost_samples) == (True, 0)


def test_a_stream_that_is_late_from_the_start_never_arms(bench):
    bench.late_s = 0.3
    bench.open(PAIRS)
    bench.attempt(5)
    with pytest.raises(FootliftError, match="300 ms late"):
        bench.arm()


def test_the_amplifiers_clipping_closes_the_gate(bench):
    exercise(bench)
    bench.rail_mv = 30.06
    bench.attempt(2, LIFT)
    assert (bench.pulses, "off the scale" in bench.status.signal_problem) == ([], True)


@pytest.mark.parametrize("electrodes", [SWAPPED, {"Tibialis": 2}, PAIRS | {"Peroneus": 5}])
def test_a_stream_that_comes_back_different_ends_the_recording_and_refuses_the_model(bursting, electrodes):
    pulses, model_id = len(bursting.pulses), bursting.status.model.id
    bursting.open(electrodes)
    bursting.attempt(2, LIFT)
    assert (bursting.status.task, bursting.status.cursor, len(bursting.pulses)) == (None, (0, 0), pulses)
    before = bursting.next_recording(None)
    assert Recording(before).layout.labels == tuple(PAIRS)
    bursting.ask(messages.StartTask("free"))
    bursting.attempt(1)
    bursting.ask(messages.Stop())
    with pytest.raises(FootliftError, match=r"Use a model that was trained with the same|made on Amp"):
        next(replay(Recording(bursting.next_recording(before.name)), bursting.visit.model))
    named = rf"made on Amp, 2 channels \(Tibialis, Calf\), and this is Amp, .*\({', '.join(electrodes)}\)"
    for command in (messages.Arm(True), messages.StartTask("fit-check"), messages.ActivateModel(model_id)):
        with pytest.raises(FootliftError, match=named):
            bursting.ask(command)


def test_the_fit_check_cannot_be_waived_for_a_stream_that_has_come_back_different(bench):
    bench.open(PAIRS, rate_hz=2001)
    bench.attempt(1.2)
    with pytest.raises(FootliftError, match="fit check has not been done"):
        bench.arm()
    passed(bench)
    bench.arm()
    assert bench.status.armed


def test_a_task_may_wait_for_its_stream_but_not_with_the_wrong_model(tmp_path):
    with StreamedBench(tmp_path) as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.ask(messages.ActivateModel(store_model(bench.folder, demo_model().read_bytes()).id))
        bench.ask(messages.StartTask("fit-check"))
        bench.attempt(1)
        assert (bench.status.task, bench.status.fits) == (None, None)
        assert "made on 32 channels" in bench.status.notice


def test_which_models_suit_which_channels(tmp_path, content):
    samples_uv, cues = calibration(CLASSES[:3])
    path = write_edf(tmp_path / "c.edf", samples_uv[:, [1, 9]], cues)
    models = (
        Model(train([Recording(path)], Recipe()).content, ""),
        Model(content, ""),
        load_model(demo_model()),
    )

    def suited(layout):
        return [model.other_layout(layout) is None for model in models]

    assert suited(Layout("Other", 1000, tuple(PAIRS), False)) == [True, True, False]
    assert suited(Layout("Amp", 2000, ("EMG 1", "EMG 2"), False)) == [True, False, False]
    assert suited(Layout("Amp", 2000, ("EMG 2", "EMG 1"), False)) == [False, False, False]
    assert suited(Layout("Amp", 2000, ("Ch2", "ch_1"), False)) == [False, False, False]
    assert suited(MUOVI) == [True, False, True]


def test_separate_muscles_are_adapted_to_without_a_turn(bench, content):
    check = Recording(bench.run_task(messages.StartTask("fit-check")))
    assert (all(bench.status.fits.values()), bench.status.adaptable) == (True, True)
    assert list_summaries(bench.folder)[-1].scores["turn_deg"] is None
    info = adapt(check, Model(content, "")).info
    assert (info.turn_deg, info.unexplained, info.layout) == (None, True, check.layout)


def test_an_effort_on_one_muscle_is_no_noisy_contact(bench):
    for _ in range(150):
        bench.chunk(np.random.default_rng(bench.status.frames).normal(0, [200, 3], (18, 2)), FRAME_S)
    assert [contact.problem for contact in bench.status.contacts] == [None, None]


@pytest.mark.slow
def test_a_whole_visit_by_touch_on_two_channels(tmp_path):
    with StreamedBench(tmp_path, learn=learn_in_a_process) as bench:
        desk, said = Desk(bench), set()
        draw = desk.draw
        desk.draw = lambda: (draw(), said.add(desk.words))
        desk.wait(1)
        desk.tap("New patient", *"P01", "Create", "Right leg", "Signal")
        assert {"Tibialis", "Calf", "All 2 contacts are good"} <= set(desk.words.split("\n"))
        desk.tap("Traces", "Back", "Next", "Start calibration")
        desk.finish_task()
        desk.await_model()
        desk.tap("Check the fit")
        desk.finish_task()
        desk.tap("Next", "Proportional", "Find dorsiflexion", "Yes")
        desk.find_comfort(20)
        desk.tap("Keep 20 mA", "Next")
        desk.hold("Hold to arm", 1.7)
        before = len(bench.pulses)
        desk.tap("Start")
        desk.wait_until(lambda: bench.status.task.programme.reached == 3, within_s=90)
        assert {pulse.channel for pulse in bench.pulses[before:]} == {1}
        bench.end()
        desk.probe_on = False
        desk.wait(0.5)
        desk.tap("OK", "Signal")
        assert "The stream Amp has ended." in desk.words
    assert [words for words in said if OF_THE_MUOVI.search(words)] == []


@pytest.mark.slow
def test_a_real_recording_as_a_stream_gives_nearly_the_bursts_of_its_replay(real_data, tmp_path):
    files = [Recording(real_data / f"graded/s1-{name}.edf") for name in ("calibration", "light", "test")]
    test, rate_hz = files[2], 1000 * (1 + 200e-6)
    with StreamedBench(tmp_path) as bench:
        bench.open({f"ch{number}": number for number in range(1, 9)}, rate_hz=1000)
        model = store_model(bench.folder, train(files[:2], Recipe()).content)
        for command in (messages.SelectPatient("P1"), messages.ActivateModel(model.id)):
            bench.ask(command)
        bench.ask(messages.ChangeSettings(ARMED))
        for chunk_uv in np.split(test.samples_uv(0, 1500), 150):
            bench.chunk(chunk_uv, 10 / rate_hz)
        exercise(bench)
        live = []
        for chunk_uv in np.split(test.samples_uv(0, test.sample_count // 10 * 10), test.sample_count // 10):
            bench.chunk(chunk_uv, 10 / rate_hz)
            live += [bench.exercise.outcome.burst] * (bench.exercise.task.frames - len(live))
        assert (bench.status.armed, bench.status.lost_samples) == (True, 0)
    classes = np.array([CLASSES.index(each.movement) if each else 0 for each in live])
    streamed, replayed = pooled([(test.cues, classes, np.ones(len(live)))]), pooled([felt(test, model)])
    # This person twitches in one rest, and whether a wait ends just then is chance. So rest is by the file.
    decoded = [each.decision.movement for each in replay(test, model)]
    starts = np.flatnonzero((classes > 0) & (np.diff(classes, prepend=0) != 0))
    assert [at for at in starts if CLASSES[classes[at]] not in decoded[at - 10 : at + 1]] == []
    assert streamed["unwanted"] <= 1
    assert streamed["answered"] >= replayed["answered"] - 0.1 > 0.5
    assert streamed["wrong_muscle"] <= replayed["wrong_muscle"] + 0.02
    assert streamed["delay_ms"] <= replayed["delay_ms"] + 20
