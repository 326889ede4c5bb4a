"""Which recordings a workstation has confirmed that it holds. Each has a receipt beside its summary."""

from datetime import datetime
from pathlib import Path

from msgspec import Struct

from footlift.errors import FootliftError
from footlift.files import read_json, sync_folder, write_json, written_unless_full
from footlift.folder import DataFolder
from footlift.store.recordings.summaries import Entry, Summary, load_summary, recording_path

VERSION = 1


class Receipt(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    sha256: str
    workstation: str = ""  # These two are missing if the card was full.
    when: str = ""


def receipt_path(folder: DataFolder, name: str) -> Path:
    return recording_path(folder, name).with_suffix(".receipt")


def is_confirmed(folder: DataFolder, summary: Summary | Entry) -> bool:
    """A receipt that is damaged, or is for other contents, confirms nothing."""
    try:
        return read_json(receipt_path(folder, summary.name), Receipt, VERSION).sha256 == summary.sha256
    except FootliftError:
        return False


def confirm(folder: DataFolder, name: str, sha256: str, workstation: str) -> bool:
    """Whether this is news."""
    summary = load_summary(folder, name)
    if sha256 != summary.sha256:
        raise FootliftError(f"That is not the checksum of {name}. Pull it again.")
    if is_confirmed(folder, summary) or not recording_path(folder, name).exists():
        return False
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    path, receipt = receipt_path(folder, name), Receipt(sha256=sha256, workstation=workstation, when=now)
    if not written_unless_full(lambda: write_json(path, receipt)):
        # A second name for the summary takes no room, and that has the checksum too.
        path.unlink(missing_ok=True)
        path.hardlink_to(path.with_suffix(".json"))
        sync_folder(path.parent)
    return True


def withdraw(folder: DataFolder, name: str, workstation: str) -> bool:
    """Whether a receipt went. One that names another workstation stays, and so does a freed recording's."""
    path = receipt_path(folder, name)
    try:
        holder = read_json(path, Receipt, VERSION).workstation
    except FootliftError:
        return False
    if holder not in ("", workstation) or not recording_path(folder, name).exists():
        return False
    path.unlink()
    sync_folder(path.parent)
    return True
