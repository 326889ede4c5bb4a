"""A test's scores and its plot, beside the patient's earlier ones."""

from functools import partial

from footlift import palette
from footlift.movements import MOVEMENTS
from footlift.protocol.events import Status
from footlift.screen import navigation
from footlift.screen.drawing import theme, time_plot, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Plate, Scene, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.pages import notes, programme_result
from footlift.screen.pages.exercise import EXERCISES
from footlift.screen.session import Page, Session
from footlift.store.recordings.summaries import Summary
from footlift.texts import DOT, _, capital, joined, minutes
from footlift.therapy.measures import MEASURES
from footlift.therapy.progress.courses import BETTER, WORSE
from footlift.therapy.progress.history import Comparison
from footlift.therapy.remarks import about_the_foot, troubles
from footlift.therapy.repetition import TIRING

EARLIER_SHOWN = 3
ROW = 27
LEAST_PLOT = 80


def shown(session: Session) -> Summary | None:
    results = session.shelf.of_task(*EXERCISES)[::-1]
    return results[min(session.scratch.sheet, len(results) - 1)] if results else None


def earlier_than(summary: Summary, alike: list[Summary]) -> list[Summary]:
    """Newest first: the last whole run of each earlier day, and then today's others if there is room."""
    before = alike[::-1]
    by_day = {each.start.started[:10]: each for each in before}
    by_day.pop(summary.start.started[:10], None)
    wanted = [
        *reversed(by_day.values()),
        *(e for e in reversed(before) if e.start.started[:10] not in by_day),
    ]
    return [each for each in reversed(before) if each in wanted[:EARLIER_SHOWN]]


def scores(scene: Scene, area: Box, session: Session, status: Status) -> None:
    summary = shown(session)
    if session.is_storing(status):
        widgets.statement(scene, area, _("Scoring…"), "")
        return
    if summary is None:
        begin = Offer(_("Go to exercise"), session.going(Page.EXERCISE), PRIMARY)
        widgets.statement(scene, area, _("No results yet"), _("Each exercise is recorded and scored."), begin)
        return
    movements = list(summary.scores.get("movements", {}))
    movement = session.scratch.picked if session.scratch.picked in movements else ""
    offers = widgets.sheet_of(session, session.shelf.of_task(*EXERCISES), 1)[1]
    if len(movements) > 1:
        following = [*movements, ""][["", *movements].index(movement)]
        offers.insert(
            0, Offer(capital(movement) or _("All movements"), session.picking(following), width=144)
        )
    overall = summary.scores.get("overall", {})
    # Degrees take the place of the decoded range, which would seem to say the same thing otherwise.
    has_degrees = "foot_without" in overall or "foot_with" in overall
    keys = [key for key in MEASURES if key in overall and not (has_degrees and key.startswith("range_"))]
    explain = partial(setattr, session.scratch, "explaining", not session.scratch.explaining)
    offers.insert(
        0, Offer("?", explain, widgets.CHOSEN if session.scratch.explaining else widgets.PLAIN, theme.TOUCH)
    )
    if summary.name == status.last_recording and (onward := navigation.going_on(session, status)):
        offers.append(onward._replace(width=84))
    area = widgets.heading(scene, area, EXERCISES[summary.start.task].title, _circumstances(summary), *offers)
    if session.scratch.explaining:
        _meanings(scene, widgets.card(scene, area, down=6), keys)
        return
    just_read = summary.ending in (session.read_notice or "")
    remarks = summary.scores.get("resumed", ""), "" if just_read else summary.ending
    tiring = TIRING if summary.scores.get("tiring") else ""
    if remark := joined(
        *about_the_foot(summary.start, summary.scores),
        *troubles(summary.scores),
        *map(summary.message, remarks),
        tiring,
    ):
        reason, area = area.cut_top(22 if len(remark) < 80 else 38, 4)
        scene.add(Text(reason.inset(4, 0), remark, 16, palette.WARNING))
    is_after_pulses = not status.armed and status.stimulated_s
    if is_after_pulses and (skin := notes.skin_offers(session, status, "skin_after")):
        row, area = area.cut_bottom(theme.TOUCH, 6)
        widgets.heading(scene, row, _("Skin after stimulation"), _("Look under each electrode."), *skin)
    if "prescription" in summary.scores:
        found = summary.scores["movements"][movement] if movement else summary.scores["overall"]
        programme_result.draw(scene, area, session, summary, found)
        return
    read = session.shelf.wanted.plotted == summary.name
    comparison = (read and session.shelf.comparison) or Comparison([], (), {})
    table, chart = area.cut_bottom(ROW * max(len(keys), 1) + 44)
    if chart.height > LEAST_PLOT:
        _plot(scene, widgets.card(scene, chart, down=6), session, summary)
    card = widgets.card(scene, table if chart.height > LEAST_PLOT else area, down=6)
    _table(scene, card, keys, summary, comparison, movement)


