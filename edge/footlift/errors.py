"""The one kind of error that is shown to people."""

from footlift.texts import Message, joined, term

REFUSED = 3  # The exit status of a child process that has printed a refusal with `to_json`.


class FootliftError(Exception):
    """Bad input or a refused request. The text is one line: the cause, then what to do."""

    def __init__(self, *sentences: str) -> None:
        super().__init__(joined(*sentences))


def describe(error: Exception) -> Message:
    """An error's message, which `str` would part from its ID. The system's names the file concerned."""
    if isinstance(error, OSError):
        return joined(str(error.filename or ""), term(error.strerror or str(error)), by=": ")
    return error.args[0] if error.args and isinstance(error.args[0], Message) else term(str(error))
