"""Motive's and DeepLabCut's tables as labs have them."""

import random
import re

import numpy as np
import pytest

from footlift.errors import FootliftError
from footlift_lab.kinematics.analysis import Timing, Tracking, analyse
from footlift_lab.kinematics.exports import open_table, read_markers

RATE_HZ, PEAK_DEG = 30, 15


def leg(frames=180):
    """Millimetres. The foot is at rest but for one lift, from 3 to 5 s."""
    times_s = np.arange(frames) / RATE_HZ
    angle = np.radians(PEAK_DEG) * np.sin(np.pi * ((times_s - 3) / 2).clip(0, 1)) ** 2
    ankle = np.tile([100.0, 80, 50], (frames, 1))
    toe = ankle + 150 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    return {"toe": toe, "ankle": ankle, "shin": ankle + np.array([0, 300, 0])}


def only(position, start, stop):
    shown = np.full_like(position, np.nan)
    shown[start:stop] = position[start:stop]
    return shown


def strays(count, frames=180, lasting=1):
    places = np.random.default_rng(0).uniform(1, 900, (count, 3))
    return {
        f"Unlabeled {1000 + n}": only(np.tile(place, (frames, 1)), n % frames, n % frames + lasting)
        for n, place in enumerate(places)
    }


def write(path, head, values, hidden=""):
    rows = ([hidden if value != value else f"{value:.9g}" for value in row] for row in values.tolist())
    path.write_text("\n".join(",".join(row) for row in [*head, *rows]) + "\n")
    return path


def motive(path, points, hidden="", rate_hz=RATE_HZ, stated_hz=None, kind="Marker", step=1):
    frames, width = np.arange(len(next(iter(points.values())))), 3 * len(points)
    head = [
        f"Format Version,1.25,Export Frame Rate,{stated_hz or rate_hz}".split(","),
        ["", "Type", *[kind] * width],
        ["", "Name", *np.repeat(list(points), 3)],
        ["", "ID", *"1" * width],
        ["", "Parent"],
        ["", "", *["Position"] * width],
        ["Frame", "Time (Seconds)", *"XYZ" * len(points)],
    ]
    head[0] += ["Total Exported Frames", str(len(frames))]
    values = np.column_stack([frames, (frames / rate_hz).round(3), *points.values()])
    return write(path, head, values[::step], hidden)


def deeplabcut(path, points, axes="x y likelihood", likelihoods=None, individual=None):
    axes, frames = axes.split(), np.arange(len(points["toe"]))
    columns = [frames]
    for name, position in points.items():
        likelihood = np.broadcast_to((likelihoods or {}).get(name, 0.99), len(frames))
        columns += [likelihood if axis == "likelihood" else position[:, "xyz".index(axis)] for axis in axes]
    head = [["scorer", *["DLC"] * (len(columns) - 1)]]
    head += [["individuals", *[individual] * (len(columns) - 1)]] if individual else []
    head += [["bodyparts", *np.repeat(list(points), len(axes))], ["coords", *axes * len(points)]]
    return write(path, head, np.column_stack(columns))


def measure(path, **options):
    return analyse(path, Tracking(**options), None, Timing())


def peak_deg(motion):
    return np.nanmax(np.array(motion.angle_deg, float))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "take.csv"


@pytest.mark.parametrize("hidden", ["", "0.000000", "NaN"])
def test_stray_reflections_do_not_matter(path, hidden):
    clean = measure(motive(path, leg()))
    motion = measure(motive(path, strays(600) | leg(), hidden))
    assert motion.angle_deg == clean.angle_deg
    assert peak_deg(motion) == pytest.approx(PEAK_DEG, abs=0.2)
    assert "180 frames at 30 Hz (6.0 s) of 3 markers in 3D, and left out 600" in motion.remarks[0]


def test_a_labelled_neighbour_is_found_among_lasting_strays(path):
    points, toe = leg(), leg()["toe"]
    points |= {"side": toe + np.array([0, 0, 40]), "top": (toe + points["ankle"]) / 2 - [0, 0, 30]}
    points["toe"][100:120] = np.nan
    motion = measure(motive(path, strays(600, lasting=40) | points))
    assert motion.angle_deg == pytest.approx(measure(motive(path, leg())).angle_deg, abs=0.01)


@pytest.mark.parametrize(("name", "start"), [("Unlabeled", 0), ("Chair", 60)])
def test_things_in_the_room_do_not_hold_a_hidden_foot_still(path, name, start):
    points = leg()
    points["toe"][90:] = np.nan
    for n, place in enumerate(np.eye(3) * 500):
        points[f"{name} {n}"] = only(np.tile(place, (180, 1)), start, 180)
    assert set(measure(motive(path, points)).angle_deg[90:]) == {None}


