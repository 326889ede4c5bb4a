"""When a pulse may come, and for how long: the oracle's other half. It too imports nothing of footlift."""

import math
from collections import Counter

LEASE_S = 0.1
LONGEST_PRESS_S = 15
REST_FRAMES = 56  # Half a second.


class Timing:
    def __init__(self):
        self.last_pulse_s = self.train_began_s = self.fresh_s = self.held_s = -math.inf
        self.effort_began_s = self.press_began_s = None
        self.rest_frames = 0

    def frame(self, now_s, fresh):
        self.fresh_s = now_s if fresh else self.fresh_s

    def rested(self):
        self.rest_frames += 1
        if self.rest_frames >= REST_FRAMES:  # Not all in a row, so the unit may be stricter.
            self.effort_began_s = None

    def held(self, now_s):
        self.held_s, self.press_began_s = now_s, self.press_began_s or now_s

    def released(self):
        self.held_s, self.press_began_s = -math.inf, None

    def pulsed(self, at_s):
        """The time since the last pulse."""
        gap_s, self.last_pulse_s = at_s - self.last_pulse_s, at_s
        self.train_began_s = at_s if gap_s > 0.12 else self.train_began_s
        assert gap_s >= 0.02 - 1e-9, f"two pulses came {gap_s} s apart"
        assert at_s - self.train_began_s <= 5, "a train went on for over 5 s"
        return gap_s

    def pulsed_by_effort(self, at_s, max_effort_s):
        if self.effort_began_s is None:
            self.effort_began_s, self.rest_frames = at_s, 0
        assert at_s - self.fresh_s <= LEASE_S, "a pulse came with no fresh frame"
        assert at_s - self.effort_began_s <= max_effort_s + LEASE_S, "one effort was stimulated for too long"

    def pulsed_by_button(self, at_s):
        assert at_s - self.held_s <= LEASE_S, "a pulse came while the button was not held"
        self.check_press_has_an_end(at_s)

    def check_press_has_an_end(self, at_s):
        assert at_s - self.press_began_s <= LONGEST_PRESS_S + LEASE_S, "one press gave pulses for too long"


class Doses:
    """The least that each real leg has had today. A leg with no name may be either."""

    def __init__(self):
        self.given_s = Counter()

    def of(self, leg, muscle):
        return max(self.given_s[key] for key in _either(leg, muscle))

    def add(self, leg, muscle, duration_s):
        self.given_s.update(dict.fromkeys(_either(leg, muscle), duration_s))

    def forgive(self, duration_s):
        self.given_s -= Counter(dict.fromkeys(self.given_s, duration_s))

    def pulsed(self, leg, muscle, chosen):
        self.check_daily_limit(leg, muscle, chosen["daily_limit_min"])
        self.add(leg, muscle, math.floor(1000 / chosen["frequency_hz"]) / 1000)

    def check_daily_limit(self, leg, muscle, limit_min):
        assert self.of(leg, muscle) < 60 * limit_min, f"{leg} {muscle} got a pulse past its daily limit"

    def check_none_is_lost(self, leg, muscle, shown_s):
        given_s = self.of(leg, muscle)
        assert shown_s >= given_s - 1e-6, f"{leg} {muscle} may have had {given_s} s, and {shown_s} s is shown"


def _either(leg, muscle):
    patient, side = leg
    return [(patient, each, muscle) for each in (("left", "right") if side == "unset" else (side,))]
