import csv
import json
import re
import shutil
from datetime import datetime
from html.parser import HTMLParser
from unittest import mock

import edfio
import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.simulated_visit import simulate_visit, write_markers
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.learning.train import train
from footlift.protocol import messages
from footlift.store.patients.notes import Notebook, VisitNote, save_notebook
from footlift.store.recordings.reader import Recording
from footlift_lab.commands.kinematics import kinematics
from footlift_lab.commands.report import compare, report
from footlift_lab.kinematics.result import load_motion
from footlift_lab.training.recipe import Recipe
from tests.support.bench import Bench
from tests.support.course import run, store
from tests.support.workstation import lab

pytestmark = pytest.mark.slow

UP_AND_DOWN = ("dorsiflexion", "plantarflexion")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))
        self.rows = list(csv.DictReader(path.with_name(f"{path.stem}-figures.csv").read_text().splitlines()))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def where(self, **cells):
        return [row for row in self.rows if cells.items() <= row.items()]

    def value(self, **cells):
        (row,) = self.where(**cells)
        return float(row["value"])


def made(command, folder, *recordings, **options):
    command(list(recordings), folder / "page.html", **options)
    return Page(folder / "page.html")


def visit(folder, day, *arguments, **options):
    with mock.patch(
        "footlift.control.tasks.task_starter.datetime", **{"now.return_value": datetime(2030, 1, day)}
    ):
        return simulate_visit(folder, *arguments, **options)


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """One patient at two visits, of which the second is filmed; and another patient."""
    folder = tmp_path_factory.mktemp("visits")
    visit(folder / "one/a", 1, ["separation"], movements=UP_AND_DOWN, ramp_hz=0.5, repetitions=5)
    tasks = ["separation", "target", "proportional", "sustained"]
    later = visit(folder / "one/b", 8, tasks, movements=UP_AND_DOWN[:1], ramp_hz=0.25, repetitions=2)
    visit(folder / "other", 2, ["separation"], seed=2, movements=UP_AND_DOWN, ramp_hz=0.5, repetitions=5)
    sustained, angles_deg = list(later.items())[-1]
    markers = write_markers(folder / "markers.csv", angles_deg, 2.0)
    kinematics(markers, folder / "angle.csv", recording=sustained, sync="lamp")
    return folder


@pytest.fixture(scope="module")
def page(visits, tmp_path_factory):
    return made(report, tmp_path_factory.mktemp("report"), visits / "one", kinematics=[visits / "angle.csv"])


def test_every_score_equals_the_touchscreens(visits, page):
    summaries = [json.loads(path.read_text()) for path in visits.glob("one/*/recordings/*.json")]
    assert len(summaries) == 7
    for summary in summaries:
        assert summary["scores"]["overall"]
        for measure, value in summary["scores"]["overall"].items():
            assert page.value(recording=summary["name"], measure=measure, movement="") == pytest.approx(value)


def test_the_page_is_self_contained_and_opens_with_the_summary(page):
    assert all(address.startswith(("#", "data:image/png")) for address in page.addresses)
    assert (
        page.text.index("simulated unit") < page.text.index("Progress of SIM1") < page.text.index("Settings:")
    )
    for words in ("Signal quality", "Activation", "LDA plane", "Confusion", "Model: lda", "maximum 40 mA"):
        assert words in page.text


def test_slower_ramps_are_named_as_a_change_and_not_as_progress(page):
    own = {"measure": "nmae", "movement": "dorsiflexion", "repetition": ""}
    first, last = (page.value(started=f"2030-01-0{day} 00:00:00", **own) for day in (1, 8))
    assert last < first  # The slower ramps are easier to follow.
    assert "No verdict: one visit since the change." in page.text
    assert not re.search(r"(better|worse) over", page.text)


