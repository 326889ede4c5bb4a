"""A muscle, by its lifts: where it first moves the foot, where it gains no more, and if it tires."""

from collections import defaultdict
from statistics import median

from footlift.foot.response import Lift
from footlift.texts import Message, _

MOVES_FROM_DEG = 1.0
SATURATED_OVER_MA = 6.0  # So much more current has added under MOVES_FROM_DEG.
CLEAR_LIFT_DEG = 5.0
OWN_AT_LEAST_DEG = 2.5  # What a person's own effort is allowed, even if none has been seen.
NOTHING_FOR_S = 3.0
TIRED_AT_SHARE, RESTED_AT_SHARE = 2 / 3, 0.8
TIRED_FOR_LIFTS = 3
SAME_CURRENT = 0.85
WHOLE_FROM_S = 0.25  # A shorter burst may have been cut short.

NOTHING_MOVES = _("The pulses hardly move the foot. Check the electrodes.")
TIRED = _("The lift has fallen by a third. The muscle is tired.")


class Recruitment:
    """Angle against current, in a comfort calibration."""

    def __init__(self) -> None:
        self._lifts_deg: dict[float, list[float]] = defaultdict(list)
        self.curve: tuple[tuple[float, float], ...] = ()  # By rising mA.

    def add(self, lift: Lift) -> None:
        if lift.duration_s >= WHOLE_FROM_S:
            self._lifts_deg[lift.current_ma].append(lift.peak_deg)
            self.curve = tuple((ma, round(median(each), 1)) for ma, each in sorted(self._lifts_deg.items()))

    @property
    def threshold_ma(self) -> float:
        """The first of the levels, two or more and up to the highest, that all moved the foot; or 0."""
        still_ma = max((ma for ma, deg in self.curve if deg < MOVES_FROM_DEG), default=0.0)
        moving = [ma for ma, _deg in self.curve if ma > still_ma]
        return moving[0] if len(moving) > 1 else 0.0

    @property
    def saturated_ma(self) -> float:
        """The level from which more current has brought no more lift; or 0."""
        top_ma, top_deg = (
            max(self.curve, default=(0.0, 0.0))[0],
            max((deg for _ma, deg in self.curve), default=0),
        )
        first_ma = next((ma for ma, deg in self.curve if deg > top_deg - MOVES_FROM_DEG), top_ma)
        return first_ma if top_deg >= CLEAR_LIFT_DEG and top_ma - first_ma >= SATURATED_OVER_MA else 0.0


class Muscle:
    """One muscle's lifts in exercise, under one timing of the pulses."""

    def __init__(self) -> None:
        self._best_deg: dict[int, float] = {}  # By mA. Two lifts running must reach it, as no spasm does.
        self._last: Lift | None = None
        self._idle_s = 0.0
        self._weak = 0

    @property
    def warning(self) -> Message | None:
        return (
            TIRED
            if self._weak >= TIRED_FOR_LIFTS
            else NOTHING_MOVES
            if self._idle_s >= NOTHING_FOR_S
            else None
        )

    def add(self, lift: Lift, max_ma: float, own_deg: float) -> None:
        """`own_deg` is the most that the person has moved the foot by themselves."""
        if lift.peak_deg >= max(own_deg, OWN_AT_LEAST_DEG) + MOVES_FROM_DEG:
            self._idle_s = 0.0
        elif lift.current_ma >= max_ma / 2:
            self._idle_s += lift.duration_s
        if lift.duration_s < WHOLE_FROM_S:
            return
        if (best_deg := self._best_at(lift.current_ma)) >= CLEAR_LIFT_DEG:
            share = RESTED_AT_SHARE if self._weak >= TIRED_FOR_LIFTS else TIRED_AT_SHARE
            self._weak = self._weak + 1 if lift.peak_deg <= share * best_deg else 0
        last, self._last = self._last, lift
        if last:
            ma = round(max(last.current_ma, lift.current_ma))
            self._best_deg[ma] = max(self._best_deg.get(ma, 0.0), min(last.peak_deg, lift.peak_deg))

    def _best_at(self, current_ma: float) -> float:
        """Effort seldom repeats a current, so lifts at slightly higher ones count too, scaled down."""
        shares = ((min(current_ma / max(ma, 1), 1), deg) for ma, deg in self._best_deg.items())
        return max((share**2 * deg for share, deg in shares if share >= SAME_CURRENT), default=0.0)
