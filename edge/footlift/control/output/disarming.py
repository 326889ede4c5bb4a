"""The one table of what disarms: a condition, the states of the output in which it counts, and its fault."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from footlift.control.disk import Disk
from footlift.control.output.delivery import Delivery
from footlift.control.output.signal_watch import SignalWatch, Trouble
from footlift.control.output.state_machine import LIVE, Output, OutputState
from footlift.control.output.turn_watch import TurnWatch
from footlift.control.visit.foot import Foot
from footlift.control.visit.visit import IDLE_S, Visit
from footlift.faults import Fault
from footlift.loop.echo import Echo
from footlift.protocol.messages import Origin
from footlift.texts import NOTHING, Message, _, joined, term, terms

# With the loop's 20 ms tick, the screen's is inside the rule's 500 ms. A busy page is silent for seconds.
MAX_SILENCE_S = {Origin.SCREEN: 0.45, Origin.WEB: 30.0}
COMFORT_IDLE_S = 600.0  # The next press would give the level that was reached, to whoever is there.


class Presence:
    """Which of the processes that can stop the unit are there."""

    def __init__(self, has_screen: bool) -> None:
        self.pids: dict[str, int] = {}
        self._always = self._needed = {Origin.SCREEN} if has_screen else set()
        self._heard_s: dict[Origin, float] = {}

    def heard(self, origin: Origin, pid: int, now_s: float) -> None:
        self.pids[origin], self._heard_s[origin] = pid, now_s

    def left(self, origin: Origin) -> None:
        self.pids.pop(origin, None)
        self._heard_s.pop(origin, None)

    def is_alive(self, origin: Origin, now_s: float) -> bool:
        return now_s - self._heard_s.get(origin, -math.inf) < MAX_SILENCE_S[origin]

    def bind(self, now_s: float) -> None:
        """Whatever is there when stimulation becomes possible must stay, even on a headless unit."""
        self._needed = self._always | {each for each in MAX_SILENCE_S if self.is_alive(each, now_s)}

    def is_lost(self, origin: Origin, now_s: float) -> bool:
        return origin in self._needed and not self.is_alive(origin, now_s)


@dataclass(frozen=True)
class Watched:
    """All that this table and the checklist may look at. Neither changes any of it."""

    output: Output
    visit: Visit
    disk: Disk
    presence: Presence
    signal: SignalWatch
    echo: Echo
    turns: TurnWatch
    delivery: Delivery
    foot: Foot


ANY, ARMED, COMFORT = tuple(OutputState), (OutputState.ARMED,), (OutputState.COMFORT,)
_UNAUDITED, _BEHIND = _("the audit trail cannot be written"), _("the card is not keeping up")
# The first row that holds is the cause. Its condition gives True, a detail, or the movements concerned.
Condition = Callable[[Watched, float], bool | str | list[str] | None]
Rows = tuple[tuple[Fault, tuple[OutputState, ...], Condition], ...]
TABLE: Rows = (
    (Fault.PULSER_LOST, ANY, lambda it, now_s: it.output.pulser_is_lost(now_s)),
    (Fault.PULSER_DISAGREES, ANY, lambda it, _: it.output.pulser_disagrees()),
    # The pulser latches this itself, but not between the comfort calibration's bursts.
    (Fault.EMERGENCY_STOP, LIVE, lambda it, _: not it.output.emergency_stop_closed),
    (Fault.STORAGE_FAILED, ANY, lambda it, _: it.disk.failure),
    (Fault.STORAGE_FAILED, LIVE, lambda it, _: it.disk.audit.failed and _UNAUDITED),
    (Fault.STORAGE_FAILED, ARMED, lambda it, _: it.disk.is_behind and _BEHIND),
    (Fault.CARD_FULL, ANY, lambda it, _: it.disk.recorder.is_at_reserve),
    (Fault.SCREEN_LOST, LIVE, lambda it, now_s: it.presence.is_lost(Origin.SCREEN, now_s)),
    (Fault.WEB_LOST, LIVE, lambda it, now_s: it.presence.is_lost(Origin.WEB, now_s)),
    (Fault.PROBE_LOST, ARMED, lambda it, now_s: it.signal.is_silent(now_s) and _why(it)),
    (Fault.SIGNAL_BAD, ARMED, lambda it, _: it.signal.lasting_trouble() is Trouble.SIGNAL),
    (Fault.LINK_UNEVEN, ARMED, lambda it, _: it.signal.lasting_trouble() is Trouble.LINK and _why(it)),
    (Fault.LINK_DELAYED, ARMED, lambda it, _: it.echo.too_late),
    (Fault.ELECTRODE_OFF, LIVE, lambda it, _: it.echo.missing and [it.delivery.movement]),
    (Fault.BRACELET_TURNED, ARMED, lambda it, _: it.turns.turned),
    (Fault.FOOT_AGAINST, LIVE, lambda it, _: it.foot.against and term(it.foot.against)),
    (Fault.FOOT_TOO_FAR, LIVE, lambda it, _: it.foot.too_far and term(it.foot.too_far)),
    (Fault.PULSES_MISSED, ARMED, lambda it, _: it.delivery.is_failing),
    (Fault.FIT_FAILED, ARMED, lambda it, _: [n for n in it.output.movements if n in it.visit.failed]),
    (Fault.LEFT_IDLE, COMFORT, lambda it, now_s: it.output.idle_s(now_s) >= COMFORT_IDLE_S),
    (Fault.LEFT_IDLE, ARMED, lambda it, now_s: it.output.idle_s(now_s) >= IDLE_S),
    (Fault.DAILY_LIMIT, LIVE, lambda it, _: list(filter(it.visit.is_spent, it.output.movements))),
)
# Every tick judges the whole table. These rows do not wait for it.
_SHOWN_BY_A_FRAME = (
    Fault.SIGNAL_BAD,
    Fault.LINK_UNEVEN,
    Fault.LINK_DELAYED,
    Fault.ELECTRODE_OFF,
    Fault.BRACELET_TURNED,
)
_SHOWN_BY_A_REPORT = Fault.PULSER_DISAGREES, Fault.EMERGENCY_STOP, Fault.DAILY_LIMIT
AFTER_A_FRAME = tuple(row for row in TABLE if row[0] in _SHOWN_BY_A_FRAME)
AFTER_A_REPORT = tuple(row for row in TABLE if row[0] in _SHOWN_BY_A_REPORT)


def _why(watched: Watched) -> bool | Message:
    return watched.signal.source_problem or True


def cause(watched: Watched, now_s: float, rows: Rows = TABLE) -> tuple[Fault, Message] | None:
    """The pulser's own fault, or else the table's. While one is latched, none that latches is news."""
    state, latched = watched.output.state, watched.output.fault
    if not latched and (found := watched.output.pulser_fault()):
        return found
    for fault, states, condition in rows:
        if state in states and (holds := condition(watched, now_s)) and not (latched and fault.latches):
            if holds is True:
                return fault, NOTHING
            return fault, joined(holds) if isinstance(holds, str) else terms(holds)
    return None