def test_one_patients_report_opens_with_their_sheet_and_notes(visits, tmp_path):
    written = VisitNote("2030-01-08", "unset", "=1+1 <b>tired</b>")
    save_notebook(DataFolder(visits / "one/b"), Notebook(patient="SIM1").with_visit(written))
    page = made(
        report,
        tmp_path,
        visits / "one/b",
        visits / "other",
        patient="sim1",
        kinematics=[visits / "angle.csv"],
    )
    order = (
        "Progress of SIM1",
        "Range of motion, unaided",
        "Signal above rest",
        "In the partial zone",
        written.note,
        "Summary",
    )
    assert sorted(order, key=page.text.index) == list(order)
    assert ("SIM2" in page.text, ",note,,'=1+1 <b>" in (tmp_path / "page-progress.csv").read_text()) == (
        False,
        True,
    )
    with pytest.raises(FootliftError, match=r"'SIM3'\. They are of SIM1, SIM2\."):
        report([visits], tmp_path / "other.html", patient="SIM3")


def test_range_of_motion_is_the_simulated_ankles(page):
    assert page.value(measure="range_without_deg") == pytest.approx(3, abs=0.3)
    assert page.value(measure="range_with_deg") > 5
    assert "of typical range (n = 3), a change of +" in page.text


def test_stimulation_stays_out_of_the_activation_map(page):
    own = {"measure": "rms_uv", "movement": "dorsiflexion", "channel": "2", "started": "2030-01-08 00:00:00"}
    assert page.value(task="sustained", **own) == pytest.approx(page.value(task="calibrate", **own), rel=0.1)


def test_faults_gaps_and_changes_are_listed(tmp_path):
    with Bench(tmp_path / "unit") as bench:
        bench.ask(messages.SelectPatient("P1"))
        bench.ask(messages.StartTask("free"))
        bench.attempt(9)
        bench.frame(np.zeros((18, 32), np.int16), lost_samples=36)
        bench.ask(messages.ChangeSettings({"burst_s": 1.0}))
        bench.attempt(1)
        bench.unit.trip(Fault.EMERGENCY_STOP)
        bench.attempt(1)
        bench.ask(messages.Stop())
        recording = bench.next_recording(None)
    text = made(report, tmp_path, recording).text
    assert "1 gap in the signal, 18 ms in all, at 9.0 s" in text
    assert "Changed at 9.0 s: burst 1 s" in text
    assert f"Fault at 10.0 s. {Fault.EMERGENCY_STOP.words}" in text


def write_cued(path, channels=4, movement_uv=22):
    """Rest, then a movement so faint that it is sometimes mistaken; the last electrode is dead."""
    samples = np.random.default_rng(0).normal(0, 1, (channels, 20_000)) * np.repeat([20, movement_uv], 10_000)
    samples[-1] *= channels == 1
    signals = [
        edfio.EdfSignal(row, 1000, physical_dimension="uV", physical_range=(-500, 500)) for row in samples
    ]
    cues = [edfio.EdfAnnotation(0, 10, "rest"), edfio.EdfAnnotation(10, 10, "eversion")]
    edfio.Edf(signals, annotations=cues).write(path)
    return path


@pytest.mark.parametrize("channels", [1, 4])
def test_the_offline_confusion_matrix_is_the_one_that_train_gives(tmp_path, channels):
    path = write_cued(tmp_path / "faint.edf", channels)
    page, accuracy = made(report, tmp_path, path), train([Recording(path)], Recipe("lda")).info.accuracy
    assert min(accuracy.values()) < 1
    for name, share in accuracy.items():
        assert page.value(measure=f"offline_decoded_as_{name}", movement=name) == pytest.approx(share)
    assert ("electrode 4 (flat)" in page.text) == (channels == 4)


def test_an_unreadable_recording_is_named_and_loses_no_other(tmp_path):
    good = write_cued(tmp_path / "good.edf")
    (tmp_path / "cut.edf").write_bytes(good.read_bytes()[:9000])
    page = made(report, tmp_path, tmp_path / "cut.edf", good, tmp_path / "absent.edf")
    assert "cut.edf is truncated" in page.text and "absent.edf" in page.text
    assert {row["recording"] for row in page.rows} == {"good.edf"}


def test_with_nothing_readable_nothing_is_written(tmp_path):
    with pytest.raises(FootliftError, match=r"absent\.edf"):
        made(report, tmp_path, tmp_path / "absent.edf")
    assert not list(tmp_path.iterdir())


