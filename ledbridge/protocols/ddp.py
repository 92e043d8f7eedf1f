"""DDP: pieces of a frame, each at a byte offset, and a push flag on the last."""

import json
import struct
from typing import NamedTuple

from ledbridge.ground.errors import Drop

PORT = 4048
RGB, RGBW = 0x0B, 0x1B  # the type of the data

_HEADER = struct.Struct("!B2xBIH")
_TIMECODE, _REPLY, _QUERY, _PUSH = 0x10, 0x04, 0x02, 0x01
_VERSION, _STATUS = 0x40, 251
_DISPLAYS = (1, 255)


class Piece(NamedTuple):
    offset: int
    levels: bytes
    push: bool


def parse(datagram: bytes) -> Piece | None:
    """None for a status query."""
    if len(datagram) < _HEADER.size:
        raise Drop("truncated")
    flags, destination, offset, length = _HEADER.unpack_from(datagram)
    if flags >> 6 != 1:
        raise Drop("bad_version")
    if flags & (_REPLY | _QUERY) == _QUERY and destination == _STATUS:
        return None
    if flags & (_REPLY | _QUERY) or destination not in _DISPLAYS:
        raise Drop("not_pixels")
    start = _HEADER.size + (4 if flags & _TIMECODE else 0)
    if len(datagram) < start + length:
        raise Drop("truncated")
    return Piece(offset, datagram[start : start + length], bool(flags & _PUSH))


def status_reply(version: str) -> bytes:
    text = json.dumps({"status": {"man": "ledbridge", "mod": "ledbridge", "ver": version}}).encode()
    return _HEADER.pack(_VERSION | _REPLY | _PUSH, _STATUS, 0, len(text)) + text
