"""What `control` knows of the foot. An alignment holds for one sensor, on one leg of one patient."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from footlift.clock import Clock
from footlift.control.visit.visit import Visit
from footlift.errors import FootliftError
from footlift.foot.alignment import SILENT_AFTER_S, Alignment, Gesture, Stillness
from footlift.foot.gravity import apart_deg, up_of_quaternion
from footlift.foot.lifts import Muscle, Recruitment
from footlift.foot.response import Position, Pulses, Response, along_deg
from footlift.foot.tilt import Tilt, Vector
from footlift.movements import MOVEMENTS, REST
from footlift.protocol.events import FootStatus
from footlift.texts import Message, _

ALIGNS_WITHIN_S = 30.0
SURVIVES_ABSENCE_S = 60.0  # Any longer, and the sensor may have been strapped on anew.
RESTRAPS_IN_S = 10.0
SLIPPED_FOR_S = 3.0
SLIPPED_AT_REST_DEG = 12.0
SLIPPED_SIDEWAYS_DEG = 40.0  # No ankle stays there.
OWN_AFTER_S = 1.5  # Since the last pulse.
UNKNOWN: Position = (math.nan, math.nan)
_IN_IS_LEFT = {"right": 1.0, "left": -1.0}

NO_SENSOR = _("The foot's sensor sends nothing new. Switch it off and on.")
NOT_ALIGNED = _("The foot's sensor is not aligned. Align it first.")
LOST = _("The foot's sensor is lost, so the foot is not watched.")
UNWATCHED = _("The sensor is not aligned, so the foot is not watched.")
SLIPPED = _("The foot's sensor or the leg has moved. Align it again.")
GAVE_UP = _("The foot was not seen to rest, lift by 10° and come down. Align it again.")


@dataclass(frozen=True)
class Aligned:
    alignment: Alignment
    holds_for: tuple[str, int]  # The sensor, and the visit's selection.
    neutral_deg: float | None = None  # How far above its rest the ankle is at neutral.
    response: Response = field(default_factory=Response)
    own_deg: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # The most, by movement.
    muscles: dict[tuple[object, ...], Muscle] = field(default_factory=lambda: defaultdict(Muscle))


class Foot:
    def __init__(self, visit: Visit, clock: Clock) -> None:
        self._visit, self._clock = visit, clock
        self._tilt = Tilt("", -math.inf, (0, 0, 1))
        self._aligned: Aligned | None = None
        self._gesture: tuple[Gesture, int, float] | None = None  # For which selection, and until when.
        self._problem: tuple[Message, int] | None = None  # Likewise.
        self._astray = Stillness(SLIPPED_FOR_S)
        self._pulsed_s = -math.inf
        self._live = self._relaxed = False
        self._muscle = Muscle()

    @property
    def aligned(self) -> Aligned | None:
        holds = self._aligned and self._aligned.holds_for == (self._tilt.sensor, self._visit.selection)
        return self._aligned if holds else None

    @property
    def alignment(self) -> Alignment | None:
        return self.aligned.alignment if self.aligned else None

    @property
    def is_heard(self) -> bool:
        return self._clock.now_s() - self._tilt.at_s < SILENT_AFTER_S

    @property
    def position(self) -> Position:
        """In and out are not known until the leg is."""
        if not (self.aligned and self.is_heard):
            return UNKNOWN
        up_deg, left_deg = self.aligned.alignment.angles_deg(self._tilt.up)
        return _IN_IS_LEFT.get(self._visit.settings.side, math.nan) * left_deg, up_deg

    @property
    def against(self) -> str | None:
        return self.aligned.response.against if self.aligned else None

    @property
    def too_far(self) -> str | None:
        return self.aligned.response.too_far if self.aligned else None

    @property
    def warning(self) -> Message | None:
        if self.aligned:
            return self._muscle.warning if self.is_heard else LOST
        if self._problem and self._problem[1] == self._visit.selection:
            return self._problem[0]
        return UNWATCHED if self._live and self.is_heard else None

    def status(self) -> FootStatus | None:
        """None on a unit that has neither heard a sensor nor been asked to align one."""
        step, aligned = self._gesture[0].step if self._gesture else None, self.aligned
        neutral_deg, passive_deg = aligned.neutral_deg if aligned else None, self._visit.patient.passive_deg
        found = FootStatus(self.is_heard, bool(aligned), step, neutral_deg, passive_deg)
        return found if self._tilt.sensor or step else None

    def begin_aligning(self) -> None:
        if self._visit.patient_id is None:
            raise FootliftError(_("No patient is selected. Choose one first."))
        self._aligned = self._problem = None
        self._gesture = Gesture(), self._visit.selection, self._clock.now_s() + ALIGNS_WITHIN_S

    def set_neutral(self, resting_deg: float | None) -> None:
        """With no resting angle, the foot is being held at neutral now."""
        if not self.aligned or math.isnan(up_deg := self.position[1]):
            raise FootliftError(NOT_ALIGNED)
        neutral_deg = round(up_deg if resting_deg is None else -resting_deg, 1)
        self._aligned = replace(self.aligned, neutral_deg=neutral_deg)

    def output_off(self) -> None:
        if self.aligned:
            self.aligned.response.begin_afresh()

    def tilted(self, tilt: Tilt, cued_to_rest: bool) -> None:
        before, self._tilt = self._tilt, tilt
        if self.aligned and self._has_slipped(self.aligned.alignment, before, cued_to_rest):
            self._aligned, self._problem = None, (SLIPPED, self._visit.selection)
        if self._gesture and (found := self._gesture[0].add(tilt)):
            self._aligned, self._gesture = Aligned(found, (tilt.sensor, self._gesture[1])), None
            self._muscle = Muscle()

    def follow(
        self, pulses: Pulses | None, decoded: str | None, comfort: Recruitment | None, live: bool
    ) -> None:
        """Called at each tick. No gesture is taken while pulses could make it."""
        now_s, settings = self._clock.now_s(), self._visit.settings
        self._live, self._relaxed = live, decoded == REST
        if self._gesture and (live or self._gesture[1] != self._visit.selection or now_s > self._gesture[2]):
            self._problem, self._gesture = (GAVE_UP if self.is_heard else NO_SENSOR, self._gesture[1]), None
        if not (aligned := self.aligned):
            return
        position, self._pulsed_s = self.position, now_s if pulses else self._pulsed_s
        if decoded in MOVEMENTS and now_s - self._pulsed_s > OWN_AFTER_S:
            own_deg = along_deg(position, decoded) - along_deg(aligned.response.rest, decoded)
            aligned.own_deg[decoded] = max(aligned.own_deg[decoded], own_deg)  # NaN is never the greater.
        lift = aligned.response.follow(now_s, position, pulses, decoded, self._visit.patient.passive_deg)
        if lift and comfort:
            comfort.add(lift)
        elif lift:
            self._muscle = aligned.muscles[
                lift.movement, settings.mode, settings.frequency_hz, settings.burst_s
            ]
            self._muscle.add(lift, settings.of(lift.movement).max_ma, aligned.own_deg[lift.movement])

    def _has_slipped(self, alignment: Alignment, before: Tilt, cued_to_rest: bool) -> bool:
        """The foot has lain still where it should not be, or is there after the sensor's absence.

        While the output is off and nothing is cued, it may be in the therapist's hand.
        """
        tilt, absent_s = self._tilt, self._tilt.at_s - before.at_s
        if absent_s > SURVIVES_ABSENCE_S:
            return True
        if tilt.at_s - self._pulsed_s <= OWN_AFTER_S:  # Pulses may have put it there.
            return False
        away = apart_deg(alignment.rest, tilt.up) > SLIPPED_AT_REST_DEG
        if away and absent_s > RESTRAPS_IN_S:
            return True
        should_rest = cued_to_rest or (self._live and self._relaxed)
        sideways = abs(alignment.angles_deg(tilt.up)[1]) > SLIPPED_SIDEWAYS_DEG
        return ((away and should_rest) or sideways) and bool(self._astray.add(tilt))


class Shin:
    """How far the shin has tilted since the last cued rest, by the probe's own quaternion."""

    def __init__(self) -> None:
        self._rest: Vector | None = None

    def tilt_deg(self, quaternion: tuple[int, ...], cued_to_rest: bool) -> float:
        if not any(quaternion):
            return math.nan
        up = up_of_quaternion(*quaternion)
        self._rest = up if cued_to_rest or self._rest is None else self._rest
        return apart_deg(self._rest, up)
