"""Whole frames: which of one sender's packets belong together, whatever the protocol.

A frame is made of parts, such as universes or pieces at an offset. It ends when it is complete, or
when a part of a later frame arrives: one that has come already, one whose counter has skipped, or
the part that this sender opens its frames with. Silence only makes a steady sender's frame be
shown as it is. The frame stays open, so a hold-up cannot move the boundary.
"""

import math
from collections.abc import Sequence
from typing import Generic

from ledbridge.protocols.pace import Pace, Part

MAX_PARTS = 8192

_FORGET_SECONDS = 4.5  # a part that is not even repeated for this long is no longer expected


class Frames(Generic[Part]):
    def __init__(self, most: int = MAX_PARTS) -> None:
        """`most` is how many parts a frame can have."""
        self.complete = False  # then store the part that has arrived, and call `finish`
        self._most = self._wanted = most
        self._pace: Pace[Part] = Pace()
        self._last: dict[Part, tuple[int, float]] = {}  # the number of each part's frame, and when
        self._number = self._count = 0  # of the open frame, and of its parts
        self._unshown_since = self._heard = -math.inf
        self._unshown: list[Part] = []
        self._stragglers: set[Part] = set()

    def arrive(self, part: Part, step: int, now: float) -> Sequence[Part]:
        """Returns the parts to show before this one is stored, if it starts a new frame.

        `step` is how far the part's counter has moved, or 0 if that is not known.
        """
        pace = self._pace
        ended: Sequence[Part] = ()
        if part in pace.round:
            pace.learn(part, now, len(self._last))
        pace.round[part] = now
        last = self._last.get(part)
        number = self._number if last is None else last[0] + (step if step and pace.steady else 1)
        if number > self._number or (
            2 * (now - self._heard) >= pace.rest and self._count and part == pace.opener
        ):
            ended = self.finish()
            self._number = max(number, self._number)
        self._heard = now
        if not self._unshown:
            self._unshown_since = now
        self._unshown.append(part)
        if number == self._number - 1 and step and self._overtaken(part):
            self._last[part] = number, now
            return ended
        if not self._count:
            self._wanted = len(self._last)
        if last is None:
            self._wanted = self._most  # more newcomers may follow
        self._last[part] = self._number, now
        self._count += 1
        self.complete = self._count >= self._wanted
        return ended

    def finish(self) -> Sequence[Part]:
        """End the frame, and return its parts that have not been shown."""
        if self._count == len(self._last):
            self._stragglers.clear()
        else:
            since = self._heard - _FORGET_SECONDS
            self._last = {part: last for part, last in self._last.items() if last[1] > since}
            self._stragglers &= self._last.keys()
        if max(len(self._last), len(self._pace.round)) >= MAX_PARTS:
            self._last, self._pace = {}, Pace()
        self._number += bool(self._count)
        self._count, self.complete = 0, False
        return self._hand_over()

    @property
    def deadline(self) -> float:
        if not self._unshown:
            return math.inf
        pace = self._pace
        # A trickle of single changes must not keep a frame open as if it were one.
        latest = self._unshown_since + pace.period if pace.steady else math.inf
        return min(self._heard, latest) + pace.wait

    def give_up(self) -> Sequence[Part]:
        """The deadline has passed: the parts to show without the rest."""
        if not self._pace.steady:
            return self.finish()
        self._pace.doubt()
        return self._hand_over()

    @property
    def usual_end(self) -> float:
        """The earliest that the open frame will be complete, going by those before it."""
        gathering = self._unshown and self._pace.steady
        return self._unshown_since + self._pace.length if gathering else -math.inf

    def forget(self, part: Part) -> bool:
        """The part will not come again. True if it was waiting to be shown."""
        waited = part in self._unshown
        self._unshown = [other for other in self._unshown if other != part]
        self._pace.round.pop(part, None)
        if (last := self._last.pop(part, None)) and last[0] == self._number:
            self._count -= 1
        return waited

    def _overtaken(self, part: Part) -> bool:
        """Whether a part that the frame before lacked has come late. If twice, it was left out."""
        if not (self._pace.steady and self._count) or part in self._stragglers:
            return False
        self._stragglers.add(part)
        return True

    def _hand_over(self) -> Sequence[Part]:
        parts, self._unshown = self._unshown, []
        return parts
