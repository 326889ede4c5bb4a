import io
import struct
import tarfile
import zlib

import edfio
import numpy as np
import pyedflib
import pytest
from scipy.io import savemat

from footlift.decoding.model import load_model
from footlift.emg.layout import Layout
from footlift.errors import FootliftError
from footlift.store.recordings.cues import Cue
from footlift_lab.commands.importing import import_file
from footlift_lab.commands.train import train
from footlift_lab.sources import SourceOptions, open_recording

EMG_UV = np.random.default_rng(0).normal(0, 80, (2000, 3)).round(2)
CUES = "start_s,duration_s,movement\n0,0.4,rest\n0.5,0.5,dorsiflexion 40%\n"


def read(path, **options):
    with open_recording(path, SourceOptions(**options), most=512) as recording:
        return recording.samples_uv(0, recording.sample_count), recording.rate_hz, recording.cues


def assert_holds_the_emg(path, **options):
    samples_uv, rate_hz, _ = read(path, **options)
    assert rate_hz == 2000
    np.testing.assert_allclose(samples_uv, EMG_UV, atol=0.02)


def table(header="time_s,EMG 1 [uV],EMG 2 [uV],EMG 3 [uV]", step=0.0005, scale=1):
    times = [np.arange(2000) * step] if step else []
    rows = [",".join(f"{value:.5f}" for value in row) for row in np.column_stack([*times, EMG_UV * scale])]
    return "\n".join([header, *rows]) + "\n"


def saved(tmp_path, content, name="emg.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


AS_PEOPLE_SAVE_IT = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "upper case": str.upper,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "title": lambda text: "Visit 3, left leg\n\n" + text,
    "numpy's header": lambda text: "# Visit 3\n# " + text,
    "first column last": lambda text: "\n".join(
        ",".join(row.split(",", 1)[::-1]) for row in text.splitlines()
    ),
    "code page": lambda text: text.replace("uV", "µV").encode("cp1252"),
    "quoted": lambda text: "\n".join('"' + row.replace(",", '","') + '"' for row in text.splitlines()),
}


