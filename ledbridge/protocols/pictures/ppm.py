"""Binary PPM pictures, one after another, as ffmpeg writes them. There are no replies."""

import re

from ledbridge.ground.errors import Drop
from ledbridge.pixels.pictures.picture import Packed, check_size
from ledbridge.protocols.pictures.requests import Request

MAGIC = b"P6"
HEADER_BYTES = 256

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])++"
_HEADER = re.compile(rb"\s*+P6%b(\d{1,9})%b(\d{1,9})%b(\d{1,5})\s" % (_GAP, _GAP, _GAP))
_UNFINISHED = re.compile(rb"\s*+(P|P6([\s\d]|#[^\r\n]*+)*+)?")


def _header(data: memoryview) -> tuple[int, int, int, int] | None:
    """The header's length, width, height and brightest level, or None if it is unfinished."""
    start = bytes(data[:HEADER_BYTES])
    if not (found := _HEADER.match(start)):
        if len(start) == HEADER_BYTES or not _UNFINISHED.fullmatch(start):
            raise Drop("malformed")
        return None
    width, height, brightest = map(int, found.groups())
    check_size(width, height)
    if not 0 < brightest < 65536:
        raise Drop("malformed")
    return found.end(), width, height, brightest


def _pixel_bytes(brightest: int) -> int:
    """The bytes of one pixel. For a source with more than 8 bits, ffmpeg writes 16."""
    return 6 if brightest > 255 else 3


def length(data: memoryview) -> int | None:
    """The length of the picture that starts here, with its header, once that is known."""
    if (found := _header(data)) is None:
        return None
    start, width, height, brightest = found
    return start + _pixel_bytes(brightest) * width * height


def parse(message: memoryview) -> Request:
    if (found := _header(message)) is None:
        raise Drop("malformed")
    start, width, height, brightest = found
    data = message[start:]
    if len(data) != _pixel_bytes(brightest) * width * height:
        raise Drop("malformed")
    return Request("show", None, Packed(width, height, _pixel_bytes(brightest), brightest, data))
