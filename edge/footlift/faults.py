"""Everything that makes the unit stop by itself, in the words that every interface and the docs use."""

from enum import Enum

_ONLY_DISARMS = False
# A device has its own remedies in place of these two.
_CHECK_CABLES = "Switch the stimulator off, and check its cables."
_CHECK_LINK = "Connect the probe again."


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
        _CHECK_CABLES,
    )
    TRIGGER_UNEXPECTED = (
        "The stimulator fired without a request.",
        _CHECK_CABLES,
    )
    OUTPUT_FAILED = (
        "The pins or the current control could not be driven.",
        _CHECK_CABLES,
    )
    DISPLAY_MISMATCH = (
        "The {stimulator} did not show the expected current.",
        _CHECK_CABLES,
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
        _CHECK_LINK,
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
        _CHECK_LINK,
        _ONLY_DISARMS,
    )
    LINK_DELAYED = (
        "The Wi-Fi link is over 150 ms behind.",
        _CHECK_LINK,
        _ONLY_DISARMS,
    )
    ELECTRODE_OFF = (
        "The pulses no longer show in the signal, so an electrode may be off.",
        "Check the stimulation electrodes, the skin under them and their leads.",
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
        self.template, self.words = words, words.format(stimulator="stimulator")
        self.remedy = remedy
        self.latches = latches  # A person must clear it.
