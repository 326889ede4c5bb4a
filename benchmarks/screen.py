"""The touchscreen's frame rate and memory during a stimulated programme, under Xvfb and software OpenGL.

Its sound goes to a stand-in for `aplay`, which takes samples at a card's pace.

python -m benchmarks.screen [SECONDS]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from footlift.protocol import messages
from footlift.screen.sound.synthesis import RATE_HZ
from tests.screen import sound_card
from tests.screen.xvfb import xvfb

SIZES = ((800, 480), (1280, 720))
STEPS = 9


def main(seconds: float) -> None:
    from tests.support.running import RunningUnit, wait_for

    print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    for width, height in SIZES:
        with (
            tempfile.TemporaryDirectory() as scratch,
            tempfile.TemporaryDirectory() as card,
            xvfb(width, height) as display,
            RunningUnit(Path(scratch)) as unit,
        ):
            unit.start_probe()
            unit.prepare(preset="hold")
            display["PATH"] = sound_card.install(Path(card))
            command = [sys.executable, "-m", "benchmarks.screen", "--timed", scratch]
            with subprocess.Popen(command, env=display, stdout=subprocess.PIPE, text=True) as screen:
                try:
                    wait_for(lambda: "screen" in unit.status().pids)
                    visit_each_step(display, width, height)
                    unit.arm()
                    unit.ask(messages.StartTask("programme"))
                    began_s = time.monotonic()
                    time.sleep(seconds)
                    status = unit.status()
                finally:
                    screen.terminate()
                print(f"{width}x{height}: {screen.communicate()[0].strip()}")
            ending = "still armed" if status.armed else status.fault or status.notice
            print(f"  {status.pulses} pulses; {ending}")
            print(f"  {sound_heard(Path(card), began_s, seconds)}")


def sound_heard(card: Path, began_s: float, seconds: float) -> str:
    sounding_s = np.count_nonzero(np.fromfile(card / "heard", "<i2")) / RATE_HZ
    gaps = sum(0 < float(at_s) - began_s < seconds for at_s in (card / "underruns").read_text().split())
    return f"{sounding_s:.0f} s of sound, with {gaps} gaps"


def visit_each_step(display: dict[str, str], width: int, height: int) -> None:
    """A page's first frame is its slowest, and one of 450 ms would disarm the unit."""
    for step in range(STEPS):
        time.sleep(0.6)
        place = round(width * (step + 0.5) / STEPS), round(height * 0.94)
        subprocess.run(["xdotool", "mousemove", *map(str, place), "click", "1"], env=display, check=True)


def timed_screen(root: Path) -> None:
    """The real screen process, with a stopwatch round each turn and round Kivy's drawing within it."""
    from footlift.folder import DataFolder
    from footlift.runtime.process import Service
    from footlift.screen import service
    from footlift.screen.hardware.display import prepare_kivy

    prepare_kivy(rotation=0)
    from kivy.base import EventLoop

    from footlift.screen.hardware.window import Window

    turns, heard_s, drawing, turn, idle = [], [], [], Window.turn, EventLoop.idle

    def timed_idle() -> None:
        drawing[:] = time.thread_time(), EventLoop.window.canvas.needs_redraw
        idle()

    def timed_turn(window: Window) -> None:
        began_s, used_s = time.monotonic(), time.thread_time()
        turn(window)
        status = window.screen.session.link.status
        if status:
            heard_s.append(began_s)
        if status and status.task:
            turns.append((began_s, drawing[0] - used_s, time.process_time(), drawing[1]))

    Window.turn, EventLoop.idle = timed_turn, timed_idle
    service.show(DataFolder(root), 0, True, Service(), None)
    began_s, ours_s, processor_s, redrawn = np.array(turns).T
    # Processor time, unlike the rate, hardly depends on what else the computer is doing.
    theirs_ms = 1000 * (np.ptp(processor_s) - ours_s.sum()) / redrawn.sum()
    print(
        f"{len(turns) / np.ptp(began_s):.1f} frames a second, {redrawn.mean():.0%} of them new\n"
        f"  processor time for a new frame: {1000 * ours_s[redrawn > 0].mean():.1f} ms in footlift, "
        f"{theirs_ms:.1f} ms in the renderer\n"
        f"  longest between two frames, on any page, {1000 * np.diff(heard_s).max():.0f} ms; "
        f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--timed"]:
        timed_screen(Path(sys.argv[2]))
    else:
        main(float(sys.argv[1]) if sys.argv[1:] else 60)
