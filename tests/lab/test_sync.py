"""`pair`, `pull` and `push`, against a unit's real server."""

import stat
import tracemalloc

import msgspec
import pytest

from footlift.decoding.model import MAX_MODEL_BYTES
from footlift.errors import FootliftError
from footlift.files import write_json
from footlift.protocol import messages
from footlift.store.models import ModelStore
from footlift.store.recordings.summaries import load_summary, sha256_of
from footlift_lab.sync.remote import Remote
from footlift_lab.sync.units import load_units, parse_address
from tests.support.running import refusal
from tests.support.workstation import Workstation

pytestmark = pytest.mark.slow


@pytest.fixture
def station(served, tmp_path):
    station = Workstation(tmp_path)
    station.pair("bed1", served)
    return station


def pulled(station):
    return {path.name: sha256_of(path) for path in station.root.glob("bed1/recordings/*")}


def add_padded(served, name, size_bytes):
    """Another finished recording, of any size."""
    summary = load_summary(served.folder, served.add_calibration().name)
    path = served.folder.recordings / name
    with path.open("wb") as file:
        file.truncate(size_bytes)
    changed = msgspec.structs.replace(summary, name=name, size_bytes=size_bytes, sha256=sha256_of(path))
    write_json(path.with_suffix(".json"), changed)
    return path


def test_a_person_compares_the_fingerprint_before_the_code_is_sent(served, tmp_path):
    station, shown = Workstation(tmp_path), served.ask(messages.NewPairingCode()).pairing
    with pytest.raises(FootliftError, match="Not paired"):
        station.run("pair", "bed1", shown.address, "--code", shown.code, typed="n\n")
    for fingerprint, reason in (("0" * 32, "not what was given"), (shown.fingerprint[:9], "too short")):
        with pytest.raises(FootliftError, match=reason):
            station.run("pair", "bed1", shown.address, "--code", shown.code, "--fingerprint", fingerprint)
    assert shown.fingerprint in station.run("pair", "bed1", shown.address, typed=f"y\n{shown.code}\n")
    assert [device.kind for device in served.web.site.devices.paired] == ["workstation"]
    assert stat.S_IMODE((station.root / "bed1/unit.json").stat().st_mode) == 0o600


@pytest.mark.parametrize("typed", ["bed1.local", " https://BED1.local:8443/pair ", "bed1.local:8443"])
def test_an_address_is_taken_as_people_type_it(typed):
    assert parse_address(typed) == "https://bed1.local:8443"


@pytest.mark.parametrize("typed", ["", "http://bed1.local", "bed1:port", "bed 1", "bed..local", "[::"])
def test_what_is_no_address_is_refused(typed):
    with pytest.raises(FootliftError, match="not a unit's address"):
        parse_address(typed)


def test_names_cannot_leave_the_workstation_folder(served, station):
    with pytest.raises(FootliftError, match="cannot be called"):
        station.run("pair", "../bed2", served.url)
    path = served.add_calibration()
    summary = msgspec.structs.replace(load_summary(served.folder, path.name), name="../../outside.edf")
    write_json(path.with_suffix(".json"), summary)
    with pytest.raises(FootliftError, match="not the name of a recording"):
        station.run("pull")
    assert list(station.root.parent.rglob("outside*")) == []


def test_pull_takes_only_what_is_new(served, station):
    first = served.add_calibration()
    assert first.name in station.run("pull")
    second = add_padded(served, "000002_more.edf", 1000)
    printed = station.run("pull", "bed1")
    assert second.name in printed and first.name not in printed
    assert pulled(station) == {path.name: sha256_of(path) for path in (first, second)}


@pytest.mark.parametrize("spoiled", [False, True])
def test_an_interrupted_pull_shows_no_file_and_goes_on_where_it_stopped(served, station, spoiled):
    path, seen_bytes = served.add_calibration(), []

    def interrupt(here_bytes):
        if here_bytes > 2_000_000:
            raise KeyboardInterrupt

    with Remote(load_units(station.root)[0]) as remote:
        [entry] = remote.recordings()
        with pytest.raises(KeyboardInterrupt):
            remote.pull(entry, interrupt)
        assert pulled(station) == {}
        if spoiled:
            next(station.root.rglob("*.partial")).write_bytes(bytes(2_000_000))
        remote.pull(entry, seen_bytes.append)
    assert seen_bytes[0] > 2_000_000 and (min(seen_bytes) < 2_000_000) == spoiled
    assert pulled(station) == {path.name: sha256_of(path)}
    assert list(station.root.rglob("*.partial")) == []


@pytest.mark.parametrize("content", [b"x" * 1000, b"x" * 10, b""], ids=["changed", "shorter", "empty"])
def test_a_damaged_recording_is_not_kept_and_holds_up_no_other(served, station, content):
    add_padded(served, "000000_damaged.edf", 1000).write_bytes(content)
    with pytest.raises(FootliftError, match=r"000000_damaged\.edf on bed1 does not match its checksum"):
        station.run("pull")
    assert len(pulled(station)) == 1 and list(station.root.rglob("*.partial")) == []


def test_neither_side_holds_a_recording_in_memory(served, station):
    add_padded(served, "000002_long.edf", 60_000_000)
    tracemalloc.start()
    station.run("pull")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(pulled(station)) == 2 and peak_bytes < 10_000_000


def test_push_offers_and_activates_only_when_asked_and_disarmed(served, station, p1_model):
    assert "on offer" in station.run("push", "bed1", p1_model)
    assert served.status().model is None
    station.run("push", "bed1", p1_model, "--activate")
    assert served.status().model.id == ModelStore(served.folder).list("P1")[0].id
    served.arm(p1_model)
    with pytest.raises(FootliftError, match="only while disarmed"):
        station.run("push", "bed1", p1_model, "--activate")


def test_push_is_for_the_selected_patient_unless_another_is_named(served, station, p1_model):
    served.ask(messages.SelectPatient("P2"))
    with pytest.raises(FootliftError, match="trained for patient P1"):
        station.run("push", "bed1", p1_model)
    assert "on offer" in station.run("push", "bed1", p1_model, "--patient", "P1")


def test_push_refuses_what_is_not_worth_sending(station, tmp_path):
    for name, size_bytes in (("empty", 0), ("large", MAX_MODEL_BYTES + 1)):
        with (tmp_path / name).open("wb") as file:
            file.truncate(size_bytes)
    for name, reason in {
        "empty": "is empty",
        "large": "100 MB",
        "absent": "Cannot read",
        "lab": "Cannot read",
    }.items():
        with pytest.raises(FootliftError, match=reason):
            station.run("push", "bed1", tmp_path / name)


def test_a_changed_certificate_stops_the_workstation_in_one_line(served, station):
    served.reinstall()
    assert "not the one that bed1 was paired with" in refusal("footlift-lab", "pull", "--data", station.root)


def test_a_revoked_workstation_is_told_so(served, station):
    served.web.site.devices.revoke(served.web.site.devices.paired[0].id)
    with pytest.raises(FootliftError, match="bed1 has revoked this workstation"):
        station.run("pull")


def test_an_unknown_unit_is_refused_with_the_known_ones(station):
    with pytest.raises(FootliftError, match="Choose from: bed1"):
        station.run("pull", "bed2")
