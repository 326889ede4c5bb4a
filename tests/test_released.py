"""What each released format version wrote, on a simulated unit and its workstation, must open for ever.

`released/1` is one unit's folder. `backup.zip` is of a second, from which come `web/`, `bursts/` and the
pairings in `workstation/` and `browser-cookies.json`. Its key and tokens were made for these tests alone.
`released/2` has a patient with two legs, and a programme under `preset=hold` that was paused and stopped.
`released/3` has a measured maximum, a last arming, and an adapted model that ignores three movements.
Its `lost/` has a recording that begins with one electrode lost and loses another, with its model and trace.
Its `foot/` has a recording in which the foot's sensor falls silent, and a patient with a passive range.
The last two entries of its audit trail are of version 2, as are its notebook and its result of `kinematics`.
"""

import csv
import hashlib
import json
import shutil
import ssl
import zipfile
from pathlib import Path

import numpy as np
import onnx
import pytest

from footlift.control.visit.loading import open_patient
from footlift.decoding.model import load_model
from footlift.emg.layout import MUOVI, Layout
from footlift.folder import DataFolder
from footlift.loop.replay import replay
from footlift.settings.config import load_config
from footlift.settings.preferences import load_preferences
from footlift.store.audit import read_audit
from footlift.store.models import ModelStore
from footlift.store.paired_devices import PairedDevices
from footlift.store.patients.notes import load_notebook
from footlift.store.patients.patient import load_patient
from footlift.store.patients.strength import Conditions
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import list_summaries, recording_path, sha256_of
from footlift.therapy.results import score_recording
from footlift_lab.kinematics.result import load_motion
from tests.support.running import RunningUnit, succeed
from tests.support.served import ServedUnit, Visitor
from tests.support.workstation import lab

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parent / "released"
FINGERPRINT = "76c6d10a5a89a3c4037ed2f5a807dbb89da44dcfe7b289edd19143e10452cd25"
GRADED, LDA, CATBOOST = "9910607ba9d4", "5fc3767dad1f", "d1b73e5bdac0"
FIRST = "000001_20261221-161433_P1_free.edf"
BACKED_UP = "000001_20261223-192533_P1_free.edf"
BURSTS = "000002_20261223-192536_P1_free.edf"


@pytest.fixture
def pinned(tmp_path):
    return shutil.copytree(RELEASED / "1", tmp_path / "pinned")


@pytest.fixture
def restored(pinned, tmp_path):
    said = succeed("footlift", "restore", pinned / "backup.zip", "--data", tmp_path / "restored")
    assert "Restored 16 files, backed up on 2026-12-23" in said
    assert [name in said for name in ("Tablet", "simulated-lab", "Lost phone")] == [True, True, False]
    return tmp_path / "restored"


def json_in(path):
    return json.loads(path.read_text())


