"""What both commands share: bad input ends in one line and a non-zero exit."""

import io
import sys
from typing import NoReturn

import typer

from footlift.errors import FootliftError, describe


def new_app(summary: str) -> typer.Typer:
    return typer.Typer(
        help=summary, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )


def run_app(app: typer.Typer, name: str, extra: str = "") -> NoReturn:
    """`extra` is the optional part of the distribution that this command's libraries come with."""
    _print_any_letter()
    try:
        status = app(prog_name=name, standalone_mode=False)
    except FootliftError as error:
        _fail(name, str(error))
    except OSError as error:
        _fail(name, describe(error))
    except ModuleNotFoundError as error:
        _fail(name, _missing_library(error, extra))
    except typer.Abort:
        _fail(name, "Cancelled.")
    except typer.TyperException as error:
        if not error.format_message():  # No arguments: the help has been printed.
            sys.exit(2)
        _fail(name, f"{error.format_message()} See '{name} --help'.", 2)
    sys.exit(status if isinstance(status, int) else 0)


def _print_any_letter() -> None:
    """A name from a file may have letters that the locale lacks. ASCII is what an unset locale gives."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding == "ascii":
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
        elif isinstance(stream, io.TextIOWrapper) and stream.encoding != "utf-8":
            stream.reconfigure(errors="backslashreplace")


def _missing_library(error: ModuleNotFoundError, extra: str) -> str:
    library = (error.name or "a library").partition(".")[0]
    if extra:
        remedy = f"In the checkout, run: pip install '.[{extra}]'"
        return f"This needs footlift's '{extra}' extra ({library} is missing). {remedy}"
    return f"{library} is missing. Install footlift again; in the checkout: pip install ."


def _fail(name: str, message: str, status: int = 1) -> NoReturn:
    print(f"{name}: {' '.join(message.split())}", file=sys.stderr)
    sys.exit(status)
