"""The controls and marks that the pages are made of."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal, NamedTuple, TypeVar

from footlift import palette
from footlift.palette import Colour
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Disc, Face, Plate, Ring, Scene, Target, Text
from footlift.screen.session import Session
from footlift.texts import Message, _, term

Item = TypeVar("Item")
Verdict = Literal["good", "bad", "open"]
MODEL_KINDS = {"graded": _("Graded"), "lda": _("LDA"), "catboost": _("CatBoost")}


class Look(NamedTuple):
    fill: Colour
    ink: Colour
    edge: Colour | None = None


PLAIN = Look(palette.CONTROL, palette.INK)
PRIMARY = Look(palette.ACCENT, palette.GROUND)
CHOSEN = Look(palette.ACCENT_SHADE, palette.INK, palette.ACCENT)
QUIET = Look(palette.CARD, palette.INK)
LIVE = Look(palette.LIVE, palette.GROUND)
WARNING = Look(palette.WARNING_SHADE, palette.INK, palette.WARNING)
_UNUSABLE = Look(palette.mixed(palette.CARD, palette.CONTROL, 0.35), palette.FAINT)


def surface(scene: Scene, target: Target, look: Look) -> None:
    """Something to touch, which brightens under the finger."""
    pressed = scene.held_s(*target.key) is not None
    fill = palette.mixed(look.fill, look.edge or palette.INK, 0.25) if pressed else look.fill
    scene.add(Plate(target.box, fill, edge=look.edge))
    scene.targets.append(target)


def button(
    scene: Scene, box: Box, label: str, action: Action | None, look: Look = PLAIN, name: str = ""
) -> None:
    """Without an action it is out of use. `name` tells apart buttons that have one label."""
    if action:
        surface(scene, Target(name or label, box, action), look)
    else:
        look = _UNUSABLE
        scene.add(Plate(box, look.fill))
    arrow = label in ("◀", "▶")
    size = theme.TITLE if len(label) == 1 and not arrow else theme.BODY
    scene.add(Text(box.inset(6, 2), label, size, look.ink, "symbols" if arrow else "bold", "center"))


def option(scene: Scene, box: Box, title: str, detail: str, chosen: bool, action: Action) -> None:
    """One of several that can be chosen. A tick says so as well as the colour."""
    surface(scene, Target(title, box, action), CHOSEN if chosen else PLAIN)
    mark, words = box.inset(10, 3).cut_left(24)
    if chosen:
        badge(scene, mark, "good", palette.ACCENT)
    else:
        badge(scene, mark, "open")
    two_lines(scene, words, title, detail)


def stepper(
    scene: Scene, box: Box, name: str, value: str, less: Action | None, more: Action | None, signs: str = "−+"
) -> Box:
    """A value between two buttons, on a card. Returns the room for its name."""
    card(scene, box)
    margin = (box.height - theme.TOUCH) / 2
    right, rest = box.inset(margin).cut_right(60, 0)
    shown, rest = rest.cut_right(92, 0)
    left, rest = rest.cut_right(60, 4)
    scene.add(Text(shown.inset(3, 0), value, 20, face="bold", align="center"))
    button(scene, left, signs[0], less, name=f"{name} down")
    button(scene, right, signs[1], more, name=f"{name} up")
    return rest.cut_left(12 - margin, 0)[1]


def two_lines(scene: Scene, box: Box, title: str, detail: str, colour: Colour = palette.MUTED) -> None:
    if not detail:
        scene.add(Text(box, title, face="bold"))
        return
    upper, lower = Box.around(*box.centre, box.width, 44).cut_top(23, 0)
    scene.add(Text(upper, title, face="bold"), Text(lower, detail, theme.SMALL, colour))


def badge(scene: Scene, box: Box, verdict: Verdict, colour: Colour | None = None) -> None:
    radius = min(box.width, box.height) / 2
    if verdict == "open":
        scene.add(Ring(box.centre, radius - 2, colour or palette.FAINT, 2))
        return
    sign, usual = ("✓", palette.GOOD) if verdict == "good" else ("!", palette.WARNING)
    within = Box.around(*box.centre, 2 * radius, 2 * radius)
    face: Face = "symbols" if verdict == "good" else "bold"
    scene.add(
        Disc(box.centre, radius, colour or usual),
        Text(within, sign, round(1.4 * radius), palette.GROUND, face, "center"),
    )


def pill(scene: Scene, box: Box, words: str, look: Look, size: float = theme.BODY) -> None:
    """A state. Its round ends set it apart from what can be touched."""
    scene.add(
        Plate(box, look.fill, box.height / 2, look.edge),
        Text(box.inset(8, 0), words, size, look.ink, "bold", "center"),
    )


def facts(scene: Scene, box: Box, values: Mapping[Message, str]) -> None:
    for name, value in values.items():
        row, box = box.cut_top(26, 0)
        left, right = row.cut_left(112, 0)
        scene.add(Text(left, name, 16, palette.MUTED), Text(right, value, 16, align="right"))


def card(scene: Scene, box: Box, across: float = 14, down: float = 10) -> Box:
    """Draw a card, and return the room inside it."""
    scene.add(Plate(box, palette.CARD))
    return box.inset(across, down)


def verdict_row(scene: Scene, box: Box, verdict: Verdict, title: str, detail: str, room: float = 0) -> Box:
    """A card with a mark and two lines. Returns the `room` that is kept at its right."""
    kept, rest = card(scene, box, 6, (box.height - theme.TOUCH) / 2).cut_right(room)
    mark, words = rest.inset(8, 0).cut_left(28, 12)
    badge(scene, mark, verdict)
    two_lines(scene, words, title, detail, palette.WARNING if verdict == "bad" else palette.MUTED)
    return kept


def meter(scene: Scene, box: Box, share: float, colour: Colour) -> None:
    filled = round(box.width * min(max(share, 0), 1))
    radius = min(box.height / 2, 4)
    scene.add(Plate(box, palette.RULE, radius), Plate(box._replace(width=filled), colour, radius))


class Offer(NamedTuple):
    label: str
    action: Action | None
    look: Look = PLAIN
    width: float = 112


def heading(
    scene: Scene, area: Box, title: str, advice: str, *offers: Offer, warning: str | None = None
) -> Box:
    """A page's title, a line on what to do, and its buttons. Returns the area below."""
    row, below = area.cut_top(theme.TOUCH)
    for offer in reversed(offers):
        box, row = row.cut_right(offer.width)
        button(scene, box, offer.label, offer.action, offer.look)
    upper, lower = row.inset(4, 0).cut_top(29, 0)
    line = Text(lower, warning or advice, theme.SMALL, palette.WARNING if warning else palette.MUTED)
    scene.add(Text(upper, title, theme.LARGE, face="bold"), line)
    return below


