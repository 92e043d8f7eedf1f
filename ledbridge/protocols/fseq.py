"""FSEQ, the file of xLights and FPP: a row of frames, each with one byte for each channel.

The header is at most 64 KiB, and says where all else lies. Frames are plain, or lie in blocks that
are compressed one by one. With ranges, a frame holds only some channels of the show.
"""

import enum
import itertools
import struct
import sys
import zlib
from typing import NamedTuple, Protocol

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MOST_HEADER_BYTES = 0xFFFF
MOST_CHANNELS = 8 << 20  # This is FPP's limit.
MOST_BLOCKS = 0xFFF
MOST_BLOCK_BYTES = 1 << 30  # A block is unpacked from its start, so this bounds the time of a seek.

DAMAGE = (zlib.error, zstd.ZstdError)  # An unpacker raises these.

_START = struct.Struct("<4sHBBHIIBx")
_VERSION_2 = struct.Struct("<BBBx")
_ID = struct.Struct("<Q")  # A file with no tables may leave it out.
_ENTRY = struct.Struct("<II")
_RANGE = struct.Struct("<3s3s")
_INDEX_AT = _START.size + _VERSION_2.size + _ID.size
_AGAIN = "export or copy it again"

# A file that is being written has room for the largest index, as its length is not known.
WRITTEN_HEADER_BYTES = _INDEX_AT + MOST_BLOCKS * _ENTRY.size


class BadShow(ValueError):
    """The message follows the file's name, and has the fix."""


class Compression(enum.IntEnum):
    NONE = 0
    ZSTD = 1
    ZLIB = 2


class Block(NamedTuple):
    frames: range
    place: range  # These bytes of the file hold it.


class Header(NamedTuple):
    frames: int
    step_ms: int
    ranges: tuple[range, ...]  # A frame is these channels, end to end. They count from 0.
    compression: Compression
    blocks: tuple[Block, ...]  # A plain file is one block.

    @property
    def frame_bytes(self) -> int:
        return sum(map(len, self.ranges))

    @property
    def channels(self) -> int:
        """The show's channels, up to the last that is held."""
        return max(each.stop for each in self.ranges)

    @property
    def milliseconds(self) -> int:
        return self.frames * self.step_ms


def parse(head: bytes, size: int) -> Header:
    """`head` is the first `MOST_HEADER_BYTES` of a file of `size` bytes. It raises `BadShow`."""
    if head.startswith(b"ESEQ"):
        raise BadShow("is an effect sequence (ESEQ); in xLights, save the sequence as FSEQ")
    if head.lstrip(b"\xef\xbb\xbf").startswith(b"<?xml"):
        raise BadShow("is XML, as xLights' projects are; render it there, and use its .fseq file")
    if not (b"PSEQ".startswith(head[:4]) or b"FSEQ".startswith(head[:4])):
        raise BadShow("is not an FSEQ file; use the .fseq that xLights or ledbridge record writes")
    _require(_START.size, len(head))
    _, frames_at, _, major, _, stored, frames, step_ms = _START.unpack_from(head)
    if major not in (1, 2):
        raise BadShow(f"is FSEQ version {major}; save it as version 1 or 2")
    for what, count in (("channels", stored), ("frames", frames), ("time for a frame", step_ms)):
        if not count:
            raise BadShow(f"has no {what}; {_AGAIN}")
    _require(frames_at, size)
    _limit_channels(stored)
    if frames_at < _START.size + (_VERSION_2.size if major == 2 else 0):
        raise _damaged("its frames start inside its header")
    compression, index, ranges = _tables(head[:frames_at]) if major == 2 else _NO_TABLES
    if ranges and sum(map(len, ranges)) != stored:
        raise _damaged("its ranges do not add up to its channels")
    if compression is Compression.NONE:
        blocks = [Block(range(frames), range(frames_at, frames_at + frames * stored))]
    else:
        blocks = _blocks(index or [(0, size - frames_at)], frames, frames_at)
        if (largest := stored * max(len(each.frames) for each in blocks)) > MOST_BLOCK_BYTES:
            raise BadShow(
                f"claims a block of {largest} bytes, and the limit is {MOST_BLOCK_BYTES}; "
                "export it again with fewer channels, or in parts"
            )
    _require(max(blocks[-1].place.stop, frames_at + 1), size)
    header = Header(frames, step_ms, ranges or (range(stored),), compression, tuple(blocks))
    _limit_channels(header.channels)
    return header


