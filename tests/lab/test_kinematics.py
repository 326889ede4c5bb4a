import csv

import edfio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from footlift.errors import FootliftError
from footlift_lab.commands.kinematics import kinematics
from footlift_lab.kinematics.result import load_motion

LEAD_S, SECONDS = 3.0, 46
HOLDS = [(5, 6, "dorsiflexion", 10), (18, 6, "plantarflexion", -8), (30, 7, "dorsiflexion", 14)]
RESTS = [(0, 4), (12, 5), (25, 4), (38, 4)]
ON_THE_FOOT = {"Toe": (150, -60, 0), "Heel": (-50, -60, 0), "Side": (90, -60, 40), "Top": (70, -10, -20)}
ON_THE_SHIN = {"Ankle": (0, 0, 0), "Inner": (0, 0, -35), "Outer": (0, 0, 35), "Shin": (10, 250, 0)}
CAMERA = np.array([[1.6, 0.3], [0.55, -2.0]])  # Foreshortened, sheared, and with rows counted downwards.
CORNERS = {"A": (297, 0), "B": (0, 0), "C": (0, 210)}


def true_deg(times_s):
    """Holds with soft edges, on the markers' clock."""
    at_s = times_s - LEAD_S
    edges = (deg / 2 * (np.tanh(2 * (at_s - s)) - np.tanh(2 * (at_s - s - d))) for s, d, _, deg in HOLDS)
    return sum(edges)


def leg(times_s, degrees):
    """Millimetres, with the whole leg swaying."""
    sway = Rotation.from_rotvec(np.outer(0.1 * np.sin(times_s), [0, 0, 1]))
    foot = sway * Rotation.from_rotvec(np.outer(np.radians(degrees), [0, 0, 1]))
    points = {name: foot.apply(at) for name, at in ON_THE_FOOT.items()}
    return points | {name: sway.apply(at) for name, at in ON_THE_SHIN.items()}


def row(*cells):
    return ",".join(cell if isinstance(cell, str) else f"{cell:.4f}".replace("nan", "") for cell in cells)


def motive(path, drift_deg=0.0, hidden=(), scale=1.0, rate_hz=60):
    random, times_s = np.random.default_rng(1), np.arange(SECONDS * rate_hz) / rate_hz
    room = Rotation.from_euler("xyz", [20, 50, -10], degrees=True)
    points = leg(times_s, scale * true_deg(times_s) + drift_deg * times_s / SECONDS)
    points = {name: room.apply(at) + random.normal(500, 1, at.shape) for name, at in points.items()}
    points["Lamp"] = np.where((np.abs(times_s - LEAD_S - 21) <= 21)[:, None], [5.0, 5, 5], np.nan)
    for name, start_s, end_s in hidden:
        points[name][(start_s < times_s) & (times_s < end_s)] = np.nan
    # A rigid body and its solved marker come first, as in a real export.
    columns = [("Rigid Body", "Leg", "Rotation", axis) for axis in "XYZW"]
    columns += [("Rigid Body Marker", "Leg:Toe", "Position", axis) for axis in "XYZ"]
    columns += [("Marker", f"Leg:{name}", "Position", axis) for name in points for axis in "XYZ"]
    kinds, names, quantities, axes = zip(*columns, strict=True)
    lines = ["Format Version,1.23,Take Name,Simulated,Export Frame Rate,60", "", row("", "Type", *kinds)]
    lines += [row("", "Name", *names), row("", "ID", *"1" * len(names)), row("", "", *quantities)]
    lines.append(row("Frame", "Time (Seconds)", *axes))
    values = np.column_stack([times_s, np.ones((len(times_s), 7)), *points.values()])
    path.write_text("\n".join(lines + [row(str(frame), *each) for frame, each in enumerate(values)]))
    return path


def deeplabcut(path, individuals=False):
    random, times_s = np.random.default_rng(2), np.arange(SECONDS * 30) / 30
    points = {name: at[:, :2] for name, at in leg(times_s, true_deg(times_s)).items()}
    points = {name: points[name] for name in ("Toe", "Ankle", "Shin")}
    points |= {name: np.tile(at, (len(times_s), 1)) for name, at in CORNERS.items()}
    columns = []
    for at in points.values():
        pixels, lost = at @ CAMERA + random.normal(600, 1.5, at.shape), random.random(len(at)) < 0.05
        lost[400:409] = True
        pixels[lost] += random.normal(0, 25, (lost.sum(), 2))
        columns += [pixels, np.where(lost, 0.2, 0.99)]
    lines = [row("scorer", *["DLC_resnet50"] * 18), row("individuals", *["one"] * 18) if individuals else ""]
    lines += [row("bodyparts", *np.repeat(list(points), 3)), row("coords", *["x", "y", "likelihood"] * 6)]
    path.write_text(
        "\n".join(lines + [row(str(n), *each) for n, each in enumerate(np.column_stack(columns))])
    )
    return path


@pytest.fixture
def recording(tmp_path):
    cues = [edfio.EdfAnnotation(start, length, name) for start, length, name, _ in HOLDS]
    cues += [edfio.EdfAnnotation(start, length, "rest") for start, length in RESTS]
    signal = edfio.EdfSignal(np.sin(np.arange(42_000)), 1000, physical_dimension="uV")
    edfio.Edf([signal], annotations=cues).write(tmp_path / "task.edf")
    return tmp_path / "task.edf"


def run(markers, **options):
    kinematics(markers, markers.with_name("angle.csv"), **options)
    return load_motion(markers.with_name("angle.csv"))


def worst_error_deg(motion):
    return np.abs(
        np.array(motion.angle_deg, float) - true_deg(np.array(motion.times_s) + motion.offset_s)
    ).max()


