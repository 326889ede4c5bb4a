"""What arming needs. The same list refuses an `Arm` and is drawn on the screen."""

from collections.abc import Callable, Collection

from footlift.control.unit import Unit
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.protocol.events import Check
from footlift.protocol.messages import Origin
from footlift.settings.config import wiring_digest

# What any use of the output needs, with or without a signal to decode.
FOR_TEST_LEVEL = ("fault", "output", "emergency_stop", "screen")
FOR_COMFORT = (*FOR_TEST_LEVEL, "patient", "display")


def display_ma(unit: Unit) -> float:
    visit = unit.visit
    return unit.display.expected_ma([visit.settings.of(movement).max_ma for movement in visit.with_maximum()])


def _fault(unit: Unit) -> str | None:
    if unit.interlock.fault:
        return f"{unit.interlock.fault.words} Clear the fault first."
    return "The audit trail cannot be written. Free some space." if unit.audit.failed else None


def _patient(unit: Unit) -> str | None:
    return None if unit.visit.patient_id else "No patient is selected. Choose one."


def _model(unit: Unit) -> str | None:
    return None if unit.visit.model else "No model is active. Calibrate, then choose one."


def _signal(unit: Unit) -> str | None:
    now_s = unit.clock.now_s()
    match unit.signal.probe(now_s):
        case "absent":
            return "No signal is arriving. Connect the probe."
        case "late":
            return f"The Wi-Fi link is not steady. {Fault.LINK_UNEVEN.remedy}"
    return Fault.LINK_DELAYED.text if unit.echo.too_late else unit.signal.problem(now_s)


def _fit(unit: Unit) -> str | None:
    if unit.visit.model and not unit.visit.fitting():
        return "No movement passed the fit check. Repeat it, or calibrate again."
    return "The fit check has not been done. Run it." if unit.visit.passed is None else None


def _comfort(unit: Unit) -> str | None:
    visit = unit.visit
    for problem in visit.beyond_unit.values():
        return problem
    if not visit.with_maximum():
        return "No movement has a comfort maximum. Find one."
    usable = set(visit.with_maximum()) & set(visit.fitting())
    if visit.fitting() and not usable:
        return "No movement with a comfort maximum fits the model. Find one for a movement that does."
    return (
        "Today's stimulation has all been given. Go on tomorrow."
        if usable and not visit.stimulated()
        else None
    )


def _output(unit: Unit) -> str | None:
    report = unit.pulser.report
    if unit.setup.config_problem:
        return f"{unit.setup.config_problem} Then restart the unit."
    if report is None:
        return "The pulse program is not running. Restart the unit."
    if not report.wiring_digest:
        return "This wiring is not commissioned. A technician must run 'footlift commission'."
    if report.wiring_digest != wiring_digest(unit.setup.config.wiring, unit.setup.simulated):
        return "The wiring settings changed while the unit was running. Restart it."
    return None


def _emergency_stop(unit: Unit) -> str | None:
    report = unit.pulser.report
    return None if report and report.emergency_stop_closed else "Release or plug in the emergency stop."


def _screen(unit: Unit) -> str | None:
    if unit.setup.has_screen and not unit.presence.is_alive(Origin.SCREEN, unit.clock.now_s()):
        return "The touchscreen is not responding. Wait for it, or restart the unit."
    return None


def _display(unit: Unit) -> str | None:
    confirmed = unit.interlock.armed or unit.display.is_confirmed(display_ma(unit))
    return None if confirmed else "Confirm what the DS8R's display shows."


_CHECKS: dict[str, tuple[str, Callable[[Unit], str | None]]] = {
    "fault": ("No fault", _fault),
    "output": ("Output commissioned", _output),
    "patient": ("Patient", _patient),
    "model": ("Model", _model),
    "comfort": ("Comfort maximum", _comfort),
    "signal": ("Signal", _signal),
    "fit": ("Fit check", _fit),
    "emergency_stop": ("Emergency stop", _emergency_stop),
    "screen": ("Touchscreen", _screen),
    "display": ("DS8R display", _display),
}
FOR_ARMING = tuple(_CHECKS)


def checklist(unit: Unit) -> list[Check]:
    return [Check(code, title, missing(unit)) for code, (title, missing) in _CHECKS.items()]


def require(unit: Unit, codes: Collection[str], refusal: str) -> None:
    for check in checklist(unit):
        if check.code in codes and check.missing:
            raise FootliftError(f"{refusal} {check.missing}")
