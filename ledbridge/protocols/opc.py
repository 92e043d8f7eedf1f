"""Open Pixel Control: a channel, a command, a big-endian length, and that much data."""

from collections.abc import Iterator
from typing import NamedTuple

from ledbridge.ground.errors import Drop

PORT = 7890
EVERY_CHANNEL = 0
SET_PIXELS = 0
SYSTEM_EXCLUSIVE = 255

_HEADER = 4


class Message(NamedTuple):
    channel: int
    command: int
    data: bytes


class Framer:
    def __init__(self) -> None:
        self._buffer = bytearray()

    @property
    def unfinished(self) -> bool:
        return bool(self._buffer)

    def feed(self, data: bytes) -> Iterator[Message]:
        buffer = self._buffer
        buffer += data
        while True:
            end = _HEADER + int.from_bytes(buffer[2:_HEADER])
            if len(buffer) < end:
                return
            message = Message(buffer[0], buffer[1], bytes(buffer[_HEADER:end]))
            del buffer[:end]
            yield message


def parse(datagram: bytes) -> Message:
    """A datagram holds one message."""
    if (message := next(Framer().feed(datagram), None)) is None:
        raise Drop("truncated")
    return message
