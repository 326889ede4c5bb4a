import pytest
from msgspec.structs import replace

from footlift.screen.language import worded
from footlift.settings.config import UnitConfig, Wiring
from footlift.settings.patient import Settings, flatten
from footlift.store.patients.strength import (
    Conditions,
    Equipment,
    Provenance,
    in_words,
    not_measured,
    risen,
    stronger,
    weakest,
    why_unmeasured,
)
from tests.support.bench import DEVICES, devices_of
from tests.support.fakes import read_back

FELT = Conditions("right", 2, 25.0, 300, "DS8R")
SETTINGS = flatten(Settings()) | {
    "intensity": 0.5,
    "eversion.max_ma": 20,
    "eversion.min_ma": 5,
    "eversion.sensitivity": 0.5,
}
LAST = Equipment(300, "DS8R").strength(SETTINGS, ["eversion"])
# For each key, a value that is stronger and one that is not.
WAYS = {
    "intensity": (0.55, 0.45), "frequency_hz": (30, 20), "pulse_width_us": (301, 299),
    "mode": ("hold", "bursts"), "burst_s": (1.3, 1.1), "wait_s": (0.4, 0.6), "onset_pulses": (2, 4),
    "dwell_s": (0, 0.2), "max_effort_s": (35, 25), "daily_limit_min": (21, 19),
    "side": ("left", "unset"), "stimulator": ("p24", "DS8R"),
    "eversion.max_ma": (21, 19), "eversion.min_ma": (6, 0), "eversion.threshold": (0.4, 0.6),
    "eversion.sensitivity": (0.4, 0.6), "eversion.channel": (3, 4),
    "hold_top_s": (99, 0), "repetitions": (99, 0), "programme.sets": (99, 0), "programme.work_s": (99, 0),
    "programme.repetitions": (99, 0), "programme.effort": (1, 0), "programme.rest_s": (0, 999),
    "programme.pause_s": (0, 999),
}  # fmt: skip


@pytest.mark.parametrize(
    ("now", "why"),
    [
        ({"side": read_back("right"), "stimulator": read_back("DS8R")}, None),
        ({"frequency_hz": 24.9, "pulse_width_us": 299}, None),
        ({"frequency_hz": 25.1}, "felt at 25 Hz"),
        ({"pulse_width_us": 301, "frequency_hz": 10}, "felt at 300 µs"),
        *(({"channel": channel}, "felt on channel 2") for channel in (1, 3)),
        *(({"side": side}, "felt on the other leg") for side in ("left", "unset")),
        *(({"stimulator": name}, "felt with another stimulator") for name in ("A", "p24")),
    ],
)
def test_a_measurement_covers_only_the_same_place_at_no_higher_rate_or_width(now, why):
    assert why_unmeasured(Provenance.now("measured", FELT), replace(FELT, **now)) == why


def test_one_with_no_leg_covers_no_named_leg():
    assert replace(FELT, side=read_back("unset")).shortfall(FELT) == "felt with no leg chosen"


@pytest.mark.parametrize(
    ("how", "why"),
    [
        (None, "set by an earlier release"),
        ("measured", "set by an earlier release"),
        ("moved", "older than a move of the electrodes"),
        ("outdated", "older than a change that was not saved"),
        ("typed", "typed on 2030-01-02"),
        ("restored", "restored on 2030-01-02"),
    ],
)
def test_without_conditions_nothing_is_measured(how, why):
    assert why_unmeasured(how and Provenance(read_back(how), "2030-01-02T10:00:00"), FELT) == why


@pytest.mark.parametrize(
    ("evidence", "field"),
    [(FELT, "side"), (Equipment(300, "ds8r"), "stimulator"), (Provenance.now("typed"), "how")],
)
def test_evidence_cannot_be_altered(evidence, field):
    with pytest.raises(AttributeError):
        setattr(evidence, field, "measured")


def test_a_simulated_stimulator_is_another_one():
    config = UnitConfig(wiring=Wiring(pulse_width_us=200))
    real, simulated = (
        Equipment.of(config, DEVICES.stimulator, each).conditions(SETTINGS, "eversion.min_ma")
        for each in (False, True)
    )
    assert (real, simulated.stimulator) == (Conditions("unset", 4, 25, 200, "DS8R"), "simulated DS8R")


@pytest.mark.parametrize("key", WAYS)
def test_each_key_is_stronger_one_way_and_the_weakest_follows_it_only_the_other(key):
    more, less = (LAST | {key: read_back(each) if isinstance(each, str) else each} for each in WAYS[key])
    assert (LAST.keys(), stronger(more, LAST), stronger(less, LAST)) == (WAYS.keys(), [key], [])
    if key in ("side", "stimulator", "eversion.channel"):
        assert weakest(more, LAST) == {other: LAST[other] for other in LAST.keys() - {key}}
    else:
        assert weakest(more, LAST) == LAST
        assert (weakest(LAST, more), weakest(LAST, less), risen(more, LAST)) == (LAST, less, [key])


def test_what_the_last_arming_lacks_or_holds_in_another_form_is_stronger():
    assert stronger({"burst_s": 1, "wait_s": 1, "mode": "bursts"}, {"wait_s": "a", "mode": 1}) == [
        "burst_s",
        "wait_s",
        "mode",
    ]
    assert stronger({"stimulator": "a"}, {"stimulator": "b"}) == ["stimulator"]
    assert weakest(LAST, {}) == LAST


def test_settings_that_have_no_stronger_way_have_not_risen():
    assert risen(SETTINGS | {"ramp_hz": 9, "eversion.channel": 5}, SETTINGS) == []


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("eversion.max_ma", "Eversion comfort maximum: 21 mA, was 20 mA"),
        ("pulse_width_us", "Pulse width: 301 µs, was 300 µs"),
        ("stimulator", "Stimulator: p24, was DS8R"),
    ],
)
def test_a_change_in_words(key, words):
    now = {key: WAYS[key][0]}
    assert (in_words(key, now, LAST), in_words(key, now, {})) == (words, words.partition(", was")[0])


def test_a_device_with_an_identity_is_a_stimulator_of_its_own():
    config = UnitConfig(wiring=Wiring(stimulator="p24", stimulator_id="A123"))
    assert Equipment.of(config, devices_of(config).stimulator, simulated=False).stimulator == "P24 A123"


def test_a_dial_may_stand_at_the_lowest_maximum_that_is_set():
    dial = Equipment(300, "simulated DS8R, by the dial", by_dial=True)
    now = dial.strength(SETTINGS | {"inversion.max_ma": 12}, ["eversion"])
    assert in_words("dial_ma", now, dial.strength(flatten(Settings()), [])) == (
        "Dial: up to 12 mA, was up to 0 mA"
    )
    said = in_words("stimulator", now, {})
    assert (said, "simulierter DS8R" in worded(said, "de")) == (
        "Stimulator: simulated DS8R, by the dial",
        True,
    )


def test_a_doubt_in_words():
    assert not_measured("felt at 25 Hz") == "not measured: felt at 25 Hz"
