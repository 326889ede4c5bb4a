"""Choosing the foot sensor, once."""

from footlift.protocol import messages
from footlift.protocol.events import FootSensorStatus, Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene
from footlift.screen.drawing.widgets import PLAIN, PRIMARY, Offer
from footlift.screen.session import Page, Session
from footlift.settings.foot_sensor import SIMULATED, Sensor
from footlift.texts import DOT, _

COLUMNS, ROWS = 3, 3


def choose(scene: Scene, area: Box, session: Session, status: Status) -> None:
    back = Offer(_("Back"), session.going(Page.UNIT))
    if (foot := status.foot_sensor) is None:
        widgets.statement(scene, area, _("Foot sensor"), _("This unit is not set up for one."), back)
        return
    if foot.chosen == SIMULATED:
        area = widgets.heading(scene, area, _("Foot sensor"), _("A simulated one needs no choosing."), back)
    else:
        search = None if foot.searching else session.asking(messages.SearchFootSensors())
        offer = Offer(_("Search"), search, PLAIN if foot.chosen else PRIMARY)
        advice = _("Searching. Tap yours.") if foot.searching else _("Switch on only your own, then search.")
        area = widgets.heading(scene, area, _("Foot sensor"), advice, back, offer)
    row, area = area.cut_top(theme.TOUCH + 12, 12)
    room = _state(scene, row, foot, "foot" in status.pids)
    if foot.chosen not in (None, SIMULATED):
        widgets.button(scene, room, _("Forget"), session.asking(messages.ChooseFootSensor(None)))
    others = [sensor for sensor in foot.found if sensor != foot.chosen]
    for cell, sensor in zip(area.grid(COLUMNS, ROWS), others, strict=False):
        use = session.asking(messages.ChooseFootSensor(sensor.address))
        widgets.option(scene, cell, _label(sensor), sensor.address, False, use)


def summary(scene: Scene, row: Box, session: Session, foot: FootSensorStatus, is_running: bool) -> None:
    """The way here, on the Unit page."""
    room = _state(scene, row, foot, is_running)
    widgets.button(scene, room, _("Foot sensor"), session.going(Page.FOOT_SENSOR))


def _label(sensor: Sensor) -> str:
    """Sensors of one make share a name, so the end of the address tells them apart."""
    return f"{sensor.name[:12]}{DOT}{sensor.address[-5:]}"


def _state(scene: Scene, row: Box, foot: FootSensorStatus, is_running: bool) -> Box:
    """Returns the room for a button."""
    if not is_running:
        is_bad, state = True, _("Its program is not answering. Restart the unit if this lasts.")
    elif foot.radio_failed:
        is_bad, state = True, _("Bluetooth is not working. Check the adapter.")
    elif foot.chosen is None:
        is_bad, state = False, _("The unit works without one, but measures no angles.")
    elif foot.searching:
        is_bad, state = False, _("It connects when the search is over.")
    elif not foot.connected:
        is_bad, state = True, _("Not connected. Switch it on, and it connects by itself.")
    elif not foot.reading:
        is_bad, state = True, _("Connected, but its readings make no sense. Switch it off and on.")
    else:
        is_bad, state = False, _("Connected")
    title: str = _("No sensor is chosen")
    if foot.chosen:
        title = _("Simulated sensor") if foot.chosen == SIMULATED else _label(foot.chosen)
    verdict: widgets.Verdict = "bad" if is_bad else "good" if foot.reading else "open"
    return widgets.verdict_row(scene, row, verdict, title, state, 136)
