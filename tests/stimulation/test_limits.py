import math

import pytest
from msgspec.structs import replace

from footlift.stimulation.limits import History, Limits, OutsideLimits, check_lease
from footlift.stimulation.messages import Train

LIMITS = Limits(ceiling_ma=80, rise_ma=35, channels=4, electrode_area_cm2=25, pulse_width_s=300e-6)
TRAIN = Train(number=1, channel=2, current_ma=30, rise_ma=10, frequency_hz=20, pulse_count=10)
NOT_NUMBERS = (math.nan, math.inf, -math.inf)


def sweep(check, low, high, step=1e-6):
    """Both ends pass; just beyond them, and what is no number, is refused."""
    check(low)
    check(high)
    for value in (low - step, high + step, *NOT_NUMBERS):
        with pytest.raises(OutsideLimits):
            check(value)


@pytest.mark.parametrize(
    ("field", "low", "high"),
    [
        ("current_ma", 0, 40),
        ("rise_ma", 0, 35),
        ("fall_ma", 0, 30),
        ("frequency_hz", 10, 50),
        ("pulse_count", 1, 100),
    ],
)
def test_each_number_of_a_train_is_held_to_its_range(field, low, high):
    sweep(lambda value: LIMITS.check_train(replace(TRAIN, **{field: value}), {2: 40, 3: 70}), low, high)


def test_the_ceiling_holds_whatever_the_maximum_says():
    sweep(lambda value: LIMITS.check_train(replace(TRAIN, current_ma=value), {2: 500}), 0, 80)


def test_only_an_armed_channel_is_stimulated():
    with pytest.raises(OutsideLimits, match="channel 2 is not armed"):
        LIMITS.check_train(TRAIN, {1: 40})


def test_maxima_are_for_known_channels_and_under_the_ceiling():
    sweep(lambda value: LIMITS.check_maxima({1: 10, 2: value}), 0, 80)
    sweep(lambda value: LIMITS.check_maxima({value: 10}), 1, 4, step=1)


def test_current_density_is_held_to_2_ma_rms_per_cm2():
    # 90 mA of 2 x 300 µs at 35 Hz is 13.04 mA rms, and so needs 6.52 cm².
    small = Limits(100, 35, 4, 6.5211, 300e-6)
    assert small.densest_ma(35) == pytest.approx(90, abs=0.01)
    train = replace(TRAIN, frequency_hz=35)
    sweep(
        lambda value: small.check_train(replace(train, current_ma=value), {2: 100}), 0, small.densest_ma(35)
    )


def test_the_test_level_is_small():
    sweep(LIMITS.check_shown, 0, 20)
    sweep(Limits(8, 35, 4, 25, 300e-6).check_shown, 0, 8)


def test_limits_and_history_cannot_be_altered():
    for fixed, field in ((LIMITS, "ceiling_ma"), (History(), "last_pulse_s")):
        with pytest.raises(AttributeError):
            setattr(fixed, field, 500)


def test_a_lease_is_at_most_100_ms():
    sweep(lambda value: check_lease(7.0, value), 0, 7.1)


def test_a_new_train_cannot_beat_the_highest_rate():
    History().check_start(0.0)
    History().with_pulse(0.0, 10).check_start(0.02)
    with pytest.raises(OutsideLimits):
        History().with_pulse(3.0, 10).check_start(3.0199)


def pulses_every(gap_s, count):
    history = History()
    for number in range(count):
        history = history.with_pulse(number * gap_s, 16)
    return history


def test_trains_cannot_be_strung_into_more_than_5_s():
    history = pulses_every(1 / 16, 81)
    with pytest.raises(OutsideLimits, match="unbroken"):
        history.with_pulse(5.001, 16)
    with pytest.raises(OutsideLimits, match="unbroken"):
        pulses_every(1 / 16 + 0.099, 40)
    assert pulses_every(1 / 16 + 0.101, 40).unbroken_from_s > 5


def test_a_break_of_exactly_100_ms_counts():
    assert History(-1, 0, -4.99).with_pulse(0.1, 10).unbroken_from_s == 0.1


def test_a_refusal_names_the_quantity_and_its_range():
    with pytest.raises(OutsideLimits, match=r"^current_ma is 40\.123, outside 0 to 40$"):
        LIMITS.check_train(replace(TRAIN, current_ma=40.12345), {2: 40})


def test_a_current_is_rounded_down_only_where_there_is_a_step():
    plain, stepping = Limits(100, 35, 4, 25, 300e-6), Limits(100, 35, 4, 25, 300e-6, 0.5)
    assert plain.stepped(12.49) == 12.49
    currents_ma = 0.49, 12.49, 12.5, sum([0.1] * 10), 1 - 5e-10, 1 - 1e-10
    assert [stepping.stepped(each) for each in currents_ma] == [0, 12, 12.5, 1, 0.5, 1]
