"""Adalight: `Ada`, the pixel count less one, a check byte, and RGB. AWA adds checks of the data.

LedFx states the count itself, so its frames lack their last pixel, and the next header stands
there. A correct frame may end in the same three bytes, but those are never followed by a count
with its check byte: what comes after them is `Ada` or `Awa` again.
"""

import re
from collections.abc import Iterator

import numpy as np

from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Pixels
from ledbridge.pixels.white import convert

GREETING = b"Ada\n"

_HEADER = 6
_MAGIC_BYTES = 3
_COUNT_MASK = 0x55  # The check byte is the XOR of this and the count's two bytes.
# Each kind gives the bytes of a pixel, of calibration behind the pixels, and of checks behind that.
_KINDS = {b"Ada": (3, 0, 0), b"Awa": (3, 0, 3), b"AwA": (3, 4, 3), b"AWa": (4, 0, 3)}
_MAGIC = re.compile(b"|".join(_KINDS))


def awa_check(data: bytes) -> bytes:
    """The sum, the sum of the running sums, and the sum of each byte XOR its place."""
    levels = np.frombuffer(data, np.uint8)
    sums = levels.cumsum(dtype=np.int64)
    mixed = int((levels ^ np.arange(len(levels)).astype(np.uint8)).sum(dtype=np.int64)) % 255
    if mixed == ord("A"):  # AWA keeps its last check from looking like the start of a header.
        mixed = 0xAA
    return bytes([int(sums[-1]) % 255, int(sums.sum()) % 255, mixed])


def encode(pixels: Pixels, awa: bool) -> bytes:
    high, low = (len(pixels) - 1).to_bytes(2)
    count = bytes([high, low, high ^ low ^ _COUNT_MASK])
    levels = pixels.tobytes()
    if not awa:
        return b"Ada" + count + levels
    magic = b"AWa" if pixels.shape[1] == 4 else b"Awa"
    return magic + count + levels + awa_check(levels)


def _is_header(data: bytearray) -> bool:
    return bytes(data[:_MAGIC_BYTES]) in _KINDS and data[3] ^ data[4] ^ _COUNT_MASK == data[5]


class Framer:
    def __init__(self) -> None:
        # While this is set, only more bytes or a silence can tell where a frame ends.
        self.unsure = False
        self._buffer = bytearray()
        # This is the header of a sender that states one pixel too many, as LedFx does.
        self._overcounted: bytearray | None = None

    def feed(self, data: bytes, silent: bool = False) -> Iterator[bytes | Drop]:
        """Yield each whole frame's RGB, or a drop. With `silent`, the line has gone quiet."""
        buffer = self._buffer
        self.unsure = False
        buffer += data
        while len(buffer) >= _HEADER:
            if not _is_header(buffer):
                yield self._skip()
            elif (end := self._end(silent)) is None:
                break
            else:
                frame = bytes(buffer[:end])
                del buffer[:end]
                yield _levels(frame)

    def abandon(self) -> bool:
        """Forget an unfinished frame. True if there was one."""
        unfinished = bool(self._buffer)
        self._buffer.clear()
        return unfinished

    def _skip(self) -> Drop:
        buffer = self._buffer
        self._overcounted = None
        reason = "bad_checksum" if _MAGIC.match(buffer) else "noise"
        found = _MAGIC.search(buffer, 1)
        # With no magic word in sight, the last two bytes may be the start of one.
        del buffer[: found.start() if found else -2]
        return Drop(reason)

    def _end(self, silent: bool) -> int | None:
        """The length of the frame at the front, once it is all there."""
        buffer = self._buffer
        width, calibration, checks = _KINDS[bytes(buffer[:_MAGIC_BYTES])]
        end = _HEADER + width * (int.from_bytes(buffer[3:5]) + 1) + calibration + checks
        # These are the last pixel and three bytes more, which is where LedFx has its next header.
        last = buffer[end - 3 : end + 3]
        has_all_but_one_pixel = len(buffer) >= end - 3 > _HEADER
        last_may_be_a_header = b"Ada".startswith(last[:3])
        if not checks and has_all_but_one_pixel and last_may_be_a_header:
            if len(last) == _HEADER:
                self._overcounted = buffer[:_HEADER] if _is_header(last) else None
            if self._overcounted == buffer[:_HEADER]:
                return end - 3
            self.unsure = 3 <= len(last) < _HEADER and not silent
        return end if len(buffer) >= end and not self.unsure else None


def _levels(frame: bytes) -> bytes | Drop:
    width, calibration, checks = _KINDS[frame[:_MAGIC_BYTES]]
    data = frame[_HEADER : len(frame) - checks]
    if checks and awa_check(data) != frame[-checks:]:
        return Drop("bad_checksum")
    pixels = np.frombuffer(data, np.uint8, len(data) - calibration).reshape(-1, width)
    return convert(pixels, 3).tobytes()
