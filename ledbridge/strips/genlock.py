"""Locking a fixed clock to its sender, as video equipment does. It has no clock of its own.

`rhythm` fits a beat to the times at which a sender's frames came, `fit` makes that a beat for an
output, and `steer` moves the output's next tick towards it. The beat depends on the sender alone,
so the outputs of one sender write together.
"""

import math
import operator
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

FEWEST_FRAMES = 12
STEER = 0.019  # A clock's period differs from the nominal one by at most this share.
# A sender's period may differ by this share. It is below STEER, to leave room to move the phase.
FIT = 0.015

_GAIN = 0.25  # Each tick takes out this share of the error in phase.
_LEAST_MARGIN_SECONDS = 0.0005
_SHORTEST_PERIOD = 0.0005
_MARGIN_FACTOR = 1.5  # The margin is this many times the delay of a late frame.
_FRAMES_PER_OUTLIER = 25  # One frame in this many may be later still, and is ignored.
# Half of a steady sender's frames come within this share of a period of its beat. By chance alone,
# half would come within a quarter.
_STEADY = 1 / 8
_DRIFT_SECONDS = 0.0001  # A beat that is off by this, beside what jitter explains, is still kept.
_ALIKE = 0.75  # A rate has not changed while it is within this ratio.
_NEEDED = 0.9  # A margin is kept while the latest of the new frames calls for this share of it.


class Beat(NamedTuple):
    """Ticks that are `period` seconds apart, one of which falls at the time `anchor`."""

    anchor: float
    period: float

    def offset(self, time: float) -> float:
        """How far a time lies after its nearest tick."""
        return math.remainder(time - self.anchor, self.period)


class Rhythm(NamedTuple):
    beat: Beat  # Frames usually come on this beat.
    scatter: float  # Half of the frames come within this many seconds of a tick.
    margin: float  # Nearly all frames have come by this many seconds after a tick.
    rate: float  # This many frames really come in a second.
    crowded: bool  # This is true if there are more frames than ticks.


def rhythm(times: Sequence[float]) -> Rhythm | None:
    """The rhythm of these arrival times, or None if they have no steady one.

    It uses medians, so that lost frames, late frames and a change of sender do not bend it.
    """
    if len(times) < FEWEST_FRAMES:
        return None
    period = median(map(operator.sub, times[1:], times))
    apart = 1
    while period > _SHORTEST_PERIOD and apart < len(times) // 4:
        # Each estimate is just good enough to count the periods in a longer stretch.
        apart = min(4 * apart, len(times) // 4)
        spans = map(operator.sub, times[apart:], times)
        period = median([span / (round(span / period) or 1) for span in spans])
    if period <= _SHORTEST_PERIOD:
        return None
    turns = [math.tau * each / period for each in times]
    mean = math.atan2(sum(map(math.sin, turns)), sum(map(math.cos, turns))) / math.tau
    anchor = (round(times[-1] / period) + mean) * period
    offsets = _offsets(Beat(anchor, period), times)
    usual = median(offsets)
    late = offsets[-1 - len(offsets) // _FRAMES_PER_OUTLIER]
    scatter = median([abs(each - usual) for each in offsets])
    if scatter > _STEADY * period:
        return None
    span = times[-1] - times[0]
    gaps = len(times) - 1
    return Rhythm(
        Beat(anchor + usual, period),
        scatter,
        margin=_margin_for(late - usual),
        rate=gaps / span,
        crowded=gaps > round(span / period),
    )


def _offsets(beat: Beat, times: Sequence[float]) -> list[float]:
    """How far each time lies after its nearest tick, the earliest first."""
    anchor, period = beat
    return sorted([math.remainder(each - anchor, period) for each in times])


def _margin_for(lateness: float) -> float:
    return _LEAST_MARGIN_SECONDS + _MARGIN_FACTOR * lateness


def keeps(before: Rhythm, times: Sequence[float]) -> bool:
    """Whether these later frames bear a rhythm out. This costs far less than measuring them."""
    if len(times) < FEWEST_FRAMES:
        return False
    offsets = _offsets(before.beat, times)
    outliers = len(offsets) // _FRAMES_PER_OUTLIER
    expected = before.rate * (times[-1] - times[0])
    is_on_beat = abs(offsets[len(offsets) // 2]) <= _DRIFT_SECONDS + before.scatter / 2
    is_in_margin = max(-offsets[outliers], offsets[-1 - outliers]) <= before.margin
    needs_margin = _margin_for(offsets[-1]) >= _NEEDED * before.margin
    has_rate = _ALIKE <= expected / (len(times) - 1) <= 1 / _ALIKE
    return is_on_beat and is_in_margin and needs_margin and has_rate


def jumped(before: Rhythm, times: Sequence[float]) -> bool:
    """Whether the latest frames have left a rhythm, so that the older ones should be forgotten."""
    return median(abs(before.beat.offset(each)) for each in times[-FEWEST_FRAMES:]) > (
        _STEADY * before.beat.period + before.margin
    )


def same_rate(one: Rhythm, other: Rhythm) -> bool:
    return math.isclose(one.beat.period, other.beat.period, rel_tol=FIT)


def _ticks(sender: Rhythm, period: float) -> int | None:
    ticks = round(sender.beat.period / period)
    return ticks if ticks and abs(sender.beat.period / ticks / period - 1) <= FIT else None


def fit(sender: Rhythm, period: float) -> Beat | None:
    """The beat to write on, if the sender's period is a whole multiple of `period`."""
    ticks = _ticks(sender, period)
    if not ticks or sender.scatter > _STEADY * period:
        return None
    return Beat(sender.beat.anchor + min(sender.margin, period / 2), sender.beat.period / ticks)


def better_fps(sender: Rhythm, fps: float) -> float | None:
    """The highest rate up to `fps`, or else the sender's own, that would lock and lose no frame.

    None if `fps` fits, or if no rate is sure to.
    """
    period = sender.beat.period
    if _ticks(sender, 1 / fps) or sender.crowded or sender.margin > period / 2:
        return None
    for ticks in range(max(math.floor(fps * period), 1), 0, -1):
        # The jitter has to be well within what `fit` takes, or the lock would come and go.
        if sender.scatter <= _STEADY / 2 * period / ticks:
            exact = ticks / period
            return round(exact) if abs(round(exact) / exact - 1) < FIT / 2 else round(exact, 1)
    return None


def steer(last: float, beat: Beat, period: float) -> float:
    """The tick after `last`. Part of each error is taken out, so a new estimate causes no jolt."""
    anchor, beat_period = beat
    change = beat_period - _GAIN * math.remainder(last - anchor, beat_period) - period
    most = period * STEER
    if not -most <= change <= most:
        change = math.copysign(most, change)
    return last + (period + change)
