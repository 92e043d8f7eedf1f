"""Listens on every protocol's usual port. It shows nothing, and answers nobody."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from twisted.internet import protocol

from ledbridge.config.model import INPUTS
from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop, HostError
from ledbridge.ground.values import EVERY_INTERFACE, Address
from ledbridge.net import interfaces, multicast
from ledbridge.net.company import has_company
from ledbridge.net.tcp import TcpListener
from ledbridge.net.udp import Burst, UdpPort
from ledbridge.protocols import artnet, ddp, opc, sacn, wled
from ledbridge.protocols.pictures import flatbuffers, protobuf
from ledbridge.protocols.universes.packets import Dialect, Header
from ledbridge.survey.senders import MAX_SENDERS, HeardSender

FIRST_UNIVERSES = range(1, 33)

_MOST_GROUPS = 512
_CLIENTS = 16
_ENOUGH_BYTES = 1024  # This much of a TCP stream shows what its sender is.
# Senders disagree on the bits of DDP's data type that give a pixel's size, so those are not read.
_DDP_COLOUR_BITS = 0b0011_1000
_DDP_CHANNELS = {ddp.RGB & _DDP_COLOUR_BITS: 3, ddp.RGBW & _DDP_COLOUR_BITS: 4}

Hear = Callable[[bytes, str], None]


class _FirstBytes(protocol.Protocol):
    def __init__(self, hear: Callable[[bytes], None]) -> None:
        self._hear = hear
        self._data = b""

    def dataReceived(self, data: bytes) -> None:
        if len(self._data) < _ENOUGH_BYTES:
            self._data += data
            with contextlib.suppress(Drop):
                self._hear(self._data)


class _Clients(protocol.Factory):
    def __init__(self, hear: Hear) -> None:
        self._hear = hear

    def buildProtocol(self, addr: Any) -> _FirstBytes:
        with contextlib.suppress(Drop):
            self._hear(b"", addr.host)
        return _FirstBytes(lambda data: self._hear(data, addr.host))


class Ears:
    def __init__(self, reactor: Reactor) -> None:
        self.senders: dict[tuple[str, str, str], HeardSender] = {}
        self._reactor = reactor
        self._groups = multicast.Memberships(None)
        self._joined: set[int] = set()

    def open(self) -> Iterator[tuple[str, Any, Address, HostError]]:
        """Yields the type, transport, address and cause for each port that cannot be had."""
        ports: list[tuple[str, str, int, Hear]] = [
            ("sacn", "UDP", sacn.PORT, self._sacn),
            (
                "artnet",
                "UDP",
                artnet.PORT,
                functools.partial(self._universe, "artnet", artnet.DIALECT),
            ),
            ("ddp", "UDP", ddp.PORT, self._ddp),
            ("udp", "UDP", INPUTS.load("udp").Settings.default_port, self._raw),
            ("wled", "UDP", INPUTS.load("wled").Settings.default_port, self._wled),
            ("opc", "UDP", opc.PORT, self._opc),
            ("opc", "TCP", opc.PORT, self._opc),
            ("ptlshelf", "TCP", INPUTS.load("ptlshelf").Settings.default_port, self._shelf),
            ("picture", "TCP", flatbuffers.PORT, self._grabber),
            ("picture", "TCP", protobuf.PORT, self._grabber),
        ]
        for kind, transport, port, hear in ports:
            address = Address(EVERY_INTERFACE, port)
            try:
                if transport == "TCP":
                    TcpListener(self._reactor, address, _Clients(hear), _CLIENTS)
                else:
                    deliver = functools.partial(self._deliver, hear)
                    UdpPort(self._reactor, address, deliver, shared=kind in ("sacn", "artnet"))
            except HostError as error:
                yield kind, transport, address, error
        self._join([sacn.DISCOVERY, *FIRST_UNIVERSES])

    def crowded_ports(self) -> list[Address]:
        """Those of its ports whose unicast another program may be taking."""
        shared = [Address(EVERY_INTERFACE, port) for port in (sacn.PORT, artnet.PORT)]
        return [each for each in shared if has_company(each, bound=True)]

    def _deliver(self, hear: Hear, burst: Burst) -> None:
        for datagram, peer in burst:
            with contextlib.suppress(Drop):
                hear(datagram, peer[0])

    def _join(self, universes: list[int]) -> None:
        room = _MOST_GROUPS - len(self._joined)
        if new := sorted(set(universes) - self._joined)[:room]:
            self._joined.update(new)
            with contextlib.suppress(OSError):  # Unicast is heard even if joining fails.
                self._groups.update(map(sacn.group_of, self._joined), interfaces.cards())

    def _note(self, kind: str, host: str, place: int, length: int, name: str = "") -> HeardSender:
        now = self._reactor.seconds()
        key = kind, host, name
        sender = self.senders.get(key)
        if sender is None:
            if len(self.senders) >= MAX_SENDERS:
                raise Drop("too_many_sources")
            sender = self.senders[key] = HeardSender(kind, host, name, now)
        sender.note(place, length, now)
        return sender

    def _sacn(self, datagram: bytes, host: str) -> None:
        if datagram.startswith(sacn.PREAMBLE):
            self._join(sacn.discovered(datagram))
            self._universe("sacn", sacn.DIALECT, datagram, host)
        elif datagram and len(datagram) % 3 == 0:
            # Hyperion's udpraw sends to the sACN port by default.
            self._note("udp", host, 0, len(datagram)).keys["listen"] = sacn.PORT

    def _universe(self, kind: str, dialect: Dialect, datagram: bytes, host: str) -> None:
        header = dialect.parse(datagram)
        if isinstance(header, Header) and header.kind == "levels":
            levels = datagram[dialect.values_at : header.stop]
            sender = self._note(kind, host, header.universe, len(levels), header.name)
            sender.fills_512 |= any(levels[510:])

    def _ddp(self, datagram: bytes, host: str) -> None:
        piece = ddp.parse(datagram)
        if piece and piece.levels:
            sender = self._note("ddp", host, piece.offset, len(piece.levels))
            if channels := _DDP_CHANNELS.get(datagram[2] & _DDP_COLOUR_BITS):
                sender.channels = channels
                sender.names_its_format = True

    def _raw(self, datagram: bytes, host: str) -> None:
        if len(datagram) >= 3 and not datagram.startswith(sacn.PREAMBLE):
            self._note("udp", host, 0, len(datagram))

    def _wled(self, datagram: bytes, host: str) -> None:
        _, start, indexes, pixels = wled.parse(datagram)
        if len(indexes):
            channels = pixels.shape[1]
            first = start or 0
            length = (int(indexes.max()) + 1 - first) * channels
            self._note("wled", host, first * channels, length).channels = channels

    def _opc(self, data: bytes, host: str) -> None:
        """Reads only the four bytes of the header, which give the channel and the length."""
        if len(data) < 4:
            return
        channel = data[0]
        command = data[1]
        length = int.from_bytes(data[2:4])
        if command == opc.SET_PIXELS and length:
            sender = self._note("opc", host, 0, length)
            if channel > 1:
                sender.keys["channel"] = channel

    def _shelf(self, data: bytes, host: str) -> None:
        if data.partition(b" ")[2].startswith(b"/ptlshelf"):
            self._note("ptlshelf", host, 0, 0)

    def _grabber(self, data: bytes, host: str) -> None:
        """Notes the connection alone, as a grabber may send nothing until it gets a reply."""
        if not data:
            self._note("picture", host, 0, 0)
