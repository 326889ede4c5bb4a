"""Fitting words into a box, with the font's own measurements."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import kivy
from kivy.core.text import Label

from footlift.screen.drawing import theme
from footlift.screen.drawing.scene import Face, Text

_FONTS = {"regular": "Roboto-Regular.ttf", "bold": "Roboto-Bold.ttf", "symbols": "DejaVuSans.ttf"}
_MOST_CHARACTERS = 600


class Setting(NamedTuple):
    lines: tuple[str, ...]
    size_px: int
    whole: bool = True  # False if words had to be left off.


def label(face: Face, size_px: int, **options: object) -> Any:
    font = Path(kivy.kivy_data_dir, "fonts", _FONTS[face])
    return Label(font_name=str(font), font_size=size_px, font_hinting="light", **options)


_ruler = functools.cache(label)


def set_text(text: Text, scale: float) -> Setting:
    box, words = text.box, text.words[:_MOST_CHARACTERS]
    sizes_px = round(text.size * scale), round(min(theme.SMALLEST, text.size) * scale)
    return _set(words, text.face, *sizes_px, round(box.width * scale), round(box.height * scale))


@functools.lru_cache(1024)
def _set(words: str, face: Face, size_px: int, least_px: int, width_px: int, height_px: int) -> Setting:
    ruler = _ruler(face, size_px)
    lines = [line for paragraph in words.split("\n") for line in _wrapped(paragraph, ruler, width_px)]
    room = (height_px + 1) // ruler.get_extents("x")[1]
    unbroken = " ".join(lines).split() == words.split()
    if len(lines) <= room and (unbroken or size_px <= least_px):
        return Setting(tuple(lines), size_px)
    if size_px > least_px:
        return _set(words, face, max(size_px - 1 - size_px // 24, least_px), least_px, width_px, height_px)
    *kept, last = lines[: max(room, 1)]
    return Setting((*kept, last[:-2] + "…"), size_px, whole=False)


def _wrapped(paragraph: str, ruler: Any, width_px: int) -> list[str]:
    lines: list[str] = []
    for word in paragraph.split(" "):
        if lines and ruler.get_extents(f"{lines[-1]} {word}")[0] <= width_px:
            lines[-1] += f" {word}"
            continue
        while len(word) > 1 and (word_px := ruler.get_extents(word)[0]) > width_px:  # A path, say.
            fitting = max(len(word) * width_px // word_px - 2, 1)
            lines.append(word[:fitting])
            word = word[fitting:]
        lines.append(word)
    return lines
