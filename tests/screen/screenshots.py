"""`make screenshots`: the manual's pictures, painted by the real window at the stops of the tour."""

import argparse
import os
import tempfile
from pathlib import Path

from PIL import Image, ImageGrab

from footlift.control.tasks.trainer import learn_in_a_process
from footlift.protocol.messages import SetPreferences
from footlift.screen.hardware.display import prepare_kivy
from footlift.settings.preferences import Preferences
from tests.screen.desk import Desk
from tests.screen.tour import tour
from tests.screen.xvfb import xvfb
from tests.support.bench import Bench

IN_THE_MANUAL = (
    "patient", "signal", "cue", "review", "models", "fit", "comfort", "exercise", "settings", "result",
    "turned", "fault", "prescribe", "game", "programme-result", "notes", "checklist", "stronger", "foot",
)  # fmt: skip


def photograph(folder, wanted, language="en"):
    prepare_kivy(rotation=0)
    from kivy.base import EventLoop

    from footlift.screen.hardware.window import open_window

    window, painter = open_window()
    with tempfile.TemporaryDirectory() as scratch, Bench(Path(scratch), learn=learn_in_a_process) as bench:
        bench.ask(SetPreferences(Preferences(language=language)))
        desk = Desk(bench, painter.fit(*window.size))
        for stop in tour(desk):
            if wanted is None or stop in wanted:
                painter.paint(desk.scene)
                for _ in range(2):  # The first frame may still be on its way to the display.
                    window.canvas.ask_update()
                    EventLoop.idle()
                picture = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
                picture.quantize(128, Image.Quantize.MAXCOVERAGE, 2).save(
                    folder / f"{stop}.png", optimize=True
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", nargs=2, type=int, default=(1280, 720))
    parser.add_argument("--all", action="store_true", help="every stop, not only the manual's")
    parser.add_argument("--language", default="en")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    with xvfb(*options.size) as environment:
        os.environ.clear()
        os.environ.update(environment)
        photograph(options.folder, None if options.all else IN_THE_MANUAL, options.language)


if __name__ == "__main__":
    main()
