"""The touchscreen with a RehaMove3 or P24."""

import pytest

from footlift.control.tasks.trainer import learn_in_a_process
from footlift.faults import Fault
from footlift.protocol import messages
from footlift.sim.commissioned import simulated_config
from tests.screen.desk import Desk
from tests.screen.german import german_flaws
from tests.screen.layout import flaws
from tests.support.bench import HASOMEDS, Bench, devices_of
from tests.support.benches import hold, ready


class ReadDesk(Desk):
    """It keeps every text that was shown."""

    def __init__(self, bench):
        self.read = set()
        super().__init__(bench)

    def draw(self):
        scene = super().draw()
        self.read.add(self.words)
        return scene


@pytest.mark.slow
@pytest.mark.parametrize("stimulator", HASOMEDS)
def test_a_whole_visit_by_touch_to_a_programme_with_hold(tmp_path, stimulator):
    config = simulated_config(stimulator)
    with Bench(tmp_path, config=config, learn=learn_in_a_process) as bench:
        desk = ReadDesk(bench)
        desk.wait(1)
        desk.tap("New patient", *"P01", "Create", "Right leg", "Plantarflexion", "Start calibration")
        desk.finish_task()
        desk.await_model()
        desk.tap("Check the fit")
        desk.finish_task()
        desk.tap("Next", "Hold", "Find dorsiflexion")
        desk.find_comfort(11)
        desk.tap("Keep 11 mA", "Exercise", "Prescribe", "Control", *["programme.sets down"] * 2)
        desk.tap(*["programme.repetitions down"] * 4, "Done", "Go to arm")
        desk.hold("Hold to arm", 1.7)
        in_comfort = len(bench.pulses)
        desk.tap("Start")
        desk.finish_task()
        summary, status = bench.control.tasks.recent.last_summary, bench.status
    assert (status.settings["mode"], status.fault, summary.complete) == ("hold", None, True)
    assert (summary.scores["overall"]["done"], summary.scores["overall"]["reached"]) == (2, 1)
    assert summary.pulses == len(bench.pulses) - in_comfort > 100
    assert max(pulse.current_ma for pulse in bench.pulses) == 11
    words = "\n".join([*desk.read, *map(devices_of(config).explain, Fault)])
    assert [each for each in ("DS8R", "D188", "display", "Output Enable") if each in words] == []
    assert ("battery 80%" in words) == (stimulator == "rehamove3")


@pytest.mark.parametrize(("language", "flaws_of"), [("English", flaws), ("Deutsch", german_flaws)])
def test_the_battery_and_an_electrode_error_fit_the_small_panel(tmp_path, language, flaws_of):
    with ready(tmp_path, config=simulated_config("rehamove3"), side="right") as bench:
        bench.wires.twin.battery_percent = 100
        desk = Desk(bench)
        desk.wait(1.2)
        desk.tap("Unit", language, "Arm")
        assert (desk.words.count("100") >= 2, flaws_of(desk)) == (True, [])
        bench.wires.twin.pulse_results = {1: 28}
        bench.ask(messages.StartComfort("dorsiflexion"))
        while not bench.status.fault:
            hold(bench, 0.025)
        desk.wait(0.1)
        assert (" 1, r" in desk.words, flaws_of(desk)) == (True, [])
