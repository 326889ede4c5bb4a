"""Typing by touch, into the session's scratch."""

from collections.abc import Sequence
from functools import partial

from footlift.screen.drawing import widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Scene
from footlift.screen.session import Session
from footlift.texts import _


def draw(scene: Scene, box: Box, session: Session, rows: Sequence[str], most: int) -> None:
    """Draw the keys. Delete fills the last row, after a space bar if that row is empty."""
    typed = session.scratch.typed

    def key(cell: Box, label: str, then: str) -> None:
        widgets.button(scene, cell, label, partial(_type, session, then[:most]))

    for line, letters in zip(box.rows(len(rows), 4), rows, strict=True):
        cells = line.columns(len(rows[0]), 4)
        for cell, letter in zip(cells, letters, strict=False):
            begins = not typed.strip() or typed.endswith(". ")
            key(cell, letter, typed + (letter.upper() if begins and letter != "ß" else letter))
    delete, space = line.cut_right(line.right - cells[len(letters) or -3].x, 4)
    key(delete, _("Delete"), typed[:-1])
    if not letters:
        key(space, _("Space"), typed + " ")


def _type(session: Session, typed: str) -> None:
    session.scratch.typed, session.scratch.complaint = typed, ""
