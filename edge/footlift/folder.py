"""Where things are in a unit's data folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from footlift.errors import FootliftError
from footlift.texts import _

INSTALLED_ROOT = Path("/var/lib/footlift")  # Where the installer puts it.
_PATIENT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,23}")


def check_patient_id(patient_id: str) -> str:
    """The ID, if it is safe in a file name, an EDF header and a spreadsheet."""
    if not patient_id:
        raise FootliftError(_("The patient ID is empty. Use a code such as P01, not a name."))
    if not _PATIENT_ID.fullmatch(patient_id):
        raise FootliftError(
            _("A patient ID has up to 24 letters, digits, - or _, and starts with no - or _.")
        )
    return patient_id


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @property
    def config(self) -> Path:
        return self.root / "unit.toml"

    @property
    def preferences(self) -> Path:
        return self.root / "preferences.json"

    @property
    def foot_sensor(self) -> Path:
        return self.root / "foot-sensor.json"

    @property
    def patients(self) -> Path:
        return self.root / "patients"

    @property
    def notes(self) -> Path:
        return self.root / "notes"

    @property
    def models(self) -> Path:
        return self.root / "models"

    @property
    def recordings(self) -> Path:
        return self.root / "recordings"

    @property
    def web(self) -> Path:
        """The certificate and the paired devices."""
        return self.root / "web"

    @property
    def identity(self) -> Path:
        """The certificate and its key."""
        return self.web / "identity.pem"

    @property
    def audit(self) -> Path:
        return self.root / "audit.jsonl"

    @property
    def damaged(self) -> Path:
        return self.root / "damaged"

    @property
    def simulated_pulses(self) -> Path:
        return self.root / "simulated-pulses.csv"

    @property
    def simulated_outputs(self) -> Path:
        return self.root / "simulated-outputs.csv"

    @property
    def simulated_serial(self) -> Path:
        return self.root / "simulated-serial.bin"

    @property
    def run(self) -> Path:
        """Sockets and locks. Nothing in here needs to be kept."""
        return self.root / "run"

    def socket(self, name: str) -> Path:
        """Each socket has a folder of its own, so that a sandbox can be shown one and not the others."""
        return self.run / name / "socket"