def onward(action: Action, ready: bool) -> Offer:
    return Offer(_("Next"), action, PRIMARY if ready else PLAIN)


def sheet_of(session: Session, items: Sequence[Item], per_sheet: int) -> tuple[Sequence[Item], list[Offer]]:
    """The items on show, and the buttons that turn to the others."""
    last = max(len(items) - 1, 0) // per_sheet
    sheet = min(session.scratch.sheet, last)
    turns = [
        Offer("◀", session.turning_to(sheet - 1) if sheet else None, width=theme.TOUCH),
        Offer("▶", session.turning_to(sheet + 1) if sheet < last else None, width=theme.TOUCH),
    ]
    return items[sheet * per_sheet : (sheet + 1) * per_sheet], turns if last else []


def statement(scene: Scene, area: Box, title: str, body: str, *offers: Offer, alarm: bool = False) -> None:
    """A card that fills the area with one thing to read, and the answers to it."""
    scene.add(
        Plate(area, palette.WARNING_SHADE, edge=palette.WARNING) if alarm else Plate(area, palette.CARD)
    )
    inside = Box.around(*area.centre, 680, min(area.height - 32, 300))
    if offers:
        row, inside = inside.cut_bottom(60)
        row = Box.around(*row.centre, 228 * len(offers), row.height)
        for box, offer in zip(row.columns(len(offers), 16), offers, strict=True):
            button(scene, box, offer.label, offer.action, offer.look)
    upper, lower = inside.cut_top(inside.height * 0.42, 14)
    scene.add(
        Text(upper, title, theme.TITLE, face="bold", align="center", anchor="bottom"),
        Text(lower, body, 19, palette.INK if alarm else palette.MUTED, align="center", anchor="top"),
    )


def minutes(duration_s: float) -> str:
    return "{}:{:02}".format(*divmod(round(duration_s), 60))


def when(stamp: str, year: bool = True) -> str:
    """An ISO date and time, in short."""
    try:
        moment = datetime.fromisoformat(stamp)
    except ValueError:
        return stamp[:16]
    day = _("{day} {month}", day=moment.day, month=term(moment.strftime("%b")))
    return day + moment.strftime(" %Y, %H:%M" if year else ", %H:%M")
