"""Choosing the programme, free exercise or one of the study's four tests."""

from functools import partial

from footlift import palette
from footlift.movements import MOVEMENTS, parse_movements
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.navigation import arming, going_on, starting
from footlift.screen.pages import prescribe
from footlift.screen.pages.running import CUES_ONLY
from footlift.screen.session import Page, Session, toggling
from footlift.settings.patient import HOLD
from footlift.settings.programme import PROGRAMME
from footlift.texts import _, capital, figure, term, terms
from footlift.therapy.tasks import RANGE, TASKS

EXERCISES = {name: kind for name, kind in TASKS.items() if name not in CUES_ONLY}


def choose(scene: Scene, area: Box, session: Session, status: Status) -> None:
    choices = session.choices
    offers = [Offer(_("Adjust"), session.going(Page.SETTINGS))]
    if not status.armed:
        offers.insert(0, Offer(_("Go to arm"), arming(session, status)))
    if status.resumable and status.resumable.task != "free" and (onward := going_on(session, status)):
        offers.insert(0, onward)
    area = widgets.heading(scene, area, _("Exercise"), _("The programme, free exercise or a test."), *offers)
    listed, side = area.cut_left(310)
    first, *rows, last = listed.rows(len(EXERCISES) - 2, 6)
    cells = [*first.columns(2, 6), *rows, *(last.cut_right(110, 6)[::-1] if status.foot else [last])]
    for cell, (name, kind) in zip(
        cells, EXERCISES.items(), strict=False
    ):  # Range is last, and needs a sensor.
        choose = partial(setattr, choices, "task", name)
        widgets.option(scene, cell, kind.title, "", name == choices.task, choose)
    foot, inside = widgets.card(scene, side, 14, 12).cut_bottom(theme.TOUCH + 4)
    title, inside = inside.cut_top(theme.TOUCH, 4)
    if choices.task == PROGRAMME:
        change, title = title.cut_right(130)
        widgets.button(scene, change, _("Prescribe"), session.going(Page.PRESCRIBE))
    widgets.two_lines(scene, title, EXERCISES[choices.task].title, EXERCISES[choices.task].summary)
    known = MOVEMENTS[:2] if choices.task == RANGE else status.model.movements if status.model else ()
    if choices.task == PROGRAMME:
        widgets.facts(scene, inside.inset(0, 8), prescribe.in_brief(session.settings))
    elif choices.task == "free":
        _stimulation(scene, inside.inset(0, 8), session)
    else:
        _movements(scene, inside, session, known)
    begin, remark = foot.cut_right(150)
    tested = tuple(
        name for name in known if name in choices.tested and choices.task not in ("free", PROGRAMME)
    )
    start = starting(session, status, messages.StartTask(choices.task, tested))
    widgets.button(scene, begin, _("Start"), start, PRIMARY)
    scene.add(Text(remark, *_remark(session, status)))


def _remark(session: Session, status: Status) -> tuple[str, float, palette.Colour]:
    task = session.choices.task
    if task == RANGE and not (status.foot and status.foot.aligned):
        return _("Align the foot's sensor first, under Signal."), 16, palette.WARNING
    if status.model is None and task != RANGE:
        return _("No model is in use, so the cursor will not move."), 16, palette.WARNING
    for name in parse_movements(session.settings.programme.movements) if task == PROGRAMME else ():
        if status.model and name not in status.model.movements:
            unknown = _("The model does not know {name}. Calibrate it, or leave it out.", name=term(name))
            return unknown, 16, palette.WARNING
    if not EXERCISES[task].stimulates:
        return _("This test never stimulates."), 16, palette.MUTED
    if not status.armed:
        return _("Disarmed: it will run without stimulation."), 16, palette.WARNING
    if task == PROGRAMME and (caveat := prescribe.caveat(session.settings, status)):
        return caveat, 16, palette.WARNING
    movements = (
        parse_movements(session.settings.programme.movements) if task == PROGRAMME else status.stimulated
    )
    return _("Armed: it will stimulate {movements}.", movements=terms(movements)), 16, palette.LIVE


def _stimulation(scene: Scene, box: Box, session: Session) -> None:
    settings = session.settings
    facts = {
        _("Intensity"): _("{intensity:.0%} of the comfort maximum", intensity=settings.intensity),
        _("Burst"): _("{s:g} s at {hz:g} Hz", s=settings.burst_s, hz=settings.frequency_hz),
        _("Wait"): figure(f"{settings.wait_s:g} s"),
    }
    if settings.mode == HOLD:
        facts[_("Burst")] = _("a steady hold at {hz:g} Hz", hz=settings.frequency_hz)
    widgets.facts(scene, box, facts)


def _movements(scene: Scene, box: Box, session: Session, known: tuple[str, ...]) -> None:
    label, box = box.cut_top(24, 4)
    tested = session.choices.tested
    advice = _("Movements. With none ticked, the test takes its usual ones.")
    scene.add(Text(label, advice, theme.SMALL, palette.MUTED))
    for cell, name in zip(box.grid(2, 2, 6), known, strict=False):
        widgets.option(scene, cell, capital(name), "", name in tested, toggling(tested, name))
