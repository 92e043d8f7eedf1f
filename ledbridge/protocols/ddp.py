"""DDP: pieces of a frame, each at a byte offset, and a push flag on the last."""

import functools
import itertools
import json
import struct
from typing import NamedTuple

from ledbridge.ground.errors import Drop
from ledbridge.protocols.transmitter import Packet, Transmitter

PORT = 4048
RGB, RGBW = 0x0B, 0x1B  # These are values of the header's data type.

_HEADER = struct.Struct("!4BIH")
_TIMECODE = 0x10
_REPLY = 0x04
_QUERY = 0x02
_PUSH = 0x01
_VERSION = 0x40
_CONFIG = 250
_STATUS = 251
_VERSION_BITS = 0xC0
_TIMECODE_BYTES = 4
_DISPLAY = 1
_DISPLAYS = (_DISPLAY, 255)
MOST_DATA = 1440  # This holds whole pixels, whether of three bytes or four.


class Piece(NamedTuple):
    offset: int
    levels: bytes
    push: bool


def parse(datagram: bytes) -> Piece | None:
    """Read a piece. Returns None for a status query, by which xLights finds controllers."""
    if len(datagram) < _HEADER.size:
        raise Drop("truncated")
    flags, _, _, destination, offset, length = _HEADER.unpack_from(datagram)
    if flags & _VERSION_BITS != _VERSION:
        raise Drop("bad_version")
    if flags & (_REPLY | _QUERY) == _QUERY and destination == _STATUS:
        return None
    if flags & (_REPLY | _QUERY) == _QUERY and destination == _CONFIG:
        # xLights asks every controller. It would take any answer to mean that there are no ports.
        return Piece(0, b"", push=False)
    if flags & (_REPLY | _QUERY) or destination not in _DISPLAYS:
        raise Drop("not_pixels")
    start = _HEADER.size + (_TIMECODE_BYTES if flags & _TIMECODE else 0)
    if len(datagram) < start + length:
        raise Drop("truncated")
    return Piece(offset, datagram[start : start + length], bool(flags & _PUSH))


def status_reply(version: str) -> bytes:
    text = json.dumps({"status": {"man": "ledbridge", "mod": "ledbridge", "ver": version}}).encode()
    return _HEADER.pack(_VERSION | _REPLY | _PUSH, 0, 0, _STATUS, 0, len(text)) + text


class DdpTransmitter(Transmitter):
    def __init__(self, channels: int) -> None:
        self._type = RGBW if channels == 4 else RGB
        self._sequences = itertools.cycle(range(1, 16))

    def frame(self, levels: bytes) -> list[Packet]:
        packets: list[Packet] = []
        for offset, end, flags in _cuts(len(levels)):
            sequence = next(self._sequences)
            header = _HEADER.pack(flags, sequence, self._type, _DISPLAY, offset, end - offset)
            packets.append((header + levels[offset:end], None))
        return packets


@functools.lru_cache(256)
def _cuts(length: int) -> list[tuple[int, int, int]]:
    """Where each piece of a frame starts and ends, and its flags."""
    return [
        (offset, offset + MOST_DATA, _VERSION)
        if offset + MOST_DATA < length
        else (offset, length, _VERSION | _PUSH)
        for offset in range(0, length, MOST_DATA)
    ]
