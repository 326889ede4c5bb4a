"""Finding a display."""

import pytest

from footlift.screen.hardware import display


@pytest.fixture
def connectors(tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(display, "CONNECTORS", tmp_path)

    def plug(name, status):
        (tmp_path / name).mkdir()
        (tmp_path / name / "status").write_text(f"{status}\n")

    return plug


def test_an_empty_socket_is_no_display(connectors):
    connectors("card1-HDMI-A-1", "disconnected")
    assert display.find_display() is None


def test_an_x_server_that_is_gone_is_no_display(connectors, monkeypatch):
    monkeypatch.setenv("DISPLAY", "nonsense")
    assert display.find_display() is None


@pytest.mark.parametrize("driver", ["", "kmsdrm"])
def test_the_touch_panels_card_is_found_before_a_monitors(connectors, monkeypatch, driver):
    monkeypatch.setenv("SDL_VIDEODRIVER", driver)
    connectors("card1-HDMI-A-1", "connected")
    connectors("card2-DSI-1", "connected")
    assert display.find_display() == {"SDL_VIDEODRIVER": "kmsdrm", "SDL_KMSDRM_DEVICE_INDEX": "2"}


@pytest.mark.parametrize(("driver", "vsync"), [("kmsdrm", "1"), ("offscreen", None)])
def test_a_bare_panel_flips_in_step_with_its_picture(connectors, monkeypatch, driver, vsync):
    monkeypatch.setattr(display.os, "environ", {"SDL_VIDEODRIVER": driver})
    display.prepare_kivy(rotation=0)
    assert display.os.environ.get("KCFG_GRAPHICS_VSYNC") == vsync
