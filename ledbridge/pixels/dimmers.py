"""Where the ramps of one strip have got to.

A ramp is a straight line before the gamma curve. Several of them multiply on one pixel, and the
product of two lines may rise and then fall. So they are ranked, from the outside in:

    a current limit, the output's brightness, its switch, a light's brightness, its switch, its look

Each moves so that its product with the outer ones is the straight line. It heeds only those that
last as long as it does, so a quick change never disturbs a sunrise.
"""

import math
from collections.abc import Iterable

from ledbridge.pixels.composer import Strength
from ledbridge.pixels.curves import Curves
from ledbridge.pixels.ramp import Ramp
from ledbridge.pixels.stack import Sheet, Stack

TOGETHER_SECONDS = 0.25  # The commands of one scene come within this time of each other.

_ALL_BUT_FULL = 1 - 1e-9


class Position:
    """A ramp that is under way, on one strip."""

    def __init__(self, value: float, target: float, ends: float) -> None:
        self.value = value
        self.target = target
        self.ends = ends
        self.outer: list[Position] = []

    def move(self, before: float, now: float, outermost: Iterable["Position"] = ()) -> None:
        """Go on from the time `before`. The outer positions must still be at that time."""
        if now >= self.ends:
            self.value = self.target
            return
        share = (now - before) / (self.ends - before)
        gain = gain_at_end = 1.0
        for each in (*outermost, *self.outer):
            if each.ends >= self.ends - TOGETHER_SECONDS:
                gain *= each.value
                gain_at_end *= each.ahead(before, self.ends)
        if gain_now := gain + (gain_at_end - gain) * share:
            share *= gain_at_end / gain_now
        self.value += (self.target - self.value) * min(share, 1.0)

    def ahead(self, now: float, when: float) -> float:
        if when >= self.ends:
            return self.target
        return self.value + (self.target - self.value) * (when - now) / (self.ends - now)


class Dimmers:
    def __init__(self, stack: Stack, curves: Curves, now: float, before: "Dimmers | None") -> None:
        """A ramp that was under way `before` goes on from where it is."""
        self.stack = stack
        self.time = now
        self.moving: dict[object, Position] = {}  # The outer ones come first.
        self.newest_ends: float | None = None  # The ramps that have just begun end then.
        self._curves = curves
        known = before.moving if before else {}
        outer = self._take(stack.brightness, known, [], is_light=True) if stack.brightness else []
        outer = self._take(stack.switch, known, outer)
        for sheet in stack.sheets:
            inner = self._take(sheet.brightness, known, outer, is_light=True)
            inner = self._take(sheet.switch, known, inner)
            for part in sheet.parts:
                self._take(part.share, known, inner)

    def move(self, now: float, outermost: list[Position]) -> None:
        if now <= self.time:
            return
        for position in reversed(self.moving.values()):
            position.move(self.time, now, outermost)
        for position in outermost:
            position.move(self.time, now)
        self.moving = {key: each for key, each in self.moving.items() if now < each.ends}
        self.time = now

    def value(self, ramp: Ramp) -> float:
        position = self.moving.get(ramp.key)
        return position.value if position else ramp.target

    def light(self, brightness: Ramp) -> float:
        """A brightness multiplies light, so its straight line is bent."""
        position = self.moving.get(brightness.key)
        return self._curves.bend(position.value) if position else brightness.target

    def strengths(self) -> list[Strength]:
        """One for each part with a canvas, from the top down."""
        switch = self.value(self.stack.switch)
        found: list[Strength] = []
        for sheet in reversed(self.stack.sheets):
            dimming = 1.0 if sheet.role.is_interlude else switch
            brightness = self.light(sheet.brightness)
            found += [Strength(each, dimming, brightness) for each in self._opacities(sheet)]
        return found

    def _opacities(self, sheet: Sheet) -> list[float]:
        """Each part lies over the next, so it takes its share of what those above have left."""
        switch = self.value(sheet.switch)
        if len(sheet.parts) == 1:
            return [switch] if sheet.parts[0].canvas else []
        shares = [self.value(part.share) for part in sheet.parts]
        total = math.fsum(shares) or 1.0
        opacities = []
        left = 1.0
        for part, share in zip(sheet.parts, shares, strict=True):
            if part.canvas:
                amount = switch * share / total
                opacity = amount / left if amount < left * _ALL_BUT_FULL else 1.0
                opacities.append(opacity if amount else 0.0)
                left -= amount
        return opacities

    def _take(
        self,
        ramp: Ramp,
        known: dict[object, Position],
        outer: list[Position],
        is_light: bool = False,
    ) -> list[Position]:
        """Returns the positions that are outer to whatever lies within this ramp."""
        if ramp.ends <= self.time:
            return outer
        if ramp.key not in self.moving:
            if is_light:
                unbend = self._curves.unbend
                ramp = ramp._replace(start=unbend(ramp.start), target=unbend(ramp.target))
            old = known.get(ramp.key)
            value = old.value if old else ramp.at(self.time)
            self.moving[ramp.key] = position = Position(value, ramp.target, ramp.ends)
            position.outer = outer
            if old is None or old.ends != ramp.ends:
                self.newest_ends = ramp.ends
        return [*outer, self.moving[ramp.key]]
