"""Scanning for the probe's network, which NetworkManager alone can take two minutes to notice.

It is the screen's job because no other service may reach the system bus. A thread does all that could wait.
"""

import logging
import math
import os
from concurrent.futures import Executor, Future

from footlift.errors import FootliftError
from footlift.runtime import wifi
from footlift.runtime.power import INSTALLED_VARIABLE
from footlift.runtime.wifi import Network
from footlift.screen.session import Session

LOOK_EVERY_S = 4.0  # A scan of both bands takes about as long.
_log = logging.getLogger(__name__)


class ProbeSearch:
    def __init__(self, worker: Executor) -> None:
        self._worker = worker
        self._installed = os.environ.get(INSTALLED_VARIABLE) == "1"  # Someone's own computer is left alone.
        self._wanted = False
        self._radio_was_idle = True  # The last look found no network, and asked for no scan.
        self._look: Future[Network] | None = None
        self._look_at_s = -math.inf
        self._problem = ""

    def follow(self, session: Session) -> None:
        if self._look and self._look.done():
            session.network, self._look = self._look.result(), None
        status = session.link.status
        on_wifi = status and status.devices.source.on_own_wifi and not status.simulated
        self._wanted = bool(status and on_wifi and not status.probe_connected)
        if self._installed and self._wanted and not self._look and session.now_s >= self._look_at_s:
            self._look_at_s = session.now_s + LOOK_EVERY_S
            self._look = self._worker.submit(self._look_and_scan)

    def _look_and_scan(self) -> Network:
        network, was_idle, self._radio_was_idle = Network.UNKNOWN, self._radio_was_idle, False
        try:
            network = wifi.network_of(wifi.wifi_profiles())
            # A scan takes the radio off its channel, so there is none while it is on any network.
            # NetworkManager joins as a scan ends, and runs a scan that is asked for meanwhile once it has
            # joined. So a look that follows a scan, or a network, only looks.
            if network is Network.SEARCHING and was_idle and self._wanted:
                wifi.rescan()
            else:
                self._radio_was_idle = network is Network.SEARCHING
        except FootliftError as error:
            if str(error) != self._problem:
                _log.warning("Cannot look for the probe's network. %s", error)
            self._problem = str(error)
        else:
            if not self._radio_was_idle:  # A look alone does not show that a scan is allowed again.
                self._problem = ""
        return network
