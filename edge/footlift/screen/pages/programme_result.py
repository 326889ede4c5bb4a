"""What was done in a programme."""

from footlift import palette
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene, Text
from footlift.screen.session import Session
from footlift.store.recordings.summaries import Scores, Summary
from footlift.store.recordings.tracks import Given
from footlift.texts import _, capital, figure, minutes
from footlift.therapy.measures import MEASURES

_LISTED = ("reached", "start_s", "in_target", "relaxed")


def draw(scene: Scene, area: Box, session: Session, summary: Summary, scores: Scores) -> None:
    """`scores` are those of all movements, or of one."""
    left, right = (widgets.card(scene, half, down=8) for half in area.columns(2))
    done, left = left.cut_top(50, 2)
    count = _("{n} of {count}", n=scores["done"], count=scores["prescribed"])
    _headline(scene, done, count, _("repetitions done"))
    listed = [*(key for key in ("foot_with", "foot_without") if key in scores), *_LISTED]
    for row, key in zip(left.rows(len(listed), 0), listed, strict=True):
        value, name = row.cut_right(90)
        measure = MEASURES[key]
        scene.add(
            Text(name, measure.label, colour=palette.MUTED),
            Text(value, measure.show(scores.get(key)), 20, face="bold", align="right"),
        )
    won, right = right.cut_top(50, 2)
    points = summary.scores["overall"]["points"]
    side, run = str(summary.start.settings["side"]), summary.start.options["seed"]
    best = session.shelf.best_points(summary.scores["prescription"], side, run, summary)
    record = _("points, best {best}", best=best) if best else _("points")
    _headline(scene, won, str(points), _("points, a new best") if 0 < best < points else record)
    _given(scene, right, summary)


def _headline(scene: Scene, box: Box, number: str, words: str) -> None:
    left, right = box.cut_left(min(24 * len(number), 190), 10)
    scene.add(Text(left, number, 40, palette.ACCENT, "bold"), Text(right, words, 19))


def _given(scene: Scene, box: Box, summary: Summary) -> None:
    limit_s, given = 60 * float(summary.start.settings["daily_limit_min"]), summary.scores["given"]
    if not given:
        scene.add(Text(box, _("No current was given."), colour=palette.MUTED, align="center"))
    for row, (movement, stored) in zip(box.rows(max(len(given), 2), 2), given.items(), strict=False):
        dose = Given(**stored)
        row = Box.around(*row.centre, row.width, min(row.height, 52))
        if len(given) < 3:
            bar, row = row.cut_bottom(6, 2)
            widgets.meter(scene, bar, dose.today_s / limit_s, palette.LIVE)
        upper, lower = row.rows(2, 0)
        name, amount = upper.columns(2, 0)
        today = _("Today {time} of {most}", time=minutes(dose.today_s), most=minutes(limit_s))
        now = figure(f"{minutes(dose.stimulated_s)}  ·  {dose.charge_mc:.1f} mC")
        scene.add(
            Text(name, capital(movement), 16, face="bold"),
            Text(amount, now, 16, align="right"),
            Text(lower, today, theme.SMALL, palette.MUTED, align="right"),
        )
