"""Long courses of therapy, made of summaries alone."""

import itertools
from datetime import date, timedelta

from msgspec.structs import replace

from footlift.files import write_json
from footlift.settings.patient import Settings, changed, flatten
from footlift.store.recordings.summaries import Summary
from footlift.store.recordings.tracks import StartNote

FIRST_DAY = date(2030, 1, 1)
_NUMBERS = itertools.count(1)


def day(visit):
    return (FIRST_DAY + timedelta(days=visit - 1)).isoformat()


def run(
    visit,
    values,
    task="target",
    key="in_zone_partial",
    model="a",
    pulses=0,
    ending="",
    facts=None,
    **settings,
):
    """A task with these scores, one for each repetition of dorsiflexion."""
    flat = flatten(changed(Settings(), {"side": "left"} | settings))
    start = StartNote(
        task=task, options={"movements": ["dorsiflexion"]}, patient="P1", side=flat["side"], model_id=model,
        model_kind="graded", settings=flat, started=f"{day(visit)}T10:00:00+00:00", simulated=True,
        dial_mode=False, footlift="0",
    )  # fmt: skip
    mean = {key: sum(values) / len(values)}
    rows = [{"movement": "dorsiflexion", key: float(value)} for value in values]
    scores = {"overall": mean, "movements": {"dorsiflexion": mean}, "repetitions": rows, "facts": facts or {}}
    name = f"{next(_NUMBERS):06}_P1_{task}.edf"
    return Summary(
        name=name, start=start, frames=1000, pulses=pulses, lost_samples=0, ending=ending, size_bytes=0,
        sha256="", scores=scores,
    )  # fmt: skip


def store(folder, summaries):
    """As if their recordings had been freed."""
    folder.recordings.mkdir(exist_ok=True)
    for summary in summaries:
        write_json((folder.recordings / summary.name).with_suffix(".json"), summary)
    return summaries


def repeated(folder, summaries, visits):
    """These summaries' days, over and over, as patient P1's."""
    days = [list(own) for _, own in itertools.groupby(summaries, lambda each: each.start.started[:10])]
    copies = [
        replace(
            each,
            name=f"{next(_NUMBERS):06}_P1_{each.start.task}.edf",
            start=replace(each.start, patient="P1", started=day(visit) + each.start.started[10:]),
        )
        for visit, own in zip(range(1, visits + 1), itertools.cycle(days))
        for each in own
    ]
    return store(folder, copies)
