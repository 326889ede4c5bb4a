"""What the foot does under the pulses. It can end stimulation, and never starts or raises it.

Angles here count towards the movement that is stimulated. A hold is one long burst.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from footlift.movements import END_POINTS, REST

AGAINST_DEG = 3.0
ABOVE_REST_DEG = 2.0  # Of what the person has lifted themselves, so much counts if a burst takes it away.
REBOUND_DEG = 1.5  # A foot that rises so far between two bursts did not fall because the effort eased.
OWN_LIFT_LASTS_S = 3.0  # Into a hold. After that the person may be tiring.
AGAINST_IN_HOLD_S = 1.0
AGAINST_BURSTS = 2
BEYOND_PASSIVE_DEG = 3.0
LAG_S = 0.15  # The foot goes on moving for so long after a burst.
RETURNED_SHARE = 0.25  # A foot that has come back this far by a burst's end was not pulled by that burst.
AT_REST_AFTER_S = 1.5  # Since the last pulse or effort.
REST_FOLLOWS_S = 1.0

Position = tuple[float, float]  # In and up, in degrees, like the cursor's axes. NaN is not known.


class Pulses(NamedTuple):
    movement: str
    current_ma: float
    holding: bool


class Lift(NamedTuple):
    """Of a burst, or of a second of a hold."""

    movement: str
    current_ma: float
    duration_s: float
    peak_deg: float  # From rest.


@dataclass
class _Burst:
    pulses: Pulses
    from_deg: float  # What is against the movement is counted from here.
    start_deg: float  # Or from here, with all of the person's own lift, where their effort is seen to go on.
    first_ma: float  # A hold shows that by keeping its current. Infinite just after other pulses.
    rebounded: bool  # A burst shows it by following one that dropped the foot, which then rose again.
    started_s: float
    began_s: float  # Or when its last `Lift` was given.
    pulsed_s: float
    lowest_deg: float = math.inf
    peak_deg: float = -math.inf
    against_since_s: float = math.inf
    against_s: float = 0.0  # In all.
    has_lifted: bool = False  # Then its lead is right, and a fall is the person turning the other way.
    was_against: bool = False
    was_seen: bool = False


def along_deg(position: Position, movement: str) -> float:
    x, y = END_POINTS[movement]
    return x * position[0] if x else y * position[1]


def _stayed_down(burst: _Burst, from_deg: float, now_deg: float) -> bool:
    return from_deg - now_deg >= max(AGAINST_DEG, (1 - RETURNED_SHARE) * (from_deg - burst.lowest_deg))


class Response:
    def __init__(self) -> None:
        self.rest: Position = (0.0, 0.0)  # Where the relaxed foot has lain of late.
        self._busy_s = self._followed_s = self._before_s = -math.inf
        self.begin_afresh()

    def begin_afresh(self) -> None:
        self.against: str | None = None  # These two are the movement that has gone wrong.
        self.too_far: str | None = None
        self._burst: _Burst | None = None
        self._last: _Burst | None = None
        self._wrong: dict[str, list[_Burst]] = {}  # By movement, the bursts running that went against it.

    def follow(
        self,
        now_s: float,
        position: Position,
        pulses: Pulses | None,
        decoded: str | None,
        passive_deg: Mapping[str, float],
    ) -> Lift | None:
        """Called at least every 20 ms. Gives each lift as it ends."""
        self._follow_rest(now_s, position, bool(pulses) or decoded not in (None, REST))
        burst, lift = self._burst, None
        if burst and self._is_over(burst, pulses, now_s):
            if burst.was_seen and not burst.was_against:
                self._wrong.pop(burst.pulses.movement, None)
            lift, burst, self._last = self._lift(burst), None, burst
        if pulses:
            burst = burst or self._begin(pulses, position, now_s)
            burst.pulses, burst.pulsed_s = pulses, now_s
            if pulses.holding and now_s - burst.began_s >= 1:
                lift, burst.began_s, burst.peak_deg = self._lift(burst), now_s, -math.inf
        self._burst = burst
        if burst and not math.isnan(now_deg := along_deg(position, movement := burst.pulses.movement)):
            self._judge(burst, now_deg, now_s)
            # The passive range counts from rest, and the foot may have been held up as it was aligned.
            lift_deg = now_deg - min(along_deg(self.rest, movement), 0)
            if lift_deg >= passive_deg.get(movement, math.inf) + BEYOND_PASSIVE_DEG:
                self.too_far = movement
        return lift

    def _is_over(self, burst: _Burst, pulses: Pulses | None, now_s: float) -> bool:
        if pulses is None:
            return now_s - burst.pulsed_s > LAG_S
        return burst.pulsed_s < self._before_s or pulses.movement != burst.pulses.movement

    def _begin(self, pulses: Pulses, position: Position, now_s: float) -> _Burst:
        """A foot that falls back towards its rest, or is on its way from the other side, is not against."""
        resting_deg, now_deg = (along_deg(each, pulses.movement) for each in (self.rest, position))
        wrong, last = self._wrong.get(pulses.movement), self._last
        from_deg = wrong[0].from_deg if wrong else min(resting_deg + ABOVE_REST_DEG, now_deg)
        if not last or now_s - last.pulsed_s > AT_REST_AFTER_S:
            return _Burst(
                pulses, from_deg, now_deg, pulses.current_ma or math.inf, False, now_s, now_s, now_s
            )
        rebounded = (
            last.pulses.movement == pulses.movement
            and not (pulses.holding or last.has_lifted)
            and last.lowest_deg <= min(last.start_deg - AGAINST_DEG, now_deg - REBOUND_DEG)
        )
        return _Burst(pulses, from_deg, now_deg, math.inf, rebounded, now_s, now_s, now_s)

    def _judge(self, burst: _Burst, now_deg: float, now_s: float) -> None:
        movement, holding = burst.pulses.movement, burst.pulses.holding
        burst.lowest_deg, burst.peak_deg = min(burst.lowest_deg, now_deg), max(burst.peak_deg, now_deg)
        if holding and now_s - burst.started_s < LAG_S:  # The person's own lift is still under way.
            burst.start_deg = burst.peak_deg
        burst.has_lifted |= now_deg >= max(burst.start_deg, burst.from_deg) + AGAINST_DEG
        from_deg = burst.from_deg
        if holding and now_s - burst.started_s < OWN_LIFT_LASTS_S:
            effort_share = min(burst.pulses.current_ma / burst.first_ma, 1) ** 2
            from_deg += effort_share * max(burst.start_deg - from_deg, 0)
        is_against = from_deg - now_deg >= AGAINST_DEG
        burst.against_since_s = min(burst.against_since_s, now_s) if is_against else math.inf
        burst.against_s += now_s - self._before_s if is_against else 0
        if holding and now_s - burst.against_since_s >= AGAINST_IN_HOLD_S:
            self.against = movement
        burst.was_seen |= now_s > burst.pulsed_s
        if now_s > burst.pulsed_s and not (burst.was_against or burst.has_lifted):
            # A hold fades out, so the foot is back by its end.
            mostly = holding and burst.against_s > (now_s - burst.started_s) / 2
            if mostly or _stayed_down(burst, burst.from_deg, now_deg):
                burst.was_against = True
                self._wrong.setdefault(movement, []).append(burst)
            second = burst.rebounded and _stayed_down(burst, burst.start_deg, now_deg)
            if second or len(self._wrong.get(movement, ())) >= AGAINST_BURSTS:
                self.against = movement

    def _lift(self, burst: _Burst) -> Lift | None:
        movement, peak_deg = (
            burst.pulses.movement,
            burst.peak_deg - along_deg(self.rest, burst.pulses.movement),
        )
        lasted_s = burst.pulsed_s - burst.began_s
        return (
            Lift(movement, burst.pulses.current_ma, lasted_s, peak_deg) if math.isfinite(peak_deg) else None
        )

    def _follow_rest(self, now_s: float, position: Position, busy: bool) -> None:
        self._before_s, self._followed_s = self._followed_s, now_s
        self._busy_s = now_s if busy else self._busy_s
        if now_s - self._busy_s > AT_REST_AFTER_S:
            share = min((now_s - self._before_s) / REST_FOLLOWS_S, 1)
            x, y = (
                old if math.isnan(new) else old + share * (new - old)
                for old, new in zip(self.rest, position, strict=True)
            )
            self.rest = x, y
