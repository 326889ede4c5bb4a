"""Tables that a maker describes in its own way, signals chosen by name, and files that leave it unclear."""

import json
import os
import subprocess

import edfio
import numpy as np
import pytest

from footlift.errors import FootliftError
from footlift_lab.commands.importing import import_file
from tests.support.exports import edf, emg_uv, other, read, rows, times
from tests.support.running import BIN

TWO = pytest.approx([20, 40], rel=0.02)
COUNTER = np.arange(1000)


def unnamed_openbci(count, spare, stated=True, counter=COUNTER % 256, zeros=0):
    head = ["%OpenBCI Raw EEG Data", *[f"%Number of channels = {count}"] * stated, "%Sample Rate = 1000.0 Hz"]
    head += [",".join(["0.0"] * zeros)] * bool(zeros)
    electrodes = (emg_uv(number) + 30_000 for number in range(1, count + 1))
    return rows(head, counter, *electrodes, *[other()] * spare, ["10:00:00.000"] * 1000, separator=", ")


def plux(device="biosignalsplux", sensors=("EMG", "XYZ", "EMG"), lines=("DI",), **more):
    labels = [f"CH{number + 1}" for number in range(len(sensors))]
    described = {"device": device, "sensor": sensors, "column": ["nSeq", *lines, *labels], "label": labels}
    return described | {"sampling rate": 1000, "resolution": [16] * len(sensors)} | more


def opensignals(devices, *columns):
    head = ["# OpenSignals Text File Format. Version 1", f"# {json.dumps(dict(enumerate(devices)))}"]
    return rows([*head, "# EndOfHeader"], *columns, [""] * 1000, separator="\t")


def counts(channel, bits=16, range_uv=3000):
    return (emg_uv(channel) / range_uv * 2**bits + 2 ** (bits - 1)).round()


def biometrics(*columns, separator="\t", note="", unit="engineering units: mV"):
    head = [
        "File Name: walk.log",
        f"Channel 1: 'TA', 1000 values, {unit}, no filters.",
        f"Channel 2: 'Ankle, left', 51 values, engineering units: deg, no filters{note}.",
        f"Channel 5: 'GM', 1000 values, {unit}, no filters.",
        "",
    ]
    return rows(head, emg_uv(1) / 1e3, other(1020), emg_uv(2) / 1e3, *columns, separator=separator)


def named(names, rate_hz=2000):
    columns = (emg_uv(number) for number in range(1, names.count(";") + 2))
    return rows([f"time_s;{names}"], times(rate_hz), *columns, separator=";")


def typed(values, unit):
    return [f"{value:.5f}{unit}" for value in values]


PLUX = opensignals([plux()], COUNTER, 0 * COUNTER, counts(1), counts(9), counts(2))
UPSAMPLED = ", extrapolated from 50 to 1000 samples per second"


@pytest.mark.parametrize(
    ("count", "spare", "stated", "zeros"),
    [(8, 14, True, 24), (8, 15, True, 9), (4, 9, True, 0), (16, 14, True, 0), (8, 3, False, 0)],
)
def test_openbci_without_names_gives_as_many_channels_as_it_has(tmp_path, count, spare, stated, zeros):
    deviations, _, said = read(tmp_path, unnamed_openbci(count, spare, stated, zeros=zeros), "a.txt")
    assert (deviations, "missing" in said) == (pytest.approx(20 * np.arange(1, count + 1), rel=0.01), False)


