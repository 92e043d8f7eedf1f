"""Locking a fixed clock to its sender, as video equipment does. It has no clock of its own.

`rhythm` fits a grid to the times at which a sender's frames came, `fit` makes that a grid for an
output, and `steer` moves the output's next tick towards it. The grid depends on the sender alone,
so the outputs of one sender write together.
"""

import itertools
import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

FEWEST_FRAMES = 12
STEER = 0.019  # the most by which a period differs from the nominal one
FIT = 0.015  # and a sender's: what is left over moves the phase

_GAIN = 0.25
_LEAST_MARGIN = 0.0005  # seconds
_SHORTEST_PERIOD = 0.0005
_STEADY = 1 / 8  # of a period, for half of the frames. By chance alone they are within a quarter


class Beat(NamedTuple):
    anchor: float
    period: float

    def offset(self, time: float) -> float:
        """How far a time lies after its nearest tick."""
        return math.remainder(time - self.anchor, self.period)


class Rhythm(NamedTuple):
    grid: Beat  # when a frame usually comes
    scatter: float  # half of the frames come closer to that than this
    margin: float  # after this, nearly all have come
    rate: float  # This many frames really come in a second.
    crowded: bool  # Whether there are more frames than ticks, so that some lie between them.


def rhythm(times: Sequence[float]) -> Rhythm | None:
    """Medians all through, so that lost and late frames and a change of sender do not bend it."""
    if len(times) < FEWEST_FRAMES:
        return None
    period, apart = median(b - a for a, b in itertools.pairwise(times)), 1
    while period > _SHORTEST_PERIOD and apart < len(times) // 4:
        # Each estimate is just good enough to count the periods in a longer stretch.
        apart = min(4 * apart, len(times) // 4)
        spans = [b - a for a, b in zip(times, times[apart:], strict=False)]
        period = median(span / max(round(span / period), 1) for span in spans)
    if period <= _SHORTEST_PERIOD:
        return None
    turns = [math.tau * each / period for each in times]
    mean = math.atan2(sum(map(math.sin, turns)), sum(map(math.cos, turns))) / math.tau
    anchor = (round(times[-1] / period) + mean) * period
    offsets = sorted(math.remainder(each - anchor, period) for each in times)
    usual, late = median(offsets), offsets[-1 - len(offsets) // 25]
    scatter = median(abs(each - usual) for each in offsets)
    if scatter > _STEADY * period:
        return None
    span, gaps = times[-1] - times[0], len(times) - 1
    return Rhythm(
        Beat(anchor + usual, period),
        scatter,
        margin=_LEAST_MARGIN + 1.5 * (late - usual),
        rate=gaps / span,
        crowded=gaps > round(span / period),
    )


def jumped(before: Rhythm, times: Sequence[float]) -> bool:
    """Whether the latest frames have left a rhythm, so that the older ones should be forgotten."""
    return median(abs(before.grid.offset(each)) for each in times[-FEWEST_FRAMES:]) > (
        _STEADY * before.grid.period + before.margin
    )


def same_rate(one: Rhythm, other: Rhythm) -> bool:
    return math.isclose(one.grid.period, other.grid.period, rel_tol=FIT)


def _ticks(sender: Rhythm, period: float) -> int | None:
    ticks = round(sender.grid.period / period)
    return ticks if ticks and abs(sender.grid.period / ticks / period - 1) <= FIT else None


def fit(sender: Rhythm, period: float) -> Beat | None:
    """When to write, if the sender's period is a whole number of these."""
    if not (ticks := _ticks(sender, period)) or sender.scatter > _STEADY * period:
        return None
    return Beat(sender.grid.anchor + min(sender.margin, period / 2), sender.grid.period / ticks)


def better_fps(sender: Rhythm, fps: float) -> float | None:
    """The highest rate up to `fps`, or else the sender's own, that would lock and lose no frame.

    None if `fps` fits, or if no rate is sure to.
    """
    period = sender.grid.period
    if _ticks(sender, 1 / fps) or sender.crowded or sender.margin > period / 2:
        return None
    for ticks in range(max(math.floor(fps * period), 1), 0, -1):
        # The jitter has to be well within what `fit` takes, or the lock would come and go.
        if sender.scatter <= _STEADY / 2 * period / ticks:
            exact = ticks / period
            return round(exact) if abs(round(exact) / exact - 1) < FIT / 2 else round(exact, 1)
    return None


def steer(last: float, grid: Beat, period: float) -> float:
    """The tick after `last`. Part of each error is taken out, so a new estimate causes no jolt."""
    step = grid.period - _GAIN * grid.offset(last)
    return last + min(max(step, period * (1 - STEER)), period * (1 + STEER))
