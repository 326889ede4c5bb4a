"""The EMG electrodes' contacts, and their traces."""

import math

import numpy as np

from footlift import palette
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.layout import MUOVI, Layout
from footlift.emg.quality import HINTS, MAX_BAD_ELECTRODES
from footlift.emg.ring import PER_RING
from footlift.palette import Colour
from footlift.protocol.events import Contact, Status
from footlift.runtime.wifi import Network
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Disc, Plate, Ring, Scene, Stroke, Target, Text
from footlift.screen.drawing.time_plot import curve
from footlift.screen.drawing.widgets import Offer
from footlift.screen.inputs.control_link import TRACE_FRAMES
from footlift.screen.session import Page, Session, missing
from footlift.texts import Message, _, joined

QUIET_UV, STRONG_UV = 3.0, 100.0
TRACES_SHOWN = 8
LABELS_IN_ROW = 8
_RANGES_UV = (50, 200, 1000, 10000)
_NETWORK, _CONNECTION, _DATA = _("Network"), _("Connection"), _("Data")
_STEPS = {
    _NETWORK: _("Waiting for the probe's network."),
    _CONNECTION: _("Waiting for the probe's connection."),
    _DATA: _("Waiting for the probe's data."),
}
_PUT_ON = _("Put the bracelet round the shin, and fit the reference band.")
_JOINS = _("The unit joins that, and the signal appears here.")
_SIMULATING = _CONNECTION, _("This unit is simulated. Start a simulated probe with 'footlift probe'.")


