"""Touch panels that come and go. Each is a named pipe that carries the kernel's events."""

import errno
import os
import shutil
import struct
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from footlift.protocol import messages
from footlift.screen.hardware import display, touch_panels
from footlift.screen.hardware.touch_panels import DROPPED, EVENT, REPORT, SLOT, TRACKING_ID, Panels, X, Y
from footlift.screen.pages.comfort import HOLD, LONGER_THAN_A_TAP_S
from tests.screen.desk import Desk
from tests.screen.layout import flaws
from tests.screen.xvfb import xvfb
from tests.support.bench import Bench

GOODIX, POWER_BUTTON = "265800000000003", "0"
GREATEST = {X[1]: 719, Y[1]: 1279, SLOT[1]: 9}


class Kernel:
    def __init__(self, root, desk, rotation=0):
        self.root, self.desk = root, desk
        self.files, self.gone, self.fingers = {}, set(), 0
        self.slots = {}  # By slot and axis, what the kernel holds as the panel is opened.
        self.panels = Panels(rotation, desk.screen.touches, desk.screen.session)

    def plug(self, name="event1", axes=GOODIX, ready=True):
        (self.root / f"listed/{name}/device/capabilities").mkdir(parents=True, exist_ok=True)
        (self.root / f"listed/{name}/device/capabilities/abs").write_text(f"{axes}\n")
        if ready:
            os.mkfifo(self.root / name)
            self.files[name] = os.open(self.root / name, os.O_RDWR)
            self.name = name

    def unplug(self):
        self.gone.add(os.fstat(self.files[self.name]).st_ino)
        shutil.rmtree(self.root / "listed" / self.name)
        (self.root / self.name).unlink()
        self.files[object()] = self.files.pop(self.name)  # Open still, so that its inode is not used again.

    def read(self, file, size):
        if os.fstat(file).st_ino in self.gone:
            raise OSError(errno.ENODEV, "No such device")
        return os.read(file, size)

    def send(self, *events):
        packed = (EVENT.pack(0, 0, *event, value) for event, value in (*events, (REPORT, 0)))
        os.write(self.files[self.name], b"".join(packed))

    def press(self, name, slot=0, turned=lambda across, down: (across, down)):
        x, y = self.desk.centre(name)
        across, down = turned(x / self.desk.whole.width, y / self.desk.whole.height)
        self.fingers += 1
        self.send(
            (SLOT, slot), (TRACKING_ID, self.fingers), (X, round(719 * across)), (Y, round(1279 * down))
        )
        self.wait(0.15)

    def tap(self, name, **how):
        self.press(name, **how)
        self.send((TRACKING_ID, -1))
        self.wait(0.3)

    def wait(self, duration_s):
        for _ in range(round(duration_s / 0.025)):
            self.panels.turn(self.desk.whole, self.desk.now_s)
            self.desk.wait(0.025)


def install_kernel(tmp_path, desk, monkeypatch):
    def ioctl(_, request, asked):
        if request == 0x802C450A:  # EVIOCGMTSLOTS, for ten slots.
            (code,) = struct.unpack_from("I", asked)
            return struct.pack("I10i", code, *(kernel.slots.get((slot, code), 0) for slot in range(10)))
        return struct.pack("6i", 0, 0, GREATEST[request - 0x80184540], 0, 0, 0)

    kernel = Kernel(tmp_path, desk)
    monkeypatch.setattr(touch_panels, "LISTED", tmp_path / "listed")
    monkeypatch.setattr(touch_panels, "DEVICES", tmp_path)
    monkeypatch.setattr(touch_panels, "fcntl", SimpleNamespace(ioctl=ioctl))
    monkeypatch.setattr(touch_panels, "os", SimpleNamespace(**vars(os) | {"read": kernel.read}))
    return kernel


@pytest.fixture
def kernel(tmp_path, desk, monkeypatch):
    yield (kernel := install_kernel(tmp_path, desk, monkeypatch))
    for file in kernel.files.values():
        os.close(file)


def start_comfort(desk, kernel):
    kernel.plug()
    desk.tap("Comfort", "Find dorsiflexion", "Yes")
    kernel.press(HOLD)
    kernel.wait(LONGER_THAN_A_TAP_S)
    assert desk.bench.pulses


def pulses_in_a_second(kernel):
    kernel.wait(0.05)
    before = len(kernel.desk.bench.pulses)
    kernel.wait(1)
    return len(kernel.desk.bench.pulses) - before


def test_a_late_panel_works_and_one_tap_acts_once(exercising, kernel):
    kernel.plug("event0", POWER_BUTTON)
    kernel.plug(ready=False)
    kernel.wait(1.1)
    assert not kernel.panels.present
    kernel.plug()
    kernel.wait(3.1)
    kernel.tap("intensity down")
    assert exercising.bench.status.settings["intensity"] == 0.95
    kernel.send((TRACKING_ID, 9))  # The same place again, so the kernel does not repeat it.
    kernel.send((TRACKING_ID, -1))
    kernel.wait(0.3)
    assert exercising.bench.status.settings["intensity"] == 0.9


