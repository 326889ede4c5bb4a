"""The commands, end to end, as the README has a user type them."""

import json
import os
import pty
import re
import socket
import subprocess
import time

import numpy as np
import pyedflib
import pytest

from footlift.emg.frame import FRAME_S
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.settings.config import load_config
from footlift.sim.demo import demo_model
from footlift.store.recordings.reader import Recording
from tests.support.benches import burst_starts_s
from tests.support.running import BIN, refusal, succeed, wait_for

pytestmark = pytest.mark.realtime


def test_real_emg_is_stimulated_on_the_right_channel_and_replays_exactly(unit, tmp_path, real_data):
    model, trace, played = (
        tmp_path / "m.onnx",
        tmp_path / "t.csv",
        Recording(real_data / "bracelet/s1-test.edf"),
    )
    succeed(
        "footlift-lab", "train", real_data / "bracelet/s1-calibration.edf", "--model", "lda", "--out", model
    )
    unit.ctl("patient", "P1")
    unit.ctl("model", model)
    unit.ctl("set", "dorsiflexion.max_ma=30", "plantarflexion.max_ma=20")
    unit.ctl("task", "free")
    probe = unit.start_probe("--play", played.path)
    unit.ctl("arm", "--without-fit-check")
    status = unit.status()
    origin_s = time.monotonic() - status.frames * FRAME_S
    wait_for(lambda: time.sleep(0.2) or unit.status().frames * FRAME_S > 33, 60)
    probe.terminate()
    probe.wait()
    unit.ctl("stop")

    pulses = np.array(unit.pulses()) - (origin_s, 0, 0)
    for channel, maximum_ma, (start_s, stop_s) in ((2, 20, (15, 21)), (1, 30, (20, 26))):
        own = pulses[pulses[:, 1] == channel]
        assert len(own) > 50 and own[:, 2].max() <= maximum_ma
        assert all(start_s < at_s < stop_s for at_s in burst_starts_s(own, 25))

    path = unit.folder.recordings / wait_for(lambda: unit.status().last_recording)
    succeed("footlift", "replay", path, "--model", model, "--out", trace)
    with pyedflib.EdfReader(str(path)) as edf:
        counts = np.array([edf.readSignal(n, digital=True) for n in range(32)]).T
        live_y = edf.readSignal(edf.getSignalLabels().index("Cursor y"))
    assert len(counts) == 18 * unit.status().frames
    np.testing.assert_array_equal(counts, np.concatenate(list(played.frames()))[: len(counts)])
    np.testing.assert_allclose(np.genfromtxt(trace, delimiter=",", names=True)["y"], live_y, atol=2e-5)


def test_the_simulated_patient_follows_the_units_cues(unit):
    unit.prepare()
    unit.start_probe()
    unit.ask(messages.StartTask("fit-check"))
    wait_for(lambda: unit.status().task.elapsed_s > 6)
    assert unit.status().cursor[1] > 0.7


def test_the_demo_lifts_the_foot_further_with_stimulation():
    shown = succeed("footlift", "demo", "--headless", "--seconds", 11)
    assert re.search(r"cursor .* stimulating +\d+\.\d mA", shown)
    unaided, aided = map(
        float, re.search(r"lifted (\S+) degrees without .* and (\S+) degrees", shown).groups()
    )
    assert aided > 2 * unaided > 2


def test_bad_input_leaves_the_running_unit_as_it_was(unit, tmp_path):
    unit.prepare()
    before, ctl = json.loads(unit.ctl("status")), ("footlift", "ctl", "--data", unit.folder.root)
    (tmp_path / "m.onnx").write_bytes(demo_model().read_bytes()[:-99])
    assert "not an ONNX model" in refusal(*ctl, "model", tmp_path / "m.onnx")
    assert "wait_s cannot be 'nan'" in refusal(*ctl, "set", "burst_s=2", "wait_s=nan")
    assert "no setting" in refusal(*ctl, "set", "colour=red")
    assert "no task" in refusal(*ctl, "task", "dance")
    assert "Cannot arm" in refusal(*ctl, "arm")
    assert "already running" in refusal(
        "footlift", "run", "--data", unit.folder.root, "--simulate", "--headless"
    )
    after = json.loads(unit.ctl("status"))
    assert (after["settings"], after["model"], after["fault"]) == (before["settings"], before["model"], None)


def test_a_busy_port_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        words = ("run", "--data", tmp_path, "--simulate", "--headless", "--probe-port", port)
        assert f"port {port}" in refusal("footlift", *words)


def converse(words, script):
    """At a terminal: wait for each prompt, then type. A space is held down for a second."""
    ours, theirs = pty.openpty()
    with subprocess.Popen([BIN / "footlift", *words], stdin=theirs, stdout=theirs) as process:
        os.close(theirs)
        try:
            for prompt, keys in script:
                seen = b""
                while prompt.encode() not in seen:
                    seen += os.read(ours, 1)
                for key in keys.replace(" ", " " * 33):
                    time.sleep(0.03)
                    os.write(ours, key.encode())
            assert process.wait(30) == 0
        finally:
            process.kill()
            os.close(ours)


@pytest.mark.parametrize(("gain", "highest"), [(None, ()), (2, ("98",))])
def test_commissioning_at_a_terminal_writes_the_configuration(tmp_path, gain, highest):
    (tmp_path / "unit.toml").write_text("[wiring]\nchannels = 1\n" + (f"dac_gain = {gain}" if gain else ""))
    readings = [("in mA?", f"{text}\n") for text in (*highest, "9,5", "85.5", "47.5")]
    script = [("[y/n]", "y\n"), ("Press the", "\n"), ("Release the", "\n"), *readings]
    script += [("space bar", " \n"), ("[y/n]", "y\n"), ("several.", "1\n")]
    converse(["commission", "--data", tmp_path, "--simulate"], script)
    config = load_config(tmp_path / "unit.toml")
    assert (config.is_commissioned(simulated=True), config.wiring.full_scale_ma) == (True, 95)
    assert config.wiring.dac_gain == gain
    assert len(DataFolder(tmp_path).simulated_pulses.read_text().splitlines()) > 3


def test_comfort_at_a_terminal_keeps_the_level_that_was_felt(unit):
    unit.ask(messages.SelectPatient("P1"))
    converse(["ctl", "--data", unit.folder.root, "comfort", "eversion"], [("1 mA", "  -\n")])
    assert 1 <= unit.status().settings["eversion.max_ma"] <= max(pulse[2] for pulse in unit.pulses()) <= 4
    assert {pulse[1] for pulse in unit.pulses()} == {4}
