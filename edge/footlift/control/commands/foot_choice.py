"""Which foot sensor the unit uses, the search for one, and what the `foot` process says of it."""

import math

from footlift.clock import Clock
from footlift.control.disk import Disk
from footlift.control.jobs import Answer
from footlift.control.output.checklist import Setup
from footlift.errors import FootliftError
from footlift.files import write_json
from footlift.foot.messages import Report, Wanted
from footlift.protocol.events import FootSensorStatus
from footlift.protocol.messages import Origin
from footlift.settings.foot_sensor import SIMULATED, Choice, Sensor, load_chosen
from footlift.texts import _

SEARCH_FOR_S = 20.0
SILENT_AFTER_S = 1.0


class FootChoice:
    def __init__(self, setup: Setup, disk: Disk, clock: Clock) -> None:
        self._disk, self._clock, self._simulated = disk, clock, setup.simulated
        self.is_configured = setup.config.foot.is_on(setup.simulated)
        self.chosen = SIMULATED if setup.simulated else load_chosen(disk.folder)
        self._found: dict[str, Sensor] = {}  # By address. They stay after the search.
        self._report: Report | None = None
        self._search_until_s = self._reported_s = self._tilted_s = -math.inf

    def search(self) -> None:
        self._require_bluetooth()
        self._found, self._search_until_s = {}, self._clock.now_s() + SEARCH_FOR_S

    def end_search(self) -> None:
        self._search_until_s = -math.inf

    def choose(self, address: str | None, origin: Origin, answer: Answer) -> None:
        """None forgets the sensor. The choice counts once it is stored."""
        self._require_bluetooth()
        if address is not None and address not in self._found:
            raise FootliftError(_("That sensor was not found. Search again."))
        sensor, disk = None if address is None else self._found[address], self._disk

        def stored(_written: None) -> None:
            disk.audit.record("foot sensor", origin, sensor=sensor and f"{sensor.name} ({address})")
            self.chosen, self._tilted_s = sensor, -math.inf
            self.end_search()

        disk.jobs.run(lambda: write_json(disk.folder.foot_sensor, Choice(sensor=sensor)), stored, answer)

    def wanted(self) -> Wanted:
        return Wanted(self.chosen, self._clock.now_s() < self._search_until_s)

    def note_report(self, report: Report | None) -> None:
        """None: the process has gone."""
        self._report, self._reported_s = report, self._clock.now_s()
        if report and report.found and self.wanted().searching:
            self._found = {sensor.address: sensor for sensor in report.found}

    def note_tilt(self) -> None:
        self._tilted_s = self._clock.now_s()

    def pids(self) -> dict[str, int]:
        report = self._fresh_report()
        return {"foot": report.pid} if report else {}

    def status(self) -> FootSensorStatus | None:
        if not self.is_configured:
            return None
        report = self._fresh_report()
        connected = bool(report and self.chosen and report.connected == self.chosen.address)
        return FootSensorStatus(
            chosen=self.chosen,
            connected=connected,
            reading=connected and self._clock.now_s() - self._tilted_s < SILENT_AFTER_S,
            searching=self.wanted().searching,
            found=tuple(self._found.values()),
            radio_failed=bool(report and report.radio_failed),
        )

    def _fresh_report(self) -> Report | None:
        return self._report if self._clock.now_s() - self._reported_s < SILENT_AFTER_S else None

    def _require_bluetooth(self) -> None:
        if self._simulated or not self.is_configured:
            raise FootliftError(_("This unit uses no Bluetooth, so there is no sensor to choose."))
