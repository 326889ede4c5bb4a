"""How the pages look: their colours, and how they write dates, sizes, settings and names."""

from collections.abc import Callable, Mapping
from typing import Any

from flask import Blueprint, Response

from footlift import palette
from footlift.protocol.events import Status
from footlift.settings.declarations import Choice, Declaration, Value
from footlift.settings.patient import whom

KIND_NAMES = {"lda": "LDA", "catboost": "CatBoost", "graded": "Graded"}

routes = Blueprint("look", __name__)


@routes.get("/colours.css")
def colours() -> Response:
    """The touchscreen's colours as a style sheet, so that the two cannot drift apart."""
    declared = [
        f"--{name.lower().replace('_', '-')}: #{bytes(round(part * 255) for part in value).hex()};"
        for name, value in vars(palette).items()
        if name.isupper() and isinstance(value, tuple) and len(value) == 3
    ]
    return Response(f":root {{ {' '.join(declared)} }}", mimetype="text/css")


def when(iso: object, seconds: bool = False) -> str:
    """In the unit's own time zone, as it was written."""
    return str(iso)[: 19 if seconds else 16].replace("T", " ")


def minutes(duration_s: float) -> str:
    return "{}:{:02}".format(*divmod(round(duration_s), 60))


def whose(now: Status) -> str:
    return whom(now.patient, str(now.settings["side"]))


def written(declared: Declaration, value: Value) -> str:
    """As it stands in a form's field."""
    if isinstance(declared, Choice):
        return str(value)
    return f"{float(value) * 100:g}%" if declared.share else f"{value:g}"


def with_unit(declared: Declaration, value: Value) -> str:
    return f"{written(declared, value)} {'' if isinstance(declared, Choice) else declared.unit}".rstrip()


def plain(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {plain(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(plain, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value in (None, "") else str(value)


FILTERS: dict[str, Callable[..., Any]] = {
    "when": when,
    "minutes": minutes,
    "plain": plain,
    "whom": whom,
    "whose": whose,
    "percent": "{:.0%}".format,
    "megabytes": lambda size_bytes: f"{size_bytes / 1e6:.1f}\N{NO-BREAK SPACE}MB",
    "kind": lambda kind: KIND_NAMES.get(kind, kind),
}
