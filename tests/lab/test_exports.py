"""Files as other programs write them: each gives what its header says, or a refusal with the true cause."""

import numpy as np
import pytest

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Channel, reasons
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.reader import Recording
from footlift_lab.commands.train import train
from footlift_lab.sources import SourceOptions, open_recording
from tests.support.exports import (
    discover,
    edf,
    emg_uv,
    emgworks,
    noraxon,
    openbci,
    other,
    patched,
    read,
    rows,
    times,
    titled,
    vicon,
)  # fmt: skip

ONE_MV, TWO_MV = emg_uv(1) / 1e3, emg_uv(2) / 1e3
TWO_RATES = discover("EMG 1 (mV), EMG 1 (mV)", "1259.2593 Hz, 2222.2222 Hz", ONE_MV[:567], TWO_MV)
TITLES = [titled("Mini 1: EMG 1", "1.259259e+003", "V"), titled("Mini 1: ACC.X 1", "1.481481e+002", "g")]
TITLES += [titled("Mini 2: EMG 2", "1.259259e+003", "V"), "Start Trigger Method: None"]
RECORD_COUNT, RESERVED = 236, 192


def plain(names, *columns, rate_hz=2000):
    return rows([names], times(rate_hz), *columns)


TABLES = {
    "Discover, with an analogue input": (
        discover(
            "EMG 1 (mV), Analog 1 (V), EMG 1 (mV)", ", ".join(["2222.2222 Hz"] * 3), ONE_MV, other(), TWO_MV
        ),
        {"unit": "mV", "rate_hz": 2222.2222},
        2222.22,
        "'analog': Analog 1 (V)",
    ),
    "Discover, with a slower accelerometer": (
        discover(
            "EMG 1 (mV), ACC X (G), EMG 1 (mV)",
            "1259.2593 Hz, 148.1481 Hz, 1259.2593 Hz",
            ONE_MV,
            other(118),
            TWO_MV,
        ),
        {},
        1259.26,
        "in G: ACC X (G)",
    ),
    "Discover, with times and intervals": (
        discover(
            "EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)",
            ", 1925.9259 Hz, , 1925.9259 Hz\r\n, 0.000519 s, , 0.000519 s",
            times(1925.9259),
            ONE_MV,
            times(1925.9259, 998),
            TWO_MV[:998],
        ),
        {},
        1925.93,
        "the last 2 samples",
    ),
    "EMGworks": (emgworks(), {"unit": "V"}, 1259.26, "'acc': Mini 1: ACC.X 1"),
    "EMGworks, with titles": (emgworks(titles=TITLES), {}, 1259.26, "in g: Mini 1: ACC.X 1"),
    "Noraxon": (noraxon(), {}, 2000, "Activity, Marker"),
    "Noraxon, with --unit": (noraxon(), {"unit": "uV"}, 2000, "in mG: Accel X (mG)"),
    "Vicon": (vicon(), {}, 2000, "second table: Trajectories"),
    "an accelerometer that is named EMG": (
        plain("time_s,EMG 1 (uV),EMG 1 ACC X (G),EMG 2 (uV)", emg_uv(1), other(), emg_uv(2)),
        {"unit": "uV"},
        2000,
        "in G",
    ),
    "numbers out of order": (
        plain("time_s,EMG 2 (uV),EMG 1 (uV)", emg_uv(1), emg_uv(2)),
        {},
        2000,
        "EMG 2 (uV), EMG 1",
    ),
    "a lost micro": (
        plain("time_s,EMG 1 (?V),EMG 2 (?V)", emg_uv(1), emg_uv(2)),
        {"unit": "uV"},
        2000,
        "in uV",
    ),
    "--unit for the one that lacks it": (
        plain("time_s,EMG 1 (uV),EMG 2", emg_uv(1), TWO_MV),
        {"unit": "mV"},
        2000,
        "uV and mV",
    ),
    "sides in brackets": (
        plain("time_s,TA (left),GM (R)", emg_uv(1), emg_uv(2)),
        {"unit": "uV"},
        2000,
        "GM (R)",
    ),
    "a rate in a title": (
        rows(["# Sample rate = 2 kHz", "TA,GM"], emg_uv(1), emg_uv(2)),
        {"unit": "uV"},
        2000,
        "TA, GM",
    ),
    "Noraxon Ultium, whose other inputs are called EMG": (
        plain("time,VMO (uV),Ultium EMG.Sync (On),TA (uV)", emg_uv(1), other(), emg_uv(2)),
        {"unit": "uV"},
        2000,
        "'sync'",
    ),
    "muscles that look like units": (
        plain("time_s,EMG (MG),EMG V", emg_uv(1), emg_uv(2)),
        {"unit": "uV"},
        2000,
        "MG",
    ),
    "a unit in a title, and time in French": (
        rows(["Units: mV", "Temps (s),TA,GM"], times(2000), ONE_MV, TWO_MV),
        {},
        2000,
        "in mV",
    ),
    "a force plate in volts": (
        plain("time_s,TA/mV,Fz (V),GM [mV] left", ONE_MV, other(), TWO_MV),
        {},
        2000,
        "'fz'",
    ),
    "a sensor that sent nothing": (
        discover(", ".join(["EMG 1 (mV)"] * 3), ", ".join(["2000 Hz"] * 3), ONE_MV, [], TWO_MV),
        {},
        2000,
        "as empty",
    ),
    "a counter that jumps": (
        rows(
            ["Rate: 2,000 Hz", "sample;TA_uv;GM_uv"],
            np.r_[:400, 450:1050],
            emg_uv(1),
            emg_uv(2),
            separator=";",
        ),
        {},
        2000,
        "emg.csv, line 403.",
    ),
    "unitless times in ms": (
        rows(["Time,TA,GM"], times(2), emg_uv(1), emg_uv(2)),
        {"unit": "uV", "rate_hz": 2000},
        2000,
        "Time",
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_gives_its_emg_and_says_what_it_left(tmp_path, kind):
    content, options, rate_hz, words = TABLES[kind]
    deviations, recording, said = read(tmp_path, content, **options)
    assert (deviations, recording.rate_hz) == (
        pytest.approx([20, 40], rel=0.03),
        pytest.approx(rate_hz, abs=0.01),
    )
    assert said.startswith(f"Read emg.csv: 2 channels at {rate_hz:g} Hz") and words in said


@pytest.mark.parametrize("named", [True, False])
def test_openbci_gives_its_electrodes_without_their_offsets(tmp_path, named):
    deviations, recording, said = read(tmp_path, openbci(named=named), "raw.txt")
    assert (deviations, recording.rate_hz) == (pytest.approx([20, 40, 60, 80], rel=0.01), 1000)
    assert "offset was removed from channels 1, 2, 3, 4" in said


def test_one_rate_of_several_is_read_through_channels(tmp_path):
    deviations, recording, _ = read(tmp_path, TWO_RATES, channels="2")
    assert (deviations, recording.rate_hz) == ([pytest.approx(40, rel=0.01)], pytest.approx(2222.222))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (TWO_RATES, {"rate_hz": 1259.2593}, "different rates: 1 at 1259.26 Hz; 2 at 2222.22 Hz"),
        (emgworks(1925.926), {"unit": "V"}, "different rates: 1 at 1259.26 Hz; 2 at 1925.93 Hz"),
        (emgworks(), {"unit": "V", "rate_hz": 2000}, "1259.26 Hz, but --rate says 2000"),
        (emgworks(1925.926, TITLES), {}, "states 1259.26 Hz for column 6, but its times give 1925.93"),
        (noraxon(1500), {}, "states 1500 Hz .* give 2000"),
        (plain("Time,EMG_TA,EMG_GM", emg_uv(1), emg_uv(2)), {"unit": "uV", "rate_hz": 1000}, "at 2000 Hz"),
        (openbci(250), {"rate_hz": 1000}, "at 250 Hz"),
        (plain("time_s,EMG (?V)", emg_uv(1)), {}, "µ that was lost"),
        (plain("time_s,ECG (mV),Accel (g)", other(), other()), {}, "no EMG .*'ecg'.*--columns"),
        (
            discover("EMG 1 (mV), EMG 1 (mV)", "2000 Hz, 2000 Hz", ONE_MV[:500], TWO_MV),
            {},
            "last from 0.2 to 0.5 s",
        ),
        (plain("time_s,EMG (uV)", emg_uv(1)) * 2, {}, "line 1002: 'time_s' is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_a_table_is_refused_for_its_true_cause(tmp_path, content, options, cause):
    with pytest.raises(FootliftError, match=cause):
        read(tmp_path, content, **options)


def unused_signal():
    content = edf(("EMG 1", "EMG 9", "EMG 2"))
    return patched(
        content, 256 + 4 * 128 + 8, content[256 + 4 * 120 + 8 :][:8]
    )  # Its highest count is its lowest.


@pytest.mark.parametrize(
    ("content", "options", "expected", "words"),
    [
        (edf(("EMG TA", "GM EMG", "sol_emg")), {}, [20, 40, 60], "EMG TA, GM EMG, sol_emg"),
        (edf(("ECG", "TA", "GM")), {}, [40, 60], "'ecg': ECG"),
        (edf(("TA", "GM", "EMG 3")), {}, [20, 40, 60], "TA, GM, EMG 3"),
        (edf(("Fp1", "Cz", "EMG 3")), {}, [60], "not labelled EMG: Fp1, Cz"),
        (edf(units=("V", "n/a")), {"unit": "uV"}, [20, 40], "in uV"),
        (edf(notes=[(0, 3, "rest"), (2, 1, "eversion")]), {}, [20, 40], "that at 2 s overlaps"),
        (edf(("TA EMG", "Fz", "EMG ACC"), ("uV", "uV", "g")), {}, [20], "not labelled EMG: Fz"),
        (edf(("TA", "GM", "Belt"), rates_hz=(2000, 2000, 500)), {}, [20, 40], "too slow: Belt"),
        (edf(rates_hz=(2000, 1000)), {"channels": "2"}, [40], "not chosen: EMG 1"),
        (patched(edf(), RECORD_COUNT, b"2 "), {}, [20, 40], "counts 2 records, and all 4"),
        (patched(edf(), RECORD_COUNT, b"0 "), {}, [20, 40], "counts 0 records, and all 4"),
        (patched(edf(), RESERVED, b"EDF+D"), {}, [20, 40], "4.0 s"),
        (unused_signal(), {}, [20, 60], "empty range: EMG 9"),
        (edf(units=(".V", ".V")), {"unit": "uV"}, [20, 40], "in uV"),
        (edf().replace(b"uV ", "µV".encode()), {}, [20, 40], "in µV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_edf_gives_all_of_its_emg(tmp_path, content, options, expected, words):
    deviations, recording, said = read(tmp_path, content, "a.edf", **options)
    assert (deviations, recording.sample_count / recording.rate_hz) == (pytest.approx(expected, rel=0.01), 4)
    assert words in said


def only_annotations():
    header = b"0".ljust(184) + b"512".ljust(8) + b"EDF+C".ljust(44) + b"1".ljust(8) + b"0".ljust(8) + b"1   "
    fields = ("EDF Annotations", 16), ("", 88), ("-1", 8), ("1", 8), ("-32768", 8), ("32767", 88), ("8", 40)
    return (
        header
        + b"".join(text.encode().ljust(width) for text, width in fields)
        + b"+0\x14\x14".ljust(16, b"\0")
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (only_annotations(), "only annotations"),
        (patched(edf(), RESERVED, b"EDF+D").replace(b"+3\x14\x14", b"+7\x14\x14"), "break in time after 3 s"),
        (edf(rates_hz=(2000, 1000)), "1 at 2000 Hz; 2 at 1000 Hz"),
        (edf(("TA", "GM"), rates_hz=(2000, 1000)), "different rates"),
        (patched(edf(), RECORD_COUNT, b"9"), "truncated"),
        (patched(edf(), RECORD_COUNT, b"x"), "in the place of a number"),
        (b"hello", "not an EDF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_edf_is_refused_for_its_true_cause_and_without_advice_to_import_it(tmp_path, content, cause):
    with pytest.raises(FootliftError, match=cause) as refusal:
        read(tmp_path, content, "a.edf")
    assert "import" not in str(refusal.value).replace(str(tmp_path), "")


@pytest.mark.parametrize("offset_uv", [0, 9_300, -31_000])
def test_cues_outlast_foreign_annotations_and_offsets_for_the_unit_too(tmp_path, offset_uv):
    notes = [(0, 2, "rest"), (1, None, "cable moved"), (2, 2, "Eversion 40%"), (3.9, 0.1, "BAD_ACQ_SKIP")]
    _, recording, said = read(tmp_path, edf(notes=notes, offset_uv=offset_uv, labels="abcd"), "a.bdf")
    assert recording.cues == [Cue(0, 2, "rest"), Cue(2, 2, "eversion", 0.4)]
    assert "'cable moved', 'BAD_ACQ_SKIP'" in said
    counts = np.concatenate(list(Recording(tmp_path / "a.bdf").frames()))
    assert np.abs(counts).max() < 2000


def test_an_offset_that_drifts_past_the_muovis_range_is_followed(tmp_path):
    drift_uv = np.linspace(0, 40_000, 40_000)
    content = rows(["time_s,EMG (uV)"], times(2000, 40_000), emg_uv(1, 40_000) + drift_uv)
    (tmp_path / "a.csv").write_text(content)
    with open_recording(tmp_path / "a.csv", SourceOptions()) as recording:
        assert np.abs(np.array(list(recording.frames()))).max() < 4000


def test_training_names_the_annotation_that_may_be_the_missing_movement(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf(notes=[(0, 2, "rest"), (2, 2, "dorsiflexon")]))
    with pytest.raises(FootliftError, match=r"no movement is annotated.*'dorsiflexon'"):
        train([tmp_path / "a.edf"], "lda", tmp_path / "a.onnx")


def test_a_sensors_name_can_speak_for_its_channels():
    channels = [
        Channel("EMG 1", device="EKG 11 00254"),
        Channel("EMG 1", device="Acc 3"),
        Channel("Analog 1", "V", device="EMG 01"),
        Channel("Index flexor", "V", device="Trigno EMG"),
    ]
    assert reasons(channels) == ["labelled 'ekg'", "", "labelled 'analog'", ""]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("discover142.csv", {}, "does not state the unit"),
        ("discover142.csv", {"unit": "mV"}, (6, 1259, -39.109)),
        ("discover150.csv", {}, (8, 1259.2593, -137.133)),
        ("discover164_basic.csv", {}, (8, 1925.9259, -29.709)),
        ("discover164_link.csv", {}, (8, 1925.9259, -29.709)),
        ("discover164_mvc.csv", {}, (8, 2148.1481, -65.461)),
        ("discover170.csv", {}, "1-6,15-20 at 1259.26 Hz; 7-14 at 2222.22 Hz"),
        ("discover170.csv", {"channels": "1-6,15-20"}, (12, 1259.2593, 1.846)),
        ("emgworks.csv", {"unit": "V"}, "1 at 1925.93 Hz; 2-8 at 1259.26 Hz"),
        ("emgworks-titled.csv", {}, (2, 1259.259, 0)),
        ("annotations-only.edf", {}, "only annotations"),
    ],
)
def test_real_exports(real_data, name, options, expected):
    """The count, the rate, and the first sample as the file spells it."""
    opening = open_recording(real_data / "exports" / name, SourceOptions(**options))
    if isinstance(expected, str):
        with pytest.raises(FootliftError, match=expected), opening:
            pass
    else:
        with opening as recording:
            found = recording.channel_count, recording.rate_hz, recording.samples_uv(0, 1)[0, 0]
        assert found == pytest.approx(expected, abs=0.1)


def test_a_real_biosemi_file_is_not_clipped(real_data):
    recording = Recording(real_data / "exports/biosemi-offset.bdf", range(1, 33))
    assert (recording.rate_hz, np.abs(np.array(list(recording.frames()))).max() < 10_000) == (2048, True)
