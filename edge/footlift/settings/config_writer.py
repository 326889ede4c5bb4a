"""Writing `unit.toml` without losing a technician's comments. Kept apart: the pulser only reads."""

from datetime import date
from pathlib import Path

import msgspec
import tomlkit

from footlift.errors import FootliftError
from footlift.files import read_text, write_atomically
from footlift.settings.config import Commissioning, UnitConfig, Wiring, contradictions, wiring_digest
from footlift.settings.stimulators import MAKES, StimulatorKey


def commissioned(config: UnitConfig, simulated: bool) -> UnitConfig:
    stamp = Commissioning(date.today().isoformat(), wiring_digest(config.wiring, simulated))
    return msgspec.structs.replace(config, commissioning=stamp)


def with_stimulator(config: UnitConfig, key: StimulatorKey) -> UnitConfig:
    """With that stimulator in place of another. The keys of the DS8R's circuit are kept for its return."""
    make, wiring = MAKES[key], config.wiring
    if make == wiring.make:
        return config
    channels = make.channels if make.usb else min(Wiring().channels, len(wiring.selector_pins))
    wiring = msgspec.structs.replace(
        wiring, stimulator=key, stimulator_usb=None, stimulator_id=None, channels=channels
    )
    changed = msgspec.structs.replace(config, wiring=wiring, commissioning=Commissioning())
    for name, problem in contradictions(changed):
        raise FootliftError(f"With the {make.name}, unit.toml would be wrong at {name}: {problem}")
    return changed


def save_config(path: Path, config: UnitConfig) -> None:
    document = tomlkit.parse(read_text(path)) if path.exists() else tomlkit.document()
    tables = msgspec.to_builtins(config)
    document["version"] = tables.pop("version")
    for name, values in tables.items():
        if name not in document and all(value is None for value in values.values()):
            continue
        table = document.setdefault(name, tomlkit.table())
        for key, value in values.items():
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
    write_atomically(path, tomlkit.dumps(document).encode())
