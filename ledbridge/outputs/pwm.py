"""A plain strip, as one pixel on one or three Linux PWM channels.

The kernel refuses a duty above the period at any moment, and any change at all while the period is
0. udev makes a channel's files writable a moment after its export.
"""

import contextlib
import os
import time
from collections.abc import Hashable
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ledbridge.ground.errors import HostError
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import Parsed, list_schema, whole
from ledbridge.outputs.base import Chip, Device
from ledbridge.pixels.canvas import Pixels

EXPORT_SECONDS = 1.0

_POLL_SECONDS = 0.02
_NANOSECONDS_PER_SECOND = 1e9
_CHANNEL = whole(0, 1023)


def _channels(value: object) -> tuple[int, ...]:
    numbers = tuple(map(_CHANNEL.parse, value if isinstance(value, list | tuple) else [value]))
    if len(numbers) not in (1, 3) or len(set(numbers)) < len(numbers):
        raise ValueError("must be one channel, or three different ones for red, green and blue")
    return numbers


_SCHEMA = {"anyOf": [_CHANNEL.schema, *(list_schema(_CHANNEL.schema, count) for count in (1, 3))]}


class Pwm(Chip):
    pixels: Annotated[int, whole(1, 1)] = Field(1, description="A plain strip is one pixel")
    channels: Annotated[tuple[int, ...], Parsed(_channels, _SCHEMA)] = Field(
        (0,), description="One PWM channel, or three for red, green and blue"
    )
    pwm_hz: Annotated[int, whole(1, 1_000_000)] = Field(1000, description="The PWM frequency")

    @property
    def wire_order(self) -> str:
        return "w" if len(self.channels) == 1 else super().wire_order

    def claims(self) -> list[Claim]:
        paths = [] if self.virtual else [f"{self.device}/pwm{each}" for each in self.channels]
        return [Claim("channels", "file", path) for path in paths]

    def place(self) -> Hashable:
        return super().place(), self.channels

    def encode(self, pixels: Pixels) -> bytes:
        return pixels.tobytes()

    def open(self) -> Device:
        return PwmDevice(
            Path(self.device), self.channels, round(_NANOSECONDS_PER_SECOND / self.pwm_hz)
        )


def too_few(chip: str, count: int, channels: tuple[int, ...]) -> str | None:
    if max(channels) < count:
        return None
    return f"{chip} has {count} channels, which count from 0; change channels."


class Sysfs:
    def read(self, path: Path) -> int:
        return int(path.read_text())

    def write(self, path: Path, value: int) -> None:
        with open(os.open(path, os.O_WRONLY | os.O_TRUNC), "wb", buffering=0) as file:
            file.write(b"%d\n" % value)


class PwmDevice:
    def __init__(
        self, chip: Path, channels: tuple[int, ...], period: int, files: Sysfs | None = None
    ) -> None:
        self._files = files or Sysfs()
        self._period = period
        self._folders = [chip / f"pwm{channel}" for channel in channels]
        try:
            if problem := too_few(str(chip), self._files.read(chip / "npwm"), channels):
                raise HostError(problem)
            self._duties = [
                self._set_up(*each) for each in zip(channels, self._folders, strict=True)
            ]
        except OSError as error:
            raise HostError(
                f"cannot set up {chip}: {error.strerror}. Turn PWM on (dtoverlay=pwm-2chan in "
                "config.txt), add this user to the gpio group, and check that it takes pwm_hz."
            ) from error

    def _set_up(self, channel: int, folder: Path) -> int:
        """Export and enable a channel, and return the duty that it has."""
        if not folder.exists():
            self._files.write(folder.parent / "export", channel)
        deadline = time.monotonic() + EXPORT_SECONDS
        while time.monotonic() < deadline:
            with contextlib.suppress(FileNotFoundError, PermissionError):
                return self._enable(folder)
            time.sleep(_POLL_SECONDS)
        return self._enable(folder)

    def _enable(self, folder: Path) -> int:
        files = self._files
        if (period := files.read(folder / "period")) != self._period:
            if period:
                files.write(folder / "duty_cycle", 0)
            files.write(folder / "period", self._period)
        elif not files.read(folder / "enable"):
            files.write(folder / "duty_cycle", 0)
        files.write(folder / "enable", 1)
        return files.read(folder / "duty_cycle")

    def write(self, frame: bytes, /) -> None:
        for index, level in enumerate(frame):
            duty = round(self._period * level / 255)
            if duty != self._duties[index]:
                self._files.write(self._folders[index] / "duty_cycle", duty)
                self._duties[index] = duty

    def close(self) -> None:
        """The channels stay enabled: a disabled one may rest high, and `on_exit: hold` needs it."""
