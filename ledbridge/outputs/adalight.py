"""Adalight or AWA, to a board on a serial port. Frames are skipped, and never queued."""

import contextlib
import math
import os
import termios
import time
from typing import Annotated

import serial
from pydantic import Field

from ledbridge.ground.errors import HostError, SettingError
from ledbridge.ground.values import whole
from ledbridge.net.serial import cannot_open
from ledbridge.outputs.base import Board, Device, FarDevice
from ledbridge.pixels.canvas import Pixels
from ledbridge.protocols import adalight

RESET_SECONDS = 2.0  # opening the port resets many Arduinos, and data would upset their bootloader
STUCK_SECONDS = 2.0


class Adalight(Board):
    baud: Annotated[int, whole(50, 20_000_000)] = Field(115_200, description="The board's speed")
    awa: bool = Field(False, description="Add the checks that HyperSerial's firmware needs")

    def model_post_init(self, context: object) -> None:
        if self.colours == 4 and not self.awa:
            raise SettingError("order", "plain Adalight has no white; drop the w, or set awa: true")
        if self.pixels > (most := 4096 if self.awa else 65_536):
            raise SettingError("pixels", f"a board takes at most {most} pixels; use more boards")

    def encode(self, pixels: Pixels) -> bytes:
        return adalight.encode(pixels, self.awa)

    def wire_seconds(self) -> float:
        return self.frame_bytes() * 10 / self.baud

    def warnings(self) -> list[tuple[str, str]]:
        fix = "spread the pixels over more buses", "raise baud here and in the board"
        return [(key, text.replace(*fix)) for key, text in super().warnings()]

    def open(self) -> Device:
        return SerialBoard(self.device, self.baud, self.wire_seconds())


class SerialBoard(FarDevice):
    def __init__(self, path: str, baud: int, frame_seconds: float) -> None:
        try:
            self._port = serial.Serial(path, baud)
        except (OSError, ValueError, termios.error) as error:
            raise HostError(f"{cannot_open(path, baud, error)}.") from error
        self._path, self._frame_seconds, self._unsent = path, frame_seconds, b""
        self._stuck_since, self._boots_until = math.inf, -math.inf
        with contextlib.suppress(OSError):  # a pty has no modem lines, and resets nothing
            _ = self._port.cts
            self._boots_until = time.monotonic() + RESET_SECONDS

    @property
    def trouble(self) -> str | None:
        if time.monotonic() < self._stuck_since + STUCK_SECONDS:
            return None
        return f"the board on {self._path} has stopped reading. Reset it, and check its firmware."

    def write(self, frame: bytes, /) -> None:
        began = time.monotonic()
        try:
            if began >= self._boots_until or self._port.in_waiting:  # it has greeted
                # A frame that has begun is finished first, or the board would lose its place.
                self._unsent = self._push(self._unsent)
                busy = bool(self._unsent) or self._port.out_waiting > len(frame)
                self._stuck_since = min(self._stuck_since, began) if busy else math.inf
                self._unsent = self._unsent if busy else self._push(frame)
        except OSError as error:
            raise HostError(f"lost {self._path}. Plug the board in again.") from error
        time.sleep(max(began + self._frame_seconds - time.monotonic(), 0))

    def _push(self, data: bytes) -> bytes:
        """Returns what the port has no room for."""
        try:
            return data[os.write(self._port.fileno(), data) :] if data else data
        except BlockingIOError:
            return data

    def close(self) -> None:
        if self._stuck_since < math.inf:  # or closing would wait for the board
            with contextlib.suppress(OSError, termios.error):
                self._port.reset_output_buffer()
        self._port.close()
