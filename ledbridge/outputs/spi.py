"""Strips on Linux's spidev.

py-spidev only sets the device up. Each transfer is one `write` call, because its own methods either
hold the GIL or split a frame without a word, which latches a strip halfway.
"""

import errno
import os
import re
import sys
from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from ledbridge._native import Writer
from ledbridge.ground.errors import HostError
from ledbridge.ground.values import whole
from ledbridge.outputs.base import Chip, Device

BUFSIZ_FILE = Path("/sys/module/spidev/parameters/bufsiz")
DEFAULT_BUFSIZ = 4096
DMA_LIMIT = 65532
_CMDLINE_FILE = "/boot/firmware/cmdline.txt"

_FIXES = {
    errno.ENOENT: "Turn SPI on with dtparam=spi=on in /boot/firmware/config.txt and reboot; in "
    "Docker, list the device under devices",
    errno.EACCES: "Add this user to the spi group; in Docker, put that group's number in group_add",
    errno.EPERM: "In Docker, list the device under devices; under systemd, under DeviceAllow",
    errno.ENOTTY: "It is not an SPI device; those are named like /dev/spidev0.0",
}


class FrameTooLarge(HostError):
    """A frame that must be one transfer is larger than spidev can send."""


def read_bufsiz(path: Path = BUFSIZ_FILE) -> int | None:
    try:
        return int(path.read_text())
    except (OSError, ValueError):
        return None


class SpiChip(Chip):
    """A chip on an SPI bus, in mode 0."""

    default_hz: ClassVar[int] = 1_000_000
    splittable: ClassVar[bool] = False  # This says whether a pause in mid-frame is harmless.

    spi_hz: Annotated[int, whole(10_000, 125_000_000)] | None = Field(
        None, description="The SPI clock; the chip's usual"
    )

    @property
    def hz(self) -> int:
        return self.spi_hz or self.default_hz

    @property
    def bus(self) -> int | None:
        match = re.fullmatch(r"spidev(\d+)\.\d+", os.path.basename(os.path.realpath(self.device)))
        return int(match[1]) if match else None

    @property
    def writes_whole_frames(self) -> bool:
        return not self.splittable or self.frame_bytes() <= DEFAULT_BUFSIZ

    def preamble(self) -> bytes:
        """Bytes to send once, on opening."""
        return b""

    def open(self) -> Device:
        return SpiDevice(self)

    def wire_seconds(self) -> float:
        return self.frame_bytes() * 8 / self.hz

    def check_host(self) -> None:
        # With the module not loaded there is no limit to read, and no device either.
        if problem := self.oversize(read_bufsiz() or DMA_LIMIT):
            raise FrameTooLarge(problem)

    def oversize(self, bufsiz: int, cmdline_file: str | None = None) -> str | None:
        """Why a frame does not fit a spidev buffer of this size, with the fix."""
        size = self.frame_bytes()
        if self.splittable or size <= min(bufsiz, DMA_LIMIT):
            return None
        frame = f"a frame of {self.pixels} {self.type.upper()} pixels is {size} bytes"
        if size > DMA_LIMIT:
            return (
                f"{frame}, but a Pi sends at most {DMA_LIMIT} at once, even with "
                "spidev.bufsiz=65536. Spread the pixels over more buses."
            )
        where = f"{_CMDLINE_FILE} on the host (/boot/cmdline.txt before Bookworm)"
        if cmdline_file not in (None, _CMDLINE_FILE):
            where = f"{cmdline_file} on the host"
        return (
            f"{frame}, but spidev takes {bufsiz}. Add spidev.bufsiz=65536, after a space, to the "
            f"one line of {where} and reboot."
        )

    def describe(self) -> list[str]:
        first, *rest = super().describe()
        return [f"{first}, {self.hz} Hz", *rest, *self.buffer_notes()]

    def buffer_notes(self) -> list[str]:
        """What a user must know if the host's spidev buffer has its default size."""
        problem = None if self.virtual else self.oversize(DEFAULT_BUFSIZ)
        return [f"by default {problem}"] if problem else []


class SpiDevice:
    def __init__(self, chip: SpiChip) -> None:
        import spidev  # The import is late because the module exists only on Linux.

        self._chip = chip
        self._bufsiz = read_bufsiz() or DEFAULT_BUFSIZ
        chunk = min(self._bufsiz, DMA_LIMIT) if chip.splittable else sys.maxsize
        self._spi = spidev.SpiDev()
        try:
            self._spi.open_path(chip.device)
            # The driver forgets the speed at every close, and falls back to 125 MHz.
            self._spi.max_speed_hz = chip.hz
            self._spi.mode = 0
            self._spi.bits_per_word = 8
            self.writer = Writer(self._spi.fileno(), chunk)
            if preamble := chip.preamble():
                self.write(preamble)
        except OSError as error:
            self._spi.close()  # A failed open can leave a descriptor behind.
            fix = _FIXES.get(error.errno or 0, "Run ledbridge doctor")
            raise HostError(f"cannot open {chip.device}: {error.strerror}. {fix}.") from error

    def write(self, frame: bytes, /) -> None:
        try:
            self.writer.write(frame)
        except OSError as error:
            raise self.explained(error) from None

    def explained(self, error: OSError) -> Exception:
        """The error of a write, with its fix if that is known."""
        problem = self._chip.oversize(self._bufsiz) if error.errno == errno.EMSGSIZE else None
        return HostError(problem) if problem else error

    def close(self) -> None:
        self._spi.close()
