"""Which channels a source or a file has, and how they lie."""

import re
from typing import Annotated

from msgspec import Meta, Struct

from footlift.emg.frame import CHANNELS, SAMPLE_RATE_HZ
from footlift.texts import Message, _, joined

FEWEST_IN_RING = 6  # Fewer lie each on a muscle of its own.
_MOST_NAMED = 8
_TELLING_LETTERS = 6
_SPELLING = re.compile(r"s?emg|ch(annel)?(?=\W*\d)|[\[(].?v[\])]|_[umμ]?v$|[\W_]")


class Layout(Struct, frozen=True):
    source: str  # Its name. A file from elsewhere has none.
    rate_hz: float  # Before it was resampled.
    labels: Annotated[tuple[str, ...], Meta(min_length=1, max_length=CHANNELS)]
    ring: bool  # The channels lie in order round the limb, as `ring.py` has it, so they can turn.

    @property
    def is_numbered(self) -> bool:
        return self.labels == MUOVI.labels

    @property
    def plain_labels(self) -> tuple[str, ...]:
        """Without case, punctuation, units or words such as "EMG"."""
        return tuple(_SPELLING.sub("", each.casefold()) for each in self.labels)

    def has_moved_in(self, other: "Layout") -> bool:
        """Whether one of these labels, however it is spelt, stands at another place there."""
        theirs = other.plain_labels
        found = (_matches(mine, theirs) for mine in self.plain_labels)
        return any(matches and there not in matches for matches, there in zip(found, theirs, strict=False))

    def in_words(self) -> Message:
        count = len(self.labels)
        channels = _("1 channel") if count == 1 else _("{n} channels", n=count)
        labels = self.labels if count <= _MOST_NAMED else (*self.labels[:2], "…", self.labels[-1])
        named = None if self.is_numbered else f"({', '.join(labels)})"
        return joined(self.source and self.source + ",", channels, named)


def _matches(label: str, others: tuple[str, ...]) -> list[str]:
    """Itself, or else those that overlap it: a file may cut a label short, and a stream may add the side."""
    if label in others or len(label) < _TELLING_LETTERS:
        return [each for each in others if each == label]
    return [each for each in others if label in each or (len(each) >= _TELLING_LETTERS and each in label)]


MUOVI = Layout("Muovi", SAMPLE_RATE_HZ, tuple(str(number) for number in range(1, CHANNELS + 1)), ring=True)
