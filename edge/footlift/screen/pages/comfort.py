"""Finding each movement's comfort maximum, with a button that stimulates only while it is held."""

from footlift import palette
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import ComfortStatus, Status
from footlift.screen import navigation
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Disc, Scene, Stroke, Target, Text
from footlift.screen.drawing.widgets import PRIMARY, Look, Offer
from footlift.screen.pages import notes
from footlift.screen.pages.arm import unmeasured
from footlift.screen.pages.settings import presets
from footlift.screen.session import Page, Session, missing
from footlift.store.patients.strength import not_measured
from footlift.texts import DOT, _, capital, figure, joined, term

HOLD = _("Hold to stimulate")
LONGER_THAN_A_TAP_S = 0.2  # This button appears where the display check's Yes was.


def preset(scene: Scene, area: Box, session: Session, status: Status) -> None:
    advice = _("Choose it first: a maximum holds only up to the rate at which it was felt.")
    onward = widgets.onward(session.going(Page.COMFORT), False)
    area = widgets.heading(scene, area, _("Preset"), advice, onward)
    presets(scene, area, session, status, then=Page.COMFORT)


def maxima(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if session.scratch.picked:
        _confirm_clearing(scene, area, session, status, session.scratch.picked)
        return
    problem = missing(status, "comfort")
    advice = problem or _("The strongest comfortable current for each muscle.")
    # At a first visit this step gives the first current.
    first = not any(session.settings.of(name).max_ma for name in MOVEMENTS)
    skin = notes.skin_offers(session, status, "skin_before") if first else []
    onward = navigation.onward(session, status, Page.COMFORT, not problem)
    title = _("Comfort") + DOT + figure(f"{session.settings.frequency_hz:g} Hz")
    area = widgets.heading(
        scene, area, title, advice, *skin, Offer(_("Preset"), session.going(Page.PRESET), width=84), onward
    )
    for row, movement in zip(area.rows(4), MOVEMENTS, strict=True):
        own = session.settings.of(movement)
        span = _("{low:g} to {high:g} mA", low=own.min_ma, high=own.max_ma)
        maximum = span if own.min_ma else figure(f"{own.max_ma:g} mA")
        title = joined(capital(movement), maximum if own.max_ma else "", by=": ")
        verdict, remark = _standing(status, movement)
        detail = _("Channel {n}", n=own.channel) + DOT + remark
        room = widgets.verdict_row(scene, row, verdict, title, detail, 250)
        find, forget = room.cut_right(150)
        widgets.button(
            scene, find, _("Find maximum"), _finding(session, status, movement), name=f"Find {movement}"
        )
        if own.max_ma:
            widgets.button(scene, forget, _("Clear"), session.picking(movement), name=f"Clear {movement}")


def _standing(status: Status, movement: str) -> tuple[widgets.Verdict, str]:
    if how := unmeasured(status, movement):
        return "bad", not_measured(how)
    is_set = status.settings[f"{movement}.max_ma"]
    return ("good", _("measured")) if is_set else ("open", _("no maximum, so never stimulated"))


def _confirm_clearing(scene: Scene, area: Box, session: Session, status: Status, movement: str) -> None:
    clear = session.asking(messages.ChangeSettings({f"{movement}.max_ma": 0}, status.revision), Page.COMFORT)
    answers = Offer(_("Cancel"), session.picking("")), Offer(_("Clear it"), clear, PRIMARY)
    outcome = _("The movement is then not stimulated until a new one has been found.")
    scene.view += movement
    question = _("Clear the maximum for {movement}?", movement=term(movement))
    widgets.statement(scene, area, question, outcome, *answers)


def _finding(session: Session, status: Status, movement: str) -> Action:
    start = messages.StartComfort(movement)
    needs_check = status.patient and missing(status, "display")
    return navigation.checking_display(session, Page.COMFORT, start) if needs_check else session.asking(start)


def finding(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if (comfort := status.comfort) is None:
        return
    keeping = session.asking(messages.KeepComfort()) if comfort.level_ma <= comfort.felt_ma else None
    keep = Offer(_("Keep {ma:g} mA", ma=comfort.level_ma), keeping, PRIMARY, 150)
    channel, hz = session.settings.of(comfort.movement).channel, session.settings.frequency_hz
    advice = _("Channel {n}, {hz:g} Hz. Ask how each level feels before going on.", n=channel, hz=hz)
    cancel = Offer(_("Cancel"), session.asking(messages.EndTask()))
    saturated = _("No more lift since {ma:g} mA.", ma=comfort.saturated_ma) if comfort.saturated_ma else None
    warning = saturated or (status.foot_warning if status.foot_deg is None else None)
    title = _("Comfort") + ": " + term(comfort.movement)
    area = widgets.heading(scene, area, title, advice, cancel, keep, warning=warning)
    left, right = area.columns(2)
    _level(scene, widgets.card(scene, left, 14, 14), session, status, comfort)
    _hold_button(scene, right, session, status)


def _level(scene: Scene, box: Box, session: Session, status: Status, comfort: ComfortStatus) -> None:
    mark, box = box.cut_bottom(theme.TOUCH)
    marked = _("The foot moves from {ma:g} mA", ma=comfort.moves_ma)
    proposed = _("It moved from {ma:g} mA. Tap to keep that", ma=comfort.proposed_ma)
    moves = (
        marked
        if comfort.moves_ma
        else proposed
        if comfort.proposed_ma
        else _("Tap when the foot first moves")
    )
    as_proposed = bool(comfort.proposed_ma and not comfort.moves_ma)
    marking = session.asking(messages.MarkMovement(as_proposed)) if comfort.felt_ma else None
    widgets.button(
        scene, mark, moves, marking, widgets.CHOSEN if comfort.moves_ma else widgets.PLAIN, "Foot moves"
    )
    steps, box = box.cut_bottom(60, 12)
    may_rise = status.by_dial or comfort.level_ma <= comfort.felt_ma
    lower, higher = steps.columns(2)
    widgets.button(scene, lower, _("Step down"), session.asking(messages.StepComfort(up=False)))
    widgets.button(
        scene, higher, _("Step up"), session.asking(messages.StepComfort(up=True)) if may_rise else None
    )
    caption, box = box.cut_bottom(44, 4)
    bar, box = box.cut_bottom(10)
    felt = _("Highest felt: {ma:g} mA", ma=comfort.felt_ma) if comfort.felt_ma else _("Nothing felt yet")
    felt += DOT + _("limit {ma:g} mA", ma=status.ceiling_ma)
    dial = _("Set this to what the stimulator's dial shows.") if status.by_dial else ""
    has_curve = bool(status.foot and status.foot.aligned)
    if has_curve:
        plot, box = box.cut_right(190)
        _curve(scene, plot, comfort)
    scene.add(
        Text(box, figure(f"{comfort.level_ma:g} mA"), 48 if has_curve else 84, face="bold", align="center"),
        Text(caption, joined(felt, dial, by="\n"), 16, palette.MUTED, align="center"),
    )
    widgets.meter(scene, bar, comfort.level_ma / status.ceiling_ma, palette.LIVE)


def _curve(scene: Scene, box: Box, comfort: ComfortStatus) -> None:
    """The lift against the current."""
    top_deg = max(10.0, *(deg for _ma, deg in comfort.curve), 0)
    top_ma = max(20.0, comfort.felt_ma, comfort.level_ma)
    label, frame = box.inset(0, 4).cut_left(34, 4)
    lifted_deg = dict(comfort.curve).get(comfort.level_ma, comfort.curve[-1][1] if comfort.curve else 0)
    scene.add(
        Stroke((frame.x, frame.y, frame.x, frame.bottom, frame.right, frame.bottom), palette.RULE),
        Text(label.cut_top(18)[0], figure(f"{top_deg:.0f}°"), theme.SMALLEST, palette.MUTED, align="right"),
        Text(
            frame.inset(8, 0).cut_top(28)[0],
            figure(f"{round(lifted_deg)}°"),
            theme.LARGE,
            palette.ACCENT,
            "bold",
        ),
    )
    for ma, deg in comfort.curve:
        centre = frame.x + frame.width * ma / top_ma, frame.bottom - frame.height * max(deg, 0) / top_deg
        scene.add(Disc(centre, 2, palette.ACCENT))


def _hold_button(scene: Scene, box: Box, session: Session, status: Status) -> None:
    def go_on(held_s: float) -> None:
        if held_s >= LONGER_THAN_A_TAP_S:
            session.link.tell(messages.HoldComfort(session.now_s))

    target = Target(HOLD, box, held=go_on, released=lambda: session.link.tell(messages.ReleaseComfort()))
    must_release = bool(status.comfort and status.comfort.must_release)
    held = scene.held_s(*target.key) is not None and not must_release
    caption = _("Let go, then press again") if must_release else _("Stimulating") if held else HOLD
    look = widgets.LIVE if held else Look(palette.LIVE_SHADE, palette.INK, palette.LIVE)
    widgets.surface(scene, target, look)
    upper, lower = box.inset(24, 60).rows(2)
    hint = box.inset(24, 10).cut_bottom(44)[0]
    how = (
        _("Short bursts, at the dial's current. Start at zero.")
        if status.by_dial
        else _("Keep holding, and it rises 1 mA a second, up to 10 mA a press.")
    )
    scene.add(
        Text(upper, caption, 34, look.ink, "bold", "center"),
        Text(lower, how + "\n" + _("Let go to stop."), theme.BODY, look.ink, align="center", anchor="top"),
        Text(hint, status.devices.stimulator.if_nothing_is_felt, 16, look.ink, align="center"),
    )
