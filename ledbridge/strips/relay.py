"""A relay, which cuts a supply while its strips want to be dark.

| From | To | When |
| --- | --- | --- |
| OPEN | CLOSING | A strip wants light, and the line is told to close |
| CLOSING | WARMING, or OPEN if the line has failed | The line has answered |
| WARMING | CLOSED | `warm_up` has passed |
| CLOSED | DRAINING | No strip has wanted light for `off_after` |
| DRAINING | CLOSED | A strip wants light |
| DRAINING | OPEN | No frame is on its way, and the line is told to open |
"""

import enum
import math
from collections.abc import Callable

from ledbridge.config.supplies import RelaySettings
from ledbridge.strips.switch import Switch

RETRY_SECONDS = 1.0


class Contact(enum.Enum):
    OPEN = enum.auto()
    CLOSING = enum.auto()
    WARMING = enum.auto()
    CLOSED = enum.auto()  # Frames may be written in this state alone.
    DRAINING = enum.auto()


class Relay:
    """A line that fails counts as open. Its error is kept as `problem`, and it is retried."""

    def __init__(self, settings: RelaySettings, switch: Switch) -> None:
        self.settings = settings
        self.switch = switch
        self.contact = Contact.OPEN
        self._warm_at = -math.inf
        self._dark_since = math.inf

    @property
    def problem(self) -> str | None:
        return self.switch.problem

    def before_frames(self, light_wanted: bool, now: float) -> None:
        switch = self.switch
        self._dark_since = math.inf if light_wanted else min(self._dark_since, now)
        if self.contact is Contact.CLOSING and not switch.busy:
            self.contact = Contact.WARMING if switch.closed else Contact.OPEN
            self._warm_at = now + self.settings.warm_up
        if self.contact is Contact.OPEN and not switch.busy and now >= self._retry_at:
            if light_wanted:
                self.contact = Contact.CLOSING
                switch.set(closed=True)
            elif not switch.line:  # The line is held open, and its faults are known early.
                switch.set(closed=False)
        if self.contact is Contact.WARMING and now >= self._warm_at:
            self.contact = Contact.CLOSED
        if self.contact is Contact.DRAINING and light_wanted:
            self.contact = Contact.CLOSED

    def after_frames(self, is_writing: Callable[[], bool], now: float) -> None:
        if self.contact is Contact.CLOSED and now >= self._dark_since + self.settings.off_after:
            self.contact = Contact.DRAINING
        if self.contact is Contact.DRAINING and not is_writing():
            self.contact = Contact.OPEN
            self.switch.set(closed=False)

    @property
    def deadline(self) -> float:
        """The line's answer needs none, as it stirs the strips."""
        if self.contact is Contact.WARMING:
            return self._warm_at
        if self.contact is Contact.CLOSED:
            return self._dark_since + self.settings.off_after
        return math.inf if self.switch.busy or self.switch.line else self._retry_at

    def release(self, hold: bool) -> None:
        """Let go of the line for good. With `hold`, it is not switched first."""
        if self.contact is not Contact.OPEN and not hold:
            self.switch.set(closed=False)
        self.switch.release()

    @property
    def _retry_at(self) -> float:
        return self.switch.failed_at + RETRY_SECONDS
