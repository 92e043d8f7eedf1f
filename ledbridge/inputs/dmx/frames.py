"""Whole frames: when the packets of one sender belong together.

A frame ends when all of the sender's universes have arrived, when one arrives again, after a gap,
or at a sync packet. Counting arrivals alone would stay out of step for ever after one lost packet,
if the sender leaves no gap. So frames are numbered, and each packet is placed by how far its
sequence number has moved: a jump starts a later frame, and a straggler is not counted twice.
"""

import math
from collections.abc import Callable

from ledbridge.ground.errors import Drop
from ledbridge.inputs.base import GAP_SECONDS
from ledbridge.inputs.dmx.universe import Source

SYNC_SECONDS = 2.0
_REORDER_WINDOW = 20


def advance(last: int | None, sequence: int | None, modulus: int = 256) -> int:
    """How far a sequence number has moved on. None is a sender that does not count."""
    if last is None or sequence is None:
        return 1
    step = (sequence - last) % modulus
    if step > modulus - _REORDER_WINDOW:
        raise Drop("out_of_order")
    return step


class Sender:
    """One sender's sources on one input, and the frame that it is in the middle of."""

    def __init__(self, universes: int, finished: Callable[[list[Source], bool], None]) -> None:
        """`finished` gets the sources of a frame, and whether it ended by being complete."""
        self.name = self.address = ""
        self.sources: dict[int, Source] = {}
        self.heard = -math.inf
        self.pending: list[Source] = []
        self.held: dict[Source, None] = {}
        self.synced_until: dict[int, float] = {}
        self._sync_sequences: dict[int, int | None] = {}
        self._universes = universes
        self._finished = finished
        self._frame = 0
        self._floor = 0  # no packet after a gap belongs to a frame from before it
        self._missing = 0
        self._latest: Source | None = None
        self._complete: list[Source] = []

    def stage(self, source: Source, levels: bytes, step: int, now: float) -> None:
        """Take the levels of one packet, whose sequence number moved on by `step`."""
        if source.sync and now < self.synced_until.get(source.sync, -math.inf):
            source.staged = levels
            self.held[source] = None
            self.heard = now
            return
        if step == 1 and source.frame is not None and source.frame >= self._floor - 1:
            source.steady += 1  # the usual case of _place, kept short
            frame = source.frame + 1
        else:
            frame = self._place(source, step, now)
        if frame > self._frame:
            self._finish(complete=False)
            self._frame = frame
            self._missing = len(self.sources) if source.frame is not None else self._universes
        source.frame, source.staged = frame, levels
        self.heard, self._latest = now, source
        self.pending.append(source)
        if frame == self._frame:
            self._missing -= 1
            if not self._missing:
                self._finish(complete=True)
        elif len(self.pending) > 2 * self._universes:  # nothing but stragglers
            self.end_frame()

    def _place(self, source: Source, step: int, now: float) -> int:
        if source.frame is None:
            return self._place_newcomer(source, now)
        # Some senders use one counter for all universes, or none. Their steps say nothing.
        source.steady += 1 if step == 1 else -1
        trusted = source.steady >= 0 and 0 < step < _REORDER_WINDOW
        return max(source.frame + (step if trusted else 1), self._floor)

    def _place_newcomer(self, source: Source, now: float) -> int:
        latest = self._latest
        if latest is None or now - self.heard > GAP_SECONDS:
            self._floor = self._frame + 1
        elif (
            source.universe.span.offset < latest.universe.span.offset
            and latest.sequence is not None
            and source.sequence == (latest.sequence + 1) % 256
        ):
            return self._frame + 1  # the bridge began to listen in mid-frame
        # More newcomers may follow, so this frame waits for every universe, or for a gap.
        self._missing = self._universes - sum(s.frame == self._frame for s in self.sources.values())
        return max(self._frame, self._floor)

    def end_frame(self) -> None:
        """A gap has passed: what is pending is all that there will be."""
        self._floor = self._frame + 1
        self._finish(complete=False)

    def sync(self, address: int, sequence: int | None, now: float) -> bool:
        """Show what waits for this sync address. False if none of its data names it."""
        if not any(source.sync == address for source in self.sources.values()):
            return False
        advance(self._sync_sequences.get(address), sequence)
        self._sync_sequences[address] = sequence
        self.synced_until[address] = now + SYNC_SECONDS
        self._release(address)
        return True

    def check_sync(self, now: float) -> float:
        """Stop waiting for sync packets that have ceased. Returns when to check again."""
        for address, until in list(self.synced_until.items()):
            if now >= until:
                del self.synced_until[address], self._sync_sequences[address]
                self._release(address)
        return min(self.synced_until.values(), default=math.inf)

    def plain_frame(self) -> list[Source]:
        """The latest frame, if it had each source once, with no sync or per-address priority."""
        frame = self._complete
        if self.pending or self.held or self.synced_until or len(frame) != len(self.sources):
            return []
        return frame if all(source.priorities is None for source in frame) else []

    def remove(self, source: Source) -> None:
        del self.sources[source.universe.span.universe]
        self.held.pop(source, None)
        self._complete = []
        self.pending = [other for other in self.pending if other is not source]

    def _release(self, address: int) -> None:
        self.pending += [source for source in self.held if source.sync in (address, 0)]
        self.held = {source: None for source in self.held if source.sync not in (address, 0)}
        self.end_frame()

    def _finish(self, complete: bool) -> None:
        if self.pending:
            sources, self.pending = self.pending, []
            self._complete = sources if complete else []
            self._finished(sources, complete)
