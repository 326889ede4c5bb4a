"""A programme's scores, from its recording."""

from collections import deque
from collections.abc import Iterator

import msgspec

from footlift.movements import CLASSES
from footlift.store.recordings.summaries import Scores
from footlift.store.recordings.tracks import Given, permitted_in
from footlift.therapy.averages import averaged
from footlift.therapy.cues import Reading
from footlift.therapy.repetition import Repetition, Row, tiring
from footlift.therapy.run import Run
from footlift.therapy.tasks import TaskOptions, build_programme

_READ = ("state", "decoded", "inputs")


def _readings(run: Run) -> Iterator[Reading]:
    for tracks in run.blocks():
        cursor = zip(tracks["x"].tolist(), tracks["y"].tolist(), strict=True)
        refused = (tracks["blocked"] > 0.5) & (tracks["decoded"] > -0.5)
        states, labels, inputs = (tracks[key].round().astype(int).tolist() for key in _READ)
        decoded = [CLASSES[label] if label >= 0 else None for label in labels]
        yield from map(Reading, cursor, refused.tolist(), states, decoded, map(permitted_in, inputs))


def programme_scores(run: Run) -> Scores:
    """The programme is run again on the recorded cursor, with the pauses and skips that it had."""
    programme = build_programme(msgspec.convert(run.start.options, TaskOptions), run.settings)
    steering = deque(run.notes.steering)
    for frame, reading in enumerate(_readings(run)):
        while steering and steering[0].frame <= frame:
            programme.steer(steering.popleft().action)
        programme.step(reading)
    before = programme_scores(run.earlier) if run.earlier else {}
    own = [each.row() | _foot_in(each, run) for each in programme.behind()]
    by_number = {row["number"]: row for row in before.get("repetitions", []) + own}
    rows, given = list(by_number.values()), dict(before.get("given", {}))
    for name, now in run.notes.given.items():
        then = Given(**given.get(name, {}))
        total = Given(then.stimulated_s + now.stimulated_s, then.charge_mc + now.charge_mc, now.today_s)
        given[name] = msgspec.to_builtins(total)
    scores = averaged(rows)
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
