import shutil

import pytest

from footlift.control.visit.loading import open_patient
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.services.startup import starting_config
from footlift.settings.config import Screen, UnitConfig, Wiring
from footlift.settings.config_writer import commissioned, save_config
from footlift.sim.demo import PATIENT_ID, demo_model
from footlift.store.damage import damage_notice
from footlift.store.models import ModelStore
from footlift.store.patients.patient import ModelUse, Patient, patient_ids, save_patient


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("healthy"))
    model = ModelStore(folder).add(demo_model(), PATIENT_ID)
    save_patient(folder, Patient(id=PATIENT_ID, model_history=(ModelUse.now(model.id),)))
    (folder.run / "pulser").mkdir(parents=True)
    return folder


@pytest.fixture
def folder(healthy, tmp_path):
    return DataFolder(shutil.copytree(healthy.root, tmp_path / "data"))


def test_whole_files_are_left_alone(folder):
    assert damage_notice(folder, None) is None
    assert not folder.damaged.exists()


@pytest.mark.parametrize(
    "content",
    [b"", b"\0" * 99, b"[" * 99_999, b'{"version": 1, "id": "P1", "settings": {"frequency_hz": 900}}'],
    ids=["empty", "zeros", "deep", "out of range"],
)
def test_damaged_patient_is_named_and_kept_each_time(folder, content):
    for number in (1, 2):
        (folder.patients / "P1.json").write_bytes(content)
        assert "patients/P1.json" in damage_notice(folder, None)
        assert (folder.damaged / f"P1.json.{number}").read_bytes() == content
    assert patient_ids(folder) == [PATIENT_ID]
    patient, _, notice = open_patient(folder, "p1", must_be_new=False)
    assert (patient.settings, "starts with no settings" in notice) == ({}, True)


@pytest.mark.parametrize("suffix", [".onnx", ".json"])
def test_damaged_model_is_named_kept_and_not_activated(folder, suffix):
    [path] = folder.models.glob(f"*{suffix}")
    path.write_bytes(content := path.read_bytes()[:-9])
    assert f"models/{path.name}" in damage_notice(folder, None)
    assert (folder.damaged / f"{path.name}.1").read_bytes() == content
    _, model, notice = open_patient(folder, PATIENT_ID, must_be_new=False)
    assert (model, path.stem in notice) == (None, True)


def test_file_from_a_newer_version_stays_where_it_is(folder):
    (folder.patients / "P1.json").write_text('{"version": 99}')
    assert damage_notice(folder, None) is None
    with pytest.raises(FootliftError, match="Upgrade footlift"):
        open_patient(folder, "P1", must_be_new=False)


def test_damaged_configuration_gives_the_last_wiring_uncommissioned(folder):
    config = UnitConfig(wiring=Wiring(trigger_pin=12), screen=Screen(90))
    save_config(folder.config, commissioned(config, simulated=False))
    assert starting_config(folder, "pulser") == (commissioned(config, simulated=False), None)
    folder.config.write_text("[wiring]\ntriger_pin = 12\n")
    for _ in range(2):
        started, problem = starting_config(folder, "pulser")
        assert (started, problem.partition(": ")[0]) == (config, "unit.toml, line 2")
        assert "unit.toml is damaged" in damage_notice(folder, problem)
    assert [path.read_bytes() for path in folder.damaged.iterdir()] == [folder.config.read_bytes()]
