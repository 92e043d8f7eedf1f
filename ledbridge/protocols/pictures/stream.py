"""Cuts one connection into messages, which are read straight into a buffer and parsed there.

A picture stays in the buffer that it came in, so each connection has two, and uses them in turn.
"""

import mmap
from collections.abc import Callable

from ledbridge.ground.errors import Drop
from ledbridge.pixels.pictures.picture import MAX_HEIGHT, MAX_WIDTH
from ledbridge.protocols.pictures import ppm

MAX_MESSAGE = 4 * MAX_WIDTH * MAX_HEIGHT + 4096

_START_BYTES = ppm.HEADER_BYTES  # This much is read before a message's length is known.
_SLACK = 64
_PREFIX_BYTES = 4  # Each of Hyperion's messages starts with its length.
_SPARE_FACTOR, _SPARE_BYTES = 4, 1 << 20  # A buffer shrinks if it is larger than these allow.


class Stream:
    def __init__(self, may_be_ppm: bool, may_grow: Callable[[int, int], bool]) -> None:
        """`may_grow` is asked with the size of a new buffer, and of the one that it replaces."""
        self.is_ppm: bool | None = None if may_be_ppm else False
        self.filled = 0
        self._may_grow = may_grow
        self._buffer = _allocate(_START_BYTES)
        self._other = _allocate(_START_BYTES)
        self._end: int | None = None

    @property
    def memory(self) -> int:
        return len(self._buffer) + len(self._other)

    def room(self) -> memoryview:
        """Where the next bytes go. Add their number to `filled`."""
        if self._end is None:
            return self._buffer[self.filled : _START_BYTES]
        # There is room past the message, so a read that stops short shows that no other waits.
        return self._buffer[self.filled : self._end + _SLACK]

    def message(self) -> memoryview | None:
        """The next message, if it is whole. After a Drop, the stream cannot be followed."""
        if self._end is None:
            self._end = self._length(self._buffer[: self.filled])
            if self._end and not self._suits(self._end):
                self._resize(max(self._end + _SLACK, _START_BYTES))
        if self._end is None or self.filled < self._end:
            return None
        return self._buffer[0 if self.is_ppm else _PREFIX_BYTES : self._end]

    def consume(self, keep: bool) -> None:
        """Go on to the next message. With `keep`, this one stays valid until the next is kept."""
        rest = bytes(self._buffer[self._end : self.filled])
        if keep:
            self._buffer, self._other = self._other, self._buffer
        self._buffer[: len(rest)] = rest
        self.filled = len(rest)
        self._end = None

    def close(self) -> None:
        """Free the buffers now. A closed connection lingers until the garbage collector comes."""
        self._buffer = self._other = memoryview(b"")

    def _length(self, start: memoryview) -> int | None:
        if self.is_ppm is None and len(start) >= len(ppm.MAGIC):
            self.is_ppm = start[:2] == ppm.MAGIC
        if self.is_ppm:
            return ppm.length(start)
        if len(start) < _PREFIX_BYTES:
            return None
        length = _PREFIX_BYTES + int.from_bytes(start[:_PREFIX_BYTES])
        if length > MAX_MESSAGE:
            raise Drop("too_large")
        return length

    def _suits(self, length: int) -> bool:
        """Whether the buffer holds a message of this length, without being far too large."""
        return length <= len(self._buffer) <= _SPARE_FACTOR * length + _SPARE_BYTES

    def _resize(self, size: int) -> None:
        if not self._may_grow(size, len(self._buffer)):
            raise Drop("out_of_memory")
        old = self._buffer
        self._buffer = _allocate(size)
        self._buffer[: self.filled] = old[: self.filled]


def _allocate(size: int) -> memoryview:
    """A buffer that takes memory only as it is written, and unlike the heap gives it all back."""
    return memoryview(mmap.mmap(-1, size, mmap.MAP_PRIVATE))
