"""The Flask app: the routes, the gate before them, and how a refusal looks."""

from flask import Flask, Response, g, make_response, render_template
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug.exceptions import BadRequestKeyError, HTTPException

from footlift.errors import FootliftError, describe
from footlift.protocol import schema
from footlift.protocol.client import Unreachable
from footlift.web import access, api
from footlift.web.forms import drawing_id
from footlift.web.pages import (
    assessments,
    audit,
    live,
    look,
    models,
    pairing,
    progress,
    recordings,
    settings,
    storage,
    unit,
)
from footlift.web.site import Site
from footlift.web.uploads import UploadingRequest, clear_incoming


def create_app(site: Site) -> Flask:
    app = Flask(__name__)
    app.request_class = UploadingRequest
    app.extensions["footlift"] = site
    app.config.update(
        SECRET_KEY=site.identity.secret,
        SESSION_COOKIE_NAME=f"{site.cookie}-forms",
        SESSION_COOKIE_SECURE=True,
        SESSION_COOKIE_SAMESITE="Strict",
        WTF_CSRF_TIME_LIMIT=None,  # A page stays open all day, and the unit's date may jump.
    )
    app.jinja_env.filters.update(look.FILTERS)
    app.jinja_env.globals.update(drawing_id=drawing_id, conditions=live.conditions)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    # In this order: the check of a form's token reads the whole body.
    app.before_request(access.limit_size)
    app.before_request(access.admit)
    forms = CSRFProtect(app)
    forms.exempt(api.routes)
    forms.exempt(live.stop)
    app.after_request(access.protect)
    pages = (pairing, live, settings, progress, assessments, models, recordings, storage, audit, unit)
    for module in (api, look, *pages):
        app.register_blueprint(module.routes)
    for kind in (FootliftError, OSError, HTTPException):
        app.register_error_handler(kind, _refuse)
    clear_incoming(site.folder)
    return app


def _refuse(error: Exception) -> Response:
    reason, status = _explain(error)
    if access.is_api():
        return api.as_json(schema.Refusal(reason), status)
    g.setdefault("device", None)
    return make_response(render_template("refusal.html", reason=reason), status)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, CSRFError | BadRequestKeyError):
        return "This form is out of date, or came from another site. Load its page again.", 400
    if isinstance(error, HTTPException):
        return error.description or error.name, error.code or 500
    if isinstance(error, OSError):
        return f"{describe(error)}. Check the unit's disk, and try again.", 500
    return str(error), 503 if isinstance(error, Unreachable) else 400
