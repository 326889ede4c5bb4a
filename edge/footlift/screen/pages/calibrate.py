"""Recording a calibration, looking at how it went, and doing one movement again."""

from datetime import date
from functools import partial

from footlift import palette
from footlift.decoding.model_info import ModelInfo
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Text
from footlift.screen.drawing.widgets import PLAIN, PRIMARY, Offer
from footlift.screen.session import Page, Session, toggling
from footlift.store.recordings.summaries import Summary
from footlift.texts import _, capital, joined, term
from footlift.therapy.cues import PROMPTS
from footlift.therapy.fit import will_stimulate

_FORMS = {
    "held": _("A 10 s effort, then a gentle one"),
    "alternating": _("Short efforts, for someone who tires"),
}


def is_of_this_leg(session: Session, summary: Summary) -> bool:
    return summary.start.side in (None, session.settings.side)


def todays_calibration(session: Session) -> list[Summary]:
    """The newest and those that it amends, oldest first. Another day's had the bracelet somewhere else."""
    calibrations = [each for each in session.shelf.of_task("calibrate") if is_of_this_leg(session, each)]
    if not calibrations or not calibrations[-1].start.started.startswith(date.today().isoformat()):
        return []
    if any(
        model.info.parent and model.info.created > calibrations[-1].start.started
        for model in session.shelf.models
    ):
        return []  # The bracelet has moved since.
    chain = [calibrations.pop()]
    by_name = {summary.name: summary for summary in calibrations}
    while earlier := by_name.pop(chain[0].start.options.get("amends") or "", None):
        chain.insert(0, earlier)
    return chain


def prepare(scene: Scene, area: Box, session: Session, status: Status) -> None:
    choices = session.choices
    offers = [Offer(_("Models"), session.going(Page.MODELS))]
    if todays_calibration(session):
        offers.insert(0, Offer(_("Review"), session.going(Page.REVIEW)))
    advice = _("Record rest, then each movement, to train a model.")
    if status.model:
        advice = _("There is a model already. If it fits today, skip this.")
        offers.append(navigation.onward(session, status, Page.CALIBRATE, ready=True))
    area = widgets.heading(scene, area, _("Calibrate"), advice, *offers)
    left, right = area.columns(2, 16)
    for row, movement in zip(_titled(scene, left, _("Movements")), MOVEMENTS, strict=True):
        chosen, toggle = movement in choices.calibrated, toggling(choices.calibrated, movement)
        widgets.option(scene, row, capital(movement), PROMPTS[movement], chosen, toggle)
    rows = _titled(scene, right, _("Form"))
    for row, (form, detail) in zip(rows, _FORMS.items(), strict=False):
        choose = partial(setattr, choices, "form", form)
        widgets.option(scene, row, capital(form), detail, choices.form == form, choose)
    movements = tuple(movement for movement in MOVEMENTS if movement in choices.calibrated)
    start = navigation.starting(session, status, messages.StartTask("calibrate", movements, choices.form))
    look = PLAIN if status.model else PRIMARY
    widgets.button(scene, rows[-1], _("Start calibration"), start if movements else None, look)


def _titled(scene: Scene, box: Box, title: str) -> list[Box]:
    label, box = box.cut_top(20, 4)
    scene.add(Text(label.inset(4, 0), scene.worded(title).upper(), theme.SMALLEST, palette.MUTED, "bold"))
    return box.rows(4)


def review(scene: Scene, area: Box, session: Session, status: Status) -> None:
    chain = [] if session.is_storing(status) else todays_calibration(session)
    afresh = Offer(_("Start afresh"), session.going(Page.CALIBRATE), width=130)
    if not chain:
        words = _("Saving the calibration…") if session.is_storing(status) else _("No calibration today")
        widgets.statement(scene, widgets.heading(scene, area, _("Calibration"), "", afresh), words, "")
        return
    newest = chain[-1]
    attempts = {name: summary for summary in chain for name in summary.start.options["movements"]}
    training = status.training if status.training and status.training.recording == newest.name else None
    model = session.shelf.model(training.model_id if training else None)
    advice, onward = _("Redo any movement that went badly."), Offer(_("Models"), session.going(Page.MODELS))
    if model and any(second in model.info.movements for _first, second in model.info.alike):
        advice = _("One that is left out stimulates the other's muscle.")
    if not newest.complete:
        advice = joined(_("Incomplete."), newest.message(newest.ending))
    elif model:
        onward = navigation.trying(session, status, model.id)
    elif training and not training.refusal:
        advice, onward = _("Training a model…"), Offer(_("Check the fit"), None, width=150)
    area = widgets.heading(scene, area, _("Calibration"), advice, afresh, onward)
    if training and training.refusal:
        reason, area = area.cut_top(38, 2)
        words = joined(_("No model."), training.refusal)
        scene.add(Text(reason.inset(4, 0), words, theme.SMALL, palette.WARNING))
    kept = model.info.movements if model else ()
    for row, (movement, summary) in zip(area.rows(4), attempts.items(), strict=False):
        verdict, detail = _judged(movement, summary, model.info if model else None)
        name = capital(movement)
        title = name if movement in kept or not model else _("{movement} is left out", movement=name)
        room = widgets.verdict_row(scene, row, verdict, title, detail, 250)
        redo, leave_out = room.cut_right(112)
        again = messages.StartTask("calibrate", (movement,), summary.start.options["form"], newest.name)
        widgets.button(
            scene, redo, _("Redo"), navigation.starting(session, status, again), name=f"Redo {movement}"
        )
        if verdict == "bad" and movement in kept and len(kept) > 1:
            without = session.asking(messages.TrainModel(newest.name, tuple(set(kept) - {movement})))
            widgets.button(scene, leave_out, _("Leave it out"), without, name=f"Leave out {movement}")


def _judged(movement: str, summary: Summary, model: ModelInfo | None) -> tuple[widgets.Verdict, str]:
    if model and movement in model.mistaken:
        return "bad", will_stimulate(model.mistaken[movement])
    if model and movement not in model.movements:
        return "open", _("It does not move the cursor.")
    above_rest = summary.scores.get("movements", {}).get(movement, {}).get("above_rest")
    if above_rest is None:
        return "bad", _("It was not recorded.")
    if movement in summary.scores["weak"]:
        return "bad", _("Hardly above rest ({n:.1f}×). Check the electrodes.", n=above_rest)
    for pair in model.alike if model else ():
        if movement in pair:
            return "bad", _("It cannot be told apart from {other}.", other=term(pair[pair[0] == movement]))
    return "good", _("{n:.1f} times the signal at rest", n=above_rest)
