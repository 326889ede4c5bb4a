"""Tables of times and angles, and how little a range depends on the alignment."""

import numpy as np
import pytest
from scipy.signal import lfilter

from footlift.emg.frame import FRAME_S, frames_in
from footlift.errors import FootliftError
from footlift.settings.patient import Settings, changed
from footlift.therapy.tasks import TaskOptions, build_protocol
from footlift_lab.kinematics.analysis import Timing, Tracking, analyse
from footlift_lab.kinematics.ranges import Task
from footlift_lab.kinematics.result import load_motion
from tests.support.workstation import lab

TIMES_S = np.arange(1500) / 50
REST_DEG = -15
ANKLE_DEG = REST_DEG + 5 * (np.tanh(3 * (TIMES_S - 10)) - np.tanh(3 * (TIMES_S - 20)))
CUES = "start_s,duration_s,movement\n0,10,rest\n10,10,dorsiflexion\n20,9,rest\n"
VICON = (
    "Devices\n1000\n,,Plate,\nFrame,Sub Frame,Fz\n,,N\n1,0,5\n1,1,5\n\nModel Outputs\n50\n"
    ",,S1:LKneeAngles,,,S1:LAnkleAngles,,,S1:RAnkleAngles,,\nFrame,Sub Frame"
    + ",X,Y,Z" * 3
    + "\n,"
    + ",deg" * 9
)


def table(head, row):
    rows = (row(n, s, deg) for n, (s, deg) in enumerate(zip(TIMES_S, ANKLE_DEG, strict=True)))
    return "\n".join([head, *filter(None, rows)]) + "\n"


PLAIN = table("time,angle", lambda n, s, deg: f"{s:.2f},{deg:.2f}")
TABLES = {
    "plain": (PLAIN, []),
    "german": ("Messung 1;\nZeit;12:30\n\n" + PLAIN.replace(",", ";").replace(".", ","), []),
    "kinovea": (table('"Time (ms)"\t"Angle 1"', lambda n, s, deg: f"{n * 20}\t{90 - deg:.2f}"), []),
    "logger": (table("Time,EMG,Gonio\nms,mV,deg", lambda n, s, deg: n % 90 != 7 and f"{n * 20},1,{deg}"), []),
    "units twice": (table("Time (s),Angle\ns,deg", lambda n, s, deg: f"{s} s,{deg:.2f}°"), []),
    "knee too": (table("Time (s),Knee angle (deg),Ankle", lambda n, s, deg: f"{s},85,{deg}"), []),
    "hip too": (
        table("Time (s),Hip angle,Foot switch,Dorsiflexion", lambda n, s, deg: f"{s},85,1,{deg}"),
        [],
    ),
    "radians": (table("t [s],ankle [rad]", lambda n, s, deg: f"{s},{np.radians(deg)}"), []),
    "frames": (table("Frame,Ankle", lambda n, s, deg: f"{n + 1},{deg}"), ["--fps", 50]),
    "own zero": (
        table("time,a", lambda n, s, deg: f"{s},{180 - deg}"),
        ["--neutral", 180, "--lift", "falls"],
    ),
    "vicon": (
        table(VICON, lambda n, s, deg: f"{n + 1},0,3,3,3,{deg},1,2,0,1,2"),
        ["--angle", "LAnkleAngles"],
    ),
}


def read(folder, text, *options):
    (folder / "take.csv").write_text(text)
    (folder / "cues.csv").write_text(CUES)
    said = lab(
        "kinematics", folder / "take.csv", "--cues", folder / "cues.csv", "--out", folder / "a.csv", *options
    )
    return load_motion(folder / "a.csv"), said


@pytest.mark.parametrize("name", TABLES)
def test_each_kind_of_table_gives_the_range_and_the_resting_angle(tmp_path, name):
    motion, said = read(tmp_path, TABLES[name][0], *TABLES[name][1])
    assert (motion.ranges()[0].range_deg, motion.source) == (pytest.approx(10, abs=0.02), "table")
    assert "Resting angle: -15.0° from neutral" in said


def test_a_logger_that_was_zeroed_has_no_resting_angle(tmp_path):
    motion, said = read(tmp_path, table("time,angle", lambda n, s, deg: f"{s},{deg - REST_DEG}"))
    assert motion.resting_deg is None and "Resting" not in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLES["vicon"][0], r"LAnkleAngles X \(deg\), S1:RAnkleAngles X \(deg\)\. Name .* --angle"),
        (TABLES["frames"][0], "--fps"),
        (TABLES["own zero"][0], "begins at 195°.*--neutral"),
        (table("time,angle", lambda n, s, deg: f"{s},{-deg}"), "against the cues.*--lift"),
        (table("time,angle", lambda n, s, deg: f"{n},{deg}"), "has no unit"),
        (table("time,angle", lambda n, s, deg: f"{s % 20},{deg}"), "line 1002: the time does not rise"),
        (table("a,b", lambda n, s, deg: f"{s},{deg}"), "nor a column of times"),
        (table("time,Knee angle,Trigger", lambda n, s, deg: f"{s},{deg},0"), "Knee angle.*--angle"),
        (table("Time,Angle", lambda n, s, deg: f"0:00:{s:05.2f},{deg}"), "'0:00:00.00'.*plain seconds"),
    ],
    ids=range(9),
)
def test_what_is_ambiguous_is_named(tmp_path, text, message):
    with pytest.raises(FootliftError, match=message):
        read(tmp_path, text)


def cued(name, **settings):
    protocol = build_protocol(name, TaskOptions(("dorsiflexion",)), changed(Settings(), settings))
    levels = [protocol.at(frame).level for frame in range(protocol.frame_count)]
    return Task(protocol.cues, np.array(levels, float), None, np.zeros(len(levels)))


@pytest.mark.parametrize(
    ("task", "least_deg"),
    [
        (("sustained", {}), 9.9),
        (("target", {}), 9.9),
        (("fit-check", {}), 9.5),
        (("separation", {}), 9.3),
        (("separation", {"ramp_hz": 0.25, "hold_rest_s": 2}), 9.5),
    ],
    ids=["holds", "two levels", "brief holds and rests", "ramps", "fast ramps"],
)
def test_half_a_second_either_way_hardly_changes_a_range(tmp_path, task, least_deg):
    task, settling = cued(task[0], **task[1]), FRAME_S / 0.15
    wanted = np.pad(10 * task.reference, (frames_in(3 + 0.35), frames_in(3)))  # The foot is late, and slow.
    degrees = lfilter([settling], [1, settling - 1], wanted)
    rows = (f"{frame * FRAME_S:.3f},{deg:.3f}" for frame, deg in enumerate(degrees))
    (tmp_path / "take.csv").write_text("\n".join(["time,angle", *rows]))
    motions = [analyse(tmp_path / "take.csv", Tracking(), task, Timing(at)) for at in (3, 2.5, 3.5, None)]
    ranges_deg = np.array([[each.range_deg for each in motion.hardest("dorsiflexion")] for motion in motions])
    assert np.ptp(ranges_deg, axis=0).max() < 0.1
    assert least_deg < ranges_deg.min() and ranges_deg.max() < 10.1
