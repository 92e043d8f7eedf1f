"""FSEQ files, written from the format's description and not by the bridge's own writer."""

import struct
import zlib

from ledbridge.protocols.fseq import zstd

_PACKERS = {"zstd": (1, zstd.compress), "zlib": (2, zlib.compress)}


def fseq(frames, step=50, packing=None, per_block=3, ranges=(), version=2, spare=2, tail=b""):
    """Each of the `ranges` is a first channel, counted from 0, and a length."""
    frames = [bytes(each) for each in frames]
    number, pack = _PACKERS.get(packing, (0, None))
    firsts = range(0, len(frames), per_block)
    blocks = [pack(b"".join(frames[at : at + per_block])) for at in firsts] if pack else []
    index = [*zip(firsts, map(len, blocks), strict=True), *[(0, 0)] * spare] if pack else []
    tables = bytes(8)
    if version == 2:
        counts = len(index) >> 8 << 4 | number, len(index) & 255, len(ranges)
        tables = struct.pack("<BBBxQ", *counts, 0)
        tables += b"".join(struct.pack("<II", *each) for each in index)
        tables += b"".join(part.to_bytes(3, "little") for each in ranges for part in each)
    music = b"\x0a\0mfa.mp3\0"
    places = 20 + len(tables) + len(music), 0, version, 20 + len(tables)
    start = struct.pack("<4sHBBHIIBx", b"PSEQ", *places, len(frames[0]), len(frames), step)
    return start + tables + music + b"".join(blocks or frames) + tail


def write(path, frames, **keys):
    path.write_bytes(fseq(frames, **keys))
    return str(path)


def frames_of(data):
    """The step and the frames of a file with zstd and no ranges."""
    at, channels, count, step = struct.unpack_from("<4xH4xIIB", data)
    entries = data[20] >> 4 << 8 | data[21]
    assert (data[:4], data[7], data[20] & 15, data[22]) == (b"PSEQ", 2, 1, 0)
    levels = b""
    for first, length in struct.iter_unpack("<II", data[32 : 32 + 8 * entries]):
        if length:
            assert len(levels) == first * channels
            levels += zstd.decompress(data[at : at + length])
            at += length
    assert (len(levels), at) == (count * channels, len(data))
    return step, [levels[each : each + channels] for each in range(0, len(levels), channels)]
