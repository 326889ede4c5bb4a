"""Everything that makes the unit stop by itself, in the words that every interface and the docs use."""

from enum import Enum

from footlift.texts import Message, _

_ONLY_DISARMS = False
# A device has its own remedies in place of these two.
_CHECK_CABLES = _("Switch the stimulator off, and check its cables.")
_CHECK_LINK = _("Connect the amplifier again.")


class Fault(Enum):
    """A cause, its plain words and its remedy. The member's name is the code."""

    EMERGENCY_STOP = (
        _("The emergency stop was pressed or unplugged."),
        _("Check the patient, then release or reconnect it."),
    )
    LIMIT_EXCEEDED = (
        _("A request was outside the safety limits, and was not delivered."),
        _("Check the comfort maxima and the rate. If it happens again, report it."),
    )
    BAD_MESSAGE = (
        _("The pulse program received a message that it cannot trust."),
        _("Restart the unit. If it happens again, report it."),
    )
    CONTROL_LOST = (
        _("The control program stopped or froze while armed."),
        _("If it happens again, restart the unit and check its load and temperature."),
    )
    PULSER_LOST = (
        _("The pulse program stopped or froze."),
        _("If it happens again, restart the unit and check its load and temperature."),
    )
    PULSER_DISAGREES = (
        _("The control and pulse programs disagreed on whether the unit is armed."),
        _("Restart the unit. If it happens again, report it."),
    )
    TRIGGER_UNCONFIRMED = (_("The stimulator did not confirm a pulse."), _CHECK_CABLES)
    TRIGGER_UNEXPECTED = (_("The stimulator fired without a request."), _CHECK_CABLES)
    OUTPUT_FAILED = (_("The pins or the current control could not be driven."), _CHECK_CABLES)
    DISPLAY_MISMATCH = (_("The stimulator did not show the expected current."), _CHECK_CABLES)
    ELECTRODE_ERROR = (
        _("The stimulator could not drive its current through the electrodes."),
        _("Check that channel's electrodes, the skin under them and their leads."),
    )
    STIMULATOR_LOST = (
        _("The stimulator was unplugged, restarted or stopped answering."),
        _("Check its power and its USB cable."),
    )
    STIMULATOR_ERROR = (
        _("The stimulator reported an error, or its answer cannot be trusted."),
        _("Switch it off and on. If it happens again, report it."),
    )
    STORAGE_FAILED = (
        _("The recording or the patient's settings could not be saved."),
        _("Free some space or replace the card. What was already written is kept."),
    )
    INTERNAL_ERROR = (
        _("The program met an unexpected error."),
        _("Restart the unit, and report it with the log."),
    )
    PROBE_LOST = (
        _("The EMG was cut off, or none came in time for a second."),
        _CHECK_LINK,
        _ONLY_DISARMS,
    )
    SCREEN_LOST = (_("The touchscreen stopped responding."), _("Arm again once it is back."), _ONLY_DISARMS)
    WEB_LOST = (
        _("The web page's program stopped, and its STOP with it."),
        _("Arm again. The page comes back by itself."),
        _ONLY_DISARMS,
    )
    SIGNAL_BAD = (
        _("The signal was bad for seconds, so an EMG electrode may be off."),
        _("Seat the EMG electrodes and the reference again, then repeat the fit check."),
        _ONLY_DISARMS,
    )
    LINK_UNEVEN = (_("The EMG arrives too unevenly to stimulate by."), _CHECK_LINK, _ONLY_DISARMS)
    LINK_DELAYED = (_("The EMG is over 150 ms behind."), _CHECK_LINK, _ONLY_DISARMS)
    ELECTRODE_OFF = (
        _("The pulses no longer show in the signal, so an electrode may be off."),
        _("Check the stimulation electrodes, the skin under them and their leads."),
        _ONLY_DISARMS,
    )
    BRACELET_TURNED = (
        _("The pulses show in another place, so electrodes may have moved."),
        _("Look for moved electrodes or swapped leads. Then repeat the fit check and Comfort."),
        _ONLY_DISARMS,
    )
    FOOT_AGAINST = (
        _("The foot moved against the pulses: the leads may be swapped, or it was a spasm."),
        _("Check which muscle each channel goes to, and that the foot on the screen moves as the real one."),
        _ONLY_DISARMS,
    )
    FOOT_TOO_FAR = (
        _("The pulses took the foot beyond its passive range."),
        _("Look at the ankle, and lower the current. If the range has grown, repeat the Range test."),
        _ONLY_DISARMS,
    )
    PULSES_MISSED = (
        _("Most of the pulses that were asked for could not be given on time."),
        _("Check the unit's load and temperature. If it happens again, restart it."),
        _ONLY_DISARMS,
    )
    CARD_FULL = (
        _("The card is nearly full, so the recording has ended."),
        _("Make room under Storage. What was recorded is kept."),
        _ONLY_DISARMS,
    )
    FIT_FAILED = (
        _("A movement that was armed has failed the fit check."),
        _("Seat the EMG electrodes and repeat the check, or arm without that movement."),
        _ONLY_DISARMS,
    )
    LEFT_IDLE = (
        _("The output was left live for a long time, and gave no pulse."),
        _("Check who is in the bed, then begin again."),
        _ONLY_DISARMS,
    )
    DAILY_LIMIT = (
        _("A muscle has had all of today's stimulation."),
        _("Let it rest until tomorrow. The other muscles can be armed again."),
        _ONLY_DISARMS,
    )

    def __init__(self, words: Message, remedy: Message, latches: bool = True) -> None:
        self.words, self.remedy = words, remedy
        self.latches = latches  # A person must clear it.
