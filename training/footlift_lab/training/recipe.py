"""Every kind of model that the workstation trains: the study's two classifiers, and their ONNX graphs."""

import copy
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
from msgspec import Struct, structs
from numpy.typing import NDArray

from footlift.decoding.model_info import INPUT
from footlift.emg.filters import Matrix
from footlift.learning import train
from footlift.learning.dataset import Windows
from footlift.learning.export import IR_VERSION, OPSET, Fitted

OUTPUT = "probabilities"


class Lda:
    def __init__(self, windows: Windows) -> None:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        self.library = LinearDiscriminantAnalysis().fit(windows.rms_uv, windows.labels)

    def answer(self, rms_uv: Matrix) -> Matrix:
        with np.errstate(under="ignore"):
            return np.asarray(self.library.predict_proba(rms_uv))

    def decide(self, rms_uv: Matrix) -> NDArray[np.intp]:
        return np.asarray(self.answer(rms_uv).argmax(axis=1))

    def to_onnx(self) -> onnx.ModelProto:
        from skl2onnx import to_onnx
        from skl2onnx.common.data_types import DoubleTensorType

        exported = copy.copy(self.library)
        if len(exported.classes_) == 2:
            # skl2onnx takes the softmax of minus and plus the logit, which doubles it.
            exported.coef_, exported.intercept_ = exported.coef_ / 2, exported.intercept_ / 2
        # In double precision: neighbouring channels are so alike that the weights nearly cancel.
        given = [(INPUT, DoubleTensorType([None, exported.coef_.shape[1]]))]
        model = to_onnx(exported, initial_types=given, options={"zipmap": False}, target_opset=OPSET)
        return _only(model, OUTPUT, onnx.TensorProto.DOUBLE, len(exported.classes_))


class CatBoostSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The study's, but for `border_count`: 32 instead of 254 trains five times faster, as accurately."""

    iterations: int = 300
    depth: int = 10
    learning_rate: float = 0.04
    l2_leaf_reg: float = 0.014
    border_count: int = 32


class CatBoost:
    def __init__(self, windows: Windows, settings: CatBoostSettings, progress: train.Progress) -> None:
        from catboost import CatBoostClassifier

        def after_iteration(info: SimpleNamespace) -> bool:
            progress(info.iteration / settings.iterations)
            return True

        self.library = CatBoostClassifier(
            **structs.asdict(settings), random_seed=0, verbose=False, allow_writing_files=False
        )
        watcher = SimpleNamespace(after_iteration=after_iteration)
        self.library.fit(windows.rms_uv.astype(np.float32), windows.labels, callbacks=[watcher])

    def answer(self, rms_uv: Matrix) -> Matrix:
        return np.asarray(self.library.predict_proba(rms_uv.astype(np.float32)))

    def decide(self, rms_uv: Matrix) -> NDArray[np.intp]:
        return np.asarray(self.answer(rms_uv).argmax(axis=1))

    def to_onnx(self) -> onnx.ModelProto:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.onnx"
            self.library.save_model(str(path), format="onnx")
            model = onnx.load(path)
        # CatBoost follows the trees with a node that turns their tensor into a list of maps.
        del model.graph.node[1:]
        trees = model.graph.node[0]
        trees.input[0] = model.graph.input[0].name = INPUT
        trees.output[1] = OUTPUT
        return _only(model, OUTPUT, onnx.TensorProto.FLOAT, len(self.library.classes_))


def _only(model: onnx.ModelProto, output: str, element_type: int, width: int) -> onnx.ModelProto:
    """The graph with one output, and without what only its labels needed."""
    graph = model.graph
    del graph.output[:]
    graph.output.append(onnx.helper.make_tensor_value_info(output, element_type, [None, width]))
    needed = {output}
    for place in reversed(range(len(graph.node))):
        if needed & set(graph.node[place].output):
            needed |= set(graph.node[place].input)
        else:
            del graph.node[place]
    for place in reversed(range(len(graph.initializer))):
        if graph.initializer[place].name not in needed:
            del graph.initializer[place]
    graph.name = "footlift"
    model.ir_version = IR_VERSION
    return model


@dataclass(frozen=True)
class Recipe(train.Recipe):
    catboost: CatBoostSettings = field(default_factory=CatBoostSettings)

    def fit(self, windows: Windows, progress: train.Progress) -> Fitted:
        if self.kind == "catboost":
            return CatBoost(windows, self.catboost, progress)
        return Lda(windows) if self.kind == "lda" else super().fit(windows, progress)
