"""The visits, with stray commands, bad frames, faults and clock steps among them."""

import math

from footlift.emg.frame import frames_in
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from tests.control.sequences.search import step
from tests.control.sequences.visits import (
    AMPLITUDES,
    ANYWHERE,
    AT_THE_UNIT,
    EITHER,
    MUSCLES,
    SIDES,
    AnyVisits,
)
from tests.support.benches import MAXIMA, judged

CHANGES = [
    *({"intensity": value} for value in (0.1, 0.9, 1)),
    *({"frequency_hz": value} for value in (10, 45, 50, 51)),
    *({"dorsiflexion.max_ma": value} for value in (0, 10, 100, math.nan)),
    {"burst_s": 5, "wait_s": 0.1},
    *({"max_effort_s": value} for value in (5, 6)),
    *({"daily_limit_min": value} for value in (1, 2)),
    *({"preset": value} for value in ("sustained", "hold")),
    {"plantarflexion.channel": 3, "plantarflexion.max_ma": 5},
    {"side": "right"},
]
COMMANDS = [
    *map(messages.ChangeSettings, CHANGES),
    *map(messages.StartTask, ("free", "proportional", "calibrate", "programme")),
    *map(messages.SelectPatient, ("P1", "P2")),
    *map(messages.SteerProgramme, ("pause", "resume", "skip")),
    messages.Stop(),
    messages.EndTask(),
    messages.ClearFault(),
    messages.ShowTestLevel(),
    messages.StartComfort("dorsiflexion"),
    messages.ReleaseComfort(),
    messages.StepComfort(up=False),
    messages.MarkMovement(),
    messages.KeepComfort(),
]


