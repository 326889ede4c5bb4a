"""What a person would have felt: the bursts of armed replays, against the recordings' cues."""

import statistics

import numpy as np

from footlift.emg.frame import FRAME_S
from footlift.loop.replay import replay
from footlift.movements import CLASSES, MOVEMENTS, REST

COLUMNS = ("unwanted", "unwanted_per_min", "wrong_muscle", "answered", "delay_ms", "first_current")
ARMED = {"preset": "proportional"} | {f"{name}.max_ma": 50 for name in MOVEMENTS}
RELAXING_S = 0.5


def felt(recording, model, **settings):
    """Cues, and by frame the class that is stimulated and the current."""
    bursts = [each.burst for each in replay(recording, model, armed=True, overrides=ARMED | settings)]
    classes = np.array([CLASSES.index(each.movement) if each else 0 for each in bursts])
    return recording.cues, classes, np.array([each.current_ma if each else 0.0 for each in bursts])


def pooled(runs):
    """`runs` are what `felt` gives."""
    unwanted = rest_s = stimulated = astray = 0
    answered, delays_s, first_shares = [], [], []
    for cues, classes, currents_ma in runs:
        time_s = (np.arange(len(classes)) + 1) * FRAME_S
        begins = (classes > 0) & (np.diff(classes, prepend=0) != 0)
        for cue in cues:
            since_s = time_s - cue.start_s
            during = (since_s > 0) & (since_s <= cue.duration_s)
            if cue.movement == REST:
                rest_s += max(cue.duration_s - RELAXING_S, 0)
                unwanted += int(begins[during & (since_s > RELAXING_S)].sum())
                continue
            right = during & (classes == CLASSES.index(cue.movement))
            stimulated += np.count_nonzero(classes[during])
            astray += np.count_nonzero(classes[during & ~right])
            waited_s = since_s[right][0] if right.any() else np.inf
            if cue.level >= 0.4:
                answered.append(waited_s <= 1)
            if cue.level >= 0.6:
                delays_s.append(min(waited_s, cue.duration_s))
                if len(given_ma := currents_ma[right & begins]) > 1:
                    first_shares.append(given_ma[0] / given_ma[1])
    return {
        "unwanted": unwanted,
        "unwanted_per_min": 60 * unwanted / rest_s,
        "wrong_muscle": astray / max(stimulated, 1),
        "answered": float(np.mean(answered)),
        "delay_ms": 1000 * statistics.median(delays_s or [np.nan]),
        "first_current": statistics.median(first_shares or [np.nan]),
    }


def cells(figures):
    digits = dict(zip(COLUMNS, (0, 2, 3, 3, 0, 2), strict=True))
    return " | ".join(f"{figures[column]:.{digits[column]}f}" for column in COLUMNS)
