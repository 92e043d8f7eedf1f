"""Hyperion's flatbuffers. They are little-endian, and each offset is checked before it is used."""

import functools
import struct

from ledbridge.ground.errors import Drop
from ledbridge.pixels.pictures.picture import Nv12, Packed, Picture
from ledbridge.protocols.pictures.requests import Request, checked, colour_of, framed

PORT = 19400

_COLOR = 1
_IMAGE = 2
_CLEAR = 3
_REGISTER = 4
_RAW = 1
_NV12 = 2
_U32, _I32, _U16 = (struct.Struct(f"<{code}").unpack_from for code in "IiH")
_MOST_FIELDS = 6
# A vtable has two words of sizes, and then each field's offset. The key is its number of words.
_VTABLES = {
    words: struct.Struct(f"<4x{max(words - 2, 0)}H").unpack_from
    for words in range(2 + _MOST_FIELDS + 1)
}
_LONGEST_VTABLE = _VTABLES[2 + _MOST_FIELDS]
_ABSENT = (0,) * _MOST_FIELDS
_NAME_BYTES = 64


class _Table:
    __slots__ = ("_at", "_fields", "_message")

    def __init__(self, message: memoryview, pointer: int) -> None:
        self._message = message
        at: int = pointer + _U32(message, pointer)[0]
        self._at = at
        vtable = at - _I32(message, at)[0]  # A vtable may lie before or behind its table.
        if vtable < 0:
            raise Drop("malformed")
        read_offsets = _VTABLES.get(_U16(message, vtable)[0] // 2, _LONGEST_VTABLE)
        self._fields: tuple[int, ...] = read_offsets(message, vtable) + _ABSENT

    def union(self) -> tuple[int, "_Table"]:
        """The first field is a tag, which says what kind of table the second is."""
        tag, table = self._fields[:2]
        if not (tag and table):
            raise Drop("malformed")
        return self._message[self._at + tag], _Table(self._message, self._at + table)

    def number(self, field: int, default: int) -> int:
        offset = self._fields[field]
        return _I32(self._message, self._at + offset)[0] if offset else default

    def vector(self, field: int) -> memoryview:
        if not (offset := self._fields[field]):
            raise Drop("malformed")
        pointer = self._at + offset
        start = pointer + _U32(self._message, pointer)[0] + 4
        stop = start + _U32(self._message, start - 4)[0]
        if stop > len(self._message):
            raise Drop("malformed")
        return self._message[start:stop]


def parse(message: memoryview) -> Request:
    try:
        tag, command = _Table(message, 0).union()
        if tag == _IMAGE:
            return Request("show", None, _picture(command), command.number(2, -1))
        if tag == _COLOR:
            return Request("show", None, colour_of(command.number(0, -1)), command.number(1, -1))
        if tag == _CLEAR:
            priority = command.number(0, 0)
            return Request("clear", None if priority < 0 else priority)
        if tag == _REGISTER:
            name = bytes(command.vector(0)[:_NAME_BYTES]).decode(errors="replace")
            return Request("register", checked(command.number(1, 0)), name=name)
    except (struct.error, IndexError, OverflowError):
        raise Drop("malformed") from None
    raise Drop("unknown_command")


def _picture(image: _Table) -> Picture:
    tag, data = image.union()
    if tag == _RAW:
        return Packed.of(data.vector(0), data.number(1, -1), data.number(2, -1))
    if tag == _NV12:
        width, height, luma, chroma = (data.number(field, 0) for field in range(2, 6))
        return Nv12.of((data.vector(0), data.vector(1)), width, height, (luma, chroma))
    raise Drop("unknown_command")


@functools.cache
def success(priority: int) -> bytes:
    """A reply with only `registered` set: the root, a vtable, and its table."""
    root = struct.pack("<I2x", 16)  # The table starts at byte 16.
    # A vtable has its own size and the table's, and then the offset of each field or else 0.
    vtable = struct.pack("<5H", 10, 8, 0, 0, 4)
    table = struct.pack("<ii", len(vtable), priority)
    return framed(root + vtable + table)


def failure(text: str) -> bytes:
    """A reply with only `error` set, which is a string behind the table."""
    words = text.encode()
    root = struct.pack("<I2x", 12)  # The table starts at byte 12.
    vtable = struct.pack("<3H", 6, 8, 4)
    table = struct.pack("<iI", len(vtable), 4)  # The string starts four bytes after its offset.
    string = struct.pack("<I", len(words)) + words + bytes(4 - len(words) % 4)
    return framed(root + vtable + table + string)
