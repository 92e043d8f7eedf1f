"""DDP: pieces of a frame, each at a byte offset, and a push flag on the last."""

import struct
from typing import NamedTuple

from ledbridge.ground.errors import Drop

_HEADER = struct.Struct("!B2xBIH")
_TIMECODE, _REPLY, _QUERY, _PUSH = 0x10, 0x04, 0x02, 0x01
_DISPLAYS = (1, 255)


class Piece(NamedTuple):
    offset: int
    levels: bytes
    push: bool


def parse(datagram: bytes) -> Piece:
    if len(datagram) < _HEADER.size:
        raise Drop("truncated")
    flags, destination, offset, length = _HEADER.unpack_from(datagram)
    if flags >> 6 != 1:
        raise Drop("bad_version")
    if flags & (_REPLY | _QUERY) or destination not in _DISPLAYS:
        raise Drop("not_pixels")
    start = _HEADER.size + (4 if flags & _TIMECODE else 0)
    if len(datagram) < start + length:
        raise Drop("truncated")
    return Piece(offset, datagram[start : start + length], bool(flags & _PUSH))
