"""Everything that makes the unit stop by itself, in the words that every interface and the docs use."""

from enum import Enum

_ONLY_DISARMS = False


class Fault(Enum):
    """A cause, its plain words and its remedy. The member's name is the code."""

    EMERGENCY_STOP = (
        "The emergency stop was pressed or unplugged.",
        "Check the patient, then release or reconnect it.",
    )
    LIMIT_EXCEEDED = (
        "A request was outside the safety limits, and was not delivered.",
        "Check the comfort maxima and the rate. If it happens again, report it.",
    )
    BAD_MESSAGE = (
        "The pulse program received a message that it cannot trust.",
        "Restart the unit. If it happens again, report it.",
    )
    CONTROL_LOST = (
        "The control program stopped or froze while armed.",
        "If it happens again, restart the unit and check its load and temperature.",
    )
    PULSER_LOST = (
        "The pulse program stopped or froze.",
        "If it happens again, restart the unit and check its load and temperature.",
    )
    PULSER_DISAGREES = (
        "The control and pulse programs disagreed on whether the unit is armed.",
        "Restart the unit. If it happens again, report it.",
    )
    TRIGGER_UNCONFIRMED = (
        "The stimulator did not confirm a pulse.",
        "Check that the DS8R and its Output Enable are on, and its Trigger and Sync cables.",
    )
    TRIGGER_UNEXPECTED = (
        "The stimulator fired without a request.",
        "Unplug any foot switch, keep off the DS8R's trigger button, and check its cables.",
    )
    OUTPUT_FAILED = (
        "The pins or the current control could not be driven.",
        "Switch the DS8R's output off, check the wiring and restart the unit.",
    )
    DISPLAY_MISMATCH = (
        "The DS8R did not show the expected current.",
        "Check its control mode and amplitude limit, zero its Control input, then commission again.",
    )
    STORAGE_FAILED = (
        "The recording or the patient's settings could not be saved.",
        "Free some space or replace the card. What was already written is kept.",
    )
    INTERNAL_ERROR = (
        "The program met an unexpected error.",
        "Restart the unit, and report it with the log.",
    )
    PROBE_LOST = (
        "The probe disconnected, or sent nothing in time for a second.",
        "Check its battery and Wi-Fi, then arm again.",
        _ONLY_DISARMS,
    )
    SCREEN_LOST = (
        "The touchscreen stopped responding.",
        "Arm again once it is back.",
        _ONLY_DISARMS,
    )
    WEB_LOST = (
        "The web page's program stopped, and its STOP with it.",
        "Arm again. The page comes back by itself.",
        _ONLY_DISARMS,
    )
    SIGNAL_BAD = (
        "The signal was bad for seconds, so the bracelet may be off.",
        "Seat it and the reference band again, then repeat the fit check.",
        _ONLY_DISARMS,
    )
    LINK_UNEVEN = (
        "The Wi-Fi link is too uneven to stimulate by.",
        "Bring the probe nearer, keep other radios away, and check that Wi-Fi power saving is off.",
        _ONLY_DISARMS,
    )
    LINK_DELAYED = (
        "The Wi-Fi link is over 150 ms behind.",
        "Switch the probe off and on, and bring it nearer to the unit.",
        _ONLY_DISARMS,
    )
    ELECTRODE_OFF = (
        "The pulses no longer show in the signal, so an electrode may be off.",
        "Check the stimulation electrodes, the skin under them and their leads. "
        "The DS8R's Output Enable must be on, and the D188 out of Standby.",
        _ONLY_DISARMS,
    )
    PULSES_MISSED = (
        "Most of the pulses that were asked for could not be given on time.",
        "Check the unit's load and temperature. If it happens again, restart it.",
        _ONLY_DISARMS,
    )
    CARD_FULL = (
        "The card is nearly full, so the recording has ended.",
        "Make room under Storage. What was recorded is kept.",
        _ONLY_DISARMS,
    )
    FIT_FAILED = (
        "A movement that was armed has failed the fit check.",
        "Seat the bracelet and repeat the check, or arm without that movement.",
        _ONLY_DISARMS,
    )
    LEFT_IDLE = (
        "The output was left live for a long time, and gave no pulse.",
        "Check who is in the bed, then begin again.",
        _ONLY_DISARMS,
    )
    DAILY_LIMIT = (
        "A muscle has had all of today's stimulation.",
        "Let it rest until tomorrow. The other muscles can be armed again.",
        _ONLY_DISARMS,
    )

    def __init__(self, words: str, remedy: str, latches: bool = True) -> None:
        self.words = words
        self.remedy = remedy
        self.latches = latches  # A person must clear it.

    @property
    def text(self) -> str:
        return f"{self.words} {self.remedy}"

    def text_with(self, detail: str) -> str:
        return f"{self.text} ({detail})" if detail else self.text
