"""A restore never allows more than the unit did before it."""

import itertools
import json
import os
import shutil

import pytest
from msgspec.structs import replace

from footlift.appliance.backup import back_up
from footlift.appliance.installing import rotate
from footlift.appliance.restore import restore
from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.settings.config import Ceilings, UnitConfig, Wiring, load_config
from footlift.settings.config_writer import commissioned, save_config
from footlift.settings.patient import CURRENTS, DECLARATIONS, RAISED_AT_THE_UNIT
from footlift.store.audit import AuditTrail, read_audit
from footlift.store.paired_devices import Device, PairedDevices
from footlift.store.patients.dose import Day
from footlift.store.patients.patient import (
    Leg,
    ModelUse,
    Patient,
    Provenance,
    load_patient,
    patient_ids,
    save_patient,
)
from tests.support.bench import Bench
from tests.support.running import succeed

MAX, CHANNEL = "dorsiflexion.max_ma", "dorsiflexion.channel"
MEASURED = dict.fromkeys(CURRENTS, Provenance("measured", "2030-01-01"))
NEWER = '{"version": 99}'


@pytest.fixture
def old(tmp_path):
    """The folder that is backed up."""
    return _folder(tmp_path / "old")


@pytest.fixture
def now(tmp_path):
    return _folder(tmp_path / "now")


def _folder(root):
    for name in ("run", "web", "patients", "models"):
        (root / name).mkdir(parents=True)
    return DataFolder(root)


def backup_of(folder):
    archive = folder.root.with_suffix(".zip")
    archive.unlink(missing_ok=True)
    back_up(folder, archive)
    return archive


def restored(old, now):
    return "\n".join(restore(backup_of(old), now).held_back)


def treat(folder, settings, patient_id="P1", **fields):
    save_patient(folder, Patient(id=patient_id, settings=settings, currents=MEASURED, **fields))


def treat_legs(folder, maxima_ma):
    (side, max_ma), *others = maxima_ma.items()
    legs = {name: Leg(settings={"side": name, MAX: ma}, currents=MEASURED) for name, ma in others}
    treat(folder, {"side": side, MAX: max_ma}, other_legs=legs)


def day(over=False, **stimulated_s):
    return Day(Clock().stamp(), 0 if over else 3600, stimulated_s)


def note(folder, event, **details):
    trail = AuditTrail(folder.audit)
    trail.record(event, "web", **details)
    trail.close()


def pair(folder, *names):
    for name in names:
        PairedDevices(folder).add(Device(f"id-{name}", name, "browser", "2030-01-01", f"hash-{name}"))


def paired(folder):
    return sorted(device.name for device in PairedDevices(folder).paired)


@pytest.mark.parametrize("key", [*(key for key in CURRENTS if ".max_" in key), *RAISED_AT_THE_UNIT])
@pytest.mark.parametrize(("then", "since"), [(40, 10), (10, 40), (10, 10)])
def test_a_restore_keeps_the_lower_of_each_limit(old, now, key, then, since):
    treat(old, {key: then, "wait_s": 2})
    treat(now, {key: since})
    said, patient = restored(old, now), load_patient(now, "P1")
    assert (patient.settings[key], patient.settings["wait_s"]) == (10, 2)
    assert (DECLARATIONS[key].show(40) in said) == (then > since)
    if key in CURRENTS:
        assert patient.currents[key].how == ("measured" if then > since else "restored")


@pytest.mark.parametrize(
    ("then", "since"),
    [
        ({MAX: 30}, {}),
        ({}, {MAX: 30}),
        ({MAX: 20}, {MAX: 30, CHANNEL: 5}),
        ({MAX: 30, CHANNEL: 5}, {MAX: 20}),
    ],
)
def test_a_maximum_that_was_cleared_or_found_on_another_channel_is_not_restored(old, now, then, since):
    treat(old, then)
    treat(now, since)
    assert bool(restored(old, now)) == bool(then)
    assert load_patient(now, "P1").settings[MAX] == 0


