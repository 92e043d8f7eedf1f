"""Hyperion's protocol buffers. There is no registering: each request carries its priority."""

from ledbridge.ground.errors import Drop
from ledbridge.pixels.pictures.picture import Packed
from ledbridge.protocols.pictures.requests import Request, checked, colour_of, framed

PORT = 19445

_COLOR, _IMAGE, _CLEAR, _CLEAR_ALL = 1, 2, 3, 4
_EXTENSION = 9  # plus the command, is the field that holds its arguments
_MOST_FIELDS = 32  # or a long message of tiny ones would hold up the reactor
_FIXED_BYTES = {1: 8, 5: 4}


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    number = 0
    for place, byte in enumerate(data[at : at + 10]):
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return number, at + place + 1
    raise Drop("malformed")


def _fields(data: memoryview) -> tuple[dict[int, int], dict[int, memoryview]]:
    """Its int32s and its strings of bytes, by number."""
    numbers, strings, at = dict[int, int](), dict[int, memoryview](), 0
    for _ in range(_MOST_FIELDS):
        if at == len(data):
            return numbers, strings
        key, at = _varint(data, at)
        field, wire = divmod(key, 8)
        if wire in (0, 2):
            value, at = _varint(data, at)
            if wire:
                strings[field], at = data[at : at + value], at + value
            else:
                numbers[field] = (value + 2**31) % 2**32 - 2**31
        else:
            at += _FIXED_BYTES.get(wire, len(data) + 1)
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
