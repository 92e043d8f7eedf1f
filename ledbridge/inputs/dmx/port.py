"""One UDP port, shared by every input of a protocol that listens on it.

A source sends the same header again and again, but for its sequence number. So a header is parsed
once, and after that one look-up finds its source. Whole frames that repeat so go to `repeat`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Address
from ledbridge.inputs.dmx.repeat import Repeat
from ledbridge.inputs.dmx.universe import Header, Origin, Source
from ledbridge.net import inbox
from ledbridge.net.udp import Burst, Peer, UdpPort

if TYPE_CHECKING:
    from ledbridge.inputs.dmx.input import UniverseInput

REPEAT_RETRY_SECONDS = 1.0
UNROUTED_LISTED = 32
UNROUTED_SECONDS = 60.0
_KERNEL_BYTES_PER_PACKET = 2304


class UniversePort(ABC):
    """A protocol's subclass parses each datagram once, and hands it to the `takers`."""

    sequence_at: ClassVar[int]
    levels_at: ClassVar[int]
    sequences: ClassVar[Sequence[int | None]] = tuple(range(256))  # what each byte stands for

    _open: ClassVar[dict[tuple[type, Address], "UniversePort"]] = {}

    def __init__(self, reactor: Reactor) -> None:
        self.reactor = reactor
        self.inputs: list[UniverseInput[Any]] = []
        self.takers: dict[int, list[UniverseInput[Any]]] = {}
        self.udp: UdpPort | None = None
        self._unrouted: dict[int, float] = {}
        self._known: dict[Header | None, tuple[UniverseInput[Any], Source]] = {}
        self._repeat: Repeat | None = None
        self._try_repeat_at = reactor.seconds()

    @abstractmethod
    def receive(self, datagram: bytes, peer: Peer) -> tuple[Origin, bytes] | None:
        """Return the levels of a datagram, act on any other kind, or raise Drop."""

    @classmethod
    def join(cls, newcomer: "UniverseInput[Any]", shared: bool) -> "UniversePort":
        address = newcomer.settings.address
        if (port := cls._open.get((cls, address))) is None:
            port = cls(newcomer.reactor)
            port.udp = UdpPort(port.reactor, address, port.deliver, largest=1500, shared=shared)
            cls._open[cls, address] = port
        port.add(newcomer)
        return port

    def add(self, newcomer: "UniverseInput[Any]") -> None:
        self.settle()
        self.inputs.append(newcomer)
        self._inputs_changed()
        if self.udp and self.udp.has_company:
            newcomer.notices.hint(
                "company",
                f"another program listens on UDP {newcomer.settings.address} too, and unicast "
                "reaches only one of the two; stop it if packets go missing",
            )
        if self.udp and self.udp.buffer_bytes < len(self.takers) * _KERNEL_BYTES_PER_PACKET:
            newcomer.notices.hint(
                "buffer",
                f"the receive buffer may not hold a burst of {len(self.takers)} universes; run "
                "sysctl -w net.core.rmem_max=4194304 on the host, and restart the bridge",
                float("inf"),
            )

    def leave(self, leaver: "UniverseInput[Any]") -> None:
        self.settle()
        self.inputs.remove(leaver)
        self._inputs_changed()
        if self.udp and not self.inputs:
            del self._open[type(self), leaver.settings.address]
            self.udp.close()

    def _inputs_changed(self) -> None:
        self.takers, self._known = {}, {}
        for each in self.inputs:
            for number in each.settings.universes:
                self.takers.setdefault(number, []).append(each)

    def deliver(self, burst: Burst) -> None:
        known, at, start, sequences = self._known, self.sequence_at, self.levels_at, self.sequences
        now = self.reactor.seconds()
        for datagram, peer in burst:
            header = datagram[:at], datagram[at + 1 : start], len(datagram), peer
            try:
                if found := known.get(header):
                    found[0].take_levels(found[1], sequences[datagram[at]], datagram[start:], now)
                elif data := self.receive(datagram, peer):
                    whole = start + len(data[1]) == len(datagram)
                    self._meet(*data, sequences[datagram[at]], peer[0], header if whole else None)
            except Drop as drop:
                for each in [found[0]] if found else self.admitting(peer[0]):
                    each.drop(drop.reason, peer[0])
            except Exception as error:
                self.inputs[0].crashed(error, peer[0])
        for each in self.inputs:
            each.await_gap()
        if now >= self._try_repeat_at and len(self.inputs) == 1 and self.udp:
            self._begin_repeat(self.udp, self.inputs[0], now)

    def _meet(
        self, origin: Origin, levels: bytes, sequence: int | None, host: str, header: Header | None
    ) -> None:
        for taker in self.takers_of(origin.universe, host):
            if source := taker.take_new_header(origin, sequence, levels, host):
                self.forget(source)
                if header and len(self.takers[origin.universe]) == 1:
                    source.header, self._known[header] = header, (taker, source)

    def forget(self, source: Source) -> None:
        self._known.pop(source.header, None)
        source.header = None

    def _begin_repeat(self, udp: UdpPort, taker: "UniverseInput[Any]", now: float) -> None:
        sources = taker.lone_frame()
        frame = {
            each: each.header for each in sources if each.header and each.header in self._known
        }
        if frame and len(frame) == len(sources) and inbox.available(udp.socket):
            self._repeat = Repeat(udp.socket, frame, taker.universes.values(), self.sequences)
            self._try_repeat_at = now + REPEAT_RETRY_SECONDS
            udp.shortcut = self._read_repeat

    def _read_repeat(self) -> None:
        repeat = self._repeat
        assert repeat is not None
        if (levels := repeat.read()) is not None:
            self.inputs[0].take_repeat(repeat.sources, levels)
        elif repeat.count:
            self.settle()
            self.deliver(repeat.inbox.burst(repeat.count))

    def settle(self) -> None:
        """End the shortcut. Whatever reads or changes the sources' levels calls this first."""
        if self._repeat and self.udp:
            self._repeat.settle()
            self._repeat = self.udp.shortcut = None

    def admitting(self, host: str) -> "list[UniverseInput[Any]]":
        return [each for each in self.inputs if each.gate.admits(host)]

    def takers_of(self, universe: int, host: str) -> "list[UniverseInput[Any]]":
        if universe not in self.takers:
            self._note_unrouted(universe, host)
        return [each for each in self.takers.get(universe, ()) if each.gate.admits(host)]

    def _note_unrouted(self, universe: int, host: str) -> None:
        if not (listeners := self.admitting(host)):
            return
        self._unrouted.pop(universe, None)
        self._unrouted[universe] = self.reactor.seconds()
        if len(self._unrouted) > UNROUTED_LISTED:
            del self._unrouted[next(iter(self._unrouted))]
        listeners[0].drops["unrouted_universe"] += 1
        listeners[0].notices.hint(
            "unrouted",
            f"{host} sends universe {universe}, which no input takes; add it to universes, or "
            "change the sender's",
        )

    def unrouted(self) -> list[int]:
        """Universes that were heard lately, and that no input takes."""
        since = self.reactor.seconds() - UNROUTED_SECONDS
        heard = self._unrouted.items()
        return sorted(number for number, at in heard if at > since and number not in self.takers)
