"""A gettext catalogue that translates finished texts, a sentence at a time.

`control` and the stored summaries speak English, with their numbers and names already filled in. So an
entry's placeholders are matched against the text, and what they catch is put into the translation.
"""

import functools
import gettext
import io
import re
from collections.abc import Mapping
from pathlib import Path

import polib

PLACEHOLDER = re.compile(r"\{(([a-z]+)\d?)\}")  # Its kind, and a digit if the entry has several.
BETWEEN_SENTENCES = re.compile(r"(\n|  ·  |(?<=[.?!]) )")
JOINTS = (": ", ", ")
UNITS = re.compile(r"\b(?:mA|mC|µC|µV|µs|Hz|ms|s|min|MB|GB)\b")
_LONGEST_SENTENCE = 400
_KINDS = {
    "n": r"-?\d++(?:[.:]\d++)?+(?:e[-+]\d++)?+%?",
    "date": r"\d{4}-\d\d-\d\d",
    "name": ".+?",  # Left alone.
    "text": ".+?",  # Translated in turn, or else the entry does not apply.
    "detail": ".+?",  # Translated if it is known. The system's own messages may not be.
}
_PATH = re.compile(r"(?<!\S)[^\s/]*+/\S++")
_DECIMAL_POINT = re.compile(r"(?<![^\s(])([-−+±]?\d++)\.(?=\d++(?:e-\d++)?+[%×]?[.,)]?(?!\S))")
_DIGITS = re.compile(r"\d+")


class Catalogue:
    def __init__(self, path: Path, kinds: Mapping[str, str]) -> None:
        """`kinds` has a pattern for each further kind of placeholder. What it catches is translated."""
        source = polib.pofile(str(path))
        self._gettext = gettext.GNUTranslations(io.BytesIO(source.to_binary())).gettext
        self._point: str = source.metadata["X-Decimal-Point"]
        self._date: str = source.metadata["X-Date"]
        entries = [entry.msgid for entry in source.translated_entries()]
        self._fixed = {entry for entry in entries if not PLACEHOLDER.search(entry)}
        # The entry that spells out most is tried first.
        entries.sort(key=lambda entry: -len(PLACEHOLDER.sub("", entry)))
        self._patterns = {e: _pattern(e, {**_KINDS, **kinds}) for e in entries if e not in self._fixed}
        self._phrase = functools.lru_cache(1024)(self._new_phrase)  # Entries that nest share their parts.

    def translate(self, text: str) -> str:
        """A sentence that is not known stays as it is."""
        return "\n".join(map(self._line, text.split("\n")))

    def _line(self, line: str) -> str:
        said, bracket, detail = line.partition(". (")  # As a fault has.
        if bracket and detail.endswith(")"):
            return f"{self._sentences(said + '.')} ({self._sentences(detail[:-1])})"
        return self._sentences(line)

    def _sentences(self, text: str) -> str:
        parts = BETWEEN_SENTENCES.split(text)
        parts[::2] = map(self._sentence, parts[::2])
        return "".join(parts)

    def _sentence(self, words: str) -> str:
        found = self._phrase(words) if len(words) <= _LONGEST_SENTENCE else None
        # A slip in the catalogue must never show a wrong current.
        return found if found and sorted(_DIGITS.findall(found)) == sorted(_DIGITS.findall(words)) else words

    def _new_phrase(self, words: str) -> str | None:
        if not any(map(str.isalpha, UNITS.sub("", _PATH.sub("", words)))):
            return _DECIMAL_POINT.sub(rf"\1{self._point}", words)
        return self._whole(words) or self._filled(words) or self._joined(words)

    def _whole(self, words: str) -> str | None:
        """Pages change the case of what they show."""
        if words in self._fixed:
            return self._gettext(words)
        for entry in (words.capitalize(), words.lower()):
            if entry in self._fixed:
                found = self._gettext(entry)
                return found.upper() if words.isupper() else found[0].upper() + found[1:]
        return None

    def _filled(self, words: str) -> str | None:
        for entry, pattern in self._patterns.items():
            if match := pattern.fullmatch(words):
                parts = {name: self._part(name, part) for name, part in match.groupdict().items()}
                if all(parts.values()):
                    return self._gettext(entry).format_map(parts)
        return None

    def _part(self, name: str, words: str) -> str | None:
        match name.rstrip("0123456789"):
            case "name":
                return words
            case "n":
                return words.replace(".", self._point)
            case "date":
                year, month, day = words.split("-")
                return self._date.format(year=year, month=month, day=day)
            case "detail":
                return self._phrase(words) or words
        return self._phrase(words)

    def _joined(self, words: str) -> str | None:
        """A list, or a name and its value, if every part is known."""
        body = words.removesuffix(".")
        joint = next((joint for joint in JOINTS if joint in body), None)
        if joint is None and (body == words or body.endswith(".")):
            return None
        parts = [self._phrase(part) for part in (body.split(joint) if joint else [body])]
        return (joint or "").join(filter(None, parts)) + words[len(body) :] if all(parts) else None


def _pattern(entry: str, kinds: Mapping[str, str]) -> re.Pattern[str]:
    """Each placeholder and the words after it are an atomic group, so matching never backtracks far."""
    start, *rest = PLACEHOLDER.split(entry)
    groups = [
        f"(?P<{name}>{kinds[kind]}){re.escape(after)}"
        for name, kind, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    ]
    groups[-1] += r"\Z"
    return re.compile(re.escape(start) + "".join(f"(?>{group})" for group in groups))
