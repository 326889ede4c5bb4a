"""What every scene must satisfy, at both panel sizes."""

import itertools
import re

from footlift import palette
from footlift.screen.drawing import theme
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Disc, Plate, Text
from footlift.screen.hardware.display import quieten_kivy
from footlift.screen.inputs.touches import Touches

quieten_kivy()
from footlift.screen.hardware.text_fitting import set_text  # noqa: E402

PANELS = ((800, 480), (1280, 720))
PANEL_HEIGHT_MM = 86  # Of both of the Pi's 7-inch displays, to the millimetre below.
_WORD = re.compile(r"[^/]*[a-z][^/]*")  # A path or an ID may be broken anywhere.


def flaws(desk):
    """In what the desk is showing."""
    found, whole, touches = [], desk.whole, desk.screen.touches
    desk.screen.touches = Touches()  # A finger that is down would lose its target at the other size.
    for width_px, height_px in PANELS:
        scale = height_px / theme.HEIGHT
        desk.whole = Box(0, 0, width_px / scale, theme.HEIGHT)
        scene = desk.draw()
        texts = [shape for shape in scene.shapes if isinstance(shape, Text) and shape.words]
        checks = _boxes(scene, texts), _lettering(texts, scale), _contrast(scene), _stop(scene)
        found += [f"{width_px}x{height_px}: {flaw}" for flaw in itertools.chain(*checks)]
    desk.whole, desk.screen.touches = whole, touches
    desk.draw()
    return found


def _boxes(scene, texts):
    panels = [("a panel", shape.box) for shape in scene.shapes if isinstance(shape, Plate)]
    words, targets = [(text.words, text.box) for text in texts], [target.key for target in scene.targets]
    room = scene.whole.inset(-0.01)
    for name, box in panels + words + targets:
        if not (room.holds(box.x, box.y) and room.holds(box.right, box.bottom)):
            yield f"{name!r} leaves the screen"
    for named in (words, targets):
        for (one, first), (other, second) in itertools.combinations(named, 2):
            if first.overlaps(second):
                yield f"{one!r} overlaps {other!r}"
    for name, box in targets:
        if min(box.width, box.height) * PANEL_HEIGHT_MM / theme.HEIGHT < 9:
            yield f"{name!r} is under 9 mm"


def _lettering(texts, scale):
    for text in texts:
        setting = set_text(text, scale)
        if not setting.whole:
            yield f"{text.words!r} is cut short"
            continue
        for word in set(text.words.split()) - set(" ".join(setting.lines).split()):
            if _WORD.fullmatch(word):
                yield f"{word!r} is broken across lines"


def _contrast(scene):
    """WCAG's 4.5 to 1, which exempts controls that are out of use."""
    for place, text in enumerate(scene.shapes):
        if isinstance(text, Text) and text.colour != palette.FAINT:
            darker, lighter = sorted(map(_luminance, (text.colour, _behind(text, scene.shapes[:place]))))
            if (lighter + 0.05) / (darker + 0.05) < 4.5:
                yield f"{text.words!r} is too faint"


def _behind(text, shapes):
    for shape in reversed(shapes):
        if isinstance(shape, Plate) and shape.box.holds(*text.box.centre):
            return shape.fill
        if isinstance(shape, Disc) and Box.around(*shape.centre, 1, 1).holds(*text.box.centre):
            return shape.colour
    return palette.GROUND


def _luminance(colour):
    linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in colour]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def _stop(scene):
    stops = [
        (t.box.y, round(scene.whole.right - t.box.x)) for t in scene.targets if t.name == "STOP" and t.urgent
    ]
    if stops != [(0, 188)]:
        yield "STOP is not in its place"
    if not any(isinstance(shape, Text) and shape.words == "SIMULATION" for shape in scene.shapes):
        yield "the simulation is not marked"