def test_motive_markers_give_the_angle_through_noise_and_occlusion(tmp_path):
    hidden = [("Toe", 6, 12), ("Shin", 20.8, 21.2), ("Inner", 32.9, 33.2)]
    motion = run(motive(tmp_path / "take.csv", hidden=hidden), foot="toe,inner+outer,shin")
    assert worst_error_deg(motion) < 1
    assert "rebuilt" in motion.remarks[0] and " 0.0% left empty" in motion.remarks[0]


@pytest.mark.parametrize("corners", ["a,b,c", "1075.2:689.1,600:600,715.5:180"])
def test_a_skewed_camera_is_rectified(tmp_path, corners):
    video = deeplabcut(tmp_path / "video.csv", individuals=":" in corners)
    assert worst_error_deg(run(video, fps=30, corners=corners, sides="297x210")) < 1


def test_an_unrectified_angle_is_wrong_and_says_so(tmp_path):
    motion = run(deeplabcut(tmp_path / "video.csv"), fps=30)
    assert worst_error_deg(motion) > 2
    assert "not rectified" in motion.remarks[1]


@pytest.mark.parametrize("scale", [1, 0.15], ids=["sound foot", "foot that is almost rigid with the shin"])
def test_a_gap_that_nothing_can_fill_stays_empty(tmp_path, recording, scale):
    hidden = [(name, 7, 15) for name in ON_THE_FOOT]
    motion = run(
        motive(tmp_path / "take.csv", hidden=hidden, scale=scale), recording=recording, offset=LEAD_S
    )
    assert set(motion.angle_deg[7 * 60 + 1 : 15 * 60]) == {None}
    assert [each.start_s for each in motion.repetitions if each.movement != "rest"] == [18, 30]


@pytest.mark.parametrize("how", ["offset", "lamp", "voltage", "correlation"])
def test_each_alignment_gives_the_ranges_without_the_drift(tmp_path, recording, how):
    volts = [f"{n},{n / 100},{3.3 * (300 <= n < 4500 or 20 < n < 90)}" for n in range(4600)]
    (tmp_path / "daq.csv").write_text("\n".join(["MocapFrame,MocapTime,ai0", *volts]))
    options = {
        "offset": {"offset": LEAD_S},
        "lamp": {"sync": "lamp"},
        "voltage": {"sync": "AI0", "sync_file": tmp_path / "daq.csv"},
        "correlation": {},
    }
    motion = run(motive(tmp_path / "take.csv", drift_deg=6), recording=recording, **options[how])
    assert motion.offset_s == pytest.approx(LEAD_S, abs=0.1 if how == "correlation" else 0.02)
    rows = list(csv.DictReader((tmp_path / "angle-ranges.csv").read_text().splitlines()))
    holds = [each for each in rows if each["movement"] != "rest"]
    assert [float(each["range_deg"]) for each in holds] == pytest.approx([10, 8, 14], abs=0.3)
    assert [float(each["share_of_typical"]) for each in holds] == pytest.approx([0.5, 0.5, 0.7], abs=0.02)


def test_the_lag_is_shown_and_nothing_is_said_of_the_emg(tmp_path, recording, capsys):
    motion = run(motive(tmp_path / "take.csv"), recording=recording, offset=LEAD_S - 0.4)
    assert float(motion.remarks[2].split(" by ")[1].split()[0]) == pytest.approx(0.4, abs=0.03)
    assert "task.edf" not in capsys.readouterr().out


def test_the_unaffected_foot_is_compared(tmp_path, recording):
    weak, sound = motive(tmp_path / "weak.csv", scale=0.5), motive(tmp_path / "sound.csv")
    motion = run(weak, recording=recording, offset=LEAD_S, unaffected_file=sound)
    up = motion.ranges()[0]
    assert (up.range_deg, up.unaffected_deg) == pytest.approx((6, 12), abs=0.3)
    assert motion.unaffected_r > 0.99


def test_a_spreadsheets_copy_gives_the_same_angle(tmp_path):
    clean = motive(tmp_path / "take.csv", hidden=[("Toe", 6, 7)])
    text = "My take\n" + clean.read_text().upper().replace(",", ";").replace(".", ",").replace(
        "\n", "\r\n;;\r\n"
    )
    (tmp_path / "copy.csv").write_bytes(text.encode("utf-16"))
    assert run(tmp_path / "copy.csv").angle_deg == run(clean).angle_deg


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fps": 30, "foot": "toe,ankle,knee"}, "no marker 'knee'.*Toe, Ankle, Shin, A, B, C"),
        ({}, "--fps"),
        ({"fps": 30, "corners": "a,b,c"}, "--sides"),
        ({"fps": 30, "corners": "0:0,1:1,2:2", "sides": "1x1"}, "almost in a line"),
        ({"fps": 30, "foot": "toe,toe,shin"}, "together and apart"),
        ({"fps": 30, "sync": "a"}, "--recording"),
    ],
)
def test_bad_requests_are_named_and_write_nothing(tmp_path, options, message):
    with pytest.raises(FootliftError, match=message):
        run(deeplabcut(tmp_path / "video.csv"), **options)
    assert [path.name for path in tmp_path.iterdir()] == ["video.csv"]


def test_a_misspelt_lamp_is_met_with_the_markers_names(tmp_path, recording):
    with pytest.raises(FootliftError, match=r"no marker 'light'.*--sync from .*Leg:Lamp"):
        run(motive(tmp_path / "take.csv"), recording=recording, sync="light")


def test_a_foot_that_never_moves_cannot_be_aligned(tmp_path, recording):
    with pytest.raises(FootliftError, match="Give --offset"):
        run(motive(tmp_path / "take.csv", scale=0), recording=recording)
