"""A Hasomed's serial port. Once it is open, nothing here waits for the device."""

import contextlib
import os
import termios

import serial

BAUD = 3_000_000
_MAX_READ_BYTES = 1024


class SerialPort:
    def __init__(self, path: str) -> None:
        try:
            self._serial = serial.Serial(path, BAUD, stopbits=2, rtscts=True, timeout=0, exclusive=True)
        except (termios.error, ValueError) as error:
            raise OSError(f"{path}: {error}") from error

    def read(self) -> bytes:
        # Reading an empty port can wait for a kernel thread. Asking never does, and fails once it has gone.
        return self._serial.read(min(self._serial.in_waiting, _MAX_READ_BYTES))

    def write(self, data: bytes) -> bool:
        # pyserial's own `write` spins for as long as the port is full, even with no time-out.
        try:
            return os.write(self._serial.fileno(), data) > 0
        except OSError:
            return False

    def discard(self) -> None:
        with contextlib.suppress(termios.error):
            self._serial.reset_output_buffer()

    def close(self) -> None:
        self._serial.close()
