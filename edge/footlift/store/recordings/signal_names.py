"""Choosing a file's signals by name, and writing their names in a message."""

import fnmatch
import re
from collections.abc import Collection, Iterable, Sequence

from footlift.errors import FootliftError

MOST_NAMED = 8
MOST_OFFERED = 80
_UNIT_AT_END = re.compile(r" ?[\[(][^\[\]()]*[\])]$|[,_/] ?.?v$")


def listed(labels: Iterable[str], most: int = MOST_NAMED) -> str:
    """The names as a short list, with nothing that a terminal would act on."""
    shown = [
        " ".join("".join(filter(str.isprintable, label[:48])).split()) or "one without a name"
        for label in labels
    ]
    if len(shown) > most:
        return f"{', '.join(shown[: most - 2])} and {len(shown) - most + 2} more, up to {shown[-1]}"
    return ", ".join(shown)


def places_of(
    source: object, wanted: str, names: Sequence[str], spared: Collection[int] = (), option: str = "--columns"
) -> list[int]:
    """The places of the names in a list such as `TA,EEG *`, in its order. No * takes a `spared` place."""
    # In an ASCII locale, an accent in an argument arrives as undecoded bytes.
    wanted = wanted.encode(errors="surrogateescape").decode(errors="replace")
    parts, places = [part for part in wanted.split(",") if part.strip()], []
    while parts:
        # A name may have commas of its own, as Noraxon's `TA,uV` has.
        for count in (3, 2, 1):
            if found := _matching(",".join(parts[:count]), names, spared):
                break
        else:
            raise FootliftError(
                f"{source} has no signal named {parts[0].strip()[:48]!r}. "
                f"Give {option} some of these: {listed(names, MOST_OFFERED)}."
            )
        places += found
        del parts[:count]
    return list(dict.fromkeys(places))


def _matching(wanted: str, names: Sequence[str], spared: Collection[int]) -> list[int]:
    """Whole names come first. Failing those, a name may be given without its unit, or with * for any text."""
    wanted, whole = _plain(wanted), list(map(_plain, names))
    bare = [_UNIT_AT_END.sub("", name) for name in whole]
    pattern = re.sub(r"[\[?]", r"[\g<0>]", wanted) if "," not in wanted else ""
    return (
        [place for place, name in enumerate(whole) if name == wanted]
        or [place for place, name in enumerate(bare) if name == wanted]
        or [
            place
            for place, name in enumerate(whole)
            if "*" in pattern and place not in spared and fnmatch.fnmatchcase(name, pattern)
        ]
    )


def _plain(name: str) -> str:
    return " ".join(name.casefold().split()).replace(", ", ",")
