"""A page made of plain blocks. All text reaches the HTML through one template, which escapes it."""

import base64
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, BinaryIO, NamedTuple

import jinja2
from markupsafe import Markup

from footlift import __version__
from footlift.therapy.progress.sheet import STYLE


@dataclass(frozen=True)
class Heading:
    text: str
    anchor: str = ""


@dataclass(frozen=True)
class Lines:
    lines: Sequence[str]
    style: str = ""  # "attention", "small" or none.


class Cell(NamedTuple):
    text: str
    shade: float | None = None  # From 0 to 1.
    flagged: bool = False
    link: str = ""  # An anchor on the page.


@dataclass(frozen=True)
class Grid:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    style: str = "plain"  # Or "map", "words" or "figures".


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Beside:
    blocks: Sequence["Block"]


Block = Heading | Lines | Grid | Picture | Beside


def section(title: str, blocks: Sequence[Block], anchor: str = "") -> bytes:
    """A section with an anchor is a recording's own, and starts a new sheet in print."""
    return _encoded(_macros().section(title, blocks, anchor))


def write_page(file: BinaryIO, title: str, sections: Iterable[bytes], headed: bool = True) -> None:
    file.write(_encoded(_macros().opening(title, headed, Markup(STYLE.read_text("utf-8")))))
    file.writelines(sections)
    file.write(_encoded(_macros().closing(__version__)))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _encoded(html: str) -> bytes:
    return html.encode(errors="replace")  # A file's name need not be valid Unicode.


@functools.cache
def _macros() -> Any:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda value: type(value).__name__
    return environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8")).module
