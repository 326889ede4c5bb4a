"""What people do at a unit, and a witness who tells the oracle what was asked, read and pulsed."""

import copy
import functools
import itertools
from collections import defaultdict

from footlift.emg.frame import frames_in
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from footlift.sim.patient import Seen
from tests.control.sequences.installed_unit import InstalledUnit
from tests.control.sequences.oracle import Arming, Calibration, Leg
from tests.control.sequences.timing import Doses, Timing
from tests.support.signals import LIFT, PUSH, RELAX, steady

FAINT = Seen("dorsiflexion", 0.3)
EFFORTS = {"rest": 0.0, "faint": FAINT.level}  # Any other signal may be read as a full effort.
DOSE_LIMITS = ("max_effort_s", "daily_limit_min")
HELD_EVERY_S = 0.05
IN_FORCE = "The change is in force"  # The one error after which a change may hold.
UNSAVED_DOSE_S = 1.2  # The dose is saved each second, so a card that fills may miss this much.


@functools.cache
def frames_of(name):
    if name in ("flat", "huge"):
        return (30 if name == "huge" else 0) * frames_of("lift")
    return steady({"lift": LIFT, "push": PUSH, "rest": RELAX, "faint": FAINT}[name], 1)


def leg_on(status):
    return status.patient and (status.patient, status.settings["side"])


