"""Restoring a backup. It is unpacked, checked and merged before anything in the data folder moves."""

import contextlib
import itertools
import os
import shutil
import stat
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from footlift.appliance.backup import MANIFEST, NOT_BACKED_UP, VERSION, Manifest, check_size
from footlift.appliance.merge_patients import merge_notes, merge_patients
from footlift.appliance.merge_unit import merge_config, merge_devices
from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.files import NewerFormat, decode_json, sync_folder, write_atomically
from footlift.folder import DataFolder
from footlift.protocol.messages import Origin
from footlift.runtime.process import lock
from footlift.store.audit import AuditTrail
from footlift.store.paired_devices import Device
from footlift.store.patients.patient_files import REPLACED, STAGING
from footlift.store.recordings.recorder import RESERVED_BYTES

MAX_MANIFEST_BYTES = 50_000_000
_PROCESSES = ("supervisor", "pulser", "control", "screen", "web", "foot", "lsl")
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Restored:
    manifest: Manifest
    replaced: Path | None  # Where the folder's earlier contents are now.
    uncommissioned: bool
    held_back: list[str]
    paired: list[Device]  # Those that were not, before.


def restore(archive: Path, folder: DataFolder) -> Restored:
    if not archive.is_file():
        raise FootliftError(f"There is no file {archive}. Check the name.")
    try:
        with zipfile.ZipFile(archive) as zipped, contextlib.ExitStack() as exits:
            manifest = _inspect(zipped, archive)
            _claim(folder, exits)
            for abandoned in folder.root.glob(f"{STAGING}*"):  # By a power cut.
                shutil.rmtree(abandoned)
            _check_room(zipped, folder)
            staged = Path(exits.enter_context(tempfile.TemporaryDirectory(prefix=STAGING, dir=folder.root)))
            for name in manifest.files:
                _unpack(zipped, name, staged / name)
            try:
                return _put_in_force(manifest, DataFolder(staged), folder)
            except NewerFormat as error:
                raise NewerFormat(str(error).replace(str(staged), str(archive))) from error
    except _UNREADABLE as error:
        raise FootliftError(
            f"{archive} is not a footlift backup, or is damaged ({str(error)[:80]}). Use another copy."
        ) from error


def _inspect(zipped: zipfile.ZipFile, archive: Path) -> Manifest:
    """From the ZIP's own index, so that a refusal is quick. `zipfile` reads no more than the index says."""
    entries = zipped.infolist()
    check_size(archive, len(entries) - 1, sum(entry.file_size for entry in entries))
    if MANIFEST not in zipped.namelist() or zipped.getinfo(MANIFEST).file_size > MAX_MANIFEST_BYTES:
        raise ValueError("it has no list of contents")
    for entry in entries:
        if entry.header_offset < 0:
            raise ValueError("its start is missing")
        if not _is_plain_file(entry):
            raise ValueError(f"it holds {entry.filename[:50]!r}")
    with zipped.open(MANIFEST) as listing:
        manifest = decode_json(listing.read(MAX_MANIFEST_BYTES), archive / MANIFEST, Manifest, VERSION)
    if sorted([MANIFEST, *manifest.files]) != sorted(set(zipped.namelist())):
        raise ValueError("its files are not those that it lists")
    return manifest


def _is_plain_file(entry: zipfile.ZipInfo) -> bool:
    """One that a backup could have made, and so one that stays inside the folder."""
    parts = entry.filename.split("/")
    return (
        all(part and not part.startswith(".") for part in parts)
        and parts[0] not in NOT_BACKED_UP
        and stat.S_IFMT(entry.external_attr >> 16) in (0, stat.S_IFREG)
        and entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    )


