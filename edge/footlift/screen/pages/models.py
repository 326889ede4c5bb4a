"""Picking among the patient's models."""

from footlift import palette
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Target, Text
from footlift.screen.drawing.widgets import Offer
from footlift.screen.pages.calibrate import is_of_this_leg
from footlift.screen.session import Page, Session
from footlift.store.models import StoredModel
from footlift.texts import DOT, _, capital, joined
from footlift.therapy.fit import OFTEN

SHOWN = 3


def choose(scene: Scene, area: Box, session: Session, status: Status) -> None:
    order = session.scratch.order  # Newest first as the page opens. Those that come later go to the end.
    order += [model.id for model in session.shelf.models if model.id not in order]
    shown, turns = widgets.sheet_of(session, order, SHOWN)
    warning = status.model.warning if status.model else None
    advice = scene.sentences(warning or _("Scores are offline, on the calibration itself."))[0]
    back = Offer(_("Calibrate"), session.going(Page.CALIBRATE))
    onward = navigation.onward(session, status, Page.CALIBRATE, bool(status.model))
    area = widgets.heading(scene, area, _("Model"), advice, *turns, back, onward)
    if not shown:
        widgets.statement(scene, area, _("No model yet"), _("Record a calibration, and the unit trains one."))
    best = _recommended(session, status)
    for row, model_id in zip(area.rows(SHOWN), shown, strict=False):
        if model := session.shelf.model(model_id):
            _model(
                scene, row, session, model, bool(status.model and status.model.id == model_id), model is best
            )


def _recommended(session: Session, status: Status) -> StoredModel | None:
    """One that has just passed. Else, of this leg's that scored well and have not failed, the newest."""
    if status.model and status.fits and all(status.fits.values()):
        return session.shelf.model(status.model.id)
    other_leg = {each.name for each in session.shelf.summaries if not is_of_this_leg(session, each)}
    sound = [
        model
        for model in session.shelf.models
        if model.info.patient
        and not model.info.parent  # It is for one placing, which only a check can vouch for.
        and model.id not in status.failed_models
        and (not status.layout or model.info.suits(status.layout))
        and min(model.info.accuracy.get(name, 0) for name in model.info.classes) >= 1 - OFTEN
        and not other_leg & {source.name for source in model.info.sources}
    ]
    newest = [model for model in sound if set(model.info.sources) == set(sound[0].info.sources)]
    return max(newest, key=lambda model: model.info.kind == "graded", default=None)


def _model(scene: Scene, row: Box, session: Session, model: StoredModel, in_use: bool, best: bool) -> None:
    info = model.info
    use = session.asking(messages.ActivateModel(model.id))
    target = Target(f"Use {info.kind}", row, None if in_use else use)  # Again would undo the fit check.
    widgets.surface(scene, target, widgets.CHOSEN if in_use else widgets.PLAIN)
    mark, inside = row.inset(12, 8).cut_left(26, 12)
    widgets.badge(scene, mark, "good" if in_use else "open", palette.ACCENT if in_use else None)
    names, scores = inside.cut_left(206)
    kind, made, whose = names.rows(3, 0)
    title = joined(widgets.MODEL_KINDS[info.kind], info.parent and _("adapted"), by=", ")
    remarks = [_("In use")] * in_use + [_("Recommended")] * best
    scene.add(
        Text(kind, title, 19, face="bold"),
        Text(made, widgets.when(info.created), theme.SMALL, palette.MUTED),
        Text(whose, joined(*remarks, by=DOT), theme.SMALL, palette.ACCENT)
        if info.patient
        else Text(whose, _("Names no patient"), theme.SMALL, palette.WARNING),
    )
    for cell, name in zip(scores.columns(5, 4), info.classes, strict=False):
        value, label = cell.inset(0, 9).cut_top(32, 0)
        accuracy = f"{info.accuracy[name]:.0%}" if name in info.accuracy else _("none")
        scene.add(
            Text(value, accuracy, theme.LARGE, face="bold", align="center"),
            Text(label, capital(name), 14, palette.MUTED, align="center"),
        )
