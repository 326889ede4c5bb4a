"""What a maximum that release 2 measured counts as."""

import json

import pytest

from footlift.folder import DataFolder
from footlift.settings.config import UnitConfig, Wiring
from footlift.settings.config_writer import commissioned
from footlift.store.patients.patient import load_patient
from footlift.store.patients.strength import Conditions
from footlift.store.patients.upgrade import upgrade_patients
from tests.support.bench import DEVICES

KEY = "dorsiflexion.max_ma"
CONFIG = commissioned(UnitConfig(wiring=Wiring(pulse_width_us=250)), simulated=False)
SEARCH = {"event": "comfort", "movement": "dorsiflexion", "time": "2030-01-02T09:59:30.500+01:00"}


def setting(key, old, new, time="2030-01-03T08:00:00.000+01:00", **more):
    return {"event": "setting", "time": time, "old": {key: old}, "new": {key: new}, **more}


def rate(old, new, **more):
    return setting("frequency_hz", old, new, how="typed", **more)


def stored(root, entries, how="measured"):
    """The left leg at 40 Hz, as version 2 wrote it."""
    folder = DataFolder(root)
    folder.patients.mkdir()
    leg = {
        "settings": {"side": "left", "frequency_hz": 40, KEY: 30},
        "currents": {KEY: {"how": how, "when": "2030-01-02T10:00:00+01:00"}},
    }
    right = leg | {"settings": {"side": "right", "frequency_hz": 20, KEY: 9, "dorsiflexion.channel": 3}}
    (folder.patients / "P1.json").write_text(
        json.dumps({"version": 2, "id": "P1", "other_legs": {"right": right}} | leg)
    )
    folder.audit.write_text(
        "torn\n" + "".join(json.dumps({"patient": "P1"} | each) + "\n" for each in entries)
    )
    return folder


@pytest.mark.parametrize(
    ("entries", "side", "rate_hz"),
    [
        ([], "left", 40),
        ([rate(15, 40), SEARCH], "left", 40),
        ([SEARCH, rate(50, 40)], "left", 40),
        ([SEARCH, rate(15, 25), rate(25, 40)], "left", 15),
        ([SEARCH, rate(15, 40, time="2020-01-01T00:00:00.000+01:00")], "left", 15),
        ([rate(10, 15, time="2030-01-01T00:00:00.000+01:00"), rate(15, 40)], "left", 15),
        ([SEARCH, rate(15, 40), SEARCH | {"time": "2030-01-04T09:00:00.000+01:00"}], "left", 15),
        ([SEARCH, rate(15, 40, patient="P2")], "left", 40),
        (
            [SEARCH, setting("side", "left", "right"), rate(15, 20), setting("side", "right", "left")],
            "left",
            40,
        ),
        ([SEARCH, rate(15, 40), setting("side", "unset", "left", how="typed")], "unset", 15),
        ([SEARCH, setting("side", "left", "unset"), setting("side", "unset", "left")], "left", 40),
    ],
)
def test_it_was_felt_at_its_stored_rate_unless_that_rose_afterwards(tmp_path, entries, side, rate_hz):
    upgrade_patients(folder := stored(tmp_path, entries), CONFIG, DEVICES.stimulator, simulated=False)
    assert load_patient(folder, "P1").currents[KEY].felt == Conditions(side, 1, rate_hz, 250, "DS8R")


def test_the_equipment_is_that_of_the_upgrade_for_both_legs_and_for_good(tmp_path):
    folder = stored(tmp_path, [])
    for config in (CONFIG, commissioned(UnitConfig(wiring=Wiring(pulse_width_us=1000)), False)):
        upgrade_patients(folder, config, DEVICES.stimulator, simulated=False)
        felt = load_patient(folder, "P1").other_legs["right"].currents[KEY].felt
        assert felt == Conditions("right", 3, 20, 250, "DS8R")


def test_if_the_wiring_has_changed_since_its_commissioning_nothing_is_known(tmp_path):
    folder = stored(tmp_path, [])
    for config in (UnitConfig(), CONFIG):
        upgrade_patients(folder, config, DEVICES.stimulator, simulated=False)
        assert load_patient(folder, "P1").currents[KEY].felt is None


def test_a_file_with_nothing_measured_is_left_as_it_is(tmp_path):
    path = (folder := stored(tmp_path, [], "typed")).patients / "P1.json"
    before = path.read_bytes()
    upgrade_patients(folder, CONFIG, DEVICES.stimulator, simulated=False)
    assert path.read_bytes() == before


@pytest.mark.parametrize("restored_since", [False, True])
def test_after_a_restore_the_rate_is_not_known(tmp_path, restored_since):
    restore = {"event": "restore", "time": "2030-01-03T08:00:00.000+01:00", "patient": None}
    folder = stored(tmp_path, [SEARCH, restore] if restored_since else [restore, SEARCH])
    upgrade_patients(folder, CONFIG, DEVICES.stimulator, simulated=False)
    assert (load_patient(folder, "P1").currents[KEY].felt is None) == restored_since
