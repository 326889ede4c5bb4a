"""What a model file says about itself, as JSON under the ONNX metadata key `footlift`."""

from collections.abc import Mapping
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from footlift.decoding.gate import Calibrated
from footlift.decoding.grading import SCORES_PER_MOVEMENT, Grading
from footlift.decoding.stand_ins import StandIns
from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.emg.frame import CHANNELS
from footlift.emg.layout import MUOVI, Layout
from footlift.errors import FootliftError, describe
from footlift.files import check_version
from footlift.movements import CLASSES, MOVEMENTS, REST
from footlift.texts import _

VERSION = 3
METADATA_KEY = "footlift"
INPUT = "rms_uv"
# What a refit on the same limb shows. Finding a turn is not enough: another person's muscles mostly fit one.
LEAST_LIKENESS = 0.88
LEAST_LIKENESS_OF_FEW = 0.94  # With fewer than all the movements, a stranger comes closer by chance.
MOST_GAIN = 2.0

Kind = Literal["lda", "catboost", "graded"]
Share = Annotated[float, Meta(ge=0, le=1)]
Text = Annotated[str, Meta(max_length=255)]


class TrainedOn(Struct, frozen=True):
    name: Text
    sha256: Text


class Example(Struct, frozen=True):
    """An input and the training library's own answer to it."""

    given: tuple[float, ...]
    expected: tuple[float, ...]


Row = tuple[Annotated[float, Meta(ge=0, le=1e6)], ...]  # RMS in µV, by channel.


class Memory(Struct, frozen=True):
    """What a graded model keeps of its calibration, for the models that are adapted from it."""

    rest: Annotated[tuple[Row, ...], Meta(min_length=1, max_length=200)]
    firm: tuple[Row, ...]  # The median, by movement.
    light: tuple[Annotated[tuple[Row, ...], Meta(max_length=200)], ...]  # By movement.


class Match(Struct, frozen=True):
    """An adapted model's movements against its parent's, at the turn that makes them most alike."""

    turn_deg: int
    likeness: float  # The correlation over the channels, averaged over the movements.
    gain: float  # Their strength, as a share of the parent's.
    movement_count: int

    @property
    def is_close(self) -> bool:
        least = LEAST_LIKENESS if self.movement_count == len(MOVEMENTS) else LEAST_LIKENESS_OF_FEW
        return self.likeness >= least and 1 / MOST_GAIN <= self.gain <= MOST_GAIN


