"""The Pi's own pins, with any stimulator: the wired emergency stop, and the pin that marks a recording."""

import gpiozero

from footlift.settings.config import Wiring


class Panel:
    def __init__(self, wiring: Wiring, pins: gpiozero.Factory) -> None:
        # The contact is normally closed, to ground, so a pulled cable reads as a stop.
        self._emergency_stop = gpiozero.InputDevice(wiring.emergency_stop_pin, pull_up=True, pin_factory=pins)
        self._recording = None
        if wiring.recording_pin is not None:
            self._recording = gpiozero.OutputDevice(wiring.recording_pin, pin_factory=pins)

    @property
    def emergency_stop_closed(self) -> bool:
        return bool(self._emergency_stop.is_active)

    def mark_recording(self, recording: bool) -> None:
        if self._recording:
            self._recording.value = recording
