"""A ptlshelf command, from the query of its URL to the LEDs that it names."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from ledbridge.ground.errors import Drop

_ONE = 1
_COLUMNS = 2
_LINES = 3
_GROUP = 4
_SHELF0 = 5
_SHELF1 = 6
_ALL = 15
_GROUPS = {  # Each group has a name, and the number of bytes in its list.
    _ONE: ("one", 1),
    _COLUMNS: ("columns", 1),
    _LINES: ("lines", 2),
    _GROUP: ("group", 16),
    _SHELF0: ("shelf0", 0),
    _SHELF1: ("shelf1", 0),
    _ALL: ("all", 0),
}
_PADDING = 8  # The protocol's description has this many more bytes of group list than its example.
_EXAMPLE = "/ptlshelf?113800ff00 or /ptlshelf?%11%38%00%FF%00"
_MISSING = f"the command is missing; write {_EXAMPLE}"


class Refusal(Drop):
    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason)
        self.message = message


class Shelf(NamedTuple):
    columns: int
    lines: int
    shelf0: range | None = None
    shelf1: range | None = None


class Command(NamedTuple):
    operation: str
    group: str
    leds: Sequence[int]
    rgb: tuple[int, int, int]


def _unquoted(query: bytes) -> bytes:
    return unquote_to_bytes(re.sub(rb"^(command|params)=", b"", query))


def _is_binary(raw: bytes) -> bool:
    """A command's first byte is below 0x20, so whatever starts with a higher one is hex text."""
    return bool(raw) and raw[0] < 0x20


def has_bare_plus(query: bytes) -> bool:
    """Whether a + stands for a byte. It is 0x2B here, but a form encoder writes it for 0x20."""
    return b"+" in query and _is_binary(_unquoted(query))


def command_bytes(query: bytes) -> bytes:
    raw = _unquoted(query)
    if not raw:
        raise Refusal("no_command", _MISSING)
    if _is_binary(raw):
        return raw
    command = b""
    for word in re.findall(rb"[^\s,+]+", raw.lower()):
        if not re.fullmatch(rb"((0x)?[0-9a-f]{2})+|0x[0-9a-f]", word):
            raise Refusal(
                "bad_spelling",
                "the command is not hex with two digits a byte, nor percent-encoded bytes that "
                f"start with the operation 0 or 1; write {_EXAMPLE}",
            )
        command += bytes.fromhex(word.replace(b"0x", b"").zfill(2).decode())
    if not command:
        raise Refusal("no_command", _MISSING)
    return command


def parse(query: bytes, shelf: Shelf) -> Command:
    raw = command_bytes(query)
    operation, group = divmod(raw[0], 16)
    if operation > 1:
        raise Refusal("bad_operation", f"there is no operation {operation}; use 1 (set) or 0 (off)")
    if group not in _GROUPS:
        known = ", ".join(f"{number} ({name})" for number, (name, _) in _GROUPS.items())
        raise Refusal("bad_group", f"there is no group {group}; use {known}")
    name, size = _GROUPS[group]
    verb, colour = ("set", 3) if operation else ("off", 0)
    listed = raw[1 : len(raw) - colour]
    sizes = (size, size + _PADDING) if group == _GROUP else (size,)
    if len(raw) - 1 - colour not in sizes:
        raise Refusal(
            "bad_length",
            f"wrong length: {verb} {name} is {1 + size + colour} bytes (1 of command, {size} of "
            f"list and {colour} of colour), not {len(raw)}",
        )
    green, red, blue = raw[-3:] if operation else bytes(3)
    return Command(verb, name, _leds(group, int.from_bytes(listed), shelf), (red, green, blue))


def _leds(group: int, listed: int, shelf: Shelf) -> Sequence[int]:
    columns = range(shelf.columns)
    lines = range(shelf.lines)
    every = range(shelf.columns * shelf.lines)
    if group == _ALL:
        return every
    if group == _ONE:
        if listed not in every:
            raise Refusal("bad_led", f"there is no LED {listed}; the shelf has 0-{every[-1]}")
        return [listed]
    if group in (_SHELF0, _SHELF1):
        span = shelf.shelf0 if group == _SHELF0 else shelf.shelf1
        if span:
            return span
        raise Refusal("no_shelf", f"{_GROUPS[group][0]} has no pixel range; set one in the config")
    cells: dict[int, Callable[[int], list[tuple[int, int]]]] = {
        _COLUMNS: lambda bit: [(bit, line) for line in lines],
        _LINES: lambda bit: [(column, bit) for column in columns],
        _GROUP: lambda bit: [divmod(bit, 16)],
    }
    leds = []
    for bit in (bit for bit in range(listed.bit_length()) if listed >> bit & 1):
        for column, line in cells[group](bit):
            if column not in columns or line not in lines:
                word, number, valid = (
                    ("line", line, lines) if column in columns else ("column", column, columns)
                )
                raise Refusal(
                    "bad_bit",
                    f"bit {bit} names {word} {number}; the shelf has {word}s 0-{valid[-1]}",
                )
            leds.append(shelf.lines * column + line)
    return leds