class Bedside(InstalledUnit):
    def __init__(self, amplitude, happened):
        self.legs = defaultdict(Leg)  # By patient and side.
        self.doses, self.failed = Doses(), defaultdict(set)  # The movements that failed are by patient.
        self.happened, self.frame_numbers = happened, itertools.count()
        super().__init__(amplitude)

    def switch_on(self):
        super().switch_on()
        if self.card_is_full:  # No unit could have stored these since it filled.
            self.doses, self.failed = copy.deepcopy((self.stored_doses, self.stored_failed))
        self.wired = self.chosen_at_the_unit = self.arming = self.calibration = self.fault = None
        self.timing, self.judged, self.effort, self.stop_is_pressed = Timing(), 0, 1.0, False

    def fill_card(self):
        self.bench.settle()
        self.card_is_full = True
        self.stored_doses, self.stored_failed = copy.deepcopy((self.doses, self.failed))
        self.stored_doses.forgive(UNSAVED_DOSE_S if self.arming or self.calibration else 0)

    # What people do.

    def ask(self, command, origin=Origin.SHELL):
        """Whether it was accepted."""
        before, pulses = self.bench.status, len(self.bench.pulses)
        error = self._error_of(command, origin)
        accepted, after = not error, self.bench.status
        if after.armed and not before.armed:
            assert accepted and isinstance(command, messages.Arm) and origin is not Origin.WEB
            self._note_arming(after, origin, before.review)
        if accepted:
            self.happened[f"{type(command).__name__} from the {origin}"] += 1
        _check_changes(command, origin, before, after)
        self._note(command, origin, error, before, after)
        assert leg_on(after) == self.wired, f"{command} was answered as if the leg were still {self.wired}"
        if isinstance(command, messages.Stop):
            assert not after.armed and self.is_off() and len(self.bench.pulses) == pulses
        self.judge_pulses()
        self.calibration = after.comfort and self.calibration
        return accepted

    def check_display(self, origin):
        if self.bench.status.devices.stimulator.needs_display_check and self.ask(
            messages.ShowTestLevel(), origin
        ):
            self.turn_dial(self.bench.status.display_ma)
            self.ask(messages.ConfirmDisplay(True), origin)

    def arm(self, origin, read):
        """`read` is the review that this person has read. The shell prints the present one."""
        before = self.bench.status
        self.ask(messages.Arm(without_fit_check=True, seen=read.token if read else ""), origin)
        if origin is Origin.SCREEN and self.arming and not before.armed:
            assert before.review in (None, read), "it armed with its review unread"

    def press(self, duration_s):
        """The comfort calibration's button. With a dial, the person turns it to the level on the screen."""
        if self.calibration and not self.calibration.felt_ma:
            self.wait(0.15)  # No finger reaches the button sooner after the tap that began the calibration.
        if comfort := self.bench.status.comfort:
            self.turn_dial(comfort.level_ma)
        for _ in range(round(duration_s / HELD_EVERY_S)):
            now_s = self.clock.now_s()
            if not self._error_of(messages.HoldComfort(now_s), Origin.SCREEN):
                self.timing.held(now_s)
            self.wait(HELD_EVERY_S)

    def signal(self, name, count, fresh=True, lost=0):
        self.effort = max(self.effort, EFFORTS.get(name, 1.0))
        frames, delivery = frames_of(name), self.bench.watched.delivery
        for _ in range(count):
            last = delivery.train
            self.timing.frame(self.clock.now_s(), fresh)
            self.bench.frame(frames[next(self.frame_numbers) % len(frames)], fresh, lost)
            if delivery.train not in (None, last):
                assert name not in ("flat", "huge") and fresh and not lost, "a bad frame began a train"
            self.judge_pulses()
            if name == "rest":
                self.timing.rested()

    def signal_until(self, name, pulses, within_s):
        wanted = len(self.bench.pulses) + pulses
        for _ in range(frames_in(within_s)):
            if self.arming and len(self.bench.pulses) < wanted:
                self.signal(name, 1)

    def wait(self, duration_s, control=True, pulser=True):
        self.bench.wait(duration_s, control, pulser)
        self.judge_pulses()

    def until_saved(self):
        self.wait(0.001)
        self.bench.settle()

    # What the oracle is told.

    def judge_pulses(self):
        for pulse in self.bench.pulses[self.judged :]:
            use = self.arming or self.calibration
            assert use and pulse.channel in use.muscles and not self.stop_is_pressed, (
                f"nobody asked for {pulse}"
            )
            muscle, gap_s = use.muscles[pulse.channel], self.timing.pulsed(pulse.monotonic_s)
            if self.arming:
                assert muscle not in self.failed[self.wired[0]], f"{muscle} failed its fit check"
                self.timing.pulsed_by_effort(pulse.monotonic_s, use.chosen["max_effort_s"])
                use.pulsed(pulse, gap_s, self.effort)
            else:
                self.timing.pulsed_by_button(pulse.monotonic_s)
                use.pulsed(pulse, gap_s)
            self.doses.pulsed(self.wired, muscle, use.chosen)
            self.happened.update(f"pulse: {kind}" for kind in self._kinds_of_pulse(muscle))
        self.judged = len(self.bench.pulses)
        if self.card_is_full:
            self.bench.settle()  # So that a failed save is heard of at the same moment in every run.
        if not self.bench.watched.output.armed:
            self.arming = None

    def check_leg_was_chosen_here(self):
        assert self.wired == self.chosen_at_the_unit and self.wired[1] != "unset", "nobody said which leg"

    def _kinds_of_pulse(self, muscle):
        yield from (muscle, self.wired[1], self.amplitude)
        if self.arming:
            task = self.bench.exercise.task
            yield from (self.arming.chosen["mode"], task and task.request.name)
            yield "confirmed" if self.arming.confirmed else "felt"
        else:
            yield "held button"

    def _error_of(self, command, origin):
        try:
            return self.bench.ask(command, origin)
        except FootliftError as error:
            return str(error)

    def _chosen(self, status):
        return status.settings | {"pulse_width_us": self.config.wiring.pulse_width_us}

    def _note_arming(self, status, origin, review):
        assert not self.stop_is_pressed and not status.fault
        assert not self.failed[status.patient] & set(status.stimulated)
        read = (review.unmeasured, review.stronger) if review else ((), ())
        leg, chosen = self.legs[self.wired], self._chosen(status)
        self.arming = Arming(leg, status.stimulated, chosen, *read, self.config.dial_mode)
        if origin is Origin.SCREEN:
            self.check_leg_was_chosen_here()

    def _note(self, command, origin, error, before, after):
        accepted, took_effect = not error, not error or error.startswith(IN_FORCE)
        match command:
            case messages.SelectPatient() | messages.ChangeSettings({"side": _}) if took_effect:
                self.wired = leg_on(after)
                if origin is not Origin.WEB:
                    self.chosen_at_the_unit = self.wired
            case messages.ChangeSettings(changes) if took_effect:
                self.legs[self.wired].typed(changes)
                for key in ("intensity", "frequency_hz") if self.arming and origin is not Origin.WEB else ():
                    if after.settings[key] > before.settings[key]:
                        self.arming.step_up(key, after.settings[key])
            case messages.StartComfort(muscle) if accepted:
                self.calibration = Calibration(self.legs[self.wired], muscle, self._chosen(after))
                self.timing.released()
                if origin is Origin.SCREEN:
                    self.check_leg_was_chosen_here()
            case messages.ReleaseComfort() if accepted:
                self.timing.released()
            case messages.MarkMovement() if accepted:
                self.calibration.mark_movement()
            case messages.KeepComfort() if before.comfort and not after.comfort:
                self.calibration.keep(before.comfort.level_ma)
            case messages.ClearFault() if accepted:
                self.fault = None


def _check_changes(command, origin, before, after):
    old, new = before.settings, after.settings
    if before.armed and after.armed:
        assert leg_on(before) == leg_on(after)
        assert all(new[key] == old[key] for key in old if key.endswith(("max_ma", "channel")))
        assert origin is not Origin.WEB or new["intensity"] <= old["intensity"]
    if leg_on(before) != leg_on(after):
        return
    if any(new[key] > old[key] for key in DOSE_LIMITS):
        assert not before.armed and origin is not Origin.WEB
    if not isinstance(command, messages.KeepComfort):
        typed = {key for key in new if key.endswith("_ma") and new[key] not in (0, old[key])}
        assert typed <= after.unmeasured.keys()
