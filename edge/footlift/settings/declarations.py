"""What a setting is. The screen, the page, the API and validation all follow from these."""

import math
import re
from dataclasses import dataclass

from footlift.errors import FootliftError
from footlift.texts import Message, _, figure, joined, term, terms

Value = float | int | str
ANY_STEP = math.inf


@dataclass(frozen=True)
class Number:
    label: Message
    help: str
    low: float
    high: float
    step: float  # Of one tap; typed values need not be multiples of it.
    unit: str = ""
    armed_step: float = 0.0  # The largest change while armed.
    whole: bool = False
    share: bool = False  # Stored from 0 to 1, shown as a percentage.
    zero_means: str = ""

    def parse(self, key: str, given: Value) -> float | int:
        text = str(given).strip().lower().replace(",", ".")
        percent = self.share and text.endswith("%")
        try:
            value = float(text.removesuffix("%" if percent else self.unit.lower())) / (100 if percent else 1)
        except ValueError:
            value = math.nan
        if not self.low <= value <= self.high or (self.whole and not value.is_integer()):
            kind = _("a whole number") if self.whole else _("a number")
            raise _refusal(key, given, _("Give {kind} from {span}.", kind=kind, span=self.span))
        return int(value) if self.whole else round(value, 6)

    @property
    def span(self) -> str:
        return joined(_("{low:g} to {high:g}", low=self.low, high=self.high), term(self.unit))

    def show(self, value: Value) -> str:
        number = float(value)
        if number == 0 and self.zero_means:
            return self.zero_means
        return f"{number:.0%}" if self.share else joined(figure(f"{number:g}"), term(self.unit))

    def check_while_armed(self, key: str, old: Value, new: Value) -> None:
        if not self.armed_step:
            raise FootliftError(_("{key} changes only while disarmed. Stop first.", key=key))
        if abs(float(new) - float(old)) > self.armed_step + 1e-9:
            most = _("at most {step:g} at a time, from {old}", step=self.armed_step, old=old)
            rule = _("While armed, {key} changes by {most}.", key=key, most=most)
            raise FootliftError(rule, _("Take smaller steps, or stop first."))


@dataclass(frozen=True)
class Choice:
    label: Message
    help: str
    options: tuple[str, ...]
    while_armed: bool = False

    @property
    def span(self) -> str:
        return terms(self.options)

    def parse(self, key: str, given: Value) -> str:
        text = str(given).strip().lower()
        if text not in self.options:
            raise _refusal(key, text, _("Give one of: {options}.", options=self.span))
        return text

    def show(self, value: Value) -> str:
        return term(str(value))

    def check_while_armed(self, key: str, old: Value, new: Value) -> None:
        if not self.while_armed:
            raise FootliftError(_("{key} changes only while disarmed. Stop first.", key=key))


@dataclass(frozen=True)
class Several(Choice):
    """One or more of the options, stored in their order with commas between."""

    def parse(self, key: str, given: Value) -> str:
        words = re.findall(r"[^\s,;]+", str(given)) or [""]
        chosen = {Choice.parse(self, key, word) for word in words}
        return ",".join(option for option in self.options if option in chosen)

    def show(self, value: Value) -> str:
        return terms(str(value).split(","))


Declaration = Number | Choice


def _refusal(key: str, given: Value, remedy: str) -> FootliftError:
    return FootliftError(_("{key} cannot be {value!r}.", key=key, value=str(given)[:20]), remedy)
