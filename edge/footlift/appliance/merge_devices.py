"""A backup's paired devices beside the unit's: none that was revoked comes back."""

from footlift.errors import FootliftError
from footlift.files import NewerFormat, write_atomically
from footlift.folder import DataFolder
from footlift.store.audit import read_audit
from footlift.store.paired_devices import Device, Devices
from footlift.store.patients.patient_files import REPLACED

_LIST = "devices.json"


def merge_devices(staged: DataFolder, folder: DataFolder) -> tuple[list[str], list[Device]]:
    """Rewrite the staged list. Returns what was held back, and the devices that are paired again."""
    notes: list[str] = []
    try:
        backed_up = Devices(staged).paired
    except NewerFormat:
        raise
    except FootliftError:
        backed_up = ()
        notes.append("The backup's list of paired devices is damaged, and was left out.")
    try:
        present = Devices(folder).paired
    except FootliftError:
        present = ()
        notes.append("The present list of devices cannot be read, so all count as revoked. Pair them again.")
    if folder.identity.exists() and not staged.identity.exists():
        staged.web.mkdir(exist_ok=True)
        write_atomically(staged.identity, folder.identity.read_bytes(), 0o600)

    # A revocation may have left nothing but an absence from the list: the trail misses it if control is down.
    once_paired, revoked = _in_the_trails(folder)
    if (folder.web / _LIST).exists() and not _is_another_units(staged, folder):
        once_paired |= {device.id for device in backed_up}
    listed = {device.id for device in present}
    revoked |= once_paired - listed

    (staged.web / _LIST).unlink(missing_ok=True)
    if backed_up or (folder.web / _LIST).exists():
        staged.web.mkdir(exist_ok=True)
        everyone = {device.id: device for device in (*backed_up, *present)}.values()
        Devices(staged).save(tuple(device for device in everyone if device.id not in revoked))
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
