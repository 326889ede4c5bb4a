"""What each device can do, and its own words. The rest of the unit asks these, and names no device."""

from msgspec import Struct

from footlift.faults import Fault
from footlift.texts import NOTHING, Message, _, joined


class _Device(Struct, frozen=True, kw_only=True):
    remedies: dict[str, Message] = {}  # By a fault's code, in place of the fault's own.

    def remedy(self, fault: Fault) -> Message:
        return self.remedies.get(fault.name, fault.remedy)


class StimulatorAbilities(_Device, frozen=True, kw_only=True):
    name: str  # A comfort maximum is stored with it, and holds for no other.
    sets_current: bool  # False where a person sets it, on a dial.
    needs_display_check: bool  # A person must read a current off its display before each use.
    answers: bool = False  # It says whether it is there, so the checklist has a line for it.
    to_be_ready: Message = NOTHING  # What must be switched on before it gives current.
    if_nothing_is_felt: Message = NOTHING

    def __post_init__(self) -> None:
        assert self.sets_current or self.needs_display_check, "Only the display check limits a dial."


class SourceAbilities(_Device, frozen=True, kw_only=True):
    on_own_wifi: bool  # The unit must find and join its network.
    may_come_back_changed: bool  # After a silence its gain or channels may be others, so a pass ends.
    fault_words: dict[str, Message] = {}  # By a fault's code, in place of the fault's own.
    if_absent: Message = NOTHING
    if_silent: Message = NOTHING  # It is connected, and sends nothing.


class Devices(Struct, frozen=True):
    stimulator: StimulatorAbilities
    source: SourceAbilities

    def remedy(self, fault: Fault) -> Message:
        return self.source.remedies.get(fault.name) or self.stimulator.remedy(fault)

    def words(self, fault: Fault) -> Message:
        if fault is Fault.DISPLAY_MISMATCH:
            return _("The {stimulator} did not show the expected current.", stimulator=self.stimulator.name)
        return self.source.fault_words.get(fault.name, fault.words)

    def explain(self, fault: Fault, detail: str = "") -> Message:
        return joined(self.words(fault), self.remedy(fault), detail and "(" + detail + ")")
