"""Who is being treated, and the evidence about them. Whether any of it holds is worked out when asked."""

import hashlib
import math
import secrets
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from footlift.clock import Clock
from footlift.decoding.model import Model
from footlift.emg.filters import Matrix
from footlift.emg.layout import Layout
from footlift.errors import FootliftError
from footlift.movements import MOVEMENTS
from footlift.protocol.events import Review
from footlift.settings.declarations import Value
from footlift.settings.patient import CURRENTS, NO_SIDE, Settings, changed, flatten, named, unflatten
from footlift.stimulation.limits import Limits
from footlift.store.models import require_patient
from footlift.store.patients.dose import today
from footlift.store.patients.patient import Leg, ModelUse, Patient
from footlift.store.patients.strength import (
    Equipment,
    How,
    Provenance,
    in_words,
    not_measured,
    stronger,
    weakest,
    why_unmeasured,
)
from footlift.texts import Message, _, capital, joined, terms

IDLE_S = 4 * 3600  # After so long without a task or a pulse, someone else may be in the bed.
_NOBODY = Patient(id="")


class _Pass(NamedTuple):
    movements: frozenset[str]
    muscles_uv: Mapping[str, Matrix]  # By movement, and then electrode.
    model_use: int  # Its model's place in the leg's history.
    placing: int


