import itertools

from footlift.emg.frame import frames_in
from footlift.folder import DataFolder
from footlift.sim import bedside
from footlift.sim.patient import Patient


def test_a_patient_who_was_there_before_the_unit_stops_moving_once_it_is_found(tmp_path, monkeypatch):
    answers = iter([None, None, DataFolder(tmp_path)])
    monkeypatch.setattr(bedside, "find_unit", lambda port: next(answers))
    frames = bedside.patient_frames(patient := Patient(), None, 1)
    attempted = [patient.movement for _ in itertools.islice(frames, frames_in(4))]
    assert (attempted[frames_in(1.9)], attempted[-1]) == ("dorsiflexion", "rest")
