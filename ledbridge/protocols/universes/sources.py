"""Who is sending: senders, their sources, and how far their counters can be believed."""

import math
from collections.abc import Collection

from ledbridge.ground.errors import Drop
from ledbridge.protocols.frames import Frames
from ledbridge.protocols.universes.packets import Header, Sync

SAME = -1

_LATE_WINDOW = 20
_PAUSE_SECONDS = 0.4  # after which a sender may have been started again
_FIRST_TRUST, _FULL_TRUST = 3, 8
_CLASHES = 8
_LAG_SECONDS = 1.0  # by which one copy of a stream may follow the other
_LAG_PACKETS = 32
_MATCH_SECONDS = 2.5


class Counter:
    """One stream's sequence numbers, which are trusted for as long as they mostly step by one."""

    __slots__ = ("_clashes", "_heard", "_last", "_left", "_modulus", "trust")

    def __init__(self, modulus: int = 256) -> None:
        self.trust = _FIRST_TRUST
        self._modulus = modulus
        self._last: int | None = None
        self._left: int | None = None  # the number that the latest jump left behind
        self._heard = -math.inf
        self._clashes = 0

    def step(self, sequence: int | None, now: float) -> int:
        """How far it has moved; 0 if that says nothing, or SAME. Raises Drop for a late packet."""
        last, paused = self._last, now - self._heard > _PAUSE_SECONDS
        if sequence is None:
            self._last, self.trust = None, 0
            return SAME
        if last is None:
            self._last, self._heard = sequence, now
            return 0
        step = (sequence - last) % self._modulus
        if step == 1:
            if self.trust < _FULL_TRUST:
                self.trust += 2
            else:
                self._clashes = 0
            self._last, self._heard = sequence, now
            return 1 if self.trust > _FIRST_TRUST and not paused else 0
        trusted = self.trust > 0
        self.trust = max(self.trust - 1, -_FIRST_TRUST)
        if trusted and not paused and step > self._modulus - _LATE_WINDOW:
            raise Drop("out_of_order")
        self._clashes += self._left is not None and (sequence - self._left) % self._modulus == 1
        self._left = last
        self._last, self._heard = sequence, now
        if not step:
            return SAME
        return step if self.trust > _FIRST_TRUST and step < _LATE_WINDOW and not paused else 0

    @property
    def alternates(self) -> bool:
        """Whether two counters take turns, each going on from where it was."""
        return self._clashes >= _CLASHES


class Source:
    """One sender, on one universe."""

    __slots__ = (
        "counter", "echo", "header", "heard", "key", "levels", "place", "priorities",
        "priorities_heard", "priority", "recent", "sender", "sequence", "shows", "staged",
        "twins_until",
    )  # fmt: skip

    def __init__(
        self, sender: "Sender", header: Header, place: int, modulus: int, now: float
    ) -> None:
        self.sender, self.header, self.heard = sender, header, now
        self.place = place  # of its universe on the canvas
        self.key: object = None  # by which the receiver knows its header
        self.counter = Counter(modulus)
        self.staged: bytes | None = None  # its latest levels,
        self.sequence = 0  # and their number
        self.levels: bytes | None = None  # those of its latest whole frame,
        self.priority = header.priority  # and their priority
        self.priorities: bytes | None = None  # one for each channel
        self.priorities_heard = -math.inf
        self.shows = False  # whether it can win any channel
        self.recent: dict[int, tuple[int, float]] | None = None  # kept once another has its CID
        self.twins_until = now + _LAG_SECONDS  # at first, on trust
        self.echo = False  # whether it is the later copy of a stream that comes twice

    def __lt__(self, other: "Source") -> bool:
        return self.place < other.place

    def compare(self, twin: "Source", now: float) -> None:
        """With one CID, they are one desk on two networks if a number has the same levels."""
        assert self.recent is not None and twin.recent is not None
        self.recent.pop(self.sequence, None)
        mine = self.recent[self.sequence] = hash((self.levels, self.priority)), now
        theirs, when = twin.recent.get(self.sequence, (0, -math.inf))
        if now - when < _LAG_SECONDS:
            until = now + _MATCH_SECONDS if theirs == mine[0] else -math.inf
            self.twins_until = twin.twins_until = until
        newest = next(reversed(twin.recent), twin.sequence)
        behind = (newest - self.sequence) % 256
        near = twin.echo or min(behind, 256 - behind) < _LAG_PACKETS or when > now - _LAG_SECONDS
        same = near and self.priority == twin.priority
        same = same and now < max(self.twins_until, twin.twins_until)
        self.echo = same and behind < 128 and not (twin.echo and behind == 0)
        twin.echo = same and not self.echo


class Sender:
    """One program on one address, and the sync packets that its frames wait for."""

    def __init__(self, cid: bytes, host: str, frames: Frames[Source]) -> None:
        self.cid, self.host, self.frames = cid, host, frames
        self.sources: dict[tuple[int, int], Source] = {}  # by universe and physical port
        self.synced_until: dict[int, float] = {}  # by address
        self.held: dict[Source, None] = {}
        self._syncers: dict[int, tuple[int, tuple[bytes, str], Counter]] = {}

    def obeys(self, sync: Sync, host: str, stranger: bool, until: float, now: float) -> bool:
        """Whether a sync packet is for this sender. A `stranger` sends no levels here.

        It follows the nearest of those who sync: itself, its CID on another network, or else a
        stranger. So a sender that syncs for itself is deaf to others.
        """
        address, syncer = sync.address, (sync.cid, host)
        kinship = (sync.cid == self.cid) + (syncer == (self.cid, self.host))
        if kinship < 2 and not (stranger and sync.cid):
            return False
        if all(source.header.sync != address for source in self.sources.values()):
            return False
        nearest, before, counter = self._syncers.get(address) or (0, None, Counter())
        if kinship < nearest:
            return False
        if syncer != before:
            counter = Counter()
        self._syncers[address] = kinship, syncer, counter
        counter.step(sync.sequence, now)
        self.synced_until[address] = until
        return True

    def lapse(self, now: float) -> list[int]:
        """Stop waiting for sync packets that have ceased. Returns their addresses."""
        lapsed = [address for address, until in self.synced_until.items() if now >= until]
        for address in lapsed:
            del self.synced_until[address], self._syncers[address]
        return lapsed

    def release(self, addresses: Collection[int]) -> list[Source]:
        """The sources whose levels were held for these."""
        freed = [source for source in self.held if source.header.sync in addresses]
        if len(freed) == len(self.held):
            self.held = {}
        else:
            self.held = {each: None for each in self.held if each.header.sync not in addresses}
        return freed
