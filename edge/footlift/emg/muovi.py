"""OT Bioelettronica's Muovi as a source: the TCP server that it dials, and its words."""

import contextlib
import socket
import sys

from footlift.abilities import SourceAbilities
from footlift.clock import Clock
from footlift.emg.frame import FRAME_SAMPLES, SAMPLE_RATE_HZ
from footlift.emg.freshness import Freshness
from footlift.emg.muovi_stream import FRAME_BYTES, SAMPLE_BYTES, Reassembler
from footlift.emg.source import Arrival, Listener
from footlift.errors import FootliftError
from footlift.texts import _

# The command byte is `EMG << 3 | mode << 1 | go`; mode 0 is monopolar at gain 8.
START = b"\x09"
STOP = b"\x08"
# Reads are small so that a stop never queues behind a backlog, and paced so that a flood cannot starve
# the loop: TCP then holds the rest back at the sender.
READ_BYTES = 8 * FRAME_BYTES
MAX_BYTES_PER_S = 20 * SAMPLE_RATE_HZ * SAMPLE_BYTES
REPLACEABLE_AFTER_S = 1.0
GONE_AFTER_S = 8  # With no answer even from its TCP.


class Muovi:
    abilities = SourceAbilities(
        on_own_wifi=True,
        may_come_back_changed=False,
        if_absent=_("Switch the Muovi on, holding its button for 5 s so that it starts its own Wi-Fi."),
        if_silent=_("If this lasts, switch the Muovi off and on again, holding its button for 5 s."),
        fault_words={
            "PROBE_LOST": _("The probe disconnected, or sent nothing in time for a second."),
            "SIGNAL_BAD": _("The signal was bad for seconds, so the bracelet may be off."),
            "LINK_UNEVEN": _("The Wi-Fi link is too uneven to stimulate by."),
            "LINK_DELAYED": _("The Wi-Fi link is over 150 ms behind."),
        },
        remedies={
            "SIGNAL_BAD": _("Seat it and the reference band again, then repeat the fit check."),
            "FIT_FAILED": _("Seat the bracelet and repeat the check, or arm without that movement."),
            "PROBE_LOST": _("Check its battery and Wi-Fi, then arm again."),
            "LINK_UNEVEN": _(
                "Bring the probe nearer, keep other radios away, and check that Wi-Fi power saving is off."
            ),
            "LINK_DELAYED": _("Switch the probe off and on, and bring it nearer to the unit."),
        },
    )
    problem = None

    def __init__(self, host: str, port: int, clock: Clock) -> None:
        try:
            self._server = socket.create_server((host, port))
        except OSError as error:
            reason = (error.strerror or "").partition(" (")[0]
            raise FootliftError(
                f"Cannot listen for the probe on port {port}: {reason}. "
                "Stop the program that has it, or choose another with --probe-port."
            ) from error
        self._server.setblocking(False)
        self._clock = clock
        self.pids: dict[str, int] = {}
        self._probe: socket.socket | None = None
        self._begin_stream()

    @property
    def port(self) -> int:
        return int(self._server.getsockname()[1])

    @property
    def connected(self) -> bool:
        return self._probe is not None

    def sockets(self) -> list[socket.socket]:
        if self._probe and self._clock.now_s() >= self._next_read_s:
            return [self._probe, self._server]
        return [self._server]

    def serve(self, ready: list[object], listener: Listener) -> None:
        if self._probe and self._probe in ready:
            self._read(self._probe, listener)
        if self._server in ready:
            self._answer(listener)

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _begin_stream(self) -> None:
        self._heard_s = self._next_read_s = self._clock.now_s()
        self._reassembler = Reassembler()
        self._freshness = Freshness(self._heard_s)

    def _read(self, probe: socket.socket, listener: Listener) -> None:
        try:
            data = probe.recv(READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._hang_up()
            listener.probe_left()
            return
        now_s = self._clock.now_s()
        self._next_read_s = max(self._next_read_s, now_s - 0.02) + len(data) / MAX_BYTES_PER_S
        for frame in self._reassembler.feed(data):
            self._heard_s = now_s
            fresh = self._freshness.judge(FRAME_SAMPLES + frame.lost_samples, now_s)
            listener.frame_arrived(Arrival(frame.counts, frame.lost_samples, now_s, fresh, frame.quaternion))

    def _answer(self, listener: Listener) -> None:
        try:
            caller, _ = self._server.accept()
        except OSError:
            return  # The caller has hung up already.
        for _ in range(2):  # A probe that dials straight back may have left its last bytes and its goodbye.
            if self._probe:
                self._read(self._probe, listener)
        if self._probe and self._clock.now_s() - self._heard_s < REPLACEABLE_AFTER_S:
            caller.close()
            return
        if self._probe:  # A probe that lost power never says goodbye.
            self._hang_up()
            listener.probe_left()
        caller.setblocking(False)
        self._probe = caller
        self._begin_stream()
        with contextlib.suppress(OSError):  # The next read finds that it has gone.
            _keep_asking(caller)
            caller.send(START)

    def _hang_up(self) -> None:
        if self._probe:
            with contextlib.suppress(OSError), self._probe:
                self._probe.send(STOP)
            self._probe = None


def _keep_asking(probe: socket.socket) -> None:
    """Switch TCP keep-alive on, or a probe that was switched off would count as connected for ever."""
    if sys.platform == "linux":
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        probe.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 1)
        probe.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1)
        probe.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * GONE_AFTER_S)
