"""Shutting the unit down, or restarting it, from the touchscreen."""

import os
import subprocess

from footlift.errors import FootliftError, describe
from footlift.texts import _

# Only the touchscreen's systemd unit sets this, so that the demo cannot switch off someone's own computer.
INSTALLED_VARIABLE = "FOOTLIFT_OWNS_MACHINE"
ANSWER_WITHIN_S = 5.0


def shut_down() -> None:
    _ask_systemd("poweroff", _("shut down"))


def restart() -> None:
    _ask_systemd("reboot", _("restart"))


def _ask_systemd(verb: str, act: str) -> None:
    if os.environ.get(INSTALLED_VARIABLE) != "1":
        raise FootliftError(_("Only an installed unit can {act} from here. Close footlift instead.", act=act))
    command = ["systemctl", "--no-ask-password", verb]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=ANSWER_WITHIN_S)
    except subprocess.TimeoutExpired:
        reason: str = _("the system did not answer")
    except OSError as error:
        reason = describe(error)
    else:
        if done.returncode == 0:
            return
        reason = done.stderr.strip().partition("\n")[0].rstrip(".") or _("the system refused")
    cause = _("Cannot {act}: {reason}.", act=act, reason=reason)
    raise FootliftError(cause, _("Use the Pi's power button, and run the installer again."))
