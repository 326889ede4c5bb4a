"""What the soak puts around a unit: a probe on a bad link, a therapist with a browser, and a witness."""

import contextlib
import multiprocessing
import os
import re
import select
import socket
import threading
import time
from collections import Counter

import numpy as np
import requests

from footlift.emg import muovi
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, frames_in
from footlift.emg.muovi_stream import FRAME_BYTES
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.runtime.process import raise_priority
from footlift.sim.demo import COMFORT_MA, demo_model
from footlift.sim.lost_contact import KINDS, LostContact
from footlift.sim.probe import encode_frame
from footlift.store.models import ModelStore
from footlift.store.web_address import load_web_address
from footlift_lab.sync.connection import PinnedAdapter

CYCLE = frames_in(120)
# Frames of each cycle in which the link loses samples, holds them back, and is gone altogether.
GAP = range(frames_in(30), frames_in(30.09))
STALL = range(frames_in(60), frames_in(60.3))
AWAY = range(frames_in(90), frames_in(92))
LOOSE = range(frames_in(14), frames_in(24))  # Two electrodes have no contact.
PAGES = ("/", "/settings", "/recordings", "/models", "/audit", "/unit", "/checks", "/progress", "/storage")
TURNS = (("programme", "hold"), ("free", "proportional"), ("programme", "proportional"), ("free", "hold"))
TURNS_FOR_A_PATIENT = 12  # So that nobody reaches the daily limit.
LOOK_EVERY_S = 0.1
LOOKS_PER_PAGE = 10
FREEZE_S = 0.05
ABOVE_THE_PULSER = 70


class BadLink:
    """A Muovi's end of the connection, which keeps count of what it sent and what it spoilt on purpose."""

    def __init__(self, port):
        self.counts = Counter()
        self.frames_at_drop_out = 0
        self._port = port
        self._socket = None
        self._streaming = False
        self._held = b""
        self._sample = 0

    def offer(self, frame_number, samples):
        at = frame_number % CYCLE
        if at in AWAY:
            self.counts["drop-outs"] += self._streaming
            self.frames_at_drop_out = self.counts["frames"]
            self.close()
        elif self._is_streaming():
            self._send(at, encode_frame(samples, self._sample))
            self._sample += FRAME_SAMPLES

    def close(self):
        if self._socket:
            self._socket.close()
        self._socket, self._streaming = None, False

    def _is_streaming(self):
        if self._socket is None:
            self._socket = socket.create_connection(("127.0.0.1", self._port))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if not self._streaming and select.select([self._socket], [], [], 0)[0]:
            self._streaming = self._socket.recv(1) == muovi.START
        return self._streaming

    def _send(self, at, frame):
        if at in GAP:
            self.counts["dropped samples"] += FRAME_SAMPLES
            return
        self._held += frame
        self.counts["stalls"] += at == STALL.start
        if at not in STALL:
            self._socket.sendall(self._held)
            self.counts["frames"] += len(self._held) // FRAME_BYTES
            self._held = b""


def loosen(patient, frame_number):
    cycle, at = divmod(frame_number, CYCLE)
    if at == LOOSE.start:
        random = np.random.default_rng(cycle)
        numbers = random.choice(CHANNELS, 2, replace=False) + 1
        patient.lost_contacts = {each: LostContact(KINDS[cycle % len(KINDS)], random) for each in numbers}
    elif at == LOOSE.stop:
        patient.lost_contacts = {}


