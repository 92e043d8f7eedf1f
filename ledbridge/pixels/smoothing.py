"""Smoothing: each level moves along a straight line in time, from where it is to its newest target.

A level is its target, plus its speed times the time that is left until it arrives. So a frame
changes only the lines of the levels that it moves, and the frame rate has no part in the timing.
"""

import math

import numpy as np

from ledbridge.pixels.batches import Levels, joined, spread


class Glide:
    """The moving levels of one strip."""

    def __init__(self, start: bytes) -> None:
        self.target: Levels = np.frombuffer(start, np.uint8).astype(np.float64)
        self.speed: Levels = np.zeros(len(start))  # It points from the target back to the start.
        self.arrival: Levels = np.zeros(len(start))
        self.wanted = start  # This becomes `target` at the next `advance`.
        self.turning = False  # This is true while `wanted` differs from `target`.
        self.seconds = 1.0
        self.began = 0.0
        self.ends = -math.inf

    def aim(self, levels: bytes, began: float, seconds: float) -> None:
        """Set new targets. `began` may lie in the past, but not before the latest `advance`."""
        if levels != self.wanted:
            self.wanted, self.turning = levels, True
            self.began, self.seconds = began, seconds
            self.ends = max(self.ends, began + seconds)


def advance(glides: list[Glide], now: float) -> Levels:
    """The present levels of all these strips, end to end, in a new array."""
    target = joined([each.target for each in glides])
    speed = joined([each.speed for each in glides])
    arrival = joined([each.arrival for each in glides])
    if turning := [each for each in glides if each.turning]:
        # A glide that does not turn ignores these numbers, so it borrows another's.
        timed = [each if each.turning else turning[0] for each in glides]
        lengths = [len(each.wanted) for each in glides]
        began = spread([each.began for each in timed], lengths)
        seconds = spread([each.seconds for each in timed], lengths)
        new_speed = _levels_at(began, target, speed, arrival)
        wanted = b"".join([each.wanted for each in glides])
        before, target = target, np.frombuffer(wanted, np.uint8).astype(np.float64)
        moved = target != before
        new_speed -= target
        new_speed *= 1 / seconds
        np.putmask(speed, moved, new_speed)
        np.putmask(arrival, moved, began + seconds)
        start = 0
        for glide, length in zip(glides, lengths, strict=True):
            own = slice(start, start + length)
            start += length
            glide.target, glide.speed, glide.arrival = target[own], speed[own], arrival[own]
            glide.turning = False
    return _levels_at(now, target, speed, arrival)


def _levels_at(time: float | Levels, target: Levels, speed: Levels, arrival: Levels) -> Levels:
    levels = arrival - time
    np.maximum(levels, 0.0, out=levels)
    levels *= speed
    levels += target
    return levels
