"""An input made of universes: sources come and go here, and their frames reach the canvas."""

import math
from typing import Any, ClassVar, TypeVar

import numpy as np

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.inputs.base import GAP_SECONDS, SENDERS_LISTED, Input, SenderInfo
from ledbridge.inputs.dmx.frames import SYNC_SECONDS, Sender, advance
from ledbridge.inputs.dmx.port import UniversePort
from ledbridge.inputs.dmx.settings import UniverseSettings
from ledbridge.inputs.dmx.universe import (
    SOURCE_SECONDS,
    SOURCES_PER_UNIVERSE,
    Origin,
    Source,
    Universe,
)
from ledbridge.inputs.network import Gate
from ledbridge.pixels.canvas import Mask

# Sources that fell silent together leave together, or the backup's look would be the one to stay.
_TOGETHER_SECONDS = 0.05

SettingsT = TypeVar("SettingsT", bound=UniverseSettings)


class UniverseInput(Input[SettingsT]):
    Port: ClassVar[type[UniversePort]]
    sequence_modulus: ClassVar[int] = 256

    def __init__(self, name: str, settings: SettingsT, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.gate = Gate(self, settings.allow)
        self.port: UniversePort | None = None
        htp = settings.merge == "htp"
        self.universes = {span.universe: Universe(span, htp) for span in settings.spans()}
        self._senders_by_key: dict[bytes, Sender] = {}
        self._unpublished: set[Source] = set()  # whole frames that wait for other senders'
        self._unpublished_since = math.inf
        self._driven: tuple[list[bytes], Mask | None] = [], None
        self._gap = self.alarm(self._check_gap)
        self._sweep = self.alarm(self._check_sources)

    @property
    def shares_port(self) -> bool:
        """Whether other programs on this machine may bind the port too."""
        return self.settings.address.wildcard

    def open(self) -> None:
        self.port = self.Port.join(self, self.shares_port)

    def close(self) -> None:
        if self.port:
            self.port.leave(self)
        self.port = None

    # What the port calls.

    def take_new_header(
        self, origin: Origin, sequence: int | None, levels: bytes, host: str
    ) -> Source | None:
        """Levels from a source that is new, or says something new of itself."""
        now = self.reactor.seconds()
        try:
            source = self._source_of(origin, host, now)
            advance(source.sequence, sequence, self.sequence_modulus)
        except Drop as drop:
            self.drop(drop.reason, host)
            return None
        changed = origin.priority != source.priority
        source.priority, source.sync = origin.priority, origin.sync
        self.take_levels(source, sequence, levels, now, changed)
        return source

    def take_levels(
        self, source: Source, sequence: int | None, levels: bytes, now: float, changed: bool = False
    ) -> None:
        if sequence and source.sequence == sequence - 1:
            step = 1
        else:
            step = advance(source.sequence, sequence, self.sequence_modulus)
        self.packets += 1
        source.sequence = sequence
        source.heard = self.last_heard = now
        if step or changed or levels != source.staged:  # a duplicate is only a sign of life
            self._senders_by_key[source.key].stage(source, levels, step, now)

    def lone_frame(self) -> list[Source]:
        """The sources of the latest frame, if it was complete, and nothing else is going on."""
        if len(self._senders_by_key) != 1 or self._unpublished_since < math.inf:
            return []
        (sender,) = self._senders_by_key.values()
        return sender.plain_frame()

    def take_repeat(self, sources: list[Source], levels: bytes) -> None:
        self.packets += len(sources)
        self.last_heard = now = self.reactor.seconds()
        for source in sources:
            source.heard = now
        self.canvas.publish(levels, self._driven[1])

    def take_priorities(self, origin: Origin, sequence: int, priorities: bytes, host: str) -> None:
        now = self.reactor.seconds()
        try:
            source = self._source_of(origin, host, now)
            advance(source.sequence, sequence)
        except Drop as drop:
            self.drop(drop.reason, host)
            return
        self.packets += 1
        source.sequence, source.priorities_heard = sequence, now
        self._sweep.ring_by(now + SOURCE_SECONDS)
        if priorities != source.priorities:
            source.priorities = priorities
            source.universe.update()
            self._publish_soon(now)

    def take_termination(self, origin: Origin, sequence: int, host: str) -> None:
        universe = self.universes[origin.universe]
        known = [*universe.sources, universe.last_source]
        if not (source := next((s for s in known if s and s.key == origin.key), None)):
            return
        if source in universe.sources:
            try:
                advance(source.sequence, sequence)
            except Drop as drop:
                self.drop(drop.reason, host)
                return
            self._remove(source)
        self.packets += 1
        universe.update()
        alone = all(other.staged is None for other in universe.sources)
        if alone and source.staged is not None and self.settings.timeout < math.inf:
            universe.end_look()
        self._publish_soon(self.reactor.seconds())

    def take_sync(self, key: bytes, address: int, sequence: int | None, anyone: bool) -> None:
        """With `anyone`, a sender of nothing but sync packets speaks for all who name them."""
        now = self.reactor.seconds()
        if own := self._senders_by_key.get(key):
            senders = [own]
        else:
            senders = list(self._senders_by_key.values()) if anyone else []
        for sender in senders:
            try:
                if sender.sync(address, sequence, now):
                    self._sweep.ring_by(now + SYNC_SECONDS)
            except Drop as drop:
                self.drop(drop.reason)

    def await_gap(self) -> None:
        """The socket is empty for now: whatever is unfinished goes out if it stays so."""
        for sender in self._senders_by_key.values():
            if sender.pending:
                self._gap.ring_by(sender.heard + GAP_SECONDS)
        self._gap.ring_by(self._unpublished_since + GAP_SECONDS)

    # Sources.

    def _source_of(self, origin: Origin, host: str, now: float) -> Source:
        sender = self._senders_by_key.get(origin.key)
        if sender is None or (source := sender.sources.get(origin.universe)) is None:
            universe = self.universes[origin.universe]
            if len(universe.sources) >= SOURCES_PER_UNIVERSE:
                self._make_room(universe, origin.priority)
            if sender is None:
                sender = Sender(len(self.universes), self._frame_finished)
                self._senders_by_key[origin.key] = sender
            source = Source(origin.key, universe, origin.priority, now)
            sender.sources[origin.universe] = source
            universe.sources.append(source)
            self._sweep.ring_by(now + min(SOURCE_SECONDS, self.settings.timeout))
        sender.name, sender.address = origin.name, host
        return source

    def _make_room(self, universe: Universe, priority: int) -> None:
        weakest = min(reversed(universe.sources), key=lambda source: source.priority)
        if weakest.priority >= priority:
            raise Drop("too_many_sources")
        self._remove(weakest)

    def _remove(self, source: Source) -> None:
        universe, sender = source.universe, self._senders_by_key[source.key]
        if source.staged is not None and source.heard >= universe.heard:
            universe.last_source = source
        universe.sources.remove(source)
        if self.port:
            self.port.forget(source)
        sender.remove(source)
        if not sender.sources:
            del self._senders_by_key[source.key]

    def _check_sources(self) -> None:
        if self.port:
            self.port.settle()
        now = self.reactor.seconds()
        deadlines = [sender.check_sync(now) for sender in self._senders_by_key.values()]
        deadlines += [self._age(universe, now) for universe in self.universes.values()]
        self._sweep.ring_by(min(deadlines))

    def _age(self, universe: Universe, now: float) -> float:
        """Apply a universe's deadlines that have passed, and return its next one."""
        heard = universe.heard
        look_ends = math.inf if heard == -math.inf else heard + self.settings.timeout
        changed = over = now >= look_ends
        deadlines = [math.inf if over else look_ends]
        for source in list(universe.sources):
            if over or now + _TOGETHER_SECONDS >= source.heard + SOURCE_SECONDS:
                self._remove(source)
                changed = True
                continue
            deadlines.append(source.heard + SOURCE_SECONDS)
            if source.priorities is not None:
                if now + _TOGETHER_SECONDS >= (lapses := source.priorities_heard + SOURCE_SECONDS):
                    source.priorities, changed = None, True
                else:
                    deadlines.append(lapses)
        if over:
            universe.end_look()
        if changed:
            universe.update()
            self._publish_soon(now)
        return min(deadlines)

    # Publishing.

    def _frame_finished(self, sources: list[Source], complete: bool) -> None:
        # Some programs are a new sender on each universe: their frames wait for each other.
        others = complete and len(self._senders_by_key) > 1
        if others and not self._unpublished.isdisjoint(sources):
            self._publish()
        for source in sources:
            source.levels = source.staged
            source.universe.update()
        if others:
            self._unpublished.update(sources)
            fresh = {source.universe for source in self._unpublished}
            if len(fresh) < sum(bool(each.sources) for each in self.universes.values()):
                self._unpublished_since = self.reactor.seconds()
                return
        self._publish()

    def _publish_soon(self, now: float) -> None:
        """Changes to several universes come in a burst, and are shown together."""
        self._unpublished_since = min(self._unpublished_since, now)
        self._gap.ring_by(now + GAP_SECONDS)

    def _check_gap(self) -> None:
        now = self.reactor.seconds()
        if self.port and self.port.udp:
            self.port.udp.doRead()  # packets that wait in the socket are no gap
        for sender in self._senders_by_key.values():
            if sender.pending and now >= sender.heard + GAP_SECONDS:
                sender.end_frame()
        if now >= self._unpublished_since + GAP_SECONDS:
            self._publish()
        self.await_gap()

    def _publish(self) -> None:
        self._unpublished.clear()
        self._unpublished_since = math.inf
        universes = self.universes.values()
        driven = [universe.driven for universe in universes]
        if driven != self._driven[0]:
            flags = np.frombuffer(b"".join(driven), np.bool_).reshape(-1, self.canvas.channels)
            mask: Mask = np.logical_or.reduce(flags, axis=1)
            self._driven = driven, None if mask.all() else mask
        if (shown := self._driven[1]) is None or shown.any():
            self.canvas.publish(b"".join([universe.slot for universe in universes]), shown)
        else:
            self.canvas.clear()
        if self.settings.width == 510:
            self._check_layout()

    def _check_layout(self) -> None:
        for number, universe in self.universes.items():
            if universe.levels[510:] not in (b"", b"\0", b"\0\0"):
                self.notices.hint(
                    "layout",
                    f"universe {number} has levels in channels 511-512, which this input skips; "
                    "if the sender fills all 512, as Hyperion does, set channels_per_universe: 512",
                )
                return

    # Status.

    def sync_addresses(self) -> set[int]:
        return {s.sync for each in self.universes.values() for s in each.sources if s.sync}

    def senders(self) -> list[SenderInfo]:
        listed = []
        for sender in self._senders_by_key.values():
            if sources := [s for s in sender.sources.values() if s.staged is not None]:
                heard, priority = max(s.heard for s in sources), max(s.priority for s in sources)
                listed.append(SenderInfo(sender.address, heard, sender.name, priority))
        return sorted(listed, key=lambda info: -(info.priority or 0))[:SENDERS_LISTED]

    def details(self) -> dict[str, Any]:
        return {
            "universes": len(self.universes),
            "universes_live": sum(bool(each.sources) for each in self.universes.values()),
            "synchronised": any(sender.synced_until for sender in self._senders_by_key.values()),
            "unrouted_universes": self.port.unrouted() if self.port else [],
        }
