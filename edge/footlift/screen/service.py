"""The `screen` process."""

import contextlib
import os
import signal
from concurrent.futures import ThreadPoolExecutor

from footlift.folder import DataFolder
from footlift.protocol.client import Client
from footlift.protocol.messages import Origin
from footlift.runtime.process import Service
from footlift.screen.hardware.display import prepare_kivy
from footlift.screen.inputs.control_link import Link
from footlift.screen.inputs.probe_search import ProbeSearch
from footlift.screen.screen import Screen
from footlift.screen.sound.playback import Playback


def show(
    folder: DataFolder, rotation: int, simulated: bool, service: Service, parent_pid: int | None
) -> None:
    prepare_kivy(rotation)
    from footlift.screen.hardware.window import Window

    def closing() -> None:
        """On a desktop, closing the window ends the unit that opened it, as Ctrl+C does."""
        if parent_pid == os.getppid():
            os.kill(parent_pid, signal.SIGTERM)
        else:
            service.stop()

    link = Link(lambda: Client(folder, Origin.SCREEN))
    with (
        ThreadPoolExecutor(1, "disk") as worker,
        ThreadPoolExecutor(1, "network") as scanner,
        contextlib.closing(Playback()) as playback,
        contextlib.closing(link),
    ):
        screen = Screen(link, folder, worker, simulated)
        Window(screen, playback, ProbeSearch(scanner), closing).run(service.keep_running)