@pytest.mark.parametrize("name", ["event1", "event7"])
def test_a_panel_that_comes_back_works(desk, kernel, name):
    kernel.plug()
    kernel.wait(0.1)
    kernel.press("Signal")
    kernel.unplug()
    kernel.plug(name)
    kernel.wait(1.1)
    assert (desk.screen.session.page, desk.sent(messages.Stop)) == ("Patient", [])
    kernel.tap("Signal")
    assert desk.screen.session.page == "Signal"


@pytest.mark.parametrize(
    ("rotation", "turned"),
    [(90, lambda x, y: (y, 1 - x)), (180, lambda x, y: (1 - x, 1 - y)), (270, lambda x, y: (1 - y, x))],
)
def test_a_turned_panel_is_touched_where_it_draws(desk, kernel, rotation, turned):
    kernel.panels = Panels(rotation, desk.screen.touches, desk.screen.session)
    kernel.plug()
    kernel.wait(0.1)
    kernel.tap("Signal", turned=turned)
    assert desk.screen.session.page == "Signal"


@pytest.mark.parametrize("repeated", [[X], [Y], [X, Y]])
def test_a_first_tap_is_heard_where_the_kernel_leaves_out_a_coordinate(desk, kernel, repeated):
    x, y = desk.centre("STOP")
    at = {X: round(719 * x / desk.whole.width), Y: round(1279 * y / desk.whole.height)}
    kernel.slots = {(1, axis[1]): at[axis] for axis in repeated}
    kernel.plug()
    kernel.wait(0.1)
    kernel.send((SLOT, 1), (TRACKING_ID, 1), *((axis, at[axis]) for axis in at if axis not in repeated))
    kernel.wait(0.1)
    assert desk.sent(messages.Stop) == [messages.Stop()]


def test_stop_hears_a_second_finger(ready, kernel):
    start_comfort(ready, kernel)
    kernel.press("STOP", slot=1)
    assert (ready.sent(messages.Stop), pulses_in_a_second(kernel)) == ([messages.Stop()], 0)


@pytest.mark.parametrize("event", [(TRACKING_ID, -1), (Y, 0), (DROPPED, 0)])
def test_a_hold_ends_when_the_finger_lifts_slides_off_or_may_have(ready, kernel, event):
    start_comfort(ready, kernel)
    kernel.send(event)
    assert pulses_in_a_second(kernel) == 0
    assert kernel.panels.present


def test_a_hold_ends_with_its_panel(ready, kernel):
    start_comfort(ready, kernel)
    kernel.unplug()
    assert (pulses_in_a_second(kernel), ready.bench.status.comfort) == (0, None)


def test_an_armed_unit_stops_when_its_panel_goes(exercising, kernel):
    kernel.plug()
    kernel.wait(0.1)
    kernel.unplug()
    kernel.wait(0.1)
    assert not exercising.bench.status.armed
    assert (touch_panels.LOST in exercising.words, flaws(exercising)) == (True, [])


@pytest.mark.slow
def test_the_window_hears_the_pointer_until_a_panel_comes_and_then_only_the_panel(tmp_path):
    with xvfb() as environment:
        command = [sys.executable, "-m", "tests.screen.test_touch_panels", tmp_path]
        said = subprocess.check_output(command, cwd=Path(__file__).parents[2], env=environment, text=True)
    assert said.splitlines() == ["200 120", "plugged", "400 240"]


def print_touches_in_a_window(root):
    """A click stands for SDL's own report of a tap."""
    display.prepare_kivy(rotation=0)
    from footlift.screen.hardware.window import Window

    def turn_for(duration_s):
        until_s = time.monotonic() + duration_s
        window.run(lambda: time.monotonic() < until_s)

    def click(x, y):
        subprocess.run(["xdotool", "mousemove", str(x), str(y), "click", "1"], check=True)
        turn_for(1)

    with Bench(root / "unit") as bench, pytest.MonkeyPatch.context() as monkeypatch:
        desk, idle = Desk(bench), SimpleNamespace(follow=lambda _: None)
        kernel = install_kernel(root, desk, monkeypatch)
        monkeypatch.setattr(display, "is_bare_panel", lambda: True)
        desk.screen.touches.down = lambda _, x, y, __: print(f"{round(x, -1):.0f} {round(y, -1):.0f}")
        window = Window(desk.screen, idle, idle, lambda: None)
        turn_for(0.5)
        click(200, 120)
        kernel.plug()
        print("plugged")
        turn_for(1.5)
        kernel.send((TRACKING_ID, 1), (X, 360), (Y, 640))
        kernel.send((TRACKING_ID, -1))
        click(400, 240)


if __name__ == "__main__":
    print_touches_in_a_window(Path(sys.argv[1]))
