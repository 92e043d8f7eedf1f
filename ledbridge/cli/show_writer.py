"""Writes an FSEQ file frame by frame.

The header is written again after each block. So whatever ends the command, the file is whole up to
its latest block.
"""

import os
import time

from ledbridge.protocols import fseq

_BLOCK_MS = 1000
# A block is also this share of all before it, so that the index has room for a show of any length.
_GROWTH = 256


class ShowWriter:
    """Each method may raise OSError."""

    def __init__(self, descriptor: int, channels: int, step_ms: int) -> None:
        self.frames = 0
        self.size = fseq.WRITTEN_HEADER_BYTES
        self._descriptor = descriptor
        self._channels = channels
        self._step_ms = step_ms
        self._blocks: list[fseq.Block] = []
        self._packer = fseq.packer()
        self._id = time.time_ns() // 1000

    @property
    def saved_frames(self) -> int:
        return self._blocks[-1].frames.stop if self._blocks else 0

    @property
    def is_full(self) -> bool:
        return len(self._blocks) >= fseq.MOST_BLOCKS

    def add(self, levels: bytes) -> None:
        self._append(self._packer.compress(levels))
        self.frames += 1
        saved = self.saved_frames
        usual = max(_BLOCK_MS // self._step_ms, saved // _GROWTH)
        if self.frames - saved >= min(usual, fseq.MOST_BLOCK_BYTES // self._channels):
            self.end_block()

    def end_block(self) -> None:
        if self.frames > self.saved_frames:
            self._append(self._packer.flush())
            block = fseq.Block(
                range(self.saved_frames, self.frames), range(self._saved_bytes, self.size)
            )
            blocks = [*self._blocks, block]
            self._write(fseq.written_header(self._channels, self._step_ms, blocks, self._id), 0)
            self._blocks = blocks

    def finish(self) -> None:
        """Cut off what no block holds, and wait for the disk."""
        os.ftruncate(self._descriptor, self._saved_bytes)
        os.fsync(self._descriptor)

    @property
    def _saved_bytes(self) -> int:
        return self._blocks[-1].place.stop if self._blocks else fseq.WRITTEN_HEADER_BYTES

    def _append(self, data: bytes) -> None:
        self._write(data, self.size)
        self.size += len(data)

    def _write(self, data: bytes, offset: int) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(self._descriptor, data[done:], offset + done)
