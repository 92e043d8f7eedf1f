"""What a grabber can ask, in any of its protocols."""

from typing import Literal, NamedTuple

from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Rgb
from ledbridge.pixels.pictures.picture import Picture

Content = Picture | Rgb


class Request(NamedTuple):
    kind: Literal["register", "show", "clear"]
    # None means the connection's own priority in a show, and every priority in a clear.
    priority: int | None = None
    look: Content | None = None
    milliseconds: int = -1  # The look lasts this long, or for ever if this is negative.
    name: str = ""


def checked(priority: int) -> int:
    if not 1 <= priority <= 255:
        raise Drop("bad_priority")
    return priority


def colour_of(number: int) -> Rgb:
    return Rgb(*(number & 0xFFFFFF).to_bytes(3))


def framed(message: bytes) -> bytes:
    return len(message).to_bytes(4) + message