def test_a_marker_that_is_named_is_read_however_seldom_it_is_seen(path):
    markers = read_markers(open_table(motive(path, leg() | strays(50))), ["unlabeled_1007"], None, 0.6)
    assert list(markers.positions) == ["toe", "ankle", "shin", "Unlabeled 1007"]


def test_the_stated_rate_wins_over_rounded_times(path):
    assert read_markers(open_table(motive(path, leg(), rate_hz=360)), [], None, 0.6).rate_hz == 360


def test_thinned_rows_are_a_lower_rate_and_no_gaps(path):
    motion = measure(motive(path, leg(), step=2))
    assert re.search("90 frames at 15 Hz.*header counts 180.* 0.0% interpolated", motion.remarks[0])
    assert peak_deg(motion) == pytest.approx(PEAK_DEG, abs=0.2)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (leg(), {"stated_hz": 120}, "states 120 frames a second, but its times give 29.99"),
        (leg(), {"kind": "Rigid Body"}, "Markers switched on"),
        (leg(19), {}, "has 19 frames"),
        (leg(30), {"rate_hz": 120}, "lasts 0.25 s"),
        (strays(600, lasting=30), {}, "none is labelled.*--foot"),
        (strays(600) | {"heel": leg()["toe"]}, {}, "no marker 'toe'.*--foot from heel, or the 600 unl"),
        (leg() | {"toe": only(leg()["toe"], 0, 3)}, {}, "toe in 3, ankle in 180"),
        (leg() | {"toe": leg()["toe"] * 1e200}, {}, "line 8: 2.5e.202 is far too large"),
    ],
)
def test_a_take_that_cannot_be_measured_is_refused_for_its_true_cause(path, points, options, message):
    with pytest.raises(FootliftError, match=message):
        measure(motive(path, points, **options))


def test_two_markers_of_one_name_are_not_guessed_between(path):
    path.write_text(motive(path, leg() | {"other": leg()["shin"]}).read_text().replace("other", "toe"))
    with pytest.raises(FootliftError, match="2 markers 'toe'"):
        measure(path)


@pytest.mark.parametrize("individual", [None, "patient"])
@pytest.mark.parametrize("axes", ["x y z", "x y z likelihood"])
def test_triangulated_points_give_the_angle_from_any_side(path, axes, individual):
    # Seen along z, this foot would hardly move.
    points = {name: at[:, ::-1] - [50, 80, 100] for name, at in leg().items()}
    points["toe"][20:25] = np.nan
    motion = measure(deeplabcut(path, points, axes, individual=individual), fps=RATE_HZ)
    assert peak_deg(motion) == pytest.approx(PEAK_DEG, abs=0.2)
    assert "in 3D" in motion.remarks[0] and "rectified" not in " ".join(motion.remarks)


@pytest.mark.parametrize("axes", ["x y", "x y likelihood"])
def test_points_without_likelihoods_are_taken(path, axes):
    motion = measure(deeplabcut(path, leg(), axes, dict.fromkeys(leg(), np.nan)), fps=RATE_HZ)
    assert peak_deg(motion) == pytest.approx(PEAK_DEG, abs=0.2)


@pytest.mark.parametrize("axes", ["x y likelihood", "x y z likelihood"])
@pytest.mark.parametrize(
    ("likelihoods", "doubted"),
    [
        (dict.fromkeys(leg(), 0.45), "toe, ankle, shin"),
        ({"shin": np.linspace(0.2, 0.61, 180)}, "shin"),
        ({"toe": np.tile([0.3, 0.9], 90), "ankle": np.tile([0.9, 0.3], 90)}, "toe, ankle"),
    ],
)
def test_low_likelihoods_are_named_with_a_threshold_that_works(path, axes, likelihoods, doubted):
    deeplabcut(path, leg(), axes, likelihoods)
    with pytest.raises(FootliftError, match=f"likelihood of {doubted} is too often under 0.6") as refusal:
        measure(path, fps=RATE_HZ)
    advised = float(re.search(r"--min-likelihood ([\d.]+)", str(refusal.value))[1])
    assert peak_deg(measure(path, fps=RATE_HZ, min_likelihood=advised)) == pytest.approx(PEAK_DEG, abs=0.2)


def test_a_point_that_was_never_found_is_not_blamed_on_the_threshold(path):
    points = leg() | {"toe": np.full((180, 3), -1.0)}
    with pytest.raises(FootliftError, match="toe in 0, ankle in 180"):
        measure(deeplabcut(path, points, likelihoods={"toe": -1}), fps=RATE_HZ)


def test_an_unlikely_corner_is_named(path):
    deeplabcut(path, leg() | {"a": leg()["shin"]}, likelihoods={"a": 0.5})
    with pytest.raises(FootliftError, match=r"likelihood of a .*--min-likelihood 0.5"):
        measure(path, fps=RATE_HZ, corners="a,0:0,9:0", sides="1x1")


