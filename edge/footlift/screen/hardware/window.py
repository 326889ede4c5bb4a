"""The Kivy window and its loop. Import this only after `display.prepare_kivy`."""

import logging
import time
from collections.abc import Callable
from typing import Any

from kivy.base import EventLoop, runTouchApp
from kivy.config import Config
from kivy.graphics.opengl import glFinish
from kivy.uix.widget import Widget

from footlift import palette
from footlift.errors import FootliftError
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Area, Disc, Plate, Ring, Scene, Stroke, Text
from footlift.screen.hardware import display
from footlift.screen.hardware.painter import Painter
from footlift.screen.hardware.touch_panels import Panels
from footlift.screen.inputs.probe_search import ProbeSearch
from footlift.screen.screen import Screen
from footlift.screen.sound.playback import Playback

FRAME_S = 1 / 60
ESCAPE = 27


class Window:
    def __init__(
        self, screen: Screen, playback: Playback, search: ProbeSearch, closing: Callable[[], object]
    ) -> None:
        self.screen = screen
        self._playback, self._search, self._closing = playback, search, closing
        self._window, self._painter = open_window()
        bare = display.is_bare_panel()
        self._panels = Panels(self._window.rotation, screen.touches, screen.session) if bare else None
        self._window.bind(on_touch_down=self._down, on_touch_move=self._move, on_touch_up=self._up)
        self._window.bind(on_key_down=self._key, on_request_close=self._close)
        self._painter.paint(_one_of_each(self._painter.fit(*self._window.size)))
        self._draw()

    def run(self, keep_running: Callable[[], bool]) -> None:
        due_s = time.monotonic()
        while keep_running():
            self.turn()
            due_s = max(due_s + FRAME_S, time.monotonic() - FRAME_S)
            time.sleep(max(due_s - time.monotonic(), 0))

    def turn(self) -> None:
        # The time is taken before the touches are read, so a hold is never vouched for past a release.
        now_s = time.monotonic()
        self._window.mainloop()
        EventLoop.dispatch_input()
        whole = self._painter.fit(*self._window.size)
        if self._panels:
            self._panels.turn(whole, now_s)
        self._painter.paint(self.screen.turn(whole, now_s))
        self._playback.follow(self.screen.session)
        self._search.follow(self.screen.session)
        self._draw()

    def _draw(self) -> None:
        EventLoop.idle()
        # A renderer that falls behind would queue frames without end, while the heartbeat went on.
        glFinish()

    def _down(self, _: object, touch: Any) -> None:
        if self._panels and self._panels.present:
            return  # SDL reports each tap on it again, as a pointer's.
        if getattr(touch, "button", None) in (None, "left"):  # A wheel's notch comes as a touch too.
            self.screen.touches.down(touch.uid, *self._painter.point_at(*touch.opos), time.monotonic())

    def _move(self, _: object, touch: Any) -> None:
        self.screen.touches.move(touch.uid, *self._painter.point_at(*touch.pos))

    def _up(self, _: object, touch: Any) -> None:
        self.screen.touches.up(touch.uid, *self._painter.point_at(*touch.pos), time.monotonic())

    def _key(self, _: object, key: int, *__: object) -> None:
        if key == ESCAPE:
            self.screen.session.stop()

    def _close(self, *_: object, **__: object) -> bool:
        self.screen.session.stop()
        self._closing()
        return True


def _one_of_each(whole: Box) -> Scene:
    """A scene with each kind of shape. The driver compiles them at first sight, which stalls the screen."""
    scene, unseen, slope = Scene(whole), palette.GROUND, (10, 10, 50, 40, 90, 20)
    scene.add(Plate(whole, unseen), Disc(whole.centre, 20, unseen), Ring(whole.centre, 20, unseen, 2))
    scene.add(Stroke(slope, unseen), Stroke(slope, unseen, 2), Area(slope, 60, unseen))
    scene.add(Text(whole, "footlift", colour=unseen))
    return scene


def open_window() -> tuple[Any, Painter]:
    logging.disable()  # Kivy would list every way of opening a window that it tried.
    try:
        from kivy.core.window import Window as opened
    finally:
        logging.disable(logging.NOTSET)
    if opened is None:
        raise FootliftError("The touchscreen's window cannot be opened. Check the display and OpenGL.")
    opened.set_title("footlift")
    opened.clearcolor = (*palette.GROUND, 1)
    surface = Widget()
    _choose_input()
    runTouchApp(surface, embedded=True)
    return opened, Painter(surface.canvas)


def _choose_input() -> None:
    """Let Kivy hear only the pointer, since its usual two providers report each tap twice."""
    Config.remove_section("input")
    Config.add_section("input")
    Config.set("input", "mouse", "mouse,disable_multitouch")
