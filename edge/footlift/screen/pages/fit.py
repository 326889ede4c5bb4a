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
from footlift.therapy.fit import will_stimulate
from footlift.therapy.tasks import FIT_CHECK

_WHY = (
    "Rest, then each movement once, in under 30 s. A bracelet that sits differently can make the model "
    "pick the wrong muscle, so only movements that pass are stimulated."
)


def verdicts(scene: Scene, area: Box, session: Session, status: Status) -> None:
    start, training = navigation.starting(session, status, messages.StartTask(FIT_CHECK)), status.training
    if status.model is None:
        choose = Offer("Choose a model", session.going(Page.MODELS), PRIMARY)
        widgets.statement(scene, area, "The fit check needs a model", _WHY, choose)
    elif session.is_storing(status):
        widgets.statement(scene, area, "Scoring the fit check…", "")
    elif status.adaptable and training and training.recording == status.last_recording:
        _adapting(scene, area, session, status, training, start)
    elif status.fits is None:
        widgets.statement(
            scene, area, "Does the model fit today?", _WHY, Offer("Start fit check", start, PRIMARY)
        )
    else:
        offers = [Offer("Repeat", start)]
        if status.adaptable and not all(status.fits.values()):
            offers.append(Offer("Adapt", session.asking(messages.AdaptModel()), PRIMARY))
        offers.append(navigation.onward(session, status, Page.FIT, all(status.fits.values())))
        advice = (
            status.signal_problem or missing(status, "fit") or "Only movements that fit can be stimulated."
        )
        area = widgets.heading(scene, area, "Fit check", advice.partition(". ")[0].rstrip(".") + ".", *offers)
        _rows(scene, area, session, status, status.fits)


def _rows(scene: Scene, area: Box, session: Session, status: Status, fits: dict[str, bool]) -> None:
    checks = [each for each in session.shelf.of_task(FIT_CHECK) if each.complete]
    own = [each for each in checks if status.model and each.start.model_id == status.model.id]
    scores = own[-1].scores if own else {}
    rows, model = area.rows(4), session.shelf.model(status.model.id if status.model else None)
    mistaken = model.info.mistaken if model else {}
    warnings = {name: will_stimulate(kept) for name, kept in mistaken.items()} | scores.get("warnings", {})
    for row, (movement, warning) in zip(rows[len(fits) :], warnings.items(), strict=False):
        widgets.verdict_row(scene, row, "bad", f"{movement.capitalize()} is left out", warning)
    for row, (movement, fitting) in zip(rows, fits.items(), strict=False):
        name = movement.capitalize()
        if fitting:
            accuracy = scores.get("movements", {}).get(movement, {}).get("accuracy")
            detail = "" if accuracy is None else f"Recognised {accuracy:.0%} of the time"
            widgets.verdict_row(scene, row, "good", f"{name} fits", detail)
        else:
            reason = scores.get("misfits", {}).get(movement, "")
            room = widgets.verdict_row(scene, row, "bad", f"{name} does not fit", reason, 130)
            widgets.button(
                scene, room, "Recalibrate", _recalibrating(session, status), name=f"Recalibrate {movement}"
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
            Offer("Repeat the check", repeat, PRIMARY),
            Offer("Recalibrate", _recalibrating(session, status)),
        ]
        if not missing(status, "fit"):
            offers.append(navigation.onward(session, status, Page.FIT, ready=False))
        widgets.statement(scene, area, "The model was not adapted", training.refusal, *offers, alarm=True)
    elif (model := session.shelf.model(training.model_id)) is None:
        widgets.statement(scene, area, "Adapting the model…", "It takes a few seconds.")
    elif model.info.unexplained and session.scratch.picked != model.id:
        offers = patient.who_offers(session, status, session.picking(model.id))
        why = f"No turn of the bracelet explains this signal. If it is {status.patient}, choose the leg."
        widgets.statement(scene, area, patient.WHO, why, *offers, alarm=True)
    else:
        title, arrow, advice = _turn_in_words(model.info)
        put_back = Offer("I have put it back" if arrow else "Check the old model", repeat)
        adapted = navigation.trying(session, status, model.id)._replace(label="Check the new model")
        if arrow:
            sign, area = area.cut_top(60, 4)
            scene.add(
                Text(widgets.card(scene, sign, down=2), arrow, theme.CUE, palette.ACCENT, "symbols", "center")
            )
        widgets.statement(scene, area, title, advice, put_back, adapted)


def _turn_in_words(info: ModelInfo) -> tuple[str, str, str]:
    """A title, an arrow that points the way back along the signal page's rows, and advice."""
    bad = ", ".join(map(str, info.left_out))
    made = "A model for it as it sits is ready" + (f", without electrodes {bad}." if bad else ".")
    if info.turn_deg is None:
        return "It is unclear how the bracelet is turned", "", made
    electrodes = round(((info.turn_deg + 180) % 360 - 180) / 360 * PER_RING * 2) / 2
    if abs(electrodes) < 0.5:
        return "The bracelet is not turned", "", made
    # Each muscle now shows on lower numbers, so turning electrode 2 to where 1 is puts it back.
    arrow, moved, place = ("1 ◀ 2", 2, 1) if electrodes > 0 else ("1 ▶ 2", 1, 2)
    back = f"Or turn it back that far, moving electrode {moved} towards where {place} is."
    count = f"{abs(electrodes):g} electrode{'' if abs(electrodes) == 1 else 's'}"
    return f"The bracelet is turned by {count}", arrow, f"{made}\n{back}"
