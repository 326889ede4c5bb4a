"""The tables of one recording."""

from collections.abc import Sequence

from footlift.emg.quality import HINTS
from footlift.movements import CLASSES, REST
from footlift.therapy.fit import Shares
from footlift.therapy.measures import MEASURES
from footlift_lab.drawing import RING_ELECTRODES
from footlift_lab.report.inputs import Entry
from footlift_lab.report.page import Cell, Grid
from footlift_lab.report.signals import Signals


def score_grid(entry: Entry) -> Grid:
    overall, movements = entry.scores.get("overall", {}), entry.scores.get("movements", {})
    keys = [key for key in MEASURES if key in overall]
    rows = [
        [name.capitalize(), *(MEASURES[key].show(scores.get(key)) for key in keys)]
        for name, scores in movements.items()
        if len(movements) > 1
    ]
    label = next(iter(movements)).capitalize() if len(movements) == 1 else "Overall"
    rows.append([label, *(MEASURES[key].show(overall[key]) for key in keys)])
    meanings = [f"{MEASURES[key].label}: {MEASURES[key].explained}" for key in keys]
    caption = " ".join(["Scores, as on the touchscreen.", *meanings])
    return Grid(caption, ["", *(MEASURES[key].label for key in keys)], rows if keys else [])


def quality_grid(signals: Signals) -> Grid:
    top_uv = max((each.rms_uv for each in signals.contacts if not each.problem), default=0)
    cells = [
        Cell(each.problem or _microvolts(each.rms_uv), each.rms_uv / (top_uv or 1) / 2, bool(each.problem))
        for each in signals.contacts
    ]
    when = "at rest" if signals.judged_at_rest else "throughout"
    hints = [f"{name.capitalize()}: {HINTS[name]}" for name in HINTS if name in {cell.text for cell in cells}]
    caption = " ".join([f"Signal quality by electrode: µV {when}, without hum and drift.", *hints])
    return Grid(caption, _ring_header(len(cells)), _rings("", cells), "map")


def activation_grid(signals: Signals) -> Grid:
    activation, good = signals.activation_uv(), signals.good
    top_uv = max((float(values[good].max(initial=0)) for values in activation.values()), default=0)
    rows = []
    for name, values in activation.items():
        # Each movement is shaded by its own strongest electrode, so that a weak one's pattern shows too.
        full_uv = top_uv if name == REST else float(values[good].max(initial=0))
        cells = [
            Cell(_microvolts(value), float(value) / (full_uv or 1)) if index in good else Cell("–")
            for index, value in enumerate(values)
        ]
        rows += _rings(name.capitalize(), cells)
    caption = "Activation by electrode: median RMS in µV during each cue, outside stimulation."
    is_telling = good and activation.keys() - {REST}
    return Grid(caption, _ring_header(len(signals.contacts)), rows if is_telling else [], "map")


def confusion_grid(caption: str, shares: Shares) -> Grid:
    answers = [name for name in CLASSES if name in shares or any(row[name] for row in shares.values())]
    table = {cued: [row[name] for name in answers] for cued, row in shares.items()}
    header = [f"{name[:5]}." if name[5:] else name for name in answers]
    if any(sum(row) < 0.995 for row in table.values()):
        table = {cued: [*row, max(1 - sum(row), 0)] for cued, row in table.items()}
        header.append("not read")
    rows = [
        [Cell(cued.capitalize()), *(Cell(f"{each:.0%}", each) for each in row)] for cued, row in table.items()
    ]
    return Grid(caption, ["Cued, and decoded as", *header], rows, "map")


def _ring_header(channels: int) -> list[str]:
    return ["Electrode", *map(str, range(1, min(channels, RING_ELECTRODES) + 1))]


def _rings(name: str, cells: Sequence[Cell]) -> list[list[Cell]]:
    rows = []
    for first in range(0, len(cells), RING_ELECTRODES):
        own = cells[first : first + RING_ELECTRODES]
        rows.append([Cell(f"{name} {first + 1}–{first + len(own)}".strip()), *own])
    return rows


def _microvolts(value: float) -> str:
    return f"{value:.1f}" if value < 10 else f"{value:.0f}"