@pytest.mark.parametrize("form", AS_PEOPLE_SAVE_IT)
def test_tables_give_the_same_however_they_were_saved(tmp_path, form):
    path = saved(tmp_path, AS_PEOPLE_SAVE_IT[form](table()))
    saved(tmp_path, AS_PEOPLE_SAVE_IT[form](CUES), "emg.cues.csv")
    assert_holds_the_emg(path)
    assert read(path)[2] == [Cue(0, 0.4, "rest"), Cue(0.5, 0.5, "dorsiflexion", 0.4)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Time (ms),a (mV),b (mV),c (mV)", step=0.5, scale=1e-3), {}),
        (table("time,a,b,c\ns,uV,uV,uV"), {}),
        (table("sample,a,b,c", step=1), {"rate_hz": 2000, "unit": "µV"}),
        (table("", step=0, scale=1e-3), {"rate_hz": 2000, "unit": "mV"}),
        (table("1,2,3", step=0), {"rate_hz": 2000, "unit": "uV"}),
    ],
    ids=["milliseconds", "row of units", "counter", "no header", "numbered header"],
)
def test_unit_and_rate_come_from_the_table_or_an_option(tmp_path, text, options):
    assert_holds_the_emg(saved(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("time_s,a,b,c"), {}, "--unit"),
        (table("a,b,c", step=0), {"unit": "uV"}, "--rate"),
        (table(), {"unit": "mV"}, "is in uV, but --unit says mV"),
        (table(), {"rate_hz": 1000}, "2000 Hz, but --rate says 1000"),
        (table(step=0.002), {}, "500 Hz, too slowly"),
        (table("time,a,b,c", step=0.5), {"unit": "uV"}, "time_s or time_ms"),
        (table("x,a,b,c"), {"unit": "uV", "rate_hz": 2000}, "only rises"),
        (table().replace("0.99950,", "1.50000,"), {}, "line 2001: the samples are not evenly"),
        (table() + "1.0,1,oops,3\n", {}, "line 2002: 'oops' is not a number"),
        (table() + "1.0,1\n", {}, "line 2002 has no number in column 3"),
        (table() + '1.0,"1,234",2,3\n', {}, "decimal or a thousands mark"),
        (table().replace("0.00000,", "#DIV/0!,", 1), {}, "line 2: '#DIV/0!' is not a number"),
        (table().replace(".", ","), {}, "more cells than the header"),
        (table("time_s,a,b,c"), {"unit": "V"}, "Check its unit"),
        ("", {}, "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_nothing_about_a_table_is_guessed(tmp_path, text, options, message):
    with pytest.raises(FootliftError, match=message):
        read(saved(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0.5,jump", "line 2 has the unknown annotation 'jump'"),
        ("500,400,rest", "outside the recording"),
        ("0,0.6,rest\n0.5,0.2,eversion", "overlap"),
        ("", "lists no cues"),
    ],
)
def test_bad_cues_are_named(tmp_path, rows, message):
    cues = saved(tmp_path, "start_s,duration_s,movement\n" + rows, "cues.csv")
    with pytest.raises(FootliftError, match=message):
        read(saved(tmp_path, table()), cues=cues)


def test_cues_may_give_an_end_and_a_level(tmp_path):
    cues = saved(tmp_path, "Label,Onset,End (s),Level\neversion,0.25,0.75,60%\n", "cues.csv")
    assert read(saved(tmp_path, table()), cues=cues)[2] == [Cue(0.25, 0.5, "eversion", 0.6)]


def test_a_matlab_export_gives_only_its_emg(tmp_path):
    data = np.empty((1, 1), object)
    data[0, 0] = np.column_stack([EMG_UV / 1e6 - 0.25, np.ones((2000, 2))])
    names = [*(f"Shin - AUX 3 - HD20MM1602 ({n})[V]" for n in (1, 2, 3)), "AUX Force[V]", "Source[a.u]"]
    variables = {"Data": data, "Description": np.array(names, object), "SamplingFrequency": 2000}
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    np.testing.assert_allclose(read(tmp_path / "a.mat")[0], EMG_UV - EMG_UV.mean(axis=0), atol=0.02)
    with pytest.raises(FootliftError, match="damaged or truncated"):
        read(saved(tmp_path, (tmp_path / "a.mat").read_bytes()[:3000], "cut.mat"))


def otb_plus(tmp_path, device):
    channels = "".join(f'<Channel ID="HD20MM1602" Index="{index}"/>' for index in range(3))
    description = f"""<Device Name="{device}" DeviceTotalChannels="4" SampleFrequency="2000" ad_bits="16">
        <Channels><Adapter ID="AdapterControl" ChannelStartIndex="0"><Channel ID="Ramp" Index="0"/></Adapter>
        <Adapter ID="AD32" ChannelStartIndex="1">{channels}</Adapter></Channels></Device>"""
    counts = np.column_stack([np.arange(2000), EMG_UV.round()]).astype("<i2")
    with tarfile.open(tmp_path / "a.otb+", "w") as archive:
        for name, content in {"../1.xml": description.encode(), "../1.sig": counts.tobytes()}.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return tmp_path / "a.otb+"


@pytest.mark.parametrize(("device", "uv_per_count"), [("MUOVI", 0.2861), ("QUATTROCENTO;1", 0.50863)])
def test_otb_plus_counts_take_the_makers_scale(tmp_path, device, uv_per_count):
    np.testing.assert_allclose(read(otb_plus(tmp_path, device))[0], EMG_UV.round() * uv_per_count, atol=0.02)


def test_an_unknown_device_is_not_given_a_scale(tmp_path):
    with pytest.raises(FootliftError, match="'NOVECENTO', whose scale"):
        read(otb_plus(tmp_path, "Novecento"))


def test_what_would_unpack_past_the_limit_is_refused_unread(tmp_path):
    member = tarfile.TarInfo("1.sig")
    member.size = 3_000_000_000
    packed = zlib.compress(struct.pack("<II", 14, 3_000_000_000))
    matlab = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    for name, content in {"a.otb+": member.tobuf(), "a.mat": matlab}.items():
        with pytest.raises(FootliftError, match="limit of 1 GB"):
            read(saved(tmp_path, content, name))


def test_an_edf_without_a_unit_takes_the_option(tmp_path):
    edfio.Edf([edfio.EdfSignal(channel / 1000, 2000) for channel in EMG_UV.T]).write(tmp_path / "a.edf")
    assert_holds_the_emg(tmp_path / "a.edf", unit="mV")
    with pytest.raises(FootliftError, match="Give --unit"):
        read(tmp_path / "a.edf")


def test_a_dc_amplifiers_offset_does_not_clip(tmp_path):
    signals = [edfio.BdfSignal(channel + 40_000, 2000, physical_dimension="uV") for channel in EMG_UV.T]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(0, 1, "rest")]).write(tmp_path / "a.bdf")
    samples_uv, _, cues = read(tmp_path / "a.bdf")
    np.testing.assert_allclose(samples_uv, EMG_UV - EMG_UV.mean(axis=0), atol=0.02)
    assert cues == [Cue(0, 1, "rest")]


