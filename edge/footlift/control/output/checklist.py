"""What each use of the output needs. The same list refuses an `Arm` and is drawn on the screen."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from footlift.abilities import Devices
from footlift.clock import Clock
from footlift.control.output.disarming import Watched
from footlift.control.output.state_machine import OutputState
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.protocol.events import Check
from footlift.protocol.messages import Origin
from footlift.settings.config import UnitConfig, wiring_digest
from footlift.store.patients.strength import dial_limit_ma
from footlift.texts import Message, _, joined

TEST_LEVEL_MA = 12.0
READING_LASTS_S = 900.0
FLAT_BATTERY_PERCENT = 10
RECORDER_BEHIND = _("The card is not keeping up with the recording. Wait, or replace it.")
TITLES = {
    "fault": _("No fault"),
    "output": _("Output commissioned"),
    "patient": _("Patient"),
    "model": _("Model"),
    "comfort": _("Comfort maximum"),
    "signal": _("Signal"),
    "fit": _("Fit check"),
    "emergency_stop": _("Emergency stop"),
    "screen": _("Touchscreen"),
}
FOR_TEST_LEVEL = ("fault", "output", "emergency_stop", "screen")
FOR_COMFORT = (*FOR_TEST_LEVEL, "patient", "display", "stimulator")
FOR_ARMING = (*TITLES, "display", "stimulator")
_LINK_PROBLEMS = {
    "absent": _("The stimulator is not found. Plug it in and switch it on."),
    "unusable": _("The stimulator's port cannot be opened. Restart the unit, or run 'footlift doctor'."),
    "silent": _("The stimulator does not answer as it should. Switch it off and on."),
    "another": _("This stimulator is not the commissioned one. A technician must run 'footlift commission'."),
}


@dataclass(frozen=True)
class Setup:
    config: UnitConfig
    devices: Devices
    simulated: bool
    has_screen: bool
    config_problem: Message | None = None  # Why `config` is not what `unit.toml` says.


class _Reading(NamedTuple):
    """A person's look at the stimulator's display."""

    level_ma: float
    output_uses: int
    selection: int


class Checklist:
    def __init__(self, setup: Setup, watched: Watched, clock: Clock) -> None:
        self._setup, self._watched, self._clock = setup, watched, clock
        self._read: tuple[_Reading, float] | None = None  # And when.

    def checks(self) -> list[Check]:
        stimulator = self._setup.devices.stimulator
        display = {"display": _("{stimulator} display", stimulator=stimulator.name)}
        titles = TITLES | display if stimulator.needs_display_check else TITLES
        if stimulator.answers:
            titles = titles | {"stimulator": joined(stimulator.name, self._battery(), by=", ")}
        return [Check(code, title, getattr(self, f"_{code}")()) for code, title in titles.items()]

    def require(self, codes: Collection[str], refusal: Message) -> None:
        for check in self.checks():
            if check.code in codes and check.missing:
                raise FootliftError(refusal, check.missing)

    def display_ma(self) -> float:
        config = self._setup.config
        if not self._setup.devices.stimulator.sets_current:
            return dial_limit_ma(self._watched.visit.flat_settings)
        return min(TEST_LEVEL_MA, config.limits.ceiling_ma)

    def note_display_read(self) -> None:
        if self._watched.output.state is not OutputState.LEVEL:
            raise FootliftError(_("The test level is no longer being shown. Start the display check again."))
        self._read = self._reading(self._watched.output.level_ma), self._clock.now_s()

    def _reading(self, level_ma: float) -> _Reading:
        return _Reading(level_ma, self._watched.output.uses, self._watched.visit.selection)

    def _battery(self) -> Message | None:
        percent = self._watched.output.battery_percent
        return None if percent is None else _("battery {percent}%", percent=percent)

    # One method for each of FOR_ARMING, which says what is missing.

    def _fault(self) -> Message | None:
        fault, disk = self._watched.output.fault, self._watched.disk
        if fault:
            return joined(self._setup.devices.words(fault), _("Clear the fault first."))
        if disk.is_behind:
            return RECORDER_BEHIND
        return _("The audit trail cannot be written. Free some space.") if disk.audit.failed else None

    def _output(self) -> Message | None:
        setup, report = self._setup, self._watched.output.report
        if setup.config_problem:
            return joined(setup.config_problem, _("Then restart the unit."))
        if report is None:
            return _("The pulse program is not running. Restart the unit.")
        if not report.wiring_digest:
            return _("This wiring is not commissioned. A technician must run 'footlift commission'.")
        if report.wiring_digest != wiring_digest(setup.config.wiring, setup.simulated):
            return _("The wiring settings changed while the unit was running. Restart it.")
        return None

    def _patient(self) -> Message | None:
        return None if self._watched.visit.patient_id else _("No patient is selected. Choose one.")

    def _model(self) -> Message | None:
        visit = self._watched.visit
        return visit.other_layout() if visit.model else _("No model is active. Calibrate, then choose one.")

    def _comfort(self) -> Message | None:
        visit = self._watched.visit
        for problem in visit.beyond_unit.values():
            return problem
        if not visit.with_maximum():
            return _("No movement has a comfort maximum. Find one.")
        usable = set(visit.with_maximum()) & set(visit.fitting())
        if visit.fitting() and not usable:
            return _("No movement with a comfort maximum fits the model. Find one for a movement that does.")
        spent = usable and not visit.stimulated()
        return _("Today's stimulation has all been given. Go on tomorrow.") if spent else None

    def _signal(self) -> Message | None:
        signal, devices, now_s = self._watched.signal, self._setup.devices, self._clock.now_s()
        match signal.probe(now_s):
            case "absent":
                return signal.source_problem or _("No signal is arriving. Connect the probe.")
            case "late":
                cause = signal.source_problem or _("The link is not steady.")
                return joined(cause, devices.remedy(Fault.LINK_UNEVEN))
        return devices.explain(Fault.LINK_DELAYED) if self._watched.echo.too_late else signal.problem(now_s)

    def _fit(self) -> Message | None:
        visit = self._watched.visit
        if visit.model and not visit.fitting():
            return _("No movement passed the fit check. Repeat it, or calibrate again.")
        return _("The fit check has not been done. Run it.") if visit.passed is None else None

    def _emergency_stop(self) -> Message | None:
        closed = self._watched.output.emergency_stop_closed
        return None if closed else _("Release or plug in the emergency stop.")

    def _screen(self) -> Message | None:
        if self._setup.has_screen and not self._watched.presence.is_alive(Origin.SCREEN, self._clock.now_s()):
            return _("The touchscreen is not responding. Wait for it, or restart the unit.")
        return None

    def _stimulator(self) -> Message | None:
        output = self._watched.output
        if output.battery_percent is not None and output.battery_percent <= FLAT_BATTERY_PERCENT:
            return _("The stimulator's battery is nearly flat. Charge it.")
        return _LINK_PROBLEMS.get(output.report.link if output.report else "absent")

    def _display(self) -> Message | None:
        reading, read_s = self._read or (None, 0.0)
        holds = reading == self._reading(self.display_ma()) and self._clock.now_s() - read_s < READING_LASTS_S
        request = _("Confirm what the {name}'s display shows.", name=self._setup.devices.stimulator.name)
        return None if holds or self._watched.output.armed else request
