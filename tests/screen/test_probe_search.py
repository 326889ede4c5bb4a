"""Scanning for the probe's network, and what the signal page says meanwhile."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace

from footlift.protocol import messages
from footlift.runtime import power, wifi
from footlift.runtime.wifi import Network
from footlift.screen.inputs.probe_search import LOOK_EVERY_S, ProbeSearch
from footlift.settings.preferences import Preferences
from tests.screen.desk import AtOnce
from tests.screen.german import german_flaws
from tests.screen.layout import PANELS, flaws
from tests.support.fakes import source
from tests.support.nmcli import Nmcli
from tests.support.nmcli import wifi as profile
from tests.support.running import wait_for

PROBE, PINNED = wifi.PROBE_PROFILE, wifi.PINNED_PROFILE


@pytest.fixture
def nmcli(tmp_path, monkeypatch):
    nmcli = Nmcli(tmp_path / "programs")
    nmcli.has(profile(PROBE), profile("Ward: 3"))
    monkeypatch.setenv("PATH", str(nmcli.folder))
    monkeypatch.setenv(power.INSTALLED_VARIABLE, "1")
    return nmcli


@pytest.fixture
def waiting(desk):
    """A real unit, on the signal page, with no probe."""
    desk.probe_on = False
    desk.wire.retouch = lambda status: replace(status, simulated=False)
    desk.tap("Signal")
    return desk


def search_for(desk, search, duration_s):
    for _ in range(round(duration_s / 0.5)):
        desk.wait(0.5, turn_s=0.5)
        search.follow(desk.screen.session)
    desk.draw()


def test_it_scans_every_few_seconds_until_a_probe_connects_and_again_once_it_has_gone(waiting, nmcli):
    search = ProbeSearch(AtOnce())
    search_for(waiting, search, 23)
    assert len(nmcli.asked("device wifi rescan")) == 3
    waiting.bench.watched.signal.note_source(source(connected=True))
    asked = nmcli.asked()
    search_for(waiting, search, 20)
    assert nmcli.asked() == asked
    waiting.bench.watched.signal.note_source(source(connected=False))
    search_for(waiting, search, 0.5)
    assert len(nmcli.asked("device wifi rescan")) == 4


def test_no_scan_is_asked_for_when_a_join_may_be_beginning(waiting, nmcli):
    """Those moments are the end of a scan, and the gap while the pinned profile takes over."""
    search, scans = ProbeSearch(AtOnce()), []
    for state in ("", "", "activating", "", "activated", "", ""):
        nmcli.has(profile(PROBE, state))
        search_for(waiting, search, LOOK_EVERY_S)
        scans.append(len(nmcli.asked("rescan")))
    assert scans == [1, 1, 1, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("profiles", "step", "words", "scans"),
    [
        ([profile(PROBE), profile(PINNED), profile("Ward")], "network", "Switch the Muovi on", 1),
        ([profile(PROBE, "activating")], "network", "is joining", 0),
        ([profile(PROBE, "activated")], "connection", "is on the probe's Wi-Fi", 0),
        ([profile(PROBE), profile(PINNED, "activated")], "connection", "is on the probe's Wi-Fi", 0),
        ([profile(PROBE), profile("Ward: 3", "activated")], "network", "another Wi-Fi network", 0),
        ([], "network", "--probe-network", 0),
    ],
)
def test_the_page_names_the_step_and_only_a_free_radio_scans(waiting, nmcli, profiles, step, words, scans):
    nmcli.has(*profiles)
    search_for(waiting, ProbeSearch(AtOnce()), 1)
    assert f"Waiting for the probe's {step}." in waiting.words
    assert words in waiting.words
    assert len(nmcli.asked("rescan")) == scans


@pytest.mark.parametrize(("language", "flaws_of"), [("en", flaws), ("de", german_flaws)])
def test_each_step_fits_the_page(waiting, language, flaws_of):
    waiting.bench.ask(messages.SetPreferences(Preferences(language=language)))
    # The checker takes every unit for a simulated one.
    unmarked = [f"{width}x{height}: the simulation is not marked" for width, height in PANELS]
    for waiting.screen.session.network in Network:
        waiting.wait(0.1)
        assert flaws_of(waiting) == unmarked
    waiting.bench.watched.signal.note_source(source(connected=True))
    waiting.wait(0.1)
    assert flaws_of(waiting) == unmarked


def test_a_probe_that_is_connected_and_silent_is_awaited_for_data(waiting):
    waiting.bench.watched.signal.note_source(source(connected=True))
    waiting.draw()
    assert "Waiting for the probe's data." in waiting.words


@pytest.mark.parametrize("case", ["simulated", "not installed", "control is down"])
def test_networkmanager_is_left_alone(waiting, nmcli, monkeypatch, case):
    if case == "simulated":
        waiting.wire.retouch = lambda status: status
    elif case == "not installed":
        monkeypatch.delenv(power.INSTALLED_VARIABLE)
    else:
        waiting.wire.state = "dead"
    search_for(waiting, ProbeSearch(AtOnce()), 10)
    assert nmcli.asked() == []


def test_without_networkmanager_the_page_says_so_and_the_log_once(waiting, nmcli, caplog):
    (nmcli.folder / "nmcli").unlink()
    search_for(waiting, ProbeSearch(AtOnce()), 20)
    assert "cannot tell" in waiting.words
    assert len(caplog.records) == 1


def test_a_refused_scan_is_logged_once_and_tried_again(waiting, nmcli, caplog):
    nmcli.refuse("rescan")
    search_for(waiting, ProbeSearch(AtOnce()), 19)
    assert (waiting.screen.session.network, len(nmcli.asked("rescan"))) == (Network.SEARCHING, 3)
    assert ["not authorized" in message for message in caplog.messages] == [True]


def test_a_slow_nmcli_holds_nothing_up_and_its_late_answer_starts_no_scan_over_a_probe(waiting, nmcli):
    (nmcli.folder / "hanging").touch()
    with ThreadPoolExecutor(1) as worker:
        search, began_s = ProbeSearch(worker), time.monotonic()
        search_for(waiting, search, 10)
        assert time.monotonic() - began_s < wifi.ANSWER_WITHIN_S
        wait_for(nmcli.asked)
        waiting.bench.watched.signal.note_source(source(connected=True))
        search_for(waiting, search, 0.5)
        (nmcli.folder / "hanging").unlink()
    assert (len(nmcli.asked()), nmcli.asked("rescan")) == (1, [])


def test_an_nmcli_that_hangs_is_given_up(waiting, nmcli, monkeypatch, caplog):
    monkeypatch.setattr(wifi, "ANSWER_WITHIN_S", 0.1)
    (nmcli.folder / "hanging").touch()
    search_for(waiting, ProbeSearch(AtOnce()), 1)
    assert "does not answer" in caplog.text
