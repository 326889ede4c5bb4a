"""Writing a fitted model as one ONNX file, and checking that file with the unit's own loader."""

from typing import Protocol

import msgspec
import numpy as np
import onnx
from numpy.typing import NDArray

from footlift.decoding.model import MAX_MODEL_BYTES, TOLERANCE, Model
from footlift.decoding.model_info import METADATA_KEY, Example, ModelInfo
from footlift.emg.filters import Matrix
from footlift.errors import FootliftError
from footlift.texts import _

OPSET = 17
IR_VERSION = 8
_EXAMPLES = 16
_PAIRS = 100
_HALVINGS = 14


class Fitted(Protocol):
    def answer(self, rms_uv: Matrix) -> Matrix:
        """What the exported graph must return: a row per window."""

    def decide(self, rms_uv: Matrix) -> NDArray[np.intp]:
        """The class of each window."""

    def to_onnx(self) -> onnx.ModelProto: ...


def probes(fitted: Fitted, given: Matrix) -> Matrix:
    """Real windows, and blends ever nearer a boundary: far from one, a wrong export is just as certain."""
    near, far = given[np.random.default_rng(0).integers(len(given), size=(2, _PAIRS))]
    near_class, found = fitted.decide(near), [near]
    for _halving in range(_HALVINGS):
        found.append((near + far) / 2)
        same = (fitted.decide(found[-1]) == near_class)[:, None]
        near, far = np.where(same, found[-1], near), np.where(same, far, found[-1])
    return np.vstack(found).astype(np.float32).astype(float)


def examples(fitted: Fitted, given: Matrix) -> tuple[Example, ...]:
    """Some of the probes, from clear cases to doubtful ones."""
    chosen = given[np.linspace(0, len(given) - 1, _EXAMPLES, dtype=int)]
    pairs = zip(chosen.tolist(), fitted.answer(chosen).tolist(), strict=True)
    return tuple(Example(tuple(row), tuple(answer)) for row, answer in pairs)


def encode(fitted: Fitted, info: ModelInfo) -> bytes:
    model = fitted.to_onnx()
    onnx.helper.set_model_props(model, {METADATA_KEY: msgspec.json.encode(info).decode()})
    content: bytes = model.SerializeToString()
    if len(content) > MAX_MODEL_BYTES:
        mb, most = len(content) / 1e6, MAX_MODEL_BYTES / 1e6
        cause = _("The model would be {mb:.0f} MB, and a unit takes {most:.0f}.", mb=mb, most=most)
        raise FootliftError(cause, _("Use fewer iterations or less depth."))
    return content


def verify(content: bytes, fitted: Fitted, given: Matrix) -> float:
    """The largest difference between onnxruntime's answers and the library's."""
    answers = Model(content, _("The exported model")).answers(given)
    difference = float(np.abs(answers - fitted.answer(given)).max())
    if not difference <= TOLERANCE:
        cause = _(
            "The exported model differs from the trained one by {n:.2g}, so it was not written.", n=difference
        )
        raise FootliftError(cause, _("Install the library versions in constraints.txt."))
    return difference
