"""Finding each movement's comfort maximum, with a button that stimulates only while it is held."""

from footlift import palette
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import ComfortStatus, Status
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Scene, Target, Text
from footlift.screen.drawing.widgets import PRIMARY, Look, Offer
from footlift.screen.pages import notes
from footlift.screen.pages.arm import unmeasured
from footlift.screen.pages.settings import presets
from footlift.screen.session import Page, Session, missing

HOLD = "Hold to stimulate"
LONGER_THAN_A_TAP_S = 0.2  # This button appears where the display check's Yes was.


def preset(scene: Scene, area: Box, session: Session, status: Status) -> None:
    advice = "Choose it first: a maximum holds only up to the rate at which it was felt."
    area = widgets.heading(scene, area, "Preset", advice, widgets.onward(session.going(Page.COMFORT), False))
    presets(scene, area, session, status, then=Page.COMFORT)


def maxima(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if session.scratch.picked:
        _confirm_clearing(scene, area, session, status, session.scratch.picked)
        return
    problem = missing(status, "comfort")
    advice = problem or "The strongest comfortable current for each muscle."
    # At a first visit this step gives the first current.
    first = not any(session.settings.of(name).max_ma for name in MOVEMENTS)
    skin = notes.skin_offers(session, status, "skin_before") if first else []
    onward = navigation.onward(session, status, Page.COMFORT, not problem)
    title = f"Comfort  ·  {session.settings.frequency_hz:g} Hz"
    area = widgets.heading(
        scene, area, title, advice, *skin, Offer("Preset", session.going(Page.PRESET), width=84), onward
    )
    for row, movement in zip(area.rows(4), MOVEMENTS, strict=True):
        own = session.settings.of(movement)
        lowest = f"{own.min_ma:g} to " if own.min_ma else ""
        title = movement.capitalize() + (f": {lowest}{own.max_ma:g} mA" if own.max_ma else "")
        verdict, remark = _standing(status, movement)
        room = widgets.verdict_row(scene, row, verdict, title, f"Channel {own.channel}  ·  {remark}", 250)
        find, forget = room.cut_right(150)
        widgets.button(
            scene, find, "Find maximum", _finding(session, status, movement), name=f"Find {movement}"
        )
        if own.max_ma:
            widgets.button(scene, forget, "Clear", session.picking(movement), name=f"Clear {movement}")


def _standing(status: Status, movement: str) -> tuple[widgets.Verdict, str]:
    if how := unmeasured(status, movement):
        return "bad", f"not measured: {how}"
    return (
        ("good", "measured")
        if status.settings[f"{movement}.max_ma"]
        else ("open", "no maximum, so never stimulated")
    )


def _confirm_clearing(scene: Scene, area: Box, session: Session, status: Status, movement: str) -> None:
    clear = session.asking(messages.ChangeSettings({f"{movement}.max_ma": 0}, status.revision), Page.COMFORT)
    answers = Offer("Cancel", session.picking("")), Offer("Clear it", clear, PRIMARY)
    outcome = "The movement is then not stimulated until a new one has been found."
    scene.view += movement
    widgets.statement(scene, area, f"Clear the maximum for {movement}?", outcome, *answers)


def _finding(session: Session, status: Status, movement: str) -> Action:
    start = messages.StartComfort(movement)
    needs_check = status.patient and missing(status, "display")
    return navigation.checking_display(session, Page.COMFORT, start) if needs_check else session.asking(start)


def finding(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if (comfort := status.comfort) is None:
        return
    felt = comfort.level_ma <= comfort.felt_ma
    keep = Offer(
        f"Keep {comfort.level_ma:g} mA",
        session.asking(messages.KeepComfort()) if felt else None,
        PRIMARY,
        150,
    )
    channel = session.settings.of(comfort.movement).channel
    advice = (
        f"Channel {channel}, {session.settings.frequency_hz:g} Hz. Ask how each level feels before going on."
    )
    cancel = Offer("Cancel", session.asking(messages.EndTask()))
    area = widgets.heading(scene, area, f"Comfort: {comfort.movement}", advice, cancel, keep)
    left, right = area.columns(2)
    _level(scene, widgets.card(scene, left, 14, 14), session, status, comfort)
    _hold_button(scene, right, session, status)


def _level(scene: Scene, box: Box, session: Session, status: Status, comfort: ComfortStatus) -> None:
    mark, box = box.cut_bottom(theme.TOUCH)
    moves = (
        f"The foot moves from {comfort.moves_ma:g} mA"
        if comfort.moves_ma
        else "Tap when the foot first moves"
    )
    marking = session.asking(messages.MarkMovement()) if comfort.felt_ma else None
    widgets.button(
        scene, mark, moves, marking, widgets.CHOSEN if comfort.moves_ma else widgets.PLAIN, "Foot moves"
    )
    steps, box = box.cut_bottom(60, 12)
    may_rise = status.by_dial or comfort.level_ma <= comfort.felt_ma
    lower, higher = steps.columns(2)
    widgets.button(scene, lower, "Step down", session.asking(messages.StepComfort(up=False)))
    widgets.button(
        scene, higher, "Step up", session.asking(messages.StepComfort(up=True)) if may_rise else None
    )
    caption, box = box.cut_bottom(44, 4)
    bar, box = box.cut_bottom(10)
    felt = f"Highest felt: {comfort.felt_ma:g} mA" if comfort.felt_ma else "Nothing felt yet"
    dial = "\nSet this to what the stimulator's dial shows." if status.by_dial else ""
    scene.add(
        Text(box, f"{comfort.level_ma:g} mA", 84, face="bold", align="center"),
        Text(caption, f"{felt}  ·  limit {status.ceiling_ma:g} mA{dial}", 16, palette.MUTED, align="center"),
    )
    widgets.meter(scene, bar, comfort.level_ma / status.ceiling_ma, palette.LIVE)


def _hold_button(scene: Scene, box: Box, session: Session, status: Status) -> None:
    def go_on(held_s: float) -> None:
        if held_s >= LONGER_THAN_A_TAP_S:
            session.link.tell(messages.HoldComfort(session.now_s))

    target = Target(HOLD, box, held=go_on, released=lambda: session.link.tell(messages.ReleaseComfort()))
    must_release = bool(status.comfort and status.comfort.must_release)
    held = scene.held_s(*target.key) is not None and not must_release
    caption = "Let go, then press again" if must_release else "Stimulating" if held else HOLD
    look = widgets.LIVE if held else Look(palette.LIVE_SHADE, palette.INK, palette.LIVE)
    widgets.surface(scene, target, look)
    upper, lower = box.inset(24, 60).rows(2)
    hint, _ = box.inset(24, 10).cut_bottom(44)
    how = (
        "Short bursts, at the dial's current. Start at zero."
        if status.by_dial
        else "Keep holding, and it rises 1 mA a second, up to 10 mA a press."
    )
    scene.add(
        Text(upper, caption, 34, look.ink, "bold", "center"),
        Text(lower, f"{how}\nLet go to stop.", theme.BODY, look.ink, align="center", anchor="top"),
        Text(hint, status.devices.stimulator.if_nothing_is_felt, 16, look.ink, align="center"),
    )
