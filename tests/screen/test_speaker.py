"""Finding a device and keeping it fed. The players are real processes, and the speaker's clock is stepped."""

import contextlib
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.screen.hardware import display
from footlift.screen.sound import devices, playback
from footlift.screen.sound.speaker import QUEUED_S, RETRY_AFTER_S, STUCK_AFTER_S, Problem, Speaker
from footlift.screen.sound.synthesis import RATE_HZ
from footlift.settings.preferences import Preferences
from tests.screen import sound_card

pytestmark = pytest.mark.slow

PI_CARDS = """\
 0 [vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0
                      vc4-hdmi-0
 1 [vc4hdmi1       ]: vc4-hdmi - vc4-hdmi-1
                      vc4-hdmi-1
 2 [UACDemoV10     ]: USB-Audio - UACDemoV1.0
                      A speaker at usb-xhci-hcd.0-1, full speed
"""


class Rig:
    """The speaker plays a count, so that a lost or repeated sample shows."""

    def __init__(self, folder):
        self.folder, self.devices, self.now_s, self.samples = folder, [], 0.0, 0
        self.speaker = Speaker(lambda: list(self.devices), self._count)

    def _count(self, count, _):
        self.samples += count
        return np.arange(self.samples - count, self.samples).astype("<u2").tobytes()

    def opened(self):
        path = self.folder / "opened"
        return dict(line.split()[::-1] for line in path.read_text().splitlines()) if path.exists() else {}

    def names(self):
        return list(self.opened().values())

    def alive(self):
        return [name for pid, name in self.opened().items() if Path("/proc", pid).exists()]

    def step(self, *steps_s):
        for step_s in steps_s:
            self.now_s += step_s
            self.speaker.turn(self.now_s)

    def until(self, condition):
        """The clock stands still, so however slow a player is, it is not taken for a stuck one."""
        deadline_s = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < deadline_s, (self.speaker.problem, self.names())
            self.step(0)
            time.sleep(0.002)

    def plug(self, *names):
        self.devices = list(names)
        self.step(1, 0.5)

    def plays(self):
        enough = self.samples + RATE_HZ
        self.until(lambda: self.samples > enough)
        return self.speaker.problem is None


@pytest.fixture
def rig(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", sound_card.install(tmp_path))
    rig = Rig(tmp_path)
    yield rig
    rig.speaker.close(10)
    assert rig.alive() == []
    assert capfd.readouterr() == ("", "")


def test_usb_comes_before_hdmi_and_an_empty_socket_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "CARDS", tmp_path / "cards")
    monkeypatch.setattr(display, "CONNECTORS", tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "kmsdrm")
    assert devices.find_devices() == []
    devices.CARDS.write_text(PI_CARDS)
    for socket, state in (("card1-HDMI-A-1", "disconnected"), ("card1-HDMI-A-2", "connected")):
        (tmp_path / socket).mkdir()
        (tmp_path / socket / "status").write_text(f"{state}\n")
    assert devices.find_devices() == ["plughw:CARD=UACDemoV10", "sysdefault:CARD=vc4hdmi1"]
    monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
    assert devices.find_devices() == ["default"]


def test_each_problem_fits_its_notice():
    assert max(map(len, Problem)) <= 70


def test_a_speaker_that_is_plugged_in_later_is_found_and_a_better_one_takes_over(rig):
    rig.plug()
    assert rig.speaker.problem is Problem.NO_SPEAKER
    rig.plug("hasty")
    assert rig.plays()
    rig.plug("usb", "hasty")
    rig.until(lambda: rig.alive() == ["usb"])
    rig.plug()
    assert rig.speaker.problem is Problem.NO_SPEAKER


def test_a_device_that_will_not_open_is_passed_over_without_a_notice(rig):
    rig.plug("absent", "hasty")
    rig.until(lambda: rig.speaker.problem or rig.alive() == ["hasty"])
    assert rig.speaker.problem is None
    assert rig.plays()