@pytest.mark.parametrize(
    ("then", "since", "after"),
    [
        ({"left": 40, "right": 10}, {"right": 30, "left": 20}, {"right": 10, "left": 20}),
        ({"left": 40}, {"right": 10}, {"right": 10, "left": 40}),
        ({"unset": 40}, {"left": 20}, {"left": 20}),
        ({"unset": 10}, {"left": 20}, {"left": 10}),
        ({"unset": 25}, {"left": 20, "right": 30}, {"left": 20, "right": 30}),
        ({"left": 40, "right": 10}, {"unset": 20}, {"left": 20, "right": 10}),
        ({"unset": 40, "left": 30}, {"left": 20}, {"left": 20, "unset": 20}),
    ],
)
def test_each_leg_is_compared_with_itself_and_one_without_a_side_with_any(old, now, then, since, after):
    treat_legs(old, then)
    treat_legs(now, since)
    restored(old, now)
    patient = load_patient(now, "P1")
    assert [(leg.side, leg.settings[MAX]) for leg in (patient, *patient.other_legs.values())] == [
        *after.items()
    ]


def test_restored_maxima_of_both_legs_count_as_not_measured(old, now):
    treat_legs(old, {"left": 40, "right": 10})
    assert restored(old, now) == ""
    with Bench(now.root) as bench:
        bench.ask(messages.SelectPatient("P1"))
        for side in ("left", "right"):
            bench.ask(messages.ChangeSettings({"side": side}))
            assert {key: why.split()[0] for key, why in bench.visit.unmeasured().items()} == {MAX: "restored"}


@pytest.mark.parametrize(
    ("then", "since", "after"),
    [
        (None, day(inversion=90), {"inversion": 90}),
        (day(over=True, inversion=500), day(inversion=90), {"inversion": 90}),
        (day(inversion=50), day(over=True, inversion=90), {"inversion": 50}),
        (day(inversion=50, eversion=7), day(inversion=90), {"inversion": 90, "eversion": 7}),
    ],
)
def test_a_restore_keeps_todays_dose_and_failed_fit_checks(old, now, then, since, after):
    treat(old, {"side": "left"}, day=then, failures={"a": ("eversion",)})
    treat(now, {}, day=since, failures={"a": ("inversion",), "b": ("eversion",)})
    said, patient = restored(old, now), load_patient(now, "P1")
    assert (patient.day.stimulated_s, patient.day.is_over(Clock().stamp())) == (after, False)
    assert patient.failures == {"a": ("eversion", "inversion"), "b": ("eversion",)}
    assert "model b" in said and ("dose" in said) == (after["inversion"] == 90)


def test_an_id_in_another_letter_case_is_the_same_patient(old, now):
    treat(old, {MAX: 40}, "p1")
    treat(now, {MAX: 20}, "P1")
    restored(old, now)
    assert (patient_ids(now), load_patient(now, "p1").settings[MAX]) == (["P1"], 20)


def test_a_patient_who_is_not_in_the_backup_stays_with_their_model(old, now):
    treat(
        now,
        {MAX: 20},
        day=day(inversion=9),
        failures={"a": ("eversion",)},
        model_history=(ModelUse("a", ""),),
    )
    for name in ("a.onnx", "a.json", "unused.onnx"):
        (now.models / name).write_text(name)
    before = load_patient(now, "P1")
    assert "P1" in restored(old, now)
    assert load_patient(now, "P1") == before
    assert sorted(path.read_text() for path in now.models.iterdir()) == ["a.json", "a.onnx"]


def test_a_patients_file_that_cannot_be_read_is_named(old, now):
    for patient_id in ("P1", "P2", "P3", "P4"):
        treat(old, {MAX: 40}, patient_id)
    treat(now, {MAX: 20})
    now.damaged.mkdir()
    for path in (old.patients / "P1.json", now.patients / "P2.json", now.damaged / "P4.json.1"):
        path.write_text("{")
    (now.patients / "P3.json").write_text(NEWER)
    assert [line[:2] for line in restored(old, now).splitlines()] == ["P1", "P2", "P3", "P4"]
    assert load_patient(now, "P1").settings[MAX] == 20
    assert load_patient(now, "P2").currents[MAX].how == "restored"
    assert (now.patients / "P3.json").read_text() == NEWER


