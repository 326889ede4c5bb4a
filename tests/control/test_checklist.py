from operator import attrgetter
from types import SimpleNamespace as Fake

import pytest

from footlift.control.output.checklist import FOR_ARMING, FOR_COMFORT, FOR_TEST_LEVEL, Checklist, Setup
from footlift.control.output.state_machine import OutputState
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.protocol.messages import Origin
from footlift.settings.config import Ceilings, UnitConfig, Wiring, wiring_digest
from footlift.settings.patient import Settings, changed, flatten
from tests.support.bench import devices_of
from tests.support.fakes import FakeClock

SETTINGS = changed(Settings(), {"dorsiflexion.max_ma": 30, "eversion.max_ma": 20})
SCREEN_DEAD = {"presence.is_alive": lambda origin, now_s: False}
UNREAD = {"output.uses": 1}


def parts(changes, config=None):
    """Ready to arm, with the display read at 12 mA, but for the changes."""
    config = config or UnitConfig()
    report = Fake(wiring_digest=wiring_digest(config.wiring, False))
    found = Fake(
        clock=FakeClock(50.0),
        setup=Fake(
            config=config, devices=devices_of(config), config_problem=None, simulated=False, has_screen=True
        ),
        output=Fake(
            fault=None,
            armed=False,
            state=OutputState.LEVEL,
            level_ma=12.0,
            uses=0,
            report=report,
            emergency_stop_closed=True,
        ),
        disk=Fake(audit=Fake(failed=False), is_behind=False),
        echo=Fake(too_late=False),
        presence=Fake(is_alive=lambda origin, now_s: origin is Origin.SCREEN),
        signal=Fake(probe=lambda now_s: "live", problem=lambda now_s: None, source_problem=None),
        visit=Fake(
            selection=0,
            patient_id="P1",
            model=Fake(),
            other_layout=lambda: None,
            flat_settings=flatten(SETTINGS),
            passed={"dorsiflexion"},
            beyond_unit={},
            with_maximum=lambda: ("dorsiflexion", "eversion"),
            fitting=lambda: ("dorsiflexion", "inversion"),
            stimulated=lambda: ("dorsiflexion",),
        ),
    )
    checklist = Checklist(found.setup, found, found.clock)
    checklist.note_display_read()
    for path, value in changes.items():
        owner, _, name = path.rpartition(".")
        setattr(attrgetter(owner)(found), name, value)
    return checklist


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({}, {}),
        ({"output.fault": Fault.EMERGENCY_STOP}, {"fault": "or unplugged. Clear the fault"}),
        ({"disk.audit.failed": True}, {"fault": "audit trail"}),
        ({"visit.other_layout": lambda: "Other channels."}, {"model": "Other channels"}),
        ({"signal.probe": lambda _: "absent", "signal.source_problem": "It ended."}, {"signal": "It ended"}),
        ({"signal.probe": lambda _: "late", "signal.source_problem": "Late."}, {"signal": "Late. Bring"}),
        ({"disk.is_behind": True}, {"fault": "not keeping up"}),
        ({"setup.config_problem": "Mend unit.toml."}, {"output": "Mend unit.toml. Then restart"}),
        ({"output.report": None}, {"output": "not running"}),
        ({"output.report.wiring_digest": ""}, {"output": "not commissioned"}),
        ({"output.report.wiring_digest": "0"}, {"output": "wiring settings changed"}),
        ({"output.report.wiring_digest": "g"}, {"output": "wiring settings changed"}),
        ({"setup.simulated": True}, {"output": "wiring settings changed"}),
        ({"output.emergency_stop_closed": False}, {"emergency_stop": "Release"}),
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
        (UNREAD, {"display": "Confirm"}),
        (UNREAD | {"output.armed": True}, {}),
        ({"visit.selection": 1}, {"display": "Confirm"}),
        ({"visit.selection": -1}, {"display": "Confirm"}),
        ({"setup.config": UnitConfig(limits=Ceilings(ceiling_ma=8))}, {"display": "Confirm"}),
        ({"clock.at_s": 949.99}, {}),
        ({"clock.at_s": 950.0}, {"display": "Confirm"}),
        ({"clock.at_s": 2000.0}, {"display": "Confirm"}),
    ],
)
def test_each_thing_that_is_missing_is_named_and_nothing_else(changes, missing):
    found = {check.code: check.missing for check in parts(changes).checks() if check.missing is not None}
    assert found.keys() == missing.keys()
    assert all(words in found[code] for code, words in missing.items())


def test_what_each_use_of_the_output_needs():
    assert set(FOR_TEST_LEVEL) == {"fault", "output", "emergency_stop", "screen"}
    assert set(FOR_COMFORT) == {*FOR_TEST_LEVEL, "patient", "display", "stimulator"}
    assert set(FOR_ARMING) == {*FOR_COMFORT, "model", "comfort", "signal", "fit"}


def test_a_refusal_names_the_first_of_the_needed_things_that_is_missing():
    lacking = parts({"visit.patient_id": None} | UNREAD)
    lacking.require(FOR_TEST_LEVEL, "No.")
    with pytest.raises(FootliftError, match=r"^No\. No patient is selected"):
        lacking.require(FOR_COMFORT, "No.")


@pytest.mark.parametrize(
    ("amplitude", "ceiling_ma", "changes", "expected_ma"),
    [
        ("dac", 100, {}, 12),
        ("dac", 8, {}, 8),
        ("dial", 100, {}, 20),
        ("dial", 100, {"visit.flat_settings": flatten(Settings())}, 0),
    ],
)
def test_the_level_is_12_ma_or_on_a_dial_the_lowest_maximum(amplitude, ceiling_ma, changes, expected_ma):
    config = UnitConfig(wiring=Wiring(amplitude=amplitude), limits=Ceilings(ceiling_ma=ceiling_ma))
    assert parts(changes, config).display_ma() == expected_ma


@pytest.mark.parametrize("state", [OutputState.OFF, OutputState.ARMED])
def test_the_display_is_read_only_while_it_shows_the_level(state):
    with pytest.raises(FootliftError, match="no longer being shown"):
        parts({"output.state": state}).note_display_read()


def test_at_first_the_display_has_not_been_read():
    watched = parts({})._watched
    with pytest.raises(FootliftError, match="Confirm"):
        Checklist(watched.setup, watched, watched.clock).require(["display"], "No.")


def test_the_setup_cannot_be_altered():
    setup = Setup(UnitConfig(), devices_of(UnitConfig()), simulated=False, has_screen=True)
    with pytest.raises(AttributeError):
        setup.has_screen = False


@pytest.mark.parametrize(
    ("link", "percent", "title", "words"),
    [
        ("ready", None, "P24", None),
        ("ready", 11, "P24, battery 11%", None),
        ("ready", 10, "P24, battery 10%", "nearly flat"),
        ("ready", 0, "P24, battery 0%", "nearly flat"),
        ("absent", None, "P24", "not found"),
        (None, None, "P24", "not found"),
        ("unusable", None, "P24", "cannot be opened"),
        ("silent", None, "P24", "does not answer"),
        ("another", None, "P24", "not the commissioned one"),
    ],
)
def test_a_stimulator_that_answers_has_a_line_in_place_of_the_display(link, percent, title, words):
    changes = {"output.report": link and Fake(link=link, wiring_digest=""), "output.battery_percent": percent}
    *others, check = parts(changes, UnitConfig(wiring=Wiring(stimulator="p24"))).checks()
    assert (check.code, check.title, len(others)) == ("stimulator", title, 9)
    assert words in check.missing if words else check.missing is None
