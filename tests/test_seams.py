"""A stimulator and a source that the unit has never heard of, plugged in where the devices are chosen."""

from argparse import Namespace
from types import SimpleNamespace as Fake

import pytest

from footlift import devices
from footlift.abilities import SourceAbilities, StimulatorAbilities
from footlift.control.service import ControlLoop
from footlift.emg.layout import Layout
from footlift.emg.source import Arrival
from footlift.folder import DataFolder
from footlift.learning.train import Recipe, train
from footlift.protocol import messages
from footlift.services import __main__ as services
from footlift.settings.config import UnitConfig
from footlift.settings.config_writer import commissioned
from footlift.sim.patient import Patient, Seen
from footlift.stimulation.service import PulserLoop
from footlift.stimulation.stimulator import Driver
from footlift.store.recordings.reader import Recording
from tests.screen.desk import Desk
from tests.support.bench import Bench, SteppedClock
from tests.support.benches import into_burst, store_model


class StandInStimulator(Driver):
    """Both the device and its driver."""

    abilities = StimulatorAbilities(
        name="Stand-in",
        sets_current=True,
        needs_display_check=False,
        remedies={"TRIGGER_UNCONFIRMED": "Wind it up."},
    )
    unconfirmed = 0

    def __init__(self):
        self.given, self.ready_s, self.pulses = [], 0.0, 0
        self.off()

    def open(self, pins, clock):
        self.clock = clock
        return self

    def select(self, channel):
        self.channel, self.ready_s = channel, self.clock.now_s()

    def set_current(self, current_ma):
        self.current_ma = current_ma

    def pulse(self):
        self.given.append((self.channel, self.current_ma))
        self.pulses += 1

    def off(self):
        self.channel = self.current_ma = 0

    def forget_unconfirmed(self):
        self.unconfirmed = 0


class StandInSource:
    """Every other electrode of one of the simulated patient's rings."""

    abilities = SourceAbilities(
        on_own_wifi=False, may_come_back_changed=False, remedies={"PROBE_LOST": "Plug it in."}
    )
    layout = Layout("Stand-in", 2000, tuple("ABCDEFGH"), ring=True)
    connected, problem = True, None

    def __init__(self):
        self.waiting, self.pids = [], {}

    def sockets(self):
        return []

    def serve(self, ready, listener):
        for counts, arrived_s in self.waiting:
            counts[:, :8], counts[:, 8:] = counts[:, :16:2].copy(), 0
            listener.frame_arrived(Arrival(counts, 0, arrived_s, fresh=True, layout=self.layout))
        self.waiting.clear()

    def close(self):
        self.connected = False


class PluggedIn(Bench):
    """The two loops as the services build them, turned by hand on one stepped clock."""

    def __init__(self, folder, clock, pulser, loop, source):
        self.folder, self.clock, self.patient, self.control = folder, clock, Patient(), loop.control
        self.visit, self.exercise, self._jobs = loop.control.visit, loop.unit.exercise, loop.control.disk.jobs
        self._pulser, self._loop, self._source, self.unit = pulser, loop, source, loop.unit

    def frame(self, counts):
        self._source.waiting.append((counts, self.clock.now_s()))
        self.wait(0.009)

    def wait(self, duration_s):
        for _ in range(round(duration_s / 0.003)):
            self._loop.turn(0)
            self._turn_pulser()
            self.clock.sleep_until(self.clock.now_s() + 0.003)

    def _turn_pulser(self):
        self._pulser.turn(calling=self._pulser._control is None)
        self._pulser._report()


@pytest.fixture
def plugged(tmp_path, monkeypatch):
    stimulator, source, clock, folder = (
        StandInStimulator(),
        StandInSource(),
        SteppedClock(),
        DataFolder(tmp_path),
    )
    monkeypatch.setattr(devices, "stimulator_of", lambda config: stimulator)
    monkeypatch.setattr(devices, "open_source", lambda *_: source)
    monkeypatch.setattr(services, "Clock", lambda: clock)
    monkeypatch.setattr(services, "raise_priority", lambda _: None)
    monkeypatch.setattr(services, "signal", Fake(signal=lambda *_: None, SIGUSR1=1, SIGUSR2=2))
    monkeypatch.setattr(services, "sys", Fake(setswitchinterval=lambda _: None))
    config = commissioned(UnitConfig(), simulated=True)
    options = Namespace(simulate=True, headless=True, probe_port=None, config_problem=None)

    def run(use):
        def beside(pulser, _):
            def with_both(loop, _):
                bench = PluggedIn(folder, clock, pulser, loop, source)
                bench.pulses = stimulator.given
                use(bench, stimulator)

            monkeypatch.setattr(ControlLoop, "run", with_both)
            services.control(folder, config, options, None)
            pulser._control.close()

        monkeypatch.setattr(PulserLoop, "run", beside)
        services.pulser(folder, config, options, None)

    return run


@pytest.mark.slow
def test_a_burst_from_8_channels_through_another_stimulator(plugged):
    def visit(bench, stimulator):
        bench.attempt(1)
        bench.ask(messages.SelectPatient("P1"))
        calibration = Recording(bench.run_task(messages.StartTask("calibrate", ("dorsiflexion",))))
        model = store_model(bench.folder, train([calibration], Recipe("graded")).content)
        assert (calibration.channel_count, model.info.channels) == (8, tuple(range(1, 9)))
        bench.ask(messages.ActivateModel(model.id))
        bench.ask(messages.ChangeSettings({"side": "left", "dorsiflexion.max_ma": 30}))
        bench.attempt(1)

        bench.ask(messages.Arm(without_fit_check=True))  # It has no display to check.
        bench.ask(messages.StartTask("free"))
        into_burst(bench)
        assert {channel for channel, _ in stimulator.given} == {1}
        assert 0 < stimulator.given[0][1] < stimulator.given[-1][1] <= 30

        bench.wait(1.2)
        assert (bench.status.armed, bench.status.notice.endswith("Plug it in.")) == (False, True)
        bench.attempt(2, Seen())
        bench.ask(messages.Arm(without_fit_check=True))
        stimulator.unconfirmed = 1
        bench.attempt(0.1, Seen())
        assert (bench.status.fault.endswith("Wind it up."), stimulator.current_ma) == (True, 0)

        stimulator.unconfirmed = 0
        bench.ask(messages.ClearFault())
        desk = Desk(bench)
        desk.tap("Finish")
        desk.wait(1)
        desk.tap("Signal")
        assert "All 8 contacts are good" in desk.words
        ran.append(True)

    ran = []
    plugged(visit)
    assert ran
