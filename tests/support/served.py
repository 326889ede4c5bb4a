"""A simulated unit in this process, on the bench's clock, behind its real sockets and HTTPS server."""

import contextlib
import functools
import re
import select
import shutil
import tempfile
import threading
from pathlib import Path

import requests

from footlift.control.sockets.server import Server
from footlift.files import write_atomically
from footlift.learning.train import train
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.sim.demo import free_port
from footlift.store.recordings.reader import Recording
from footlift.store.web_address import load_web_address
from footlift.web.server import WebServer
from footlift_lab.sync.connection import PinnedAdapter
from footlift_lab.training.recipe import Recipe
from tests.support.bench import Bench


@functools.cache
def calibrated():
    """The files of a unit on which simulated patient P1 has calibrated two movements, and an LDA of that."""
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        bench.ask(messages.SelectPatient("P1"))
        path = bench.run_task(messages.StartTask("calibrate", ("dorsiflexion", "plantarflexion")))
        files = {each.name: each.read_bytes() for each in path.parent.iterdir()}
        return files, train([Recording(path)], Recipe("lda")).content


def add_calibration(folder):
    folder.recordings.mkdir(exist_ok=True)
    paths = sorted(folder.recordings / name for name in calibrated()[0])  # The summary comes last.
    for path in paths:
        write_atomically(path, calibrated()[0][path.name])
    return paths[0]


class ServedUnit:
    def __init__(self, root):
        self._bench = Bench(root)
        self.folder = self._bench.folder
        self.port = free_port()
        self._turn = threading.Lock()
        self._exits = contextlib.ExitStack()

    def __enter__(self):
        self._exits.enter_context(self._bench)
        self.start_control()
        self._exits.callback(self.stop_control)
        self.start_web()
        self._exits.callback(self.stop_web)
        self.ask(messages.SelectPatient("P1"))
        return self

    def __exit__(self, *_):
        self._exits.close()

    def start_web(self):
        self.web = WebServer(self.folder, self.port, loopback_only=True).__enter__()
        self.url, self.fingerprint = self.web.url, self.web.site.identity.fingerprint

    def stop_web(self):
        self.web.__exit__()

    def start_control(self):
        self._ending = threading.Event()
        server = self._server = Server(self.folder, self._bench.control, self._bench.clock)
        self._thread = threading.Thread(target=self._serve, args=(server,))
        self._thread.start()

    def stop_control(self):
        self._ending.set()
        self._thread.join()

    def _serve(self, server):
        while not self._ending.is_set():
            ready = select.select(server.sockets(), [], [], 0.01)[0]
            with self._turn:
                server.serve(ready)
                self._bench._jobs.finish()
                server.publish_status(self._bench.clock.now_s())
        server.close()

    @contextlib.contextmanager
    def bench(self):
        """The sockets wait meanwhile. Outside this, the unit's clock stands still."""
        with self._turn:
            yield self._bench
            self._bench.control.status.read()
            self._server.tell_watchers_now()
            self._server.publish_status(self._bench.clock.now_s())

    def ask(self, command, origin=messages.Origin.SHELL):
        with Client(self.folder, origin) as client:
            return client.ask(command)

    def status(self):
        return self.ask(messages.GetStatus())

    def new_code(self):
        return self.ask(messages.NewPairingCode()).pairing.code

    def add_calibration(self):
        return add_calibration(self.folder)

    def arm(self, model):
        with self.bench() as bench:
            bench.activate(model)
            bench.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 30}))
            bench.attempt(2)
            bench.arm()

    def reinstall(self):
        self.stop_web()
        shutil.rmtree(self.folder.web)
        self.start_web()

    def stranger(self):
        return self._exits.enter_context(Visitor(self.url, self.fingerprint))

    def browser(self, name="Tablet"):
        return self._exits.enter_context(Visitor.paired_with(self, name))

    def workstation(self):
        visitor = self.stranger()
        token = visitor.post("/api/v1/pair", json={"code": self.new_code(), "name": "Lab"}).json()["token"]
        visitor.headers["Authorization"] = f"Bearer {token}"
        return visitor


class Visitor(requests.Session):
    """It sends forms as a browser does, and follows no redirect."""

    def __init__(self, url, fingerprint):
        super().__init__()
        self.url, self.trust_env, self.verify = url, False, False
        self.mount("https://", PinnedAdapter(fingerprint))
        self.headers.update(Origin=url, Referer=f"{url}/")

    @classmethod
    def paired_with(cls, unit, name="Tablet"):
        web = load_web_address(unit.folder)
        visitor, code = cls(web.url, web.fingerprint), unit.ask(messages.NewPairingCode()).pairing.code
        assert visitor.submit("/pair", code=code, name=name).status_code == 303
        return visitor

    def request(self, method, path, **options):
        return super().request(method, self.url + path, **options | {"allow_redirects": False, "timeout": 60})

    def fields(self, page):
        """The values in the page's inputs and lists."""
        text = self.get(page).text
        chosen = re.findall(
            r'<select id="([^"]+)"(?:(?!</select).)*?<option selected>([^<]*)', text, re.DOTALL
        )
        return dict(re.findall(r'name="([^"]+)" value="([^"]*)"', text) + chosen)

    def submit(self, path, page=None, files=None, **changes):
        return self.post(path, data=self.fields(page or path) | changes, files=files)
