"""What `control` tells the screen, the shell and the web process."""

from enum import StrEnum

from msgspec import Struct

from footlift.abilities import Devices
from footlift.emg.layout import Layout
from footlift.protocol.messages import Tagged
from footlift.settings.config import UnitConfig
from footlift.settings.declarations import Value
from footlift.settings.foot_sensor import Sensor
from footlift.settings.preferences import Preferences
from footlift.texts import Message, _

MAX_EVENT_BYTES = 65536


class Check(Struct, frozen=True):
    """One condition for arming, and what to do while it is not met."""

    code: str
    title: Message
    missing: Message | None


class ModelStatus(Struct, frozen=True):
    id: str
    kind: str
    movements: tuple[str, ...]
    channels: tuple[int, ...]
    smoothing: float
    warning: Message | None
    parent: str | None


class Phase(StrEnum):
    READY = "ready"
    WORK = "work"
    RELAX = "relax"
    BREAK = "break"  # Between sets.


class Lane(Struct, frozen=True):
    """A work phase, on the programme's own clock."""

    start_s: float
    stop_s: float
    movement: str
    target: tuple[float, float]


class ProgrammeStatus(Struct, frozen=True):
    phase: Phase
    paused: bool
    clock_s: float  # It stands still in a pause.
    movements: tuple[str, ...]
    lanes: tuple[Lane, ...]  # The last few and the next few.
    sets: tuple[int, int]  # Which, of how many.
    repetitions: tuple[int, int]  # Within the set.
    points: int
    reached: int  # Repetitions so far. It rises at the moment of reaching.
    relaxed: int  # Of those, the ones that were followed by rest.
    on_target: bool  # In the target while working, or at rest while relaxing.
    tiring: bool  # The effort fell over the set that has just ended.
    prescription: str  # Equal for programmes whose points can be compared.
    run: int = 0  # Equal for the parts of one that was resumed.
    no_pulses: Message | None = None  # Why an armed programme's work has brought none of late.


class TaskStatus(Struct, frozen=True):
    name: str
    elapsed_s: float
    duration_s: float | None
    movement: str
    level: float
    prompt: Message
    remaining_s: float
    next_movement: str | None
    target: tuple[float, float] | None
    stimulate: bool
    effort: float | None  # In a calibration, as a share of the full one.
    programme: ProgrammeStatus | None = None


class ComfortStatus(Struct, frozen=True):
    movement: str
    level_ma: float
    felt_ma: float  # The highest level that has been delivered.
    moves_ma: float  # Where the foot was seen to move first; 0 until that is marked.
    must_release: bool  # The press has lasted as long as one may.
    curve: tuple[tuple[float, float], ...] = ()  # The lift in degrees at each level, with a foot's sensor.
    proposed_ma: float = 0.0  # From that curve: where the foot first moves,
    saturated_ma: float = 0.0  # and where it stops rising.


class FootStatus(Struct, frozen=True):
    heard: bool
    aligned: bool
    step: str | None  # While aligning, what is awaited: "rest", "lift" or "let down".
    neutral_deg: float | None  # Above the rest.
    passive_deg: dict[str, float]


class Review(Struct, frozen=True):
    """What whoever arms must read: what is stronger than at the leg's last arming, or was not measured."""

    unmeasured: dict[str, Message]  # By setting, a line in words.
    stronger: dict[str, Message]
    first: bool  # No arming is stored, so everything counts as stronger.
    token: str

    @property
    def lines(self) -> tuple[str, ...]:
        return (*self.unmeasured.values(), *self.stronger.values())


class PairingStatus(Struct, frozen=True):
    code: str  # As it is shown: "1234 5678".
    fingerprint: str  # The start of the certificate's SHA-256, in eight groups of four.
    address: str
    left_s: int


class FootSensorStatus(Struct, frozen=True):
    chosen: Sensor | None
    connected: bool
    reading: bool  # A reading that can be trusted has come in the last second.
    searching: bool
    found: tuple[Sensor, ...]
    radio_failed: bool


class Contact(Struct, frozen=True):
    rms_uv: float
    problem: str | None


