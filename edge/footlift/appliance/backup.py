"""The data folder as one ZIP file, whose first entry says what it is and lists the rest."""

import contextlib
import os
import zipfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import msgspec
from msgspec import Struct

from footlift import __version__
from footlift.errors import FootliftError
from footlift.files import replacing
from footlift.folder import DataFolder
from footlift.protocol.client import Client, Unreachable
from footlift.store.patients.patient_files import REPLACED

VERSION = 1
MANIFEST = "footlift-backup.json"
MAX_FILES = 200_000
MAX_BYTES = 500 * 10**9
NOT_BACKED_UP = ("run", REPLACED)


class Manifest(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    footlift: str
    created: str
    files: list[str]


def check_size(source: Path, files: int, size_bytes: int) -> None:
    if files > MAX_FILES or size_bytes > MAX_BYTES:
        raise FootliftError(
            f"{source} holds more than a backup's limit of {MAX_FILES} files or {MAX_BYTES // 10**9} GB. "
            "Check the name."
        )


def back_up(folder: DataFolder, archive: Path) -> Manifest:
    _check_places(folder, archive)
    # A recording that is being written would be copied in part.
    require_idle(folder, "The unit is armed or running a task. Stop it, then back up.")
    paths = sorted(_files_in(folder.root, NOT_BACKED_UP))
    check_size(folder.root, len(paths), sum(path.stat().st_size for path in paths))
    manifest = Manifest(
        footlift=__version__,
        created=datetime.now().astimezone().isoformat(timespec="seconds"),
        files=[path.relative_to(folder.root).as_posix() for path in paths],
    )
    # Private, since it holds the patients' data and the page's key.
    with (
        replacing(archive, 0o600) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as zipped,
    ):
        zipped.writestr(MANIFEST, msgspec.json.encode(manifest))
        for path, name in zip(paths, manifest.files, strict=True):
            zipped.write(path, name)
    return manifest


def _check_places(folder: DataFolder, archive: Path) -> None:
    if not any(path.exists() for path in (folder.config, folder.audit, folder.patients)):
        raise FootliftError(f"{folder.root} is not a unit's data folder. Check the name.")
    if os.path.lexists(archive):
        raise FootliftError(f"{archive} exists already. Choose a new name for the backup.")
    if archive.resolve().is_relative_to(folder.root.resolve()):
        raise FootliftError(f"{archive} is inside the data folder. Put the backup on another disk.")


def require_idle(folder: DataFolder, refusal: str) -> None:
    with contextlib.suppress(Unreachable), Client(folder) as client:
        status = client.status()
        if status.armed or status.task or status.comfort:
            raise FootliftError(refusal)


def _files_in(directory: Path, left_out: tuple[str, ...] = ()) -> Iterator[Path]:
    for path in directory.iterdir():
        if path.name.startswith(".") or path.name in left_out:  # A dot marks a file that is being written.
            continue
        if path.is_symlink():
            raise FootliftError(f"{path} is a link, which a backup cannot hold. Move or remove it.")
        if path.is_dir():
            yield from _files_in(path)
        elif path.is_file():
            yield path
