from datetime import datetime

import pytest

from footlift.clock import Stamp
from footlift.store.patients.dose import Day, larger, today

HOUR_S = 3600


def at(hour, uptime_s=100):
    return Stamp("boot", uptime_s, datetime(2030, 1, 15, hour).timestamp(), False)


@pytest.mark.parametrize(("hour", "lasts_h"), [(0, 24), (9, 15), (15, 9), (16, 8), (23, 8)])
def test_a_day_lasts_until_midnight_and_8_hours_at_least(hour, lasts_h):
    assert today(None, at(hour)) == Day(at(hour), lasts_h * HOUR_S, {})


def test_a_clock_that_was_never_set_has_days_too():
    now = Stamp("boot", 100, datetime(1970, 1, 1, 1).timestamp(), False)
    assert today(None, now).lasts_s == 23 * HOUR_S


@pytest.mark.parametrize(("uptime_s", "over"), [(1099.9, False), (1100.0, True), (9000.0, True)])
def test_it_goes_on_until_its_time_has_passed_whatever_the_date(uptime_s, over):
    day, now = Day(at(9), 1000.0, {"eversion": 5}), at(10, uptime_s)
    assert day.is_over(now) == over
    assert today(day, now) == (Day(now, 14 * HOUR_S, {}) if over else day)


def test_each_movement_has_its_own_sum_to_the_microsecond():
    empty = today(None, at(9))
    day = empty.adding("eversion", 2).adding("inversion", 1 / 35).adding("eversion", 3)
    assert (day.stimulated_s, empty.stimulated_s) == ({"eversion": 5, "inversion": 0.028571}, {})


def test_of_several_days_each_muscles_largest_dose_runs_until_the_last_of_them_ends():
    over = Day(at(9, 0), 500.0, {"eversion": 99})
    longest = Day(at(9, 100), 1000.0, {"eversion": 5, "inversion": 0.5})
    ends_last = Day(at(9, 600), 810.0, {"eversion": 3})
    youngest = Day(at(9, 990), 200.0, {"eversion": 1})
    found = larger([None, over, longest, ends_last, youngest], at(9, 1000))
    assert found == Day(at(9, 600), 810.0, {"eversion": 5, "inversion": 0.5})


def test_if_none_of_them_runs_the_first_stays():
    over = Day(at(9, 0), 500.0, {"eversion": 99})
    assert [larger(days, at(9, 1000)) for days in ([over, None], [None, over])] == [over, None]


def test_a_day_cannot_be_altered():
    with pytest.raises(AttributeError):
        today(None, at(9)).lasts_s = 0
