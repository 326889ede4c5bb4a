"""From the scores of each repetition to those of each movement, and of the whole."""

from collections.abc import Callable
from typing import Any

import numpy as np

from footlift.store.recordings.summaries import Scores
from footlift.therapy import measures
from footlift.therapy.repetition import Row


def averaged(rows: list[Row], over: Callable[[list[float]], Any] = np.mean) -> Scores:
    movements = dict.fromkeys(row["movement"] for row in rows)
    by_movement = {name: means([row for row in rows if row["movement"] == name], over) for name in movements}
    return {"overall": means(rows, over), "movements": by_movement, "repetitions": rows}


def means(rows: list[Row], over: Callable[[list[float]], Any] = np.mean) -> Row:
    known = {key: [row[key] for row in rows if row.get(key) is not None] for key in measures.MEASURES}
    return {key: float(over(values)) for key, values in known.items() if values}
