"""A control for each declared setting, in groups that are one tap apart."""

from functools import partial

from footlift import palette
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Scene, Target, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.session import Page, Session
from footlift.settings.declarations import Choice, Declaration, Value
from footlift.settings.patient import DECLARATIONS, HOLD, PRESET, PRESETS, RAISED_AT_THE_UNIT, label
from footlift.settings.programme import PROGRAMME
from footlift.store.patients.strength import not_measured
from footlift.texts import DOT, _, capital, figure, joined, minutes, terms
from footlift.therapy.tasks import SHAPES_TESTS

# The side is set with the patient, and a current only by finding it with them.
_ELSEWHERE = ("side", "max_ma", "min_ma")
_GROUP_OF = {
    _("Bursts"): (),  # And any setting that is not named here.
    _("Thresholds"): ("threshold", "sensitivity"),
    _("Cursor"): ("controller_speed", "smoothing", "window_ms", "direction"),
    _("Tests"): SHAPES_TESTS,
    _("Channels"): ("channel",),
    _("Limits"): RAISED_AT_THE_UNIT,
    _("Presets"): (),
}


def _name(key: str) -> str:
    return key.rpartition(".")[2]


def _grouped() -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {group: [] for group in _GROUP_OF}
    for key in DECLARATIONS:
        name = _name(key)
        if name not in _ELSEWHERE and not key.startswith(PROGRAMME):
            groups[next((group for group, names in _GROUP_OF.items() if name in names), "Bursts")].append(key)
    return groups


GROUPS = _grouped()


def adjust(scene: Scene, area: Box, session: Session, status: Status) -> None:
    tabs, area = area.cut_bottom(theme.TOUCH)
    for sheet, (cell, name) in enumerate(zip(tabs.columns(len(GROUPS), 4), GROUPS, strict=True)):
        look = widgets.CHOSEN if sheet == session.scratch.sheet else widgets.QUIET
        widgets.button(scene, cell, name, session.turning_to(sheet), look)
    group, keys = list(GROUPS.items())[session.scratch.sheet]
    running = (status.task.prompt, figure(f"{status.current_ma:.1f} mA")) if status.task else ()
    title = joined(_("Adjust"), *running, by=DOT)
    done = Offer(_("Done"), session.going(Page.EXERCISE), PRIMARY)
    area = widgets.heading(
        scene, area, title, _advice(session, status, keys), done, warning=_felt_less(status)
    )
    if group == "Presets":
        presets(scene, area, session, status)
    if group == "Limits":
        _today(scene, area.cut_top(area.rows(4)[0].height)[1], session, status)
    for cell, key in _placed(area, keys):
        control(scene, cell, session, status, key)


def _felt_less(status: Status) -> str | None:
    outgrown = ((key, why) for key, why in status.unmeasured.items() if why.startswith("felt"))
    return next((label(key) + ": " + not_measured(why) for key, why in outgrown), None)


def _placed(area: Box, keys: list[str]) -> list[tuple[Box, str]]:
    """A setting that each movement has takes a column of its own."""
    common = [key for key in keys if "." not in key]
    own = [key for name in dict.fromkeys(map(_name, keys)) for key in keys if key.endswith(f".{name}")]
    cells = area.grid(2, 4) if own else [cell for row in area.rows(4) for cell in row.columns(2)]
    return [*zip(cells, common, strict=False), *zip(cells[4 * bool(common) :], own, strict=False)]


def _advice(session: Session, status: Status, keys: list[str]) -> str:
    if not keys:
        return PRESET.help
    if session.scratch.picked in keys:
        return DECLARATIONS[session.scratch.picked].help
    if status.task and status.task.duration_s and keys == GROUPS["Tests"]:
        return _("The running test keeps the values that it began with.")
    armed = _("While armed, a change counts from the next burst.") if status.armed else ""
    return joined(_("Tap a name to have it explained."), armed)


def control(scene: Scene, box: Box, session: Session, status: Status, key: str) -> None:
    declared, value = DECLARATIONS[key], status.settings[key]
    shown = declared.show(value) + (" ms" if key.endswith("_ms") and str(value).isdigit() else "")
    if key == "smoothing" and not value and status.model:
        value = round(status.model.smoothing)  # What 0 stands for, so that one step is a small one.
    less, more = (changing(session, status, key, _neighbour(declared, value, way)) for way in (-1, 1))
    name = widgets.stepper(scene, box, key, shown, less, more, "◀▶" if isinstance(declared, Choice) else "−+")
    scene.targets.append(Target(key, name, session.picking(key)))
    movement = key.rpartition(".")[0].removeprefix(PROGRAMME)
    widgets.two_lines(scene, name, declared.label, capital(movement))


def _neighbour(declared: Declaration, value: Value, way: int) -> Value:
    """One step down or up, and never out of range."""
    if isinstance(declared, Choice):
        return declared.options[(declared.options.index(str(value)) + way) % len(declared.options)]
    stepped = round(min(max(float(value) + way * declared.step, declared.low), declared.high), 6)
    return int(stepped) if declared.whole else stepped


def changing(session: Session, status: Status, key: str, value: Value) -> Action | None:
    def change() -> None:
        session.scratch.picked = key
        session.ask(messages.ChangeSettings({key: value}, status.revision))

    return None if value == status.settings[key] else change


def _today(scene: Scene, area: Box, session: Session, status: Status) -> None:
    listed, side = (widgets.card(scene, half) for half in area.columns(2))
    title, listed = listed.cut_top(30, 4)
    scene.add(Text(title, _("Stimulated today"), face="bold"))
    used = {capital(name): minutes(status.stimulated_s.get(name, 0)) for name in MOVEMENTS}
    widgets.facts(scene, listed, used)
    words = _("The count starts again after midnight.")
    if status.day_in_doubt:
        words = _("The unit has been off since, and may have lost the date.")
        words += " " + _("Was this given on an earlier day?")
        button, side = side.cut_bottom(theme.TOUCH)
        widgets.button(scene, button, _("Yes, start a new day"), session.asking(messages.EndDay()))
    scene.add(Text(side, words, colour=palette.MUTED, anchor="top"))


def presets(scene: Scene, area: Box, session: Session, status: Status, then: Page | None = None) -> None:
    for row, (name, values) in zip(area.rows(4), PRESETS.items(), strict=False):
        timing = () if name == HOLD else ("burst_s", "wait_s", "controller_speed")
        keys = ("dorsiflexion.threshold", "frequency_hz", *timing)
        shown = (DECLARATIONS[key].label + " " + DECLARATIONS[key].show(values[key]) for key in keys)
        detail = joined(*shown, _("On while the effort lasts") if name == HOLD else "", by=DOT)
        in_use = all(status.settings[key] == value for key, value in values.items())
        use = session.asking(messages.ChangeSettings({"preset": name}, status.revision), then)
        refuse = partial(session.say, _("A preset is chosen only while disarmed. Stop first."))
        title = terms(name.split("-")).capitalize()
        widgets.option(scene, row, title, detail, in_use, refuse if status.armed else use)
