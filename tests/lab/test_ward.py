"""Whole units as real processes, against the clock, with one workstation."""

import contextlib
import shutil

import msgspec
import psutil
import pytest

from footlift.decoding.model import load_model
from footlift.files import write_json
from footlift.protocol import messages
from footlift.store.models import ModelStore
from footlift.store.recordings.summaries import list_summaries, load_summary
from tests.support.bad_models import padded, with_info
from tests.support.running import RunningUnit, wait_for
from tests.support.served import Visitor, add_calibration
from tests.support.workstation import Workstation

pytestmark = pytest.mark.realtime


def test_two_units_calibrate_get_their_own_models_decode_and_roll_back(tmp_path, p1_model):
    station, cued = Workstation(tmp_path), {"bed1": "dorsiflexion", "bed2": "plantarflexion"}
    p1_model.write_bytes(with_info(p1_model.read_bytes(), patient=None))
    with contextlib.ExitStack() as exits:
        units = {name: exits.enter_context(RunningUnit(tmp_path / name)) for name in cued}
        for name, unit in units.items():
            station.pair(name, unit)
            unit.ask(messages.SelectPatient(f"in-{name}"))
            station.run("push", name, p1_model, "--activate")
            unit.start_probe()
            unit.ask(messages.StartTask("calibrate", (cued[name],)))
        with station.watching():
            station.await_words("in use: lda", times=2)
        browsers = {name: exits.enter_context(Visitor.paired_with(unit)) for name, unit in units.items()}
        for name, unit in units.items():
            wait_for(lambda unit=unit: unit.status().training.is_over, 180)  # It gives way to all other work.
            new = {
                each.info.kind: each
                for each in ModelStore(unit.folder).list(f"in-{name}")
                if each.info.patient
            }
            assert {kind: each.info.movements for kind, each in new.items()} == dict.fromkeys(
                ("lda", "graded", "catboost"), (cued[name],)
            )
            assert unit.status().model.id == load_model(p1_model).id
            browsers[name].submit(f"/models/{new['graded'].id}/activate", "/models")
            assert unit.ask(messages.StartTask("fit-check")).model.id == new["graded"].id
        for name, unit in units.items():
            assert wait_for(lambda unit=unit: unit.status().fits, within_s=60) == {cued[name]: True}
            assert f"Roll back to LDA {load_model(p1_model).id}" in browsers[name].get("/models").text
            browsers[name].submit(f"/models/{load_model(p1_model).id}/activate", "/models")
            assert unit.status().model.id == load_model(p1_model).id


def test_transfers_cost_a_running_task_no_frame(unit, tmp_path, p1_model):
    station, first = Workstation(tmp_path), add_calibration(unit.folder)
    summary = load_summary(unit.folder, first.name)
    for number in range(2, 21):
        copy = shutil.copy(first, first.with_name(f"{number:06}_copy.edf"))
        write_json(copy.with_suffix(".json"), msgspec.structs.replace(summary, name=copy.name))
    station.pair("bed1", unit)
    unit.prepare(p1_model)
    unit.start_probe()
    before = unit.ask(messages.StartTask("free"))
    station.run("pull")
    p1_model.write_bytes(padded(p1_model.read_bytes(), 40_000_000))
    station.run("push", "bed1", p1_model)
    after = unit.ask(messages.Stop())
    recorded = wait_for(lambda: list_summaries(unit.folder)[20:])[0]
    assert len(list(station.root.glob("bed1/recordings/*.edf"))) == 20
    assert (after.fault, after.lost_samples, recorded.complete) == (None, 0, True)
    assert recorded.frames == after.frames - before.frames


def test_the_web_process_listens_on_loopback_and_comes_back_by_itself(unit):
    web = psutil.Process(unit.status().pids["web"])
    listening = [each.laddr for each in web.net_connections() if each.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", unit.web_port)]
    assert f"https://127.0.0.1:{unit.web_port}".encode() in unit.process.stdout.readline()
    with Visitor.paired_with(unit) as browser:
        web.kill()
        wait_for(lambda: unit.status().pids.get("web") not in (None, web.pid))
        assert browser.get("/live").json()["tone"] == "disarmed"
