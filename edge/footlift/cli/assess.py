"""`footlift ctl assess`."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated

import msgspec
import typer

from footlift.cli.options import parse_settings
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.settings.assessments import ASSESSED, NOT_ASSESSED, POINT, parse_readings
from footlift.settings.declarations import Value
from footlift.settings.patient import whom
from footlift.store.patients.notes import Notebook, load_notebook
from footlift.store.patients.readings import parse_day

_EVENT = "adverse_event"


def assess(
    context: typer.Context,
    pairs: Annotated[list[str] | None, typer.Argument(metavar="KEY=VALUE...", show_default=False)] = None,
    on: Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD", help="The visit's; else today.")] = "",
) -> None:
    """Store readings for the selected patient and leg, all or none. KEY= takes one back.

    With no readings, list the keys and what is stored.
    """
    given, day = parse_settings(pairs or (), "pain=2"), parse_day(on) if on else date.today()
    with Client(context.obj) as client:
        now = client.status()
        if now.patient is None:
            raise FootliftError("Readings belong to a patient. Select one first.")
        side, before = str(now.settings["side"]), load_notebook(context.obj, now.patient)
        if not given:
            _list(before)
            return
        _keep_events(before.assessed(str(day), side), parse_readings(given))
        fields = {"patient_id": now.patient, "side": side, "day": day, "values": given}
        client.ask(msgspec.convert(fields, messages.Assess))
    after = load_notebook(context.obj, now.patient)
    old, new = (each.assessed(str(day), side) | each.about for each in (before, after))
    print(f"Stored for {whom(now.patient, side)}, {day}:")
    for key in given:
        was = f" (corrected from {old[key]})" if key in old and old[key] != new.get(key, NOT_ASSESSED) else ""
        print(f"{key} = {new[key]}{was}" if key in new else f"{key} has no value{was}")
    if day > date.today():
        print(f"Warning: {day} is after today, which by the unit's clock is {date.today()}.")
    if POINT in given and POINT in new and len(days := after.days_marked(side, str(new[POINT]))) > 1:
        print(
            f"Warning: {' and '.join(days)} are all marked {new[POINT]} for the {side} leg. "
            "For each measure the latest counts."
        )


def _keep_events(stored: Mapping[str, Value], given: Mapping[str, Value]) -> None:
    """The page and the touchscreen show the day's events while another is added. The shell does not."""
    old, new = (str(each.get(_EVENT, "")) for each in (stored, given))
    if old and new and set(old.split(",")) - set(new.split(",")):
        both = ",".join(dict.fromkeys(f"{old},{new}".split(",")))
        raise FootliftError(
            f"That day has {_EVENT}={old}, so nothing was stored.",
            f"To add to it, give {_EVENT}={both} and the severity of the worst. "
            f"To replace it, first take it back with {_EVENT}=",
        )


def _list(notebook: Notebook) -> None:
    for key, declared in ASSESSED.items():
        print(f"{key}: {declared.span}\n    {declared.help}")
    stored = {f"{day}, {side}": values for (day, side), values in notebook.assessments.items()}
    print()
    for title, values in ({notebook.patient: notebook.about} | stored).items():
        print(f"{title}:", *(f"{key}={value}" for key, value in values.items()))
