"""A task's scores, from its recording. The screen, the page and the reports all show these.

`overall` maps keys of MEASURES to values, `movements` does so for each movement, and `repetitions` for
each repetition in order; `facts` are those of `facts.py`.

A fit check adds `fits`, `misfits` and any `warnings` and `faint` movements, and a calibration `weak`.
A programme adds its `prescription`, what was `given` to each muscle, the sets that were `tiring`, and any
causes of `no_pulses`. `lost_s` has when each electrode was first lost. A task that was resumed is scored
together with its earlier parts, and `resumed` says so in words.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from footlift.emg.features import rms_per_frame
from footlift.emg.frame import FRAME_S, frames_in
from footlift.errors import FootliftError, describe
from footlift.movements import CLASSES, MOVEMENTS, REST
from footlift.settings.patient import differences, unflatten
from footlift.settings.programme import PROGRAMME
from footlift.store.recordings.cues import Cue, indices
from footlift.store.recordings.reader import Recording, Tracks
from footlift.store.recordings.summaries import Scores, check_recording_name
from footlift.store.recordings.tracks import Given, Notes, permitted_in
from footlift.texts import _, joined
from footlift.therapy import fit, measures
from footlift.therapy.cues import Reading, spliced_cues
from footlift.therapy.facts import facts_of
from footlift.therapy.foot_scores import FootAngles, foot_tracks
from footlift.therapy.measures import Values
from footlift.therapy.ranges import MIDDLE_OF_HOLD_S
from footlift.therapy.repetition import Repetition, Row, tiring
from footlift.therapy.tasks import HOLD_S, RANGE, Resumed, TaskOptions, build_programme, build_protocol, zone

ABOVE_REST = 1.5
MAX_PARTS = 100
LEAST_PASSIVE_DEG = 5.0
FAINT_BELOW = 0.5  # Of the calibrated effort.
_READ = ("state", "decoded", "inputs")


class Run:
    """A unit's recording, as the scores see it.

    Whole tracks are read only when asked for. A task that can last for hours must use `blocks` instead.
    """

    def __init__(self, recording: Recording, notes: Notes, tracks: Tracks | None = None) -> None:
        """`tracks` spares reading them again, where the caller has them already."""
        self._recording, self._tracks = recording, tracks
        self.notes, self.start = notes, notes.start
        self.has_foot = notes.start.foot is not None
        self.earlier: Run | None = None  # The part of a programme that this one goes on from.
        self.settings = unflatten(notes.start.settings)
        self.facts = facts_of(notes, self.blocks(), self.settings)
        self.movements: list[str] = notes.start.options["movements"]

    def blocks(self) -> Iterable[Tracks]:
        return [self._tracks] if self._tracks else self._recording.track_blocks()

    def _track(self, name: str) -> Values:
        self._tracks = self._tracks or self._recording.tracks() or Tracks()
        return self._tracks[name]

    @cached_property
    def cues(self) -> list[Cue]:
        return self._recording.cues

    @cached_property
    def cursor(self) -> Values:
        return np.column_stack([self._track("x"), self._track("y")])

    @cached_property
    def reference(self) -> Values:
        return np.column_stack([self._track("reference_x"), self._track("reference_y")])

    @cached_property
    def current_ma(self) -> Values:
        return self._track("current_ma")

    @cached_property
    def channel(self) -> Values:
        return self._track("channel")

    @cached_property
    def state(self) -> Values:
        return self._track("state")

    @cached_property
    def decoded(self) -> NDArray[np.intp]:
        return np.where(self._track("blocked"), -1, self._track("decoded")).astype(int)

    @cached_property
    def foot_tracks(self) -> Values:
        return foot_tracks(self.blocks())

    @cached_property
    def foot(self) -> FootAngles | None:
        return FootAngles(self.foot_tracks, self.cues) if self.has_foot else None

    @cached_property
    def rms_uv(self) -> Values:
        channels = range(1, self._recording.channel_count + 1)
        return rms_per_frame(self._recording.frames(), channels, self.start.options["mains_hz"])

    def rms_during(self, cues: list[Cue]) -> Values:
        """Frames by channels, without the channels that are flat throughout."""
        rows = np.concatenate([self.rms_uv[:0], *(self.rms_uv[self.frames(cue)] for cue in cues)])
        return np.asarray(rows[~np.isnan(rows[:, 0])][:, (self.rms_uv > 0.1).any(axis=0)])

    def follow_on_from(self, earlier: "Run", resumed: Resumed) -> None:
        """Become the whole test, without the repetition that was interrupted."""
        for name in (
            "cursor",
            "reference",
            "current_ma",
            "channel",
            "state",
            "decoded",
            "rms_uv",
            "foot_tracks",
        ):
            kept = getattr(earlier, name)[: resumed.from_frame]
            setattr(self, name, np.concatenate([kept, getattr(self, name)[resumed.opening_frames :]]))
        self.has_foot |= earlier.has_foot
        self.cues = spliced_cues(earlier.cues, resumed.from_frame, self.cues, resumed.opening_frames)

    def frames(self, cue: Cue) -> Any:
        return indices(cue.frames(), len(self.cursor))

    def ramps(self) -> list[tuple[str, slice]]:
        """Each ramp of the reference, with the rest that follows it."""
        size = np.abs(self.reference).max(axis=1)
        starts = measures.burst_starts(size).tolist()
        spans = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(size)], strict=False)]
        return [(CLASSES[measures.classes_of(self.reference[span]).max()], span) for span in spans]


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
    return _averaged(rows)


def _target(run: Run) -> Scores:
    rows = []
    for cues in zip(run.cues[1::3], run.cues[2::3], run.cues[3::3], strict=False):
        row: Row = {"movement": cues[0].movement}
        for name, cue, level in zip(("partial", "full", "rest"), cues, (cues[0].level, 1, 0), strict=True):
            cursor = run.cursor[run.frames(cue)]
            row[f"in_zone_{name}"] = measures.share_in_zone(cursor, cue.movement, zone(level, run.settings))
        partial, full = (run.rms_during([cue]) for cue in cues[:2])
        rows.append(row | {"divergence": measures.js_divergence(partial, full) if partial.size else None})
    return _averaged(rows)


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
    return {"overall": _means(list(by_movement.values())), "movements": by_movement, "repetitions": rows}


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
    return _averaged(rows)


def _range(run: Run) -> Scores:
    """A movement's own range is its best attempt."""
    if not (foot := run.foot):
        return _averaged([])
    protocol = build_protocol(RANGE, msgspec.convert(run.start.options, TaskOptions), run.settings)
    spans = [(cue, foot.of) for cue in protocol.cues if cue.movement != REST]
    spans += [(cue, foot.by_hand) for cue in protocol.by_hand]
    whole = [(cue, measure) for cue, measure in spans if cue.frames().stop <= len(run.foot_tracks)]
    scores = _averaged([{"movement": cue.movement} | measure(cue) for cue, measure in whole], max)
    # A range by hand that is hardly any, or less than the patient's own, was not taken to its end.
    scores["passive_deg"] = {
        name: round(own["foot_passive"], 1)
        for name, own in scores["movements"].items()
        if own.get("foot_passive", 0) >= max(LEAST_PASSIVE_DEG, own.get("foot_without", 0))
    }
    return scores


