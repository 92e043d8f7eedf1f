"""Binary PPM pictures, one after another, as ffmpeg writes them. There are no replies."""

import re

import numpy as np

from ledbridge.ground.errors import Drop
from ledbridge.pixels.pictures.picture import Packed, check_size
from ledbridge.protocols.pictures.requests import Request

MAGIC = b"P6"
HEADER_BYTES = 256

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])++"
_HEADER = re.compile(rb"\s*+P6%b(\d{1,9})%b(\d{1,9})%b(\d{1,5})\s" % (_GAP, _GAP, _GAP))
_UNFINISHED = re.compile(rb"\s*+(P|P6([\s\d]|#[^\r\n]*+)*+)?")
_LEVEL_BYTES = {255: 1, 65535: 2}  # ffmpeg writes 16 bits for a source with more than 8


def _header(data: memoryview) -> tuple[int, int, int, int] | None:
    """Its length, the width, the height, and the bytes of a level; None if it is not all here."""
    start = bytes(data[:HEADER_BYTES])
    if not (found := _HEADER.match(start)):
        if len(start) == HEADER_BYTES or not _UNFINISHED.fullmatch(start):
            raise Drop("malformed")
        return None
    width, height, brightest = map(int, found.groups())
    check_size(width, height)
    if brightest not in _LEVEL_BYTES:
        raise Drop("malformed")
    return found.end(), width, height, _LEVEL_BYTES[brightest]


def length(data: memoryview) -> int | None:
    """Of the picture that starts here, with its header."""
    if (found := _header(data)) is None:
        return None
    start, width, height, level = found
    return start + 3 * level * width * height


def parse(message: memoryview) -> Request:
    if (found := _header(message)) is None:
        raise Drop("malformed")
    start, width, height, level = found
    data = np.frombuffer(message[start:], np.uint8)
    if len(data) != 3 * level * width * height:
        raise Drop("malformed")
    return Request("show", None, Packed(width, height, 3 * level, level, data))
