"""The gate before every route. A route is closed to strangers unless it is named here."""

from flask import Response, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import LengthRequired, RequestEntityTooLarge, Unauthorized

from footlift.decoding.model import MAX_MODEL_BYTES
from footlift.store.paired_devices import Device
from footlift.web.site import site
from footlift.web.uploads import TOO_LARGE

MAX_FORM_BYTES = 64_000
_OPEN_ROUTES = ("pairing.show", "pairing.pair", "api.pair", "look.colours")
_ARRIVED = "arrived"
_OPEN_FILES = ("style.css", "icon.svg")  # What the pairing page is drawn with.
_MODEL_BYTES = {"api.add_model": MAX_MODEL_BYTES, "models.upload": MAX_MODEL_BYTES + MAX_FORM_BYTES}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def is_api() -> bool:
    return request.path.startswith("/api/")


def limit_size() -> None:
    """By the stated length, before anything is read."""
    if "Transfer-Encoding" in request.headers:
        raise LengthRequired("The request does not state its length. Send a Content-Length.")
    if (request.content_length or 0) > _MODEL_BYTES.get(request.endpoint or "", MAX_FORM_BYTES):
        other = f"The request is over the limit of {MAX_FORM_BYTES // 1000} kB. Send less."
        raise RequestEntityTooLarge(TOO_LARGE if request.endpoint in _MODEL_BYTES else other)


def admit() -> ResponseReturnValue | None:
    g.device = _device()
    if not g.device and _came_by_a_link():
        url = request.url + ("&" if request.query_string else "?") + _ARRIVED
        return render_template("arriving.html", url=url)
    open_file = request.endpoint == "static" and (request.view_args or {}).get("filename") in _OPEN_FILES
    if g.device or open_file or request.endpoint in _OPEN_ROUTES:
        return None
    if is_api():
        raise Unauthorized("This device is not paired, or has been revoked. Pair it again.")
    return redirect(url_for("pairing.show"), 303)


def protect(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if request.endpoint != "static":
        response.headers["Cache-Control"] = "no-store"
    if response.status_code == Unauthorized.code:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _came_by_a_link() -> bool:
    """From another site, and so without cookies. The browser sends them once our own page asks again."""
    fetched = request.method, request.headers.get("Sec-Fetch-Site"), request.headers.get("Sec-Fetch-Dest")
    return fetched == ("GET", "cross-site", "document") and not is_api() and _ARRIVED not in request.args


def _device() -> Device | None:
    """The API takes no cookie, so another site cannot make a browser call it."""
    devices, bearer = site().devices, (request.authorization.token if request.authorization else None) or ""
    if is_api():
        return devices.holder_of(bearer)
    by_key = devices.holder_of_stop_key(bearer) if request.endpoint == "live.stop" else None
    return by_key or devices.holder_of(request.cookies.get(site().cookie, ""))
