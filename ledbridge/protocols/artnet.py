"""Art-Net packets."""

import ipaddress
import itertools
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledbridge.ground.errors import Drop
from ledbridge.protocols.transmitter import Packet, Transmitter
from ledbridge.protocols.universes.packets import Dialect, Header, Sync
from ledbridge.protocols.universes.patch import Span

PORT = 6454
UNIVERSES = range(0x8000)
POLL = 0x2000
POLL_REPLY = 0x2100
DMX = 0x5000
SYNC = 0x5200

ID = b"Art-Net\0"
_PROTOCOL_VERSION = 14
_VALUES_AT = 18
_TARGETED = 0x20
_SYNC_ADDRESS = 1  # Art-Net has no sync addresses, so any data may wait for its sender's sync.
_SHORTEST_PACKET = 12
_TARGETED_POLL_BYTES = 18
_MOST_CHANNELS = 512
_SEQUENCE_AT = 12
_STATUS_NORMAL = 0xD0  # The node works normally, and its addresses are set on the node itself.
_HAS_15_BIT_UNIVERSES = 0x08
_OUTPUT_PORT = b"\x80"
_REPLY = struct.Struct("<8sH4sH2xBB2sxB2x18s64s64sxB4s4x4s4x4s13x4sBB26x")


class Poll(NamedTuple):
    universes: range  # The poll asks only about these.


def parse(datagram: bytes) -> Header | Sync | Poll | None:
    """Read an ArtDmx, ArtSync or ArtPoll. Returns None for any other Art-Net packet."""
    if not datagram.startswith(ID):
        raise Drop("not_artnet")
    opcode = int.from_bytes(datagram[8:10], "little")
    if len(datagram) < (_VALUES_AT if opcode == DMX else _SHORTEST_PACKET):
        raise Drop("truncated")
    if opcode == SYNC:
        return Sync(b"", _SYNC_ADDRESS, None)
    if opcode == POLL:
        if len(datagram) < _TARGETED_POLL_BYTES or not datagram[12] & _TARGETED:
            return Poll(UNIVERSES)
        return Poll(range(int.from_bytes(datagram[16:18]), int.from_bytes(datagram[14:16]) + 1))
    if opcode != DMX:
        return None
    universe = _universe_of(datagram)
    length = int.from_bytes(datagram[16:18])
    if universe not in UNIVERSES:
        raise Drop("bad_universe")
    if length > _MOST_CHANNELS:
        raise Drop("bad_length")
    if len(datagram) - _VALUES_AT < length - 1:  # Hyperion rounds the length up, but not the data.
        raise Drop("truncated")
    return Header(
        "levels", universe, _VALUES_AT + length, physical=datagram[13], sync=_SYNC_ADDRESS
    )


def _universe_of(datagram: bytes) -> int:
    if len(datagram) >= _VALUES_AT and datagram[9] == DMX >> 8:
        return datagram[15] << 8 | datagram[14]
    return -1


# The wire counts 1-255, and keeps 0 for "unused".
DIALECT = Dialect(
    parse, _universe_of, _SEQUENCE_AT, _VALUES_AT, (None, *range(255)),
    source_seconds=10.0, sync_seconds=4.0, overlays=True,
)  # fmt: skip


def poll_replies(universes: Iterable[int], address: str, name: str) -> Iterator[bytes]:
    """Yield a reply for every four universes that differ only in their last four bits."""
    blocks = (list(block) for _, block in itertools.groupby(sorted(universes), lambda u: u >> 4))
    fours = (block[at : at + 4] for block in blocks for at in range(0, len(block), 4))
    own = ipaddress.IPv4Address(address).packed
    for index, ports in zip(range(1, 256), fours, strict=False):
        outputs = _OUTPUT_PORT * len(ports)
        yield _REPLY.pack(
            ID, POLL_REPLY, own, PORT, ports[0] >> 8, ports[0] >> 4 & 15,
            b"\x00\xff",  # There is no registered manufacturer.
            _STATUS_NORMAL,
            b"ledbridge", f"ledbridge on {name}".encode()[:63], b"#0001 [0000] ok",
            len(ports), outputs, outputs,
            bytes(port & 255 for port in ports),  # OLA compares the whole low byte.
            own, index,
            _HAS_15_BIT_UNIVERSES,
        )  # fmt: skip


class ArtnetTransmitter(Transmitter):
    def __init__(self, spans: Iterable[Span], sync: bool) -> None:
        self._sequences = itertools.cycle(range(1, 256))
        self._sync: list[Packet] = [(_opening(SYNC) + bytes(2), None)] if sync else []
        self._universes = []
        for universe, first, width, offset in (span for span in spans if span.width):
            length = first + width + (first + width) % 2  # Art-Net wants an even length.
            head = b"\0" + universe.to_bytes(2, "little") + length.to_bytes(2) + bytes(first)
            self._universes.append(
                (head, slice(offset, offset + width), bytes(length - first - width))
            )

    def frame(self, levels: bytes) -> list[Packet]:
        opening = _opening(DMX) + bytes([next(self._sequences)])
        packets: list[Packet] = [
            (b"".join((opening, head, levels[used], pad)), None)
            for head, used, pad in self._universes
        ]
        return packets + self._sync


def _opening(opcode: int) -> bytes:
    return ID + opcode.to_bytes(2, "little") + _PROTOCOL_VERSION.to_bytes(2)
