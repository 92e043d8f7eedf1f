"""A serial device, which may be missing at start or unplugged at any time."""

import errno
import os
import termios
from collections.abc import Callable
from typing import Any

from twisted.internet.error import ConnectionDone
from twisted.internet.serialport import SerialPort
from twisted.python.failure import Failure

from ledbridge.ground.clock import Alarm
from ledbridge.net.stream import ByteStream, Owner, Session

FIRST_RETRY_SECONDS = 0.25
LAST_RETRY_SECONDS = 2.0

_FIXES = {
    errno.ENOENT: "Plug it in, or correct the path; in Docker, pass it into the container",
    errno.EACCES: "Add this user to the dialout group; in Docker, put its number in group_add",
    errno.EPERM: "Under systemd, add its kind to DeviceAllow in the unit and restart that; in "
    "Docker, allow it with devices or device_cgroup_rules",
}


def cannot_open(path: str, baud: int, error: Exception) -> str:
    code = getattr(error, "errno", None) or 0
    fix = _FIXES.get(code, f"Check that it is a serial port, and takes {baud} baud")
    return f"cannot open {path}: {os.strerror(code) if code else error}. {fix}"


class SerialDevice:
    def __init__(
        self, owner: Owner, session: Callable[[str], Session], path: str, baud: int
    ) -> None:
        self._owner = owner
        self._session = session
        self._path = path
        self._baud = baud
        self._retry = Alarm(owner.reactor, self._open)
        self._delay = FIRST_RETRY_SECONDS
        self._port: Any = None
        self._open()

    def close(self) -> None:
        self._retry.cancel()
        port = self._port
        self._port = None
        if port:
            port.connectionLost(Failure(ConnectionDone()))

    def _open(self) -> None:
        link = ByteStream(self._owner, self._session(self._path), self._path, self._lost)
        try:
            self._port = SerialPort(link, self._path, self._owner.reactor, baudrate=self._baud)
        except (OSError, ValueError, termios.error) as error:
            self._failed(cannot_open(self._path, self._baud, error))
        else:
            self._owner.notices.clear("port", f"{self._path} is open")

    def _lost(self) -> None:
        port = self._port
        self._port = None
        if port:
            if port.protocol.spoken:
                self._delay = FIRST_RETRY_SECONDS
            self._failed(f"lost {self._path}. Check its cable")

    def _failed(self, message: str) -> None:
        self._owner.notices.fault("port", f"{message}. Retrying.")
        self._retry.ring_by(self._owner.reactor.seconds() + self._delay)
        self._delay = min(2 * self._delay, LAST_RETRY_SECONDS)
