"""`footlift doctor`'s checks. They only read, so they are safe beside a patient who is being stimulated."""

import contextlib
import os
import platform
import re
import time
from collections.abc import Callable
from datetime import datetime
from importlib import metadata

from footlift import __version__
from footlift.appliance import usb_stimulator
from footlift.appliance.board import REINSTALL, Board
from footlift.appliance.findings import Finding, Outcome, failed, ok, skipped, warning
from footlift.clock import SYNCHRONISED
from footlift.devices import stimulator_of
from footlift.emg.frame import frames_in
from footlift.errors import FootliftError, describe
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.lsl.library import find_library
from footlift.protocol.client import Client
from footlift.protocol.events import Status
from footlift.protocol.messages import Origin
from footlift.runtime import wifi
from footlift.settings.config import UnitConfig, load_config
from footlift.store.damage import damaged_history, damaged_models, damaged_patients
from footlift.store.inventory import take_inventory
from footlift.store.patients.patient import patient_ids, standing_of
from footlift.store.recordings.recorder import FREE_EXERCISE_ROOM_S, RESERVED_BYTES
from footlift.store.recordings.tracks import HEADER

STEADY_SHARE = 0.8
LOW_DISK_H = 8.0
CLOCK_SLACK_S = 60.0
_NAME_A_TIME_SERVER = (
    "Connect Ethernet, and run the installer again with --time-server: one that DHCP offers is ignored. "
    "With no server this warning stays, even with a clock battery: set the date as docs/install.md says."
)
_NOT_RUNNING = skipped("The unit is not running.")
_NO_FOOT = skipped("No foot sensor is configured.")


def run_checks(folder: DataFolder, board: Board | None = None) -> list[Finding]:
    board = board or Board()
    status, on_pi = _status(folder), board.model() is not None
    pins_held = bool(status and not status.simulated and "pulser" in status.pids)
    of_board: dict[str, Callable[[], Outcome]] = {
        "Pins": lambda: board.pins(pins_held),
        "SPI": lambda: board.spi(stimulator_of(_config_or_default(folder)).spi_device),
        "Display": board.display,
        "Wi-Fi power saving": board.wifi,
        "Wi-Fi profiles": _wifi_profiles,
        "Bluetooth": lambda: board.bluetooth() if _config_or_default(folder).foot.bluetooth else _NO_FOOT,
        "Temperature": board.temperature,
        "Supply": board.supply,
        "Time zone": board.time_zone,
    }
    config = _config_or_default(folder)
    if stream := (status.config if status else config).lsl.stream:
        of_board["Wi-Fi profiles"] = lambda: skipped("The EMG does not come over the probe's Wi-Fi.")
    if config.wiring.make.usb and not config.is_commissioned(simulated=True):
        of_board["Stimulator"] = lambda: usb_stimulator.check(config.wiring, board.sysfs)
    of_folder: dict[str, Callable[[], Outcome]] = {
        "Configuration": lambda: _configuration(folder, status),
        "Patients": lambda: _patients(folder),
        "Model": lambda: _model(folder, status),
        "Disk": lambda: _disk(folder),
    }
    of_unit: dict[str, Callable[[], Outcome]] = {
        "Services": lambda: _services(folder, status, on_pi),
        "Real-time priority": lambda: _priority(status, on_pi) if status else _NOT_RUNNING,
        "Probe": lambda: _probe(status) if status else _NOT_RUNNING,
        "LSL": lambda: _lsl(status) if stream else skipped("No stream is configured."),
        "Foot sensor": lambda: _foot_sensor(status) if status else _NOT_RUNNING,
        "Clock": lambda: _clock(folder, on_pi),
        "Versions": lambda: _versions(on_pi),
    }
    if not on_pi:
        of_board = dict.fromkeys(of_board, lambda: skipped("This is not a Raspberry Pi."))
    if not folder.root.is_dir():
        of_folder = dict.fromkeys(of_folder, lambda: skipped(f"There is no data folder {folder.root}."))
    return [_finding(name, check) for name, check in (of_board | of_folder | of_unit).items()]


def _finding(name: str, check: Callable[[], Outcome]) -> Finding:
    try:
        return Finding(name, *check())
    except OSError as error:
        return Finding(name, *failed(f"{describe(error)}.", "Run as the unit's user, and check the card."))


def _status(folder: DataFolder) -> Status | None:
    for origin in (Origin.SHELL, Origin.WEB):  # The web process's sandbox shows it only its own socket.
        with contextlib.suppress(FootliftError), Client(folder, origin) as client:
            return client.status()
    return None