_Tables = tuple[Compression, list[tuple[int, int]], tuple[range, ...]]
_NO_TABLES: _Tables = Compression.NONE, [], ()


def _tables(head: bytes) -> _Tables:
    """The index has each block's first frame and length. Its spare entries have no length."""
    mixed, entries, ranges = _VERSION_2.unpack_from(head, _START.size)
    entries |= mixed >> 4 << 8
    ranges_at = _INDEX_AT + entries * _ENTRY.size
    end = ranges_at + ranges * _RANGE.size
    if (entries or ranges) and end > len(head):
        raise _damaged("its tables run into its frames")
    if mixed & 0xF > max(Compression):
        raise BadShow("has an unknown compression; save it with zstd, zlib or none")
    index = [each for each in _ENTRY.iter_unpack(head[_INDEX_AT:ranges_at]) if each[1]]
    pairs = [
        (int.from_bytes(first, "little"), int.from_bytes(length, "little"))
        for first, length in _RANGE.iter_unpack(head[ranges_at:end])
    ]
    held = tuple(range(first, first + length) for first, length in pairs if length)
    return Compression(mixed & 0xF), index, held


def _blocks(index: list[tuple[int, int]], frames: int, frames_at: int) -> list[Block]:
    firsts = [first for first, _ in index]
    if firsts[0] or firsts != sorted(firsts):
        raise _damaged("its blocks are out of order")
    places = itertools.pairwise(
        itertools.accumulate((length for _, length in index), initial=frames_at)
    )
    blocks = [
        Block(range(first, min(following, frames)), range(*place))
        for (first, following), place in zip(
            itertools.pairwise([*firsts, frames]), places, strict=True
        )
    ]
    return [each for each in blocks if each.frames]


def _require(needed: int, size: int) -> None:
    if size < needed:
        raise BadShow(f"is cut short: it has {size} bytes, and needs {needed}; {_AGAIN}")


def _limit_channels(count: int) -> None:
    if count > MOST_CHANNELS:
        raise BadShow(
            f"claims {count} channels, and the limit is {MOST_CHANNELS}; export only this "
            "controller's channels"
        )


def _damaged(why: str) -> BadShow:
    return BadShow(f"is damaged, as {why}; {_AGAIN}")


class Unpacker(Protocol):
    """It unpacks one stream a little at a time, so that no claim of a file costs memory."""

    @property
    def needs_input(self) -> bool: ...
    @property
    def eof(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Zlib:
    """This gives zlib the manners of zstd, which keeps the input that it has not used yet."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj()
        self.needs_input = True
        self.eof = False
        self.unused_data = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        stream = self._stream
        unpacked = stream.decompress(stream.unconsumed_tail + data, max_length)
        self.needs_input = len(unpacked) < max_length
        self.eof = stream.eof
        self.unused_data = stream.unused_data
        return unpacked


def unpacker(compression: Compression) -> Unpacker:
    return _Zlib() if compression is Compression.ZLIB else zstd.ZstdDecompressor()


def packer() -> zstd.ZstdCompressor:
    return zstd.ZstdCompressor()


def written_header(channels: int, step_ms: int, blocks: list[Block], microseconds: int) -> bytes:
    """The header of version 2.1 with zstd. `microseconds` is the time of writing, and its id."""
    frames = blocks[-1].frames.stop if blocks else 0
    at = WRITTEN_HEADER_BYTES
    start = _START.pack(b"PSEQ", at, 1, 2, at, channels, frames, step_ms)
    mixed = MOST_BLOCKS >> 8 << 4 | Compression.ZSTD
    tables = _VERSION_2.pack(mixed, MOST_BLOCKS & 0xFF, 0) + _ID.pack(microseconds)
    index = b"".join(_ENTRY.pack(each.frames.start, len(each.place)) for each in blocks)
    return (start + tables + index).ljust(at, b"\0")
