"""A link between the simulated patient and a `Bench` that delays and bunches the frames."""

import math
from collections import deque

from footlift.emg.frame import FRAME_S, FRAME_SAMPLES, frames_in
from footlift.emg.freshness import Freshness
from footlift.emg.source import Arrival


class Wifi:
    def __init__(self, bench, delay_s=0.0, bunch_s=0.0):
        self.bench, self.delay_s, self.bunch_s = bench, delay_s, bunch_s
        self.source = bench.patient.next_frame
        self._freshness = Freshness(bench.clock.now_s())
        self._stalled_until_s = 0.0
        self._on_the_way = deque()
        self._made_s = bench.clock.now_s()

    def stall(self, duration_s):
        self._stalled_until_s = self.bench.clock.now_s() + duration_s

    def attempt(self, duration_s, seen, until=lambda: False):
        bench = self.bench
        for _ in range(frames_in(duration_s)):
            due_s = self._made_s + self.delay_s
            due_s = math.ceil(due_s / self.bunch_s) * self.bunch_s if self.bunch_s else due_s
            self._on_the_way.append((max(due_s, self._stalled_until_s), self.source(seen)))
            self._made_s += FRAME_S
            while self._on_the_way and self._on_the_way[0][0] < self._made_s:
                due_s, counts = self._on_the_way.popleft()
                bench.wait(due_s - bench.clock.now_s())
                now_s = bench.clock.now_s()
                bench.unit.frame_arrived(
                    Arrival(counts, 0, now_s, self._freshness.judge(FRAME_SAMPLES, now_s))
                )
            bench.wait(self._made_s - bench.clock.now_s())
            if until():
                return
