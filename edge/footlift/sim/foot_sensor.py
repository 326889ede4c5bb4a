"""A simulated WitMotion, strapped on the simulated ankle. Its noise is plausible, and was not measured."""

import contextlib
import math
import socket
import struct
import threading
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from footlift.sim.ankle import DROOP_DEG, Ankle

RATE_HZ = 50.0
REDIAL_S = 0.2
NOISE_G, NOISE_DEG_S, NOISE_DEG = 0.005, 0.3, 0.05
BIAS_DEG_S = 0.2
WANDERS_DEG = 2.0  # The heading, in a second.
STICKS_AT_DEG = 80.0  # Beyond this pitch its angles fail.
Matrix = NDArray[np.float64]


def encode(force_g: ArrayLike, rate_deg_s: ArrayLike, angles_deg: ArrayLike) -> bytes:
    """The angles are roll, pitch and yaw."""
    shares = np.concatenate([np.divide(force_g, 16), np.divide(rate_deg_s, 2000), np.divide(angles_deg, 180)])
    return struct.pack("<2B9h", 0x55, 0x61, *np.rint(shares * 32768).clip(-32768, 32767).astype(int))


def random_mounting(random: np.random.Generator) -> Matrix:
    """The sensor's axes in the foot's, as columns. The foot's are forward, left and up."""
    axes, scales = np.linalg.qr(random.normal(size=(3, 3)))
    axes = axes * np.sign(np.diag(scales))
    return np.asarray(axes * np.sign(np.linalg.det(axes)), np.float64)


class SimulatedFootSensor:
    def __init__(self, ankle: Ankle, seed: int = 0, side: str = "right", rate_hz: float = RATE_HZ) -> None:
        self._ankle, self._random = ankle, np.random.default_rng(seed)
        self.side, self.period_s = side, 1 / rate_hz
        self.mounting = random_mounting(self._random)  # Replace it, and the strap has slipped.
        self._bias_deg_s = self._random.normal(0, BIAS_DEG_S, 3)
        self._heading_deg = self._random.uniform(-180, 180)
        self._last_axes: Matrix | None = None

    def axes(self) -> Matrix:
        """The sensor's true axes in the room's, as columns. So the last row is `up`."""
        lift = math.radians(self._ankle.angle_deg - DROOP_DEG)
        roll = math.radians(self._ankle.inversion_deg) * (-1 if self.side == "left" else 1)
        lifted = [[math.cos(lift), 0, -math.sin(lift)], [0, 1, 0], [math.sin(lift), 0, math.cos(lift)]]
        rolled = [[1, 0, 0], [0, math.cos(roll), -math.sin(roll)], [0, math.sin(roll), math.cos(roll)]]
        return np.asarray(np.array(lifted) @ np.array(rolled) @ self.mounting, np.float64)

    def next_packet(self) -> bytes:
        """Call it once every `period_s` of the ankle's time."""
        axes, noise = self.axes(), self._random.normal(size=(4, 3))
        turn = (axes if self._last_axes is None else self._last_axes).T @ axes
        self._last_axes, up = axes, axes[2]
        rate_deg_s = np.degrees((turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2) / self.period_s + self._bias_deg_s
        self._heading_deg += WANDERS_DEG * math.sqrt(self.period_s) * noise[3, 0]
        roll_deg = math.degrees(math.atan2(up[1], up[2]))
        pitch_deg = math.degrees(math.atan2(-up[0], math.hypot(up[1], up[2])))
        yaw_deg = math.degrees(math.atan2(axes[1, 0], axes[0, 0])) + self._heading_deg
        if abs(pitch_deg) > STICKS_AT_DEG:
            roll_deg, pitch_deg = self._random.uniform(-180, 180), math.copysign(STICKS_AT_DEG, pitch_deg)
        angles_deg = (np.array([roll_deg, pitch_deg, yaw_deg]) + NOISE_DEG * noise[2] + 180) % 360 - 180
        return encode(up + NOISE_G * noise[0], rate_deg_s + NOISE_DEG_S * noise[1], angles_deg)

    @contextlib.contextmanager
    def dialling(self, port: int) -> Iterator[None]:
        """Stream to a simulated unit's foot port, and dial again whenever the unit has gone."""
        leaving = threading.Event()
        thread = threading.Thread(target=self._run, args=(port, leaving), daemon=True)
        thread.start()
        try:
            yield
        finally:
            leaving.set()
            thread.join()

    def _run(self, port: int, leaving: threading.Event) -> None:
        while not leaving.is_set():
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1) as unit:
                unit.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                due_s = time.monotonic()
                while not leaving.wait(due_s - time.monotonic()):
                    unit.sendall(self.next_packet())
                    due_s += self.period_s
            leaving.wait(REDIAL_S)
