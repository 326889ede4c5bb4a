from operator import attrgetter
from types import SimpleNamespace as Fake

import pytest

from footlift.control.checklist import FOR_ARMING, FOR_COMFORT, FOR_TEST_LEVEL, checklist, display_ma, require
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.settings.config import UnitConfig, wiring_digest
from footlift.settings.patient import Settings, changed
from tests.support.fakes import FakeClock

SETTINGS = changed(Settings(), {"dorsiflexion.max_ma": 30, "eversion.max_ma": 20})
SCREEN_DEAD = {"presence.is_alive": lambda origin, now_s: False}
UNCONFIRMED = {"display.is_confirmed": lambda ma: False}


def unit(changes):
    """Ready to arm, but for the changes."""
    config = UnitConfig()
    found = Fake(
        clock=FakeClock(),
        interlock=Fake(fault=None, armed=False),
        audit=Fake(failed=False),
        echo=Fake(too_late=False),
        setup=Fake(config=config, config_problem=None, simulated=False, has_screen=True),
        pulser=Fake(
            report=Fake(wiring_digest=wiring_digest(config.wiring, False), emergency_stop_closed=True)
        ),
        presence=Fake(is_alive=lambda origin, now_s: True),
        signal=Fake(probe=lambda now_s: "live", problem=lambda now_s: None),
        display=Fake(expected_ma=min_or_0, is_confirmed=lambda ma: True),
        visit=Fake(
            patient_id="P1",
            model=Fake(),
            settings=SETTINGS,
            passed={"dorsiflexion"},
            beyond_unit={},
            with_maximum=lambda: ("dorsiflexion", "eversion"),
            fitting=lambda: ("dorsiflexion", "inversion"),
            stimulated=lambda: ("dorsiflexion",),
        ),
    )
    for path, value in changes.items():
        owner, _, name = path.rpartition(".")
        setattr(attrgetter(owner)(found), name, value)
    return found


def min_or_0(maxima_ma):
    return min(maxima_ma, default=0)


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({}, {}),
        ({"interlock.fault": Fault.EMERGENCY_STOP}, {"fault": "or unplugged. Clear the fault"}),
        ({"audit.failed": True}, {"fault": "audit trail"}),
        ({"setup.config_problem": "Mend unit.toml."}, {"output": "Mend unit.toml. Then restart"}),
        ({"pulser.report": None}, {"output": "not running", "emergency_stop": "plug in"}),
        ({"pulser.report.wiring_digest": ""}, {"output": "not commissioned"}),
        ({"pulser.report.wiring_digest": "0"}, {"output": "wiring settings changed"}),
        ({"pulser.report.wiring_digest": "g"}, {"output": "wiring settings changed"}),
        ({"setup.simulated": True}, {"output": "wiring settings changed"}),
        ({"pulser.report.emergency_stop_closed": False}, {"emergency_stop": "Release"}),
        ({"visit.patient_id": None}, {"patient": "No patient"}),
        (
            {"visit.model": None, "visit.fitting": tuple, "visit.stimulated": tuple, "visit.passed": None},
            {"model": "No model", "fit": "has not been done"},
        ),
        ({"visit.passed": None}, {"fit": "has not been done"}),
        ({"visit.fitting": tuple, "visit.stimulated": tuple}, {"fit": "No movement passed"}),
        ({"visit.beyond_unit": {"eversion": "Too high."}}, {"comfort": "Too high."}),
        ({"visit.with_maximum": tuple}, {"comfort": "No movement has a comfort maximum"}),
        ({"visit.fitting": lambda: ("inversion",)}, {"comfort": "fits the model"}),
        ({"visit.stimulated": tuple}, {"comfort": "Go on tomorrow"}),
        ({"signal.probe": lambda now_s: "absent"}, {"signal": "No signal"}),
        ({"signal.probe": lambda now_s: "late"}, {"signal": "not steady. Bring the probe nearer"}),
        ({"signal.problem": lambda now_s: "It is flat."}, {"signal": "It is flat."}),
        ({"echo.too_late": True}, {"signal": "150 ms behind"}),
        (SCREEN_DEAD, {"screen": "not responding"}),
        (SCREEN_DEAD | {"setup.has_screen": False}, {}),
        (UNCONFIRMED, {"display": "Confirm"}),
        (UNCONFIRMED | {"interlock.armed": True}, {}),
    ],
)
def test_each_thing_that_is_missing_is_named_and_nothing_else(changes, missing):
    found = {check.code: check.missing for check in checklist(unit(changes)) if check.missing is not None}
    assert found.keys() == missing.keys()
    assert all(words in found[code] for code, words in missing.items())


def test_what_each_use_of_the_output_needs():
    assert set(FOR_TEST_LEVEL) == {"fault", "output", "emergency_stop", "screen"}
    assert set(FOR_COMFORT) == {*FOR_TEST_LEVEL, "patient", "display"}
    assert set(FOR_ARMING) == {*FOR_COMFORT, "model", "comfort", "signal", "fit"}


def test_a_refusal_names_the_first_of_the_needed_things_that_is_missing():
    lacking = unit({"visit.patient_id": None} | UNCONFIRMED)
    require(lacking, FOR_TEST_LEVEL, "No.")
    with pytest.raises(FootliftError, match=r"^No\. No patient is selected"):
        require(lacking, FOR_COMFORT, "No.")


def test_the_display_is_judged_by_the_maxima_that_are_set():
    assert display_ma(unit({"display.expected_ma": list})) == [30, 20]