def contacts(scene: Scene, area: Box, session: Session, status: Status) -> None:
    present, layout = status.probe != "absent", status.layout or MUOVI
    to_traces = session.going(Page.TRACES)
    spare = min(MAX_BAD_ELECTRODES, len(layout.labels) // 4)
    usable = sum(bool(contact.problem) for contact in status.contacts) <= spare
    onward = navigation.onward(session, status, Page.SIGNAL, usable and not missing(status, "signal"))
    foot = [Offer(_("Foot"), session.going(Page.FOOT), width=72)] if status.foot else []
    offers = *foot, Offer(_("Traces"), to_traces if present else None), onward
    if not (present or status.devices.source.on_own_wifi):
        what_to_do = joined(status.source_problem, status.devices.source.if_absent, by="\n")
        area = widgets.heading(scene, area, _("Signal"), _("No signal is arriving."), *offers)
        widgets.statement(scene, area, _("Waiting for the stream"), what_to_do)
        return
    if not present:
        step, advice = _awaited(session, status)
        _connecting(scene, widgets.heading(scene, area, _("Signal"), _STEPS[step], *offers), step, advice)
        return
    area = widgets.heading(scene, area, _("Signal"), _link(status), *offers)
    band, below = area.cut_top(124)
    widgets.surface(scene, Target("Contacts", band, to_traces), widgets.QUIET)
    count = len(layout.labels)
    in_row, draw = (PER_RING, _electrode) if layout.is_numbered else (min(count, LABELS_IN_ROW), _channel)
    cells = [
        cell for row in band.inset(10).rows(math.ceil(count / in_row), 4) for cell in row.columns(in_row, 2)
    ]
    for cell, label, contact in zip(cells, layout.labels, status.contacts, strict=False):
        draw(scene, cell, label, contact)
    _hints(scene, widgets.card(scene, below, down=4), status, layout)


def _awaited(session: Session, status: Status) -> tuple[Message, str]:
    switch_on, again = status.devices.source.if_absent, "\n" + status.devices.source.if_silent
    if status.probe_connected:
        return _DATA, _("The probe is connected, but sends nothing.") + again
    advice = {
        Network.UNKNOWN: switch_on + "\n" + _("The unit cannot tell whether it has joined that."),
        Network.UNSET: _("No probe's network is set.\nRun the installer again with --probe-network."),
        Network.RIVAL: _("The unit is on another Wi-Fi network.\nRun 'footlift doctor' for the remedy."),
        Network.SEARCHING: joined(_PUT_ON + "\n" + switch_on, _JOINS),
        Network.JOINING: _("The unit is joining the probe's Wi-Fi.") + again,
        Network.JOINED: _("The unit is on the probe's Wi-Fi.") + again,
    }
    step = _CONNECTION if session.network is Network.JOINED else _NETWORK
    return _SIMULATING if status.simulated else (step, advice[session.network])


def _connecting(scene: Scene, area: Box, awaited: str, advice: str) -> None:
    row, below = area.cut_top(theme.TOUCH)
    verdict: widgets.Verdict = "good"
    for box, step in zip(row.columns(len(_STEPS)), _STEPS, strict=True):
        if step == awaited:
            verdict = "open"
        widgets.verdict_row(scene, box, verdict, step, _("Waiting…") if step == awaited else "")
    widgets.statement(scene, below, _("Connect the probe"), advice)


def _link(status: Status) -> str:
    if status.source_problem:
        return status.source_problem
    state = (
        _("Check the Wi-Fi:") if status.probe != "live" and status.devices.source.on_own_wifi else _("Link")
    )
    lost = status.lost_samples / max(status.frames * FRAME_SAMPLES + status.lost_samples, 1)
    return joined(state, status.link.text + ",", _("{share:.2%} lost", share=lost))


def _electrode(scene: Scene, cell: Box, number: str, contact: Contact) -> None:
    """A good contact is round and brightens with activity; a bad one is square and marked."""
    pad = Box.around(*cell.centre, 42, 42)
    if contact.problem:
        _bad_contact(scene, pad, number)
        return
    fill, edge, ink = _colours(contact)
    scene.add(
        Disc(pad.centre, 20, fill),
        Ring(pad.centre, 20, edge, 2),
        Text(pad, number, theme.SMALL, ink, align="center"),
    )


def _channel(scene: Scene, cell: Box, label: str, contact: Contact) -> None:
    pad = Box.around(*cell.centre, min(cell.width - 4, 220), min(cell.height, 64))
    if pad.width < 100 and len(label) > 10:  # Its end may be all that tells it from the next.
        label = f"{label[:5]}…{label[-3:].strip()}"
    if contact.problem:
        _bad_contact(scene, pad, label)
        return
    fill, edge, ink = _colours(contact)
    scene.add(Plate(pad, fill, 11, edge), Text(pad.inset(4, 0), label, theme.BODY, ink, align="center"))


def _bad_contact(scene: Scene, pad: Box, label: str) -> None:
    scene.add(Plate(pad, palette.WARNING, 4), Text(pad, label + "!", 16, palette.GROUND, "bold", "center"))


def _colours(contact: Contact) -> tuple[Colour, Colour, Colour]:
    """The fill, edge and ink."""
    level = min(math.log(max(contact.rms_uv / QUIET_UV, 1), STRONG_UV / QUIET_UV), 1)
    if level > 0.55:
        return (
            palette.mixed(palette.CONTROL, palette.ACCENT, 0.7 + 0.3 * level),
            palette.ACCENT,
            palette.GROUND,
        )
    return palette.mixed(palette.CONTROL, palette.ACCENT, 0.6 * level), palette.RULE, palette.INK


def _hints(scene: Scene, box: Box, status: Status, layout: Layout) -> None:
    hints: list[tuple[str, str]] = []
    for problem, remedy in HINTS.items():
        contacts = zip(layout.labels, status.contacts, strict=False)
        if labels := [label for label, contact in contacts if contact.problem == problem]:
            hints.append((_which(labels), remedy))
    if status.signal_problem and len(hints) < len(HINTS):
        hints.insert(0, (_("Signal refused"), status.signal_problem))
    for row, (which, hint) in zip(box.rows(max(len(hints), 3), 0), hints, strict=False):
        mark, row = row.cut_left(24, 10)
        widgets.badge(scene, mark, "bad")
        names, words = row.cut_left(120)
        scene.add(Text(names, which, theme.BODY, palette.WARNING, "bold"), Text(words, hint, 16))
    if status.contacts and not hints:
        advice = _("Ask for a movement: the electrodes over that muscle should light up.")
        row = Box.around(*box.centre, 560, 64)
        count = len(status.contacts)
        good = _("All {n} contacts are good", n=count) if count > 1 else _("The contact is good")
        widgets.verdict_row(scene, row, "good", good, advice)


def _which(labels: list[str]) -> str:
    if len(labels) == 1:
        return _("Electrode {n}", n=labels[0]) if labels[0].isdecimal() else labels[0]
    return ", ".join(labels) if len(", ".join(labels)) <= 14 else _("{n:g} electrodes", n=len(labels))


def traces(scene: Scene, area: Box, session: Session, status: Status) -> None:
    layout = status.layout or MUOVI
    channels, turns = widgets.sheet_of(session, range(len(layout.labels)), TRACES_SHOWN)
    range_uv = int(session.scratch.picked or _RANGES_UV[1])
    following = _RANGES_UV[(_RANGES_UV.index(range_uv) + 1) % len(_RANGES_UV)]
    zoom = Offer(f"±{range_uv} µV", session.picking(str(following)))
    title = _("Electrodes {first} to {last}", first=channels[0] + 1, last=channels[-1] + 1)
    back = Offer(_("Back"), session.going(Page.SIGNAL))
    area = widgets.heading(scene, area, title, _("The last 2 s, unfiltered."), zoom, *turns, back)
    frames = np.frombuffer(b"".join(session.link.frames), np.int16).reshape(-1, FRAME_SAMPLES, CHANNELS)
    shown = frames[:, :, channels[0] : channels[-1] + 1] * (UV_PER_COUNT / range_uv)
    # Each frame's lowest and highest sample in turn, so that no spike falls between two points.
    extremes = np.stack([shown.min(axis=1), shown.max(axis=1)], axis=1).reshape(-1, len(channels))
    rows = widgets.card(scene, area, down=6).rows(min(TRACES_SHOWN, len(layout.labels)), 0)
    for row, channel, heights in zip(rows, channels, extremes.T, strict=False):
        bad = bool(status.contacts and status.contacts[channel].problem)
        label, row = row.cut_left(34 if layout.is_numbered else 96)
        scene.add(
            Text(
                label,
                layout.labels[channel] + "!" * bad,
                theme.SMALL,
                palette.WARNING if bad else palette.MUTED,
            ),
            Stroke(curve(row, heights, 2 * TRACE_FRAMES), palette.WARNING if bad else palette.ACCENT),
        )