def test_it_tries_again_now_and_then_and_the_notice_stands_meanwhile(rig):
    rig.plug("absent")
    rig.until(lambda: rig.speaker.problem is Problem.NO_SPEAKER)
    rig.step(RETRY_AFTER_S - 2, 1)
    assert rig.samples <= QUEUED_S * RATE_HZ
    rig.step(1, 0.5)
    assert rig.speaker.problem is Problem.NO_SPEAKER
    rig.until(lambda: rig.names() == ["absent"] * 2)


def test_a_missing_player_is_named(rig, monkeypatch):
    monkeypatch.setenv("PATH", str(rig.folder / "nowhere"))
    rig.plug("usb")
    assert rig.speaker.problem is Problem.NO_PLAYER


def test_a_player_that_dies_is_replaced_on_the_same_device(rig):
    rig.plug("hasty", "hdmi")
    assert rig.plays()
    os.kill(int(*rig.opened()), signal.SIGKILL)
    rig.until(lambda: not rig.alive())
    rig.step(0.5)
    assert rig.plays()
    assert rig.names() == ["hasty"] * 2


def stick(rig):
    rig.plug("stuck", "hasty")
    rig.until(lambda: rig.samples > QUEUED_S * RATE_HZ)
    rig.step(STUCK_AFTER_S - 0.1)
    assert rig.speaker.problem is None
    rig.step(0.2)
    assert rig.speaker.problem is Problem.STUCK


def test_a_stuck_device_is_fed_no_backlog_and_gives_way_to_the_next(rig):
    stick(rig)
    assert rig.samples <= 0.05 * RATE_HZ
    assert rig.plays()
    assert rig.alive() == ["hasty"]


def test_a_player_that_cannot_be_killed_gets_no_company_and_does_not_hold_up_the_exit(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(subprocess.Popen, "kill", lambda _: None)
        stick(rig)
    rig.step(*[1] * 30)
    rig.speaker.close(0.01)
    assert (rig.names(), rig.alive(), rig.speaker.problem) == (["stuck"], ["stuck"], Problem.STUCK)
    os.kill(int(*rig.opened()), signal.SIGKILL)


@pytest.mark.skipif(not shutil.which("aplay"), reason="alsa-utils is not installed")
def test_the_real_player_takes_every_sample_in_order(rig):
    (rig.folder / "aplay").unlink()
    rig.plug(f"file:FILE={rig.folder / 'played'},FORMAT=raw")
    assert rig.plays()
    played = np.fromfile(rig.folder / "played", "<u2")
    assert len(played) > RATE_HZ / 2
    assert np.array_equal(played, np.arange(len(played)))


def looping(sound, session, condition):
    """Returns the longest that the screen's loop was kept."""
    deadline_s, longest_s = time.monotonic() + 20, 0.0
    while not condition():
        began_s = time.monotonic()
        assert began_s < deadline_s, session.sound_problem
        sound.follow(session)
        longest_s = max(longest_s, time.monotonic() - began_s)
        time.sleep(0.016)
    return longest_s


@pytest.mark.realtime
def test_an_alarm_is_heard_and_a_device_that_then_sticks_is_only_a_notice(rig, desk, monkeypatch):
    monkeypatch.setattr(playback, "find_devices", lambda: ["usb"])
    session, heard = desk.screen.session, rig.folder / "heard"
    with contextlib.closing(playback.Playback()) as sound:
        looping(sound, session, lambda: heard.exists() and heard.stat().st_size > RATE_HZ)
        assert not any(heard.read_bytes())
        session.link.status = replace(session.link.status, fault="A fault.")
        looping(sound, session, lambda: any(heard.read_bytes()))
        (rig.folder / "stick").touch()
        assert looping(sound, session, lambda: session.sound_problem == Problem.STUCK) < 0.05
        session.preferences = Preferences(muted=True)
        sound.follow(session)
        assert session.sound_problem is None


@pytest.mark.realtime
def test_a_search_for_devices_that_hangs_holds_up_neither_the_loop_nor_the_exit(monkeypatch):
    monkeypatch.setattr(playback, "find_devices", lambda: time.sleep(3) or [])
    session = SimpleNamespace(link=SimpleNamespace(status=None), preferences=Preferences())
    began_s = time.monotonic()
    with contextlib.closing(playback.Playback()) as sound:
        for _ in range(1000):
            sound.follow(session)
    assert time.monotonic() - began_s < 1
