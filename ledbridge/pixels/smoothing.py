"""Smoothing: each level moves along a straight line in time, from where it is to its newest target.

A level is its target, plus its speed times the time that is left until it arrives. So a frame
changes only the lines of the levels that it moves, and the frame rate has no part in the timing.
"""

import math

from ledbridge import _native

_LINE_BYTES = 16  # A line is two doubles: its speed, and its time of arrival.


class Glide:
    """The moving levels of one strip."""

    def __init__(self, start: bytes) -> None:
        self.targets = start
        self.ends = -math.inf
        self._lines: bytearray | None = None  # Levels that never move have no lines.

    def aim(self, targets: bytes, began: float, seconds: float) -> None:
        """Set new targets. `began` may lie in the past, but not before the latest `read`."""
        if not seconds:
            self._lines = None
            self.ends = -math.inf
        elif targets != self.targets:
            if self._lines is None:
                self._lines = bytearray(_LINE_BYTES * len(targets))
            _native.aim(self._lines, self.targets, targets, began, seconds)
            if began + seconds > self.ends:
                self.ends = began + seconds
        self.targets = targets

    def read(self, now: float, levels: memoryview) -> None:
        """Put the present levels into a buffer of doubles."""
        _native.glide(self._lines, self.targets, now, levels)
