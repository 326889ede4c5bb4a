"""Real processes, in the middle of a burst, judged from the trigger edges and DAC words."""

import contextlib
import socket
import time

import numpy as np
import psutil
import pytest

from footlift.emg.muovi import START
from footlift.protocol import messages
from footlift.sim.probe import encode_frame
from footlift.store.recordings.summaries import load_summary
from tests.support.mishaps import LONG_BURSTS, MISHAPS, ZERO, LiftingProbe, mid_burst
from tests.support.running import RunningUnit, wait_for
from tests.support.signals import LIFT, steady

pytestmark = pytest.mark.realtime
NOISY_MACHINE_S = 0.03  # benchmarks/stopping.py holds the limits themselves, and gives the worst case.


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    with RunningUnit(tmp_path_factory.mktemp("unit")) as running:
        running.prepare(**LONG_BURSTS)
        yield running


@pytest.mark.parametrize("name", MISHAPS)
def test_pulses_end_in_time_and_nothing_resumes_without_arming(unit, name):
    mishap, arguments, limit_s = MISHAPS[name]
    with mid_burst(unit) as probe:
        assert mishap(unit, probe, *arguments) <= limit_s + NOISY_MACHINE_S
        pulses = unit.pulses()
    unit.ask(messages.ClearFault())
    with contextlib.closing(LiftingProbe(unit.probe_port)):
        unit.ask(messages.StartTask("free"))
        wait_for(lambda: unit.status().probe == "live")
        time.sleep(0.4)
        assert not unit.status().armed
    assert (unit.pulses(), unit.outputs()[-1][1:]) == (pulses, ZERO)


def test_a_stall_ends_the_burst_and_its_backlog_is_recorded(unit):
    with mid_burst(unit) as probe:
        probe.stalled = True
        time.sleep(0.3)
        stalled_s, resumed_s, probe.stalled = probe.sent_s[-1], time.monotonic(), False
        wait_for(lambda: unit.pulses()[-1][0] > resumed_s)
        before = unit.ask(messages.Stop()).last_recording
    assert not [pulse for pulse in unit.pulses() if stalled_s + 0.1 < pulse[0] < resumed_s + 0.15]
    wait_for(lambda: unit.status().last_recording != before)
    assert load_summary(unit.folder, unit.status().last_recording).lost_samples == 0


def test_a_second_connection_does_not_displace_the_stream(unit):
    with mid_burst(unit):
        with socket.create_connection(("127.0.0.1", unit.probe_port)) as second:
            assert second.recv(1) == b""
        before = unit.status().pulses
        wait_for(lambda: unit.status().pulses > before + 10)
        assert unit.status().armed


@pytest.mark.parametrize("kind", ["garbage", "too fast"])
def test_a_flood_never_stimulates_and_memory_stays_bounded(unit, kind):
    lift = np.tile(steady(LIFT, 1).reshape(-1, 32), (33, 1))[:65536]
    flood = np.random.default_rng(0).bytes(5_000_000) if kind == "garbage" else encode_frame(lift, 0)
    with mid_burst(unit) as probe:
        control = psutil.Process(unit.status().pids["control"])
        before_bytes, flooded_s = control.memory_info().rss, time.monotonic()
        probe.stalled = True
        probe._socket.settimeout(1.5)
        with contextlib.suppress(TimeoutError):
            probe._socket.sendall(flood * 10)
        assert not unit.status().armed
        assert control.memory_info().rss < before_bytes + 20e6
        assert unit.pulses()[-1][0] < flooded_s + 0.1 + NOISY_MACHINE_S

    def answered():
        with socket.create_connection(("127.0.0.1", unit.probe_port)) as next_probe:
            return next_probe.recv(1) == START

    wait_for(answered)