def _fit_check(run: Run) -> Scores:
    shares = fit.decoded_shares(run.cues, run.decoded)
    strengths = _strengths(run)
    rows = [
        {"movement": name, "accuracy": shares[name][name], "above_rest": strengths.get(name)}
        for name in run.movements
        if name in shares
    ]
    scores = _averaged(rows) | {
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
    return _averaged(rows) | {"weak": [name for name in run.movements if name not in strong]}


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
    return _averaged([]) | {"overall": {"bursts": bursts, "peak_ma": peak_ma}}


def _readings(run: Run) -> Iterator[Reading]:
    for tracks in run.blocks():
        cursor = zip(tracks["x"].tolist(), tracks["y"].tolist(), strict=True)
        refused = (tracks["blocked"] > 0.5) & (tracks["decoded"] > -0.5)
        states, labels, inputs = (tracks[key].round().astype(int).tolist() for key in _READ)
        decoded = [CLASSES[label] if label >= 0 else None for label in labels]
        yield from map(Reading, cursor, refused.tolist(), states, decoded, map(permitted_in, inputs))


def _programme(run: Run) -> Scores:
    """The programme is run again on the recorded cursor, with the pauses and skips that it had."""
    programme = build_programme(msgspec.convert(run.start.options, TaskOptions), run.settings)
    steering = deque(run.notes.steering)
    for frame, reading in enumerate(_readings(run)):
        while steering and steering[0].frame <= frame:
            programme.steer(steering.popleft().action)
        programme.step(reading)
    before = _programme(run.earlier) if run.earlier else {}
    own = [each.row() | _foot_in(each, run) for each in programme.behind()]
    by_number = {row["number"]: row for row in before.get("repetitions", []) + own}
    rows, given = list(by_number.values()), dict(before.get("given", {}))
    for name, now in run.notes.given.items():
        then = Given(**given.get(name, {}))
        total = Given(then.stimulated_s + now.stimulated_s, then.charge_mc + now.charge_mc, now.today_s)
        given[name] = msgspec.to_builtins(total)
    scores = _averaged(rows)
    scores["overall"] |= _totals(rows, programme.prescribed)
    for name, found in scores["movements"].items():
        own = [row for row in rows if row["movement"] == name]
        found |= _totals(own, programme.prescribed // len(run.movements))
    alike = {programme.prescription, before.get("prescription", programme.prescription)}
    sets = sorted({row["set"] for row in rows})
    if causes := [*dict.fromkeys(before.get("no_pulses", []) + programme.no_pulses.causes)]:
        scores["no_pulses"] = causes
    return scores | {
        "tiring": [each for each in sets if tiring([row for row in rows if row["set"] == each])],
        "given": given,
        # Points that were won under two prescriptions are no record for either.
        "prescription": alike.pop() if len(alike) == 1 else "",
    }


def _foot_in(repetition: Repetition, run: Run) -> Row:
    longest = max(repetition.cues, key=lambda cue: cue.duration_s, default=None)
    found = run.foot.of(longest) if run.foot and longest and repetition.worked_through else {}
    return {key: value for key, value in found.items() if not key.startswith("typical")}


def _totals(rows: list[Row], prescribed: int) -> Row:
    done, points = (sum(row.get(key, 0) for row in rows) for key in ("done", "points"))
    return {"done": done, "points": points, "prescribed": prescribed}


def _averaged(rows: list[Row], over: Callable[[list[float]], Any] = np.mean) -> Scores:
    movements = dict.fromkeys(row["movement"] for row in rows)
    by_movement = {name: _means([row for row in rows if row["movement"] == name], over) for name in movements}
    return {"overall": _means(rows, over), "movements": by_movement, "repetitions": rows}


def _means(rows: list[Row], over: Callable[[list[float]], Any] = np.mean) -> Row:
    known = {key: [row[key] for row in rows if row.get(key) is not None] for key in measures.MEASURES}
    return {key: float(over(values)) for key, values in known.items() if values}


_SCORERS: dict[str, Callable[[Run], Scores]] = {
    PROGRAMME: _programme,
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
        run, resumptions = _whole_run(recording)
    except FootliftError as error:
        why = joined(_("It was resumed, and cannot be scored without its earlier part."), describe(error))
        return _averaged([]) | {"resumed": why}
    scores = _SCORERS[run.start.task](run) | {"facts": msgspec.json.decode(msgspec.json.encode(run.facts))}
    if lost := run.notes.first_lost_s:
        scores["lost_s"] = {str(number): round(at_s, 2) for number, at_s in lost.items()}
    often = _("It was interrupted, and resumed {n} times.", n=resumptions)
    remark = _("It was interrupted, and resumed once.") if resumptions == 1 else often
    return scores | {"resumed": remark} if resumptions else scores


def _whole_run(recording: Recording, later_parts: int = 0) -> tuple[Run, int]:
    """With the earlier parts that lie beside it, and how many those are."""
    notes = recording.notes
    if notes is None or later_parts > MAX_PARTS:
        raise FootliftError(_("{name} is not a part of it.", name=recording.path.name))
    run = Run(recording, notes)
    resumed = msgspec.convert(notes.start.options.get("resumed"), Resumed | None)
    if resumed is None:
        return run, 0
    path = recording.path.with_name(check_recording_name(resumed.recording))
    earlier, resumptions = _whole_run(Recording(path), later_parts + 1)
    changed = (*earlier.facts.changed, *differences(earlier.settings, run.settings), *run.facts.changed)
    run.facts = replace(run.facts, changed=tuple(dict.fromkeys(changed)))
    if run.start.task == PROGRAMME:
        run.earlier = earlier
    else:
        run.follow_on_from(earlier, resumed)
    return run, resumptions + 1
