"""The file that `tune` writes, and that `train` and `retrain` take."""

from pathlib import Path

from msgspec import Struct, structs

from footlift.errors import FootliftError
from footlift.files import read_json
from footlift_lab.training.recipe import CatBoostSettings

VERSION = 1
# The upper ends keep a five-class model under a unit's limit on size.
RANGES = {
    "iterations": (20, 500),
    "depth": (2, 10),
    "learning_rate": (0.005, 0.5),
    "l2_leaf_reg": (0.001, 30.0),
    "border_count": (8, 254),
}


class Tuning(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    catboost: CatBoostSettings
    accuracy: float | None = None
    default_accuracy: float | None = None  # Of the settings that are used without tuning.
    trials: int = 0
    recordings: tuple[str, ...] = ()


def catboost_settings(path: Path | None) -> CatBoostSettings:
    """Without a file, the defaults."""
    if path is None:
        return CatBoostSettings()
    settings = read_json(path, Tuning, VERSION).catboost
    for name, value in structs.asdict(settings).items():
        low, high = RANGES[name]
        if not low <= value <= high:
            raise FootliftError(f"{path}: {name} cannot be {value}. Give a number from {low:g} to {high:g}.")
    return settings
