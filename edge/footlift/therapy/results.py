"""A task's scores, from its recording. The screen, the page and the reports all show these.

`overall` maps keys of MEASURES to values, `movements` does so for each movement, and `repetitions` for
each repetition in order; `facts` are those of `facts.py`.

A fit check adds `fits`, `misfits` and any `warnings` and `faint` movements, and a calibration `weak`.
A programme adds its `prescription`, what was `given` to each muscle, the sets that were `tiring`, and any
causes of `no_pulses`. `lost_s` has when each electrode was first lost. A task that was resumed is scored
together with its earlier parts, and `resumed` says so in words.
"""

from collections.abc import Callable

import msgspec
import numpy as np

from footlift.emg.frame import FRAME_S, frames_in
from footlift.errors import FootliftError, describe
from footlift.movements import CLASSES, MOVEMENTS, REST
from footlift.settings.programme import PROGRAMME
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Scores
from footlift.texts import _, joined
from footlift.therapy import fit, measures
from footlift.therapy.averages import averaged, means
from footlift.therapy.foot_scores import range_scores
from footlift.therapy.measures import Values
from footlift.therapy.programme_scores import programme_scores
from footlift.therapy.ranges import MIDDLE_OF_HOLD_S
from footlift.therapy.repetition import Row
from footlift.therapy.run import Run, whole_run
from footlift.therapy.tasks import HOLD_S, RANGE, TaskOptions, build_protocol, zone

ABOVE_REST = 1.5
FAINT_BELOW = 0.5  # Of the calibrated effort.


def _separation(run: Run) -> Scores:
    cued = measures.classes_of(run.reference)
    # A graded model names a movement at any effort, so its cursor is judged by the reference's rule.
    answered = measures.classes_of(run.cursor) if run.start.model_kind == "graded" else run.decoded
    rows = []
    for movement, span in run.ramps():
        if movement != REST:
            nmae = measures.nmae(run.cursor[span], run.reference[span])
            accuracy = float(np.mean(answered[span] == cued[span]))
            rows.append({"movement": movement, "nmae": nmae, "accuracy": accuracy})
    return averaged(rows)


def _target(run: Run) -> Scores:
    rows = []
    for cues in zip(run.cues[1::3], run.cues[2::3], run.cues[3::3], strict=False):
        row: Row = {"movement": cues[0].movement}
        for name, cue, level in zip(("partial", "full", "rest"), cues, (cues[0].level, 1, 0), strict=True):
            cursor = run.cursor[run.frames(cue)]
            row[f"in_zone_{name}"] = measures.share_in_zone(cursor, cue.movement, zone(level, run.settings))
        partial, full = (run.rms_during([cue]) for cue in cues[:2])
        rows.append(row | {"divergence": measures.js_divergence(partial, full) if partial.size else None})
    return averaged(rows)


def _proportional(run: Run) -> Scores:
    """A sample is a burst: its current, against the reference when it began."""
    starts = measures.burst_starts(run.current_ma)
    by_movement, rows = {}, []
    for movement in run.movements:
        own = starts[run.channel[starts] == run.settings.of(movement).channel]
        reference = measures.along(run.reference, movement)
        maximum_ma = run.settings.of(movement).max_ma or np.inf
        by_movement[movement] = {
            "stable_levels": measures.stable_levels(run.current_ma[own] / maximum_ma),
            "correlation": measures.correlation(run.current_ma[own], reference[own]),
        }
        for cued, span in run.ramps():
            if cued == movement:
                within = own[(span.start <= own) & (own < span.stop)]
                r = measures.correlation(run.current_ma[within], reference[within])
                rows.append({"movement": movement, "correlation": r, "bursts": len(within)})
    return {"overall": means(list(by_movement.values())), "movements": by_movement, "repetitions": rows}


def _sustained(run: Run) -> Scores:
    rows = []
    holds = [cue for cue in run.cues if cue.movement != REST and cue.duration_s > HOLD_S - FRAME_S]
    for place, cue in enumerate(holds):
        frames, margin = run.frames(cue), frames_in((HOLD_S - MIDDLE_OF_HOLD_S) / 2)
        reach = float(measures.along(run.cursor[frames[margin:-margin]], cue.movement).mean())
        stimulated = {"range_with": reach, "stimulated_share": float(np.mean(run.current_ma[frames] > 0))}
        unaided = place < 3 * len(run.movements)
        decoded = {"range_without": reach} if unaided else stimulated
        rows.append({"movement": cue.movement} | (run.foot.of(cue) if run.foot else {}) | decoded)
    return averaged(rows)


