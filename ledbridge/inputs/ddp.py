"""DDP: pieces of a frame, each at a byte offset, and a push flag on the last."""

import math
import struct
from typing import NamedTuple

from ledbridge.inputs.pieces import PiecewiseInput
from ledbridge.plugin import DatagramSettings, Drop

PUSH_SECONDS = 2.0  # how long a push shows that its sender uses them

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


class DdpSettings(DatagramSettings):
    default_port = 4048

    def locate(self, pixel: int) -> str:
        return f"offset {pixel * self.channels}"


class DdpInput(PiecewiseInput[DdpSettings]):
    Settings = DdpSettings
    _pusher, _pushes_until = "", -math.inf

    def receive(self, datagram: bytes, host: str) -> None:
        offset, levels, push = parse(datagram)
        if push:
            self._pusher, self._pushes_until = host, self.reactor.seconds() + PUSH_SECONDS
        elif offset >= self.canvas.size * self.canvas.channels:
            raise Drop("past_the_end")
        with self.piece(
            offset, push, self._pushes_until if host == self._pusher else -math.inf
        ) as draft:
            draft.write(offset, levels)
