"""`control`'s end of the socket, with a foot process that says what it likes."""

import contextlib
import select
from pathlib import Path

import pytest

from footlift.control.sockets.foot_link import MAX_TILTS_PER_TURN, SHUT_OUT_S, FootLink
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.runtime import ipc
from footlift.settings.config import Foot, UnitConfig
from footlift.settings.foot_sensor import Sensor, load_chosen
from tests.support.bench import Bench


class Wire:
    def __init__(self, bench):
        self.bench, self.tilts = bench, []
        self.link = FootLink(bench.folder, bench.control.foot_choice, self.tilts.append, bench.clock)
        self.peer = ipc.connect(bench.folder.socket("foot"))
        self.turn()

    def turn(self, data=b""):
        self.peer.send(data)
        self.link.serve(select.select(self.link.sockets(), [], [], 0)[0])

    def tilt(self, age_s=0.0, up="[0,0.6,0.8]", sensor="simulated"):
        at_s = self.bench.clock.now_s() - age_s
        return f'{{"type":"Tilted","tilt":{{"sensor":"{sensor}","at_s":{at_s},"up":{up}}}}}\n'.encode()


@pytest.fixture
def wire(tmp_path):
    with Bench(tmp_path, config=UnitConfig(foot=Foot(simulated_port=1))) as bench:
        wire = Wire(bench)
        with wire.peer, contextlib.closing(wire.link):
            yield wire


@pytest.mark.parametrize(
    "flaw",
    [
        {"age_s": 0.3},
        {"age_s": -0.001},
        {"sensor": "another"},
        *(
            {"up": up}
            for up in ("[0,0,0]", "[0,0,1.01]", "[0,0,NaN]", "[0,0,1e999]", "[0,1]", "[1e308,1e308,0]")
        ),
    ],
)
def test_a_tilt_that_is_stale_early_or_malformed_is_dropped(wire, flaw):
    wire.turn(wire.tilt(0.4 if "age_s" in flaw else 0.2))
    wire.turn(wire.tilt(**flaw))
    assert [tilt.up for tilt in wire.tilts] == [(0, 0.6, 0.8)] * ("age_s" not in flaw)


def test_time_never_runs_backwards(wire):
    wire.turn(wire.tilt(0.1) + wire.tilt(0.2) + wire.tilt(0.1))
    assert [wire.bench.clock.now_s() - tilt.at_s for tilt in wire.tilts] == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize("kind", ["tilts", "single bytes", "one long line"])
def test_a_flood_is_read_a_little_at_a_time_and_then_shut_out(wire, kind):
    data = {"tilts": wire.tilt() * 100, "single bytes": b" ", "one long line": b"x" * 3000}[kind]
    for turns in range(1, 1002):
        wire.turn(data)
        assert len(wire.tilts) <= turns * MAX_TILTS_PER_TURN
        if not wire.link.sockets():
            break
    assert wire.link.sockets() == []
    wire.bench.wait(SHUT_OUT_S + 0.01)
    assert len(wire.link.sockets()) == 1


def test_a_process_that_falls_silent_is_no_longer_shown_as_connected(wire):
    wire.turn(b'{"type":"Report","pid":7,"connected":"simulated"}\n' + wire.tilt())
    assert (wire.bench.status.pids["foot"], wire.bench.status.foot_sensor.reading) == (7, True)
    wire.bench.wait(1.1)
    assert "foot" not in wire.bench.status.pids
    assert not wire.bench.status.foot_sensor.connected


def test_release_3s_choice_opens():
    folder = DataFolder(Path(__file__).parents[1] / "released/3")
    assert load_chosen(folder) == Sensor("dot", "D4:22:CD:00:31:06", "Movella DOT")


def test_a_simulated_unit_has_no_bluetooth_whatever_its_file_says(tmp_path):
    with Bench(tmp_path, config=UnitConfig(foot=Foot(bluetooth=True))) as bench:
        assert bench.status.foot_sensor is None
        with pytest.raises(FootliftError, match="no Bluetooth"):
            bench.ask(messages.SearchFootSensors())
