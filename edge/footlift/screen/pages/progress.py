"""The leg's course of therapy in brief. The unit's web page has the whole sheet."""

from footlift import palette
from footlift.movements import MOVEMENTS
from footlift.protocol.events import Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Disc, Scene, Stroke, Text
from footlift.screen.drawing.widgets import Offer
from footlift.screen.session import Page, Session
from footlift.texts import DOT, _, capital, joined
from footlift.therapy.progress.courses import ALL, Course
from footlift.therapy.progress.history import Leg

SHOWN = 3
MOST_POINTS = 30


def brief(scene: Scene, area: Box, session: Session, status: Status) -> None:
    legs = session.shelf.history.legs if session.shelf.history else []
    notes = Offer(_("Notes"), session.going(Page.NOTES), width=96)
    assess = Offer(_("Assess"), session.going(Page.ASSESS))
    # What was recorded before a leg was chosen is shown only until this one has something of its own.
    own = (each for side in (session.settings.side, "unset") for each in legs if each.side == side)
    if (leg := next(own, None)) is None:
        words = _("No visits yet") if session.shelf.history else _("Scoring…")
        widgets.statement(scene, widgets.heading(scene, area, _("Progress"), "", assess, notes), words, "")
        return
    movements = [name for name in MOVEMENTS if any(name in each.movements for each in leg.courses)] or [ALL]
    movement = session.scratch.picked if session.scratch.picked in movements else movements[0]
    shown, offers = widgets.sheet_of(
        session, [each for each in leg.courses if {movement, ALL} & {*each.movements}], SHOWN
    )
    if movement != ALL:
        following = movements[(movements.index(movement) + 1) % len(movements)]
        offers.insert(0, Offer(capital(movement), session.picking(following), width=144))
    area = widgets.heading(scene, area, leg.title, _totals(leg), *offers, notes)
    latest, area = area.cut_bottom(theme.TOUCH, 4)
    button, latest = latest.cut_right(assess.width)
    widgets.button(scene, button, assess.label, assess.action)
    for cell, course in zip(area.columns(SHOWN), shown, strict=False):
        _course(
            scene, widgets.card(scene, cell, 10, 6), course, movement if movement in course.movements else ALL
        )
    _latest(scene, latest.inset(4, 0), leg)


def _totals(leg: Leg) -> str:
    done, minutes = sum(leg.tally("done")), sum(leg.tally("stimulated_min"))
    counts = _("Visits: {n}", n=len(leg.visits)), _("Repetitions: {n:.0f}", n=done)
    return joined(*counts, _("{minutes:.1f} min stimulated", minutes=minutes), by=DOT)


def _course(scene: Scene, box: Box, course: Course, movement: str) -> None:
    title, box = box.cut_top(44, 4)
    widgets.two_lines(scene, title, course.measure.label, course.task_title)
    words, box = box.cut_bottom(70, 4)
    points = [point for point in course.points if movement in point.scores][-MOST_POINTS:]
    values = [point.scores[movement].value for point in points]
    low, high = min(0, *values), max(values) or 1
    value, frame = box.cut_top(28, 4)
    scene.add(
        Text(value, course.measure.show(values[-1]), theme.LARGE, palette.ACCENT, "bold", "right"),
        Stroke((frame.x, frame.bottom, frame.right, frame.bottom), palette.RULE),
    )
    for cell, point, height in zip(frame.columns(len(points), 0), points, values, strict=True):
        if point.changes:
            scene.add(Stroke((cell.x, frame.y, cell.x, frame.bottom), palette.LIVE))
        centre = cell.centre[0], frame.bottom - (height - low) / (high - low or 1) * (frame.height - 4)
        scene.add(Disc(centre, 3, palette.ACCENT))
    stretch = course.stretches[-1]
    lines = [course.in_words(since)] if (since := course.since(movement)) else []
    lines += [course.verdict(found).capitalize()] if (found := course.trends(stretch).get(movement)) else []
    lines += [_("Changed: {name}", name=each.name) for each in stretch[0].changes[:1]]
    lines += [_("The electrodes' placing affects this.")] * (course.followed.key == "above_rest")
    if since and (detectable := course.followed.detectable):
        lines.append(_("Detectable: {low:g} to {high:g}°", low=detectable[1], high=detectable[2]))
    scene.add(Text(words, joined(*lines, by="\n"), theme.SMALL, anchor="top"))


def _latest(scene: Scene, box: Box, leg: Leg) -> None:
    """The last thing that went wrong, and the last note."""
    upper, lower = box.rows(2, 0)
    if visit := next((each for each in reversed(leg.visits) if each.trouble), None):
        trouble = _("Visit {number}", number=visit.number) + DOT + visit.trouble[0]
        scene.add(Text(upper, trouble, theme.SMALL, palette.WARNING))
    if visit := next((each for each in reversed(leg.visits) if each.written.note), None):
        when, words = lower.cut_left(86, 0)
        scene.add(
            Text(when, _("Visit {number}", number=visit.number), theme.SMALL, palette.MUTED),
            Text(words, visit.written.note, theme.SMALL, palette.MUTED),
        )