@pytest.mark.parametrize("rate_hz", [1000, 2048, 1925.926])
def test_an_import_opens_in_another_reader(tmp_path, rate_hz):
    source = saved(tmp_path, table("a,b,c", step=0))
    cues = saved(tmp_path, "start,end,cue\n0.1,0.9,inversion", "cues.csv")
    import_file(source, tmp_path / "a.edf", channels="2-3", rate=rate_hz, unit="uV", cues=cues)
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as reader:
        assert reader.getSignalLabels() == ["EMG 1", "EMG 2"]
        assert reader.getSampleFrequency(0) == pytest.approx(rate_hz)
        np.testing.assert_allclose(reader.readSignal(1)[:2000], EMG_UV[:, 2], atol=0.02)
        assert [column.tolist() for column in reader.readAnnotations()] == [[0.1], [0.8], ["inversion"]]


def test_errors_name_the_users_file_and_leave_nothing(tmp_path):
    source = saved(tmp_path, table())
    with pytest.raises(FootliftError, match=f"^{source} has 3 EMG channels"):
        import_file(source, tmp_path / "a.edf", channels="4")
    assert list(tmp_path.iterdir()) == [source]


def test_train_takes_a_table_with_cues(tmp_path):
    samples = np.random.default_rng(0).normal(0, 1, (8000, 2)) * np.repeat([5, 50], 4000)[:, None]
    np.savetxt(tmp_path / "emg.csv", samples, delimiter=";")
    cues = saved(tmp_path, "start_s,duration_s,movement\n0,4,rest\n4,4,inversion", "cues.csv")
    train([tmp_path / "emg.csv"], "lda", tmp_path / "a.onnx", rate=1000, unit="uV", cues=cues)
    info = load_model(tmp_path / "a.onnx").info
    assert (info.accuracy, info.sources[0].name) == ({"rest": 1, "inversion": 1}, "emg.csv")


def cued_table(folder, labels, name="emg"):
    samples = np.random.default_rng(0).normal(0, 1, (8000, 2)) * np.repeat([5, 50], 4000)[:, None]
    np.savetxt(
        folder / f"{name}.csv", samples, delimiter=";", header=";".join(labels), comments="", encoding="utf-8"
    )
    saved(folder, "start_s,duration_s,movement\n0,4,rest\n4,4,inversion", f"{name}.cues.csv")
    return folder / f"{name}.csv"


@pytest.mark.parametrize(
    ("labels", "side", "imported"),
    [
        (("Schienbein-Muskel außen", "Wadenmuskel 100%"), "", False),
        (("Передняя большеберцовая мышца", "Икроножная мышца"), "", True),
        (("Tibialis anterior", "Gastrocnemius"), "R ", True),
        (("Gastrocnemius", "Gastrocnemius lateralis"), "", False),
    ],
)
def test_a_model_of_a_table_refuses_a_stream_whose_channels_have_changed_places(
    tmp_path, labels, side, imported
):
    source = cued_table(tmp_path, labels)
    if imported:
        import_file(source, source := tmp_path / "imported.edf", rate=1000, unit="uV")
    train([source], "lda", tmp_path / "m.onnx", rate=1000, unit="uV")
    model, streamed = load_model(tmp_path / "m.onnx"), tuple(side + each for each in labels)
    assert model.other_layout(Layout("amplifier", 1000, streamed, ring=False)) is None
    assert labels[1] in model.other_layout(Layout("amplifier", 1000, streamed[::-1], ring=False))


@pytest.mark.parametrize("swapped", [("GM", "TA"), ("emg_gm", "emg_ta"), ("GM_uV", "TA_uV")])
def test_tables_whose_columns_have_changed_places_are_not_trained_on_together(tmp_path, swapped):
    tables = [cued_table(tmp_path, ("TA", "GM"), "a"), cued_table(tmp_path, swapped, "b")]
    with pytest.raises(FootliftError, match="from different channels"):
        train(tables, "lda", tmp_path / "m.onnx", rate=1000, unit="uV")


def test_real_otbiolab_exports(real_data):
    samples_uv, rate_hz, _ = read(real_data / "otb/grid64-2048hz.mat")
    assert (samples_uv.shape, rate_hz) == ((66560, 64), 2048)
    assert samples_uv[0, :2] == pytest.approx([10.1725, 5.0863], abs=0.03)
    with pytest.raises(FootliftError, match="500 Hz, too slowly"):
        read(real_data / "otb/bracelet32-500hz.mat")
