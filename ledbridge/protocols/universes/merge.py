"""One universe: which of its sources can win, and the levels that they make together."""

import math
from collections.abc import Sequence

import numpy as np

from ledbridge.pixels.canvas import Mask
from ledbridge.protocols.universes.patch import Span
from ledbridge.protocols.universes.sources import Source


def merge(sources: Sequence[Source], htp: bool) -> tuple[bytes, bytes | None]:
    """Merge the sources, which are given earliest first.

    Returns the levels, and a flag for each that says if it is driven, or None if all are.
    """
    rows = [source.levels or b"" for source in sources]
    width = max(map(len, rows))
    levels = np.zeros((len(rows), width), np.uint8)
    # A rank is a priority plus one, and 0 means that the channel is not driven.
    ranks = np.zeros((len(rows), width), np.int16)
    for index, (row, source) in enumerate(zip(rows, sources, strict=True)):
        levels[index, : len(row)] = np.frombuffer(row, np.uint8)
        if source.priorities is None:
            ranks[index, : len(row)] = source.priority + 1
        else:
            own = np.frombuffer(source.priorities[: len(row)], np.uint8).astype(np.int16)
            ranks[index, : len(own)] = np.where(own, own + 1, 0)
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
        self.sources: list[Source] = []  # The earliest comes first.
        self.newcomers: set[Source] = set()  # These wait for their per-address priorities.
        # Of the sources that have left, this one was heard last.
        self.last_source: Source | None = None
        self.silent_since = math.inf  # This is finite only once its look has timed out.
        self.levels = b""  # This is the merge, before the patch cuts it.
        self.slot = self.driven = bytes(span.width)
        self._htp = htp
        self._used = slice(span.first, span.first + span.width)
        self._width = span.width
        self._all = b"\1" * span.width
        self._showing: list[Source] = []
        self._flags: bytes | None = None
        self._alone: Source | None = None  # It has made every merge alone since the last ranking.

    @property
    def heard(self) -> float:
        """When levels last came."""
        sources = [*self.sources, self.last_source]
        return max((s.heard for s in sources if s and s.staged is not None), default=-math.inf)

    def rank(self) -> None:
        """Call this when a source comes or goes, or its priority or length changes."""
        self._alone = None
        sending = [each for each in self.sources if each.levels is not None and not each.echo]
        if self.newcomers:
            sending = self._established() or sending
        self._showing = [
            source
            for index, source in enumerate(sending)
            if not any(self._hides(other, source, at < index) for at, other in enumerate(sending))
        ]
        for source in self.sources:
            source.shows = source in self._showing

    def _established(self) -> list[Source]:
        """The sources that send and do not wait. An echo stands in for its twin that does."""
        waiting = {each.sender.cid for each in self.newcomers}
        return [
            each
            for each in self.sources
            if each.levels is not None
            and each not in self.newcomers
            and (not each.echo or each.sender.cid in waiting)
        ]

    def _hides(self, one: Source, other: Source, earlier: bool) -> bool:
        wins = one.priority > other.priority or (
            one.priority == other.priority and earlier and not self._htp
        )
        plain = one.priorities is None and other.priorities is None
        return wins and plain and len(one.levels or b"") >= len(other.levels or b"")

    def update(self) -> None:
        """Take in the sources' levels. With none left, the look stays."""
        if self._alone is not None:  # It drives the same channels as before.
            self.levels = levels = self._alone.levels or b""
            self.slot = levels[self._used].ljust(self._width, b"\0")
            return
        showing = self._showing
        driven = None
        if len(showing) == 1 and showing[0].priorities is None:
            self._alone = showing[0]
            self.levels = showing[0].levels or b""
        elif showing:
            self.levels, driven = merge(showing, self._htp)
        else:
            return
        self._flags = driven
        self.slot = slot = self.levels[self._used]
        self.driven = self._all if driven is None else driven[self._used]
        if len(slot) < (width := self._width):
            self.slot = slot.ljust(width, b"\0")
            self.driven = self.driven[: len(slot)].ljust(width, b"\0")

    def level(self, channel: int) -> int | None:
        """The level of a channel, counted from 1, or None if no source drives it."""
        driven = channel <= len(self.levels) and (self._flags is None or self._flags[channel - 1])
        return self.levels[channel - 1] if driven else None

    def end_look(self) -> None:
        self.last_source = None
        self._alone = None
        self.levels = b""
        self.slot = self.driven = bytes(self._width)
