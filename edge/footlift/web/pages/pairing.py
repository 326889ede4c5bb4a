"""The only page that a stranger sees, and the list of devices that have got past it."""

from flask import Blueprint, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from footlift.errors import FootliftError
from footlift.store.web_address import short_fingerprint
from footlift.web.forms import Done, Redrawn, form
from footlift.web.site import site

routes = Blueprint("pairing", __name__)


@routes.get("/pair")
def show() -> ResponseReturnValue:
    return redirect(url_for("live.show"), 303) if g.device else render_template("pairing.html")


@routes.post("/pair")
@form("live.show")
def pair() -> Done | Redrawn:
    try:
        return Done("", token=site().pair(request.form["code"], request.form["name"], "browser"))
    except FootliftError as error:
        return Redrawn(render_template("pairing.html", reason=str(error)), 400)


@routes.get("/devices")
def devices() -> str:
    fingerprint = short_fingerprint(site().identity.fingerprint)
    return render_template("devices.html", devices=site().devices.paired, fingerprint=fingerprint)


@routes.post("/devices/<device_id>/revoke")
@form("pairing.devices")
def revoke(device_id: str) -> str:
    return f"{site().revoke(device_id).name} is revoked."