def rows_in(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def bearer(pinned):
    return {"Authorization": f"Bearer {json_in(pinned / 'workstation/bed1/unit.json')['token']}"}


@pytest.mark.parametrize("released", sorted(RELEASED.iterdir()), ids=lambda p: p.name)
def test_a_released_folder_opens_whole(released, tmp_path):
    folder = DataFolder(shutil.copytree(released, tmp_path / "unit"))
    assert load_config(folder.config).is_commissioned(simulated=True)
    patient, model, notice = open_patient(folder, "P1", must_be_new=False)
    assert (patient.settings["dorsiflexion.max_ma"], patient.settings["side"], notice) == (30, "left", None)
    assert [stored.id for stored in ModelStore(folder).list("P1")] == [model.id]
    assert {"arm", "setting", "stop"} <= {entry["event"] for entry in read_audit(folder.audit)}

    (summary,) = list_summaries(folder)
    recording = Recording(recording_path(folder, summary.name))
    assert (summary.sha256, summary.start) == (sha256_of(recording.path), recording.notes.start)
    assert [change.settings for change in recording.notes.changes] == [{"wait_s": 0.4}]
    tracks, outcomes = recording.tracks(), list(replay(recording, model))
    np.testing.assert_allclose([outcome.cursor[1] for outcome in outcomes], tracks["y"], atol=1e-4)
    assert [outcome.state for outcome in outcomes] == tracks["state"].tolist()
    assert tracks["pulses"].sum() > 5


def test_version_2_keeps_its_legs_dose_preferences_scores_and_trace(tmp_path):
    folder = DataFolder(shutil.copytree(RELEASED / "2", tmp_path / "unit"))
    patient, (summary,) = load_patient(folder, "P1"), list_summaries(folder)
    assert patient.other_legs["right"].settings["dorsiflexion.max_ma"] == 12
    assert (patient.failures, patient.settings["mode"]) == ({summary.start.model_id: ("eversion",)}, "hold")
    assert (load_preferences(folder).language, load_preferences(folder).volume) == ("de", 0.4)
    path, out = recording_path(folder, summary.name), tmp_path / "now.csv"
    assert score_recording(Recording(path)) == summary.scores
    assert summary.scores["given"]["dorsiflexion"]["today_s"] == patient.day.stimulated_s["dorsiflexion"]
    succeed(
        "footlift", "replay", path, "--model", ModelStore(folder).path(summary.start.model_id), "--out", out
    )
    assert rows_in(out) == rows_in(folder.root / "trace.csv")


def test_version_3_keeps_its_conditions_last_arming_ignored_movements_and_trace(tmp_path):
    folder = DataFolder(shutil.copytree(RELEASED / "3", tmp_path / "unit"))
    (patient, model, _), (summary,) = open_patient(folder, "P1", must_be_new=False), list_summaries(folder)
    felt = {key: each.felt for key, each in patient.currents.items()}
    assert felt["dorsiflexion.max_ma"] == Conditions("left", 1, 35, 300, "simulated DS8R")
    assert (felt["plantarflexion.max_ma"].side, patient.last_arming["wait_s"]) == ("unset", 0.4)
    assert patient.day_of_either_leg.stimulated_s == {"plantarflexion": 0.28}
    assert [read_audit(folder.audit)[-1][key] for key in ("version", "device", "leg")] == [
        2,
        "Tablet",
        "left",
    ]
    assert (len(model.info.ignored), model.info.match.turn_deg, len(model.info.patterns)) == (3, 45, 4)
    path, out = recording_path(folder, summary.name), tmp_path / "now.csv"
    succeed("footlift", "replay", path, "--model", ModelStore(folder).path(model.id), "--out", out)
    assert rows_in(out) == rows_in(folder.root / "trace.csv")


def test_version_3_keeps_its_lost_electrodes_and_stand_ins(tmp_path):
    folder, out = RELEASED / "3/lost", tmp_path / "now.csv"
    notes = Recording(folder / "free.edf").notes
    assert (notes.start.version, [each.electrodes for each in notes.losses]) == (3, [(2,), (2, 17)])
    said = succeed("footlift", "replay", folder / "free.edf", "--model", folder / "model.onnx", "--out", out)
    assert "lost contact: 2 from 0:00, 17 from 0:00" in said
    assert rows_in(out) == rows_in(folder / "trace.csv")
    assert "dorsiflexion" in {row["burst"] for row in rows_in(out)}


def test_version_3_keeps_the_layout_of_a_stream(tmp_path):
    folder, out = RELEASED / "3/stream", tmp_path / "now.csv"
    layouts = Recording(folder / "free.edf").layout, load_model(folder / "model.onnx").info.layout
    assert layouts == (Layout("Amp", 2000, ("Tibialis", "Calf"), ring=False),) * 2
    assert Recording(RELEASED / "3/lost/free.edf").layout == MUOVI
    succeed("footlift", "replay", folder / "free.edf", "--model", folder / "model.onnx", "--out", out)
    assert rows_in(out) == rows_in(folder / "trace.csv")


def test_version_2_of_a_notebook_keeps_its_readings_and_of_an_angle_its_source_and_rest():
    notebook = load_notebook(DataFolder(RELEASED / "3"), "P1")
    assert notebook.about == {"group": "A", "injury_level": "T6"}
    assert list(notebook.assessments.values()) == [
        {"point": "baseline", "active_dorsiflexion_deg": -14, "ashworth": "1+"},
        {"point": "end", "active_dorsiflexion_deg": -5},
    ]
    motion = load_motion(RELEASED / "3/workstation/angle.csv")
    assert (motion.source, round(motion.resting_deg), round(motion.ranges()[0].range_deg)) == (
        "table",
        -15,
        10,
    )


def test_version_3_keeps_the_foots_angle_and_passive_range():
    angles_deg = Recording(RELEASED / "3/foot/free.edf").tracks()["foot_deg"]
    assert angles_deg[:40] == pytest.approx(10, abs=0.5) and np.isnan(angles_deg[-20:]).all()
    assert load_patient(DataFolder(RELEASED / "3/foot"), "P1").passive_deg == {"dorsiflexion": 30}


def test_the_certificate_is_still_served_and_the_token_still_admitted(pinned):
    with ServedUnit(pinned) as unit:
        served = ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", unit.port)))
        assert hashlib.sha256(served).hexdigest() == FINGERPRINT
        visitor = unit.stranger()
        assert visitor.get("/api/v1/status").status_code == 401
        state = visitor.get("/api/v1/status", headers=bearer(pinned)).json()
        assert (state["patient"], state["model"], state["armed"]) == ("P1", GRADED, False)


def test_the_paired_browser_is_still_admitted_and_the_revoked_one_is_not(pinned):
    cookies = json_in(pinned / "browser-cookies.json")
    with ServedUnit(pinned) as unit:
        page = unit.stranger().get("/devices", cookies=cookies["Tablet"]).text
        assert [name in page for name in ("Tablet", "simulated-lab", "Lost phone")] == [True, True, False]
        assert unit.stranger().get("/devices", cookies=cookies["Lost phone"]).headers["Location"] == "/pair"


def test_the_stored_address_is_shown_with_a_pairing_code(pinned):
    with ServedUnit(pinned):
        shutil.copy(RELEASED / "1/web/address.json", pinned / "web")  # Starting the page has replaced it.
        shown = succeed("footlift", "ctl", "--data", pinned, "pair")
    assert "https://127.0.0.1:45303" in shown and "76C6 D10A 5A89 A3C4 037E D2F5 A807 DBB8" in shown


def test_the_backup_over_a_released_folder_keeps_its_leg_and_its_revocation(pinned):
    folder = DataFolder(pinned)
    archive = shutil.copy(pinned / "backup.zip", pinned.parent)
    PairedDevices(folder).revoke("303eddc7")
    for _ in range(2):
        assert "Tablet (browser) stays revoked" in succeed("footlift", "restore", archive, "--data", pinned)
        assert [device.name for device in PairedDevices(folder).paired] == ["simulated-lab"]
        assert [summary.name for summary in list_summaries(folder, "p1")] == [BACKED_UP]
        left = load_patient(folder, "P1")
        right, key = left.other_legs["right"], "dorsiflexion.max_ma"
        assert (left.side, left.settings[key]) == ("left", 30)
        assert (right.settings[key], right.currents[key].how) == (32, "restored")


@pytest.mark.realtime
def test_a_unit_runs_on_the_restored_backup(pinned, restored):
    with zipfile.ZipFile(pinned / "backup.zip") as backup:
        recorded, trail = backup.read(f"recordings/{BACKED_UP}"), backup.read("audit.jsonl")
    with (
        RunningUnit(restored) as unit,
        Visitor(f"https://127.0.0.1:{unit.web_port}", FINGERPRINT) as visitor,
    ):
        assert f"Model {GRADED}" in unit.ctl("patient", "P1")
        settings = unit.status().settings
        kept = {"side": "right", "dorsiflexion.max_ma": 32, "plantarflexion.max_ma": 21, "frequency_hz": 35}
        assert {key: settings[key] for key in kept} == kept

        visitor.headers.update(bearer(pinned))
        (recording,) = visitor.get("/api/v1/recordings").json()["recordings"]
        assert (recording["name"], recording["duration_s"], recording["complete"]) == (BACKED_UP, 0.405, True)
        assert recording["sha256"] == hashlib.sha256(recorded).hexdigest()
        assert visitor.get(f"/api/v1/recordings/{BACKED_UP}").content == recorded
        models = {model["id"]: model["kind"] for model in visitor.get("/api/v1/models").json()["models"]}
        assert models == {GRADED: "graded", LDA: "lda", CATBOOST: "catboost"}
        for model in models:
            assert visitor.post(f"/api/v1/models/{model}/activate").json()["model"] == model

        cookies = json_in(pinned / "browser-cookies.json")
        assert visitor.get("/audit.jsonl", cookies=cookies["Tablet"]).content.startswith(trail)
        assert "a291f895" in visitor.get("/audit", cookies=cookies["Tablet"]).text  # The revoked device.
        assert visitor.get("/audit", cookies=cookies["Lost phone"]).headers["Location"] == "/pair"


@pytest.mark.parametrize(
    ("recording", "frames", "currents_ma"),
    [
        (f"pinned/recordings/{FIRST}", 100, [27.9]),
        (f"restored/recordings/{BACKED_UP}", 45, []),
        # Armed, on the proportional preset: four bursts of dorsiflexion, then four of plantarflexion.
        (f"pinned/bursts/{BURSTS}", 976, [3.7, 12.9, 30.1, 30.8, 2.1, 9.5, 20.1, 19.5]),
    ],
    ids=["first", "backed-up", "bursts"],
)
def test_replay_still_gives_the_released_trace(pinned, restored, tmp_path, recording, frames, currents_ma):
    model, out = pinned / f"models/{GRADED}.onnx", tmp_path / "trace.csv"
    succeed("footlift", "replay", tmp_path / recording, "--model", model, "--out", out)
    then, now = rows_in(pinned / "traces" / f"{Path(recording).stem}.csv"), rows_in(out)
    assert len(now) == frames
    assert [{column: row[column] for column in then[0]} for row in now] == then
    bursts = dict.fromkeys(float(row["current_ma"]) for row in now if row["state"] == "stimulating")
    assert list(bursts) == currents_ma


def test_the_workstation_is_still_paired(pinned):
    stored = pinned / "workstation/bed1/unit.json"
    with ServedUnit(pinned) as unit:
        stored.write_text(stored.read_text().replace(json_in(stored)["url"], unit.url))  # The port differs.
        assert f"Pulled {FIRST}" in lab("pull", "--data", pinned / "workstation")
    pulled = stored.parent / "recordings" / FIRST
    assert pulled.read_bytes() == (pinned / "recordings" / FIRST).read_bytes()


def test_train_takes_the_tuning_result(pinned, tmp_path):
    folder, out = pinned / "workstation", tmp_path / "model.onnx"
    tuned = ["--model", "catboost", "--tuned", folder / "tuned.json"]
    lab("train", folder / "calibration.edf", *tuned, "--out", out)
    (trees,) = [each.ints for each in onnx.load(out).graph.node[0].attribute if each.name == "nodes_treeids"]
    assert (len(set(trees)), list(trees).count(0)) == (99, 2**5 - 1)  # The nodes of a tree of depth 4.


def test_the_study_gives_its_result_again_and_is_extended(pinned):
    folder = pinned / "workstation"
    out, study = folder / "tuned.json", folder / "tuned.study"
    result, journal = json_in(out), study.read_bytes()
    out.unlink()
    lab("tune", folder / "calibration.edf", "--out", out, "--trials", 1)
    assert {key: json_in(out)[key] for key in result} == result
    assert "Best of 7 trials" in lab("tune", folder / "calibration.edf", "--out", out, "--trials", 7)
    assert study.read_bytes().startswith(journal)


def test_a_report_takes_the_kinematics_result_and_the_recordings(pinned, tmp_path):
    out, angle = tmp_path / "report.html", pinned / "workstation/angle.kinematics.json"
    said = lab("report", pinned / "recordings", pinned / "bursts", "--kinematics", angle, "--out", out)
    assert "from 2 of 2 recordings" in said
    page = out.read_text()
    assert "Dorsiflexion without stimulation: 12.0°, 60% of typical range (n = 2)" in page
    assert "Plantarflexion without stimulation: 8.0°, 50% of typical range (n = 1)" in page
