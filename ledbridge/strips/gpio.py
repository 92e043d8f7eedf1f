"""The GPIO line that drives a relay."""

import contextlib
import errno
import glob
from typing import Any

from ledbridge.config.supplies import RelaySettings
from ledbridge.ground.errors import HostError

CHIPS = "/dev/gpiochip*"

_FIXES = {
    errno.EACCES: "Add this user to the gpio group; in Docker, put its number in .env as GPIO_GID",
    errno.EPERM: "In Docker, list the chip under devices; under systemd, under DeviceAllow",
    errno.EBUSY: "Another program or an overlay has that line; gpioinfo names it",
}


def library() -> Any:
    try:
        import gpiod
    except ImportError:
        gpiod = None  # type: ignore[assignment]
    if not hasattr(gpiod, "request_lines"):
        raise HostError(
            "a relay needs the Python package gpiod, version 2. Install it beside the bridge: "
            "sudo /opt/ledbridge/bin/pip install 'gpiod>=2'"
        )
    return gpiod


def find(line: str) -> tuple[str, int]:
    """The chip and the offset of a line. Lines go by name, as the numbers of chips vary."""
    gpiod = library()
    refused = None
    for path in sorted(glob.glob(CHIPS)):
        try:
            with gpiod.Chip(path) as chip:
                return path, chip.line_offset_from_id(line)
        except PermissionError as error:
            refused = _refusal(path, error)
        except (OSError, ValueError):
            continue
    raise refused or HostError(
        f"no GPIO chip here has a line {line}. gpioinfo lists the names; in Docker, add that "
        "line's chip to devices. docker compose run --rm doctor names it."
    )


def _refusal(what: str, error: OSError) -> HostError:
    fix = _FIXES.get(error.errno or 0, "Run ledbridge doctor")
    return HostError(f"cannot use {what}: {error.strerror}. {fix}.")


class GpioLine:
    """A relay's line, which starts open. Making or switching it may raise HostError."""

    def __init__(self, settings: RelaySettings) -> None:
        self._name = settings.line
        self._gpiod = library()
        path, self._offset = find(settings.line)
        wanted = self._gpiod.LineSettings(
            direction=self._gpiod.line.Direction.OUTPUT,
            active_low=settings.active_low,
            output_value=self._gpiod.line.Value.INACTIVE,
        )
        try:
            self._request = self._gpiod.request_lines(path, {self._offset: wanted}, "ledbridge")
        except OSError as error:
            raise _refusal(self._name, error) from error

    def switch(self, closed: bool) -> None:
        try:
            self._request.set_value(self._offset, self._gpiod.line.Value(int(closed)))
        except OSError as error:
            raise _refusal(self._name, error) from error

    def release(self) -> None:
        with contextlib.suppress(OSError):
            self._request.release()


class VirtualLine:
    def __init__(self, settings: RelaySettings) -> None:
        self.closed = False

    def switch(self, closed: bool) -> None:
        self.closed = closed

    def release(self) -> None:
        """There is nothing to let go of."""
