"""Adalight or AWA, to a board on a serial port. Frames are skipped, and never queued."""

import contextlib
import math
import os
import select
import termios
import time
from typing import Annotated

import serial
from pydantic import Field

from ledbridge.ground.errors import HostError, SettingError
from ledbridge.ground.values import whole
from ledbridge.net.serial import cannot_open
from ledbridge.outputs.base import Board, Chip, FarDevice, Outcome
from ledbridge.pixels.canvas import Pixels
from ledbridge.protocols import adalight
from ledbridge.protocols.transmitter import LAST_REPEATS

# Opening the port resets many Arduinos, and data would upset their bootloader for this long.
RESET_SECONDS = 2.0
STUCK_SECONDS = 2.0

_BITS_PER_BYTE = 10  # A serial line adds a start bit and a stop bit to each byte.
_MOST_PIXELS = 65_536
_MOST_AWA_PIXELS = 4096
_POLL_SECONDS = 0.001
_SHOW_SECONDS_PER_PIXEL = 30e-6
_SHOW_MARGIN_SECONDS = 0.0015
_FAREWELL_SECONDS = 1.0  # No more blacks are begun after this long.
_RGBW_FIRMWARE = (
    "RGBW needs HyperSerial's firmware 11 or later, and no ESP32's takes it. If the strip stays "
    "dark, drop the w from order, and the board makes the white"
)
_DRAIN_SECONDS = 0.25  # A USB adapter may take this much longer for a frame than its baud says.


def _rest_seconds(pixels: int, awa: bool) -> float:
    """An Arduino hears nothing while it shows a frame, but an AWA board does both at once."""
    return 0.0 if awa else _SHOW_SECONDS_PER_PIXEL * pixels + _SHOW_MARGIN_SECONDS


class Adalight(Board):
    way_to_go_faster = "raise baud here and in the board"

    baud: Annotated[int, whole(50, 20_000_000)] = Field(115_200, description="The board's speed")
    awa: bool = Field(False, description="Add the checks that HyperSerial's firmware needs")

    def model_post_init(self, context: object) -> None:
        if self.colours == 4 and not self.awa:
            raise SettingError("order", "plain Adalight has no white; drop the w, or set awa: true")
        most = _MOST_AWA_PIXELS if self.awa else _MOST_PIXELS
        if self.pixels > most:
            raise SettingError("pixels", f"a board takes at most {most} pixels; use more boards")

    def encode(self, pixels: Pixels) -> bytes:
        return adalight.encode(pixels, self.awa)

    def wire_seconds(self) -> float:
        return self.frame_bytes() * _BITS_PER_BYTE / self.baud

    def rest_seconds(self) -> float:
        return _rest_seconds(self.pixels, self.awa)

    def describe(self) -> list[str]:
        lines = super().describe()
        if self.colours == 4:
            lines.append(_RGBW_FIRMWARE)
        return lines

    def same_device(self, other: Chip) -> bool:
        """The port is kept open whenever it can be, as opening it again would reset the board."""
        return isinstance(other, Adalight) and (self.baud, self.awa) == (other.baud, other.awa)

    def open(self) -> FarDevice:
        return SerialBoard(self.device, self.baud, self.awa)


class SerialBoard(FarDevice):
    def __init__(self, path: str, baud: int, awa: bool) -> None:
        self._awa = awa
        try:
            self._port = serial.Serial(path, baud)
        except (OSError, ValueError, termios.error) as error:
            raise HostError(f"{cannot_open(path, baud, error)}.") from error
        self._path = path
        self._baud = baud
        self._unsent = b""
        self._stuck_since = math.inf
        self._boots_until = -math.inf
        with contextlib.suppress(OSError):  # A pty has no modem lines, and resets nothing.
            _ = self._port.cts
            self._boots_until = time.monotonic() + RESET_SECONDS

    @property
    def trouble(self) -> str | None:
        if time.monotonic() < self._stuck_since + STUCK_SECONDS:
            return None
        return f"the board on {self._path} has stopped reading. Reset it, and check its firmware."

    def send(self, frame: bytes) -> Outcome:
        began = time.monotonic()
        try:
            if began < self._boots_until and not self._port.in_waiting:
                # The board is still booting, as it has not sent its greeting.
                return Outcome.SKIPPED
            # A frame that has begun is finished first, or the board would lose its place.
            self._unsent = self._push(self._unsent)
            if self._unsent or self._port.out_waiting > len(frame):
                self._stuck_since = min(self._stuck_since, began)
                return Outcome.SKIPPED
            self._unsent = self._push(frame)
            self._stuck_since = math.inf
            return self._drain(began + len(frame) * _BITS_PER_BYTE / self._baud)
        except OSError as error:
            raise HostError(f"lost {self._path}. Plug the board in again.") from error

    def let_go(self, black: bytes) -> Outcome:
        """Nothing follows to make up for a lost frame, so the black is sent several times."""
        ends = time.monotonic() + _FAREWELL_SECONDS
        outcome = self.send(black)
        for _ in range(LAST_REPEATS - 1):
            if outcome is not Outcome.WRITTEN or time.monotonic() > ends:
                break
            time.sleep(_rest_seconds(len(black) // 3, self._awa))
            self.send(black)
        return outcome

    def _drain(self, due: float) -> Outcome:
        """Wait for the frame to leave. It counts as written only once the port is empty."""
        deadline = due + _DRAIN_SECONDS
        while self._unsent:  # A long frame does not fit the port's buffer.
            rest = deadline - time.monotonic()
            if rest <= 0 or not select.select([], [self._port], [], rest)[1]:
                return Outcome.UNSURE
            self._unsent = self._push(self._unsent)
        time.sleep(max(due - time.monotonic(), 0))
        while self._port.out_waiting:
            if time.monotonic() > deadline:
                return Outcome.UNSURE
            time.sleep(_POLL_SECONDS)
        return Outcome.WRITTEN

    def _push(self, data: bytes) -> bytes:
        """Write without blocking, and return what the port has no room for."""
        if not data:
            return data
        try:
            return data[os.write(self._port.fileno(), data) :]
        except BlockingIOError:
            return data

    def close(self) -> None:
        if self._unsent or self._stuck_since < math.inf:
            # Unsent bytes are discarded, or closing would wait for the board to read them.
            with contextlib.suppress(OSError, termios.error):
                self._port.reset_output_buffer()
        self._port.close()
