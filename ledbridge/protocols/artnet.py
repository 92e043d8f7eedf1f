"""Art-Net packets."""

import ipaddress
import itertools
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledbridge.ground.errors import Drop

PORT = 6454
POLL, POLL_REPLY, DMX, SYNC = 0x2000, 0x2100, 0x5000, 0x5200

_ID = b"Art-Net\0"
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
    own = ipaddress.IPv4Address(address).packed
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
