"""The foot process's loop, `bleak`, the socket and `control`, on a clock that skips every wait."""

import asyncio
import json
import select
import selectors

import pytest

from footlift.control.assembly import Control
from footlift.control.output.checklist import Setup
from footlift.control.sockets.foot_link import FootLink
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.foot.bluetooth import Bluetooth
from footlift.foot.service import FootLoop
from footlift.learning.scoring_job import score_here
from footlift.protocol import messages
from footlift.settings.config import Foot, UnitConfig
from footlift.settings.foot_sensor import load_chosen
from tests.support.bench import DEVICES, SteppedClock, never_learn
from tests.support.bluetooth import Device, Room

OURS, THEIRS, DOT = "C0:00:00:00:00:01", "C0:00:00:00:00:02", "D4:22:CD:00:00:03"


class Ward:
    def __init__(self, root):
        self.folder, self.clock, self.tilts = DataFolder(root), SteppedClock(), []
        self.room = Room(
            Device(OURS, "WT901BLE68"),
            Device(THEIRS, "WT901BLE68"),
            Device(DOT, "Movella DOT\n" + "x" * 200, "dot"),
            Device("00:00:00:00:00:04", "A telephone"),
        )
        clock = self.clock

        class Skipping(selectors.SelectSelector):
            def select(self, timeout=None):
                clock.sleep_until(clock.now_s() + timeout)
                return []

        loop = asyncio.SelectorEventLoop(Skipping())
        loop.time = clock.now_s
        self.runner = asyncio.Runner(loop_factory=lambda: loop)
        self.start_control()
        foot = FootLoop(self.folder, Bluetooth(self.room.backends()))
        self.foot = self.runner.get_loop().create_task(foot.run(lambda: True))

    def start_control(self):
        setup = Setup(UnitConfig(foot=Foot(bluetooth=True)), DEVICES, simulated=False, has_screen=False)
        self.control = Control(self.folder, setup, lambda _: None, self.clock, never_learn, score_here)
        self.link = FootLink(self.folder, self.control.foot_choice, self.tilts.append, self.clock)

    def stop_control(self):
        self.link.close()
        self.control.close("shell")

    def wait(self, duration_s):
        """Returns the sensors that were heard meanwhile."""

        async def turns():
            for _ in range(round(duration_s / 0.02)):
                self.link.serve(select.select(self.link.sockets(), [], [], 0)[0])
                await asyncio.sleep(0.02)

        self.tilts.clear()
        self.runner.run(turns())
        assert not self.foot.done()
        return {tilt.sensor for tilt in self.tilts}

    def ask(self, command):
        answers = []
        self.control.commands.handle(command, messages.Origin.SCREEN, answers.append)
        self.control.disk.jobs.wait()
        self.control.disk.jobs.finish()
        if answers != [None]:
            raise FootliftError(*answers)

    def choose(self, address):
        self.ask(messages.SearchFootSensors())
        self.wait(1)
        self.ask(messages.ChooseFootSensor(address))
        self.wait(1)

    @property
    def status(self):
        return self.control.status.read().foot_sensor


@pytest.fixture
def ward(tmp_path, monkeypatch):
    ward = Ward(tmp_path)
    for module in ("bluetooth", "service"):
        monkeypatch.setattr(f"footlift.foot.{module}.time", type("Time", (), {"monotonic": ward.clock.now_s}))
    yield ward
    ward.runner.close()
    ward.stop_control()


def test_nothing_is_scanned_for_or_used_until_the_therapist_asks(ward):
    assert (ward.wait(5), ward.room.scans, ward.status.found) == (set(), 0, ())
    ward.ask(messages.SearchFootSensors())
    assert (ward.wait(1), ward.room.scans) == (set(), 1)
    assert (ward.wait(20), ward.room.scans, ward.status.searching) == (set(), 0, False)
    assert [(each.kind, each.address, each.name) for each in ward.status.found] == [
        ("witmotion", OURS, "WT901BLE68"),
        ("witmotion", THEIRS, "WT901BLE68"),
        ("dot", DOT, "Movella DOT" + "x" * 13),
    ]
    with pytest.raises(FootliftError, match="not found"):
        ward.ask(messages.ChooseFootSensor("00:00:00:00:00:04"))


@pytest.mark.parametrize("address", [OURS, DOT])
def test_only_the_chosen_sensor_is_used_and_it_is_found_again(ward, address):
    ward.choose(address)
    assert (ward.wait(1), ward.room.scans, ward.status.reading) == ({address}, 0, True)
    ward.room.devices[address].is_on = False
    ward.wait(0.1)
    assert (ward.wait(30), ward.status.connected) == (set(), False)
    ward.room.devices[address].is_on = True
    assert ward.wait(10) == {address}
    assert {it.address: it.connections for it in ward.room.devices.values() if it.connections} == {address: 2}


def test_a_sensor_that_is_connected_but_silent_is_connected_afresh(ward):
    ward.choose(OURS)
    ward.room.devices[OURS].is_mute = True
    ward.wait(2)
    assert (ward.status.connected, ward.status.reading) == (True, False)
    assert ward.wait(4) == {OURS}


def test_a_sensor_that_a_killed_process_left_connected_is_taken_over(ward):
    ward.ask(messages.SearchFootSensors())
    ward.wait(1)
    ward.room.devices[OURS].is_connected = True
    ward.ask(messages.ChooseFootSensor(OURS))
    assert ward.wait(2) == {OURS}


def test_the_choice_outlives_a_restart_and_is_audited_and_can_be_forgotten(ward):
    ward.choose(OURS)
    ward.stop_control()
    ward.start_control()
    assert ward.wait(2) == {OURS}
    ward.ask(messages.ChooseFootSensor(None))
    assert (ward.wait(1), ward.room.devices[OURS].is_connected) == (set(), False)
    assert load_chosen(ward.folder) is None
    ward.stop_control()
    entries = [json.loads(line) for line in ward.folder.audit.read_text().splitlines()]
    assert [(it["origin"], it["sensor"]) for it in entries if it["event"] == "foot sensor"] == [
        ("screen", f"WT901BLE68 ({OURS})"),
        ("screen", None),
    ]
    ward.start_control()


def test_a_missing_adapter_is_reported_and_may_be_plugged_in_later(ward):
    ward.choose(OURS)
    ward.room.has_adapter = ward.room.devices[OURS].is_connected = False
    ward.wait(2)
    assert (ward.status.radio_failed, ward.status.connected) == (True, False)
    ward.room.has_adapter = True
    assert (ward.wait(10), ward.status.radio_failed) == ({OURS}, False)