class Therapist(threading.Thread):
    """Watches the live page, opens the others in turn, and begins a new exercise after each drop-out."""

    def __init__(self, folder, link):
        super().__init__(daemon=True)
        self._folder, self._link = folder, link
        self._began_at = None  # The count of frames when the running task began.
        self.counts = Counter()
        self.leaving = threading.Event()
        self._client = Client(folder)
        address = load_web_address(folder)
        self._url, self._browser = address.url, requests.Session()
        self._browser.trust_env = self._browser.verify = False  # The fingerprint is checked instead.
        self._browser.mount(self._url, PinnedAdapter(address.fingerprint))
        self._pair(f"{self._url}/pair")

    def _pair(self, page):
        token = re.search(r'name="csrf_token" value="(.*?)"', self._browser.get(page).text)[1]
        code = self._client.ask(messages.NewPairingCode()).pairing.code
        form = {"csrf_token": token, "code": code, "name": "Soak"}
        self._browser.post(page, form, headers={"Referer": page}).raise_for_status()

    def run(self):
        with self._client, self._browser:
            while not self.leaving.wait(LOOK_EVERY_S):
                self._attend()
                self._load("/live", "live views")
                if self.counts["live views"] % LOOKS_PER_PAGE == 0:
                    self._load(PAGES[self.counts["pages"] % len(PAGES)], "pages")
            self._end_turn()

    @property
    def is_wanted(self):
        """From a drop-out until the unit is armed again."""
        return self.counts["armings"] <= self._link.counts["drop-outs"]

    def _load(self, path, kind):
        self.counts[kind] += 1
        self.counts["errors"] += self._browser.get(self._url + path, allow_redirects=False).status_code != 200

    def _attend(self):
        status = self._client.status()
        if status.fault:  # It stays in the audit trail, where it fails the soak.
            self._client.ask(messages.ClearFault())
        elif not status.armed and status.probe == "live":
            if self.counts["turns"] <= self._link.counts["drop-outs"]:
                self._end_turn()
                self._begin_turn()
            with contextlib.suppress(FootliftError):  # The signal may not have settled yet.
                self._client.ask(messages.ShowTestLevel())
                self._client.ask(messages.ConfirmDisplay(True))
                self._client.ask(messages.Arm(without_fit_check=True))
                self.counts["armings"] = self.counts["turns"]

    def _begin_turn(self):
        ask, turn = self._client.ask, self.counts["turns"]
        if turn % TURNS_FOR_A_PATIENT == 0:
            ask(messages.SelectPatient(patient := f"P{turn // TURNS_FOR_A_PATIENT}"))
            ask(messages.ActivateModel(ModelStore(self._folder).add(demo_model(), patient).id))
            ask(messages.ChangeSettings({"side": "right", **COMFORT_MA}))
        while not ((foot := self._client.status().foot) and foot.aligned) and not self.leaving.is_set():
            if not (foot and foot.step):
                ask(messages.AlignFoot())
            time.sleep(LOOK_EVERY_S)
        task, preset = TURNS[turn % len(TURNS)]
        ask(messages.ChangeSettings({"preset": preset}))
        self._began_at = ask(messages.StartTask(task)).frames
        self.counts["turns"] += 1

    def _end_turn(self):
        """Free exercise outlasts a drop-out, and a programme ends with it."""
        if self._began_at is not None:
            is_running = self._client.status().task is not None
            stopped_at = self._client.ask(messages.Stop()).frames
            ended_at = stopped_at if is_running else self._link.frames_at_drop_out
            self.counts["frames in tasks"] += ended_at - self._began_at
            self._began_at = None


@contextlib.contextmanager
def machine_freezes():
    """A queue of (monotonic end, length) for each time that a whole core stood still, as a virtual one may.

    The unit is right to fault then. The soak still fails, but says that the machine was the cause.
    """
    freezes = multiprocessing.SimpleQueue()
    with contextlib.ExitStack() as exits:
        for core in os.sched_getaffinity(0):
            witness = multiprocessing.Process(target=_witness, args=(core, freezes), daemon=True)
            witness.start()
            exits.callback(witness.kill)
        yield freezes


def _witness(core, freezes):
    os.sched_setaffinity(0, {core})
    raise_priority(ABOVE_THE_PULSER)
    while multiprocessing.parent_process().is_alive():
        asleep_s = time.monotonic()
        time.sleep(0.01)
        if (length_s := time.monotonic() - asleep_s) > FREEZE_S:
            freezes.put((asleep_s + length_s, length_s))