def _claim(folder: DataFolder, exits: contextlib.ExitStack) -> None:
    """Hold every process's lock, so that none runs or starts meanwhile."""
    folder.root.mkdir(parents=True, exist_ok=True)
    if not (folder.run.exists() or folder.config.exists()) and any(folder.root.iterdir()):
        raise FootliftError(f"{folder.root} is neither empty nor a unit's data folder. Check the name.")
    for mounted in filter(os.path.ismount, folder.root.iterdir()):
        raise FootliftError(f"{mounted} is another disk, which cannot be moved aside. Unmount it first.")
    exits.callback(_hand_over, folder.run, folder)
    for name in _PROCESSES:
        try:
            exits.enter_context(lock(folder, name))
        except FootliftError as error:
            raise FootliftError(
                f"A unit is running in {folder.root}. Stop it first: sudo systemctl stop 'footlift*'"
            ) from error


def _check_room(zipped: zipfile.ZipFile, folder: DataFolder) -> None:
    needed_bytes = sum(entry.file_size for entry in zipped.infolist()) + RESERVED_BYTES
    if needed_bytes > (free_bytes := shutil.disk_usage(folder.root).free):
        raise FootliftError(
            f"The backup needs {needed_bytes / 1e9:.1f} GB, and {folder.root} has {free_bytes / 1e9:.1f} GB "
            "free. Free some space, or use a larger card."
        )


def _unpack(zipped: zipfile.ZipFile, name: str, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipped.open(name) as packed, path.open("xb") as file:
        path.chmod(0o600 | zipped.getinfo(name).external_attr >> 16 & 0o044)
        shutil.copyfileobj(packed, file)
        file.flush()
        os.fsync(file.fileno())


def _put_in_force(manifest: Manifest, staged: DataFolder, folder: DataFolder) -> Restored:
    of_config, uncommissioned = merge_config(staged, folder)
    of_devices, paired = merge_devices(staged, folder)
    held_back = [*of_config, *merge_patients(staged, folder, Clock().stamp()), *of_devices]
    merge_notes(staged, folder)
    _merge_trails(staged, folder)
    trail, names = AuditTrail(staged.audit), [device.name for device in paired]
    trail.record("restore", Origin.SHELL, backed_up=manifest.created, held_back=held_back, paired=names)
    trail.close()
    if trail.failed:
        raise FootliftError("The audit trail cannot be written, so nothing was restored. Free some space.")

    numbered = (folder.root / REPLACED / str(number) for number in itertools.count(1))
    replaced = next(path for path in numbered if not path.exists())
    _hand_over(staged.root, folder)
    _swap(staged.root, folder.root, replaced, NOT_BACKED_UP)
    return Restored(manifest, replaced if replaced.exists() else None, uncommissioned, held_back, paired)


def _merge_trails(staged: DataFolder, folder: DataFolder) -> None:
    """The backup's entries, then those that it lacks, so that no restore unsays a revocation."""
    backed_up, present = (
        each.audit.read_bytes().splitlines() if each.audit.exists() else [] for each in (staged, folder)
    )
    known = set(backed_up)
    lines = [*backed_up, *(line for line in present if line not in known)]
    write_atomically(staged.audit, b"".join(line + b"\n" for line in lines))


def _swap(staged: Path, live: Path, replaced: Path, left_out: tuple[str, ...] = ()) -> None:
    """File by file, so that after a power cut each is the old or the merged one, and none is missing.

    The folders stay, since the services' sandboxes need them even empty.
    """
    for path in list(live.iterdir()):
        if path.name in left_out or path.name.startswith("."):
            continue
        new, aside = staged / path.name, replaced / path.name
        if path.is_dir() and not path.is_symlink() and not new.is_file():
            new.mkdir(exist_ok=True)
            _swap(new, path, aside)
            new.rmdir()
            continue
        replaced.mkdir(parents=True, exist_ok=True)
        if path.is_file() and new.is_file():
            os.link(path, aside, follow_symlinks=False)
        else:
            path.rename(aside)
    if replaced.exists():
        sync_folder(replaced)
    for new in list(staged.iterdir()):
        new.replace(live / new.name)
    sync_folder(live)


def _hand_over(tree: Path, folder: DataFolder) -> None:
    """What root makes in the folder must belong to the unit's user."""
    if os.geteuid() == 0:
        owner = folder.root.stat()
        for path in (tree, *tree.rglob("*")):
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
