"""The canvas: where the reactor hands whole frames to the renderer.

A frame is never changed once published, and publishing replaces one reference. That is all the
locking there is, and the reason why the renderer cannot see half a frame.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]  # There is a row for each pixel, and a column for each channel.
Mask = NDArray[np.bool_]  # There is one value for each pixel.

_CLOSEST_SECONDS = 0.004  # Of delayed frames that lie closer, only the newest is kept.


class Frame:
    __slots__ = ("channels", "flags", "levels", "published")

    def __init__(self, levels: bytes, channels: int, flags: bytes | None, published: float) -> None:
        self.levels = levels
        self.channels = channels
        self.flags = flags  # Each driven pixel has a 1. This is None when all are driven.
        self.published = published  # This is a reading of time.monotonic().

    @property
    def pixels(self) -> Pixels:
        return np.frombuffer(self.levels, np.uint8).reshape(-1, self.channels)

    @property
    def driven(self) -> Mask | None:
        return None if self.flags is None else np.frombuffer(self.flags, np.bool_)


class Canvas:
    def __init__(self, size: int, channels: int = 3) -> None:
        self.size = size
        self.channels = channels
        self.frame: Frame | None = None  # This is the frame that routes see.
        self.frames = 0
        self.arrivals = deque[float](maxlen=128)  # The latest frames came at these times.
        self.watchers: Sequence[Callable[[], None]] = ()
        self.taps: list[Callable[[], None]] = []  # Recorders are told after the strips.
        self._latest: Frame | None = None
        self._delayed: tuple[tuple[float, Frame | None], ...] = ()  # Each has the time it is due.
        self._newest: Frame | None = None  # This was published last, whether or not it is due.
        self._busy = False

    def __enter__(self) -> None:
        """Of the frames that are published inside a `with`, routes see only the last."""
        self._busy = True

    def __exit__(self, *_: object) -> None:
        self._busy = False
        self._offer()

    def publish(self, levels: bytes, driven: Mask | None = None, due: float | None = None) -> None:
        """Replace the frame, at once or when it is `due`.

        Pixels that `levels` or `driven` do not reach in full are not driven.
        """
        length = self.size * self.channels
        flags = None
        if type(levels) is not bytes:  # A plugin may pass a buffer that it goes on changing.
            levels = memoryview(levels).tobytes()
        if driven is not None or len(levels) != length:
            flags = self._flags(driven, min(len(levels) // self.channels, self.size))
            levels = levels[:length].ljust(length, b"\0")
        when = time.monotonic() if due is None else due
        self.arrivals.append(when)
        # A repeated frame keeps its identity, which is how outputs know to skip their work.
        newest = self._newest
        if newest is None or levels != newest.levels or flags != newest.flags:
            self._replace(Frame(levels, self.channels, flags, when), due)
        self.frames += 1
        self._offer()

    def clear(self, due: float | None = None) -> None:
        if self._newest is not None or due is None:
            self._replace(None, due)
        self._offer()

    def frame_at(self, now: float) -> Frame | None:
        """The frame to show now. It lets the renderer take a delayed frame with no timer."""
        delayed = self._delayed  # This is read first, as `catch_up` shortens it last.
        frame = self.frame
        for due, later in delayed:
            if due > now:
                break
            frame = later
        return frame

    def catch_up(self, now: float) -> float:
        """Make the delayed frames that are due the canvas's own. Returns when the next one is."""
        while self._delayed and self._delayed[0][0] <= now:
            self._latest = self._delayed[0][1]
            self._offer()
            self._delayed = self._delayed[1:]
        return self._delayed[0][0] if self._delayed else math.inf

    def _flags(self, driven: Mask | None, reached: int) -> bytes | None:
        """A plugin's mask may be numbers in place of booleans, or of another length."""
        flags = b"\1" * reached if driven is None else np.asarray(driven, np.bool_).tobytes()
        flags = flags[:reached].ljust(self.size, b"\0")
        return flags if 0 in flags else None

    def _replace(self, frame: Frame | None, due: float | None) -> None:
        self._newest = frame
        if due is None:
            self._latest = frame
            self._delayed = ()
            return
        delayed = self._delayed
        while delayed and delayed[-1][0] > due - _CLOSEST_SECONDS:
            due = min(due, delayed[-1][0])
            delayed = delayed[:-1]
        self._delayed = (*delayed, (due, frame))

    @property
    def has_frame(self) -> bool:
        return self._latest is not None

    def _offer(self) -> None:
        if not self._busy and self._latest is not self.frame:
            self.frame = self._latest
            for wake in self.watchers:
                wake()
            for tap in self.taps:
                tap()


class Draft:
    """A frame that is built up piece by piece, for protocols that send parts of one."""

    def __init__(self, size: int, channels: int = 3) -> None:
        self.pixels: Pixels = np.zeros((size, channels), np.uint8)
        self.driven: Mask = np.zeros(size, np.bool_)

    def write(self, offset: int, levels: bytes) -> None:
        """Lay levels at a byte offset, which may lie inside a pixel. Any excess is ignored."""
        room = self.pixels.reshape(-1)[offset : offset + len(levels)]
        if len(room):
            room[:] = np.frombuffer(levels, np.uint8, len(room))
            channels = self.pixels.shape[1]
            self.driven[offset // channels : (offset + len(room) - 1) // channels + 1] = True

    def clear(self) -> None:
        self.pixels[:] = 0
        self.driven[:] = False

    def resized(self, size: int, channels: int) -> "Draft":
        """A copy at another size. It is blank if the number of channels differs."""
        made = Draft(size, channels)
        if channels == self.pixels.shape[1]:
            kept = min(size, len(self.pixels))
            made.pixels[:kept], made.driven[:kept] = self.pixels[:kept], self.driven[:kept]
        return made