def _range(run: Run) -> Scores:
    protocol = build_protocol(RANGE, msgspec.convert(run.start.options, TaskOptions), run.settings)
    return range_scores(protocol, run.foot_tracks) if run.has_foot else averaged([])


def _fit_check(run: Run) -> Scores:
    shares = fit.decoded_shares(run.cues, run.decoded)
    strengths = _strengths(run)
    rows = [
        {"movement": name, "accuracy": shares[name][name], "above_rest": strengths.get(name)}
        for name in run.movements
        if name in shares
    ]
    scores = averaged(rows) | {
        "fits": fit.verdicts(run.movements, shares),
        "misfits": fit.misfits(run.movements, shares),
    }
    remarkable = {"warnings": fit.warnings(run.movements, shares), "faint": _faint(run)}
    return scores | {key: found for key, found in remarkable.items() if found}


def _faint(run: Run) -> dict[str, float]:
    """The movements that read far weaker than calibrated, each with its share of that effort."""
    found = {}
    for name in run.movements:
        if spans := [run.frames(cue) for cue in run.cues if cue.movement == name]:
            reach = measures.along(run.cursor[np.concatenate(spans)], name)
            if len(reach) and (level := float(np.percentile(reach, 75))) < 1 - 1e-3:
                found[name] = level * run.settings.of(name).sensitivity
    return {name: round(effort, 2) for name, effort in found.items() if effort < FAINT_BELOW}


def _strengths(run: Run) -> dict[str, float]:
    """Of each full effort, above rest."""
    full = [cue for cue in run.cues if cue.level == 1]
    rms_uv = {name: run.rms_during([cue for cue in full if cue.movement == name]) for name in CLASSES}
    return {
        name: above_rest(rms_uv[name], rms_uv[REST])
        for name in MOVEMENTS
        if rms_uv[name].size and rms_uv[REST].size
    }


def _calibration(run: Run) -> Scores:
    rows: list[Row] = [{"movement": name, "above_rest": each} for name, each in _strengths(run).items()]
    strong = [row["movement"] for row in rows if row["above_rest"] >= ABOVE_REST]
    return averaged(rows) | {"weak": [name for name in run.movements if name not in strong]}


def above_rest(moving_uv: Values, resting_uv: Values) -> float:
    """How many times its rest level the best channel reaches."""
    return float((np.median(moving_uv, axis=0) / np.median(resting_uv, axis=0).clip(0.1)).max())


def _free(run: Run) -> Scores:
    bursts, peak_ma, last_ma = 0, 0.0, np.empty(0)
    for tracks in run.blocks():
        # With the frame before the block, so that a burst across two blocks counts once.
        states = np.append(np.full_like(last_ma, measures.READING), tracks["state"])
        current_ma = measures.bridged(np.append(last_ma, tracks["current_ma"]), states)
        bursts += int((measures.burst_starts(current_ma) >= len(last_ma)).sum())
        peak_ma, last_ma = float(tracks["current_ma"].max(initial=peak_ma)), current_ma[-1:]
    return averaged([]) | {"overall": {"bursts": bursts, "peak_ma": peak_ma}}


_SCORERS: dict[str, Callable[[Run], Scores]] = {
    PROGRAMME: programme_scores,
    "free": _free,
    "calibrate": _calibration,
    "fit-check": _fit_check,
    "separation": _separation,
    "target": _target,
    "proportional": _proportional,
    "sustained": _sustained,
    RANGE: _range,
}


def score_recording(recording: Recording) -> Scores:
    """Empty for a recording that no unit made."""
    if recording.notes is None or recording.notes.start.task not in _SCORERS:
        return {}
    try:
        run, resumptions = whole_run(recording)
    except FootliftError as error:
        why = joined(_("It was resumed, and cannot be scored without its earlier part."), describe(error))
        return averaged([]) | {"resumed": why}
    scores = _SCORERS[run.start.task](run) | {"facts": msgspec.json.decode(msgspec.json.encode(run.facts))}
    if lost := run.notes.first_lost_s:
        scores["lost_s"] = {str(number): round(at_s, 2) for number, at_s in lost.items()}
    often = _("It was interrupted, and resumed {n} times.", n=resumptions)
    remark = _("It was interrupted, and resumed once.") if resumptions == 1 else often
    return scores | {"resumed": remark} if resumptions else scores
