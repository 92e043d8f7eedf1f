"""Who is sending: senders, their sources, and how far their counters can be believed."""

import math
from collections.abc import Collection

from ledbridge.ground.errors import Drop
from ledbridge.protocols.frames import Frames
from ledbridge.protocols.universes.packets import Header, Sync

SAME = -1

_LATE_WINDOW = 20
_PAUSE_SECONDS = 0.4  # After a pause this long, a sender may have been started again.
_FIRST_TRUST = 3
_FULL_TRUST = 8
_CLASHES = 8
_LAG_SECONDS = 1.0  # One copy of a stream may follow the other by this long.
_LAG_PACKETS = 32
_MATCH_SECONDS = 2.5
_STRANGER, _SAME_CID, _ITSELF = range(3)  # These say how near a sync packet's sender is.


class Counter:
    """One stream's sequence numbers, which are trusted for as long as they mostly step by one."""

    __slots__ = ("_clashes", "_heard", "_last", "_left", "_modulus", "trust")

    def __init__(self, modulus: int = 256) -> None:
        self.trust = _FIRST_TRUST
        self._modulus = modulus
        self._last: int | None = None
        self._left: int | None = None  # This is the number that the latest jump left behind.
        self._heard = -math.inf
        self._clashes = 0

    def step(self, sequence: int | None, now: float) -> int:
        """Returns how far the counter has moved, 0 if that says nothing, or SAME for no move.

        Raises Drop for a late packet.
        """
        last = self._last
        paused = now - self._heard > _PAUSE_SECONDS
        if sequence is None:
            self._last = None
            self.trust = 0
            return SAME
        if last is None:
            self._last = sequence
            self._heard = now
            return 0
        step = (sequence - last) % self._modulus
        if step == 1:
            if self.trust < _FULL_TRUST:
                self.trust += 2
            else:
                self._clashes = 0
            self._last = sequence
            self._heard = now
            return 1 if self.trust > _FIRST_TRUST and not paused else 0
        trusted = self.trust > 0
        self.trust = max(self.trust - 1, -_FIRST_TRUST)
        if trusted and not paused and step > self._modulus - _LATE_WINDOW:
            raise Drop("out_of_order")
        if self._left is not None and (sequence - self._left) % self._modulus == 1:
            self._clashes += 1
        self._left = last
        self._last = sequence
        self._heard = now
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
        self.sender = sender
        self.header = header
        self.heard = now
        self.place = place  # This is the place of its universe on the canvas.
        self.key: object = None  # The receiver knows its header by this key.
        self.counter = Counter(modulus)
        self.staged: bytes | None = None  # These are its latest levels.
        self.sequence = 0  # This is the sequence number of the staged levels.
        self.levels: bytes | None = None  # These are the levels of its latest whole frame.
        self.priority = header.priority  # This is the priority of that frame.
        self.priorities: bytes | None = None  # There is one for each channel.
        self.priorities_heard = -math.inf
        self.shows = False  # This is set if it can win any channel.
        # Once another source has its CID, this keeps a hash and a time for each sequence number.
        self.recent: dict[int, tuple[int, float]] | None = None
        # At first, two sources with one CID are trusted to be one desk.
        self.twins_until = now + _LAG_SECONDS
        self.echo = False  # This is set if it is the later copy of a stream that comes twice.

    def __lt__(self, other: "Source") -> bool:
        return self.place < other.place

    def compare(self, twin: "Source", now: float) -> None:
        """Decide whether this source or `twin`, which has the same CID, echoes the other.

        Every copy of xLights, Chataigne or npm's sacn has one CID. So the two are one desk on
        two networks only if the same sequence number brings the same levels from both.
        """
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
        self.cid = cid
        self.host = host
        self.frames = frames
        # The key is the universe and the physical port.
        self.sources: dict[tuple[int, int], Source] = {}
        self.synced_until: dict[int, float] = {}  # The key is the sync address.
        self.held: dict[Source, None] = {}
        # Its new sources wait together, so that they take over in one frame.
        self.waits_until = -math.inf
        self._syncers: dict[int, tuple[int, tuple[bytes, str], Counter]] = {}

    def obeys(self, sync: Sync, host: str, stranger: bool, until: float, now: float) -> bool:
        """Whether a sync packet is for this sender. A `stranger` sends no levels here.

        It follows the nearest of those who sync: itself, its CID on another network, or else a
        stranger. So a sender that syncs for itself, as each LedFx device does, is deaf to others.
        """
        address = sync.address
        syncer = (sync.cid, host)
        if sync.cid != self.cid:
            kinship = _STRANGER
        elif host != self.host:
            kinship = _SAME_CID
        else:
            kinship = _ITSELF
        if kinship != _ITSELF and not (stranger and sync.cid):
            return False
        if all(source.header.sync != address for source in self.sources.values()):
            return False
        nearest, before, counter = self._syncers.get(address) or (_STRANGER, None, Counter())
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
        """The sources whose levels were held for these sync addresses, which are now let go."""
        freed = [source for source in self.held if source.header.sync in addresses]
        if len(freed) == len(self.held):
            self.held = {}
        else:
            self.held = {each: None for each in self.held if each.header.sync not in addresses}
        return freed
