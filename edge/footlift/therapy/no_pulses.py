"""An armed programme whose work brings no pulse, and why. Its scores alone would look like a good session."""

from collections import Counter

from footlift.movements import REST, pointed_at
from footlift.settings.patient import Settings
from footlift.texts import Message, _, term
from footlift.therapy.cues import Reading
from footlift.therapy.measures import STIMULATING

WITHHELD = _("this movement may not be stimulated")
REFUSED = _("the signal is refused, so check the EMG electrodes")
ANOTHER = _("another movement is read, so check the fit")
TOO_WEAK = _("the effort reads under the threshold, so check the fit")
UNCLEAR = _("the movement is never clear for long enough")


def in_results(cause: str) -> Message:
    return _("Repetitions went without a pulse: {cause}.", cause=term(cause))


class NoPulses:
    def __init__(self, settings: Settings, movements: tuple[str, ...]) -> None:
        self._settings = settings
        # Beside a movement that has a maximum, one that has none is meant to go unaided.
        self._aided = tuple(name for name in movements if settings.of(name).max_ma) or movements
        self._frames: Counter[Message | None] = Counter()  # Of this repetition's work, by what held it back.
        self._without: set[str] = set()  # The movements whose last repetition had no pulse.
        self._last = REST
        self._standing: dict[str, Message] = {}  # By movement.
        self.causes: list[Message] = []  # All that have stood.

    def warning(self, working: str) -> Message | None:
        """During another movement's work it would be untrue."""
        causes = [cause for movement, cause in self._standing.items() if working in (REST, movement)]
        return _("No pulses: {cause}.", cause=causes[-1]) if causes else None

    def work(self, movement: str, reading: Reading) -> None:
        self._frames[self._hindrance(movement, reading)] += 1
        if reading.state == STIMULATING:
            self._standing.pop(movement, None)
            self._without.discard(movement)

    def end_work(self, movement: str, whole: bool) -> None:
        """Two repetitions running count, and so do two of one movement with others between them."""
        frames, self._frames = self._frames, Counter()
        if frames and movement in self._aided:
            if whole and None not in frames:
                if self._without & {movement, self._last} and (cause := frames.most_common(1)[0][0]):
                    self._standing[movement] = cause
                    self.causes += [cause] * (cause not in self.causes)
                self._without.add(movement)
            self._last = movement

    def _hindrance(self, movement: str, reading: Reading) -> Message | None:
        if reading.state == STIMULATING:
            return None
        if movement not in reading.permitted:
            return WITHHELD
        if reading.refused:
            return REFUSED
        if reading.decoded not in (None, REST, movement):
            return ANOTHER
        pointed, level = pointed_at(*reading.cursor)
        return UNCLEAR if pointed == movement and level > self._settings.of(movement).threshold else TOO_WEAK
