"""What is heard, and what it sounds like. `test_speaker.py` has the devices."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.movements import MOVEMENTS, position
from footlift.protocol.events import Phase, ProgrammeStatus, TaskStatus
from footlift.protocol.messages import StartTask
from footlift.screen.sound.conductor import Conductor, Cue, Passage, Tone
from footlift.screen.sound.synthesis import FULL_EFFORT_HZ, RATE_HZ, REST_HZ, Synthesiser, wave_of
from footlift.settings.preferences import Preferences
from tests.support.bench import Bench, never_learn
from tests.support.benches import ready

TURN_S = 0.02
QUIET = Passage(gain=1.0)


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("unit"), learn=never_learn) as bench:
        return bench.status


def during(status, phase, movement="dorsiflexion", **changes):
    programme = ProgrammeStatus(phase, False, 0, (movement,), (), (1, 2), (1, 5), 0, 0, 0, False, False, "")
    task = TaskStatus("programme", 0, None, movement, 0.5, "", 1, None, None, True, None)
    return replace(status, task=replace(task, programme=replace(programme, **changes)))


def passages(*statuses):
    conductor, preferences = Conductor(), Preferences()
    for status in statuses:
        preferences = status.preferences if status else preferences
        yield conductor.follow(status, preferences)


def cues(*statuses):
    return [cue for passage in passages(*statuses) for cue in passage.cues]


def test_each_phase_and_success_is_announced_once(idle):
    story = [
        idle,
        during(idle, Phase.READY),
        during(idle, Phase.WORK),
        during(idle, Phase.WORK, reached=1),
        during(idle, Phase.RELAX, reached=1),
        during(idle, Phase.RELAX, reached=1, relaxed=1),
        during(idle, Phase.BREAK, reached=1, relaxed=1),
        idle,
    ]
    thrice = [status for status in story for _ in range(3)]
    assert cues(*thrice) == [Cue.READY, Cue.WORK, Cue.REACHED, Cue.RELAX, Cue.RELAXED]


def test_a_real_programme_is_heard_from_start_to_end(tmp_path):
    plan = {"sets": 1, "repetitions": 2, "work_s": 3, "rest_s": 6}
    with ready(tmp_path, preset="hold", **{f"programme.{key}": n for key, n in plan.items()}) as bench:
        bench.arm()
        bench.ask(StartTask("programme"))
        story = [bench.status]
        while story[-1].task:
            bench.attempt(0.045)
            story.append(bench.status)
    assert cues(*story) == [Cue.READY, Cue.WORK, Cue.REACHED, Cue.RELAX, Cue.RELAXED] * 2
    assert max(passage.tone.effort for passage in passages(*story) if passage.tone) > 0.6


def test_work_that_is_paused_or_ended_asks_for_rest_and_falls_silent(idle):
    work = during(idle, Phase.WORK)
    heard = list(passages(work, during(idle, Phase.WORK, paused=True), work, idle))
    assert [passage.cues for passage in heard] == [(Cue.WORK,), (Cue.RELAX,)] * 2
    assert [passage.tone is not None for passage in heard] == [True, False] * 2


def test_a_skip_into_the_same_phase_is_announced(idle):
    assert cues(during(idle, Phase.READY), during(idle, Phase.READY, repetitions=(2, 5))) == [Cue.READY] * 2


def test_a_new_screen_does_not_applaud_earlier_repetitions(idle):
    assert cues(during(idle, Phase.RELAX, reached=3, relaxed=3)) == []


@pytest.mark.parametrize("cued", MOVEMENTS)
def test_the_tone_follows_the_cued_movement_alone(idle, cued):
    work = during(idle, Phase.WORK, cued)
    heard = passages(*(replace(work, cursor=position(made, 0.7)) for made in MOVEMENTS))
    assert [passage.tone.effort for passage in heard] == [0.7 * (made == cued) for made in MOVEMENTS]


def test_there_is_a_tone_only_in_work(idle):
    assert [phase for phase in Phase if next(passages(during(idle, phase))).tone] == [Phase.WORK]


def test_the_alarm_sounds_once_and_alone_when_the_unit_stops_by_itself(idle):
    armed = during(replace(idle, armed=True), Phase.WORK)
    fault, notice = replace(idle, fault="The emergency stop is open."), replace(idle, notice="No signal.")
    for ending in ([fault, fault], [notice, notice], [None, None, notice], [fault, None, fault]):
        assert cues(armed, *ending) == [Cue.WORK, Cue.ALARM]
    assert cues(idle, fault, idle, fault) == [Cue.ALARM] * 2
    assert cues(None, fault) == [Cue.ALARM]


def test_no_alarm_sounds_for_stop_or_while_disarmed(idle):
    notice = replace(idle, notice="The bracelet slipped.")
    assert cues(replace(idle, armed=True), idle) == []
    assert cues(replace(notice, armed=True), notice) == []
    assert cues(None, idle, notice, None, idle) == []


def test_a_change_of_volume_can_be_judged_and_mute_silences_everything(idle):
    loud, muted = (replace(idle, preferences=Preferences(volume=1, muted=muted)) for muted in (False, True))
    german = replace(loud, preferences=Preferences(volume=1, language="de"))
    heard = list(passages(idle, loud, german, muted, loud))
    assert [passage.cues for passage in heard] == [(), (Cue.BLIP,), (), (), (Cue.BLIP,)]
    assert [passage.gain for passage in heard] == [0.36, 1, 1, 0, 1]
    working = during(replace(muted, armed=True), Phase.WORK)
    assert set(passages(working, None, replace(muted, fault="A fault."))) == {Passage()}


def rendered(*parts, synthesiser=None, from_s=0.0):
    """Each part is a passage and its length. The blocks are uneven, as a device's demands are."""
    synthesiser, now_s, blocks = synthesiser or Synthesiser(), from_s, []
    for passage, length_s in parts:
        for turn in range(round(length_s / TURN_S)):
            synthesiser.take(passage._replace(cues=()) if turn else passage, now_s)
            blocks += [synthesiser.render(count, now_s) for count in (1, 300, round(TURN_S * RATE_HZ) - 301)]
            now_s += TURN_S
    return np.frombuffer(b"".join(blocks), "<i2") / 32768