class Visit:
    def __init__(self, limits: Limits, equipment: Equipment, clock: Clock) -> None:
        self._limits, self._equipment, self._clock = limits, equipment, clock
        self.selection = 0  # Counts the choices of a patient or a leg.
        self.placing = 0  # Counts the times that the bracelet may have been moved.
        self.layout: Layout | None = None  # Of the last frame.
        self._known_layout: Layout | None = None  # The first, or that of the last fit check.
        self._pass: _Pass | None = None
        # What someone at the unit last said: the patient and leg, and the models made of them by then.
        self._named: tuple[object, ...] = ()
        self._calibrations = 0  # Those begun with a maximum in force. A new model would fit anyone.
        self._named_models: tuple[str | None, ...] = ()
        self._used_s = -math.inf
        self.patient = _NOBODY
        self.use_patient(_NOBODY, None)

    @property
    def patient_id(self) -> str | None:
        return self.patient.id or None

    @property
    def who(self) -> tuple[str | None, str | None, str | None]:
        """The patient, the leg and the model."""
        side = self.settings.side
        return self.patient_id, None if side == NO_SIDE else side, self.model.id if self.model else None

    def use_patient(self, patient: Patient, model: Model | None) -> None:
        """Another person, or the same one's other leg."""
        if not self.patient_id:  # A model may have been checked on them before anyone was selected.
            for model_id, failed in self.patient.failures.items():
                known = {*failed, *patient.failures.get(model_id, ())}
                patient = replace(patient, failures=patient.failures | {model_id: tuple(sorted(known))})
        self.patient, self.model = patient, model
        self.selection += 1
        self.end_placing()
        self.use_settings(unflatten(patient.settings))

    def use_model(self, model: Model) -> None:
        require_patient(model.info, self.patient_id)
        history = (*self.patient.model_history, ModelUse.now(model.id))
        self.model, self.patient = model, replace(self.patient, model_history=history)

    def use_layout(self, layout: Layout) -> None:
        self.layout, self._known_layout = layout, self._known_layout or layout

    @property
    def needs_check(self) -> bool:
        """The unit has seen for itself that the electrodes are not as they were, so nobody may waive it."""
        moved = any(
            each.how == "moved" and self.flat_settings[key] for key, each in self.patient.currents.items()
        )
        return moved or self.layout != self._known_layout

    def other_layout(self) -> Message | None:
        """Why the model cannot be used on the channels that are coming in."""
        return self.model.other_layout(self.layout) if self.model and self.layout else None

    def proposed(self, leg: Leg, changes: Mapping[str, Value]) -> Settings:
        """The settings that these changes would give, if this unit can deliver them."""
        if self.patient_id is None:
            raise FootliftError(_("Settings belong to a patient. Select one first."))
        old = unflatten(leg.settings)
        settings = changed(old, changes)
        for movement, problem in beyond_unit(settings, self._limits).items():
            # An old problem stops arming, but not its own mending.
            if movement not in beyond_unit(old, self._limits):
                raise FootliftError(problem)
        return settings

    def use_settings(self, settings: Settings, keys: Iterable[str] = (), how: How = "typed") -> None:
        """`keys` are those that have just been set."""
        self.settings = settings
        self.flat_settings = flat = flatten(settings)
        self.revision = secrets.token_hex(4)  # Not a count, which would repeat after a restart.
        self.beyond_unit = beyond_unit(settings, self._limits)
        noted = {
            key: Provenance.now(how, self._equipment.conditions(flat, key) if how == "measured" else None)
            for key in keys
            if key in CURRENTS
        }
        old = self.patient
        either = old.day if old.side == NO_SIDE else old.day_of_either_leg  # Before a leg inherits it.
        self.patient = replace(old, settings=flat, currents=old.currents | noted, day_of_either_leg=either)

    # Who is in the bed is known from someone at the unit, and only for a time.

    def note_named(self, newest_model_id: str | None = None) -> None:
        """The answer covers a model that has just been adapted, so it can come before that is in use."""
        self._named, self._named_models = self._wearer(), (self.who[2], newest_model_id)
        self._used_s = self._clock.now_s()

    def note_calibration(self) -> None:
        self._calibrations += bool(self.with_maximum())

    def note_use(self) -> None:
        if not self._is_idle():
            self._used_s = self._clock.now_s()

    def who_is_in_doubt(self) -> bool:
        """They were chosen from the page, or long ago, or the model has been made to fit another signal."""
        strange = self.model and self.model.info.unexplained and self.model.id not in self._named_models
        return bool(self.patient_id and (strange or self._named != self._wearer() or self._is_idle()))

    def _wearer(self) -> tuple[object, ...]:
        return *self.who[:2], self._calibrations

    def _is_idle(self) -> bool:
        return self._clock.now_s() - self._used_s >= IDLE_S

    # A pass holds for one model and one placing. A failure is stored, and stands until a pass.

    @property
    def model_and_placing(self) -> tuple[int, int]:
        return len(self.patient.model_history), self.placing

    @property
    def passed(self) -> frozenset[str] | None:
        """None until a fit check has been done with this model on this placing."""
        return self._pass.movements if self._pass and self._pass[2:] == self.model_and_placing else None

    @property
    def muscles_uv(self) -> Mapping[str, Matrix]:
        """Where that check found each movement."""
        return self._pass.muscles_uv if self._pass and self.passed else {}

    @property
    def failed(self) -> tuple[str, ...]:
        return self.patient.failures.get(self.model.id, ()) if self.model else ()

    @property
    def fits(self) -> dict[str, bool] | None:
        passed = self.passed or ()
        return {name: name in passed for name in MOVEMENTS if name in passed or name in self.failed} or None

    def judge_fit(self, fits: Mapping[str, bool], placing: int, muscles_uv: Mapping[str, Matrix]) -> None:
        """`placing` is the one on which the check began."""
        assert self.model
        self._known_layout = self.layout
        self._pass = _Pass(
            frozenset(filter(fits.get, fits)), muscles_uv, len(self.patient.model_history), placing
        )
        failed = {*self.failed, *(name for name in fits if not fits[name])} - (self.passed or set())
        failures = self.patient.failures | {self.model.id: tuple(sorted(failed))}
        self.patient = replace(
            self.patient, failures={key: names for key, names in failures.items() if names}
        )

    def end_placing(self) -> None:
        self.placing += 1

    # A current is measured for the conditions in which it was felt, and an arming is compared with the last.

    def note_moved_electrodes(self) -> None:
        """They may be the stimulator's, so a maximum may have been felt on another muscle."""
        self.use_settings(self.settings, [f"{name}.max_ma" for name in self.with_maximum()], "moved")

    def unmeasured(self) -> dict[str, Message]:
        """By setting, why each current that is set does not count as measured."""
        flat, currents = self.flat_settings, self.patient.currents
        return {
            key: why
            for key in CURRENTS
            if flat[key] and (why := why_unmeasured(currents.get(key), self._equipment.conditions(flat, key)))
        }

    def review(self) -> Review | None:
        """What whoever arms now must read first."""
        now, last = self._equipment.strength(self.flat_settings, self.stimulated()), self.patient.last_arming
        last = last if last.get("side") == now["side"] else {}
        doubts = {key: why for key, why in self.unmeasured().items() if key in now}
        risen = [key for key in stronger(now, last) if key != "side" and (now[key] or key not in CURRENTS)]
        if not (doubts or risen):
            return None
        return Review(
            unmeasured={key: in_words(key, now, {}) + ", " + not_measured(doubts[key]) for key in doubts},
            stronger={key: in_words(key, now, last) for key in risen if key in last or key not in doubts},
            first=not last,
            token=hashlib.sha256(repr((self.patient_id, now, last, doubts)).encode()).hexdigest()[:16],
        )

    def note_arming(self) -> None:
        strength = self._equipment.strength(self.flat_settings, self.stimulated())
        self.patient = replace(self.patient, last_arming=strength)

    def lower_last_arming(self) -> None:
        """What was eased while armed is shown at the next arming if it has been put back."""
        self.patient = replace(
            self.patient, last_arming=weakest(self.patient.last_arming, self.flat_settings)
        )

    def require_measurable(self, movement: str) -> None:
        if movement not in MOVEMENTS:
            choice = _("Choose from: {movements}.", movements=terms(MOVEMENTS))
            raise FootliftError(_("There is no movement {name!r}.", name=movement[:30]), choice)
        # This refuses a channel that is not wired, or is another stimulated movement's.
        self.proposed(self.patient, {f"{movement}.max_ma": 1})
        if self.is_spent(movement):
            spent = _("{movement} has had all of today's stimulation.", movement=capital(movement))
            raise FootliftError(spent, _("Try tomorrow."))

    def note_passive(self, passive_deg: Mapping[str, float]) -> None:
        self.patient = replace(self.patient, passive_deg={**self.patient.passive_deg, **passive_deg})

    # The day's dose.

    def stimulated_s(self) -> dict[str, float]:
        day = self.patient.day
        return day.stimulated_s if day and not day.is_over(self._clock.stamp()) else {}

    def left_s(self, movement: str) -> float:
        return round(60 * self.settings.daily_limit_min - self.stimulated_s().get(movement, 0.0), 6)

    def is_spent(self, movement: str) -> bool:
        """It is asked for each frame, so the clock is read only once the limit is near."""
        given_s = self.patient.day.stimulated_s.get(movement, 0.0) if self.patient.day else 0.0
        return given_s > 59 * self.settings.daily_limit_min and self.left_s(movement) <= 0

    def add_dose(self, movement: str, duration_s: float) -> None:
        day = today(self.patient.day, self._clock.stamp()).adding(movement, duration_s)
        either = day if self.settings.side == NO_SIDE else self.patient.day_of_either_leg
        self.patient = replace(self.patient, day=day, day_of_either_leg=either)
        self.note_use()

    def day_is_in_doubt(self) -> bool:
        """The power has been off since it began, for longer than a unit without a clock can know."""
        day, now = self.patient.day, self._clock.stamp()
        if day is None or day.is_over(now) or (day.began.synchronised and now.synchronised):
            return False
        return day.began.boot != now.boot

    def end_day(self) -> None:
        self.patient = replace(self.patient, day=None, day_of_either_leg=None)

    # What arming would cover.

    def with_maximum(self) -> tuple[str, ...]:
        return tuple(movement for movement in MOVEMENTS if self.settings.of(movement).max_ma)

    def fitting(self) -> tuple[str, ...]:
        """The model's movements, less any that failed its fit check."""
        known = self.model.info.movements if self.model else ()
        return tuple(name for name in known if name not in self.failed)

    def stimulated(self) -> tuple[str, ...]:
        fitting = self.fitting()
        return tuple(name for name in self.with_maximum() if name in fitting and not self.is_spent(name))


def beyond_unit(settings: Settings, limits: Limits) -> dict[str, Message]:
    """By movement, what the pulser would refuse, so that it is said before it becomes a fault."""
    problems = {}
    ceiling_ma, densest_ma = limits.ceiling_ma, limits.densest_ma(settings.frequency_hz)
    for movement in MOVEMENTS:
        max_ma, channel = settings.of(movement).max_ma, settings.of(movement).channel
        key = named(f"{movement}.max_ma")
        if max_ma > ceiling_ma:
            problems[movement] = _("{key} is above the unit's {ma:g} mA. Lower it.", key=key, ma=ceiling_ma)
        elif max_ma > densest_ma:
            above = _(
                "{key} is above the {ma:.1f} mA that the electrodes can carry at this rate.",
                key=key,
                ma=densest_ma,
            )
            problems[movement] = joined(above, _("Lower it, or the rate."))
        elif max_ma and channel > limits.channels:
            key, last = named(f"{movement}.channel"), limits.channels
            problems[movement] = _("{key} is not wired. Choose one from 1 to {last}.", key=key, last=last)
    return problems
