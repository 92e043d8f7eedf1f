"""Datagrams and the time go in, and whole frames come out.

A source sends the same header again and again, so each is parsed once and then looked up. Levels
are staged in their source until its frame is whole. `tick` merges and publishes, so of the frames
that were read in one go, only the newest costs any work.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Protocol
from weakref import WeakValueDictionary

import numpy as np

from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Canvas, Mask
from ledbridge.protocols.frames import Frames
from ledbridge.protocols.pace import GAP_SECONDS
from ledbridge.protocols.universes.merge import Universe
from ledbridge.protocols.universes.packets import Dialect, Header, Sync
from ledbridge.protocols.universes.patch import Span
from ledbridge.protocols.universes.sources import SAME, Sender, Source

SOURCES_PER_UNIVERSE = 8

# Sources that fell silent together leave together, or the backup's look would be the one to stay.
_TOGETHER_SECONDS = 0.05
# With no counter to tell, the same levels any later than this are a new frame.
_DUPLICATE_SECONDS = 0.002


_Known = tuple[Source, Header, slice]  # The slice says where the values are in the datagram.


class Owner(Protocol):
    canvas: Canvas

    def admits(self, host: str) -> bool: ...
    def came_back(self, host: str, silence: float) -> None: ...
    def hint(self, key: str, text: str) -> None: ...


class Receiver:
    def __init__(
        self,
        owner: Owner,
        dialect: Dialect,
        spans: Sequence[Span],
        htp: bool,
        timeout: float,
        dimmer_channel: int | None = None,
    ) -> None:
        self.packets = 0
        self.heard = -math.inf
        self.senders: dict[tuple[bytes, str], Sender] = {}
        self.universes = [Universe(span, htp) for span in spans]
        self._owner = owner
        self._dialect = dialect
        self._timeout = timeout
        self._at = dialect.sequence_at
        self._sequences = dialect.sequences
        self._front = slice(self._at)
        self._back = slice(self._at + 1, dialect.values_at)
        self._overlays = dialect.overlays
        self._dimmer_channel = dimmer_channel
        self._dimmer = 255
        self._places = {span.universe: place for place, span in enumerate(spans)}
        self._known: dict[object, _Known] = {}
        self._machines = WeakValueDictionary[tuple[str, int], Frames[Source]]()
        self._changed: set[int] = set()  # The universes at these places need a new merge.
        self._publish_at = self._age_at = math.inf
        self._driven: tuple[list[bytes], Mask | None] = [], None

    def take(self, datagram: bytes, host: str, now: float) -> None:
        """Raises Drop for a datagram that is refused."""
        key = datagram[self._front] + datagram[self._back], len(datagram), host
        known = self._known.get(key) or self._meet(datagram, host, key, now)
        if not known:
            return
        source, header, values = known
        levels = datagram[values]
        sequence = datagram[self._at]
        step = source.counter.step(self._sequences[sequence], now)
        if self._overlays and source.staged:  # With npm's artnet, a packet ends at the last change.
            levels += source.staged[len(levels) :]
        self.packets += 1
        before = source.heard
        source.heard = now
        self.heard = now
        if step == SAME:
            step = 0
            may_be_copy = source.counter.trust > 0 or now - before < _DUPLICATE_SECONDS
            if may_be_copy and levels == source.staged and header is source.header:
                return  # A duplicate is only a sign of life.
        frames = source.sender.frames
        if ended := frames.arrive(source, step, now):
            self._frame_ended(ended, now)
        source.header = header
        source.staged = levels
        source.sequence = sequence
        if frames.complete:
            self._frame_ended(frames.finish(), now)

    def tick(self, now: float) -> float:
        """Call this after the datagrams that were waiting, and again by the time it returns."""
        deadline = math.inf
        for sender in self.senders.values():
            if now >= (due := sender.frames.deadline):
                self._frame_ended(sender.frames.give_up(), now)
                due = sender.frames.deadline
            deadline = min(deadline, due)
        if now >= self._age_at:
            self._age(now)
        if now >= self._publish_at:
            self._publish()
        return min(deadline, self._age_at, self._publish_at)

    def idle_until(self) -> float:
        """Before this time, no sender that shows is likely to finish a frame."""
        ends = math.inf
        for sender in self.senders.values():
            for source in sender.sources.values():
                if source.shows:
                    ends = min(ends, sender.frames.usual_end)
                    break
        return ends

    # These methods take the packets whose header is not known yet.

    def _meet(self, datagram: bytes, host: str, key: object, now: float) -> _Known | None:
        if not self._owner.admits(host):
            return None
        packet = self._dialect.parse(datagram)
        if isinstance(packet, Sync):
            self._sync(packet, host, now)
        if not isinstance(packet, Header) or packet.universe not in self._places:
            return None
        if packet.kind == "end":
            self._end(packet, host, datagram[self._at], now)
            return None
        source = self._find(packet, host) or self._add(packet, host, now)
        values = slice(self._dialect.values_at, packet.stop)
        if packet.kind == "priorities":
            source.counter.step(datagram[self._at], now)
            self.packets += 1
            source.priorities_heard = now
            if datagram[values] != source.priorities:
                source.priorities = datagram[values]
                self.universes[source.place].newcomers.discard(source)
                self._rank(source.place, now)
            return None
        self._known.pop(source.key, None)
        source.key = key
        self._known[key] = (source, packet, values)
        return source, packet, values

    def _sync(self, sync: Sync, host: str, now: float) -> None:
        own = self.senders.get((sync.cid, host))
        until = now + self._dialect.sync_seconds
        for sender in [own] if own else self.senders.values():
            if sender.obeys(sync, host, own is None, until, now):
                self._frame_ended(sender.frames.finish(), now)
                self._show(sender.release([sync.address]), now)
                self._age_at = min(self._age_at, until)

    def _end(self, header: Header, host: str, sequence: int, now: float) -> None:
        place = self._places[header.universe]
        universe = self.universes[place]
        if source := self._find(header, host):
            source.counter.step(sequence, now)
            self._remove(source, now)
        else:
            source = universe.last_source
            if not source or source.sender.cid != header.cid:
                return
        self.packets += 1
        alone = all(other.staged is None for other in universe.sources)
        if alone and source.staged is not None and self._timeout < math.inf:
            universe.end_look()
            self._rank(place, now)

    # These methods add and remove sources.

    def _find(self, header: Header, host: str) -> Source | None:
        sender = self.senders.get((header.cid, host))
        return sender.sources.get((header.universe, header.physical)) if sender else None

    def _add(self, header: Header, host: str, now: float) -> Source:
        place = self._places[header.universe]
        universe = self.universes[place]
        if len(universe.sources) >= SOURCES_PER_UNIVERSE:
            weakest = min(reversed(universe.sources), key=lambda source: source.priority)
            if weakest.priority >= header.priority:
                raise Drop("too_many_sources")
            self._remove(weakest, now)
        sender = self._sender_for(header, host)
        modulus = 255 if None in self._sequences else 256
        source = Source(sender, header, place, modulus, now)
        last = universe.last_source
        if self._dialect.overlays and last and last.sender.host == host:
            source.staged = last.staged if last.header.physical == header.physical else None
        for twin in universe.sources:
            if header.cid and twin.sender.cid == header.cid:
                source.recent = {}
                twin.recent = twin.recent or {}
        if self._dialect.newcomer_seconds and any(other.shows for other in universe.sources):
            universe.newcomers.add(source)
            sender.waits_until = now + self._dialect.newcomer_seconds
            self._age_at = min(self._age_at, sender.waits_until)
        sender.sources[header.universe, header.physical] = source
        universe.sources.append(source)
        if universe.silent_since < now:
            self._owner.came_back(host, now - universe.silent_since)
        universe.silent_since = math.inf
        self._age_at = min(self._age_at, now + min(self._dialect.source_seconds, self._timeout))
        return source

    def _sender_for(self, header: Header, host: str) -> Sender:
        """Some programs have a CID for each universe, so one machine's lone ones share frames."""
        fresh = Frames[Source](len(self.universes))
        if (sender := self.senders.get((header.cid, host))) is None:
            if len(self.universes) > 1 and header.cid:
                fresh = self._machines.setdefault((host, header.priority), fresh)
            sender = self.senders[header.cid, host] = Sender(header.cid, host, fresh)
        elif len(sender.sources) == 1 and header.cid:
            (first,) = sender.sources.values()
            if sender.frames.forget(first):
                fresh.arrive(first, 0, first.heard)
            sender.frames = fresh
        return sender

    def _remove(self, source: Source, now: float) -> None:
        universe = self.universes[source.place]
        sender = source.sender
        if source.staged is not None and source.heard >= universe.heard:
            universe.last_source = source
        universe.sources.remove(source)
        universe.newcomers.discard(source)
        for twin in universe.sources:
            twin.echo = twin.echo and twin.sender.cid != sender.cid
        self._known.pop(source.key, None)
        del sender.sources[source.header.universe, source.header.physical]
        sender.held.pop(source, None)
        sender.frames.forget(source)
        if not sender.sources:
            del self.senders[sender.cid, sender.host]
        self._rank(source.place, now)

    def _age(self, now: float) -> None:
        deadlines = [self._age_universe(place, now) for place in range(len(self.universes))]
        for sender in self.senders.values():
            self._show(sender.release(sender.lapse(now)), now)
            deadlines += sender.synced_until.values()
        self._age_at = min(deadlines)

    def _age_universe(self, place: int, now: float) -> float:
        """Apply a universe's deadlines that have passed, and return its next one."""
        universe = self.universes[place]
        life = self._dialect.source_seconds
        heard = universe.heard
        look_ends = math.inf if heard == -math.inf else heard + self._timeout
        over = now >= look_ends
        expired = now + _TOGETHER_SECONDS - life
        deadlines = [math.inf if over else look_ends]
        for source in list(universe.sources):
            if over or source.heard <= expired:
                self._remove(source, now)
                continue
            if source in universe.newcomers:
                if now < source.sender.waits_until:
                    deadlines.append(source.sender.waits_until)
                else:
                    universe.newcomers.remove(source)
                    self._rank(place, now)
            if source.priorities is not None and source.priorities_heard <= expired:
                source.priorities = None
                self._rank(place, now)
            lapses = math.inf if source.priorities is None else source.priorities_heard
            deadlines.append(min(source.heard, lapses) + life)
            if source.counter.alternates:
                self._owner.hint(
                    "identity",
                    f"two programs on {source.sender.host} send universe {source.header.universe} "
                    "with one CID or port, so they cannot be told apart and the strip flickers; "
                    "stop one, run it on another machine, or give it a CID of its own",
                )
        if over:
            universe.end_look()
            universe.silent_since = heard
            self._rank(place, now)
        return min(deadlines)

    # These methods bring frames to the canvas.

    def _frame_ended(self, sources: Sequence[Source], now: float) -> None:
        free = []
        for source in sources:
            sender = source.sender
            if sender.synced_until and source.header.sync in sender.synced_until:
                sender.held[source] = None
            else:
                free.append(source)
        self._show(free, now)

    def _show(self, sources: Iterable[Source], now: float) -> None:
        for source in sources:
            before = source.levels
            source.levels = source.staged
            alike = before is not None and len(before) == len(source.levels or b"")
            if not alike or source.priority != source.header.priority or source.recent is not None:
                self._reconsider(source, now)
            if source.shows:
                self._changed.add(source.place)
                self._publish_at = now

    def _reconsider(self, source: Source, now: float) -> None:
        universe = self.universes[source.place]
        showed = source.shows
        source.priority = source.header.priority
        if source.recent is not None:
            for twin in universe.sources:
                if twin is not source and twin.sender.cid == source.sender.cid:
                    source.compare(twin, now)
                    break
        universe.rank()
        if showed:
            self._changed.add(source.place)
            self._publish_at = now

    def _rank(self, place: int, now: float) -> None:
        """Rank a universe's sources again. Publishing waits, as other universes often follow."""
        self.universes[place].rank()
        self._changed.add(place)
        self._publish_at = min(self._publish_at, now + GAP_SECONDS)

    def _publish(self) -> None:
        universes = self.universes
        canvas = self._owner.canvas
        for place in self._changed:
            universes[place].update()
        self._changed.clear()
        self._publish_at = math.inf
        if self._dimmer_channel:
            level = universes[0].level(self._dimmer_channel)
            if level is not None:
                self._dimmer = level
        driven = [universe.driven for universe in universes]
        if driven != self._driven[0]:
            flags = np.frombuffer(b"".join(driven), np.bool_).reshape(-1, canvas.channels)
            mask: Mask = np.logical_or.reduce(flags, axis=1)
            self._driven = driven, None if mask.all() else mask
        shown = self._driven[1]
        if shown is None or shown.any():
            levels = b"".join([universe.slot for universe in universes])
            canvas.publish(
                levels if self._dimmer == 255 else levels.translate(_dimmed(self._dimmer)), shown
            )
        else:
            canvas.clear()
            self._dimmer = 255


@functools.cache
def _dimmed(dimmer: int) -> bytes:
    return bytes((level * dimmer + 127) // 255 for level in range(256))
