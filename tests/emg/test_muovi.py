"""Whether a probe is connected, as `control` tells it."""

import contextlib
import ctypes
import socket
import struct
import sys

import pytest

from footlift.clock import Clock
from footlift.control.service import ControlLoop
from footlift.emg import muovi
from footlift.folder import DataFolder
from footlift.settings.config import UnitConfig
from tests.support.bench import simulated_setup
from tests.support.running import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's TCP")]
SO_ATTACH_FILTER = 26


def switch_off(probe):
    """It hears nothing more, and so answers nothing: a socket filter that keeps no packet."""
    keep_none = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))
    probe.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(keep_none)))


def test_a_silent_probe_is_connected_until_it_is_switched_off(tmp_path, monkeypatch):
    monkeypatch.setattr(muovi, "GONE_AFTER_S", 1)
    clock = Clock()
    server = muovi.Muovi("127.0.0.1", 0, clock)
    loop = ControlLoop(DataFolder(tmp_path), simulated_setup(UnitConfig()), server, clock)

    def connected():
        loop.turn(0.01)
        return loop.control.status.read().probe_connected

    with contextlib.closing(loop):
        assert not connected()
        with socket.create_connection(("127.0.0.1", server.port)) as probe:
            wait_for(connected)
            assert probe.recv(1) == muovi.START
            until_s = clock.now_s() + 3
            while clock.now_s() < until_s:
                assert connected()
            switch_off(probe)
            wait_for(lambda: not connected(), within_s=10)
