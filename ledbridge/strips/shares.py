"""How the strips of one supply share its current.

Each strip counts for the most that it may be drawing: the frame that it shows, or the one on its
way. A frame may be brighter than that only by what is free, so it waits until the dimmer frames
that pay for it are written, and the sum never passes the limit. Within that, each has an aim:

| A strip that | Aims for |
| --- | --- |
| Works | What it wants, times one factor for all |
| Is ABSENT, and may appear before that is known | What none of those wants |
| Is any other, so that its frames do not arrive | What it has |

The last row costs a board that went away dim a few seconds of dimness when it is back.

Each strip's figures are renewed when it is visited. The sums are made afresh, so no error adds up.
"""

import math
from collections.abc import Container, Iterable

from ledbridge.pixels.ceiling import Dimming
from ledbridge.strips.link import WORKING, Health
from ledbridge.strips.strip import DRIVEN, Strip


class Shares:
    def __init__(self, limit: float) -> None:
        self.factor = 1.0
        self._limit = limit
        self._draws: dict[Strip, float] = {}
        # These two have the strips that work, unless they are dark. Rounding may add the second.
        self._wanted: dict[Strip, float] = {}
        self._rounding: dict[Strip, float] = {}
        self._absent: dict[Strip, float] = {}  # Each has what it wants, with rounding.
        self._stuck: dict[Strip, float] = {}  # These are all the others, with what they have.
        self._writing: dict[Strip, None] = {}
        # Each strip that fades will want this much more at the end, or less.
        self._still_to_come: dict[Strip, float] = {}
        self._fades = 0
        self._spare = 1.0  # This share of the rounding is allowed.
        self._unwanted = 0.0  # Each absent strip may have this much.
        # These strips rest below their aims, and have no steady clock to bring them a turn.
        self._short: list[Strip] = []

    def share_out(self, visited: list[Strip], due: Container[Strip], now: float) -> list[Strip]:
        """Allow a current to each strip that is due. Returns the others that it has hurried."""
        written = [each for each in self._writing if each not in due]
        for strip in written:
            strip.collect(now)
        for strip in (*visited, *written):
            self._note_wish(strip)
        before = self.factor, self._spare
        self._find_factor()
        if self._still_to_come:
            self._tell_ceilings(visited)
        free = max(self._limit - sum(self._draws.values()), 0.0)
        resting = self._short if before == (self.factor, self._spare) else list(self._wanted)
        self._short = []
        for strip in visited:
            if strip in due and strip.streaming:
                strip.pipeline.colour.allowed_milliamps = allowed = self._allow(strip, free)
                if allowed > self._draws[strip]:
                    free -= allowed - self._draws[strip]
        hurried = [each for each in resting if each not in due and self._needs_turn(each, free)]
        for strip in hurried:
            strip.clock.hurry()
        return hurried + written

    def note_draws(self, strips: Iterable[Strip]) -> None:
        for strip in strips:
            self._draws[strip] = strip.link.milliamps
            if strip.link.job:
                self._writing[strip] = None
            else:
                self._writing.pop(strip, None)

    def deadline(self, now: float) -> float:
        """While a strip is short, the end of any frame may free its current."""
        if not self._short:
            return math.inf
        return min([each.link.watch(now) for each in self._writing], default=math.inf)

    def _note_wish(self, strip: Strip) -> None:
        self._draws[strip] = draw = strip.link.milliamps
        health = strip.link.health if strip.life is DRIVEN else None
        wanted, rounding = strip.pipeline.colour.wish()
        if ceiling := strip.pipeline.ceiling:
            self._still_to_come[strip] = ceiling.wish_at_end - wanted if health is WORKING else 0.0
            self._fades += ceiling.has_begun
        elif self._still_to_come:
            self._still_to_come.pop(strip, None)
        if self._stuck or self._absent:
            self._stuck.pop(strip, None)
            self._absent.pop(strip, None)
        if health is WORKING and wanted:
            self._wanted[strip] = wanted
            self._rounding[strip] = rounding
            return
        self._wanted.pop(strip, None)
        self._rounding.pop(strip, None)
        if health is Health.ABSENT:
            self._absent[strip] = wanted + rounding
        elif health is not WORKING:
            self._stuck[strip] = draw

    def _find_factor(self) -> None:
        room = max(self._limit - sum(self._stuck.values()), 0.0)
        wanted = sum(self._wanted.values())
        rounding = sum(self._rounding.values())
        self.factor = room / wanted if wanted > room else 1.0
        # With current to spare, each may round up too, and then shows what it would with no limit.
        left = max(room - wanted, 0.0)
        self._spare = left / rounding if rounding > left else 1.0
        self._unwanted = max(left - rounding, 0.0) / max(len(self._absent), 1)

    def _tell_ceilings(self, strips: Iterable[Strip]) -> None:
        """A fade runs between its ends as the supply leaves them, so it needs both factors."""
        room = max(self._limit - sum(self._stuck.values()), 0.0)
        wanted = sum(self._wanted.values()) + sum(self._still_to_come.values())
        dimming = Dimming(self.factor, room / wanted if wanted > room else 1.0, self._fades)
        for strip in strips:
            if ceiling := strip.pipeline.ceiling:
                ceiling.dimming = dimming

    def _aim(self, strip: Strip) -> float:
        if strip in self._wanted:
            return self._wanted[strip] * self.factor + self._rounding[strip] * self._spare
        if strip in self._absent:
            return min(self._absent[strip], self._unwanted)
        return self._stuck.get(strip, 0.0)

    def _allow(self, strip: Strip, free: float) -> float:
        """What it may draw now. One that this leaves below its aim is noted as short."""
        aim = self._aim(strip)
        most = self._draws[strip] + free
        if aim <= most:
            return aim
        if strip.clock.timing.immediate and strip in self._wanted:
            self._short.append(strip)
        return most

    def _needs_turn(self, strip: Strip, free: float) -> bool:
        """Whether a strip that rests has to dim, or may be brighter."""
        colour = strip.pipeline.colour
        if not (strip.clock.timing.immediate and strip.streaming):
            return False
        allowed = colour.budget_for(self._allow(strip, free))
        return not allowed <= colour.budget <= colour.budget_for(self._aim(strip))
