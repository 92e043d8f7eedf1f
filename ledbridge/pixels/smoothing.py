"""Smoothing: each level moves along a straight line in time, from where it is to its newest target.

A level is its target, plus its speed times the time that is left until it arrives. So a frame
changes only the lines of the levels that it moves, and the frame rate has no part in the timing.
A fade moves the targets and leaves the lines alone, and so smoothing does not hold it up.
"""

import math

import numpy as np

from ledbridge import _native
from ledbridge.pixels.curves import Levels

_LINE_BYTES = 16  # A line is two doubles: its speed, and its time of arrival.


class Glide:
    """The moving levels of one strip."""

    def __init__(self, count: int) -> None:
        self.targets: Levels = bytes(count)
        self.lines: bytearray | None = None  # Levels that never move have no lines.
        self.ends = -math.inf
        self._count = count

    def aim(self, targets: Levels, began: float, seconds: float) -> None:
        """Set new targets. `began` may lie in the past, but not before the latest reading."""
        if not seconds:
            self.lines = None
            self.ends = -math.inf
        elif targets != self.targets:
            if self.lines is None:
                self.lines = bytearray(_LINE_BYTES * self._count)
            _native.aim(self.lines, self.targets, targets, began, seconds)
            if began + seconds > self.ends:
                self.ends = began + seconds
        self.targets = targets

    def shrink(self, factor: float) -> None:
        """Scale down the way that each level has still to go."""
        if self.lines:
            np.frombuffer(self.lines, np.float64, self._count)[:] *= factor
