"""The fit check's verdict on each movement, and adapting the model after a failure."""

from footlift import palette
from footlift.decoding.model_info import ModelInfo
from footlift.emg.ring import PER_RING
from footlift.protocol import messages
from footlift.protocol.events import Status, Training
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Scene, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.pages import patient
from footlift.screen.session import Page, Session, missing
from footlift.store.recordings.summaries import Summary
from footlift.texts import _, capital, joined, term
from footlift.therapy.fit import will_stimulate
from footlift.therapy.remarks import reasons_to_adapt
from footlift.therapy.tasks import FIT_CHECK

_WHY = _(
    "Rest, then each movement once, in under 30 s. Electrodes that sit differently can make the model "
    "pick the wrong muscle, so only movements that pass are stimulated."
)
_MOVED = _("These electrodes cannot tell one person from another.")


def verdicts(scene: Scene, area: Box, session: Session, status: Status) -> None:
    start, training = navigation.starting(session, status, messages.StartTask(FIT_CHECK)), status.training
    if status.model is None:
        choose = Offer(_("Choose a model"), session.going(Page.MODELS), PRIMARY)
        widgets.statement(scene, area, _("The fit check needs a model"), _WHY, choose)
    elif session.is_storing(status):
        widgets.statement(scene, area, _("Scoring the fit check…"), "")
    elif status.adaptable and training and training.recording == status.last_recording:
        _adapting(scene, area, session, status, training, start)
    elif status.fits is None:
        widgets.statement(
            scene, area, _("Does the model fit today?"), _WHY, Offer(_("Start fit check"), start, PRIMARY)
        )
    else:
        offers = [Offer(_("Repeat"), start)]
        check = _last_check(session, status)
        is_today = check and check.name == status.last_recording
        doubts = reasons_to_adapt(check.scores) if check and is_today else []
        suits = all(status.fits.values()) and not (status.adaptable and doubts)
        if status.adaptable and not suits:
            offers.append(Offer(_("Adapt"), session.asking(messages.AdaptModel()), PRIMARY))
        offers.append(navigation.onward(session, status, Page.FIT, suits))
        problem = status.signal_problem or missing(status, "fit") or joined(*doubts)
        advice = scene.sentences(problem or _("Only movements that fit can be stimulated."))[0]
        area = widgets.heading(scene, area, _("Fit check"), advice, *offers)
        _rows(scene, area, session, status, status.fits, check)


def _last_check(session: Session, status: Status) -> Summary | None:
    checks = (each for each in reversed(session.shelf.of_task(FIT_CHECK)) if each.complete)
    return next((each for each in checks if status.model and each.start.model_id == status.model.id), None)


def _rows(
    scene: Scene, area: Box, session: Session, status: Status, fits: dict[str, bool], check: Summary | None
) -> None:
    scores, said = (check.scores, check.message) if check else ({}, term)
    rows, model = area.rows(4), session.shelf.model(status.model.id if status.model else None)
    mistaken = model.info.mistaken if model else {}
    warnings = {name: will_stimulate(kept) for name, kept in mistaken.items()}
    warnings |= {name: said(warning) for name, warning in scores.get("warnings", {}).items()}
    for row, (movement, warning) in zip(rows[len(fits) :], warnings.items(), strict=False):
        title = _("{movement} is left out", movement=capital(movement))
        widgets.verdict_row(scene, row, "bad", title, warning)
    for row, (movement, fitting) in zip(rows, fits.items(), strict=False):
        name = capital(movement)
        if fitting:
            accuracy = scores.get("movements", {}).get(movement, {}).get("accuracy")
            detail = "" if accuracy is None else _("Recognised {accuracy:.0%} of the time", accuracy=accuracy)
            widgets.verdict_row(scene, row, "good", _("{movement} fits", movement=name), detail)
        else:
            reason = said(scores.get("misfits", {}).get(movement, ""))
            title = _("{movement} does not fit", movement=name)
            room = widgets.verdict_row(scene, row, "bad", title, reason, 130)
            widgets.button(
                scene, room, _("Recalibrate"), _recalibrating(session, status), name=f"Recalibrate {movement}"
            )


def _recalibrating(session: Session, status: Status) -> Action:
    """From the start: the bracelet may have moved since any earlier calibration."""

    def recalibrate() -> None:
        session.choices.calibrated = set(status.model.movements if status.model else ())
        session.go(Page.CALIBRATE)

    return recalibrate


def _adapting(
    scene: Scene, area: Box, session: Session, status: Status, training: Training, repeat: Action
) -> None:
    if training.refusal:
        offers = [
            Offer(_("Repeat the check"), repeat, PRIMARY),
            Offer(_("Recalibrate"), _recalibrating(session, status)),
        ]
        if not missing(status, "fit"):
            offers.append(navigation.onward(session, status, Page.FIT, ready=False))
        widgets.statement(scene, area, _("The model was not adapted"), training.refusal, *offers, alarm=True)
    elif (model := session.shelf.model(training.model_id)) is None:
        widgets.statement(scene, area, _("Adapting the model…"), _("It takes a few seconds."))
    elif model.info.unexplained and session.scratch.picked != model.id:
        offers = patient.who_offers(session, status, session.picking(model.id))
        ask = _("If it is {id}, choose the leg.", id=status.patient)
        why = joined(
            _("No turn of the bracelet explains this signal.") if _can_turn(model.info) else _MOVED, ask
        )
        widgets.statement(scene, area, patient.WHO, why, *offers, alarm=True)
    else:
        title, arrow, advice = _turn_in_words(model.info)
        put_back = Offer(_("I have put it back") if arrow else _("Check the old model"), repeat)
        adapted = navigation.trying(session, status, model.id)._replace(label=_("Check the new model"))
        if arrow:
            sign, area = area.cut_top(60, 4)
            scene.add(
                Text(widgets.card(scene, sign, down=2), arrow, theme.CUE, palette.ACCENT, "symbols", "center")
            )
        widgets.statement(scene, area, title, advice, put_back, adapted)


def _can_turn(info: ModelInfo) -> bool:
    return info.layout is None or info.layout.ring


def _turn_in_words(info: ModelInfo) -> tuple[str, str, str]:
    """A title, an arrow that points the way back along the signal page's rows, and advice."""
    bad = ", ".join(map(str, info.left_out))
    without = _("A model for it as it sits is ready, without electrodes {numbers}.", numbers=bad)
    made = without if bad else _("A model for it as it sits is ready.")
    if not _can_turn(info):
        return _("The model has been adapted"), "", _("It suits the electrodes as they now sit.")
    if info.turn_deg is None:
        return _("It is unclear how the bracelet is turned"), "", made
    electrodes = round(((info.turn_deg + 180) % 360 - 180) / 360 * PER_RING * 2) / 2
    if abs(electrodes) < 0.5:
        return _("The bracelet is not turned"), "", made
    # Each muscle now shows on lower numbers, so turning electrode 2 to where 1 is puts it back.
    arrow, moved, place = ("1 ◀ 2", 2, 1) if electrodes > 0 else ("1 ▶ 2", 1, 2)
    back = _("Or turn it back that far, moving electrode {a} towards where {b} is.", a=moved, b=place)
    count = _("1 electrode") if abs(electrodes) == 1 else _("{n:g} electrodes", n=abs(electrodes))
    return _("The bracelet is turned by {count}", count=count), arrow, made + "\n" + back