def pitches_hz(wave):
    """One for each cycle."""
    rising = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    return RATE_HZ / np.diff(rising + wave[rising] / (wave[rising] - wave[rising + 1]))


def click(wave):
    """The peak of what lies far above every note."""
    spectrum = np.fft.rfft(wave)
    spectrum[np.fft.rfftfreq(len(wave), 1 / RATE_HZ) < 18_000] = 0
    return np.abs(np.fft.irfft(spectrum)).max()


def humming(effort, on_target=False, gain=1.0):
    return Passage((), Tone(effort, on_target), gain)


@pytest.mark.parametrize("cue", Cue)
def test_a_cue_is_short_and_has_no_click(cue):
    wave = rendered((QUIET, 0.2), (Passage((cue,), gain=0.36), 2.4))
    assert 0.1 < np.ptp(np.flatnonzero(wave)) / RATE_HZ < (2.2 if cue is Cue.ALARM else 0.9)
    assert click(wave) < 1e-4


def test_no_cue_resembles_another_and_the_alarm_is_the_loudest():
    waves = {cue: wave_of(cue) for cue in Cue}
    spectra = [np.abs(np.fft.rfft(wave, 3 * RATE_HZ)) for wave in waves.values()]
    for one, other in itertools.combinations(spectra, 2):
        assert one @ other < 0.7 * np.linalg.norm(one) * np.linalg.norm(other)
    peaks = sorted(Cue, key=lambda cue: np.abs(waves[cue]).max())
    assert (peaks[0], peaks[-1]) == (Cue.RELAXED, Cue.ALARM)


def test_the_tone_glides_through_a_step_of_the_cursor():
    pitches = pitches_hz(rendered((humming(0), 0.5), (humming(1), 1)))[20:]
    assert pitches[[0, -1]] == pytest.approx([REST_HZ, FULL_EFFORT_HZ], rel=0.005)
    assert np.abs(np.diff(np.log2(pitches))).max() < 1 / 12


def test_the_tone_starts_changes_and_stops_without_a_click():
    changes = [humming(0.3), humming(1, True), humming(0.5, True, 0.2), Passage(), humming(1), QUIET]
    wave = rendered(*((passage, 0.4) for passage in changes))
    assert click(wave) < 1e-4
    assert not wave[-1000:].any()


def test_a_fifth_joins_the_tone_in_the_target():
    def fifth(on_target):
        return np.abs(np.fft.rfft(rendered((humming(0, on_target), 1))))[round(1.5 * REST_HZ)]

    assert fifth(True) > 100 * fifth(False)


def test_mute_cuts_a_cue_short():
    wave = rendered((Passage((Cue.ALARM,), gain=1), 0.1), (Passage(), 1))
    assert 0.1 < np.flatnonzero(wave)[-1] / RATE_HZ < 0.22


def test_cues_that_coincide_do_not_wrap_round():
    wave = rendered((Passage(tuple(Cue), Tone(1, True), 1), 1))
    assert np.abs(np.diff(wave)).max() < 0.5 < wave.max()


def test_a_screen_that_hangs_does_not_hum_on():
    synthesiser = Synthesiser()
    synthesiser.take(humming(0.5), 0)
    sounding = [any(synthesiser.render(RATE_HZ // 10, tenth / 10)) for tenth in range(10)]
    assert sounding == [True] * 8 + [False] * 2


def test_a_speaker_that_comes_late_plays_nothing_that_is_past():
    synthesiser = Synthesiser()
    synthesiser.take(Passage((Cue.WORK,), gain=1), 0)
    assert not rendered((QUIET, 1), synthesiser=synthesiser, from_s=0.6).any()
