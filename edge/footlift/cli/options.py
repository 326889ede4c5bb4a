"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from footlift.errors import FootliftError
from footlift.settings.declarations import Value
from footlift.settings.stimulators import StimulatorKey

Data = Annotated[Path, typer.Option("--data", metavar="DIR", help="The unit's data folder.")]
ModelFile = Annotated[Path, typer.Option("--model", metavar="FILE", help="The ONNX model.")]
Channels = Annotated[str, typer.Option(help="Which of more than 32 to read, such as 1-16,33-48.")]
Stimulator = Annotated[
    StimulatorKey | None, typer.Option("--stimulator", case_sensitive=False, help="Instead of unit.toml's.")
]


def parse_settings(pairs: Iterable[str], example: str = "burst_s=1.2") -> dict[str, Value]:
    changes: dict[str, Value] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or len(pair) > 100:
            raise FootliftError(f"{pair[:40]!r} is not a setting. Write KEY=VALUE, such as {example}.")
        if changes.setdefault(key.strip().lower(), value) != value:
            raise FootliftError(f"{key} is given two values. Give one.")
    return changes