def test_frames_lost_to_the_threshold_are_said_to_be(path):
    deeplabcut(path, leg(), likelihoods={"toe": np.repeat([0.4, 0.9, 0.9], 60)})
    remark = measure(path, fps=RATE_HZ).remarks[0]
    assert "In 33.3% a point was under --min-likelihood 0.6. Zero is the angle at 2.0 s" in remark


@pytest.mark.parametrize("value", [-0.1, 60, np.nan])
def test_a_threshold_that_is_no_likelihood_is_refused(path, value):
    with pytest.raises(FootliftError, match="Give 0 to 1"):
        measure(deeplabcut(path, leg()), fps=RATE_HZ, min_likelihood=value)


ODD_CELLS = ["", "0", "-1", "nan", "inf", "1e308", "-1e11", "1e-320", "0,5", '"', "x", "z", "toe", "\0", "\n"]


def mutated(text, chance):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(len(rows), chance.choice([8, 99])))
        column, cell = chance.randrange(len(rows[at]) or 1), chance.choice(ODD_CELLS)
        match chance.randrange(6):
            case 0:
                rows = rows[: at + 1]
            case 1:
                rows[at : at + 1] = [list(rows[at]) for _ in range(chance.choice([0, 2]))] or [[]]
            case 2:
                del rows[at][column:]
            case 3:
                rows[at:] = [[*row[:column], cell, *row[column + 1 :]] for row in rows[at:]]
            case 4:
                rows = [row[:column] + row[column + 1 :] for row in rows]
            case _:
                rows[at][column : column + 1] = [cell]
    return "\n".join(",".join(row) for row in rows)


@pytest.mark.parametrize("axes", [None, "x y likelihood", "x y z"], ids=["Motive", "2D", "3D"])
def test_a_mutated_table_gives_a_result_or_a_refusal_of_one_line(path, axes):
    points = {name: at[80:120] for name, at in leg().items()} | strays(3, 40, lasting=30)
    text = (deeplabcut(path, points, axes) if axes else motive(path, points)).read_text()
    results = 0
    for seed in range(200):
        path.write_text(mutated(text, random.Random(seed)))
        try:
            results += bool(np.isfinite(peak_deg(measure(path, fps=RATE_HZ))))
        except FootliftError as error:
            assert len(str(error).splitlines()) == 1 and len(str(error)) < 1000, seed
    assert 20 < results < 180


@pytest.mark.parametrize(
    ("name", "foot", "fps", "read"),
    [
        ("motive-1.21", "marker1,marker2,marker3", None, "250 frames at 120 Hz (2.1 s) of 9 markers in 3D"),
        (
            "motive-1.23-unlabeled",
            "Unlabeled 1038,Unlabeled 1039,Unlabeled 1040",
            None,
            "1353 frames at 360 Hz (3.8 s) of 17 markers in 3D",
        ),
        ("motive-1.23-wing", "wrist,elbow,humerus", None, "2032 frames at 30 Hz (67.7 s) of 11 markers"),
        ("dlc-filtered-mouse-gait", "toe,ankle,knee", 100, "2113 frames at 100 Hz (21.1 s) of 6 markers"),
        ("dlc-single", "nose,center,tail_base", 25, "97 frames at 25 Hz (3.9 s) of 14 markers in 2D"),
        (
            "dlc-multi-animal",
            "mouse_black_tail:Spine_2,mouse_black_tail:Center,mouse_black_tail:Tail_base",
            25,
            "97 frames at 25 Hz (3.9 s) of 28 markers in 2D",
        ),
    ],
)
def test_real_exports_give_what_their_headers_say(real_data, name, foot, fps, read):
    export = real_data / "exports" / f"{name}.csv"
    motion = measure(export, foot=foot, fps=fps)
    assert read in motion.remarks[0] and "header counts" not in motion.remarks[0]
    with pytest.raises(FootliftError, match=r"has no marker '(toe|shin)'.*--foot"):
        measure(export, fps=fps)


def test_a_real_wing_gives_the_angle_of_its_own_cells(real_data):
    export = real_data / "exports/motive-1.23-wing.csv"
    cells = np.genfromtxt(export, delimiter=",", skip_header=7)
    wrist, elbow, humerus = (cells[:, at : at + 3] for at in (29, 8, 11))
    first, second = wrist - elbow, humerus - elbow
    raw_deg = np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(1)))
    found_deg = np.array(measure(export, foot="wrist,elbow,humerus").angle_deg, float)
    assert np.nanmax(raw_deg) - np.nanmin(raw_deg) > 30
    assert np.nanpercentile(np.abs(found_deg - (raw_deg[:15].mean() - raw_deg)), 95) < 1
