"""A model file, opened and checked against its own stored examples."""

import hashlib
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from footlift.decoding.model_info import INPUT, decode_info
from footlift.emg.layout import Layout
from footlift.errors import FootliftError
from footlift.files import unreadable
from footlift.texts import Message, _, joined

MAX_MODEL_BYTES = 100_000_000
TOLERANCE = 1e-4
ID_LENGTH = 12
# The protobuf key "location", with which a tensor names the file that holds its data.
_EXTERNAL_DATA = b"\x0a\x08location\x12"
_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}


class Runner:
    """One row at a time, with nothing allocated: fill `given`, call `run`, read `answer`."""

    def __init__(self, session: onnxruntime.InferenceSession, inputs: int, outputs: int) -> None:
        (given,), (answer,) = session.get_inputs(), session.get_outputs()
        self.given: NDArray[np.floating] = np.zeros(inputs, _TYPES[given.type])
        self.answer: NDArray[np.floating] = np.zeros(outputs, _TYPES[answer.type])
        self._session = session
        self._binding = session.io_binding()
        for bind, name, row in (
            (self._binding.bind_input, INPUT, self.given),
            (self._binding.bind_output, answer.name, self.answer),
        ):
            bind(name, "cpu", 0, row.dtype.type, (1, len(row)), row.ctypes.data)

    def run(self) -> None:
        self._session.run_with_iobinding(self._binding)


class Model:
    def __init__(self, content: bytes, source: object) -> None:
        if _EXTERNAL_DATA in content:
            cause = _("{source} refers to external files.", source=source)
            raise FootliftError(cause, _("A model is one file; train it again."))
        self.id = hashlib.sha256(content).hexdigest()[:ID_LENGTH]
        try:
            self._session = onnxruntime.InferenceSession(content, _options(), ["CPUExecutionProvider"])
            metadata = self._session.get_modelmeta().custom_metadata_map
        except Exception as error:  # onnxruntime's errors have no common base.
            cause = _("{source} is not an ONNX model, or is truncated.", source=source)
            raise FootliftError(cause, _("Copy it again, or train a new one.")) from error
        self.info = decode_info(metadata, source)
        self._check_examples(source)

    def runner(self) -> Runner:
        return Runner(self._session, len(self.info.channels), self.info.output_width)

    def answers(self, rms_uv: NDArray[np.float64]) -> NDArray[np.float64]:
        """The model's answer to each row."""
        runner = self.runner()
        answers = np.zeros((len(rms_uv), len(runner.answer)))
        for row, answer in zip(rms_uv, answers, strict=True):
            runner.given[:] = row
            runner.run()
            answer[:] = runner.answer
        return answers

    def require_channels(self, count: int, source: object) -> None:
        if (last := max(self.info.channels)) > count:
            cause = _(
                "The model wants channels up to {last}, and {name} has {n}.", last=last, name=source, n=count
            )
            raise FootliftError(cause, _("Use a model that was trained with the same electrodes."))

    def other_layout(self, now: Layout) -> Message | None:
        """Why it cannot be used on these channels, if it was made on others."""
        if self.info.suits(now):
            return None
        made = self.info.layout
        then = made.in_words() if made else _("{n} channels", n=self.info.channel_count)
        cause = _(
            "Model {id} was made on {then}, and this is {now}.", id=self.id, then=then, now=now.in_words()
        )
        return joined(cause, _("Calibrate again, or choose another model."))

    def _check_examples(self, source: object) -> None:
        for example in self.info.examples:
            try:
                runner = self.runner()
                runner.given[:] = example.given
                runner.run()
                agrees = bool(np.all(np.abs(runner.answer - example.expected) <= TOLERANCE))
            except Exception as error:
                cause = _("{source} cannot run its stored examples on the channels it names.", source=source)
                raise FootliftError(cause, _("Train it again.")) from error
            if not np.isfinite(runner.answer).all():
                cause = _("{name} returns values that are not finite.", name=source)
                raise FootliftError(cause, _("Train it again."))
            if not agrees:
                cause = _("{source} fails its stored examples.", source=source)
                raise FootliftError(cause, _("Copy it again, or train it again."))


def read_model_file(path: Path, source: object) -> bytes:
    try:
        with path.open("rb") as file:
            small = path.stat().st_size <= MAX_MODEL_BYTES
            content = file.read(path.stat().st_size) if small else b""
    except OSError as error:
        raise unreadable(source, error) from error
    if not small:
        cause = _("{source} is over the limit of {mb} MB.", source=source, mb=MAX_MODEL_BYTES // 10**6)
        raise FootliftError(cause, _("Train a smaller one."))
    return content


def load_model(path: Path) -> Model:
    return Model(read_model_file(path, path), path)


def _options() -> onnxruntime.SessionOptions:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # It would cost a whole core.
    options.log_severity_level = 4
    return options
