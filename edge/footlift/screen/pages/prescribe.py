"""Prescribing a programme."""

from functools import partial

from footlift.movements import MOVEMENTS, parse_movements
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen.drawing import widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.pages.settings import changing, control
from footlift.screen.session import Page, Session
from footlift.settings.patient import DECLARATIONS, HOLD, Settings
from footlift.settings.programme import PROGRAMME, PROGRAMMES
from footlift.texts import DOT, Message, _, capital, minutes
from footlift.therapy.programme import duration_s, levels

_MOVEMENTS, *_OTHERS = (key for key in DECLARATIONS if key.startswith(PROGRAMME))


def prescribe(scene: Scene, area: Box, session: Session, status: Status) -> None:
    picked, chosen = session.scratch.picked, parse_movements(session.settings.programme.movements)
    advice = DECLARATIONS[picked].help if picked in _OTHERS else _("It is kept for this leg's next visit.")
    title = _("Programme") + DOT + minutes(duration_s(session.settings.programme))
    done = Offer(_("Done"), session.going(Page.EXERCISE), PRIMARY)
    area = widgets.heading(scene, area, title, advice, done)
    keep_one = partial(session.say, _("A programme needs at least one movement."))
    templates, movements, *rows = area.rows(6, 4)
    for cell, (name, values) in zip(templates.columns(len(PROGRAMMES), 4), PROGRAMMES.items(), strict=True):
        in_use = all(status.settings[key] == value for key, value in values.items())
        use = session.asking(messages.ChangeSettings({PROGRAMME: name}, status.revision))
        widgets.option(scene, cell, capital(name), "", in_use, use)
    for cell, name in zip(movements.columns(len(MOVEMENTS), 4), MOVEMENTS, strict=True):
        others = ",".join(each for each in MOVEMENTS if (each in chosen) != (each == name))
        toggle = changing(session, status, _MOVEMENTS, others) if others else None
        widgets.option(scene, cell, capital(name), "", name in chosen, toggle or keep_one)
    for cell, key in zip((cell for row in rows for cell in row.columns(2, 4)), _OTHERS, strict=True):
        control(scene, cell, session, status, key)


def in_brief(settings: Settings) -> dict[Message, str]:
    plan = settings.programme
    return {
        _("Movements"): DECLARATIONS[_MOVEMENTS].show(plan.movements),
        _("Sets"): f"{plan.sets} × {plan.repetitions}  ·  {minutes(duration_s(plan))}",
        _("Timing"): _("{s:g} s work, {s2:g} s rest", s=plan.work_s, s2=plan.rest_s),
        _("Target"): ", ".join(f"{level:.0%}" for level in levels(plan)),
    }


def caveat(settings: Settings, status: Status) -> str | None:
    """Why an armed programme would give less than the therapist may expect. The unit changes none of it."""
    plan = settings.programme
    for movement in parse_movements(plan.movements):
        if movement not in status.stimulated:
            return _("{movement} is not armed, and will run without stimulation.", movement=capital(movement))
        if min(levels(plan)) <= settings.of(movement).threshold:
            return _("A target is under the threshold, so it will get no current.")
    if plan.work_s > settings.max_effort_s:
        return _("The work outlasts the longest effort, so its current will end early.")
    jerky = _("Armed. Between bursts the foot drops and the bird waits. The preset Hold is smoother.")
    return None if settings.mode == HOLD else jerky
