"""What `control` knows of the probe, its link and its signal."""

import math
from collections import Counter, deque
from enum import IntEnum, auto

from footlift.control.output.state_machine import LEASE_S
from footlift.decoding.gate import REASONS, Reason
from footlift.emg.features import Blanking
from footlift.emg.frame import SAMPLE_RATE_HZ, frames_in
from footlift.emg.freshness import GIVE_UP_S
from footlift.emg.layout import Layout
from footlift.emg.quality import QualityMonitor
from footlift.emg.source import Arrival, Source
from footlift.loop.core import DISTRUST_FRAMES, Outcome
from footlift.protocol.events import Contact
from footlift.texts import Message

LIVE_FOR_S = 0.25
HEALTHY_AFTER_S = 0.25
CONTACTS_EVERY_S = 0.2
JUDGED_FRAMES = frames_in(5.0)
# Lasting trouble: half the judged frames, and the half second of wariness after the last bad one.
MOST_FRAMES = frames_in(3.0)


class Trouble(IntEnum):
    """Why no burst could have started in a frame."""

    NONE = auto()
    LINK = auto()
    SIGNAL = auto()


class SignalWatch:
    def __init__(self, mains_hz: int) -> None:
        self.connected = False
        self.source_problem: Message | None = None
        self.source_pids: dict[str, int] = {}
        self.frames = 0
        self.lost_samples = 0
        self.arrived_s = -math.inf
        self.decoded: str | None = None  # It stands while the signal is blanked.
        self._lost: tuple[int, ...] = ()  # Electrodes.
        self._redialled = False
        self._fresh_s = -math.inf
        self._blocked_s = -math.inf
        self._reason = Reason.BLANKED
        self._wary_until = dict.fromkeys((Trouble.SIGNAL, Trouble.LINK), 0)  # In frames.
        self._recent: deque[Trouble] = deque()
        self._tally: Counter[Trouble] = Counter()
        self._quality = QualityMonitor(mains_hz)
        self._contacts: list[Contact] = []
        self._contacts_s = -math.inf

    def gap_samples(self, arrival: Arrival) -> int:
        """The samples missing before a frame that is not yet added. After a redial only the clock knows."""
        if self._redialled and self.frames:
            return max(round((arrival.arrived_s - self.arrived_s) * SAMPLE_RATE_HZ), 1)
        return arrival.lost_samples

    def add(self, arrival: Arrival, outcome: Outcome, in_pause: bool = False) -> None:
        """`in_pause` is between two comfort bursts, where the gate would judge only their tails."""
        self._redialled = False
        self.frames += 1
        self.lost_samples += arrival.lost_samples
        outlasts_lease = self._recent and arrival.arrived_s - self.arrived_s > LEASE_S
        if len(outcome.lost) > len(self._lost) and outcome.decision.blocked is not Reason.LOST:
            self.forget_gate()
        self.arrived_s, self._lost = arrival.arrived_s, outcome.lost
        self.decoded = outcome.decision.movement or (self.decoded if outcome.decision.blocked else None)
        if arrival.fresh:
            self._fresh_s = arrival.arrived_s
        if arrival.stale or outlasts_lease:
            self._wary_until[Trouble.LINK] = self.frames + DISTRUST_FRAMES
        if outcome.decision.movement and outcome.decision.blocked and not in_pause:
            self._blocked_s, self._reason = arrival.arrived_s, outcome.decision.blocked
            self._wary_until[Trouble.SIGNAL] = self.frames + DISTRUST_FRAMES
        self._count(
            next((kind for kind, until in self._wary_until.items() if self.frames < until), Trouble.NONE)
        )
        if outcome.blanking is Blanking.OFF:
            self._quality.add(arrival.counts)
        else:
            self._quality.interrupt()

    def note_source(self, source: Source) -> None:
        self.connected, self.source_problem, self.source_pids = source.connected, source.problem, source.pids

    def probe_left(self) -> None:
        self._fresh_s, self._redialled = -math.inf, True
        self._recent.clear()
        self._tally.clear()
        self._quality.reset()
        self._contacts = []

    def forget_gate(self) -> None:
        """Forget the bad signal: the gate may now do without the electrode that closed it."""
        self._wary_until[Trouble.SIGNAL], self._blocked_s = 0, -math.inf
        self._recent = deque(Trouble.NONE if each is Trouble.SIGNAL else each for each in self._recent)
        self._tally = Counter(self._recent)

    def is_silent(self, now_s: float) -> bool:
        return now_s - self._fresh_s >= GIVE_UP_S

    def lasting_trouble(self) -> Trouble:
        """The chief cause, if link and signal together have spoilt most of the last 5 s and still do."""
        if len(self._recent) - self._tally[Trouble.NONE] < MOST_FRAMES or self._recent[-1] is Trouble.NONE:
            return Trouble.NONE
        return max(self._wary_until, key=self._tally.__getitem__)

    def steady_share(self) -> float:
        """The share of the last 5 s in which the link would have let a burst start."""
        return 1 - self._tally[Trouble.LINK] / max(len(self._recent), 1)

    def probe(self, now_s: float) -> str:
        uneven = self.frames < self._wary_until[Trouble.LINK] or self._tally[Trouble.LINK] >= MOST_FRAMES
        if now_s - self._fresh_s < LIVE_FOR_S and not uneven:
            return "live"
        return "late" if now_s - self.arrived_s < LIVE_FOR_S else "absent"

    def problem(self, now_s: float) -> Message | None:
        """Why the signal gate is closed, if it is."""
        return REASONS[self._reason] if now_s - self._blocked_s < HEALTHY_AFTER_S else None

    def contacts(self, now_s: float, layout: Layout | None) -> list[Contact]:
        if now_s - self._contacts_s >= CONTACTS_EVERY_S:
            report = self._quality.report(layout) if layout and self.probe(now_s) != "absent" else []
            self._contacts = [
                Contact(round(each.rms_uv, 1), each.problem or ("lost" if number in self._lost else None))
                for number, each in enumerate(report, 1)
            ]
            self._contacts_s = now_s
        return self._contacts

    def _count(self, trouble: Trouble) -> None:
        self._recent.append(trouble)
        self._tally[trouble] += 1
        if len(self._recent) > JUDGED_FRAMES:
            self._tally[self._recent.popleft()] -= 1
