"""Hyperion's protocol buffers. There is no registering: each request carries its priority."""

from ledbridge.ground.errors import Drop
from ledbridge.pixels.pictures.picture import Packed
from ledbridge.protocols.pictures.requests import Request, checked, colour_of, framed

PORT = 19445

_COLOR = 1
_IMAGE = 2
_CLEAR = 3
_CLEAR_ALL = 4
_EXTENSION = 9  # A command's arguments are in the field numbered this plus the command.
_MOST_FIELDS = 32  # Without a limit, a long message of tiny fields would hold up the reactor.
_VARINT, _FIXED64, _BYTES, _FIXED32 = 0, 1, 2, 5  # These are the wire types.
_FIXED_BYTES = {_FIXED64: 8, _FIXED32: 4}
_LONGEST_VARINT = 10


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    number = 0
    for place, byte in enumerate(data[at : at + _LONGEST_VARINT]):
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return number, at + place + 1
    raise Drop("malformed")


def _fields(data: memoryview) -> tuple[dict[int, int], dict[int, memoryview]]:
    """A message's int32s and its strings of bytes, each by field number."""
    numbers = dict[int, int]()
    strings = dict[int, memoryview]()
    at = 0
    for _ in range(_MOST_FIELDS):
        if at == len(data):
            return numbers, strings
        key, at = _varint(data, at)
        field, wire = divmod(key, 8)
        if wire in (_VARINT, _BYTES):
            value, at = _varint(data, at)
            if wire == _BYTES:
                strings[field], at = data[at : at + value], at + value
            else:
                numbers[field] = (value + 2**31) % 2**32 - 2**31
        elif wire in _FIXED_BYTES:
            at += _FIXED_BYTES[wire]
        else:
            break
        if at > len(data):
            break
    raise Drop("malformed")


def parse(message: memoryview) -> Request:
    numbers, strings = _fields(message)
    if (command := numbers.get(1)) == _CLEAR_ALL:
        return Request("clear")
    if command is None or command not in (_COLOR, _IMAGE, _CLEAR):
        raise Drop("unknown_command")
    try:
        numbers, strings = _fields(strings[_EXTENSION + command])
        if command == _CLEAR:
            return Request("clear", None if numbers[1] < 0 else numbers[1])
        if command == _COLOR:
            return Request("show", checked(numbers[1]), colour_of(numbers[2]), numbers.get(3, -1))
        picture = Packed.of(strings[4], numbers[2], numbers[3])
        return Request("show", checked(numbers[1]), picture, numbers.get(5, -1))
    except KeyError:
        raise Drop("malformed") from None


def success(priority: int) -> bytes:
    return framed(b"\x08\x01\x10\x01")


def failure(text: str) -> bytes:
    words = text.encode()[:127]
    return framed(b"\x08\x01\x10\x00\x1a" + bytes([len(words)]) + words)
