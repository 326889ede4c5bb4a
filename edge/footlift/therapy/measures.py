"""The study's measures, on plain arrays. A path is frames by (x, y)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.movements import CLASSES, END_POINTS, REST
from footlift.texts import _, figure, joined
from footlift.therapy.cues import Zone

Values = NDArray[np.float64]
COUNTS_AS_MOVEMENT = 0.5
STABLE_AFTER_BURSTS = 3
DIVERGENCE_BINS = 30
READING, STIMULATING, IN_A_GAP = 0, 1, 3  # In the track of states.


class Measure(NamedTuple):
    label: str
    format: str
    better: str  # "higher", "lower" or ""
    meaning: str = ""

    def show(self, value: float | None) -> str:
        return _("none") if value is None else figure(self.format.format(value))

    @property
    def explained(self) -> str:
        way = {"higher": _("Higher is better."), "lower": _("Lower is better.")}
        return joined(self.meaning, way.get(self.better))


# fmt: off
MEASURES = {
    "foot_without": Measure(_("Foot, unaided"), "{:.1f}°", "higher",
        _("How far the foot's sensor tilted from its rest, without stimulation.")),
    "foot_with": Measure(_("Foot, stimulated"), "{:.1f}°", "higher", _("The same, with stimulation.")),
    "foot_passive": Measure(_("Foot, by hand"), "{:.1f}°", "higher", _("The same, moved by the therapist.")),
    "typical_without": Measure(_("Of typical, unaided"), "{:.0%}", "higher",
        _("That angle as a share of a healthy 20° up or 16° down.")),
    "typical_with": Measure(_("Of typical, stimulated"), "{:.0%}", "higher",
        _("The same, with stimulation.")),
    "done": Measure(_("Repetitions done"), "{:.0f}", "",
        _("Those that were reached, or tried to their end.")),
    "prescribed": Measure(_("Prescribed"), "{:.0f}", "", _("The repetitions in all sets.")),
    "reached": Measure(_("Reached"), "{:.0%}", "higher", _("How often the effort got up to the target.")),
    "start_s": Measure(_("Time to start"), "{:.1f} s", "lower", _("From the cue until the effort showed.")),
    "in_target": Measure(_("In the target"), "{:.0%}", "higher", _("How much of the work was on target.")),
    "relaxed": Measure(_("Relaxed afterwards"), "{:.0%}", "higher", _("How often rest followed the work.")),
    "relax_s": Measure(_("Time to relax"), "{:.1f} s", "lower",
        _("From the end of the work until that rest.")),
    "points": Measure(_("Points"), "{:.0f}", "higher",
        _("10 for a second in the target, and 20 for relaxing after it.")),
    "nmae": Measure(_("Tracking error (nMAE)"), "{:.2f}", "lower",
        _("The mean distance from the disc to the ring, where 1 is from rest to full effort.")),
    "accuracy": Measure(_("Accuracy"), "{:.0%}", "higher", _("How often the unit read what was asked for.")),
    "in_zone_partial": Measure(_("In the partial zone"), "{:.0%}", "higher",
        _("How much of the partial hold the disc spent in its box.")),
    "in_zone_full": Measure(_("In the full zone"), "{:.0%}", "higher",
        _("How much of the full hold the disc spent in its box.")),
    "in_zone_rest": Measure(_("In the rest zone"), "{:.0%}", "higher",
        _("How much of the rest the disc spent near the centre.")),
    "divergence": Measure(_("Divergence of levels"), "{:.2f}", "higher",
        _("How unlike the muscle signal was at the partial and the full level, from 0 to 1.")),
    "stable_levels": Measure(_("Stable levels"), "{:.2g}", "higher",
        _("How many of ten steps of current were reached at least three times.")),
    "correlation": Measure(_("Current to reference (r)"), "{:.2f}", "higher",
        _("How closely the current rose and fell with the ring: 1 is in step, and 0 unrelated.")),
    "range_without": Measure(_("Decoded range, without"), "{:.0%}", "higher",
        _("How far out the disc stood in the holds without stimulation.")),
    "range_with": Measure(_("Decoded range, with"), "{:.0%}", "higher",
        _("How far out the disc stood in the holds with stimulation.")),
    "stimulated_share": Measure(_("Time stimulated"), "{:.0%}", "",
        _("How much of the stimulated holds had current.")),
    "above_rest": Measure(_("Signal above rest"), "{:.1f}×", "higher",
        _("How many times stronger than at rest the best electrode was.")),
    "bursts": Measure(_("Bursts"), "{:.0f}", "", _("How often current began.")),
    "peak_ma": Measure(_("Highest current"), "{:.1f} mA", "", _("The strongest burst.")),
}
# fmt: on


def along(path: Values, movement: str) -> Values:
    """How far each point is towards the movement; for rest, from the centre."""
    return np.asarray(np.linalg.norm(path, axis=1) if movement == REST else path @ END_POINTS[movement])


def nmae(cursor: Values, reference: Values) -> float:
    return float(np.linalg.norm(cursor - reference, axis=1).mean())


def classes_of(path: Values) -> NDArray[np.intp]:
    """Indices into CLASSES: the movement that a point is more than half way to, or rest."""
    reach = path @ np.array([END_POINTS[name] for name in CLASSES]).T
    return np.where(reach.max(axis=1) > COUNTS_AS_MOVEMENT, reach.argmax(axis=1), 0)


def share_in_zone(cursor: Values, movement: str, zone: Zone) -> float:
    reach = along(cursor, movement)
    on_axis = reach >= np.abs(cursor).max(axis=1) - 1e-9
    return float(np.mean(on_axis & (zone[0] <= reach) & (reach <= zone[1] + 1e-9)))


def js_divergence(first: Values, second: Values) -> float:
    """Between two sets of frames by channels: base 2, per channel, then averaged."""
    divergences = []
    for one, other in zip(first.T, second.T, strict=True):
        edges = np.histogram_bin_edges(np.concatenate([one, other]), DIVERGENCE_BINS)
        p, q = (np.histogram(values, edges)[0] / len(values) for values in (one, other))
        divergences.append(_entropy((p + q) / 2) - (_entropy(p) + _entropy(q)) / 2)
    return float(np.mean(divergences))


def _entropy(shares: Values) -> float:
    return float(-(shares[shares > 0] * np.log2(shares[shares > 0])).sum())


def burst_starts(current_ma: Values) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(current_ma > 0, prepend=False) & (current_ma > 0))


def bridged(track: Values, state: Values) -> Values:
    """With each gap of a hold filled from the frame before it, so that a hold is drawn and counted as one."""
    return np.asarray(track[np.maximum.accumulate(np.where(state == IN_A_GAP, 0, np.arange(len(track))))])


def stable_levels(shares_of_maximum: Values) -> int:
    """How many 10% bins at least three bursts fell into."""
    bins = np.minimum(np.floor(shares_of_maximum * 10 + 1e-6), 9).astype(int)
    return int((np.bincount(bins) >= STABLE_AFTER_BURSTS).sum())


def correlation(first: Values, second: Values) -> float | None:
    """Pearson's r; None where it is undefined."""
    if len(first) < 3 or not np.ptp(first) or not np.ptp(second):
        return None
    return float(np.corrcoef(first, second)[0, 1])
