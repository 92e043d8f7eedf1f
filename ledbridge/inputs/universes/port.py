"""One UDP port, shared by every input of a protocol that listens on it.

It has the socket and the alarm. It sorts datagrams by universe and by the network that they came
from, and hands them to the receivers. While a long frame gathers, it leaves the socket unread.
"""

import math
from collections import Counter
from typing import Any, ClassVar, Protocol

from ledbridge.ground.clock import Alarm, Reactor, next_pulse
from ledbridge.ground.errors import Drop
from ledbridge.ground.notices import Notices
from ledbridge.ground.values import Address
from ledbridge.inputs.network import Gate, report_overflow
from ledbridge.net import interfaces
from ledbridge.net.company import company_advice, has_company
from ledbridge.net.udp import Burst, Peer, UdpPort
from ledbridge.protocols.universes.packets import Dialect, Header, Sync
from ledbridge.protocols.universes.receiver import Receiver

UNROUTED_LISTED = 32
UNROUTED_SECONDS = 60.0

_KERNEL_BYTES_PER_PACKET = 2304
_CARDS_SECONDS = 1.0
_COMPANY_SECONDS = 2.0
_LARGEST_DATAGRAM = 1500
# A shorter nap gains nothing, and a longer one delays a new sender.
_SHORTEST_NAP_SECONDS = 0.001
_LONGEST_NAP_SECONDS = 0.010
_EARLY_SECONDS = 0.0012  # The reactor's timers are up to a millisecond late.


class Member(Protocol):
    """An input, as its port sees it."""

    settings: Any
    receiver: Receiver
    gate: Gate
    notices: Notices
    drops: Counter[str]

    def tick(self, now: float) -> float: ...
    def drop(self, reason: str, address: str = "", count: int = 1) -> None: ...
    def crashed(self, error: Exception, address: str) -> None: ...


# These are the inputs that one network reaches: all of them, and those for each universe.
Takers = tuple[list[Member], dict[int, list[Member]]]


