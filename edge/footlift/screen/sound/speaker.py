"""Keeps one `aplay` fed, on the best device that works. A driver that hangs can hang only that child."""

import contextlib
import fcntl
import math
import os
import subprocess
import sys
import termios
from collections.abc import Callable
from enum import StrEnum

from footlift.screen.sound.synthesis import RATE_HZ, SAMPLE_BYTES
from footlift.texts import _

Render = Callable[[int, float], bytes]

# A sound waits in the pipe, for one period in the player, and in the device's buffer: 105 ms at most.
QUEUED_S, PERIOD_S, BUFFER_S = 0.03, 0.015, 0.06
WORKING_AFTER_S = 0.5  # Of sound taken, which is more than a dead device's buffers would swallow.
STUCK_AFTER_S = 2.0
SCAN_EVERY_S = 1.0
RETRY_AFTER_S = 5.0
SETTLE_S = 0.5  # A new card is listed before udev has given it to the audio group.


class Problem(StrEnum):
    NO_SPEAKER = _("No sound: no speaker can be opened. Plug in a USB speaker.")
    STUCK = _("No sound: the speaker is stuck. Unplug it and plug it in again.")
    NO_PLAYER = _("No sound: aplay cannot be started. Install alsa-utils.")


class _Player:
    def __init__(self, device: str, now_s: float) -> None:
        command = ["aplay", f"--device={device}", "--file-type=raw", "--format=S16_LE", f"--rate={RATE_HZ}"]
        command += ["--channels=1", f"--period-time={PERIOD_S * 1e6:.0f}"]
        command += [f"--buffer-time={BUFFER_S * 1e6:.0f}"]
        unheard = subprocess.DEVNULL
        self.process = subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=unheard, stderr=unheard)
        assert self.process.stdin
        self._pipe = self.process.stdin
        self.fed_s = 0.0
        self._fed_at_s = now_s

    def feed(self, render: Render, now_s: float) -> Problem | None:
        """The pipe is topped up and never filled, so the device sets the pace and no write waits."""
        if self.process.poll() is not None:
            return Problem.NO_SPEAKER
        queued = int.from_bytes(fcntl.ioctl(self._pipe, termios.FIONREAD, bytes(4)), sys.byteorder)
        if (count := round(QUEUED_S * RATE_HZ) - queued // SAMPLE_BYTES) > 0:
            with contextlib.suppress(BrokenPipeError):
                os.write(self._pipe.fileno(), render(count, now_s))
            self.fed_s, self._fed_at_s = self.fed_s + count / RATE_HZ, now_s
        return Problem.STUCK if now_s - self._fed_at_s > STUCK_AFTER_S else None

    def end(self) -> subprocess.Popen[bytes]:
        self.process.kill()
        self._pipe.close()
        return self.process


class Speaker:
    def __init__(self, find_devices: Callable[[], list[str]], render: Render) -> None:
        self.problem: Problem | None = None  # It stands until sound flows again, so that it cannot flicker.
        self._find_devices, self._render = find_devices, render
        self._devices: list[str] = []
        self._untried: list[str] = []
        self._player: _Player | None = None
        self._ended: subprocess.Popen[bytes] | None = None
        self._scan_at_s = self._retry_at_s = self._settled_at_s = -math.inf

    def turn(self, now_s: float) -> None:
        if now_s >= self._scan_at_s:
            self._scan(now_s)
        if self._untried and now_s >= self._settled_at_s and not self._has_child():
            try:
                self._player = _Player(self._untried.pop(0), now_s)
            except OSError:
                self._fail(Problem.NO_PLAYER, now_s)
        if self._player:
            problem, has_worked = self._player.feed(self._render, now_s), self._player.fed_s > WORKING_AFTER_S
            if problem is Problem.NO_SPEAKER and has_worked:  # Perhaps only a loose plug.
                self._begin_again(now_s)
            elif problem:
                self._fail(problem, now_s)
            elif has_worked:
                self.problem = None

    def close(self, within_s: float) -> None:
        self._end_player()
        if self._ended:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._ended.wait(within_s)

    def _scan(self, now_s: float) -> None:
        self._scan_at_s = now_s + SCAN_EVERY_S
        devices = self._find_devices()
        idle = not self._untried and not self._has_child()
        if devices != self._devices or (idle and now_s >= self._retry_at_s):
            self._devices = devices
            self._begin_again(now_s)
        if not devices:
            self.problem = Problem.NO_SPEAKER

    def _begin_again(self, now_s: float) -> None:
        self._end_player()
        self._untried, self._settled_at_s = list(self._devices), now_s + SETTLE_S

    def _fail(self, problem: Problem, now_s: float) -> None:
        self._end_player()
        self._retry_at_s = now_s + RETRY_AFTER_S
        if problem is Problem.STUCK or not self._untried:
            self.problem = problem

    def _end_player(self) -> None:
        if self._player:
            self._ended, self._player = self._player.end(), None

    def _has_child(self) -> bool:
        """One that is held in the kernel outlives its kill, and more would only pile up behind it."""
        return self._player is not None or (self._ended is not None and self._ended.poll() is None)
