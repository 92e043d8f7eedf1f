"""Cuts a Firmata stream into messages.

Data bytes have seven bits, so any byte with its top bit set ends whatever was unfinished. That is
how the stream recovers from noise, and why a new client needs no fresh parser.
"""

import re
from collections.abc import Iterator

from ledbridge.ground.errors import Drop

START_SYSEX = 0xF0
END_SYSEX = 0xF7
VERSION = 0xF9
RESET = 0xFF
# The low four bits of these name a pin or a port.
PORT_WRITE = 0x90
REPORT_ANALOG = 0xC0
REPORT_PORT = 0xD0
ANALOG_WRITE = 0xE0
SET_MODE = 0xF4
SET_VALUE = 0xF5
MAX_SYSEX = 256

# A run is a status byte with the data that follows it, or data that continues an earlier read.
_RUN = re.compile(rb"[\x80-\xff][\x00-\x7f]*|[\x00-\x7f]+")
_DATA_BYTES = {
    PORT_WRITE: 2, REPORT_ANALOG: 1, REPORT_PORT: 1, ANALOG_WRITE: 2, SET_MODE: 2, SET_VALUE: 2,
}  # fmt: skip


def number_of(groups: bytes) -> int:
    """Numbers go seven bits at a time, lowest first."""
    return sum(group << 7 * place for place, group in enumerate(groups))


class Framer:
    def __init__(self) -> None:
        self._sysex: bytes | None = None
        self._command = b""  # This is a pin command so far.
        self._missing = 0  # It lacks this many data bytes.

    def feed(self, data: bytes) -> Iterator[bytes | Drop]:
        """Yield a sysex without its end byte, any other whole command, or the reason for a drop."""
        for run in _RUN.findall(data):
            if (status := run[0]) >= 0x80:
                run = run[1:]
                yield from self._begin(status)
            if self._sysex is not None:
                self._sysex += run[: MAX_SYSEX + 1 - len(self._sysex)]
                if len(self._sysex) > MAX_SYSEX:
                    self._sysex = None
                    yield Drop("too_long")
            else:
                yield from self._continue_command(run)

    def _continue_command(self, run: bytes) -> Iterator[bytes | Drop]:
        wanted = run[: self._missing]
        self._command += wanted
        self._missing -= len(wanted)
        if wanted and not self._missing:
            yield self._command
        if len(run) > len(wanted):
            yield Drop("noise")

    def _begin(self, status: int) -> Iterator[bytes | Drop]:
        unfinished = self._sysex
        self._sysex = None
        self._command = bytes([status])
        self._missing = _DATA_BYTES.get(status if status >= 0xF0 else status & 0xF0, 0)
        if unfinished is not None:
            yield unfinished if status == END_SYSEX else Drop("cut_short")
        if status == START_SYSEX:
            self._sysex = bytes([status])
        elif status in (VERSION, RESET):
            yield bytes([status])
        elif not self._missing and status != END_SYSEX:
            yield Drop("noise")