class ModelInfo(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    kind: Kind
    classes: tuple[str, ...]  # In the order of the outputs; rest is first.
    # Left-out movements that a graded model knows, so as not to answer them. Their outputs come last.
    ignored: tuple[str, ...] = ()
    channels: Annotated[tuple[Annotated[int, Meta(ge=1, le=CHANNELS)], ...], Meta(min_length=1)]
    left_out: dict[int, Text]  # Bad channels, and what was wrong with each.
    layout: Layout | None = None  # Of its calibration. Version 3 has it.
    window_frames: Annotated[int, Meta(ge=4, le=LONG_WINDOW_FRAMES)]
    mains_hz: Literal[50, 60]
    smoothing: Annotated[float, Meta(ge=1, le=200)]
    patient: Text | None
    created: Text
    sources: tuple[TrainedOn, ...]
    accuracy: dict[str, Share]  # Offline, by class.
    calibrated: Calibrated
    grading: Grading | None = None  # A graded model has it.
    alike: tuple[tuple[str, str], ...] = ()  # Pairs that it cannot tell apart. The second may be left out.
    memory: Memory | None = None
    stand_ins: StandIns | None = None  # Without them, one bad electrode closes the gate.
    parent: Text | None = None  # The model that this one was adapted from,
    turn_deg: int | None = None  # and how far the bracelet had turned since, if that was clear.
    match: Match | None = None  # If the parent has a memory.
    # If its check lacked an ignored movement: each movement's signal above rest on every electrode,
    # as the bracelet sat when all were last cued.
    patterns: dict[str, Row] = {}
    examples: Annotated[tuple[Example, ...], Meta(min_length=1, max_length=100)]

    def __post_init__(self) -> None:
        distinct, moving = set(self.all_classes) & set(CLASSES), len(self.all_classes) - 1
        if self.classes[:1] != (REST,) or not self.movements or len(self.all_classes) != len(distinct):
            raise ValueError(_("its classes are not rest and some movements"))
        if {name for pair in self.alike for name in pair} - set(CLASSES):
            raise ValueError(_("its alike movements are not movements"))
        per_channel = (*self.calibrated.frame_peaks_uv, self.calibrated.frame_floors_uv, self.channels)
        if any(len(values) != len(set(self.channels)) for values in per_channel):
            raise ValueError(_("its channels and its signal levels disagree"))
        if (self.kind == "graded") != (self.grading is not None) or (self.ignored and not self.grading):
            raise ValueError(_("its kind and its grading disagree"))
        margins = self.grading.margins if self.grading else ()
        if margins and {len(margins), *map(len, margins)} != {moving}:
            raise ValueError(_("its movements and its margins disagree"))
        if memory := self.memory:
            widths = {len(row) for rows in (memory.rest, memory.firm, *memory.light) for row in rows}
            if widths != {len(self.channels)} or {len(memory.firm), len(memory.light)} != {moving}:
                raise ValueError(_("its memory is not of its channels and movements"))
        if learnt := self.stand_ins:
            sizes = {len(each) for each in (learnt.mean, learnt.covariance, *learnt.covariance)}
            if sizes != {len(self.channels)}:
                raise ValueError(_("its stand-ins are not of its channels"))
        widths = {len(self.patterns.get(name, ())) for name in (*self.all_classes[1:], *self.patterns)}
        if self.patterns and widths != {self.channel_count}:
            raise ValueError(_("its patterns are not of its electrodes and movements"))

    def suits(self, now: Layout) -> bool:
        made = self.layout
        if made and made.source:
            return made.labels == now.labels
        if now == MUOVI:  # A file of any size can be played on its first channels.
            return True
        # A file may have other labels than the stream, but none may have changed places.
        return self.channel_count == len(now.labels) and not (made and made.has_moved_in(now))

    @property
    def channel_count(self) -> int:
        """Of its calibration, with those that it leaves out."""
        return len(self.channels) + len(self.left_out)

    @property
    def output_width(self) -> int:
        """A classifier gives a probability per class."""
        return SCORES_PER_MOVEMENT * len(self.all_classes[1:]) if self.grading else len(self.classes)

    @property
    def movements(self) -> tuple[str, ...]:
        """Those that move the cursor."""
        return self.classes[1:]

    @property
    def all_classes(self) -> tuple[str, ...]:
        return self.classes + self.ignored

    @property
    def unexplained(self) -> bool:
        """It was adapted to a change that no turn explains, so someone else may be wearing the bracelet."""
        explained = self.turn_deg is not None and self.match is not None and self.match.is_close
        return self.parent is not None and not explained

    @property
    def mistaken(self) -> dict[str, str]:
        """By left-out movement, the kept one whose muscle it will stimulate."""
        return {other: kept for kept, other in self.alike if other not in self.movements}


class _Versioned(Struct):
    version: int


def decode_info(metadata: Mapping[str, str], source: object) -> ModelInfo:
    if METADATA_KEY not in metadata:
        raise FootliftError(
            _("{name} has no footlift metadata. Make it with 'footlift-lab train'.", name=source)
        )
    try:
        check_version(source, msgspec.json.decode(metadata[METADATA_KEY], type=_Versioned).version, VERSION)
        return msgspec.json.decode(metadata[METADATA_KEY], type=ModelInfo)
    except (msgspec.DecodeError, RecursionError) as error:
        cause = _("The metadata of {source} is damaged ({error}).", source=source, error=describe(error))
        raise FootliftError(cause, _("Train it again.")) from error
