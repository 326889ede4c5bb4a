"""Where the page is and which certificate it shows. The web process writes this for the others to read."""

import contextlib
from pathlib import Path

from msgspec import Struct

from footlift.errors import FootliftError
from footlift.files import read_json, write_json, written_unless_full
from footlift.folder import DataFolder
from footlift.texts import _

VERSION = 1
SHOWN_DIGITS = 32  # 128 bits: too many to forge, and few enough to compare by eye.


class WebAddress(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    url: str
    fingerprint: str  # SHA-256 of the certificate, in hexadecimal.


def short_fingerprint(fingerprint: str) -> str:
    return " ".join(fingerprint[at : at + 4] for at in range(0, SHOWN_DIGITS, 4)).upper()


def save_web_address(folder: DataFolder, address: WebAddress) -> None:
    """A full card is left with the right address or none, so call this again from time to time."""
    with contextlib.suppress(FootliftError):
        if load_web_address(folder) == address:
            return
    _path(folder).unlink(missing_ok=True)
    written_unless_full(lambda: write_json(_path(folder), address))


def load_web_address(folder: DataFolder) -> WebAddress:
    if not _path(folder).exists():
        raise FootliftError(_("The unit's page has not started. Wait a moment, or run 'footlift doctor'."))
    return read_json(_path(folder), WebAddress, VERSION)


def _path(folder: DataFolder) -> Path:
    return folder.web / "address.json"
