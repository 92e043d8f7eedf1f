"""Whole frames: which of one sender's packets belong together, whatever the protocol.

A frame is made of parts, such as universes or pieces at an offset. No fixed silence can end it:
microcontrollers send a packet every 8-12 ms, and LedFx and QLC+ on a busy host pause for 7-24 ms
inside a frame. So frames are numbered, and each part remembers the last frame that it was in.

A frame ends when it is complete, or when a part of a later frame arrives: one that has come
already, one whose counter has skipped, or the part that this sender opens its frames with.

What silence does depends on what `Pace` has learnt. A steady sender's frame is shown as it is but
stays open, so a hold-up on Wi-Fi cannot move the boundary and tear every later frame. Any other
sender's frame ends, so a desk that sends only the universes that changed is shown promptly.
"""

import math
from collections.abc import Sequence
from typing import Generic

from ledbridge.protocols.pace import Pace, Part

MAX_PARTS = 8192

# A part is no longer expected after this long. Both pyartnet and npm's artnet repeat a still scene
# every 4 s.
_FORGET_SECONDS = 4.5


class Frames(Generic[Part]):
    """Finds where one sender's frames end. The caller stores the parts themselves."""

    def __init__(self, most: int = MAX_PARTS) -> None:
        """`most` is how many parts a frame can have."""
        self.complete = False  # When this is set, store the part that arrived and call `finish`.
        self._most = self._wanted = most
        self._pace: Pace[Part] = Pace()
        # Each expected part has the number of its latest frame, and the time when it came.
        self._last: dict[Part, tuple[int, float]] = {}
        self._number = 0  # This is the number of the open frame.
        self._count = 0  # The open frame has this many parts so far.
        self._unshown_since = self._heard = -math.inf
        self._unshown: list[Part] = []
        self._stragglers: set[Part] = set()

    def arrive(self, part: Part, step: int, now: float) -> Sequence[Part]:
        """Returns the parts to show before this one is stored, if it starts a new frame.

        `step` is how far the part's counter has moved, or 0 if that is not known.
        """
        pace = self._pace
        if part in pace.round:
            pace.learn(part, now, len(self._last))
        pace.round[part] = now

        last = self._last.get(part)
        if last is None:
            number = self._number
        elif step and pace.steady:
            number = last[0] + step  # A counter skips the frames in which this part was lost.
        else:
            number = last[0] + 1

        # The opener starts a frame only after at least half of the sender's usual rest.
        ended: Sequence[Part] = ()
        if number > self._number or (
            2 * (now - self._heard) >= pace.rest and self._count and part == pace.opener
        ):
            ended = self.finish()
            self._number = max(number, self._number)

        self._heard = now
        if not self._unshown:
            self._unshown_since = now
        self._unshown.append(part)
        if number == self._number - 1 and step and self._admit_straggler(part):
            self._last[part] = number, now  # It is shown with the open frame, but not counted.
            return ended

        if last is None:
            self._wanted = self._most  # More new parts may follow this one.
        elif not self._count:
            self._wanted = len(self._last)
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
            for part in [part for part, (_, heard) in self._last.items() if heard <= since]:
                del self._last[part]
            self._stragglers &= self._last.keys()
        if max(len(self._last), len(self._pace.round)) >= MAX_PARTS:
            self._last = {}
            self._pace = Pace()
        if self._count:
            self._number += 1
        self._count = 0
        self.complete = False
        return self._hand_over()

    @property
    def deadline(self) -> float:
        """When to call `give_up`, if nothing more arrives."""
        if not self._unshown:
            return math.inf
        pace = self._pace
        # A desk's trickle of single changes must not keep a frame open as if it were one.
        latest = self._unshown_since + pace.period if pace.steady else math.inf
        return min(self._heard, latest) + pace.wait

    def give_up(self) -> Sequence[Part]:
        """Stop waiting for the rest of the frame, and return the parts to show without it."""
        if not self._pace.steady:
            return self.finish()
        self._pace.doubt()
        return self._hand_over()

    @property
    def usual_end(self) -> float:
        """The earliest that the open frame will be complete, going by those before it."""
        if self._unshown and self._pace.steady:
            return self._unshown_since + self._pace.length
        return -math.inf

    def forget(self, part: Part) -> bool:
        """Stop expecting a part. Returns True if it was waiting to be shown."""
        waited = part in self._unshown
        self._unshown = [other for other in self._unshown if other != part]
        self._pace.round.pop(part, None)
        last = self._last.pop(part, None)
        if last and last[0] == self._number:
            self._count -= 1
        return waited

    def _admit_straggler(self, part: Part) -> bool:
        """Whether to take a part that the previous frame lacked as that frame's, come late.

        A part is believed once. If it lags again, its sender had left it out of a frame.
        """
        if not (self._pace.steady and self._count) or part in self._stragglers:
            return False
        self._stragglers.add(part)
        return True

    def _hand_over(self) -> Sequence[Part]:
        parts = self._unshown
        self._unshown = []
        return parts