class UniversePort:
    dialect: ClassVar[Dialect]

    _open: ClassVar[dict[tuple[type, Address], "UniversePort"]] = {}

    def __init__(self, reactor: Reactor) -> None:
        self.reactor = reactor
        self.members: list[Member] = []
        self.udp: UdpPort | None = None
        self._universes: set[int] = set()
        # The key is the card that a datagram came by, and whether it was unicast.
        self._takers: dict[tuple[Any, ...], Takers] = {}
        self._cards: list[interfaces.Card] = []
        self._cards_until = math.inf
        self._unrouted: dict[int, float] = {}
        self._alarm = Alarm(reactor, self._wake)
        self._napping_since: float | None = None
        self.has_company = False  # This is set while another program may take the unicast.
        self._company_check = Alarm(reactor, self._check_company)

    @classmethod
    def join(cls, newcomer: Member, reactor: Reactor) -> "UniversePort":
        address = newcomer.settings.address
        shared = newcomer.settings.shares_port
        if (port := cls._open.get((cls, address))) is None:
            port = cls(reactor)
            port.udp = UdpPort(
                reactor, address, port.deliver, port._overflowed, _LARGEST_DATAGRAM, shared
            )
            cls._open[cls, address] = port
        port.add(newcomer)
        return port

    def add(self, newcomer: Member) -> None:
        self.members.append(newcomer)
        self._members_changed()
        self._alarm.ring_by(self.reactor.seconds())
        if self.udp and newcomer.settings.shares_port:
            self._company_check.ring_by(self.reactor.seconds())
        if not self._buffer_holds(frames=1):
            newcomer.notices.hint(
                "buffer",
                f"the receive buffer may not hold a burst of {len(self._universes)} universes; run "
                "sysctl -w net.core.rmem_max=4194304 on the host, and restart the bridge",
                math.inf,
            )

    def leave(self, leaver: Member) -> None:
        self.members.remove(leaver)
        self._members_changed()
        if self.udp and not self.members:
            del self._open[type(self), leaver.settings.address]
            self._alarm.cancel()
            self._company_check.cancel()
            self.udp.close()

    def _check_company(self) -> None:
        """Nothing tells a socket that another has come, so this looks again and again."""
        address = self.members[0].settings.address
        self.has_company = has_company(address, bound=True)
        for each in self.members:
            if self.has_company:
                each.notices.hint("company", company_advice(address))
            else:
                each.notices.clear("company", f"the other program has left UDP port {address.port}")
        self._company_check.ring_by(next_pulse(self.reactor.seconds() + _COMPANY_SECONDS))

    def _members_changed(self) -> None:
        self._universes = {number for each in self.members for number in each.settings.universes}
        needs_cards = any(each.settings.interface for each in self.members)
        self._takers = {}
        self._cards_until = -math.inf if needs_cards else math.inf
        if self.udp:
            self.udp.tell_arrival(needs_cards)

    def _buffer_holds(self, frames: int) -> bool:
        needed = frames * len(self._universes) * _KERNEL_BYTES_PER_PACKET
        return not self.udp or self.udp.buffer_bytes >= needed

    def _overflowed(self, count: int) -> None:
        report_overflow(self.members[0], count)

    def deliver(self, burst: Burst) -> None:
        now = when = self.reactor.seconds()
        if now >= self._cards_until:
            self._cards = interfaces.cards()
            self._takers = {}
            self._cards_until = now + _CARDS_SECONDS
        apart = 0.0
        if self._napping_since is not None and burst:
            # The datagrams came one by one during the nap, so their times are spread over it.
            when = self._napping_since
            apart = (now - self._napping_since) / len(burst)
        self._napping_since = None
        tables = self._takers
        universe_of = self.dialect.universe_of
        latest = None
        for datagram, peer in burst:
            when += apart
            if peer is not latest:
                latest = peer
                host = peer[0]
                reached, takers = tables.get(peer[2:]) or self._takers_for(peer)
            for each in takers.get(universe_of(datagram)) or self._other(datagram, peer, reached):
                try:
                    each.receiver.take(datagram, host, when)
                except Drop as drop:
                    each.drop(drop.reason, host)
                    self.refused(each, drop.reason, datagram, host)
                except Exception as error:
                    each.crashed(error, host)
        deadline = idle_until = math.inf
        for each in self.members:
            deadline = min(deadline, each.tick(now))
            idle_until = min(idle_until, each.receiver.idle_until())
        self._alarm.ring_by(min(deadline, self._nap(now, idle_until - _EARLY_SECONDS)))

    def _nap(self, now: float, ends: float) -> float:
        """Leave the socket unread until `ends`, as waking for each packet is the largest cost.

        Returns when to read the socket again, which is infinity if it is still being read.
        """
        worthwhile = now + _SHORTEST_NAP_SECONDS < ends < math.inf
        if worthwhile and self.udp and self.udp.drained and self._buffer_holds(frames=2):
            self.udp.pause()
            self._napping_since = now
            return min(ends, now + _LONGEST_NAP_SECONDS)
        return math.inf

    def _wake(self) -> None:
        """Datagrams that wait in the socket are no silence, so they are read first."""
        self.deliver(self.udp.resume() if self.udp else [])

    def _takers_for(self, peer: Peer) -> Takers:
        """An input with an `interface` takes that card's traffic, and this machine's own."""
        number, unicast = peer[2:] or (0, True)
        card = next((each for each in self._cards if each.number == number), None)
        by_universe: dict[int, list[Member]] = {}
        claimed: set[int] = set()  # An input that names this card takes these universes.
        members = []
        for each in self.members:
            wanted = each.settings.interface
            if not wanted or not number or (card and (card.named(wanted) or card.local)):
                members.append((each, True))
                claimed.update(each.settings.universes if wanted else ())
            elif unicast and each.settings.takes_any_unicast:
                members.append((each, False))
        for each, at_home in members:
            for universe in each.settings.universes:
                if at_home or universe not in claimed:
                    by_universe.setdefault(universe, []).append(each)
        takers = self._takers[peer[2:]] = [each for each, _ in members], by_universe
        return takers

    def _other(self, datagram: bytes, peer: Peer, reached: list[Member]) -> list[Member]:
        """A datagram for no universe of ours. Returns the inputs whose receivers should see it."""
        host = peer[0]
        # It offends against `allow` only if no input on the port lists its sender.
        listing = [each for each in reached if each.gate.lists(host)]
        if not listing:
            return reached
        try:
            packet = self.dialect.parse(datagram)
            if isinstance(packet, Header):
                self._note_unrouted(listing[0], packet.universe, host)
            elif not isinstance(packet, Sync):
                self.answer(packet, peer, listing)
                return []
        except Drop as drop:
            for each in listing:
                each.drop(drop.reason, host)
            self.refused(listing[0], drop.reason, datagram, host)
            return []
        return listing if isinstance(packet, Sync) else []

    def answer(self, packet: object, peer: Peer, members: list[Member]) -> None:
        """Act on a packet that is neither data nor sync."""

    def refused(self, member: Member, reason: str, datagram: bytes, host: str) -> None:
        """Give a hint, if the datagram shows a known mistake."""

    def _note_unrouted(self, member: Member, universe: int, host: str) -> None:
        if universe in self._universes:  # An input takes it, but from another network.
            return
        self._unrouted.pop(universe, None)
        self._unrouted[universe] = self.reactor.seconds()
        if len(self._unrouted) > UNROUTED_LISTED:
            del self._unrouted[next(iter(self._unrouted))]
        member.drops["unrouted_universe"] += 1
        member.notices.hint(
            "unrouted",
            f"{host} sends universe {universe}, which no input takes; add it to universes, or "
            "change the sender's",
        )

    def unrouted(self) -> list[int]:
        """Universes that were heard lately, and that no input takes."""
        since = self.reactor.seconds() - UNROUTED_SECONDS
        heard = self._unrouted.items()
        return sorted(
            number for number, at in heard if at > since and number not in self._universes
        )
