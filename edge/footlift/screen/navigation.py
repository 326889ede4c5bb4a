"""The way through a visit: each step leads to the next that is still open."""

from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.protocol.messages import Command
from footlift.screen.drawing.scene import Action
from footlift.screen.drawing.widgets import PLAIN, PRIMARY, Offer
from footlift.screen.session import Page, Session, missing
from footlift.texts import _
from footlift.therapy.tasks import FIT_CHECK

_STEPS = (Page.PATIENT, Page.SIGNAL, Page.FOOT, Page.CALIBRATE, Page.FIT, Page.COMFORT)
_CHECK_WIDTH = 150


def onward(session: Session, status: Status, after: Page, ready: bool) -> Offer:
    left_out = set(range(1, len(status.contacts) + 1)) - set(status.model.channels) if status.model else set()
    bad = {number for number, contact in enumerate(status.contacts, 1) if contact.problem}
    is_open = {
        Page.SIGNAL: missing(status, "signal") or not status.contacts or bad - left_out,
        Page.FOOT: status.foot and status.foot.heard and not (status.foot.aligned or status.armed),
        Page.CALIBRATE: missing(status, "model"),
        Page.FIT: missing(status, "fit"),
        Page.COMFORT: missing(status, "comfort"),
    }
    look = PRIMARY if ready else PLAIN
    page = next((step for step in _STEPS[_STEPS.index(after) + 1 :] if is_open[step]), None)
    if page is Page.FOOT:
        return Offer(_("Align the foot"), session.asking(messages.AlignFoot(), Page.FOOT), look, _CHECK_WIDTH)
    if page is Page.FIT and status.model and not status.armed:
        check = starting(session, status, messages.StartTask(FIT_CHECK))
        return Offer(_("Check the fit"), check, look, _CHECK_WIDTH)
    if page is Page.COMFORT and not any(session.settings.of(name).max_ma for name in MOVEMENTS):
        page = Page.PRESET  # A maximum holds only up to the rate at which it was felt.
    return Offer(_("Next"), session.going(page) if page else arming(session, status), look)


def starting(session: Session, status: Status, request: Command) -> Action:
    """Start a task, given a patient and a signal. Without a signal it would wait at its first cue."""
    if status.patient is None:
        return lambda: session.say(_("No patient is selected. Choose one first."))
    if status.probe == "absent":
        return lambda: session.say(_("No signal is arriving. See the Signal page."))
    return session.asking(request)


def trying(session: Session, status: Status, model_id: str) -> Offer:
    """A new model is activated, and judged on fresh signal."""
    check = starting(session, status, messages.StartTask(FIT_CHECK))
    activate = messages.ActivateModel(model_id)
    return Offer(_("Check the fit"), lambda: session.ask(activate, check), PRIMARY, _CHECK_WIDTH)


def checking_display(session: Session, back_to: Page, then: Command | None = None) -> Action:
    """`then` is asked for once the display has been confirmed."""

    def shown() -> None:
        session.after_display_check = back_to, then
        session.go(Page.DISPLAY)

    return lambda: session.ask(messages.ShowTestLevel(), shown)


def arming(session: Session, status: Status, resume: bool = False) -> Action:
    """To the arming page, by way of the display check if nothing else is lacking."""
    lacking = [check.code for check in status.checklist if check.missing]
    proceed = checking_display(session, Page.ARM) if lacking == ["display"] else session.going(Page.ARM)

    def act() -> None:
        session.resume_once_armed = resume
        proceed()

    return act


def going_on(session: Session, status: Status) -> Offer | None:
    """The button that resumes a task after a stop or a drop-out. Free exercise may need only arming."""
    if status.resumable is None:
        return None
    if status.resumable.was_armed and not status.armed:
        return Offer(_("Go on"), arming(session, status, resume=True), PRIMARY)
    return Offer(_("Go on"), starting(session, status, messages.ResumeTask()), PRIMARY)