@pytest.mark.parametrize("name", ["patients/P1.json", "web/devices.json", "unit.toml"])
def test_a_backup_with_a_newer_file_is_refused(old, now, name):
    (old.root / name).write_text("version = 99" if name == "unit.toml" else NEWER)
    with pytest.raises(FootliftError, match=f"old.zip/{name} has format version 99.*Upgrade"):
        restored(old, now)
    assert not (now.root / name).exists()


@pytest.mark.parametrize("damage", ["", "nonsense\n", "version = 99\n"])
@pytest.mark.parametrize("key", Ceilings.__struct_fields__)
def test_a_restore_keeps_the_lower_of_each_ceiling(old, now, key, damage):
    save_config(old.config, commissioned(UnitConfig(limits=Ceilings(20, 20, 20)), simulated=False))
    limits = replace(Ceilings(30, 30, 30), **{key: 10})
    save_config(now.config, commissioned(UnitConfig(limits=limits), simulated=False))
    now.config.write_text(damage + now.config.read_text())
    assert key in restored(old, now)
    config = load_config(now.config)
    assert config.limits == replace(Ceilings(20, 20, 20), **{key: 10})
    assert config.is_commissioned(simulated=False) == (not damage)


@pytest.mark.parametrize(("then", "since"), [(None, 2), (2, None)])
def test_restored_wiring_is_not_commissioned_for_other_wires(old, now, then, since):
    config = commissioned(UnitConfig(wiring=Wiring(dac_gain=then)), simulated=False)
    save_config(old.config, config)
    save_config(now.config, replace(config, wiring=Wiring(dac_gain=since)))  # Rebuilt, with the old stamp.
    assert "dac_gain" in restored(old, now)
    assert load_config(now.config) == UnitConfig(wiring=Wiring(dac_gain=then))


def test_a_commissioning_that_an_edit_would_revive_is_not_restored(old, now):
    config = commissioned(UnitConfig(), simulated=False)
    save_config(old.config, replace(config, wiring=Wiring(dac_gain=2)))
    restored(old, now)
    assert load_config(now.config) == UnitConfig(wiring=Wiring(dac_gain=2))


def test_a_missing_or_damaged_configuration_replaces_nothing(old, now, tmp_path):
    config = commissioned(UnitConfig(limits=Ceilings(ceiling_ma=30)), simulated=False)
    save_config(now.config, config)
    restored(old, now)
    old.config.write_text("nonsense\n" + now.config.read_text())
    assert "unit.toml" in restored(old, now)
    assert load_config(now.config) == config
    new = DataFolder(tmp_path / "new")
    assert "unit.toml" in restored(old, new)
    assert not new.config.exists()  # Or mending its one line would commission unknown wires.


@pytest.mark.parametrize("trace", ["list", "trail", "damaged list", "earlier trail"])
def test_no_restore_brings_back_a_revoked_device(old, now, trace):
    pair(old, "Tablet", "Phone")
    pair(now, "Tablet", "Since")
    if trace == "damaged list":
        (now.web / "devices.json").write_text("{")
    elif trace != "list":  # Release 1's restore paired it again, and moved the trail aside.
        pair(now, "Phone")
        holder = now if trace == "trail" else _folder(now.root / "replaced/1")
        note(holder, "revoke", details={"device_id": "id-Phone"})
    for _ in range(2):
        assert "Phone" in restored(old, now)
        assert paired(now) == ([] if trace == "damaged list" else ["Since", "Tablet"])
        shutil.rmtree(now.root / "replaced")


