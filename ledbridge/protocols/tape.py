"""How a bridge hands an input's latest frames to `ledbridge record`. It is private to the two."""

import struct
from typing import NamedTuple

_HEAD = struct.Struct("<4sdIB?")
_TAKE = struct.Struct("<d?")
_MARK = b"tape"


class Take(NamedTuple):
    came: float
    levels: bytes  # There are none while the input drives nothing.


class Batch(NamedTuple):
    now: float  # All times are by the bridge's clock.
    pixels: int
    channels: int
    is_whole: bool  # This is false if frames have been lost since the batch before.
    takes: list[Take]


def pack(batch: Batch) -> bytes:
    parts = [_HEAD.pack(_MARK, batch.now, batch.pixels, batch.channels, batch.is_whole)]
    for take in batch.takes:
        parts += _TAKE.pack(take.came, bool(take.levels)), take.levels
    return b"".join(parts)


def unpack(data: bytes) -> Batch:
    """It raises ValueError for anything else."""
    try:
        mark, now, pixels, channels, is_whole = _HEAD.unpack_from(data)
        at = _HEAD.size
        takes = []
        while mark == _MARK and at < len(data):
            came, has_levels = _TAKE.unpack_from(data, at)
            start = at + _TAKE.size
            at = start + pixels * channels * has_levels
            takes.append(Take(came, data[start:at]))
    except struct.error:
        raise ValueError("it is cut short") from None
    if mark != _MARK or at != len(data):
        raise ValueError("it is no batch of frames")
    return Batch(now, pixels, channels, is_whole, takes)
