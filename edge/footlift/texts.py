"""Texts that the touchscreen can translate. Everywhere else they are plain English.

`_("Keep {ma:g} mA", ma=12.5)` is the string "Keep 12.5 mA", and remembers its ID and its values. `+`,
`joined`, `capitalize` and `lower` keep those. An f-string, `str.join` and `str` leave only the English.
"""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, Self

import msgspec

PLACEHOLDER = re.compile(r"(\{(\w+)[^{}]*\})")
# In place of an ID, for what is not looked up in the catalogue.
VERBATIM, FIGURE, JOINED, CAPITAL, LOWER = "#", "#figure", "#joined", "#capital", "#lower"
DOT = "  ·  "


class Message(str):
    id: str
    values: dict[str, "Message"]  # By placeholder, each with the digits that the English has.

    def __new__(cls, english: str, id: str = VERBATIM, values: dict[str, "Message"] | None = None) -> Self:
        message = super().__new__(cls, english)
        message.id, message.values = id, values or {}
        return message

    def __add__(self, other: str) -> "Message":
        return joined(self, other, by="")

    def __radd__(self, other: str) -> "Message":
        return joined(other, self, by="")

    def capitalize(self) -> "Message":
        return Message(super().capitalize(), CAPITAL, {"": self})

    def lower(self) -> "Message":
        return Message(super().lower(), LOWER, {"": self})

    def renamed(self, old: str, new: str) -> "Message":
        """With `new` wherever a value, such as a path, is `old`."""
        values = {key: value.renamed(old, new) for key, value in self.values.items()}
        return _value(new) if self == old else Message(self.replace(old, new), self.id, values)


def _(template: str, /, **values: object) -> Message:
    """A value that is a message is translated too. A number gets the language's point, and others stay."""
    fields = PLACEHOLDER.findall(template) if values else ()
    filled = {field: _value(values[name], field.format_map(values)) for field, name in fields}
    return Message(template.format_map(values), str(template), filled)


def term(key: str) -> Message:
    """A text whose English is its ID, and is marked elsewhere: a movement, say, or a stored sentence."""
    return Message(key, str(key))


def capital(key: str) -> Message:
    return term(key).capitalize()


def terms(keys: Iterable[str]) -> Message:
    return joined(*map(term, keys), by=", ")


def figure(text: str) -> Message:
    """Numbers and units, in which only the decimal point depends on the language."""
    return Message(text, FIGURE)


def minutes(duration_s: float) -> str:
    return "{}:{:02}".format(*divmod(round(duration_s), 60))


def joined(*parts: str | None, by: str = " ") -> Message:
    """Those that are not empty."""
    if not (kept := [part for part in parts if part]):
        return NOTHING
    values = {str(place): _value(each) for place, each in enumerate((by, *kept))}
    return _value(kept[0]) if len(kept) == 1 else Message(by.join(kept), JOINED, values)


def _value(value: object, formatted: str = "") -> Message:
    if isinstance(value, Message):
        return value
    return Message(formatted or str(value), FIGURE if isinstance(value, Real) else VERBATIM)


def _to_wire(message: Message) -> object:
    english = str.__str__(message)  # A TypeError for anything else, as msgspec expects of a hook.
    return english if message.id == english else (english, message.id, message.values)


def from_wire(kind: type, sent: Any) -> Message:
    """msgspec's `dec_hook`, for fields that are messages."""
    if isinstance(sent, str):
        return term(sent)
    english, id, values = msgspec.convert(sent, tuple[str, str, dict[str, Any]])
    return Message(english, id, {key: from_wire(kind, value) for key, value in values.items()})


to_json = msgspec.json.Encoder(enc_hook=_to_wire).encode  # For another of the unit's processes.
from_json = msgspec.json.Decoder(Message, dec_hook=from_wire).decode
in_english = msgspec.json.Encoder(enc_hook=str.__str__).encode  # For files, the shell and the API.
NOTHING = term("")


def messages_in(value: object) -> Any:
    """A list of them as plain data, each of which `from_wire` takes."""
    found: list[Message] = []
    msgspec.to_builtins(value, enc_hook=found.append)
    return msgspec.json.decode(to_json(found))
