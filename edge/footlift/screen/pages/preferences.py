"""The controls for the volume and the language."""

from msgspec.structs import replace

from footlift.protocol import messages
from footlift.screen.drawing import widgets
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Action, Scene, Text
from footlift.screen.session import Session
from footlift.texts import _

VOLUME_STEP = 0.1
_LANGUAGES = {"en": "English", "de": "Deutsch"}


def row(scene: Scene, box: Box, session: Session) -> None:
    languages, sound = box.cut_left(270, 16)
    for cell, (code, name) in zip(languages.columns(len(_LANGUAGES)), _LANGUAGES.items(), strict=True):
        widgets.option(
            scene, cell, name, "", session.preferences.language == code, _choosing(session, language=code)
        )
    mute, level = sound.cut_right(112)
    volume(scene, level, session)
    mute_button(scene, mute, session)


def volume(scene: Scene, box: Box, session: Session) -> None:
    now = session.preferences.volume
    steps = [round(min(max(now + way * VOLUME_STEP, VOLUME_STEP), 1), 2) for way in (-1, 1)]
    less, more = (None if step == now else _choosing(session, volume=step, muted=False) for step in steps)
    name = widgets.stepper(scene, box, "volume", f"{now:.0%}", less, more)
    scene.add(Text(name, _("Volume"), face="bold"))


def mute_button(scene: Scene, box: Box, session: Session) -> None:
    muted = session.preferences.muted
    label, look = (_("No sound"), widgets.WARNING) if session.sound_problem else (_("Mute"), widgets.PLAIN)
    if muted:
        label, look = _("Muted"), widgets.CHOSEN
    widgets.button(scene, box, label, _choosing(session, muted=not muted), look, "Mute")


def _choosing(session: Session, **changes: object) -> Action:
    return session.asking(messages.SetPreferences(replace(session.preferences, **changes)))
