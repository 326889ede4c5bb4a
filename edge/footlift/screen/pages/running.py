"""A task in progress, drawn for the patient to read from a metre away."""

import math

from footlift import palette
from footlift.movements import REST
from footlift.protocol import messages
from footlift.protocol.events import Status, TaskStatus
from footlift.screen.drawing import cursor_field, foot, theme, time_plot, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Align, Plate, Ring, Scene, Text
from footlift.screen.drawing.widgets import Offer
from footlift.screen.navigation import arming
from footlift.screen.pages.settings import control
from footlift.screen.session import Page, Session
from footlift.texts import DOT, _, capital, figure, minutes
from footlift.therapy.cues import PROMPTS
from footlift.therapy.tasks import RANGE, TASKS

CUES_ONLY = ("calibrate", "fit-check")  # A cursor would lead the patient to suit an old model.
_RELAX = _("That was a long effort. Rest for 2 s to go on.")
_ARROWS = {"up": "▲", "down": "▼", "left": "◀", "right": "▶"}


def cues(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if (task := status.task) is None:
        return
    end = Offer(_("Cancel"), session.asking(messages.EndTask()))
    trouble = status.foot_warning if task.name == RANGE else _trouble(status)
    area = widgets.heading(scene, area, TASKS[task.name].title, trouble or time_in_words(task), end)
    moving = task.movement != REST
    scene.add(Plate(area, palette.ACCENT_SHADE if moving else palette.CARD))
    bar, inside = area.inset(24, 20).cut_bottom(10)
    widgets.meter(scene, bar, task.elapsed_s / (task.duration_s or math.inf), palette.ACCENT)
    dial, words = inside.cut_right(220, 16)
    if task.name == RANGE:
        picture, words = words.cut_left(170, 8)
        foot.draw(scene, Box.around(*picture.centre, 170, 206), status)
    seconds = str(math.ceil(task.remaining_s))
    scene.add(
        Ring(dial.centre, 96, palette.RULE, 12),
        Ring(dial.centre, 96, palette.ACCENT, 12, task.remaining_s / max(session.history.cue_s, 0.01)),
        Text(Box.around(*dial.centre, 140, 130), seconds, 96, palette.INK, "bold", "center"),
    )
    arrow, words = words.cut_top(76, 0)
    prompt, below = words.cut_top(90, 0)
    if task.effort is not None and moving:
        _effort_bar(scene, below.inset(8, 10), task.effort, task.target)
    else:
        scene.add(Text(below, coming(task), theme.TITLE, palette.MUTED, align="center", anchor="top"))
    sign = _ARROWS[session.settings.of(task.movement).direction] if moving else "●"
    scene.add(
        Text(arrow, sign, 64, palette.ACCENT if moving else palette.MUTED, "symbols", "center"),
        Text(prompt, task.prompt, 60 if len(task.prompt) < 18 else theme.CUE, face="bold", align="center"),
    )


def _effort_bar(scene: Scene, box: Box, effort: float, band: tuple[float, float] | None) -> None:
    """It runs past the usual full effort, so that trying harder shows."""
    bar, caption = box.cut_top(48, 6)
    per_effort = bar.width / 1.25
    inside = band is not None and band[0] <= effort <= band[1]
    if band:
        lowest, highest = band
        frame = Box(bar.x + lowest * per_effort, bar.y, (highest - lowest) * per_effort, bar.height)
        scene.add(Plate(frame, palette.GOOD_SHADE, 4, palette.INK))
    widgets.meter(scene, bar.inset(0, 10), effort / 1.25, palette.GOOD if inside else palette.ACCENT)
    advice = _("As hard as you can")
    if band:
        outside = _("A little more") if effort < band[0] else _("A little less")
        advice = _("Hold it there") if inside else outside
    scene.add(Text(caption, advice, theme.LARGE, palette.MUTED, align="center", anchor="top"))


def exercise(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if (task := status.task) is None:
        return
    status = session.history.steadied(status)
    square, side = area.cut_left(area.height)
    cursor_field.draw(scene, square, session.settings, status)
    lost_electrodes(scene, Box(square.x + 10, square.y + 6, 104, 40), status)
    foot.draw(scene, Box(square.right - 84, square.y + 4, 80, 96), status)
    buttons, side = side.cut_bottom(theme.TOUCH, 6)
    may_arm = not status.armed and task.duration_s is None
    *arm, adjust, end = buttons.columns(2 + may_arm, 6)
    for box in arm:
        widgets.button(scene, box, _("Arm"), arming(session, status))
    widgets.button(scene, adjust, _("Adjust"), session.going(Page.SETTINGS))
    widgets.button(scene, end, _("Finish"), session.asking(messages.EndTask()))
    intensity, side = side.cut_bottom(theme.TOUCH, 6)
    control(scene, intensity, session, status, "intensity")
    prompt, side = side.cut_top(86, 2)
    _prompt(scene, prompt.inset(4, 0), status, task)
    current, history = widgets.card(scene, side, 12, 6).cut_top(68, 12)
    full_ma = output(scene, current, session, status)
    key, history = history.cut_bottom(18, 4)
    time_plot.plot(scene, history, session.history.course, full_ma, time_plot.HISTORY_POINTS)
    time_plot.legend(scene, key, cued=bool(task.duration_s))


def _prompt(scene: Scene, box: Box, status: Status, task: TaskStatus) -> None:
    words, caption = box.cut_top(54, 0)
    if task.duration_s:
        seconds, words = words.cut_right(52, 4)
        scene.add(Text(seconds, str(math.ceil(task.remaining_s)), theme.CUE, palette.ACCENT, "bold", "right"))
    if status.must_relax:
        scene.add(Text(words, PROMPTS[REST], theme.CUE, palette.WARNING, "bold"))
    else:
        scene.add(Text(words, task.prompt, theme.CUE, face="bold"))
    if trouble := warning(status):
        scene.add(Text(caption, trouble, theme.SMALL, palette.WARNING))
    else:
        scene.add(Text(caption, TASKS[task.name].title + DOT + time_in_words(task), 16, palette.MUTED))


def output(scene: Scene, box: Box, session: Session, status: Status) -> float:
    """The burst state, and the current against its maximum. Returns the largest of the maxima."""
    maxima_ma = {name: session.settings.of(name).max_ma for name in status.stimulated}
    full_ma = max(maxima_ma.values(), default=0.0)
    max_ma = maxima_ma.get(status.burst_movement or "", full_ma)
    bar, row = box.cut_bottom(12, 6)
    state, row = row.cut_left(140)
    flowing = status.state == "stimulating"
    widgets.pill(scene, state.inset(0, 7), _state(status), widgets.LIVE if flowing else widgets.PLAIN)
    limit, value = row.cut_right(74, 6)
    shown = [status.burst_movement] if status.burst_movement else maxima_ma
    if any(f"{name}.max_ma" in status.unmeasured for name in shown):
        mark, bar = bar._replace(y=bar.y - 3, height=bar.height + 6).cut_right(104)[0], bar.cut_right(104)[1]
        scene.add(Text(mark, _("not measured"), theme.SMALL, palette.WARNING, align="right"))
    colour = palette.LIVE if flowing else palette.INK
    bound = _("mA, by\nthe dial") if status.by_dial else _("mA\nof {ma:g}", ma=max_ma)
    scene.add(
        Text(value, figure(f"{status.current_ma:.1f}"), 40, colour, "bold", "right"),
        Text(limit, bound, 16, palette.MUTED),
    )
    widgets.meter(scene, bar, status.current_ma / (max_ma or math.inf), palette.LIVE)
    return full_ma


def _state(status: Status) -> str:
    return (
        capital(status.state) if status.armed and status.task and status.task.stimulate else _("Output off")
    )


def lost_electrodes(scene: Scene, box: Box, status: Status, align: Align = "left") -> None:
    """In a corner, since the exercise goes on without them."""
    if lost := status.lost_electrodes:
        words = _("No contact:") + "\n" + (", ".join(map(str, lost[:4])) + "…" * (len(lost) > 4))
        scene.add(Text(box, words, theme.SMALL, palette.WARNING, align=align))


def warning(status: Status) -> str | None:
    no_pulses = status.task and status.task.programme and status.task.programme.no_pulses
    notice = no_pulses or status.dose_warning or status.foot_warning or status.hold_warning
    return _trouble(status) or (_RELAX if status.must_relax else notice)


def _trouble(status: Status) -> str | None:
    if status.probe != "live":
        usual = _("The signal is late.") if status.probe == "late" else _("No signal is arriving.")
        return status.source_problem or usual
    # A calibration is judged by no model, and may be there because the old one refuses this signal.
    return None if status.task and status.task.name == "calibrate" else status.signal_problem


def time_in_words(task: TaskStatus) -> str:
    if task.duration_s is None:
        return minutes(task.elapsed_s)
    return _("{time} left", time=minutes(task.duration_s - task.elapsed_s))


def coming(task: TaskStatus) -> str:
    return _("Next: {cue}", cue=PROMPTS[task.next_movement].lower()) if task.next_movement else ""
