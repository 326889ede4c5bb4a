"""A backup's `unit.toml` and paired devices beside the unit's.

The lower ceilings stand, no commissioning counts for other wires, and no revoked device comes back.
"""

import contextlib
import tomllib

import msgspec
from msgspec.structs import asdict, replace

from footlift.errors import FootliftError
from footlift.files import NewerFormat, read_text, write_atomically
from footlift.folder import DataFolder
from footlift.settings.config import Ceilings, Commissioning, UnitConfig, load_config
from footlift.settings.config_writer import save_config
from footlift.store.audit import read_audit
from footlift.store.paired_devices import Device, PairedDevices
from footlift.store.patients.patient import patient_ids
from footlift.store.patients.patient_files import REPLACED

_DEVICES = "devices.json"


def merge_config(staged: DataFolder, folder: DataFolder) -> tuple[list[str], bool]:
    """Rewrite the staged file. Returns what was held back, and whether a commissioning has ended."""
    notes: list[str] = []
    try:
        backed_up = load_config(staged.config)
    except NewerFormat:
        raise
    except FootliftError:
        staged.config.unlink()  # Mending its one wrong line would bring its commissioning into force.
        notes.append("The backup's unit.toml is damaged, and was left out.")
    if not staged.config.exists():
        if folder.config.exists():
            write_atomically(staged.config, folder.config.read_bytes())
        return notes, False

    try:
        present = load_config(folder.config)
        ceilings = {} if _is_as_installed(present, folder) else asdict(present.limits)
        if folder.config.exists() and (differences := _wiring_differences(backed_up, present)):
            notes.append(
                f"The wiring in unit.toml is now the backup's: {differences}. Check it against the wires."
            )
    except FootliftError:
        present, ceilings = UnitConfig(), _legible_ceilings(folder)
        notes.append("The present unit.toml could be read only line by line. Check the restored [limits].")
    then = asdict(backed_up.limits)
    lower = {key: value for key, value in ceilings.items() if value < then[key]}
    notes += (
        f"unit.toml: {key} stays {value:g}; the backup has {then[key]:g}." for key, value in lower.items()
    )

    # Commissioning vouches for one unit's wires as they were. A simulation has whichever the file names.
    same = present.is_commissioned(simulated=False) and present.commissioning == backed_up.commissioning
    stands = backed_up.is_commissioned(simulated=not same)
    stamp = backed_up.commissioning if stands else Commissioning()
    merged = replace(backed_up, limits=replace(backed_up.limits, **lower), commissioning=stamp)
    if merged != backed_up:
        save_config(staged.config, merged)
    was_commissioned = any(config.is_commissioned(simulated=False) for config in (backed_up, present))
    return notes, was_commissioned and not merged.is_commissioned(simulated=False)


def _is_as_installed(present: UnitConfig, folder: DataFolder) -> bool:
    """Ceilings that nobody has chosen or worked under."""
    untouched = present.limits == Ceilings() and present.commissioning == Commissioning()
    return untouched and not patient_ids(folder)


def _wiring_differences(backed_up: UnitConfig, present: UnitConfig) -> str:
    new, old = (asdict(each.wiring) | {"dac_gain": each.wiring.gain} for each in (backed_up, present))
    return ", ".join(f"{key} {new[key]} (was {old[key]})" for key in new if new[key] != old[key])


def _legible_ceilings(folder: DataFolder) -> dict[str, float]:
    found: dict[str, float] = {}
    with contextlib.suppress(FootliftError):
        for line in read_text(folder.config).splitlines():
            with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError, msgspec.ValidationError):
                stated = tomllib.loads(line)
                ceilings = msgspec.convert(stated, Ceilings)
                found |= {key: getattr(ceilings, key) for key in stated}
    return found


def merge_devices(staged: DataFolder, folder: DataFolder) -> tuple[list[str], list[Device]]:
    """Rewrite the staged list. Returns what was held back, and the devices that are paired again."""
    notes: list[str] = []
    try:
        backed_up = PairedDevices(staged).paired
    except NewerFormat:
        raise
    except FootliftError:
        backed_up = ()
        notes.append("The backup's list of paired devices is damaged, and was left out.")
    try:
        present = PairedDevices(folder).paired
    except FootliftError:
        present = ()
        notes.append("The present list of devices cannot be read, so all count as revoked. Pair them again.")
    if folder.identity.exists() and not staged.identity.exists():
        staged.web.mkdir(exist_ok=True)
        write_atomically(staged.identity, folder.identity.read_bytes(), 0o600)

    # A revocation may have left nothing but an absence from the list: the trail misses it if control is down.
    once_paired, revoked = _in_the_trails(folder)
    if (folder.web / _DEVICES).exists() and not _is_another_units(staged, folder):
        once_paired |= {device.id for device in backed_up}
    listed = {device.id for device in present}
    revoked |= once_paired - listed

    (staged.web / _DEVICES).unlink(missing_ok=True)
    if backed_up or (folder.web / _DEVICES).exists():
        staged.web.mkdir(exist_ok=True)
        everyone = {device.id: device for device in (*backed_up, *present)}.values()
        PairedDevices(staged).save(tuple(device for device in everyone if device.id not in revoked))
        notes += (f"{each.name} ({each.kind}) stays revoked." for each in everyone if each.id in revoked)
    return notes, [device for device in backed_up if device.id not in revoked | listed]


def _is_another_units(staged: DataFolder, folder: DataFolder) -> bool:
    return folder.identity.exists() and folder.identity.read_bytes() != staged.identity.read_bytes()


def _in_the_trails(folder: DataFolder) -> tuple[set[str], set[str]]:
    """The IDs that were paired, and revoked. Release 1's restore moved the trail aside."""
    once_paired, revoked = set(), set()
    for trail in (folder.audit, *folder.root.glob(f"{REPLACED}/*/{folder.audit.name}")):
        for entry in read_audit(trail):
            match entry:
                case {"event": "pair", "device_id": str(device_id)}:
                    once_paired.add(device_id)
                case {"event": "revoke", "details": {"device_id": str(device_id)}}:
                    revoked.add(device_id)
    return once_paired, revoked