def _config_or_default(folder: DataFolder) -> UnitConfig:
    with contextlib.suppress(FootliftError):
        return load_config(folder.config)
    return UnitConfig()


def _wifi_profiles() -> Outcome:
    try:
        profiles = wifi.wifi_profiles()
    except FootliftError as error:  # The web process's sandbox hides NetworkManager.
        return skipped(f"{error} On an installed unit, only 'footlift doctor' in a shell can ask it.")
    if wifi.network_of(profiles) is wifi.Network.UNSET:
        return warning("No probe's network is set.", "Run the installer again with --probe-network.")
    if rivals := [each for each in profiles if not each.is_probes and (each.autoconnects or each.state)]:
        commands = " and ".join(
            f"'sudo nmcli connection modify {each.uuid} autoconnect no'" for each in rivals
        )
        return warning(
            f"These can keep the unit off the probe's network: {', '.join(each.name for each in rivals)}.",
            f"Connect Ethernet, run {commands}, then reboot.",
        )
    if any(each.name == wifi.PROBE_PROFILE and each.state == "activated" for each in profiles):
        return warning(
            "The probe's network is joined with no BSSID, so background scans can stall the signal.",
            "Switch the probe off and on. If this stays, run the installer again with --probe-network.",
        )
    return ok("Only the probe's network is joined automatically.")


def _configuration(folder: DataFolder, status: Status | None) -> Outcome:
    try:
        config = load_config(folder.config)
    except FootliftError as error:
        return failed(str(error), "Restart the unit once it is corrected.")
    if config.is_commissioned(simulated=False):
        detail = f"The wiring was commissioned on {config.commissioning.date}"
        if weakness := stimulator_of(config).weakness:
            return warning(f"{detail}, {weakness[0]}.", weakness[1])
        return ok(f"{detail}.")
    if config.is_commissioned(simulated=True) and (status is None or status.simulated):
        return ok("This is a simulated unit.")
    return warning("The wiring is not commissioned, so the unit cannot arm.", "Run 'footlift commission'.")


def _patients(folder: DataFolder) -> Outcome:
    for damage in damaged_patients(folder):
        return failed(damage.reason, "Restart the unit, which sets the file aside.")
    if aside := sorted(path.name for path in folder.damaged.glob("*.json.*")):
        return warning(
            f"Damaged files were set aside: {', '.join(aside[:5])}.",
            f"Restore what is needed from a backup, then empty {folder.damaged}.",
        )
    for damage in damaged_history(folder):
        return warning(f"{damage.name} is damaged.", "Take that file from a backup, or move it away.")
    if partly := [name for name in patient_ids(folder) if standing_of(folder, name) == "erasing"]:
        return warning(f"Erasing was cut short for {', '.join(partly)}.", "Erase them again under Storage.")
    return ok("No patient's file is damaged.")


def _model(folder: DataFolder, status: Status | None) -> Outcome:
    for damage in damaged_models(folder):
        return failed(f"{damage.name}: {damage.reason}", "Add the model again.")
    if status and status.model:
        active = f"Model {status.model.id} ({status.model.kind}) is active."
        return warning(active, status.model.warning) if status.model.warning else ok(active)
    if count := len(list(folder.models.glob("[!.]*.onnx"))):
        return ok(f"{count} stored, and none active.")
    return warning("There is no model on this unit.", "Calibrate a patient on the touchscreen.")


def _disk(folder: DataFolder) -> Outcome:
    room = take_inventory(folder).room
    room_h = max(room.free_bytes - RESERVED_BYTES, 0) / (frames_in(3600) * HEADER.record_bytes)
    detail = (
        f"{room.free_bytes / 1e9:.1f} GB is free: {room_h:.1f} hours of recording, or {room.visits} visits."
    )
    remedy = "Pull the recordings to a workstation, then free them under Storage."
    if room_h * 3600 < FREE_EXERCISE_ROOM_S:
        return failed(detail, remedy)
    return warning(detail, remedy) if room_h < LOW_DISK_H else ok(detail)


def _services(folder: DataFolder, status: Status | None, on_pi: bool) -> Outcome:
    remedy = "Run 'sudo systemctl start footlift.target', and read 'journalctl -u \"footlift-*\"'."
    if status is None:
        return failed(f"No unit answers in {folder.root}.", remedy) if on_pi else _NOT_RUNNING
    needed = {"pulser", "screen", "web"} if on_pi and not status.simulated else {"pulser"}
    if missing := sorted(needed - status.pids.keys()):
        return failed(f"Not running: {', '.join(missing)}.", remedy)
    return ok(f"Running: {', '.join(sorted(status.pids))}.")


