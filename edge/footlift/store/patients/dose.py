"""A day's stimulation of one leg. The day is timed, not dated, so a date that jumps does not end it."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

from msgspec import Struct
from msgspec.structs import replace

from footlift.clock import Stamp

SHORTEST_DAY_S = 8 * 3600  # With less, a visit across midnight or on a wrong date gets two doses.


class Day(Struct, frozen=True):
    began: Stamp  # With its first pulse.
    lasts_s: float
    stimulated_s: dict[str, float]  # By movement.

    def is_over(self, now: Stamp) -> bool:
        return now.seconds_since(self.began) >= self.lasts_s

    def adding(self, movement: str, duration_s: float) -> "Day":
        total_s = round(self.stimulated_s.get(movement, 0.0) + duration_s, 6)
        return replace(self, stimulated_s=self.stimulated_s | {movement: total_s})


def today(last: Day | None, now: Stamp) -> Day:
    """The last day if it still runs, or else an empty one that lasts until midnight."""
    if last and not last.is_over(now):
        return last
    midnight = datetime.combine(datetime.fromtimestamp(now.wall_s).date() + timedelta(days=1), time())
    return Day(now, max(midnight.timestamp() - now.wall_s, SHORTEST_DAY_S), {})


def larger(days: Sequence[Day | None], now: Stamp) -> Day | None:
    """Each muscle's largest dose, and not the sum, since one most often includes another."""
    running = [day for day in days if day and not day.is_over(now)]
    if not running:
        return days[0]
    movements = {movement for day in running for movement in day.stimulated_s}
    stimulated_s = {name: max(day.stimulated_s.get(name, 0.0) for day in running) for name in movements}
    ends_last = max(running, key=lambda day: day.lasts_s - now.seconds_since(day.began))
    return replace(ends_last, stimulated_s=stimulated_s)
