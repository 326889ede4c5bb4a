"""The graded decoder: whether, which way and how hard, each from a small linear model.

A calibration holds a full effort, and often a light one. Others are made from them: a movement's power above
rest is scaled down, and real rest is added back. docs/measurements.md says how the settings were chosen.
"""

from dataclasses import dataclass

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from footlift.decoding.grading import SCORES_PER_MOVEMENT, Grader, Grading
from footlift.decoding.model_info import INPUT
from footlift.emg.filters import Matrix
from footlift.learning.dataset import Labelled, Rows
from footlift.learning.export import IR_VERSION, OPSET
from footlift.learning.memory import memory_of
from footlift.therapy.fit import FIRM_EFFORT

Linear = tuple[Matrix, Matrix]  # Weights and biases.
_COPIES = 4000  # Of each class.
_SILENCE_UV = 0.01  # Keeps the logarithm finite.


@dataclass(frozen=True)
class GradedSettings:
    weakest_above_rest: float = 2.0  # Weaker copies of a faint signal would be rest by another name.
    weakest_effort: float = 0.2
    activity_shrinkage: float = 0.2
    direction_shrinkage: float = 0.3
    # A weak effort recruits other muscles than a full one, so each channel of a copy is jittered.
    pattern_jitter: float = 0.3
    channel_levelling: float = 0.7  # 0 lets the loudest channels decide the direction; 1 weighs all alike.
    rest_percentile: float = 3
    start_log_odds: float = 0.5
    stop_log_odds: float = -3.5
    least_effort: float = 0.13
    restless_gain: float = 1.5  # After an effort, rest can stay this much stronger for seconds.
    stop_percentile: float = 40
    margin_share: float = 0.3  # Of the lead that a movement had over each other in the calibration.