def _priority(status: Status, on_pi: bool) -> Outcome:
    if not hasattr(os, "sched_getscheduler"):
        return skipped("This system has no real-time scheduling.")
    ordinary = [name for name in ("pulser", "control") if not _is_real_time(status.pids.get(name))]
    if not ordinary:
        return ok("The pulser and control have it.")
    detail = f"Without it: {', '.join(ordinary)}. Pulses may be late under load."
    return failed(detail, REINSTALL) if on_pi else warning(detail, "Raise 'ulimit -r' to 60.")


def _is_real_time(pid: int | None) -> bool:
    with contextlib.suppress(ProcessLookupError):
        return pid is not None and os.sched_getscheduler(pid) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
    return False


def _probe(status: Status) -> Outcome:
    source = status.devices.source
    if status.probe == "absent" and status.probe_connected:
        return warning("It is connected, but sends nothing.", source.if_silent)
    if status.probe == "absent":
        return warning("No signal is arriving.", source.if_absent)
    link = (
        f"The link is {status.link.text}; {status.lost_samples} samples were lost in {status.frames} frames."
    )
    if status.probe == "late" or status.link.steady_share < STEADY_SHARE:
        return warning(link, source.remedy(Fault.LINK_UNEVEN))
    if status.link.too_late:
        return warning(link, source.remedy(Fault.LINK_DELAYED))
    return ok(link)


def _lsl(status: Status | None) -> Outcome:
    """It never loads liblsl: the bridge alone does, and reports."""
    remedy = "Run the installer with --lsl, and read 'journalctl -u footlift-lsl'."
    try:
        library = find_library()
    except FootliftError as error:
        return failed(str(error), remedy)
    if status is None:
        return ok(f"{library.name} is installed. The unit is not running.")
    if "lsl" not in status.pids:
        return failed("The bridge is not running.", remedy)
    if status.source_problem or status.layout is None:
        return warning(status.source_problem or "No frame has come yet.", "See docs/lsl.md.")
    return ok(f"Reading {status.layout.in_words()} at {status.layout.rate_hz:g} Hz.")


def _foot_sensor(status: Status) -> Outcome:
    """Never a failure: the unit works without it."""
    if (foot := status.foot_sensor) is None:
        return _NO_FOOT
    journal = "'journalctl -u footlift-foot'"
    if "foot" not in status.pids:
        return warning("Its process is not running.", f"Restart the unit, and read {journal}.")
    if foot.radio_failed:
        return warning(
            "Bluetooth is not working.", f"Run the installer with --foot-sensor, and read {journal}."
        )
    if foot.chosen is None:
        return warning("None is chosen.", "Choose it on the touchscreen, under Unit.")
    name = f"{foot.chosen.name} ({foot.chosen.address})"
    if not foot.connected:
        return warning(f"{name} is not connected.", "Switch it on, and close any app that uses it.")
    if not foot.reading:
        return warning(f"{name} is connected, but silent, frozen or garbled.", "Switch it off and on.")
    return ok(f"{name} is connected.")


def _clock(folder: DataFolder, on_pi: bool) -> Outcome:
    now = f"It is {datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    confirmed = SYNCHRONISED.exists()
    if folder.audit.exists() and folder.audit.stat().st_mtime > time.time() + CLOCK_SLACK_S:
        if confirmed:
            remedy = "A time server has confirmed the date, so note that the earlier entries are dated ahead."
        else:
            remedy = _NAME_A_TIME_SERVER if on_pi else "Check this computer's date."
        return warning(f"{now}, which is before the audit trail's last entry.", remedy)
    if on_pi and not confirmed:
        return warning(f"{now}, but no time server has confirmed that since the boot.", _NAME_A_TIME_SERVER)
    return ok(f"{now}.")


def _versions(on_pi: bool) -> Outcome:
    needed = [
        re.split(r"[^\w.-]", line)[0] for line in metadata.requires("footlift") or () if ";" not in line
    ]
    found = {name: _version(name) for name in needed}
    if on_pi:
        found["lgpio"] = _version("adafruit-lgpio") or _version("lgpio")
    if missing := [name for name, version in found.items() if version is None]:
        return failed(f"Not installed: {', '.join(missing)}.", "Install footlift again.")
    shown = [name for name in ("numpy", "onnxruntime", "kivy", "flask", "gpiozero", "lgpio") if name in found]
    libraries = ", ".join(f"{name} {found[name]}" for name in shown)
    return ok(f"footlift {__version__}, Python {platform.python_version()}, {libraries}.")


def _version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None
