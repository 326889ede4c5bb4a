"""What interrupts a page: a fault, a notice from the unit, a refusal, or no word from the unit at all."""

from footlift.faults import Fault
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Target, Text
from footlift.screen.drawing.widgets import PLAIN, PRIMARY, Offer
from footlift.screen.session import Page, Session, missing
from footlift.texts import _

NARROWEST_MESSAGE = 520


def fault(scene: Scene, area: Box, session: Session, status: Status) -> None:
    clear = Offer(_("Clear the fault"), session.asking(messages.ClearFault()), PRIMARY)
    words, remedy = scene.sentences(status.fault or "")
    unsaved = status.fault_code == Fault.STORAGE_FAILED.name
    storage = [Offer(_("Storage"), session.going(Page.STORAGE))] * unsaved
    body = remedy + "\n" + _("The unit has disarmed.")
    widgets.statement(scene, area, words, body, *storage, clear, alarm=True)


def notice(scene: Scene, area: Box, session: Session, status: Status) -> None:
    # Put away here and not with `ClearFault`, which could clear a fault that nobody has seen yet.
    def put_away() -> None:
        session.read_notice = status.notice

    free = status.task and status.task.duration_s is None and not status.armed
    onward = (
        Offer(_("Arm again"), navigation.arming(session, status), PRIMARY)
        if free
        else navigation.going_on(session, status)
    )
    offers = [Offer(_("OK"), put_away, PLAIN if onward else PRIMARY)]
    if onward and (proceed := onward.action):

        def put_away_and_proceed() -> None:
            put_away()
            proceed()

        offers.append(onward._replace(action=None if missing(status, "signal") else put_away_and_proceed))
    widgets.statement(scene, area, *scene.sentences(status.notice or ""), *offers, alarm=True)


def unreachable(scene: Scene, area: Box, session: Session) -> None:
    advice = _("If this lasts, switch the stimulator's output off and restart the unit.")
    body = _("Without it nothing is stimulated. The screen reconnects by itself.") + "\n" + advice
    widgets.statement(scene, area, _("Waiting for the control program"), body)


def message(scene: Scene, area: Box, session: Session) -> None:
    """In the place of the page's title, or else under it, so that the heading's buttons stay free."""
    box, below = area.cut_top(theme.TOUCH)
    buttons_x = [target.box.x - theme.GAP for target in scene.targets if target.box.overlaps(box)]
    box = box._replace(width=min(buttons_x, default=box.right) - box.x)
    if box.width < NARROWEST_MESSAGE:
        box = below.cut_top(theme.TOUCH)[0]
    scene.cover(box)
    widgets.surface(scene, Target("Dismiss", box, lambda: session.say("")), widgets.WARNING)
    mark, words = box.inset(14, 3).cut_left(26, 12)
    widgets.badge(scene, mark, "bad")
    scene.add(Text(words, session.message))
