"""The room on the card, and making more: freeing recordings, removing models, archiving and erasing."""

from concurrent.futures import Executor
from functools import partial

from footlift import palette
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.screen.drawing import theme, widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Scene, Target, Text
from footlift.screen.drawing.widgets import PRIMARY, Offer
from footlift.screen.inputs.storage_reader import StorageReader
from footlift.screen.session import Page, Session
from footlift.store.inventory import FEW_VISITS_LEFT, Holding, Inventory, size_in_words
from footlift.store.patients.patient_files import PatientFiles
from footlift.texts import DOT, _, joined

HOLD_TO_ERASE_S = 3.0
ROWS = 4
BUTTON = 150
_STANDINGS = {"current": "", "archived": _("Archived"), "erasing": _("Partly erased")}


class Storage:
    def __init__(self, folder: DataFolder, reader: Executor) -> None:
        self._reader = StorageReader(folder, reader)

    def show(self, scene: Scene, area: Box, session: Session, status: Status) -> None:
        """`scratch.picked` is the step, and after a colon what it is about."""
        if status.armed:
            session.scratch.picked = ""
        step, subject = session.scratch.picked.partition(":")[::2]
        asked = (status.model.id if status.model else None, subject if step == "erase" else "")
        stock = self._reader.stock(asked, session.now_s)
        if (found := stock.inventory) is None:
            widgets.statement(scene, area, _("Storage"), stock.problem or _("Reading the card…"))
            return
        # So that no touch lands on a list that has changed under the finger.
        listed = (
            [each.id for each in found.unused],
            [(each.patient_id, each.standing) for each in found.patients],
        )
        scene.view += repr((session.scratch.picked, found.freeable_digest, listed, stock.belongings))
        match step:
            case "free":
                _freeing(scene, area, session, found)
            case "models":
                _models(scene, area, session, found)
            case "remove":
                _removing(scene, area, session, found, subject.split())
            case "patients":
                _patients(scene, area, session, found)
            case "erase":
                _erasing(scene, area, session, subject, stock.belongings)
            case _:
                _overview(scene, area, session, found, status.armed)


def _overview(scene: Scene, area: Box, session: Session, found: Inventory, armed: bool) -> None:
    barred = _("This is possible only while disarmed.")
    advice = barred if armed else _("The unit deletes nothing on its own.")
    area = widgets.heading(scene, area, _("Storage"), advice, Offer(_("Back"), session.going(Page.UNIT)))
    top, *rows = area.rows(ROWS, 6)
    room, few = found.room, found.room.visits < FEW_VISITS_LEFT
    free, each = size_in_words(room.free_bytes), size_in_words(room.visit_bytes)
    left = _("{free} free  ·  {each} for each visit", free=free, each=each)
    bar = widgets.verdict_row(
        scene, top, "bad" if few else "good", _("Visits left: about {visits}", visits=room.visits), left, 240
    )
    used = 1 - room.free_bytes / max(room.total_bytes, 1)
    widgets.meter(scene, Box.around(*bar.centre, 220, 12), used, palette.WARNING if few else palette.ACCENT)
    kept = _("On no workstation: {n}", n=found.unconfirmed) + DOT
    kept += _("Still needed here: {n}", n=found.needed)
    freeable = _("Recordings that can be freed: {count}", count=len(found.freeable))
    unused = _("Models not in use: {count}", count=len(found.unused)), size_in_words(found.unused_bytes)
    patients = _("Patients: {count}", count=len(found.patients)), _("Archive or erase a patient.")
    acts = (
        (freeable, kept, _("Free up"), "free", bool(found.freeable)),
        (*unused, _("Choose"), "models", bool(found.unused)),
        (*patients, _("Choose"), "patients", bool(found.patients)),
    )
    for row, (title, detail, label, step, possible) in zip(rows, acts, strict=True):
        box, words = _inside(scene, row).cut_right(BUTTON)
        widgets.two_lines(scene, words, title, detail)
        widgets.button(
            scene, box, label, session.picking(step) if possible and not armed else None, name=step
        )


def _freeing(scene: Scene, area: Box, session: Session, found: Inventory) -> None:
    free = _asking(session, messages.FreeRecordings(found.freeable_digest), "")
    body = _("Recordings that can be freed: {count}", count=len(found.freeable)) + "\n"
    body += _("The workstation's copies may then be the only ones. Scores and progress stay.")
    answers = Offer(_("Cancel"), session.picking("")), Offer(_("Free up"), free, PRIMARY)
    size = size_in_words(found.freeable_bytes)
    widgets.statement(scene, area, _("Free up {size}?", size=size), body, *answers)


