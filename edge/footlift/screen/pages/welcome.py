"""The demo's first page."""

from functools import partial

from footlift import palette
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.protocol.messages import Command
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Text
from footlift.screen.game import scenery
from footlift.screen.session import Page, Session, missing
from footlift.settings.programme import PROGRAMME
from footlift.texts import _


def choose(scene: Scene, area: Box, session: Session, status: Status) -> None:
    backdrop = Box(0, area.y - 6, scene.whole.width, scene.whole.bottom - area.y + 6)
    scenery.draw(scene, backdrop, backdrop.y + 200, session.now_s % 3600)
    title, words = Box(area.x, area.y + 14, area.width, 100).cut_top(58, 0)
    scene.add(
        Text(title, "footlift", 48, face="bold", align="center"),
        Text(words, _("A simulated patient is ready. No real current can flow."), 20, align="center"),
    )
    watch, visit = Box.around(area.centre[0], area.bottom - 90, 680, 130).columns(2, 24)
    aligning = status.foot and status.foot.step
    ready = status.simulated and status.demo and not (missing(status, "signal") or aligning)
    watching, visiting = partial(_watch, session, status) if ready else None, session.going(Page.PATIENT)
    for box, label, detail, action, look in (
        (watch, _("Watch an exercise"), _("A programme, with stimulation."), watching, widgets.PRIMARY),
        (visit, _("Try a visit yourself"), _("From the fit check to the result."), visiting, widgets.PLAIN),
    ):
        button, caption = box.cut_top(84)
        widgets.button(scene, button, label, action, look)
        scene.add(Text(caption, detail, theme.BODY, palette.MUTED, align="center"))


def _watch(session: Session, status: Status) -> None:
    """It takes a therapist's steps for them, which is why it is offered only by a simulated unit."""
    arming = (
        messages.ShowTestLevel(),
        messages.ConfirmDisplay(True),
        messages.Arm(without_fit_check=True, seen=status.review.token if status.review else ""),
    )
    _ask_in_turn(session, [*(() if status.armed else arming), messages.StartTask(PROGRAMME)])


def _ask_in_turn(session: Session, commands: list[Command]) -> None:
    if commands:
        session.ask(commands[0], partial(_ask_in_turn, session, commands[1:]))
