"""`footlift-lab pair`, `pull`, `push` and `retrain`."""

import functools
import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footlift.errors import FootliftError
from footlift_lab.commands.progress import stages
from footlift_lab.commands.train import Tuned

if TYPE_CHECKING:
    from footlift.protocol.schema import RecordingEntry
    from footlift_lab.sync.remote import Remote

DEFAULT_DATA = Path("~/footlift-lab")
Data = Annotated[
    Path,
    typer.Option(metavar="DIR", envvar="FOOTLIFT_LAB_DATA", help="Holds a folder for each paired unit."),
]
UnitName = Annotated[str, typer.Argument(metavar="UNIT", help="Your name for the unit, such as bed1.")]
UnitNames = Annotated[list[str] | None, typer.Argument(metavar="[UNIT]...", help="By default all of them.")]
Patient = Annotated[str | None, typer.Option(metavar="ID", help="By default the one selected at the unit.")]


def pair(
    name: UnitName,
    address: Annotated[str, typer.Argument(help="As the unit shows it beside the code.")],
    code: Annotated[str, typer.Option(help="Asked for if not given.")] = "",
    fingerprint: Annotated[str, typer.Option(help="As the unit shows it. Otherwise you compare it.")] = "",
    data: Data = DEFAULT_DATA,
) -> None:
    """Pair with a unit that is showing a pairing code, and pin its certificate."""
    from footlift.store.web_address import short_fingerprint
    from footlift_lab.sync import units

    folder, url = units.unit_folder(data.expanduser(), name), units.parse_address(address)
    found = units.fingerprint_at(url)
    if fingerprint:
        units.require_fingerprint(found, fingerprint)
    elif not typer.confirm(f"Fingerprint: {short_fingerprint(found)}\nDoes the unit show the same?"):
        raise FootliftError("Not paired. Another machine may be answering at this address; check it.")
    units.pair_unit(folder, url, found, code or typer.prompt("Pairing code"))
    print(f"Paired with {name} at {url}. Its recordings and models will be kept in {folder}.")


def pull(names: UnitNames = None, data: Data = DEFAULT_DATA) -> None:
    """Check the copies, fetch what is new or damaged, and confirm it. An interrupted pull is continued."""
    _with_each(data, names, _pull)


def push(
    name: UnitName,
    model: Annotated[Path, typer.Argument(metavar="FILE.onnx")],
    patient: Patient = None,
    activate: Annotated[bool, typer.Option("--activate", help="Also activate it, if disarmed.")] = False,
    data: Data = DEFAULT_DATA,
) -> None:
    """Send a model to a unit, which tries it, stores it and offers it."""

    def send(remote: "Remote") -> None:
        stored = remote.push(model, patient)
        remote.unit.say(f"{stored.kind} {stored.id} has passed its trial, and is on offer.")
        if stored.patient is None:
            remote.unit.say("Warning: it names no patient, so it is offered for everyone.")
        if activate:
            remote.activate(stored.id)
            remote.unit.say("It is active, and needs a fit check before arming.")

    _with_each(data, [name], send)


def retrain(
    names: UnitNames = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Do so for each new calibration, until Ctrl+C.")
    ] = False,
    patient: Patient = None,
    tuned: Tuned = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Pull the latest calibration, train each kind of model on it, push them and compare them."""
    from footlift_lab.sync import retraining, watching
    from footlift_lab.tuning.result import catboost_settings

    catboost = catboost_settings(tuned)

    def once(remote: "Remote") -> None:
        work = retraining.Retraining(remote, retraining.choose_calibration(remote, patient), catboost)
        work.pull(remote)
        for kind in retraining.KINDS:
            with stages() as stage:
                work.offer(remote, kind, stage)
        work.compare(remote)
        _pull(remote)

    if watch and patient:
        raise FootliftError("--watch serves every patient. Leave out --patient.")
    if watch:
        watching.watch(data.expanduser(), names or [], catboost, _until_interrupted())
    else:
        _with_each(data, names, once)


def _until_interrupted() -> Callable[[], bool]:
    """Ctrl+C is how a watch is meant to end, so it ends in order and with success."""
    heard: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: heard.append(number))

    def keep_going() -> bool:
        time.sleep(0.5)
        return not heard

    return keep_going


def _with_each(data: Path, names: list[str] | None, work: Callable[["Remote"], None]) -> None:
    """A unit that is off does not keep the others from being served."""
    from footlift_lab.sync.remote import Remote
    from footlift_lab.sync.units import load_units

    refusals = []
    for unit in load_units(data.expanduser(), names or ()):
        try:
            with Remote(unit) as remote:
                work(remote)
        except FootliftError as error:
            refusals.append(str(error))
    if refusals:
        raise FootliftError(" ".join(refusals))


def _pull(remote: "Remote") -> None:
    from footlift_lab.sync.remote import DamagedRecording

    entries, damaged = remote.recordings(), []
    whole: list[RecordingEntry] = []
    wanted: list[RecordingEntry] = []
    with stages() as stage:
        # Every copy is checked before any is fetched, so that no failure leaves a false receipt standing.
        for number, entry in enumerate(entries):
            stage("Checking the copies", number / len(entries))
            (whole if remote.check_copy(entry) else wanted).append(entry)
        for entry in whole:
            remote.confirm(entry)
        remote.pull_notes()
        total_bytes, done_bytes = sum(entry.size_bytes for entry in wanted), 0

        def show(name: str, before_bytes: int, here_bytes: int) -> None:
            stage(name, (before_bytes + here_bytes) / max(total_bytes, 1))

        for entry in wanted:
            try:
                remote.pull(entry, functools.partial(show, entry.name, done_bytes))
                remote.confirm(entry)
                remote.unit.say(f"Pulled {entry.name}, {entry.size_bytes / 1e6:.1f} MB.")
            except DamagedRecording as error:
                damaged.append(error)
            done_bytes += entry.size_bytes
    if missed := [*map(str, damaged), *remote.unreadable()]:
        raise FootliftError(" ".join(missed))
    remote.unit.say(f"All of its recordings are in {remote.unit.folder / 'recordings'}.")
