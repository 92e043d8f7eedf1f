"""E1.31 packets. The lengths of the nested layers are not checked: senders err."""

import itertools
import struct
from collections.abc import Iterable, Iterator
from typing import Literal

from ledbridge.ground.errors import Drop
from ledbridge.protocols.transmitter import LAST_REPEATS, Packet, Transmitter
from ledbridge.protocols.universes.packets import Dialect, Header, Sync
from ledbridge.protocols.universes.patch import Span

PORT = 5568
UNIVERSES = range(1, 64000)
DISCOVERY = 64214  # Sources list their universes on this one.
SEQUENCE_AT = 111
VALUES_AT = 126
LEVELS = 0x00
PRIORITIES = 0xDD

PREAMBLE = b"\0\x10\0\0ASC-E1.17\0\0\0"
_ROOT = struct.Struct("!18xI16s2xI")
_DATA = struct.Struct("!44x64sBHxBH2xB5xHB")
_SYNC = struct.Struct("!44xBH")
_LIST_AT = 120
_UNIVERSES_PER_PAGE = 512
# The vectors of the root layer and the framing layer together say what a packet is.
_DATA_VECTORS = (4, 2)
_SYNC_VECTORS = (8, 1)
_DISCOVERY_VECTORS = (8, 2)
_SET_PROPERTY = 2
_ADDRESS_TYPE = 0xA1
_LAYER_FLAGS = 0x7000
_TOP_PRIORITY = 200
_MOST_VALUES = 513  # These are the start code and 512 channels.
_PREVIEW = 0x80
_TERMINATED = 0x40


def group_of(universe: int) -> str:
    return f"239.255.{universe >> 8}.{universe & 255}"


def parse(datagram: bytes) -> Header | Sync | None:
    """Read a data or sync packet. Returns None for discovery, which is of no use here."""
    if not datagram.startswith(PREAMBLE):
        raise Drop("not_sacn")
    if len(datagram) < _SYNC.size:
        raise Drop("truncated")
    root, cid, framing = _ROOT.unpack_from(datagram)
    if (root, framing) == _DATA_VECTORS:
        return _data(datagram, cid)
    if (root, framing) == _SYNC_VECTORS:
        sequence, address = _SYNC.unpack_from(datagram)
        if address not in UNIVERSES:
            raise Drop("bad_universe")
        return Sync(cid, address, sequence)
    if (root, framing) == _DISCOVERY_VECTORS:
        return None
    raise Drop("bad_vector")


def _data(datagram: bytes, cid: bytes) -> Header:
    if len(datagram) < VALUES_AT:
        raise Drop("truncated")
    name, priority, sync, options, universe, vector, count, code = _DATA.unpack_from(datagram)
    if options & _PREVIEW:
        raise Drop("preview")
    if code not in (LEVELS, PRIORITIES):
        raise Drop("start_code")
    if vector != _SET_PROPERTY:
        raise Drop("bad_vector")
    if universe not in UNIVERSES:
        raise Drop("bad_universe")
    if priority > _TOP_PRIORITY:
        raise Drop("bad_priority")
    if not 1 <= count <= _MOST_VALUES:
        raise Drop("bad_length")
    end = VALUES_AT + count - 1
    if len(datagram) < end:
        raise Drop("truncated")
    text = name.partition(b"\0")[0].decode(errors="replace")
    kind: Literal["levels", "priorities"] = "levels" if code == LEVELS else "priorities"
    return Header(
        "end" if options & _TERMINATED else kind,
        universe, end, cid, 0, text, priority, sync if sync in UNIVERSES else 0,
    )  # fmt: skip


def discovered(datagram: bytes) -> list[int]:
    """The universes that a discovery packet lists; none for any other packet."""
    if len(datagram) < _LIST_AT or _ROOT.unpack_from(datagram)[::2] != _DISCOVERY_VECTORS:
        return []
    listed = struct.unpack_from(f"!{(len(datagram) - _LIST_AT) // 2}H", datagram, _LIST_AT)
    return [universe for universe in listed if universe in UNIVERSES]