@pytest.mark.parametrize(
    ("counter", "missing"),
    [(np.r_[:100, 125:1025], 25), (np.r_[:500, 520:1020], 20), (2 * np.r_[:100, 110:1010], 10)],
    ids=["within a lap", "across the wrap", "in steps of two"],
)
def test_lost_samples_are_counted(tmp_path, counter, missing):
    said = read(tmp_path, unnamed_openbci(4, 3, counter=counter % 256), "a.txt")[2]
    assert f"{missing} of {1000 + missing} samples are missing" in said


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (PLUX, {}, "0.04578 uV"),
        (
            opensignals(
                [plux("bitalino_rev", ["EMGBITREV"] * 2, "abcd", resolution=[4, 1, 1, 1, 1, 10, 10])],
                *(COUNTER % 16, *[0 * COUNTER] * 4, counts(1, 10, 3270), counts(2, 10, 3270)),
            ),
            {},
            "3.194 uV",
        ),
        (
            opensignals(
                [plux(sensors=["EMG"], position=1, resolution=[12]), plux(sensors=["EMG"])],
                *(COUNTER, 0 * COUNTER, counts(1), COUNTER, 0 * COUNTER, counts(2, 12)),
            ),
            {},
            "CH1 of device 1, CH1 of device 2",
        ),
        (
            opensignals(
                [plux(convertedValues=1)], COUNTER, 0 * COUNTER, emg_uv(1) / 1e3, other(), emg_uv(2) / 1e3
            ),
            {},
            "in mV",
        ),
        (PLUX.replace('"EMG"', '"RAW"'), {"columns": "ch1,ch3"}, "CH1, CH3"),
        (biometrics(note=UPSAMPLED), {}, "too slow: Ankle, left"),
        (biometrics(note=UPSAMPLED).replace("1000 values", "3000 values"), {}, "1020 of the 3000 samples"),
        (biometrics(separator=","), {"rate_hz": 1000}, "TA, GM"),
        (biometrics(note=UPSAMPLED).encode("utf-16"), {}, "1000 Hz"),
        (
            rows(
                ["time,TA,GM"],
                typed(times(2000), " s"),
                typed(emg_uv(1), "µV"),
                typed(emg_uv(2) / 1e3, " mV"),
            ),
            {},
            "2000 Hz, in µV and mV",
        ),
        (named("TA (uV);EMG 2 (uV)"), {}, "TA (uV), EMG 2"),
        (named("Noraxon Desk Receiver.EMG 1,uV;LT TIB.ANT.,uV"), {}, "LT TIB.ANT."),
        (named("EMG 1 (uV);EMG 2 (uV);Belt (uV)"), {"channels": "1-2"}, "as unclear: Belt"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_table_gives_its_emg(tmp_path, content, options, words):
    deviations, _, said = read(tmp_path, content, "a.txt", **options)
    assert deviations == TWO and words in said and "offset" not in said and "missing" not in said


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (unnamed_openbci(8, 14, stated=False), {}, "OpenBCI's header: Sample Index, column 2.*--columns"),
        (PLUX.replace("biosignalsplux", "musclebanbe"), {}, "OpenSignals' counts of unknown size: CH1, CH3"),
        (PLUX.replace('"EMG"', '"RAW"'), {}, "sensor RAW: CH1, CH3.*--columns"),
        (PLUX.replace('"column"', '"col'), {}, "line 2 is not OpenSignals' description"),
        (PLUX.replace('"DI", ', ""), {}, "5 columns, and its OpenSignals header describes 4"),
        (PLUX.replace("\t32", "\t32."), {}, "should hold whole counts"),
        (PLUX.replace("biosignalsplux", "bitalino"), {"columns": "CH1", "unit": "uV"}, "device 'bitalino'"),
        (biometrics(unit="raw ADC units"), {"columns": "TA", "unit": "uV"}, "again in engineering units"),
        (named("EMG 1;EMG 2;TA"), {"unit": "uV"}, "EMG 1, EMG 2, and perhaps in TA"),
        (named("EMG 1 [uV];EMG 2 [uV];TA [mV]"), {}, "perhaps in TA"),
        (rows(["time_s,TA"], times(2000), ["1 uV"] * 100 + ["1 mV"] * 900), {}, "cells in uV and in mV"),
        (biometrics(), {}, "--rate"),
        (biometrics(other()), {}, "4 columns, and its Biometrics header describes 3"),
        (biometrics(unit="raw ADC units"), {}, "in counts: TA, GM"),
        (rows(["Walk 3"], emg_uv(1), other(), separator="\t"), {}, "without a row of names.*--columns"),
        (rows(["TA\tGM"], emg_uv(1), other(), other(), separator="\t"), {}, "Give each column a name"),
        (named("EMG 1 (uV);EMG 2 (uV);Belt (uV)"), {}, r"perhaps in Belt.*--columns.*--channels 1-2"),
        (named("TA (uV);GM (uV)"), {"columns": "TA,SOL"}, r"no signal named 'SOL'.*TA \(uV\), GM \(uV\)"),
        (named("TA (g);GM (g)"), {"columns": "TA"}, "g, which is no voltage. Give --unit"),
        (rows(["time_s,TA (mV)"], times(2000), typed(emg_uv(1), " uV")), {}, "headed mV, but its cells"),
        (rows(["time_s,TA"], times(2000), ["1 uV"] * 400 + ["1 mV"] + ["1 uV"] * 599), {}, "line 402"),
        (edf(("EEG 1", "EEG 2")), {"channels": "1-2"}, "EEG 1, EEG 2.*--columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_an_unclear_file_is_refused_for_its_true_cause(tmp_path, content, options, cause):
    with pytest.raises(FootliftError, match=cause) as refusal:
        read(tmp_path, content, "a.txt", **options)
    assert "commas" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (edf(("EEG 1", "EEG 2", "EMG")), {"columns": "eeg *"}, [20, 40]),
        (edf(("EEG 1", "EEG 10", "ECG")), {"columns": "ECG, EEG 1"}, [60, 20]),
        (edf(("EEG 1", "EEG 2", "EEG 3")), {"columns": "EEG 2,EEG 3", "channels": "2"}, [60]),
        (named("TA,uV;Sync,uV;EMG [uV]"), {"columns": "Sync,uV,TA"}, [40, 20]),
        (named("EMG [uV];t;n"), {"columns": "t,n,EMG [uV]", "unit": "uV"}, [40, 60, 20]),
        (named("EMG (uV);Force (N)"), {"columns": "Force", "unit": "uV"}, [40]),
        (unnamed_openbci(8, 14, stated=False), {"columns": "column 2,column 3"}, [20, 40]),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_a_choice_by_name_wins(tmp_path, content, options, expected):
    assert read(tmp_path, content, "a.txt", **options)[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("rate_hz", [2000.3556, 2000.01, 1259.2593, 1111.111, 2048])
def test_padding_is_short_and_is_no_signal(tmp_path, rate_hz):
    deviations, recording, _ = read(tmp_path, rows(["TA_uv"], emg_uv(1, 4201)), rate_hz=rate_hz)
    assert (deviations, recording.sample_count) == (pytest.approx([20], rel=1e-3), 4201)
    import_file(tmp_path / "emg.csv", tmp_path / "a.edf", rate=rate_hz)
    written = edfio.read_edf(tmp_path / "a.edf")
    assert 0 <= written.duration - 4201 / rate_hz < 0.1
    assert written.signals[0].sampling_frequency == pytest.approx(rate_hz, rel=1e-5)


def test_openbci_electrodes_that_were_named_for_their_muscles_are_read(tmp_path):
    head = ["%OpenBCI Raw EEG Data", "%Number of channels = 2", "%Sample Rate = 1000 Hz"]
    head += ["Sample Index, TA, EXG Channel 1, Accel Channel 0"]
    content = rows(head, COUNTER % 256, emg_uv(1), emg_uv(2), other(), separator=", ")
    assert read(tmp_path, content, "a.txt")[0] == TWO


def test_a_star_takes_neither_the_time_nor_a_counter(tmp_path):
    content = rows(["sample,time_s,TA [uV],Trigger [uV]"], COUNTER, times(2000), emg_uv(1), emg_uv(2))
    deviations, recording, _ = read(tmp_path, content, "a.csv", columns="*")
    assert (deviations, recording.rate_hz) == (TWO, 2000)


def test_an_accented_name_is_read_and_chosen_in_an_ascii_locale(tmp_path):
    (tmp_path / "a.csv").write_text(named("Péroné (µV);GM (µV)"), encoding="utf-8")
    command = [BIN / "footlift-lab", "import", "a.csv", "--columns", "péroné", "--out", "a.edf"]
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0"}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | locale, capture_output=True, check=True)
    assert "Péroné" in (done.stdout + done.stderr).decode()
