"""Boards laid end to end as one strip: their names, outputs and routes, as lines of a config."""

import json
import re
from typing import NamedTuple

from ledbridge.ground.text import printable, quoted
from ledbridge.protocols import wled_strips
from ledbridge.protocols.wled_json import Info, Realtime, Strip

# With a route from each sender to each board, these keep a config within its limits.
MOST_BOARDS = 64
MOST_PIXELS = 512 * 170

_FACTORY_NAME = "wled"


class FoundBoard(NamedTuple):
    host: str  # This is its `.local` name, or else its address.
    address: str
    info: Info
    strips: tuple[Strip, ...] = ()
    realtime: Realtime | None = None

    @property
    def why_not_rgbw(self) -> str | None:
        return wled_strips.why_not_rgbw(self.info, self.strips, by_ddp=True)

    def notes(self) -> list[str]:
        """What its owner should know of the output that is written for it."""
        notes: list[str | None] = [*wled_strips.passed_on(self.strips)]
        if self.info.white and not self.strips:
            notes.append("it does not list its strips, so their white was judged by its segments.")
        if self.info.white and self.why_not_rgbw:
            notes.append(f"it is sent RGB, as {self.why_not_rgbw}.")
            notes.append(wled_strips.unlit_by_rgb(self.strips, white_only=True))
            notes.append(wled_strips.unlit_by_rgb(self.strips, white_only=False))
        if self.info.matrix and self.realtime and self.realtime.respects_maps is False:
            notes.append("it takes plain rows only once you turn on its Respect LED Maps.")
        return [printable(note) for note in notes if note]

    def describe(self) -> str:
        info = self.info
        text = f"{quoted(info.name)} at {self.address}: {info.pixels} "
        text += "RGBW pixels" if info.white else "RGB pixels"
        if info.matrix:
            text += f", a matrix of {info.matrix[0]} by {info.matrix[1]}"
        return printable(text)


def arrange(found: list[FoundBoard]) -> tuple[dict[str, FoundBoard], list[str]]:
    """The boards by their outputs' names, in that order, and a note for each that has no room."""
    stems = [_stem(board) for board in found]
    boards: dict[str, FoundBoard] = {}
    notes = []
    for board in sorted(found, key=lambda each: (_natural(_stem(each)), each.info.mac)):
        name = _stem(board)
        if (name == _FACTORY_NAME or stems.count(name) > 1) and board.info.mac:
            name += f"-{board.info.mac[-6:]}"
        unique = name
        count = 1
        while unique in boards:
            count += 1
            unique = f"{name}-{count}"
        if length(boards) + board.info.pixels > MOST_PIXELS:
            notes.append(f"{unique} is left out, as init lays out {MOST_PIXELS} pixels at most.")
        else:
            boards[unique] = board
    return boards, notes


def _stem(board: FoundBoard) -> str:
    return "-".join(re.findall(r"\w+", board.info.name.lower())) or _FACTORY_NAME


def _natural(name: str) -> str:
    """A key by which shelf-2 comes before shelf-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(8), name)


def length(boards: dict[str, FoundBoard]) -> int:
    return sum(board.info.pixels for board in boards.values())


def outputs(boards: dict[str, FoundBoard]) -> list[str]:
    lines = ["  # For a TV or a lamp, add gamma: 2.2 to each, unless the board corrects it."]
    for name, board in boards.items():
        keys = f"type: ddp, host: {board.host}, pixels: {board.info.pixels}"
        if not board.why_not_rgbw:
            keys += ", order: rgbw"
        lines.append(f"  # Found {board.describe()}")
        lines += [f"  # Note: {note}" for note in board.notes()]
        lines.append(f"  {_in_quotes(name)}: {{{keys}}}")
    return lines


def routes(
    boards: dict[str, FoundBoard], source: str, size: int, stretch: bool, priority: int
) -> list[str]:
    """With `stretch`, the input's `size` pixels are shared out. Without, they go one to one."""
    lines = []
    start = 0
    total = length(boards)
    for name, board in boards.items():
        stop = start + board.info.pixels
        if stretch:
            first = start * size // total
            span = range(first, max(stop * size // total, first + 1))
        else:
            span = range(start, min(stop, size))
        if span:
            keys = f"input: {source}, input_pixels: {span[0]}-{span[-1]}, "
            keys += f"output: {_in_quotes(name)}, priority: {priority}"
            if stretch and len(span) != board.info.pixels:
                keys += ", stretch: true"
            lines.append(f"  - {{{keys}}}")
        start = stop
    return lines


def _in_quotes(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)
