import pytest

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.audit import AuditTrail, read_audit
from footlift.store.patients.patient import Patient, load_patient, save_patient


@pytest.mark.parametrize("patient_id", ["", "../x", "Jane Doe", "=1+1", "-x", "x" * 25, "P1\n"])
def test_an_unsafe_patient_id_is_refused(tmp_path, patient_id):
    with pytest.raises(FootliftError, match="ID"):
        save_patient(DataFolder(tmp_path), Patient(id=patient_id))


def test_a_patient_is_found_in_any_letter_case(tmp_path):
    save_patient(DataFolder(tmp_path), Patient(id="Ab1", settings={"burst_s": 2}))
    assert load_patient(DataFolder(tmp_path), "aB1").settings == {"burst_s": 2}


def test_the_audit_trail_goes_on_after_a_torn_line(tmp_path):
    (path := tmp_path / "audit.jsonl").write_text('{"event":"ar')
    trail = AuditTrail(path)
    trail.record("stop", "web")
    trail.close()
    assert [entry["event"] for entry in read_audit(path)] == ["unreadable", "stop"]
