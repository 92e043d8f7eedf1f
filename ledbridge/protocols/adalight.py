"""Adalight: `Ada`, the pixel count less one, a check byte, and RGB."""

from collections.abc import Iterator

from ledbridge.ground.errors import Drop

_MAGIC, _HEADER = b"Ada", 6


class Framer:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[bytes | Drop]:
        """The levels of each whole frame, or the reason for a drop."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= _HEADER:
            if not buffer.startswith(_MAGIC):
                start = buffer.find(_MAGIC)
                del buffer[: start if start > 0 else 1 - len(_MAGIC)]
                yield Drop("noise")
            elif buffer[3] ^ buffer[4] ^ 0x55 != buffer[5]:
                del buffer[: len(_MAGIC)]
                yield Drop("bad_checksum")
            elif len(buffer) >= (end := _HEADER + 3 * (int.from_bytes(buffer[3:5]) + 1)):
                yield bytes(buffer[_HEADER:end])
                del buffer[:end]
            else:
                break

    def abandon(self) -> bool:
        """Forget an unfinished frame. True if there was one."""
        unfinished = bool(self._buffer)
        self._buffer.clear()
        return unfinished
