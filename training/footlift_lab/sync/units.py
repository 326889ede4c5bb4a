"""The units that this workstation is paired with, each in a folder of its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec import Struct

from footlift.errors import FootliftError
from footlift.files import read_json, write_json
from footlift.store.recordings.summaries import check_recording_name
from footlift_lab.sync.connection import printable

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


def save_unit(unit: PairedUnit) -> None:
    write_json(unit.folder / _FILE, unit.credentials, mode=0o600)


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
