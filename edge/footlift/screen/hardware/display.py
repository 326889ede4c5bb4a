"""Finding a display, and setting Kivy up for it. Kivy reads all this when it is first imported."""

import contextlib
import ctypes
import os
import sys
from pathlib import Path

from footlift.errors import FootliftError
from footlift.screen.drawing import theme

CONNECTORS = Path("/sys/class/drm")
NO_DISPLAY = "There is no display for the touchscreen. Connect one, or add --headless."


def find_display() -> dict[str, str] | None:
    """SDL's settings for the display. They name the driver, or SDL could choose one that shows nothing."""
    if driver := os.environ.get("SDL_VIDEODRIVER", "cocoa" if sys.platform == "darwin" else ""):
        return {"SDL_VIDEODRIVER": driver} | (_panel() if driver.lower() == "kmsdrm" else {})
    if os.environ.get("DISPLAY") and _x_answers():
        return {"SDL_VIDEODRIVER": "x11"}
    if os.environ.get("WAYLAND_DISPLAY"):
        return {"SDL_VIDEODRIVER": "wayland"}
    return _panel() or None


def require_display() -> dict[str, str]:
    if (display := find_display()) is None:
        raise FootliftError(NO_DISPLAY)
    return display


def is_bare_panel() -> bool:
    return os.environ.get("SDL_VIDEODRIVER", "").lower() == "kmsdrm"


def quieten_kivy() -> None:
    """No files, no reading of our arguments, and no taking over of the log."""
    os.environ.update(KIVY_NO_CONFIG="1", KIVY_NO_FILELOG="1", KIVY_NO_ARGS="1", KIVY_LOG_MODE="PYTHON")
    os.environ.update(KIVY_TEXT="sdl2", KIVY_IMAGE="sdl2", KIVY_WINDOW="sdl2")


def prepare_kivy(rotation: int) -> None:
    os.environ.update(require_display())
    quieten_kivy()
    os.environ.setdefault("MESA_SHADER_CACHE_DISABLE", "true")
    width, height = (theme.HEIGHT, theme.WIDTH) if rotation in (90, 270) else (theme.WIDTH, theme.HEIGHT)
    # No frame limit and no multisampling: the loop keeps its own pace, and shapes smooth their edges.
    graphics = {"width": width, "height": height, "rotation": rotation, "maxfps": 0, "multisamples": 0}
    # Without vsync SDL flips a bare panel's picture asynchronously, which can garble it on a Pi 5.
    panel = {"fullscreen": "auto", "show_cursor": 0, "vsync": 1} if is_bare_panel() else {}
    for key, value in (graphics | panel).items():
        os.environ.setdefault(f"KCFG_GRAPHICS_{key.upper()}", str(value))
    os.environ.update(KCFG_KIVY_EXIT_ON_ESCAPE="0", KCFG_KIVY_LOG_LEVEL="critical")


def _x_answers() -> bool:
    with contextlib.suppress(OSError):
        x11 = ctypes.CDLL("libX11.so.6")
        x11.XOpenDisplay.restype = ctypes.c_void_p
        return bool(x11.XOpenDisplay(None))  # Left open, since a bare server resets as its last client goes.
    return False


def _panel() -> dict[str, str]:
    """A panel that no desktop is using. Its card's number changes from one start to the next."""
    for connector in sorted(CONNECTORS.glob("card*-*"), key=lambda path: ("DSI" not in path.name, path)):
        with contextlib.suppress(OSError):
            if (connector / "status").read_text().strip() == "connected":
                card = connector.name.partition("-")[0].removeprefix("card")
                return {"SDL_VIDEODRIVER": "kmsdrm", "SDL_KMSDRM_DEVICE_INDEX": card}
    return {}
