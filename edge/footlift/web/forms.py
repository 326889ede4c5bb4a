"""What every form has in common: it acts on what it showed, and once, however often it is sent."""

import functools
import hashlib
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue, RouteCallable

from footlift.errors import FootliftError
from footlift.protocol.messages import Shown
from footlift.web.site import site

REMEMBERED_FORMS = 200
COOKIE_LIFE_S = 400 * 24 * 3600  # The longest that browsers allow.


class Done(NamedTuple):
    words: str
    url: str = ""  # Where they are shown, if not on the form's usual page.
    warning: str = ""
    token: str = ""  # Of a browser that has just been paired.


class Redrawn(NamedTuple):
    """Nothing was done, and the form comes back with what was typed."""

    page: str
    status: int


@dataclass
class _Sending:
    turn: threading.Lock = field(default_factory=threading.Lock)
    done: Done | None = None


_finding = threading.Lock()


@functools.lru_cache(REMEMBERED_FORMS)
def _sending(_digest: bytes) -> _Sending:
    return _Sending()


def drawing_id() -> str:
    """Goes into each form, so that the same entries in a form that was drawn anew are a new request."""
    return secrets.token_hex(8)


def shown() -> Shown:
    """What the form says that it was drawn for. `control` compares it with what the unit has."""
    sent = request.form
    return Shown(sent["shown.patient"] or None, sent["shown.side"], sent.get("shown.model"))


def form(page: str) -> Callable[[Callable[..., str | Done | Redrawn]], RouteCallable]:
    """For a form's route, which gives the words for its success or raises its refusal. `page` shows them.

    A second sending waits for the first, and gets its answer. Only one that was refused is tried again.
    """

    def decorate(action: Callable[..., str | Done | Redrawn]) -> RouteCallable:
        @functools.wraps(action)
        def route(**arguments: str) -> ResponseReturnValue:
            sending = _this_sending()
            with sending.turn:
                if sending.done:
                    return _answer(sending.done, page)
                try:
                    outcome = action(**arguments)
                except FootliftError as error:
                    flash(str(error)[:500], "refused")
                    return redirect(url_for(page), 303)
                if isinstance(outcome, Redrawn):
                    return outcome.page, outcome.status
                sending.done = Done(outcome) if isinstance(outcome, str) else outcome
                return _answer(sending.done, page)

        return route

    return decorate


def _this_sending() -> _Sending:
    """The fields include the CSRF token, so no other browser can be given this one's answer."""
    files = [each.filename for each in request.files.values()]
    sent = ascii((request.path, list(request.form.items(multi=True)), files, request.content_length))
    with _finding:
        return _sending(hashlib.sha256(sent.encode()).digest())


def _answer(done: Done, page: str) -> ResponseReturnValue:
    for words, outcome in ((done.words, "done"), (done.warning, "warning")):
        if words:
            flash(words, outcome)
    response = redirect(done.url or url_for(page), 303)
    if done.token:
        response.set_cookie(
            site().cookie, done.token, COOKIE_LIFE_S, secure=True, httponly=True, samesite="Strict"
        )
    return response
