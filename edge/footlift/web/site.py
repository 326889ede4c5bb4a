"""What every request works with, and what the pages and the API do alike."""

import functools
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from flask import Response, current_app, flash, g, redirect, send_file, url_for
from flask.typing import ResponseReturnValue, RouteCallable
from werkzeug.exceptions import NotFound, ServiceUnavailable, TooManyRequests

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.store.models import ModelStore, StoredModel
from footlift.store.paired_devices import Device, DeviceKind, PairedDevices, new_device
from footlift.store.patients.patient import Patient, load_patient
from footlift.store.recordings.summaries import load_summary, recording_path
from footlift.web.certificate import load_identity
from footlift.web.link import ControlLink

MAX_PAIRINGS_PER_MINUTE = 20
MAX_MODELS_IN_LINE = 6


class Site:
    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.identity = load_identity(folder)
        self.devices = PairedDevices(folder)
        self.control = ControlLink(folder)
        self.models = ModelStore(folder)
        # Browsers keep cookies by host and not by port, and simulated units share a host.
        self.cookie = f"__Host-footlift-{self.identity.fingerprint[:8]}"
        self._pairings_s: deque[float] = deque(maxlen=MAX_PAIRINGS_PER_MINUTE)
        self._one_trial = threading.Lock()
        self._line = threading.Semaphore(MAX_MODELS_IN_LINE)

    def pair(self, code: str, name: str, kind: DeviceKind) -> str:
        """The new device's token. `control` judges the code; the limit here keeps strangers off its loop."""
        now_s = time.monotonic()
        if len(self._pairings_s) == MAX_PAIRINGS_PER_MINUTE and now_s - self._pairings_s[0] < 60:
            raise TooManyRequests("There have been too many attempts to pair. Wait a minute.")
        self._pairings_s.append(now_s)
        device, token = new_device(name, kind)
        self.control.ask(messages.RedeemPairingCode(code, device.id, device.name))
        self.devices.add(device)
        return token

    def patient(self, patient_id: str) -> Patient:
        if (patient := load_patient(self.folder, patient_id)) is None:
            raise NotFound(f"There is no patient {patient_id} on this unit. Check the ID.")
        return patient

    def revoke(self, device_id: str) -> Device:
        device = self.devices.revoke(device_id)
        details = {"device_id": device.id, "device": device.name, "by": visitor().name}
        self.control.note(messages.NoteInAudit("revoke", {**details}))
        return device

    def add_model(self, upload: Path, patient_id: str | None, name: str) -> StoredModel:
        shown = "".join(filter(str.isprintable, name))[:80] or "The model"
        if not self._line.acquire(blocking=False):  # Each keeps a thread from the pages while it waits.
            raise ServiceUnavailable("The unit is busy trying other models. Send this one again in a minute.")
        try:
            with self._one_trial:  # A trial may take 2 GB.
                stored = self.models.add(upload, patient_id, shown)
        finally:
            self._line.release()
        details = {"model": stored.id, "kind": stored.info.kind, "patient": stored.info.patient}
        self.control.note(messages.NoteInAudit("upload", {**details, "by": visitor().name}))
        return stored

    def send_recording(self, name: str) -> Response:
        """Only a finished one, which has a summary and so a checksum."""
        try:
            summary = load_summary(self.folder, name)
            path = recording_path(self.folder, name).absolute()
            return send_file(path, "application/octet-stream", as_attachment=True, etag=summary.sha256)
        except (FootliftError, FileNotFoundError) as error:
            raise NotFound(f"There is no finished recording {name[:60]!r} on this unit.") from error


def site() -> Site:
    found: Site = current_app.extensions["footlift"]
    return found


def visitor() -> Device:
    """The paired device that is asking."""
    device: Device = g.device
    return device


def back_to(page: str) -> Callable[[Callable[..., str]], RouteCallable]:
    """For a form's route, which gives the words for its success or raises its refusal. `page` shows them."""

    def decorate(action: Callable[..., str]) -> RouteCallable:
        @functools.wraps(action)
        def route(**arguments: str) -> ResponseReturnValue:
            try:
                flash(action(**arguments), "done")
            except FootliftError as error:
                flash(str(error)[:500], "refused")
            return redirect(url_for(page), 303)

        return route

    return decorate
