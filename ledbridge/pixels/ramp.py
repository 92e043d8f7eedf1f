"""A ramp: a value on its way to a target. Each thing that fades has one of its own."""

import math
from typing import NamedTuple


class Ramp(NamedTuple):
    """`Ramp(value)` is one at rest."""

    target: float
    start: float = 0.0
    began: float = -math.inf
    ends: float = -math.inf
    # A ramp that takes over from another has its key. By that, a strip goes on from where it is.
    key: object = None

    def share_left(self, now: float) -> float:
        return min((self.ends - now) / (self.ends - self.began), 1.0) if now < self.ends else 0.0

    def at(self, now: float) -> float:
        return self.target + (self.start - self.target) * self.share_left(now)

    def toward(self, target: float, now: float, seconds: float) -> "Ramp":
        """It goes on undisturbed if that is its target already."""
        return self if target == self.target else self.restarted(target, now, seconds)

    def restarted(self, target: float, now: float, seconds: float) -> "Ramp":
        start = self.at(now)
        if now + seconds <= now or (start == target and now >= self.ends):
            return Ramp(target)
        return Ramp(target, start, now, now + seconds, self.key or object())

    def is_out(self, now: float) -> bool:
        """Whether it has come to rest at nothing."""
        return self.target == 0 and now >= self.ends


FULL = Ramp(1.0)
