"""A fade under a current limit runs between its two ends as the limit leaves them.

Left alone, the limit would undo all of a fade for as long as it wants too much. So while anything
fades, the strip is dimmed by a ceiling: the factor that the limit will apply at the end, times a
gap for each fade. A gap starts at whatever keeps the light where it is, and closes with its fade.

The end is composed afresh for each new frame, so a stream that goes on beside a fade is dimmed as
usual. One that fades out is dimmed as it was at the start, even if it gets darker meanwhile.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from ledbridge import _native
from ledbridge.pixels.composer import Composer, Snapshot
from ledbridge.pixels.curves import doubles
from ledbridge.pixels.dimmers import TOGETHER_SECONDS, Dimmers, Position
from ledbridge.pixels.stage import ColourStage

_LEAST_FACTOR = 1e-6


class Dimming(NamedTuple):
    """What a supply does to its strips."""

    now: float = 1.0
    at_end: float = 1.0  # This will be its factor once every fade is over.
    fades: int = 0  # This counts the fades that have begun on it.


class Ceiling:
    def __init__(self, colour: ColourStage) -> None:
        self.gaps: list[Position] = []
        self.dimming = Dimming()  # A supply sets this after each `measure`.
        self._milliamps = 0.0  # The end wants this much.
        self._measured = False
        self._began_dark = not colour.unlimited_milliamps  # Then there is no light to keep.
        self._end: float | None = None  # This is the end's factor, as a level.
        self._new_fade_ends: float | None = None
        self._fades_seen = 0
        self.take_stage(colour)

    def take_stage(self, colour: ColourStage) -> None:
        """Take the stage of a strip that has a new size. The gaps go on closing."""
        self._colour = colour
        self._room = doubles(len(colour.result))

    def aim(self, dimmers: Dimmers, brightness: float) -> None:
        """Take new ramps, which lead to this brightness."""
        curves = self._colour.curves
        stack = dimmers.stack
        stack = replace(stack, sheets=tuple(s for s in stack.sheets if not s.role.is_interlude))
        self._composer = Composer(stack, curves)
        self._composer.weigh(Dimmers(stack, curves, math.inf, None).strengths())
        self._gains = curves.gains(brightness)
        self._new_fade_ends = dimmers.newest_ends or self._new_fade_ends
        ends = {each.ends for each in dimmers.moving.values()}
        gaps = self.gaps
        self.gaps = []
        for gap in gaps:
            if any(abs(each - gap.ends) <= TOGETHER_SECONDS for each in ends):
                self._widen(gap.ends, gap.value)
            elif dimmers.newest_ends:  # Its fade has been taken over.
                self._widen(dimmers.newest_ends, gap.value)

    def measure(self, frames: Snapshot) -> None:
        """Work out what the end wants, with the frames of this turn."""
        self._measured = True
        if self._composer.has_news(frames):
            self._composer.paint(frames)
            _native.glide(self._room, self._composer.pixels, None, 0.0)
            total, _ = _native.bend(self._room, self._colour.curves.table, self._gains)
            recipe = self._colour.recipe
            self._milliamps = total * recipe.top_step / 255 * recipe.milliamps_per_step
            if self._end is not None and self._new_fade_ends is None:
                # A dim frame must not get the factor of the bright one before it.
                self._end = self._level(self._milliamps, self.dimming.at_end)

    @property
    def wish_at_end(self) -> float:
        return min(self._milliamps, self._colour.own_limit)

    @property
    def has_begun(self) -> bool:
        """Whether `wish_at_end` has just been changed by a new fade."""
        return self._measured and self._new_fade_ends is not None

    def settle(self) -> None:
        """Take in the figures of the latest turn, now that a supply has seen them too."""
        if not self._measured:
            return
        dimming = self.dimming
        ends = self._new_fade_ends
        end = self._level(self._milliamps, dimming.at_end)
        if self._end is None:
            present = self._level(self._colour.unlimited_milliamps, dimming.now)
            self._end = end if self._began_dark else present
        if ends is None and dimming.fades != self._fades_seen:
            ends = max((each.ends for each in self.gaps), default=None)
        if ends is not None:
            self._widen(ends, self._end / end)
        self._end = end
        self._fades_seen = dimming.fades
        self._new_fade_ends = None
        self._measured = False

    @property
    def factor(self) -> float:
        """What the light is multiplied by."""
        if self._end is None:
            return 1.0
        level = self._end * math.prod(each.value for each in self.gaps)
        return max(self._colour.curves.bend(min(level, 1.0)), _LEAST_FACTOR)

    def _level(self, milliamps: float, supply_factor: float) -> float:
        own_limit = self._colour.own_limit
        factor = supply_factor * (own_limit / milliamps if milliamps > own_limit else 1.0)
        return self._colour.curves.unbend(max(factor, _LEAST_FACTOR))

    def _widen(self, ends: float, ratio: float) -> None:
        """Fades that end together share a gap, as a product of gaps would not be straight."""
        for gap in self.gaps:
            if abs(gap.ends - ends) <= TOGETHER_SECONDS:
                gap.value *= ratio
                gap.ends = max(gap.ends, ends)
                return
        self.gaps.append(Position(ratio, 1.0, ends))