def test_another_units_backup_brings_its_devices_and_ends_no_revocation(old, now, tmp_path):
    other = _folder(tmp_path / "other")
    for folder, certificate, name in ((old, "A", "Phone"), (now, "A", "Phone"), (other, "B", "Lab")):
        folder.identity.write_text(certificate)
        pair(folder, name)
        note(folder, "pair", device_id=f"id-{name}")
    PairedDevices(now).revoke("id-Phone")  # While control was down, so the trail lacks it.
    restored(other, now)
    shutil.rmtree(now.root / "replaced")
    assert "Phone" in restored(old, now)
    assert paired(now) == ["Lab"]


def test_a_backup_without_a_usable_pairing_leaves_the_present_one(old, now):
    (old.web / "devices.json").write_text("{")
    now.identity.write_text("A")
    pair(now, "Tablet")
    assert "devices" in restored(old, now)
    assert (paired(now), now.identity.read_text()) == (["Tablet"], "A")
    assert {path.stat().st_mode & 0o777 for path in now.web.iterdir()} == {0o600}


def test_the_trail_loses_nothing_and_notes_the_restore(old, now):
    note(old, "first")
    shutil.copy(old.audit, now.audit)
    note(now, "since")
    treat(old, {MAX: 40})
    treat(now, {MAX: 20})
    said = restored(old, now)
    *earlier, last = read_audit(now.audit)
    assert [entry["event"] for entry in earlier] == ["first", "since"]
    assert (last["event"], last["origin"], last["held_back"]) == ("restore", "shell", [said])


@pytest.mark.slow
def test_an_unused_unit_takes_everything_and_the_command_lists_it(old, now):
    limits = Ceilings(rise_ma=50, electrode_area_cm2=50)
    save_config(old.config, UnitConfig(wiring=Wiring(dac_gain=2), limits=limits))
    pair(old, "Tablet")
    treat(old, {MAX: 40})
    rotate(now.root, 90)
    now.identity.write_text("made at the first start")
    note(now, "start")
    said = succeed("footlift", "restore", backup_of(old), "--data", now.root)
    assert "Tablet" in said and "not measured" in said and "Held back" not in said
    assert (load_config(now.config).limits, paired(now)) == (limits, ["Tablet"])

    treat(now, {MAX: 20})
    said = succeed("footlift", "restore", backup_of(old), "--data", now.root)
    assert "P1: Dorsiflexion comfort maximum stays 20 mA; the backup has 40 mA." in said


class PowerCut(BaseException):
    pass


def test_a_power_cut_at_any_step_of_a_restore_leaves_no_higher_limit(old, now, tmp_path, monkeypatch):
    for folder, limit, patient_id in ((old, 40, "p1"), (now, 20, "P1")):
        treat(folder, {MAX: limit}, patient_id, day=day(inversion=100 - limit))
        save_config(folder.config, UnitConfig(limits=Ceilings(ceiling_ma=limit)))
        pair(folder, "Tablet", "Phone")
    PairedDevices(now).revoke("id-Phone")
    archive = backup_of(old)

    def require_no_higher(folder):
        patient = load_patient(folder, "P1")
        assert (patient.settings[MAX], patient.day.stimulated_s) == (20, {"inversion": 80})
        assert (load_config(folder.config).limits.ceiling_ma, paired(folder)) == (20, ["Tablet"])

    def cutting(real, steps, last):
        def step(*arguments, **options):
            if next(steps) == last:
                raise PowerCut
            return real(*arguments, **options)

        return step

    for last in itertools.count():
        folder, steps = DataFolder(shutil.copytree(now.root, tmp_path / str(last))), itertools.count()
        try:
            with monkeypatch.context() as patch:
                for name in ("rename", "replace", "link"):
                    patch.setattr(os, name, cutting(getattr(os, name), steps, last))
                restore(archive, folder)
            break
        except PowerCut:
            require_no_higher(folder)
            restore(archive, folder)
            require_no_higher(folder)
    assert last > 6
    assert json.loads((folder.root / "replaced/1/patients/P1.json").read_text())["settings"] == {MAX: 20}
