"""A relay, which cuts a supply while its strips want to be dark.

| From | To | When |
| --- | --- | --- |
| OPEN | WARMING | A strip wants light, and the line is switched |
| WARMING | CLOSED | `warm_up` has passed |
| CLOSED | DRAINING | No strip has wanted light for `off_after` |
| DRAINING | CLOSED | A strip wants light |
| DRAINING | OPEN | No frame is on its way, and the line is switched |
"""

import enum
import math
from collections.abc import Callable
from typing import Protocol

from ledbridge.config.supplies import RelaySettings
from ledbridge.ground.errors import HostError

RETRY_SECONDS = 1.0


class Line(Protocol):
    def switch(self, closed: bool) -> None: ...
    def release(self) -> None: ...


RequestLine = Callable[[RelaySettings], Line]


class Contact(enum.Enum):
    OPEN = enum.auto()
    WARMING = enum.auto()
    CLOSED = enum.auto()  # Frames may be written in this state alone.
    DRAINING = enum.auto()


class Relay:
    """A line that fails counts as open. Its error is kept as `problem`, and it is retried."""

    def __init__(self, settings: RelaySettings, request: RequestLine) -> None:
        self.settings, self.contact = settings, Contact.OPEN
        self.problem: str | None = None
        self._request = request
        self._line: Line | None = None
        self._retry_at = self._warm_at = -math.inf
        self._dark_since = math.inf

    def before_frames(self, light_wanted: bool, now: float) -> None:
        self._dark_since = math.inf if light_wanted else min(self._dark_since, now)
        if light_wanted and self.contact is Contact.DRAINING:
            self.contact = Contact.CLOSED
        elif self.contact is Contact.OPEN and self._switch(light_wanted, now) and light_wanted:
            self.contact, self._warm_at = Contact.WARMING, now + self.settings.warm_up
        if self.contact is Contact.WARMING and now >= self._warm_at:
            self.contact = Contact.CLOSED

    def after_frames(self, writing: bool, now: float) -> None:
        if self.contact is Contact.CLOSED and now >= self._dark_since + self.settings.off_after:
            self.contact = Contact.DRAINING
        if self.contact is Contact.DRAINING and not writing:
            self._switch(False, now)
            self.contact = Contact.OPEN

    @property
    def deadline(self) -> float:
        if self.contact is Contact.WARMING:
            return self._warm_at
        if self.contact is Contact.CLOSED:
            return self._dark_since + self.settings.off_after
        return math.inf if self._line else self._retry_at

    def release(self, hold: bool) -> None:
        """Let go of the line for good. With `hold`, it is not switched first."""
        if self.contact is not Contact.OPEN and not hold:
            self._switch(False, 0.0)
        if self._line:
            self._line.release()

    def _switch(self, closed: bool, now: float) -> bool:
        if self._line is None and now < self._retry_at:
            return False
        try:
            self._line = self._line or self._request(self.settings)
            was_closed = self.contact is not Contact.OPEN
            if closed != was_closed:
                self._line.switch(closed)
        except HostError as error:
            if self._line:
                self._line.release()
            self._line, self.problem, self._retry_at = None, str(error), now + RETRY_SECONDS
            return False
        self.problem = None
        return True
