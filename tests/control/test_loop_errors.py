import itertools
from types import SimpleNamespace

from footlift.control.service import ControlLoop
from footlift.emg.muovi import Muovi
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.settings.config import UnitConfig
from footlift.stimulation.messages import Disarm
from tests.support.bench import SteppedClock, simulated_setup


def test_an_exception_in_the_loop_is_a_fault(tmp_path):
    clock, orders, turns = SteppedClock(), [], itertools.count()
    probe = Muovi("127.0.0.1", 0, clock)
    loop = ControlLoop(DataFolder(tmp_path), simulated_setup(UnitConfig()), probe, clock)
    output = loop.control.output
    output.arm(("dorsiflexion",), {1: 30}, 12)
    output._send = lambda envelope: orders.append(envelope.order)
    probe.serve = lambda *_: 1 / 0
    try:
        loop.run(SimpleNamespace(keep_running=lambda: next(turns) < 2))
        assert (output.fault, output.armed) == (Fault.INTERNAL_ERROR, False)
        assert Disarm() in orders
    finally:
        loop.close()
