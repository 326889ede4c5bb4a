"""A programme in progress: the game, with its cue above and the current and the controls below."""

import math
from functools import partial

from footlift import palette
from footlift.movements import REST
from footlift.protocol import messages
from footlift.protocol.events import Phase, ProgrammeStatus, Status, TaskStatus
from footlift.protocol.messages import SteerProgramme
from footlift.screen.drawing import foot, theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Plate, Scene, Text
from footlift.screen.game.world import World
from footlift.screen.pages import preferences, running
from footlift.screen.pages.settings import control
from footlift.screen.session import Page, Session
from footlift.texts import DOT, _
from footlift.therapy.cues import PROMPTS
from footlift.therapy.repetition import TIRING

CUE_HEIGHT = 84
SKIPS_APART_S = 0.8


def play(scene: Scene, area: Box, session: Session, status: Status) -> None:
    if (task := status.task) is None or (programme := task.programme) is None:
        return
    status = session.history.steadied(status)
    strip, above = area.cut_bottom(theme.TOUCH + 4, 4)
    backdrop = Box(0, area.y - 6, scene.whole.width, above.height + 6)
    cue, sky = backdrop.inset(0, 2).cut_top(CUE_HEIGHT, 6)
    sky = sky.inset(0, 6)
    World(sky, session.flight, programme, session.settings).draw(
        scene, backdrop, status.state == "stimulating"
    )
    scene.add(Plate(scene.whole.cut_bottom(scene.whole.bottom - backdrop.bottom, 0)[0], palette.BAR, 0))
    score, cue = cue.inset(16, 0).cut_right(150)
    _cue(scene, cue, session, status, task, programme)
    _score(scene, score, session, programme)
    foot.draw(scene, Box(theme.GAP, sky.bottom - 128, 108, 128), status)
    if programme.paused:
        _while_paused(scene, Box.around(*sky.centre, 500, 196), session, status)
    output, buttons = strip.cut_left(340, 14)
    running.output(scene, output, session, status)
    mute, finish, skip, pause = buttons.columns(4, 6)
    preferences.mute_button(scene, mute, session)
    widgets.button(scene, finish, _("Finish"), session.asking(messages.EndTask()))
    widgets.button(scene, skip, _("Skip"), partial(_skip, session))
    if programme.paused:
        scene.view += "paused"  # So that a double tap does not undo the pause.
        widgets.button(scene, pause, _("Resume"), session.asking(SteerProgramme("resume")), widgets.PRIMARY)
    else:
        widgets.button(scene, pause, _("Pause"), session.asking(SteerProgramme("pause")))


def _skip(session: Session) -> None:
    """A double tap must not take the rest with the work."""
    if session.now_s - session.scratch.skipped_s > SKIPS_APART_S:
        session.scratch.skipped_s = session.now_s
        session.ask(SteerProgramme("skip"))


def _cue(
    scene: Scene, box: Box, session: Session, status: Status, task: TaskStatus, programme: ProgrammeStatus
) -> None:
    words, caption = box.cut_top(58, 0)
    seconds, words = words.cut_left(104 if task.remaining_s > 99 else 68, 12)
    colour = palette.MUTED if task.movement == REST else palette.GOOD
    if status.lost_electrodes:
        corner, words = words.cut_right(104, 4)
        running.lost_electrodes(scene, corner, status, "right")
    left = "" if programme.paused else str(math.ceil(task.remaining_s))
    prompt = PROMPTS[REST] if status.must_relax and not programme.paused else task.prompt
    scene.add(Text(seconds, left, 48, colour, "bold", "center"), Text(words, prompt, 48, face="bold"))
    tiring = programme.tiring and programme.phase is not Phase.WORK
    if warning := running.warning(status) or (TIRING if tiring else None):
        scene.add(Text(caption, warning, theme.BODY, palette.WARNING))
    elif task.next_movement:
        scene.add(Text(caption, running.coming(task), 20))
    else:
        place = _("Set {n} of {count}", n=programme.sets[0], count=programme.sets[1]) + DOT
        place += _("Repetition {n} of {count}", n=programme.repetitions[0], count=programme.repetitions[1])
        scene.add(Text(caption, place + DOT + running.time_in_words(task), 20, palette.MUTED))


def _score(scene: Scene, box: Box, session: Session, programme: ProgrammeStatus) -> None:
    points, record = box.cut_top(58, 0)
    best = session.shelf.best_points(programme.prescription, session.settings.side, programme.run)
    beaten = 0 < best < programme.points
    words = _("New best") if beaten else _("Best {best}", best=best) if best else _("Points")
    scene.add(
        Text(points, str(programme.points), 48, face="bold", align="right"),
        Text(record, words, 20, palette.GOOD if beaten else palette.MUTED, "bold", "right"),
    )


def _while_paused(scene: Scene, box: Box, session: Session, status: Status) -> None:
    scene.cover(box)
    scene.add(Plate(box, palette.GROUND, edge=palette.RULE))
    intensity, volume, last = box.inset(10).rows(3, 6)
    control(scene, intensity, session, status, "intensity")
    preferences.volume(scene, volume, session)
    adjust, remark = last.cut_right(120)
    widgets.button(scene, adjust, _("Adjust"), session.going(Page.SETTINGS))
    words = session.sound_problem or _("No current flows in a pause.")
    scene.add(Text(remark.inset(8, 0), words, 16, palette.MUTED))
