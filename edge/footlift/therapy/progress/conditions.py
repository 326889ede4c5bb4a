"""What a score depends on besides the patient. Scores are compared only where all of it is the same."""

from collections.abc import Sequence
from typing import NamedTuple

from footlift.movements import MOVEMENTS
from footlift.settings.declarations import Value
from footlift.settings.patient import DECLARATIONS, NO_SIDE, RELEASE_1, Settings, flatten, label
from footlift.store.recordings.summaries import Summary
from footlift.texts import _

# Each thing that a figure can depend on, and the settings that belong to it, by their last name.
DECODER, STIMULATION, CUES = "decoder", "stimulation", "cues"
_OF_THE_DECODER = ("smoothing", "window_ms", "sensitivity", "direction")
_OF_NOTHING = ("side", "daily_limit_min")
_RAMPS = ("ramp_hz", "hold_top_s", "hold_rest_s")
_OF_THE_CUES = {
    "programme": tuple(
        key for key in DECLARATIONS if key.startswith("programme.") and key != "programme.movements"
    ),
    "separation": (*_RAMPS, "repetitions"),
    "target": ("target_level", "target_size", "repetitions"),
    "proportional": _RAMPS,
}
PLACING = _("Placing")
_DEFAULTS = flatten(Settings()) | RELEASE_1
Conditions = dict[str, Value]


class Change(NamedTuple):
    name: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.name} {self.detail or 'changed'}"


def _owner(key: str) -> str | None:
    """A setting that is named nowhere here counts as the stimulation's, so a new one is never overlooked."""
    of_the_cues = key.startswith("programme.") or any(key in keys for keys in _OF_THE_CUES.values())
    if of_the_cues or key in _OF_NOTHING:
        return None
    return DECODER if key.rpartition(".")[2] in _OF_THE_DECODER else STIMULATION


_KEYS = {part: [key for key in DECLARATIONS if _owner(key) == part] for part in (DECODER, STIMULATION)}


def side_of(summary: Summary) -> str:
    return summary.start.side or NO_SIDE


def movements_of(summary: Summary) -> Sequence[str]:
    return summary.start.options.get("movements") or MOVEMENTS


def conditions_of(summary: Summary, parts: tuple[str, ...] = (DECODER, STIMULATION, CUES)) -> Conditions:
    start, movements = summary.start, movements_of(summary)
    found: Conditions = {_("Simulation"): "on" if start.simulated else "off"}
    keys: list[str] = []
    if CUES in parts:
        found[_("Form")] = start.options.get("form", "held")
        # A test scores each movement by itself, but in a programme they tire each other.
        found |= {_("Movements"): ", ".join(movements)} if start.task == "programme" else {}
        keys += _OF_THE_CUES.get(start.task, ())
    if DECODER in parts:
        found[_("Model")] = start.model_id or ""
        keys += _KEYS[DECODER]
    if STIMULATION in parts:
        found[_("Stimulation")] = "on" if summary.pulses else "off"
        keys += _KEYS[STIMULATION] if summary.pulses else ()
    keys = [key for key in keys if (group := key.partition(".")[0]) not in MOVEMENTS or group in movements]
    found |= {key: start.settings.get(key, _DEFAULTS[key]) for key in keys}
    during = set(summary.scores.get("facts", {}).get("changed", ())).intersection(keys)
    return found | {_("Settings"): summary.name if during else ""}  # Such a run is like no other.


def changes(before: Conditions, after: Conditions) -> tuple[Change, ...]:
    """A setting that only one of them has comes with another change, of the movements or the stimulation."""
    if before == after:
        return ()
    return tuple(_change(key, old, after[key]) for key, old in before.items() if after.get(key, old) != old)


def _change(key: str, old: Value, new: Value) -> Change:
    if key in DECLARATIONS:
        return Change(label(key), f"{DECLARATIONS[key].show(old)} to {DECLARATIONS[key].show(new)}")
    if key == "Settings":
        return Change(key, "changed during a run")
    return Change(key, "" if key in ("Model", "Movements", PLACING) else f"{old} to {new}")
