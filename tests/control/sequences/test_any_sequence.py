"""Seeded walks of visits and mishaps, with each pulse judged at the pins by `oracle.py` and `timing.py`."""

from collections import Counter

import pytest

from tests.control.sequences.hasomed import with_hasomed
from tests.control.sequences.mishaps import AnyMishaps
from tests.control.sequences.search import search, steps_of
from tests.control.sequences.visits import AnyVisits
from tests.support.bench import HASOMEDS

pytestmark = pytest.mark.slow

STEPS, LEAST_PULSES = 50, 20
PULSES = ("bursts", "hold", "held button", "dac", "dial", "left", "right", "unset", "felt", "confirmed")
EVENTS = (
    *("Arm from the screen", "Arm from the shell", "KeepComfort from the screen"),
    *("ChangeSettings from the web", "SelectPatient from the web", "STORAGE_FAILED"),
)


def walk(actor, seeds, pulses, events):
    """A walk that stopped reaching pulses would break no rule, so what took place is checked too."""
    happened = Counter()
    search(actor, seeds, STEPS, happened)
    steps = [each.__name__ for each in steps_of(actor)]
    assert [name for name in (*steps, *events) if not happened[name]] == []
    assert [kind for kind in pulses if happened[f"pulse: {kind}"] < LEAST_PULSES] == []


class TestAnySequence:
    def test_no_visits_break_a_rule(self):
        walk(AnyVisits, range(25), PULSES, EVENTS)

    def test_no_mishaps_break_a_rule(self):
        pulses = (*PULSES, "programme", "plantarflexion")
        walk(AnyMishaps, range(18), pulses, (*EVENTS, "EMERGENCY_STOP", "PULSER_LOST", "CONTROL_LOST"))

    @pytest.mark.parametrize("stimulator", HASOMEDS)
    @pytest.mark.parametrize("actor", [AnyVisits, AnyMishaps])
    def test_nor_with_a_hasomed(self, actor, stimulator):
        """Each device has seeds of its own. They are too few for every step to be reached."""
        happened, first = Counter(), 100 * (1 + HASOMEDS.index(stimulator))
        search(with_hasomed(actor, stimulator), range(first, first + 4), STEPS, happened)
        kinds = (stimulator, "bursts", "held button")
        assert [kind for kind in kinds if happened[f"pulse: {kind}"] < LEAST_PULSES] == []
        assert actor is AnyVisits or happened["stimulator_fails"]