class Graded:
    def __init__(self, windows: Labelled, settings: GradedSettings) -> None:
        self._settings = settings
        self._random = np.random.default_rng(0)
        powers = windows.rms_uv**2
        self._rest = powers[windows.labels == 0]
        moves = [windows.labels == label for label in range(1, windows.labels.max() + 1)]
        self._floor_uv2 = np.percentile(self._rest, settings.rest_percentile, axis=0)
        typical_uv = np.sqrt(np.mean([powers[rows].mean(axis=0) for rows in moves], axis=0))
        self._levelling = (typical_uv + _SILENCE_UV) ** -settings.channel_levelling
        # Cues with a level are scaled up to full effort, so that ramps and steps calibrate too.
        excess = [
            (powers[rows] - self._rest.mean(axis=0)).clip(0) / windows.levels[rows, None] ** 2
            for rows in moves
        ]
        lights = [windows.levels[rows] < FIRM_EFFORT for rows in moves]
        efforts = np.column_stack(
            [self._effort_weights(powers[rows], windows.levels[rows]) for rows in moves]
        )
        restless = self._restless(excess)
        # A movement must stand out from calm rest, and also from rest that has only grown all over.
        calm, aroused = (
            self._fit_activity(rest, excess, lights) for rest in (self._draw(self._rest), restless)
        )
        self._calm, self._aroused, self._direction = calm, aroused, self._fit_direction(excess, lights)
        self._effort: Linear = (efforts, np.zeros(len(moves)))
        # Staying still comes first: whatever the person, their ordinary rest must end a movement.
        at_rest = self.answer(np.sqrt(restless))[:, : len(moves)].max(axis=1)
        usual = float(np.percentile(at_rest, settings.stop_percentile))
        stop = min(max(settings.stop_log_odds, usual), settings.start_log_odds)
        margins = tuple(self._margins(windows.rms_uv[rows], own) for own, rows in enumerate(moves))
        self.memory = memory_of(windows)
        self.grading = Grading(settings.start_log_odds, stop, settings.least_effort, margins)

    def answer(self, rms_uv: Matrix) -> Matrix:
        above_uv, log = self._above_rest_uv(rms_uv**2), np.log(rms_uv + _SILENCE_UV)
        odds = np.minimum(_apply(self._calm, log), _apply(self._aroused, log))
        return np.hstack(
            [odds, _apply(self._direction, self._pattern(above_uv)), _apply(self._effort, above_uv)]
        )

    def decide(self, rms_uv: Matrix) -> NDArray[np.intp]:
        grader = Grader(self.grading)
        return np.array([grader.step(answer)[0] for answer in self.answer(rms_uv).tolist()])

    def to_onnx(self) -> onnx.ModelProto:
        """`answer`, step for step."""
        constants = {"floor": self._floor_uv2, "levelling": self._levelling, "silence": np.array(_SILENCE_UV)}
        linears = {
            "calm": ("log", self._calm),
            "aroused": ("log", self._aroused),
            "direction": ("pattern", self._direction),
            "effort": ("above", self._effort),
        }
        for name, (_, (weights, biases)) in linears.items():
            constants |= {f"{name}_weights": weights, f"{name}_biases": biases}
        nodes = [
            helper.make_node("Add", [INPUT, "silence"], ["audible"]),
            helper.make_node("Log", ["audible"], ["log"]),
            helper.make_node("Mul", [INPUT, INPUT], ["power"]),
            helper.make_node("Sub", ["power", "floor"], ["difference"]),
            helper.make_node("Relu", ["difference"], ["excess"]),
            helper.make_node("Sqrt", ["excess"], ["above"]),
            helper.make_node("Mul", ["above", "levelling"], ["levelled"]),
            helper.make_node("LpNormalization", ["levelled"], ["pattern"]),
            *(
                helper.make_node("Gemm", [source, f"{name}_weights", f"{name}_biases"], [name])
                for name, (source, _) in linears.items()
            ),
            helper.make_node("Min", ["calm", "aroused"], ["odds"]),
            helper.make_node("Concat", ["odds", "direction", "effort"], ["scores"], axis=1),
        ]
        given, scores = (
            helper.make_tensor_value_info(name, onnx.TensorProto.DOUBLE, [None, width])
            for name, width in (
                (INPUT, len(self._floor_uv2)),
                ("scores", SCORES_PER_MOVEMENT * len(self._effort[1])),
            )
        )
        tensors = [numpy_helper.from_array(value, name) for name, value in constants.items()]
        graph = helper.make_graph(nodes, "footlift", [given], [scores], tensors)
        return helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)

    def _above_rest_uv(self, powers_uv2: Matrix) -> Matrix:
        return np.asarray(np.sqrt((powers_uv2 - self._floor_uv2).clip(0)))

    def _pattern(self, above_uv: Matrix) -> Matrix:
        """The shape over the electrodes, without its size: a weak lift must not pass for a weaker muscle."""
        levelled = above_uv * self._levelling
        return np.asarray(levelled / np.linalg.norm(levelled, axis=1, keepdims=True).clip(1e-300))

    def _restless(self, excess: list[Matrix]) -> Matrix:
        """Rest, made stronger; but never as strong as the person's faintest movement."""
        resting_uv2 = self._rest.mean(axis=0).clip(_SILENCE_UV**2)
        faintest = min(np.sqrt(1 + np.median(each, axis=0) / resting_uv2).max() for each in excess)
        gains = min(self._settings.restless_gain, faintest) ** self._random.random((_COPIES, 1))
        return np.asarray(self._draw(self._rest) * gains**2)

    def _fit_activity(self, rest: Matrix, excess: list[Matrix], lights: list[Rows]) -> Linear:
        """The log odds of each movement against this rest."""
        copies = [rest, *(self._weakened(*each, jitter=0) for each in zip(excess, lights, strict=True))]
        logs = [np.log(np.sqrt(each) + _SILENCE_UV) for each in copies]
        weights, biases = _discriminants(logs, self._settings.activity_shrinkage)
        return weights[:, 1:] - weights[:, :1], biases[1:] - biases[0]

    def _fit_direction(self, excess: list[Matrix], lights: list[Rows]) -> Linear:
        jitter = self._settings.pattern_jitter
        copies = [self._weakened(*each, jitter=jitter) for each in zip(excess, lights, strict=True)]
        patterns = [self._pattern(self._above_rest_uv(each)) for each in copies]
        return _discriminants(patterns, self._settings.direction_shrinkage)

    def _margins(self, rms_uv: Matrix, own: int) -> tuple[float, ...]:
        """A fixed margin would silence a person whose movements are alike."""
        scores = _apply(self._direction, self._pattern(self._above_rest_uv(rms_uv**2)))
        leads = np.median(scores[:, [own]] - scores, axis=0).clip(0)
        return tuple((self._settings.margin_share * leads).tolist())

    def _effort_weights(self, powers_uv2: Matrix, levels: Matrix) -> Matrix:
        """Effort is the signal above rest, summed over the channels that the movement raises."""
        raised = (1 - self._floor_uv2 / powers_uv2.mean(axis=0).clip(_SILENCE_UV**2)).clip(0) ** 2
        summed_uv = self._above_rest_uv(powers_uv2) @ raised
        return np.asarray(raised * (levels @ levels) / max(summed_uv @ levels, _SILENCE_UV))

    def _weakened(self, excess_uv2: Matrix, light: Rows, jitter: float) -> Matrix:
        """The light efforts and the firm ones count alike, however long each was held."""
        settings = self._settings
        needed_uv2 = (settings.weakest_above_rest**2 - 1) * self._rest.mean()
        weakest = np.clip(np.sqrt(needed_uv2 / max(excess_uv2.mean(), 1e-12)), settings.weakest_effort, 1)
        efforts = weakest ** self._random.random((_COPIES, 1))
        gains = efforts * self._random.lognormal(0, jitter, (_COPIES, excess_uv2.shape[1]))
        chances = 1 / np.where(light, light.sum(), (~light).sum())
        drawn = self._random.choice(excess_uv2, _COPIES, p=chances / chances.sum())
        return np.asarray(drawn * gains**2 + self._draw(self._rest))

    def _draw(self, rows: Matrix) -> Matrix:
        return rows[self._random.integers(len(rows), size=_COPIES)]


def _apply(linear: Linear, features: Matrix) -> Matrix:
    return np.asarray(features @ linear[0] + linear[1])


def _discriminants(classes: list[Matrix], shrinkage: float) -> Linear:
    """Shrinkage LDA with a column of weights for every class."""
    means = np.array([rows.mean(axis=0) for rows in classes])
    within = np.mean([np.atleast_2d(np.cov(rows, rowvar=False)) for rows in classes], axis=0)
    shrunk = (1 - shrinkage) * within + shrinkage * within.diagonal().mean() * np.eye(len(within))
    weights = np.linalg.lstsq(shrunk, means.T)[0]
    return np.asarray(weights, float), -0.5 * (means * weights.T).sum(axis=1)
