"""Reads the frames of one file. All of this blocks, and holds no more than a frame."""

import bisect
import os
import stat
from typing import NamedTuple

from ledbridge.protocols import fseq
from ledbridge.protocols.fseq import BadShow, Block, Compression

_CHUNK_BYTES = 1 << 16
_SKIP_BYTES = 1 << 18


class ShowFile(NamedTuple):
    """A file as it was when the config was read."""

    path: str
    stamp: tuple[int, int]  # These are its size and its time of change.
    header: fseq.Header

    @property
    def name(self) -> str:
        return os.path.basename(self.path)


def _open(path: str) -> int:
    return os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # A pipe would wait for a writer.


def _stamp(found: os.stat_result) -> tuple[int, int]:
    return found.st_size, found.st_mtime_ns


def examine(path: str) -> ShowFile:
    """It raises OSError or BadShow."""
    descriptor = _open(path)
    try:
        found = os.fstat(descriptor)
        if not stat.S_ISREG(found.st_mode):
            raise BadShow("is not a file; name each .fseq file")
        head = os.pread(descriptor, fseq.MOST_HEADER_BYTES, 0)
    finally:
        os.close(descriptor)
    return ShowFile(path, _stamp(found), fseq.parse(head, found.st_size))


class Reader:
    def __init__(self, file: ShowFile) -> None:
        self.file = file
        self._frame_bytes = file.header.frame_bytes
        self._stream: _Stream | None = None
        self._descriptor = _open(file.path)

    def close(self) -> None:
        os.close(self._descriptor)

    def read(self, number: int, part: range) -> bytes:
        """These bytes of a frame. It raises OSError or BadShow."""
        try:
            levels = self._read(number, part)
        except fseq.DAMAGE:
            levels = None
        # This comes after the read, so that no byte of another file is ever shown.
        if _stamp(os.stat(self.file.path)) != self.file.stamp:
            raise BadShow("has changed; once the new copy is whole, run ledbridge reload")
        if levels is None or len(levels) < len(part):
            raise BadShow("is damaged; copy it again, and run ledbridge reload")
        return levels

    def _read(self, number: int, part: range) -> bytes:
        header = self.file.header
        index = bisect.bisect(header.blocks, number, key=lambda each: each.frames.start) - 1
        block = header.blocks[index]
        offset = (number - block.frames.start) * self._frame_bytes + part.start
        if header.compression is Compression.NONE:
            return os.pread(self._descriptor, len(part), block.place.start + offset)
        stream = self._stream
        if stream is None or stream.block is not block or stream.offset > offset:
            self._stream = stream = _Stream(self._descriptor, block, header.compression)
        while stream.offset < offset:
            if not stream.read(min(offset - stream.offset, _SKIP_BYTES)):
                return b""
        return stream.read(len(part))


class _Stream:
    """The unpacked bytes of one block, in order."""

    def __init__(self, descriptor: int, block: Block, compression: Compression) -> None:
        self.block = block
        self.offset = 0
        self._descriptor = descriptor
        self._compression = compression
        self._unread = block.place
        self._unpacker = fseq.unpacker(compression)

    def read(self, count: int) -> bytes:
        """It returns fewer bytes only if the block ends."""
        pieces = []
        while count:
            packed = b""
            if self._unpacker.eof:  # A block may hold several streams.
                packed = self._unpacker.unused_data
                self._unpacker = fseq.unpacker(self._compression)
            if self._unpacker.needs_input and not (packed := packed or self._next_chunk()):
                break
            pieces.append(piece := self._unpacker.decompress(packed, count))
            count -= len(piece)
            self.offset += len(piece)
        return b"".join(pieces)

    def _next_chunk(self) -> bytes:
        wanted = self._unread[:_CHUNK_BYTES]
        self._unread = self._unread[_CHUNK_BYTES:]
        return os.pread(self._descriptor, len(wanted), wanted.start)
