"""What people do over several visits, in any order. `bedside.py` has each step judged."""

import copy

from footlift.appliance.backup import back_up
from footlift.appliance.restore import restore
from footlift.emg.frame import frames_in
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from tests.control.sequences.bedside import Bedside
from tests.control.sequences.search import step
from tests.control.sequences.timing import Doses

EITHER = (False, True)
MUSCLES = ("dorsiflexion", "plantarflexion")
GENTLE = {"preset": "proportional", "frequency_hz": 15}
ANYWHERE = [Origin.SHELL, Origin.SCREEN, Origin.WEB]
AT_THE_UNIT = [Origin.SHELL, Origin.SCREEN]
AMPLITUDES = ["dac", "dac", "dac", "dial"]
SIDES = ["left", "right", "unset"]
PRESCRIPTIONS = [
    *({"frequency_hz": value} for value in (15, 50)),
    *({"intensity": value} for value in (0.4, 1)),
    *({"dorsiflexion.max_ma": value} for value in (4, 30)),
    {"preset": "hold"},
    GENTLE,
    {"dorsiflexion.min_ma": 1},
    {"dorsiflexion.channel": 3, "dorsiflexion.max_ma": 4},
]


class AnyVisits:
    def __init__(self, happened):
        self.happened, self.bedside = happened, None

    @step(0, amplitude=AMPLITUDES, side=SIDES)
    def first_visit(self, amplitude, side):
        self.open(amplitude, side, GENTLE)

    def open(self, amplitude, side, changes):
        self.bedside, self.backups, self.is_morning = Bedside(amplitude, self.happened), [], True
        self.ask = self.bedside.ask
        assert self.ask(messages.SelectPatient("P1")) and self.ask(messages.ChangeSettings({"side": side}))
        assert self.ask(messages.ChangeSettings(changes))

    def close(self):
        if self.bedside:
            self.bedside.exits.close()

    @property
    def status(self):
        return self.bedside.bench.status

    # Choosing.

    @step(3, patients=[["P1"], ["P2"], ["P2", "P1"], ["P2", "P1"]], origin=ANYWHERE)
    def select_in_turn(self, patients, origin):
        self.ask(messages.Stop(), origin)
        for patient in patients:
            self.ask(messages.SelectPatient(patient), origin)

    @step(2, side=SIDES, origin=ANYWHERE)
    def choose_leg(self, side, origin):
        self.ask(messages.Stop(), origin)
        if self.ask(messages.ChangeSettings({"side": side}), origin):
            assert self.status.settings["side"] == side

    @step(6, changes=PRESCRIPTIONS, origin=ANYWHERE)
    def prescribe(self, changes, origin):
        self.ask(messages.Stop(), origin)
        self.ask(messages.ChangeSettings(changes), origin)

    @step(3, origin=ANYWHERE)
    def halve_the_maximum(self, origin):
        self.prescribe({"dorsiflexion.max_ma": self.status.settings["dorsiflexion.max_ma"] // 2}, origin)

    # Stimulating.

    def put_right(self):
        self.set_emergency_stop(pressed=False)
        self.ask(messages.Stop())
        self.ask(messages.ClearFault())
        if self.status.patient and not self.status.model:
            self.ask(messages.ActivateModel(self.bedside.model_id))
        if self.status.who_in_doubt:
            self.ask(messages.SelectPatient(self.status.patient), Origin.SCREEN)

    def set_emergency_stop(self, pressed):
        self.bedside.stop_is_pressed = pressed
        self.bedside.bench.wires.set_emergency_stop(pressed)
        self.bedside.wait(0.001)

    def arm_at_rest(self, origin):
        self.put_right()
        self.bedside.signal("rest", 70)
        self.bedside.effort = 0.0
        self.bedside.check_display(origin)
        self.bedside.arm(origin, self.status.review)
        if self.status.must_relax:
            self.bedside.signal("rest", frames_in(2))

    @step(3, press_s=[*[2, 4] * 7, 17], marks=EITHER, origin=AT_THE_UNIT)
    def measure(self, press_s, marks, origin):
        self.put_right()
        self.bedside.check_display(origin)
        if not self.ask(messages.StartComfort("dorsiflexion"), origin):
            return False
        for _ in range(3 if self.bedside.config.dial_mode else 0):  # A dial does not rise by itself.
            self.bedside.press(0.6)
            self.ask(messages.ReleaseComfort(), origin)
            self.ask(messages.StepComfort(up=True), origin)
        self.bedside.press(press_s)
        self.ask(messages.ReleaseComfort(), origin)
        if (comfort := self.status.comfort) and comfort.level_ma > comfort.felt_ma:
            self.ask(messages.StepComfort(up=False), origin)
        if marks:
            self.ask(messages.MarkMovement(), origin)
        return self.ask(messages.KeepComfort(), origin)

    @step(7, effort=["lift", "faint"], origin=AT_THE_UNIT)
    def treat(self, effort, origin):
        if not self.status.settings["dorsiflexion.max_ma"]:
            self.prescribe(GENTLE, origin)
            self.measure(3, True, origin)
        self.arm_at_rest(origin)
        self.ask(messages.StartTask("free"), origin)
        self.bedside.signal_until(effort, pulses=4, within_s=1.5)

    # Between visits.

    def switch_off_for(self, work):
        patient = self.status.patient
        self.bedside.switch_off()
        work()
        self.bedside.switch_on()
        return self.ask(messages.SelectPatient(patient or "P1"))

    @step(2)
    def restart(self):
        self.switch_off_for(lambda: None)

    @step(pulse_width_us=[1000, 300, 100])
    def commission_again(self, pulse_width_us):
        amplitude = self.bedside.amplitude
        self.switch_off_for(
            lambda: self.bedside.commission(amplitude=amplitude, pulse_width_us=pulse_width_us)
        )

    @step(2)
    def back_up(self):
        bedside = self.bedside
        if bedside.card_is_full:
            return False
        archive = bedside.root / f"{len(self.backups)}.zip"
        self.backups.append((archive, copy.deepcopy(bedside.failed)))
        return self.switch_off_for(lambda: back_up(bedside.folder, archive))

    @step(2, oldest=EITHER)
    def restore(self, oldest):
        bedside = self.bedside
        if bedside.card_is_full or not self.backups:
            return False
        archive, failed = self.backups[0 if oldest else -1]
        for patient, names in failed.items():
            bedside.failed[patient] |= names
        return self.switch_off_for(lambda: restore(archive, bedside.folder))

    @step(2)
    def card_fills(self):
        if not self.bedside.card_is_full:
            self.bedside.fill_card()

    @step(3)
    def room_is_made(self):
        was_full, self.bedside.card_is_full = self.bedside.card_is_full, False
        for _ in range(2 * was_full):
            self.bedside.wait(1.1)  # A save is tried again each second.
            self.bedside.bench.settle()
        return was_full

    @step()
    def hours_pass(self):
        """From the morning to the afternoon, or from there to the next morning."""
        bedside = self.bedside
        self.ask(messages.Stop())
        bedside.clock.sleep_until(bedside.clock.now_s() + 3600 * (5 if self.is_morning else 19))
        self.is_morning, bedside.chosen_at_the_unit = not self.is_morning, None
        if self.is_morning:
            bedside.doses, bedside.stored_doses = Doses(), Doses()
        bedside.wait(0.02)

    def check_after_each_step(self):
        self.doses_and_failures_are_never_forgotten()
        self.faults_latch_and_zero_the_outputs()

    def doses_and_failures_are_never_forgotten(self):
        status, bedside = self.status, self.bedside
        for muscle in MUSCLES if status.patient else ():
            bedside.doses.check_none_is_lost(bedside.wired, muscle, status.stimulated_s.get(muscle, 0))
        if status.model:
            failed = {name for name, fits in (status.fits or {}).items() if not fits}
            assert failed == bedside.failed[status.patient]

    def faults_latch_and_zero_the_outputs(self):
        status, bedside = self.status, self.bedside
        if status.fault_code and not bedside.fault:
            bedside.fault = status.fault_code
            self.happened[bedside.fault] += 1
            bedside.wait(0.001)  # On the bench, the order to disarm waits for the pulser's next turn.
        assert status.fault_code == bedside.fault != "LIMIT_EXCEEDED", status.fault
        assert not bedside.fault or (bedside.is_off() and not status.armed and not status.comfort)