def is_draft(datagram: bytes) -> bool:
    """Whether it follows the draft from before 2009, which has another layout."""
    return datagram.startswith(PREAMBLE) and datagram[18:22] == b"\0\0\0\3"


def _universe_of(datagram: bytes) -> int:
    if len(datagram) >= VALUES_AT and datagram[21] == 4:
        return datagram[113] << 8 | datagram[114]
    return -1


DIALECT = Dialect(
    parse, _universe_of, SEQUENCE_AT, VALUES_AT, tuple(range(256)),
    source_seconds=2.5, sync_seconds=2.0, overlays=False,
    newcomer_seconds=0.05,  # ETC's library sends its priorities 11.5 ms after its levels.
)  # fmt: skip


def _layer(vector: bytes, content: bytes, to_follow: int = 0) -> bytes:
    return (
        (_LAYER_FLAGS | (2 + len(vector) + len(content) + to_follow)).to_bytes(2) + vector + content
    )


def _root(vectors: tuple[int, int], cid: bytes, framing: bytes, to_follow: int = 0) -> bytes:
    inner = _layer(vectors[1].to_bytes(4), framing, to_follow)
    return PREAMBLE + _layer(vectors[0].to_bytes(4), cid + inner, to_follow)


class SacnTransmitter(Transmitter):
    def __init__(
        self, spans: Iterable[Span], source: Header, sequences: Iterator[int] | None = None
    ) -> None:
        """`source` gives the CID, the name, the priority and the sync address."""
        self._source = source
        self._sequences = sequences or itertools.cycle(range(256))
        self._name = source.name.encode(errors="replace")[:63].ljust(64, b"\0")
        self._spans = [span for span in spans if span.width]
        self._streaming = self._templates(0)

    def _templates(self, options: int) -> list[tuple[bytes, bytes, slice, str]]:
        """What stands before and after each universe's sequence number, its levels and group."""
        made = []
        source = self._source
        for universe, first, width, offset in self._spans:
            values = struct.pack("!BHHHB", _ADDRESS_TYPE, 0, 1, 1 + first + width, LEVELS) + bytes(
                first
            )
            framing = struct.pack(
                "!64sBHxBH", self._name, source.priority, source.sync, options, universe
            )
            head = _root(
                _DATA_VECTORS,
                source.cid,
                framing + _layer(bytes([_SET_PROPERTY]), values, width),
                width,
            )
            used = slice(offset, offset + width)
            made.append((head[:SEQUENCE_AT], head[SEQUENCE_AT + 1 :], used, group_of(universe)))
        return made

    def frame(self, levels: bytes, ending: bool = False) -> list[Packet]:
        sequence = bytes([next(self._sequences)])
        cid = self._source.cid
        sync = self._source.sync
        templates = self._templates(_TERMINATED) if ending else self._streaming
        packets: list[Packet] = [
            (b"".join((before, sequence, after, levels[used])), group)
            for before, after, used, group in templates
        ]
        if sync and not ending:
            packets.append(
                (_root(_SYNC_VECTORS, cid, sequence + sync.to_bytes(2) + bytes(2)), group_of(sync))
            )
        return packets

    def termination(self, levels: bytes) -> list[Packet]:
        return [packet for _ in range(LAST_REPEATS) for packet in self.frame(levels, ending=True)]

    def farewell(self, black: bytes) -> list[Packet]:
        """Send black and then end the stream, as some receivers heed only one of the two."""
        return self.frame(black) + self.termination(black)

    def announcements(self) -> list[Packet]:
        universes = sorted(span.universe for span in self._spans)
        pages = [
            universes[at : at + _UNIVERSES_PER_PAGE]
            for at in range(0, len(universes), _UNIVERSES_PER_PAGE)
        ]
        lists = (
            struct.pack(f"!BB{len(page)}H", number, len(pages) - 1, *page)
            for number, page in enumerate(pages)
        )
        framings = (self._name + bytes(4) + _layer((1).to_bytes(4), each) for each in lists)
        return [
            (_root(_DISCOVERY_VECTORS, self._source.cid, each), group_of(DISCOVERY))
            for each in framings
        ]
