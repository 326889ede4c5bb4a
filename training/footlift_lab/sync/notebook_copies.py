"""The workstation's copy of a notebook may be the only one left, so nothing in it is overwritten for good."""

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import msgspec

from footlift.files import write_atomically

_TEXTS = ("note", "placing")
_DAY = re.compile(rb'"date": *"(\d{4}-\d\d-\d\d)"')


def replace_copy(path: Path, notebook: dict[str, Any]) -> Path | None:
    """Gives the place of the earlier copy, if that had to be kept."""
    content, kept = msgspec.json.format(msgspec.json.encode(notebook)) + b"\n", None
    earlier = path.read_bytes() if path.exists() else b""
    if earlier != content:
        path.parent.mkdir(exist_ok=True)
        if earlier and _has_more(earlier, notebook):
            write_atomically(kept := _free_name(path, earlier, content), earlier)
        write_atomically(path, content)
    return kept


def _free_name(path: Path, earlier: bytes, content: bytes) -> Path:
    """`.old` marks a notebook that has lost most of its days, as when it was erased and its ID used again."""
    old, new = (set(_DAY.findall(each)) for each in (earlier, content))
    if new and 2 * len(old - new) > len(old):
        begun_anew = path.with_suffix(f".until-{max(old).decode()}.old")
        if not begun_anew.exists():
            return begun_anew
    names = (path.with_suffix(f".{number}.kept") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def _has_more(earlier: bytes, notebook: dict[str, Any]) -> bool:
    try:
        return bool(_contents(msgspec.json.decode(earlier, type=dict[str, Any])) - _contents(notebook))
    except (msgspec.DecodeError, UnicodeDecodeError):  # Nobody can tell what a damaged copy holds.
        return True


def _contents(notebook: dict[str, Any]) -> Counter[str]:
    """Each thing that is written down, with its day and leg. A text counts by being there."""
    lists = {name: each for name, each in notebook.items() if isinstance(each, list)}
    return Counter(
        repr((name, entry.get("date"), entry.get("side"), entry.get("key"), field, field in _TEXTS or part))
        for name, entries in msgspec.convert(lists, dict[str, list[dict[str, Any]]]).items()
        for entry in entries
        for field, value in entry.items()
        for part in (value if isinstance(value, list) else [value])
    )
