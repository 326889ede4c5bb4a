"""The comfort calibration from the unit's shell."""

import contextlib
import math
import time

from footlift.cli.terminal import DONE_KEY, HOLD_KEY, LiveLine, read_keys, single_keys
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.client import Client, Unreachable
from footlift.protocol.events import ComfortStatus

HELP = "Hold the space bar to stimulate; the current rises while it is held. - and + step; Enter keeps it."
MARK_HELP = "Press m when the foot first moves."
DIAL_HELP = "Start with the {}'s dial at zero. Turn it yourself, and step to the number that it shows."
REPEAT_HELP = "The key must repeat at least 15 times a second; if the level is never felt, speed that up."
REFRESH_S = 0.1
RELEASED_AFTER_S = 1.0  # A terminal reports no release. A shorter lapse is a stutter, and the same press.


def find_comfort(client: Client, movement: str) -> None:
    held_s = math.inf  # When the space bar was last seen, until its release has been sent.
    status, line, refusal = client.ask(messages.StartComfort(movement)), LiveLine(), ""
    rate = f"Rate {status.settings['frequency_hz']:g} Hz. At a higher one, the maximum is not measured."
    dial = [DIAL_HELP.format(status.devices.stimulator.name)] if status.by_dial else []
    line.say("\n".join([rate, HELP, MARK_HELP, REPEAT_HELP, *dial]))
    try:
        with single_keys():
            while status.comfort:
                moves = f"moves at {status.comfort.moves_ma:g} mA " if status.comfort.moves_ma else ""
                moves = moves or _seen(status.comfort)
                state = "ON " if status.current_ma else "off"
                advice = "Let go, then press again." if status.comfort.must_release else refusal
                advice = advice or "More current brings no more lift." * bool(status.comfort.saturated_ma)
                line.show(f"{status.comfort.level_ma:3g} mA {state} {moves}{advice}")
                command = _command(read_keys(REFRESH_S))
                if isinstance(command, messages.HoldComfort):
                    held_s = command.held_s
                elif time.monotonic() - held_s >= RELEASED_AFTER_S:
                    client.tell(messages.ReleaseComfort())
                    held_s = math.inf
                try:
                    status = client.ask(command)
                except Unreachable:
                    raise
                except FootliftError as error:
                    status, refusal = client.status(), str(error)
                    continue
                if isinstance(command, messages.KeepComfort):
                    for key in (f"{movement}.min_ma", f"{movement}.max_ma"):
                        line.say(f"{key} = {status.settings[key]}")
                    return
                refusal = refusal if isinstance(command, messages.GetStatus) else ""
        raise FootliftError(
            status.fault or status.notice or "The comfort calibration was stopped. Nothing was kept."
        )
    finally:
        with contextlib.suppress(FootliftError):
            client.ask(messages.EndTask())


def _seen(comfort: ComfortStatus) -> str:
    proposed = f"the sensor saw it move from {comfort.proposed_ma:g} mA (m keeps that) "
    return proposed * bool(comfort.proposed_ma)


def _command(keys: str) -> messages.Command:
    if keys.endswith(DONE_KEY):
        return messages.KeepComfort()
    if "m" in keys.lower():
        return messages.MarkMovement(as_proposed=True)
    if "-" in keys or "+" in keys:
        return messages.StepComfort(up="-" not in keys)
    return messages.HoldComfort(time.monotonic()) if HOLD_KEY in keys else messages.GetStatus()
