"""The real screen process, which also writes down what it shows, and a finger that works it through X."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

from footlift.screen.drawing.scene import Text
from footlift.screen.inputs.touches import NEW_VIEW_S, Touches
from footlift.screen.screen import Screen

ATTEMPTS = 3


class Finger:
    def __init__(self, display, shown, to_pixels):
        self._display, self._shown, self._to_pixels = display, shown, to_pixels

    def shown(self):
        return json.loads(self._shown.read_text()) if self._shown.exists() else {"targets": {}, "words": ""}

    def sees(self, words, within_s=30):
        self._await(lambda shown: words in shown["words"], within_s)

    def strike(self, name, within_s=30):
        """Put the finger down. For STOP this is all, since it changes the view at once."""
        shown = self._await(lambda shown: name in shown["targets"] and shown["settled"], within_s)
        self._xdotool("mousemove", *map(round, self._to_pixels(*shown["targets"][name])), "mousedown", 1)
        return shown

    def press(self, name, within_s=30):
        """The screen drops a touch if its view changes under the finger, so that one is made again."""
        for _ in range(ATTEMPTS):
            aimed = self.strike(name, within_s)["views"]
            shown = self._await(lambda now, aimed=aimed: now["pressed"] == name or now["views"] != aimed, 10)
            if shown["pressed"] == name:
                return shown
            self.lift()
        raise AssertionError(f"the view never held still for {name}: {shown}")

    def lift(self):
        lifts = self.shown()["lifts"]
        self._xdotool("mouseup", 1)
        shown = self._await(lambda shown: shown["lifts"] > lifts, 10)
        time.sleep(0.1)
        return shown

    def tap(self, *names, within_s=30):
        for name in names:
            taps = (self.press(name, within_s)["taps"] < self.lift()["taps"] for _ in range(ATTEMPTS))
            assert any(taps), f"the view never held still for {name}"

    def _await(self, condition, within_s):
        deadline_s = time.monotonic() + within_s
        while not condition(shown := self.shown()):
            assert time.monotonic() < deadline_s, shown
            time.sleep(0.02)
        return shown

    def _xdotool(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self._display, check=True)


@contextlib.contextmanager
def observed_screen(folder, display, to_pixels=lambda x, y: (x, y)):
    shown = folder.root.with_name("shown.json")
    command = [sys.executable, "-P", __file__, shown, "screen", "--simulate", "--data", folder.root]
    with subprocess.Popen(command, env=display) as process:
        try:
            yield Finger(display, shown, to_pixels)
        finally:
            process.terminate()
    assert process.returncode == 0


def _observe(path):
    turn, up, since_s, last = Screen.turn, Touches.up, {}, {}
    counts = {"views": 0, "lifts": 0, "taps": 0}

    def observed_up(touches, finger, x, y, now_s):
        counts["lifts"] += 1
        counts["taps"] += touches.press(now_s) is not None
        up(touches, finger, x, y, now_s)

    def observed_turn(screen, whole, now_s):
        scene = turn(screen, whole, now_s)
        if scene.view not in since_s:
            since_s.clear()
            counts["views"] += 1
        press = screen.touches.press(now_s)
        shown = counts | {
            "targets": {target.name: target.box.centre for target in scene.targets},
            "words": "\n".join(shape.words for shape in scene.shapes if isinstance(shape, Text)),
            "pressed": press and press.key[0],
            "settled": now_s - since_s.setdefault(scene.view, now_s) > NEW_VIEW_S,
        }
        if shown != last:
            last.update(shown)
            path.with_suffix(".new").write_text(json.dumps(shown))
            path.with_suffix(".new").replace(path)
        return scene

    Screen.turn, Touches.up = observed_turn, observed_up


if __name__ == "__main__":
    from footlift.services.__main__ import main

    _observe(Path(sys.argv.pop(1)))
    sys.exit(main())
