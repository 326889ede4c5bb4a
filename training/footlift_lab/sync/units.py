"""The units that this workstation is paired with, each in a folder of its name.

To pair is to see the unit's certificate, have a person vouch for it, then trade the code for a token.
"""

import hashlib
import re
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from msgspec import Struct

from footlift.errors import FootliftError
from footlift.files import read_json, write_json
from footlift.protocol import schema
from footlift.settings.config import Network
from footlift.store.recordings.summaries import check_recording_name
from footlift.store.web_address import SHOWN_DIGITS, short_fingerprint
from footlift_lab.sync.connection import CONNECT_WITHIN_S, Connection, UnitAway, printable

VERSION = 1
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_FILE = "unit.json"


class Credentials(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    url: str
    fingerprint: str
    token: str


@dataclass(frozen=True)
class PairedUnit:
    folder: Path
    credentials: Credentials

    @property
    def name(self) -> str:
        return self.folder.name

    def say(self, words: str) -> None:
        """In one write, since each unit's thread does this."""
        print("".join(f"{self.name}: {printable(line)}\n" for line in words.splitlines()), end="", flush=True)

    def recording(self, name: str) -> Path:
        """Names come from the unit, and are trusted no more than anything else on the network."""
        return self.folder / "recordings" / check_recording_name(name)

    def model(self, model_id: str) -> Path:
        if not re.fullmatch("[0-9a-f]{1,64}", model_id):
            raise FootliftError(
                f"{model_id[:30]!r} is not the ID of a model. Upgrade footlift on both sides."
            )
        return self.folder / "models" / f"{model_id}.onnx"


def unit_folder(root: Path, name: str) -> Path:
    if not _NAME.fullmatch(name):
        raise FootliftError(f"A unit cannot be called {name[:50]!r}. Use up to 40 letters, digits, - or _.")
    return root / name


def load_units(root: Path, names: Sequence[str] = ()) -> list[PairedUnit]:
    """No `names` means all of them."""
    known = sorted(path.parent.name for path in root.glob(f"*/{_FILE}"))
    if not known:
        raise FootliftError(f"No unit is paired in {root}. Run 'footlift-lab pair' first.")
    for name in names:
        if name not in known:
            raise FootliftError(f"No unit called {name[:50]!r} is paired. Choose from: {', '.join(known)}.")
    folders = [root / name for name in dict.fromkeys(names or known)]
    return [PairedUnit(folder, read_json(folder / _FILE, Credentials, VERSION)) for folder in folders]


def parse_address(typed: str) -> str:
    """The unit's URL, from that or from a bare host."""
    refusal = FootliftError(
        f"{typed[:60]!r} is not a unit's address. Give the one that it shows, such as https://bed1.local:8443."
    )
    try:
        parts = urlsplit(typed.strip() if "://" in typed else f"https://{typed.strip()}")
        port = parts.port or Network().web_port
    except ValueError as error:
        raise refusal from error
    labels = (parts.hostname or "").split(".")
    if parts.scheme != "https" or not all(re.fullmatch("[a-z0-9_-]{1,63}", label) for label in labels):
        raise refusal
    return f"https://{parts.hostname}:{port}"


def fingerprint_at(url: str) -> str:
    parts = urlsplit(url)
    try:
        pem = ssl.get_server_certificate((parts.hostname or "", parts.port or 0), timeout=CONNECT_WITHIN_S)
    except OSError as error:
        raise UnitAway(f"No unit answers at {url}. Check the address, and that the unit is on.") from error
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest()


def require_fingerprint(found: str, typed: str) -> None:
    digits = re.sub(r"[\s:-]", "", typed).lower()
    if len(digits) < SHOWN_DIGITS:
        raise FootliftError(
            f"The fingerprint is too short. Give all {SHOWN_DIGITS} digits that the unit shows."
        )
    if not found.startswith(digits):
        raise FootliftError(
            f"The certificate at this address begins {short_fingerprint(found)}, which is not what was "
            "given, so the code was not sent. Check the address and the fingerprint."
        )


def pair_unit(folder: Path, url: str, fingerprint: str, code: str) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # First, so that a bad folder wastes no code.
    asking = {"code": code, "name": socket.gethostname()[:60] or "workstation"}
    with Connection(folder.name, url, fingerprint) as unit:
        paired = unit.ask("POST", "/pair", schema.Paired, json=asking)
    write_json(folder / _FILE, Credentials(url=url, fingerprint=fingerprint, token=paired.token), mode=0o600)
