"""The real processes, under Xvfb and against the clock."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from footlift.control.output.state_machine import LEASE_S
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.screen.hardware.display import find_display
from footlift.store.recordings.summaries import list_summaries
from footlift.store.web_address import load_web_address
from tests.screen.observed import observed_screen
from tests.screen.xvfb import without_display, xvfb
from tests.support.bench import DEVICES
from tests.support.running import RunningUnit, refusal, succeed, wait_for

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def display():
    with xvfb() as environment:
        yield environment


@pytest.fixture
def no_display(monkeypatch):
    monkeypatch.setattr(os, "environ", without_display())
    if find_display():
        pytest.skip("this computer has a panel of its own")
    return os.environ


def test_a_whole_visit_by_touch(unit, display):
    with observed_screen(unit.folder, display) as finger:
        finger.tap("New patient", *"P77", "Create", "Left leg")
        finger.sees("Connect the probe")
        unit.start_probe()
        finger.sees("All 32 contacts are good")
        finger.tap("Contacts", "Back", "Next", "Plantarflexion", "Start calibration")
        finger.sees("times the signal at rest", within_s=60)
        finger.tap("Check the fit", within_s=120)
        finger.sees("Dorsiflexion fits")
        finger.tap("Next", "Proportional", "Find dorsiflexion", "Yes")
        assert unit.pulses() == []
        max_ma = keep_a_maximum(unit, finger)
        finger.tap("Next")
        finger.press("Hold to arm")
        finger.sees("ARMED")
        finger.lift()
        in_comfort = len(unit.pulses())
        finger.tap("Free exercise", "Start")
        wait_for(lambda: len(unit.pulses()) > in_comfort + 10)
        finger.strike("STOP")
        wait_for(lambda: not unit.status().armed, within_s=2)
        finger.lift()
        finger.sees("Highest current")
        shown = finger.shown()["words"]
    pulses = unit.pulses()[in_comfort:]
    result = list_summaries(unit.folder, "P77")[-1]
    assert (result.start.task, result.start.side, result.complete) == ("free", "left", True)
    assert {channel for _, channel, _ in pulses} == {1}
    assert 0 < max(current_ma for *_, current_ma in pulses) <= max_ma + 0.05
    assert len(pulses) - 2 <= result.pulses <= len(pulses)  # The last may be reported after the stop.
    assert f"{result.scores['overall']['peak_ma']:.1f} mA" in shown


def keep_a_maximum(unit, finger):
    finger.press("Hold to stimulate")
    wait_for(lambda: unit.status().comfort.felt_ma >= 4, within_s=60)
    finger.lift()
    finger.tap("Step down")
    finger.sees("Keep")
    max_ma = unit.status().comfort.level_ma
    finger.tap(f"Keep {max_ma:g} mA")
    finger.sees(f"Dorsiflexion: {max_ma:g} mA")
    return max_ma


def test_a_frozen_or_killed_screen_disarms_and_a_new_one_takes_over(tmp_path, display):
    with RunningUnit(tmp_path / "unit", headless=False, env=display) as unit:
        unit.start_probe()
        unit.prepare(burst_s=5)
        pid = unit.status().pids["screen"]
        for blow in (signal.SIGSTOP, signal.SIGKILL):
            unit.ask(messages.StartTask("free"))
            wait_for(lambda: is_stimulating(unit), within_s=60)
            os.kill(pid, blow)
            struck_s = time.monotonic()
            wait_for(lambda: not unit.status().armed)
            assert unit.status().notice == DEVICES.explain(Fault.SCREEN_LOST)
            time.sleep(max(struck_s + 1 - time.monotonic(), 0))
            assert all(at_s < struck_s + 0.5 + LEASE_S for at_s, *_ in unit.pulses())
            if blow is signal.SIGSTOP:
                os.kill(pid, signal.SIGCONT)
        wait_for(lambda: unit.status().pids.get("screen", pid) != pid)
        assert (unit.status().armed, unit.status().patient) == (False, "P1")


def is_stimulating(unit):
    """It arms again if need be, since a busy computer can stall the screen before the test does."""
    status = unit.status()
    if not status.armed:
        with contextlib.suppress(FootliftError):
            unit.arm()
    return status.current_ma > 0


def test_a_rotated_panel_takes_touches_where_it_draws(unit):
    config = unit.folder.config
    config.write_text(config.read_text().replace("rotation = 0", "rotation = 90"))
    with (
        xvfb(720, 1280) as upright,
        observed_screen(unit.folder, upright, lambda x, y: (1.5 * y, 1280 - 1.5 * x)) as finger,
    ):
        finger.tap("Unit", "Show a pairing code")
        finger.sees(wait_for(lambda: unit.status().pairing).code)


@pytest.mark.parametrize(("width", "height", "language"), [(800, 480, "Deutsch"), (1280, 720, "English")])
def test_a_whole_programme_by_touch(unit, width, height, language):
    unit.start_probe()
    unit.prepare(preset="hold", **{"programme.repetitions": 2, "programme.work_s": 2, "programme.rest_s": 2})
    with (
        xvfb(width, height) as panel,
        observed_screen(unit.folder, panel, lambda x, y: (x * height / 480, y * height / 480)) as finger,
    ):
        finger.tap("Unit", language, "Exercise", "Prescribe", *["programme.sets down"] * 2, "Done")
        unit.arm()
        finger.tap("Start", "Pause", "Resume")
        finger.sees({"English": "repetitions done", "Deutsch": "Wiederholungen"}[language], within_s=60)
        finger.sees("mC")
    (result,) = list_summaries(unit.folder)
    assert (result.complete, result.scores["overall"]["done"], len(unit.pulses()) > 30) == (True, 2, True)


def test_the_demo_prints_its_address_and_one_tap_brings_bursts_and_a_moving_foot(tmp_path, display):
    folder = DataFolder(tmp_path / "demo")
    command = [Path(sys.executable).with_name("footlift"), "demo", "--data", folder.root]
    with subprocess.Popen(command, env=display, stdout=subprocess.PIPE, text=True) as demo:
        try:
            said = "".join(demo.stdout.readline() for _ in range(3))
            assert f"{load_web_address(folder).url} " in said and f"--data {folder.root} pair" in said
            with Client(folder) as client:

                def tapped():
                    subprocess.run(
                        ["xdotool", "mousemove", "220", "360", "click", "1"], env=display, check=True
                    )
                    time.sleep(0.7)
                    return client.status().task

                assert wait_for(tapped).name == "programme"
                wait_for(lambda: (client.status().foot_deg or 0) > 8)
                assert (client.status().pulses > 0, client.status().task.elapsed_s < 9) == (True, True)
        finally:
            demo.terminate()


def test_the_demo_falls_back_to_the_terminal(no_display):
    said = succeed("footlift", "demo", "--seconds", 0.5, env=no_display)
    assert said.startswith("There is no display")
    assert "cursor" in said


def test_run_without_a_display_says_so(tmp_path, no_display):
    assert "--headless" in refusal("footlift", "run", "--data", tmp_path, "--simulate", env=no_display)