def _meanings(scene: Scene, box: Box, keys: list[str]) -> None:
    for row, key in zip(box.rows(max(len(keys), 5), 0), keys, strict=False):
        name, words = row.cut_left(190)
        scene.add(Text(name, MEASURES[key].label, 16, face="bold"), Text(words, MEASURES[key].explained, 16))


def _circumstances(summary: Summary) -> str:
    began, length = widgets.when(summary.start.started), minutes(summary.duration_s)
    pulses = _("{n} pulses", n=summary.pulses) if summary.complete else _("incomplete")
    return joined(began, length, pulses, by=DOT)


def _plot(scene: Scene, box: Box, session: Session, summary: Summary) -> None:
    if session.shelf.wanted.plotted != summary.name:
        return
    if session.shelf.course is None:
        why = _("The recording is freed or cannot be read, so there is no plot.")
        scene.add(Text(box, why, colour=palette.WARNING))
        return
    key, box = box.cut_bottom(18, 4)
    labels, box = box.cut_left(68)
    up, down = labels.rows(3, 0)[::2]
    scene.add(Text(up, _("Lift, in"), 14, palette.MUTED), Text(down, _("Point, out"), 14, palette.MUTED))
    full_ma = max(float(summary.start.settings.get(f"{name}.max_ma", 0)) for name in MOVEMENTS)
    time_plot.plot(scene, box.inset(0, 3), session.shelf.course, full_ma)
    time_plot.legend(scene, key.cut_right(330)[0], cued=bool(session.shelf.course.reference.any()))


def _table(
    scene: Scene, box: Box, keys: list[str], shown: Summary, comparison: Comparison, movement: str
) -> None:
    if not keys:
        scene.add(Text(box, _("Too little was recorded for a score."), colour=palette.MUTED, align="center"))
        return
    columns = [shown, *earlier_than(shown, comparison.alike)]
    names, values = box.cut_left(box.width - 420)
    corner, *rows = names.rows(len(keys) + 1, 0)
    if comparison.changes:
        scene.add(Text(corner, _("Changed: {name}", name=comparison.changes[0].name), 14, palette.LIVE))
    for row, key in zip(rows, keys, strict=True):
        found = {
            each for (name, own), each in comparison.verdicts.items() if name == key and movement in ("", own)
        }
        verdict = ": " + found.pop() if found in ({BETTER}, {WORSE}) else ""
        lower = ", " + _("lower is better") if MEASURES[key].better == "lower" else ""
        scene.add(Text(row, MEASURES[key].label + (verdict or lower), 16))
    cells = values.columns(EARLIER_SHOWN + 1, 4)
    scene.add(Plate(cells[0], palette.ACCENT_SHADE, 6))
    for column, summary in zip(cells, columns, strict=False):
        head, *rows = column.rows(len(keys) + 1, 0)
        own = summary is columns[0]
        title = _("This run") if own else widgets.when(summary.start.started, year=False)
        scene.add(Text(head, title, 14, palette.MUTED, align="center"))
        own_scores = summary.scores["movements"].get(movement, {}) if movement else summary.scores["overall"]
        for row, key in zip(rows, keys, strict=True):
            words = MEASURES[key].show(own_scores.get(key))
            scene.add(Text(row, words, 19, face="bold" if own else "regular", align="center"))
    if len(columns) == 1:
        rest = values.cut_left(cells[0].width)[1]
        words = _("No earlier run under the same conditions")
        scene.add(Text(rest, words, theme.SMALL, palette.MUTED, align="center"))
