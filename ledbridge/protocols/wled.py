"""WLED's realtime UDP formats: WARLS, DRGB, DRGBW, DNRGB and DNRGBW."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Pixels

_WARLS = 1
_DRGB = 2
_DRGBW = 3
_DNRGB = 4
_DNRGBW = 5
_NO_TIMEOUT = 255
# Each format has the bytes of its header, and of one pixel.
_LAYOUTS = {_WARLS: (2, 4), _DRGB: (2, 3), _DRGBW: (2, 4), _DNRGB: (4, 3), _DNRGBW: (4, 4)}


class Update(NamedTuple):
    seconds: float
    start: int | None  # Only the formats that send a long strip in pieces have a start.
    indexes: NDArray[np.intp]
    pixels: Pixels


def parse(datagram: bytes) -> Update:
    if len(datagram) < 2:
        raise Drop("truncated")
    if datagram[0] not in _LAYOUTS:
        raise Drop("unknown_format")
    header, width = _LAYOUTS[datagram[0]]
    seconds = math.inf if datagram[1] == _NO_TIMEOUT else datagram[1]
    if seconds and len(datagram) < header:
        raise Drop("truncated")
    body = datagram[header:]
    rows = np.frombuffer(body, np.uint8, len(body) // width * width).reshape(-1, width)
    if datagram[0] == _WARLS:
        return Update(seconds, None, rows[:, 0].astype(np.intp), rows[:, 1:])
    start = int.from_bytes(datagram[2:header])
    return Update(seconds, start if header > 2 else None, np.arange(len(rows)) + start, rows)
