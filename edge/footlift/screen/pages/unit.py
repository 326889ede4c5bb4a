"""The unit itself: its language and sound, pairing a browser or workstation, restarting and shutting down."""

from functools import partial

from footlift import __version__, palette
from footlift.protocol import messages
from footlift.protocol.events import PairingStatus, Status
from footlift.runtime import power
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.pages import foot_sensor, preferences
from footlift.screen.session import Page, Session
from footlift.texts import _, minutes, term

_RESTART, _SHUT_DOWN = _("Restart"), _("Shut down")
_CONFIRMATIONS: dict[str, tuple[str, str]] = {
    _RESTART: (_("Restart the unit?"), _("Restart now")),
    _SHUT_DOWN: (_("Shut down the unit?"), _("Shut down now")),
}


def overview(scene: Scene, area: Box, session: Session, status: Status | None) -> None:
    """It works without a status too, since that is when a restart is most needed."""
    busy = status is not None and bool(status.armed or status.task or status.comfort)
    if session.scratch.picked and not busy:
        _confirmation(scene, area, session, session.scratch.picked)
        return
    refusal = _("This is possible only while disarmed, with no task running. Stop first.")
    refuse = partial(session.say, refusal)
    offers = [
        Offer(verb, refuse if busy else session.picking(verb), width=124) for verb in (_RESTART, _SHUT_DOWN)
    ]
    offers.insert(0, Offer(_("Storage"), session.going(Page.STORAGE) if status else None, width=100))
    about = _("footlift {version}  ·  research equipment, not a medical device", version=__version__)
    area = widgets.heading(scene, area, _("Unit"), session.sound_problem or about, *offers)
    if status:
        row, area = area.cut_top(theme.TOUCH + 4)
        preferences.row(scene, row, session)
    if status is None:
        widgets.statement(
            scene, area, _("The control program is not answering"), _("Restart the unit if this lasts.")
        )
    elif status.pairing:
        _pairing(scene, widgets.card(scene, area, 20, 8), session, status.pairing)
    else:
        if status.foot_sensor:
            row, area = area.cut_bottom(theme.TOUCH + 12)
            foot_sensor.summary(scene, row, session, status.foot_sensor, "foot" in status.pids)
        pair = session.asking(messages.NewPairingCode())
        why = _("A code lets one device change settings, see recordings and send models. It can never arm.")
        button, words = widgets.card(scene, area, 24, 16 if status.foot_sensor else 40).cut_right(228, 24)
        title, body = words.cut_top(44, 4)
        scene.add(
            Text(title, _("Pair a browser or workstation"), theme.LARGE, face="bold"),
            Text(body, why, colour=palette.MUTED, anchor="top"),
        )
        widgets.button(
            scene, Box.around(*button.centre, button.width, 60), _("Show a pairing code"), pair, PRIMARY
        )


def _pairing(scene: Scene, box: Box, session: Session, pairing: PairingStatus) -> None:
    address, box = box.cut_top(48, 0)
    widgets.two_lines(
        scene, address, pairing.address, _("Open this address, or give it to 'footlift-lab pair'.")
    )
    fingerprint, code = box.cut_bottom(theme.TOUCH)
    renew, fingerprint = fingerprint.cut_right(130)
    advice = _("The other device must show this fingerprint.")
    widgets.two_lines(scene, fingerprint, pairing.fingerprint, advice)
    widgets.button(scene, renew, _("New code"), session.asking(messages.NewPairingCode()))
    left, code = code.cut_right(240)
    lasts = _("For one use, within {time}", time=minutes(pairing.left_s))
    scene.add(
        Text(code, pairing.code, 72, palette.ACCENT, "bold"),
        Text(left, lasts, colour=palette.MUTED, align="right"),
    )


def _confirmation(scene: Scene, area: Box, session: Session, verb: str) -> None:
    def confirmed() -> None:
        session.scratch.picked = ""
        if session.simulated:
            act = term(verb.lower())
            session.say(_("A simulated unit does not {act} the computer. Close the window instead.", act=act))
        else:
            session.send_off(power.restart if verb == _RESTART else power.shut_down)

    scene.view += verb
    advice = _("Switch the stimulator's output off first. Recordings and settings are kept.")
    question, answer = _CONFIRMATIONS[verb]
    answers = Offer(_("Cancel"), session.picking("")), Offer(answer, confirmed, PRIMARY)
    widgets.statement(scene, area, question, advice, *answers)
