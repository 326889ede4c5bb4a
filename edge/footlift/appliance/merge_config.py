"""A backup's `unit.toml` beside the unit's: the lower ceilings, and no commissioning for other wires."""

import contextlib
import tomllib

import msgspec
from msgspec.structs import asdict, replace

from footlift.errors import FootliftError
from footlift.files import NewerFormat, read_text, write_atomically
from footlift.folder import DataFolder
from footlift.settings.config import Ceilings, Commissioning, UnitConfig, load_config
from footlift.settings.config_writer import save_config
from footlift.store.patients.patient import patient_ids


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
    return (present.limits, present.commissioning) == (Ceilings(), Commissioning()) and not patient_ids(
        folder
    )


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
