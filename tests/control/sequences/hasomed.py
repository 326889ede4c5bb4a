"""The same walks with a RehaMove3 or P24, whose own mishaps are further steps."""

from footlift.protocol.messages import Origin
from tests.control.sequences.mishaps import AnyMishaps
from tests.control.sequences.search import step

TROUBLES = [
    {"plugged_in": False},
    {"port_is_stalled": True},
    {"port_is_full": True},
    {"late_s": 0.3},
    {"pulse_results": dict.fromkeys(range(1, 5), 10)},
    {"spoil": lambda answer: answer[::-1]},
    {"level": 0},
]


def with_hasomed(actor, stimulator):
    class WithHasomed(actor):
        def open(self, _amplitude, side, changes):
            super().open(stimulator, side, changes)

        if actor is AnyMishaps:

            @step(8, trouble=TROUBLES)
            def stimulator_fails(self, trouble):
                self.treat("lift", Origin.SHELL)
                twin, sound = self.bedside.bench.wires.twin, {}
                for key, value in trouble.items():
                    sound[key] = 0 if key == "level" else getattr(twin, key)
                    setattr(twin, key, value)
                was_pulsing = self.bedside.bench.watched.delivery.train and self.status.armed
                self.bedside.signal("lift", 70)
                self.bedside.wait(0.9)
                vars(twin).update(sound)
                self.bedside.wait(1.5)
                assert not self.status.armed and twin.level == 0
                return bool(was_pulsing and self.status.fault)

    return WithHasomed
