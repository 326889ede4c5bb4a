"""Reading and writing whole files without ever leaving half of one."""

import codecs
import errno
import itertools
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgspec

from footlift.errors import FootliftError
from footlift.texts import _, in_english, term

T = TypeVar("T")
MAX_TEXT_BYTES = 1_000_000
_BLOCK_BYTES = 1_000_000


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        if error.filename not in (None, str(partial), partial):
            raise
        cause = _("Cannot write {path}: {reason}.", path=path, reason=term(str(error.strerror)))
        raise FootliftError(cause, _("Check the folder, its permissions and the free space.")) from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def write_atomically(path: Path, content: bytes, mode: int = 0o666) -> None:
    with replacing(path, mode) as file:
        file.write(content)


def written_unless_full(write: Callable[[], object]) -> bool:
    """False if the card had no room for it. Any other error is raised."""
    try:
        write()
    except (FootliftError, OSError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not (isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT)):
            raise
        return False
    return True


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows cannot open a folder, and needs no such step."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A text file as any editor saves it: UTF-8, UTF-16 or Windows-1252, with any line ending."""
    try:
        with path.open("rb") as file:
            # In blocks, because one read would set the whole limit aside.
            blocks = iter(lambda: file.read(_BLOCK_BYTES), b"")
            content = b"".join(itertools.islice(blocks, max_bytes // _BLOCK_BYTES + 1))
    except OSError as error:
        raise unreadable(path, error) from error
    if len(content) > max_bytes:
        cause = _("{path} is larger than the limit of {mb:g} MB.", path=path, mb=max_bytes / 1e6)
        raise FootliftError(cause, _("Check the name."))
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def unreadable(source: object, error: OSError) -> FootliftError:
    reason = term(str(error.strerror))
    return FootliftError(_("Cannot read {source}: {reason}. Check the name.", source=source, reason=reason))


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8-sig"


class NewerFormat(FootliftError):
    """The file is not damaged: a later footlift wrote it."""


class _Versioned(msgspec.Struct):
    version: int


def check_version(source: object, found: int, supported: int) -> None:
    if found > supported:
        cause = _("{source} has format version {n},", source=source, n=found)
        raise NewerFormat(cause, _("and this footlift reads up to {n}. Upgrade footlift.", n=supported))


def read_json(path: Path, kind: type[T], version: int) -> T:
    """A JSON file whose `version` is at most the given one."""
    return decode_json(read_text(path), path, kind, version)


def decode_json(text: str | bytes, path: Path, kind: type[T], version: int) -> T:
    try:
        check_version(path, msgspec.json.decode(text, type=_Versioned).version, version)
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, RecursionError) as error:
        cause = _("{path} is damaged ({error}).", path=path, error=error)
        raise FootliftError(cause, _("Restore it from a backup.")) from error


def write_json(path: Path, value: object, mode: int = 0o666) -> None:
    write_atomically(path, msgspec.json.format(in_english(value)) + b"\n", mode)


def check_output(out: Path, inputs: Iterable[Path]) -> None:
    """Before the work is done, not after."""
    if out.is_dir() or not out.parent.is_dir():
        raise FootliftError(f"Cannot write {out}: it is not a file in an existing folder. Check the name.")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise FootliftError(f"--out would overwrite {out}, which is an input. Choose another name.")