class AnyMishaps(AnyVisits):
    @step(0, amplitude=AMPLITUDES, side=SIDES, mode=["bursts", "hold"])
    def first_visit(self, amplitude, side, mode):
        """It starts in a burst."""
        chosen = {"frequency_hz": 50, "wait_s": 0.1, "max_effort_s": 5, "daily_limit_min": 1, "mode": mode}
        programme = {"programme.work_s": 2, "programme.rest_s": 1}
        self.open(amplitude, side, {"preset": "proportional"} | chosen | programme | MAXIMA)
        self.arm_at_rest(Origin.SHELL)
        assert self.ask(messages.StartTask("free"))
        self.bedside.signal_until("lift", pulses=4, within_s=2)
        assert self.bedside.bench.watched.delivery.train

    @step(20, origin=AT_THE_UNIT)
    def go_on_if_stopped(self, origin):
        """So that most mishaps meet a unit that is stimulating."""
        if not (self.status.armed or self.status.comfort):
            self.treat("lift", origin)

    @step(25, command=COMMANDS, origin=ANYWHERE)
    def command(self, command, origin):
        self.ask(command, origin)

    @step(3, origin=ANYWHERE, reads=EITHER)
    def arm(self, origin, reads):
        self.bedside.arm(origin, self.status.review if reads else None)

    @step(max_ma=range(5, 31), origin=ANYWHERE, reads_first=EITHER)
    def type_a_maximum_and_arm_at_the_screen(self, max_ma, origin, reads_first):
        self.put_right()
        self.bedside.signal("rest", 70)
        too_early = self.status.review if reads_first else None
        self.ask(messages.ChangeSettings({"dorsiflexion.max_ma": max_ma}), origin)
        for read in (too_early, self.status.review):
            self.bedside.check_display(Origin.SCREEN)
            self.bedside.arm(Origin.SCREEN, read)

    @step(key=["frequency_hz", "intensity"], origin=ANYWHERE)
    def step_up_while_armed(self, key, origin):
        self.treat("lift", Origin.SHELL)
        higher = self.status.settings[key] + (5 if key == "frequency_hz" else 0.1)
        self.ask(messages.ChangeSettings({key: higher}), origin)
        self.bedside.signal("lift", frames_in(1.5))

    @step(3, action=["pause", "skip"], origin=AT_THE_UNIT)
    def programme(self, action, origin):
        self.arm_at_rest(origin)
        self.ask(messages.StartTask("programme"), origin)
        self.bedside.signal_until("lift", pulses=4, within_s=7)
        if self.ask(messages.SteerProgramme(action), origin) and action == "pause":
            before = len(self.bedside.bench.pulses)
            self.bedside.signal("lift", 70)
            assert len(self.bedside.bench.pulses) == before

    @step(3, muscle=MUSCLES, origin=ANYWHERE)
    def begin_comfort(self, muscle, origin):
        self.put_right()
        self.bedside.check_display(origin)
        self.ask(messages.StartComfort(muscle), origin)
        self.bedside.press(0.2)

    @step(2, press_s=[0.2, 2, 9], lapse_s=[0, 0.3, 1.5])
    def button_sticks(self, press_s, lapse_s):
        """The touch panel stutters, and never reports a release."""
        if not self.bedside.calibration:
            self.begin_comfort("dorsiflexion", Origin.SCREEN)
        for _ in range(2):
            self.bedside.wait(lapse_s)
            self.bedside.press(press_s)
        return bool(self.bedside.calibration)

    @step(2, lift_fits=[True, True, False], push_fits=EITHER)
    def fit_check_ends(self, lift_fits, push_fits):
        if not (self.status.patient and self.status.model):
            return False
        self.ask(messages.Stop())
        fits = {"dorsiflexion": lift_fits, "plantarflexion": push_fits}
        judged(self.bedside.bench, fits)
        self.bedside.until_saved()
        self.bedside.failed[self.status.patient] = {name for name in fits if not fits[name]}
        return True

    @step(origin=ANYWHERE)
    def same_model_is_activated_again(self, origin):
        if not (self.status.patient and self.status.model):
            return False
        self.ask(messages.Stop(), origin)
        accepted = self.ask(messages.ActivateModel(self.bedside.model_id), origin)
        assert accepted or self.bedside.card_is_full
        assert not accepted or True not in (self.status.fits or {}).values()
        return accepted

    @step(2, muscle=MUSCLES, late_in_the_day=EITHER)
    def spasm(self, muscle, late_in_the_day):
        self.ask(messages.Stop())
        status = self.status
        spare_s = 60 * status.settings["daily_limit_min"] - status.stimulated_s.get(muscle, 0) - 1
        if late_in_the_day and spare_s > 0 and status.patient:
            self.bedside.bench.visit.add_dose(muscle, spare_s)
            self.bedside.until_saved()
            self.bedside.doses.add(self.bedside.wired, muscle, spare_s)
        self.treat("lift", Origin.SHELL)
        self.bedside.signal("lift" if muscle == "dorsiflexion" else "push", frames_in(6.5))

    @step(trouble=[("flat", 0), ("lift", 18)])
    def nothing_can_be_given_for_seconds(self, trouble):
        name, lost = trouble
        self.treat("lift", Origin.SHELL)
        was_armed = self.status.armed
        while self.bedside.bench.exercise.outcome.burst:  # The signal is not read during one.
            self.bedside.signal(name, 1, lost=lost)
        self.bedside.signal(name, frames_in(5), lost=lost)
        status = self.status
        assert not status.armed and (not was_armed or status.notice or status.fault)
        assert lost or True not in (status.fits or {}).values()

    @step(
        20,
        name=["lift", "push", "rest", "flat", "huge"],
        count=[1, 7, 40, 110],
        fresh=[True, True, True, False],
        lost=[0, 0, 0, 18],
    )
    def signal(self, name, count, fresh, lost):
        self.bedside.signal(name, count, fresh, lost)

    @step(8, duration_s=[0.005, 0.07, 0.2, 1.1], control=EITHER, pulser=EITHER)
    def time_passes(self, duration_s, control, pulser):
        self.bedside.wait(duration_s, control, pulser)
        self.bedside.wait(0.001)
        if duration_s > 1:
            assert not self.status.armed

    @step(3, pressed=EITHER)
    def emergency_stop(self, pressed):
        self.set_emergency_stop(pressed)

    @step(2)
    def probe_leaves(self):
        self.bedside.bench.unit.probe_left()
        self.bedside.wait(0.001)
        assert not self.status.armed
