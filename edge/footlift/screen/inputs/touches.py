"""From fingers to actions. One tap acts once, and a hold lasts only while the finger stays on its target."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from footlift.screen.drawing.scene import Press, Scene, Target

BOUNCE_S = 0.06  # A second touch this soon is the same tap, reported twice.
NEW_VIEW_S = 0.25  # A touch this soon was aimed at the view before.


@dataclass
class _Grip:
    finger: Hashable
    target: Target
    since_s: float


class Touches:
    def __init__(self) -> None:
        self._targets: list[Target] = []
        self._view = ""
        self._grip: _Grip | None = None
        self._deaf_until_s = -math.inf

    def press(self, now_s: float) -> Press | None:
        return Press(self._grip.target.key, now_s - self._grip.since_s) if self._grip else None

    def down(self, finger: Hashable, x: float, y: float, now_s: float) -> None:
        target = next((target for target in self._targets if target.box.holds(x, y)), None)
        if target is None:
            return
        if target.urgent and target.tapped:
            target.tapped()
            self._let_go()
        elif self._grip or now_s < self._deaf_until_s:
            return
        self._grip = _Grip(finger, target, now_s)

    def move(self, finger: Hashable, x: float, y: float) -> None:
        if self._grip and self._grip.finger == finger and not self._grip.target.box.holds(x, y):
            self._let_go()

    def cancel(self, finger: Hashable) -> None:
        """Drop a finger of which nothing more will be heard. That ends its hold, and is no tap."""
        if self._grip and self._grip.finger == finger:
            self._let_go()

    def up(self, finger: Hashable, x: float, y: float, now_s: float) -> None:
        self.move(finger, x, y)
        if self._grip and self._grip.finger == finger:
            target = self._grip.target
            self._let_go()
            self._deaf_until_s = now_s + BOUNCE_S
            if target.tapped and not target.urgent:
                target.tapped()

    def follow(self, scene: Scene, now_s: float) -> None:
        """Take up a new scene's targets, and renew a hold on one that is still there."""
        self._targets = scene.targets
        if scene.view != self._view:
            self._view, self._deaf_until_s = scene.view, now_s + NEW_VIEW_S
            self._let_go()
        if (grip := self._grip) is None:
            return
        same = next((target for target in scene.targets if target.key == grip.target.key), None)
        if same is None:
            self._let_go()
            return
        grip.target = same
        if same.held:
            same.held(now_s - grip.since_s)

    def _let_go(self) -> None:
        grip, self._grip = self._grip, None
        if grip and grip.target.released:
            grip.target.released()
