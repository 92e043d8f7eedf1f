"""Art-Net: ArtDmx and ArtSync in, and an ArtPollReply for desks that use only nodes that answer."""

import contextlib
import itertools
import socket
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledbridge.inputs.dmx.input import UniverseInput
from ledbridge.inputs.dmx.port import UniversePort
from ledbridge.inputs.dmx.settings import UniverseSettings
from ledbridge.inputs.dmx.universe import Origin
from ledbridge.net.udp import Peer
from ledbridge.plugin import Drop

PORT = 6454
POLL, POLL_REPLY, DMX, SYNC = 0x2000, 0x2100, 0x5000, 0x5200
REPLIES_PER_SECOND = 256  # a poll is far smaller than its answer, and its sender can be forged

_ID = b"Art-Net\0"
_PRIORITY, _SYNC_ADDRESS = 100, 1  # Art-Net has neither: all sources are equal, and may sync
_REPLY = struct.Struct("<8sH4sH2xBB2sxB2x18s64s64sxB4s4x4s4x4s13x4sBB26x")


class Dmx(NamedTuple):
    universe: int
    levels: bytes


def parse(datagram: bytes) -> Dmx | int:
    """Levels, or the opcode of any other packet."""
    if not datagram.startswith(_ID):
        raise Drop("not_artnet")
    opcode = int.from_bytes(datagram[8:10], "little")
    if len(datagram) < (18 if opcode == DMX else 12):
        raise Drop("truncated")
    if opcode != DMX:
        return opcode
    universe, length = int.from_bytes(datagram[14:16], "little"), int.from_bytes(datagram[16:18])
    if universe > 0x7FFF:
        raise Drop("bad_universe")
    if length > 512:
        raise Drop("bad_length")
    if len(datagram) - 18 < length - 1:  # Hyperion rounds the length up, but not the data
        raise Drop("truncated")
    return Dmx(universe, datagram[18 : 18 + length])


def poll_replies(universes: Iterable[int], address: str, name: str) -> Iterator[bytes]:
    """One for every four universes that differ only in their last four bits."""
    blocks = (list(block) for _, block in itertools.groupby(sorted(universes), lambda u: u >> 4))
    fours = (block[at : at + 4] for block in blocks for at in range(0, len(block), 4))
    own = socket.inet_aton(address)
    for index, ports in zip(range(1, 256), fours, strict=False):
        outputs = b"\x80" * len(ports)
        yield _REPLY.pack(
            _ID, POLL_REPLY, own, PORT, ports[0] >> 8, ports[0] >> 4 & 15,
            b"\x00\xff",  # no registered manufacturer
            0xD0,  # working normally, with addresses set on the node
            b"ledbridge", f"ledbridge on {name}".encode()[:63], b"#0001 [0000] ok",
            len(ports), outputs, outputs,
            bytes(port & 255 for port in ports),  # OLA compares the whole low byte
            own, index,
            0x08,  # 15-bit universes
        )  # fmt: skip


class ArtnetSettings(UniverseSettings):
    default_port = PORT
    valid_universes = range(0x8000)


class ArtnetPort(UniversePort):
    sequence_at, levels_at = 12, 18
    sequences = (None, *range(255))  # the wire counts 1-255, and keeps 0 for "unused"
    _second = _replies = 0

    def receive(self, datagram: bytes, peer: Peer) -> tuple[Origin, bytes] | None:
        packet, host = parse(datagram), peer[0]
        if isinstance(packet, Dmx):
            origin = Origin(packet.universe, host.encode(), "", _PRIORITY, _SYNC_ADDRESS)
            return origin, packet.levels
        if packet == SYNC:
            for each in self.admitting(host):
                each.take_sync(host.encode(), _SYNC_ADDRESS, None, anyone=False)
        elif packet == POLL:
            offered = {u for each in self.admitting(host) for u in each.settings.universes}
            self._answer(offered, peer)
        return None

    def _answer(self, universes: set[int], peer: Peer) -> None:
        if self._second != (second := int(self.reactor.seconds())):
            self._second, self._replies = second, 0
        if self._replies >= REPLIES_PER_SECOND:
            raise Drop("too_many_polls")
        if self.udp and universes:
            with contextlib.suppress(OSError):  # no route back
                for reply in poll_replies(
                    universes, self.udp.address_towards(peer), socket.gethostname()
                ):
                    # The standard names port 6454, but some tools listen only where they sent from.
                    for port in {PORT, peer[1]}:
                        self._replies += 1
                        self.udp.socket.sendto(reply, (peer[0], port))


class ArtnetInput(UniverseInput[ArtnetSettings]):
    Settings = ArtnetSettings
    Port = ArtnetPort
    sequence_modulus = 255
