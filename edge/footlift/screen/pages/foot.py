"""Aligning the foot's sensor, saying where the ankle's neutral is, and the range that limits the pulses."""

from footlift import palette
from footlift.protocol import messages
from footlift.protocol.events import FootStatus, Status
from footlift.screen import navigation
from footlift.screen.drawing import foot, theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Scene, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.session import Page, Session
from footlift.texts import Message, _, capital, figure, joined

_STEPS = {
    "rest": (_("Let the foot rest"), _("Keep it still for 2 s.")),
    "lift": (_("Lift the foot"), _("Straight up, by 10° or more. Use your hand if need be.")),
    "let down": (_("Let it down"), _("Back to where it rested.")),
}
_HOW = _("The foot rests, is lifted, and is let down. The shin must keep still.")


def align(scene: Scene, area: Box, session: Session, status: Status) -> None:
    known, again = status.foot, session.asking(messages.AlignFoot())
    onward = navigation.onward(session, status, Page.FOOT, bool(known and known.aligned))
    if known and known.step:
        widgets.statement(scene, area, *_STEPS[known.step], onward._replace(label=_("Without it")))
    elif known and known.aligned:
        advice = _("The drawing must move as the foot does.")
        offers = Offer(_("Align again"), again, width=130), onward
        area = widgets.heading(scene, area, _("Foot"), advice, *offers, warning=status.foot_warning)
        picture, area = area.cut_left(280)
        foot.draw(scene, picture, status)
        _neutral(scene, area, session, known)
    else:
        offers = Offer(_("Align"), again, PRIMARY), onward._replace(label=_("Without it"))
        widgets.statement(scene, area, _("Align the foot's sensor"), status.foot_warning or _HOW, *offers)


def _neutral(scene: Scene, area: Box, session: Session, known: FootStatus) -> None:
    resting_deg = 0 if known.neutral_deg is None else round(-known.neutral_deg)

    def step(by_deg: int) -> Action | None:
        wanted_deg = resting_deg + by_deg
        low_deg, high_deg = messages.RESTING_DEG
        return session.asking(messages.SetNeutral(wanted_deg)) if low_deg <= wanted_deg <= high_deg else None

    why, area = area.cut_top(84)
    advice = _("To learn whether the foot reaches neutral, hold it there and tap. Or set its resting angle.")
    scene.add(Text(widgets.card(scene, why), advice, theme.BODY, palette.MUTED))
    mark, area = area.cut_top(64)
    widgets.button(scene, mark, _("The foot is at neutral now"), session.asking(messages.SetNeutral()))
    shown = _("unknown") if known.neutral_deg is None else figure(f"{resting_deg}°")
    row, area = area.cut_top(64)
    name = widgets.stepper(scene, row, "resting angle", shown, step(-1), step(1))
    scene.add(Text(name, _("Resting angle, from neutral")))
    scene.add(Text(area.inset(12, 0), _passive_ranges(known), theme.SMALL, palette.MUTED))


def _passive_ranges(known: FootStatus) -> Message:
    if not known.passive_deg:
        return _("Until a Range test, no range limits the pulses.")
    each = (joined(capital(name), figure(f"{deg:.0f}°")) for name, deg in known.passive_deg.items())
    return _("Passive range: {ranges}.", ranges=joined(*each, by=", "))
