"""What is wrong at present, each with its fix: kept for the status page, and logged sparingly.

A fault is a condition that its owner raises and clears. A hint is a guess at a set-up mistake: it
lapses once the evidence stops coming.
"""

import logging
import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from ledbridge.ground.log import log

HINT_SECONDS = 60.0
_RELOG_SECONDS = {"fault": 60.0, "hint": 3600.0}


class Notice(NamedTuple):
    kind: Literal["fault", "hint"]
    subject: str
    text: str
    until: float


class Notices:
    """The notices of one input, output or the bridge. Keys come from code, so they are few."""

    def __init__(self, subject: str, now: Callable[[], float]) -> None:
        self.subject = subject
        self._now = now
        self._notices: dict[str, Notice] = {}
        self._logged_at: dict[str, float] = {}
        self._announced: set[str] = set()

    def fault(self, key: str, text: str) -> None:
        self._raise(key, Notice("fault", self.subject, text, math.inf), logging.ERROR)

    def hint(self, key: str, text: str, seconds: float = HINT_SECONDS) -> None:
        notice = Notice("hint", self.subject, text, self._now() + seconds)
        self._raise(key, notice, logging.WARNING)

    def clear(self, key: str, recovery: str | None = None) -> None:
        self._notices.pop(key, None)
        if recovery and key in self._announced:
            log.info("%s: %s", self.subject, recovery)
        self._announced.discard(key)

    def current(self) -> list[Notice]:
        now = self._now()
        # Another thread may add a notice meanwhile; copy() is atomic and iteration is not.
        return [notice for notice in self._notices.copy().values() if notice.until > now]

    def _raise(self, key: str, notice: Notice, level: int) -> None:
        now = self._now()
        if key in self._notices and self._notices[key].until <= now:
            self._announced.discard(key)
        self._notices[key] = notice
        quiet_until = self._logged_at.get(key, -math.inf) + _RELOG_SECONDS[notice.kind]
        if key not in self._announced and now >= quiet_until:
            self._announced.add(key)
            self._logged_at[key] = now
            log.log(level, "%s: %s", self.subject, notice.text)
