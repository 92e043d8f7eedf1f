"""E1.31 packets, from bytes. The lengths of the nested layers are not checked: senders err."""

import struct
from typing import NamedTuple

from ledbridge.ground.errors import Drop
from ledbridge.protocols.dmx import Origin

PORT = 5568
UNIVERSES = range(1, 64000)
SEQUENCE_AT, VALUES_AT = 111, 126
LEVELS, PRIORITIES = 0x00, 0xDD

_PREAMBLE = b"\0\x10\0\0ASC-E1.17\0\0\0"
_ROOT = struct.Struct("!18xI16s2xI")
_DATA = struct.Struct("!44x64sBHxBH2xB5xHB")
_SYNC = struct.Struct("!44xBH")
_PREVIEW, _TERMINATED = 0x80, 0x40


class Data(NamedTuple):
    origin: Origin
    sequence: int
    start_code: int
    terminated: bool
    values: bytes


class Sync(NamedTuple):
    cid: bytes
    address: int
    sequence: int


def group_of(universe: int) -> str:
    return f"239.255.{universe >> 8}.{universe & 255}"


def parse(datagram: bytes) -> Data | Sync | None:
    """None for discovery, which is ordinary traffic of no use here."""
    if not datagram.startswith(_PREAMBLE):
        raise Drop("not_sacn")
    if len(datagram) < _SYNC.size:
        raise Drop("truncated")
    root, cid, framing = _ROOT.unpack_from(datagram)
    if (root, framing) == (4, 2):
        return _data(datagram, cid)
    if (root, framing) == (8, 1):
        sequence, address = _SYNC.unpack_from(datagram)
        if address not in UNIVERSES:
            raise Drop("bad_universe")
        return Sync(cid, address, sequence)
    if (root, framing) == (8, 2):
        return None
    raise Drop("bad_vector")


def _data(datagram: bytes, cid: bytes) -> Data:
    if len(datagram) < VALUES_AT:
        raise Drop("truncated")
    name, priority, sync, options, universe, vector, count, code = _DATA.unpack_from(datagram)
    if options & _PREVIEW:
        raise Drop("preview")
    if code not in (LEVELS, PRIORITIES):
        raise Drop("start_code")
    if vector != 2:
        raise Drop("bad_vector")
    if universe not in UNIVERSES:
        raise Drop("bad_universe")
    if priority > 200:
        raise Drop("bad_priority")
    if not 1 <= count <= 513:
        raise Drop("bad_length")
    if len(datagram) < (end := VALUES_AT + count - 1):
        raise Drop("truncated")
    text = name.partition(b"\0")[0].decode(errors="replace")
    origin = Origin(universe, cid, text, priority, sync if sync in UNIVERSES else 0)
    terminated = bool(options & _TERMINATED)
    return Data(origin, datagram[SEQUENCE_AT], code, terminated, datagram[VALUES_AT:end])
