"""What a watcher is sent, and what the page's polls cost."""

import contextlib
import select

import pytest

from footlift.control.sockets.server import Server
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.protocol.events import Live, Status
from footlift.texts import to_json
from footlift.web import link
from tests.support.benches import exercise, ready
from tests.support.signals import LIFT


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path) as found:
        exercise(found)
        yield found


@pytest.fixture
def turn(bench):
    def frame():
        bench.attempt(0.009, LIFT)
        for _ in range(2):
            server.serve(select.select(server.sockets(), [], [], 0)[0])
        server.publish_status(bench.clock.now_s())

    with contextlib.closing(Server(bench.folder, bench.control, bench.clock)) as server:
        yield frame


def test_a_watcher_gets_the_live_part_with_each_frame_and_the_rest_when_it_changes(bench, turn):
    with Client(bench.folder) as client:
        sent, completed = [], client._completed
        client._completed = lambda event: sent.append(event) or completed(event)
        client.tell(messages.Watch(0.008))
        for frame in range(200):
            if frame == 100:
                bench.ask(messages.ChangeSettings({"intensity": 0.5}))
            turn()
            (status,) = client.poll()
            assert (type(status), status.frames) == (Status, bench.watched.signal.frames)
    sizes = {kind: [len(to_json(each)) for each in sent if type(each) is kind] for kind in (Live, Status)}
    assert (status.settings["intensity"], status.pulses > 0, 2 <= len(sizes[Status]) <= 20) == (
        0.5,
        True,
        True,
    )
    assert max(sizes[Live]) < min(sizes[Status]) / 5


def test_the_pages_polls_share_one_connection_and_see_a_stop(bench, turn, monkeypatch):
    dialled = []
    monkeypatch.setattr(link, "Client", lambda *given: dialled.append(given) or Client(*given))
    monkeypatch.setattr(link, "STALE_AFTER_S", 60)
    with contextlib.closing(link.ControlLink(bench.folder)) as control:
        control.beat()
        armed = []
        for frame in range(40):
            if frame == 20:
                bench.ask(messages.Stop())
            turn()
            armed.append(control.recent_status().armed)
    assert (len(dialled), all(armed[:20]), any(armed[27:])) == (1, True, False)
