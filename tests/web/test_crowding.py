"""A stop gets through whatever else is connected. benchmarks/crowding.py says how fast."""

import contextlib
import hashlib
import http.client
import ssl
import threading

import psutil
import pytest

from footlift.web import connection_slots, server
from footlift.web.site import MAX_MODELS_IN_LINE, MAX_PAIRINGS_PER_MINUTE
from tests.support.running import wait_for
from tests.web.crowd import LARGE, SLEEPERS, Crowd, add_large_recording

pytestmark = pytest.mark.slow

LARGE_BYTES = 50_000_000
TOO_MANY = 120


@pytest.fixture(autouse=True)
def nobody_times_out(monkeypatch):
    """So a stop that waited for a sleeper would wait for ever, and no test here needs a stopwatch."""
    monkeypatch.setattr(server, "SILENT_PEER_S", 3600)


@pytest.fixture
def workstation(served):
    return served.workstation()


@pytest.fixture
def crowd(served, workstation):
    add_large_recording(served.folder, LARGE_BYTES)
    with contextlib.closing(Crowd(served.folder, served.port, workstation.headers["Authorization"])) as crowd:
        yield crowd


def both_stops_disarm(served, model, browser, workstation):
    for visitor, path, status in [(browser, "/stop", 303), (workstation, "/api/v1/stop", 200)]:
        served.arm(model)
        visitor.close()  # A new connection has the most to get through.
        assert visitor.post(path).status_code == status
        assert not served.status().armed


def answer_on(peer):
    answer = http.client.HTTPResponse(peer)
    answer.begin()
    return answer


@pytest.mark.parametrize("asleep", SLEEPERS)
def test_sleeping_devices_hold_up_neither_a_stop_nor_the_page(served, workstation, crowd, p1_model, asleep):
    browser, threads = served.browser(), threading.active_count()
    for _ in range(TOO_MANY):
        SLEEPERS[asleep](crowd)
    both_stops_disarm(served, p1_model, browser, workstation)
    assert browser.get("/live").json()["tone"] == "disarmed"
    assert served.web.answers(within_s=20)
    assert threading.active_count() <= threads


def test_the_unit_keeps_a_bounded_number_of_connections(served, crowd):
    def kept():
        mine = psutil.Process().net_connections("tcp")
        return sum(each.laddr.port == served.port and bool(each.raddr) for each in mine)

    for _ in range(300):
        crowd.plain()
    assert served.web.answers(within_s=20)
    assert kept() <= connection_slots.ARRIVING + 1  # The workstation's own is idle.


def test_a_stop_needs_no_place_among_the_requests_being_served(served, workstation, crowd, p1_model):
    browser, released, stuck = served.browser(), threading.Event(), []
    served.web.app.view_functions["api.status"] = lambda: stuck.append(1) or str(released.wait(100))
    try:
        for _ in range(TOO_MANY):
            crowd.secure(crowd.head("GET", "status"))
        wait_for(lambda: len(stuck) >= connection_slots.SERVED)
        both_stops_disarm(served, p1_model, browser, workstation)
        assert len(stuck) == connection_slots.SERVED
    finally:
        released.set()


def test_idle_connections_do_not_cut_a_download_short(served, crowd):
    with answer_on(SLEEPERS["in a download"](crowd)) as download:
        for _ in range(TOO_MANY):
            crowd.secure()
        assert len(download.read()) == LARGE_BYTES


def test_a_download_that_moves_outlasts_those_that_sleep(served, workstation, crowd):
    with answer_on(SLEEPERS["in a download"](crowd)) as moving:
        for _ in range(connection_slots.SERVED - 1):
            SLEEPERS["in an upload"](crowd)
        wait_for(lambda: len(list((served.folder.web / "incoming").iterdir())) == connection_slots.SERVED - 1)
        first = moving.read(LARGE_BYTES // 2)
        assert workstation.head(f"/api/v1/recordings/{LARGE}").status_code == 200
        assert len(first + moving.read()) == LARGE_BYTES


def test_models_in_line_for_a_trial_hold_up_neither_a_stop_nor_the_page(served, workstation, crowd, p1_model):
    browser, content = served.browser(), p1_model.read_bytes()
    upload = crowd.head("POST", f"models?sha256={hashlib.sha256(content).hexdigest()}", len(content))
    with served.web.site._one_trial:
        for _ in range(MAX_MODELS_IN_LINE):
            crowd.secure(upload + content)
        wait_for(lambda: served.web.site._line._value == 0)
        with answer_on(crowd.secure(upload + content)) as refused:
            assert refused.status == 503 and b"other models" in refused.read()
        both_stops_disarm(served, p1_model, browser, workstation)
        assert browser.get("/live").status_code == 200
    wait_for(lambda: served.web.site._line._value == MAX_MODELS_IN_LINE, 120)


def test_the_limit_on_pairing_refuses_no_stop(served, workstation, p1_model):
    browser = served.browser()
    for _ in range(MAX_PAIRINGS_PER_MINUTE):
        answer = workstation.post("/api/v1/pair", json={"code": "", "name": "Lab"})
    assert answer.status_code == 429
    both_stops_disarm(served, p1_model, browser, workstation)


def test_a_form_that_is_cut_short_changes_nothing(served, crowd):
    browser, before = served.browser(), served.status().settings
    fields = {key: value for key, value in browser.fields("/settings").items() if key != "burst_s"}
    form = browser.post("/nowhere", data=fields | {"burst_s": "2.5"}).request
    headers = "".join(f"{name}: {value}\r\n" for name, value in form.headers.items())
    head = f"POST /settings HTTP/1.1\r\nHost: 127.0.0.1:{served.port}\r\n{headers}\r\n"
    peer = crowd.secure((head + form.body.removesuffix(".5")).encode())
    super(ssl.SSLSocket, peer).shutdown(1)  # It sends no more, but can still read.
    with contextlib.suppress(OSError):
        peer.recv(1)
    served.stop_web()  # It waits for the request.
    served.start_web()
    assert served.status().settings == before
    with answer_on(crowd.secure((head + form.body).encode())):
        assert served.status().settings["burst_s"] == 2.5
