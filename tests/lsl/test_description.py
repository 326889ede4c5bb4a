import pytest

from footlift.errors import FootliftError
from footlift.lsl.description import describe_stream
from footlift.settings.config import Lsl, load_config
from tests.support.streamed import xml_of

MANY = [f"EMG {number}" for number in range(1, 65)]


def taken(xml, **keys):
    selection, layout = describe_stream(xml, Lsl("Amp", **keys))
    return selection.indices, set(selection.uv_per_unit), layout.labels


@pytest.mark.parametrize(
    ("unit", "uv"),
    [("microvolts", 1), ("uV", 1), ("µV", 1), ("Millivolts", 1e3), ("mV", 1e3), ("volts", 1e6), ("-6", 1)],
)
def test_any_usual_unit(unit, uv):
    assert taken(xml_of(["TA", "GM"], unit)) == ([0, 1], {uv}, ("TA", "GM"))


def test_channels_are_chosen_by_the_rule_of_files():
    labels, kinds = ["Counter", "TA", "ACC X", "GM", "Chest"], ["", "EMG", "", "EMG", "ECG"]
    xml = xml_of(labels, ["", "mV", "g", "mV", "mV"], kind=kinds)
    assert taken(xml) == ([1, 3], {1e3}, ("TA", "GM"))
    assert taken(xml, columns="gm,ta")[2] == ("GM", "TA")
    assert taken(xml, channels="2")[2] == ("GM",)


def test_keys_supply_what_a_stream_leaves_out():
    bare = xml_of([], rate_hz=0, count=2)
    assert taken(bare, unit="uV", rate_hz=1000) == ([0, 1], {1}, ("Ch 1", "Ch 2"))
    assert taken(xml_of(MANY), channels="33-64")[0] == list(range(32, 64))


def test_labels_that_are_the_same_are_numbered():
    assert taken(xml_of(["EMG"] * 3), channels="1,3")[2] == ("EMG 1", "EMG 3")


def test_a_label_stays_short_plain_text():
    assert taken(xml_of(["<b>TA</b>\n\u202e" + "x" * 500]))[2] == ("<b>TA</b>" + "x" * 37,)


@pytest.mark.parametrize(
    ("xml", "keys", "words"),
    [
        (xml_of(["TA"], ""), {}, "does not state the unit.*lsl.unit"),
        (xml_of(["TA"], "0"), {}, "does not state the unit.*lsl.unit"),
        (xml_of(["TA"]), {"unit": "uV"}, "is in mV, but lsl.unit says uV"),
        (xml_of(["TA"], rate_hz=500), {}, "500 Hz.*lsl.stream"),
        (xml_of(["TA"], rate_hz=0), {}, "irregular.*lsl.rate_hz"),
        (xml_of(["TA"], rate_hz="nan"), {}, "limit is 50000"),
        (xml_of(["TA"]), {"rate_hz": 1000}, "2000 Hz, but lsl.rate_hz says 1000"),
        (xml_of(MANY), {}, "64 EMG channels.*lsl.channels"),
        (xml_of(["C3"], kind="EEG"), {}, "no EMG.*lsl.columns"),
        (xml_of(["TA"]), {"columns": "GM"}, "no signal named 'GM'. Give lsl.columns"),
        (xml_of(["TA"], form="string"), {}, "text, not signal"),
        (xml_of(["TA"], count=2), {}, "2 channels, and describes 1"),
        (xml_of([], count=10**9), {}, "limit is 512"),
        (xml_of(["TA", "GM"]), {"ring": True}, "too few channels for a ring"),
        ("<info>", {}, "cannot be read"),
    ],
    ids=lambda each: each[:24] if isinstance(each, str) and each[0] != "<" else "",
)
def test_a_refusal_names_the_cause_and_the_key(xml, keys, words):
    with pytest.raises(FootliftError, match=f"The stream Amp .*{words}") as raised:
        taken(xml, **keys)
    assert "--" not in str(raised.value)


def test_the_flag_replaces_the_stream_and_host_alone():
    assert Lsl("Old", "old", unit="mV").naming("a@b@lab-pc") == Lsl("a@b", "lab-pc", unit="mV")
    assert Lsl("Old", "old").naming("New") == Lsl("New")


@pytest.mark.parametrize("flag", ["", "@host", "EMG@", "EMG@a,b", "EMG@a}\n[multicast]", "EMG@host\n"])
def test_nothing_but_one_host_reaches_the_configuration(flag):
    with pytest.raises(FootliftError, match="--lsl cannot be"):
        Lsl().naming(flag)


def test_a_host_without_a_stream_is_refused(tmp_path):
    (path := tmp_path / "unit.toml").write_text('[lsl]\nhost = "lab-pc"')
    with pytest.raises(FootliftError, match=r"line 2: lsl\.host"):
        load_config(path)
