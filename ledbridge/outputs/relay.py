"""A relay on a GPIO line, which cuts a supply while its strips are dark."""

import contextlib
import errno
import glob
import math
import threading
from typing import Annotated, Any

from pydantic import Field

from ledbridge.ground.errors import HostError
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Parsed, number

CHIPS = "/dev/gpiochip*"
RETRY_SECONDS = 1.0

_FIRST_FRAME_SECONDS = 0.1  # after warming up, so that off_after: 0 lets one be written
_FIXES = {
    errno.EACCES: "Add this user to the gpio group; in Docker, put its number in .env as GPIO_GID",
    errno.EPERM: "In Docker, list the chip under devices; under systemd, under DeviceAllow",
    errno.EBUSY: "Another program or an overlay has that line; gpioinfo names it",
}


def _line(value: object) -> str:
    if not (isinstance(value, str | int) and (name := str(value).strip()).isprintable() and name):
        raise ValueError("must be the name of a line, such as GPIO17")
    digits = name.upper().removeprefix("GPIO").strip()
    return f"GPIO{int(digits)}" if digits.isdecimal() and len(digits) < 6 else name


class RelaySettings(Settings):
    line: Annotated[str, Parsed(_line, {"type": ["string", "integer"]})] = Field(
        description="The name of a GPIO line, such as GPIO17"
    )
    active_low: bool = Field(False, description="A low level closes the relay")
    off_after: Annotated[float, number(0, 86_400, "seconds")] = Field(
        30.0, description="How long the strips are dark before it opens"
    )
    warm_up: Annotated[float, number(0, 60, "seconds")] = Field(
        0.3, description="How long the supply takes to come up"
    )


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
    """Its chip and its offset. Lines go by name, as the numbers of chips vary."""
    gpiod, refused = library(), None
    for path in sorted(glob.glob(CHIPS)):
        try:
            with gpiod.Chip(path) as chip:
                return path, chip.line_offset_from_id(line)
        except PermissionError as error:
            refused = _refusal(path, error)
        except (OSError, ValueError):
            continue
    raise refused or HostError(
        f"no GPIO chip here has a line {line}. gpioinfo lists the names; in Docker, add "
        "/dev/gpiochip0 to devices."
    )


def _refusal(what: str, error: OSError) -> HostError:
    fix = _FIXES.get(error.errno or 0, "Run ledbridge doctor")
    return HostError(f"cannot use {what}: {error.strerror}. {fix}.")


class Relay:
    """Writers close it, and the reactor opens it. A failure is kept as `problem`, and retried."""

    def __init__(self, settings: RelaySettings, virtual: bool) -> None:
        self.settings, self.virtual = settings, virtual
        self.closed = False
        self.problem: str | None = None
        self._lock = threading.Lock()
        self._request: Any = None
        self._offset = 0
        self._retry_at = self._lit_at = self._ready_at = -math.inf
        self._users: set[object] = set()  # the writers that are in mid-frame, or show light

    def powered(self, writer: object, lit: bool, now: float) -> bool:
        """Whether a frame may be written. If so, the relay stays closed until `written`."""
        with self._lock:
            if lit:
                self._lit_at = now
                if not self.closed and self._switch(True, now):
                    self._ready_at = now + self.settings.warm_up
            if ready := self.closed and now >= self._ready_at:
                self._users.add(writer)
            return ready

    def written(self, writer: object, lit: bool, now: float) -> None:
        with self._lock:
            if not lit:
                self._users.discard(writer)
            else:
                self._lit_at = now

    def tick(self, now: float) -> None:
        with self._lock:
            dark = not self._users and now >= max(
                self._lit_at + self.settings.off_after, self._ready_at + _FIRST_FRAME_SECONDS
            )
            if (self.closed and dark) or not (self._request or self.virtual):
                self._switch(False, now)

    def release(self, hold: bool) -> None:
        with self._lock:
            if self.closed and not hold:
                self._switch(False, 0.0)
            if self._request:
                self._request.release()
            self._request, self._retry_at = None, math.inf

    def _switch(self, closed: bool, now: float) -> bool:
        try:
            if not self.virtual:
                if not self._request and now < self._retry_at:
                    return False
                self._set(closed)
        except HostError as error:
            self.problem, self._retry_at, self.closed = str(error), now + RETRY_SECONDS, False
            return False
        self.problem, self.closed = None, closed
        return True

    def _set(self, closed: bool) -> None:
        gpiod, settings = library(), self.settings
        try:
            if not self._request:
                path, self._offset = find(settings.line)
                wanted = gpiod.LineSettings(
                    direction=gpiod.line.Direction.OUTPUT,
                    active_low=settings.active_low,
                    output_value=gpiod.line.Value.INACTIVE,
                )
                self._request = gpiod.request_lines(path, {self._offset: wanted}, "ledbridge")
            if closed != self.closed:
                self._request.set_value(self._offset, gpiod.line.Value(int(closed)))
        except OSError as error:
            request, self._request = self._request, None
            with contextlib.suppress(OSError, AttributeError):
                request.release()
            raise _refusal(settings.line, error) from error