class Training(Struct, frozen=True):
    recording: str
    movements: tuple[str, ...] = ()  # Empty: all.
    parent: str | None = None  # The model to adapt.
    model_id: str | None = None
    refusal: Message | None = None

    @property
    def is_over(self) -> bool:
        return bool(self.model_id or self.refusal)


class Resumable(Struct, frozen=True):
    task: str
    was_armed: bool


class LinkStatus(Struct, frozen=True):
    steady_share: float  # Of the last 5 s.
    delay_ms: int | None  # From the unit's own artefacts, once some have been seen.
    too_late: bool

    @property
    def text(self) -> str:
        delay = _("delay not yet known") if self.delay_ms is None else _("{ms} ms behind", ms=self.delay_ms)
        return _("{share:.0%} steady, {delay}", share=self.steady_share, delay=delay)


class Live(Tagged, frozen=True, kw_only=True, forbid_unknown_fields=False):
    """The part of `Status` that can change with each frame. A watcher gets the rest when that changes."""

    armed: bool
    fault: Message | None
    fault_code: str | None
    frames: int
    lost_samples: int
    probe: str  # "absent", "late" or "live"
    signal_problem: Message | None
    must_relax: bool  # An effort has been cut off.
    task: TaskStatus | None
    comfort: ComfortStatus | None
    cursor: tuple[float, float]  # On the fixed axes; `settings.drawn` maps it for display.
    decoded: str | None
    state: str  # "reading", "stimulating" or "waiting"
    burst_movement: str | None
    hold_warning: Message | None
    current_ma: float
    pulses: int
    foot_deg: float | None  # From its rest, toes up being positive.
    foot_in_deg: float | None
    foot_warning: Message | None


class Status(Live, frozen=True, kw_only=True):
    notice: Message | None  # Why the unit last disarmed or ended a task by itself.
    pids: dict[str, int]
    simulated: bool
    demo: bool
    devices: Devices
    battery_percent: int | None = None  # The stimulator's, if it has one.
    ceiling_ma: float
    config: UnitConfig  # As `control` started with it, whatever `unit.toml` says now.
    probe_connected: bool = False  # It has dialled in, whether or not it sends anything.
    source_problem: Message | None = None
    layout: Layout | None = None  # Of the last frame.
    link: LinkStatus
    patient: str | None
    who_in_doubt: bool  # Someone at the unit must say who the patient is, and which leg.
    revision: str
    model: ModelStatus | None
    fits: dict[str, bool] | None  # The passes on this placing, and the failures that stand.
    stimulated: tuple[str, ...]  # The movements that arming covers, or would.
    unmeasured: dict[str, Message]  # By setting, why a current does not count as measured.
    review: Review | None
    failed_models: tuple[str, ...]  # Those with a failure of the fit check that stands.
    stimulated_s: dict[str, float]  # Today, by movement.
    dose_warning: Message | None
    day_in_doubt: bool  # `EndDay` would be accepted.
    checklist: list[Check]
    display_ma: float  # What the stimulator's display must show; in dial mode, the most that it may.
    last_recording: str | None  # Set once its summary is stored.
    scoring: bool  # A task has ended since, so `last_recording` is not yet its recording.
    resumable: Resumable | None
    adaptable: bool  # `AdaptModel` would be accepted.
    training: Training | None  # The latest, whoever it was for.
    settings: dict[str, Value]
    contacts: list[Contact]
    foot: FootStatus | None  # Once a sensor has been heard.
    lost_electrodes: tuple[int, ...]  # The model goes on without them.
    preferences: Preferences
    foot_sensor: FootSensorStatus | None = None  # None where no `foot` process is configured.
    pairing: PairingStatus | None = None  # Never sent to the web process.

    @property
    def by_dial(self) -> bool:
        return not self.devices.stimulator.sets_current

    @property
    def display_question(self) -> str:
        name = self.devices.stimulator.name
        if self.by_dial:
            return _("Does the {name}'s dial stand at {ma:g} mA or less?", name=name, ma=self.display_ma)
        return _("Does the {name}'s display show {ma:g} mA, give or take 1?", name=name, ma=self.display_ma)


class Samples(Tagged, frozen=True):
    counts: bytes  # One frame: 18 by 32 native int16.


class Reply(Tagged, frozen=True):
    number: int
    error: Message | None
    status: Status


Event = Status | Samples | Reply