def _models(scene: Scene, area: Box, session: Session, found: Inventory) -> None:
    shown, turns = widgets.sheet_of(session, found.unused, ROWS)
    every = session.picking("remove:" + " ".join(model.id for model in found.unused)) if shown else None
    offers = Offer(_("Remove all"), every, width=BUTTON), Offer(_("Back"), partial(session.go, session.page))
    area = widgets.heading(
        scene, area, _("Models not in use"), size_in_words(found.unused_bytes), *turns, *offers
    )
    for row, model in zip(area.rows(ROWS, 6), shown, strict=False):
        box, words = _inside(scene, row).cut_right(BUTTON)
        facts = widgets.MODEL_KINDS[model.info.kind], widgets.when(model.info.created)
        detail = joined(*facts, size_in_words(found.model_bytes[model.id]), by=DOT)
        widgets.two_lines(scene, words, model.info.patient or _("Names no patient"), detail)
        step = f"remove:{model.id}"
        widgets.button(scene, box, _("Remove"), session.picking(step), name=step)


def _removing(scene: Scene, area: Box, session: Session, found: Inventory, model_ids: list[str]) -> None:
    remove = _asking(session, messages.RemoveModels(tuple(model_ids)), "models")
    size = size_in_words(sum(found.model_bytes.get(each, 0) for each in model_ids))
    body = _("Models to remove: {count}\nA removed model cannot be chosen again.", count=len(model_ids))
    answers = Offer(_("Cancel"), session.picking("models")), Offer(_("Remove"), remove, PRIMARY)
    widgets.statement(scene, area, _("Free up {size}?", size=size), body, *answers)


def _patients(scene: Scene, area: Box, session: Session, found: Inventory) -> None:
    shown, turns = widgets.sheet_of(session, found.patients, ROWS)
    back = Offer(_("Back"), partial(session.go, session.page))
    area = widgets.heading(
        scene, area, _("Patients"), _("Archiving hides a patient, and loses nothing."), *turns, back
    )
    for row, each in zip(area.rows(ROWS, 6), shown, strict=False):
        _patient(scene, _inside(scene, row), session, each)


def _patient(scene: Scene, box: Box, session: Session, holding: Holding) -> None:
    name, current = holding.patient_id, holding.standing == "current"
    erase, box = box.cut_right(112)
    archive, words = box.cut_right(BUTTON)
    held = _("Recordings: {n}", n=holding.recordings), size_in_words(holding.size_bytes)
    widgets.two_lines(scene, words, name, joined(_STANDINGS[holding.standing], *held, by=DOT))
    if holding.standing != "erasing":
        change = session.asking(messages.ArchivePatient(name, archived=current))
        label = _("Archive") if current else _("Bring back")
        widgets.button(scene, archive, label, change, name=f"archive:{name}")
    widgets.button(scene, erase, _("Erase"), session.picking(f"erase:{name}"), name=f"erase:{name}")


def _erasing(scene: Scene, area: Box, session: Session, patient_id: str, theirs: PatientFiles | None) -> None:
    def held(held_s: float) -> None:
        if theirs and held_s >= HOLD_TO_ERASE_S:
            session.scratch.picked = "patients"
            session.ask(messages.ErasePatient(patient_id, theirs.unconfirmed))

    row, inside = widgets.card(scene, area, 20, 10).cut_bottom(60)
    cancel, hold = row.columns(2, 16)
    widgets.button(scene, cancel, _("Cancel"), session.picking("patients"))
    title, inside = inside.cut_top(34, 2)
    scene.add(Text(title, _("Erase patient {id} for good?", id=patient_id), theme.LARGE, face="bold"))
    if theirs is None:
        return
    counts, inside = inside.cut_top(30, 2)
    numbers = _("Recordings: {n}", n=theirs.recordings) + DOT
    numbers += _("On no workstation: {n}", n=theirs.unconfirmed)
    colour = palette.WARNING if theirs.unconfirmed else palette.INK
    warning = _(
        "Their settings, notes, recordings, scores and models go, with any copies on this unit.\n"
        "Their ID, settings and currents stay in the audit trail. Backups and workstations keep their copies."
    )
    scene.add(Text(counts, numbers, colour=colour, face="bold"), Text(inside, warning, 19, anchor="top"))
    target = Target("Hold to erase", hold, held=held)
    widgets.surface(scene, target, widgets.WARNING)
    bar, words = hold.inset(14, 6).cut_bottom(8, 2)
    widgets.meter(scene, bar, (scene.held_s(*target.key) or 0) / HOLD_TO_ERASE_S, palette.WARNING)
    scene.add(Text(words, _("Hold to erase"), face="bold", align="center"))


def _inside(scene: Scene, row: Box) -> Box:
    return widgets.card(scene, row, 6, (row.height - theme.TOUCH) / 2).cut_left(8, 0)[1]


def _asking(session: Session, command: messages.Tidy, then: str) -> Action:
    def ask() -> None:
        session.scratch.picked = then
        session.ask(command)

    return ask
