"""A result as tables and as a plot."""

from collections.abc import Iterator, Sequence

import numpy as np

from footlift.spreadsheet import Cell
from footlift_lab.drawing import COLOURS, CURRENT, FAINT, INK, new_figure, png
from footlift_lab.kinematics.ranges import Task
from footlift_lab.kinematics.result import Motion


def angle_rows(motion: Motion) -> Iterator[Sequence[Cell]]:
    other = [motion.unaffected_deg] if motion.unaffected_deg else []
    yield ["time_s", "angle_deg", *["unaffected_deg"] * len(other)]
    yield from zip(motion.times_s, motion.angle_deg, *other, strict=True)


def range_rows(motion: Motion) -> Iterator[Sequence[Cell]]:
    measured = ["range_deg", "share_of_typical", "decoded", "unaffected_deg"]
    yield ["movement", "start_s", "level", "stimulated", *measured]
    for each in motion.repetitions:
        figures = (each.range_deg, each.share, each.decoded, each.unaffected_deg)
        rounded = [None if value is None else round(value, 3) for value in figures]
        stimulated = "yes" if each.stimulated else "no"
        yield [each.movement, round(each.start_s, 3), each.level, stimulated, *rounded]


def plot_motion(motion: Motion, task: Task | None) -> bytes:
    figure = new_figure(2.8)
    axes = figure.subplots()
    if task:
        # Cues and bursts are bands at a fixed height, since they are not in degrees.
        bands = {
            "Cued up": task.reference > 0,
            "Cued down": task.reference < 0,
            "Bursts": task.current_ma != 0,
        }
        colours = (COLOURS["dorsiflexion"], COLOURS["plantarflexion"], CURRENT)
        for (label, where), colour, top in zip(bands.items(), colours, (1, 1, 0.04), strict=True):
            if where.any():
                band = axes.fill_between(task.times_s, 0, top, where, transform=axes.get_xaxis_transform())
                band.set(color=colour, alpha=0.12 if top == 1 else 1, lw=0, label=label)
    if motion.unaffected_deg:
        unaffected_deg = np.array(motion.unaffected_deg, float)
        axes.plot(motion.times_s, unaffected_deg, color=FAINT, label="Unaffected foot")
    axes.plot(motion.times_s, np.array(motion.angle_deg, float), color=INK, label="Ankle angle")
    axes.set(xlabel="Time (s)", ylabel="Angle (°), dorsiflexion up")
    axes.margins(0, 0.1)
    figure.legend(loc="outside upper right", ncols=5)
    return png(figure)