def test_a_name_stays_text(tmp_path):
    name = "=1+1<script>{{7*7}}$x^$.edf"
    page = made(report, tmp_path, write_cued(tmp_path / name))
    assert name in page.text and "script" not in page.tags
    assert page.rows[0]["recording"] == f"'{name}"


def test_compare_counts_repetitions(visits, tmp_path):
    page = made(compare, tmp_path, visits, kinematics=[visits / "angle.csv"] * 2)
    sizes = {row["question"]: (row["groups"], row["sizes"]) for row in reversed(page.rows)}
    assert sizes["Tracking error (nMAE) across movements"] == ("dorsiflexion | plantarflexion", "12 | 10")
    assert sizes["Tracking error (nMAE) across people"] == ("SIM1 | SIM2", "12 | 10")
    (anova,) = page.where(test="One-way ANOVA")
    assert (anova["sizes"], anova["verdict"]) == ("3 | 3 | 3 | 3", "significant")
    assert len(page.where(test="Welch, Bonferroni ×6")) == 6
    for test in ("Wilcoxon signed-rank", "Pearson"):
        assert page.where(test=test)[0]["note"].startswith("Too few repetitions")
    assert [float(row["value"]) < 0.01 for row in page.where(test="Procrustes")] == [True, True]


def test_compare_does_not_count_a_copy(visits, tmp_path):
    shutil.copytree(visits / "other/recordings", tmp_path / "backup")
    page = made(compare, tmp_path, visits / "other", tmp_path / "backup")
    assert page.rows[0]["sizes"] == "5 | 5"
    assert "is a copy of" in page.text


def test_compare_needs_something_to_compare(tmp_path):
    with pytest.raises(FootliftError, match="nothing to compare"):
        made(compare, tmp_path, write_cued(tmp_path / "one.edf"))


def test_real_recordings_are_reported_and_compared(real_data, tmp_path):
    page = made(report, tmp_path, real_data / "bracelet/s1-calibration.edf", real_data / "fes/artefacts.edf")
    assert page.value(measure="offline_accuracy") > 0.95
    for person in ("s1", "s2"):  # As in a study that keeps a folder for each person.
        (tmp_path / person).mkdir()
        shutil.copy(real_data / f"graded/{person}-calibration.edf", tmp_path / person / "calibration.edf")
    assert len(made(compare, tmp_path, tmp_path).where(test="Procrustes")) == 2


def test_the_sheet_counts_the_recordings_that_were_freed(visits, tmp_path):
    shutil.copytree(visits / "one/b", tmp_path / "unit")
    freed = run(1, [1], "free", pulses=9, facts={"stimulated_s": {"dorsiflexion": 600}})
    store(
        DataFolder(tmp_path / "unit"),
        [replace(freed, name="000009_SIM1.edf", start=replace(freed.start, patient="SIM1"))],
    )
    assert "10.0 min stimulated" in made(report, tmp_path, tmp_path / "unit/recordings", patient="SIM1").text


def test_no_alignment_changes_the_range_of_a_hold_even_in_bursts(visits, tmp_path):
    (sustained,), found = visits.glob("one/b/recordings/*sustained.edf"), [load_motion(visits / "angle.csv")]
    for offset in (1.5, 2.5, None):
        kinematics(visits / "markers.csv", tmp_path / "a.csv", recording=sustained, offset=offset)
        found.append(load_motion(tmp_path / "a.csv"))
    ranges_deg = [[each.range_deg for each in motion.hardest("dorsiflexion")] for motion in found]
    assert np.shape(ranges_deg) == (4, 6) and np.ptp(ranges_deg, axis=0).max() < 0.1


def test_every_result_of_kinematics_that_a_wildcard_or_a_folder_gives_is_used(visits, tmp_path):
    (folder := tmp_path / "angles").mkdir()
    for name in "ab":
        for path in visits.glob("angle*"):
            shutil.copy(path, folder / path.name.replace("angle", name))
    recording = write_cued(tmp_path / "one.edf")
    for given in (sorted(folder.glob("*.csv")), [folder]):
        said = lab("report", recording, "--kinematics", *given, "--out", tmp_path / "page.html")
        assert "from 1 of 1 recordings" in said and "that were read: 2" in said
        assert Page(tmp_path / "page.html").text.count("stands by itself") == 2
