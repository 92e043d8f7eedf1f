"""One universe: its sources, and their merge."""

import math
from collections.abc import Sequence

import numpy as np

from ledbridge.inputs.dmx.settings import Span
from ledbridge.pixels.canvas import Mask
from ledbridge.protocols.dmx import Origin as Origin

SOURCE_SECONDS = 2.5
SOURCES_PER_UNIVERSE = 8


# A datagram before its sequence number, and from there to its levels; its length; its sender.
Header = tuple[bytes, bytes, int, tuple[str, int]]


class Source:
    """One sender, on one universe."""

    __slots__ = (
        "frame", "header", "heard", "key", "levels", "priorities", "priorities_heard", "priority",
        "sequence", "staged", "steady", "sync", "universe",
    )  # fmt: skip

    def __init__(self, key: bytes, universe: "Universe", priority: int, now: float) -> None:
        self.key = key
        self.universe = universe
        self.priority = priority
        self.heard = now
        self.sync = 0
        self.header: Header | None = None  # by which the port knows it
        self.sequence: int | None = None
        self.steady = 0  # above 0 while its sequence numbers mostly go up by one
        self.frame: int | None = None  # which of its sender's frames its last levels were part of
        self.staged: bytes | None = None  # its latest levels
        self.levels: bytes | None = None  # those of its latest whole frame
        self.priorities: bytes | None = None  # one for each channel
        self.priorities_heard = -math.inf


def merge(sources: Sequence[Source], htp: bool) -> tuple[bytes, bytes | None]:
    """The levels, and a flag for each that is driven (None if all are). Earliest source first."""
    rows = [source.levels or b"" for source in sources]
    width = max(map(len, rows))
    if all(source.priorities is None for source in sources):
        top = max(source.priority for source in sources)
        best = [row for row, source in zip(rows, sources, strict=True) if source.priority == top]
        if len(best[0]) == width and (len(best) == 1 or not htp):
            return best[0], None
    levels = np.zeros((len(rows), width), np.uint8)
    ranks = np.zeros((len(rows), width), np.int16)  # a priority plus one; 0 is "not driving"
    for index, (row, source) in enumerate(zip(rows, sources, strict=True)):
        levels[index, : len(row)] = np.frombuffer(row, np.uint8)
        if source.priorities is None:
            ranks[index, : len(row)] = source.priority + 1
        else:
            own = np.frombuffer(source.priorities[: len(row)], np.uint8).astype(np.int16)
            ranks[index, : len(own)] = own + (own > 0)
    highest = ranks.max(axis=0)
    if htp:
        merged = (levels * (ranks == highest)).max(axis=0)
    else:
        merged = levels[ranks.argmax(axis=0), np.arange(width)]
    driven: Mask = highest > 0
    return (merged * driven).tobytes(), None if driven.all() else driven.tobytes()


class Universe:
    """Holds `slot`, its share of the canvas's levels, and `driven`, a 0 or 1 for each of them."""

    def __init__(self, span: Span, htp: bool) -> None:
        self.span = span
        self.sources: list[Source] = []
        self.levels = b""  # the merge, before the layout cuts it
        self.last_source: Source | None = None  # of those that have left, the one heard last
        self._htp = htp
        self.used = slice(span.first, span.first + span.width)
        self._all = b"\1" * span.width
        self.slot = self.driven = bytes(span.width)

    @property
    def heard(self) -> float:
        """When levels last came."""
        sources = [*self.sources, self.last_source]
        return max((s.heard for s in sources if s and s.staged is not None), default=-math.inf)

    def update(self) -> None:
        """Take in the sources' levels. With none left, the look stays."""
        sources = self.sources
        if len(sources) == 1 and sources[0].priorities is None:
            if (levels := sources[0].levels) is None:
                return
            if len(levels) >= self.used.stop:  # the usual case, kept short
                self.levels, self.slot, self.driven = levels, levels[self.used], self._all
            else:
                self._hold(levels, None)
        elif sending := [source for source in sources if source.levels is not None]:
            self._hold(*merge(sending, self._htp))

    def end_look(self) -> None:
        self.last_source = None
        self._hold(b"", None)

    def _hold(self, levels: bytes, driven: bytes | None) -> None:
        self.levels = levels
        self.slot = slot = levels[self.used]
        self.driven = self._all if driven is None else driven[self.used]
        if len(slot) < (width := len(self._all)):
            self.slot = slot.ljust(width, b"\0")
            self.driven = self.driven[: len(slot)].ljust(width, b"\0")
