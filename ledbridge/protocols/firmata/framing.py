"""Cuts a Firmata stream into messages.

Data bytes have seven bits, so any byte with its top bit set ends whatever was unfinished. That is
how the stream recovers from noise, and why a new client needs no fresh parser.
"""

import re
from collections.abc import Iterator

from ledbridge.ground.errors import Drop

START_SYSEX, END_SYSEX, VERSION, RESET = 0xF0, 0xF7, 0xF9, 0xFF
MAX_SYSEX = 256

# A run is a status byte with the data that follows it, or data that continues an earlier read.
_RUN = re.compile(rb"[\x80-\xff][\x00-\x7f]*|[\x00-\x7f]+")
# The other commands are skipped, with this many data bytes. Those below 0xF0 carry a pin or port.
_DATA_BYTES = {0x90: 2, 0xC0: 1, 0xD0: 1, 0xE0: 2, 0xF4: 2, 0xF5: 2}


class Framer:
    def __init__(self) -> None:
        self._sysex: bytes | None = None
        self._skip = 0

    def feed(self, data: bytes) -> Iterator[bytes | Drop]:
        """Yield a sysex without its end byte, a lone VERSION or RESET, or the reason for a drop."""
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
                if len(run) > self._skip:
                    yield Drop("noise")
                self._skip = max(self._skip - len(run), 0)

    def _begin(self, status: int) -> Iterator[bytes | Drop]:
        unfinished, self._sysex = self._sysex, None
        self._skip = _DATA_BYTES.get(status if status >= 0xF0 else status & 0xF0, 0)
        if unfinished is not None:
            yield unfinished if status == END_SYSEX else Drop("cut_short")
        if status == START_SYSEX:
            self._sysex = bytes([status])
        elif status in (VERSION, RESET):
            yield bytes([status])
        elif not self._skip and status != END_SYSEX:
            yield Drop("noise")
