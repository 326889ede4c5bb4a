"""Writing `unit.toml` without losing a technician's comments. Kept apart: the pulser only reads."""

from datetime import date
from pathlib import Path

import msgspec
import tomlkit

from footlift.files import read_text, write_atomically
from footlift.settings.config import Commissioning, UnitConfig, wiring_digest


def commissioned(config: UnitConfig, simulated: bool) -> UnitConfig:
    stamp = Commissioning(date.today().isoformat(), wiring_digest(config.wiring, simulated))
    return msgspec.structs.replace(config, commissioning=stamp)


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
